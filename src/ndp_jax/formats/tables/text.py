"""From a file's bytes to its lines of text."""

import codecs
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from charset_normalizer import from_bytes

from ndp_jax.city.reading import DETECT, Reading
from ndp_jax.errors import InputError, notice

LARGEST_FILE = 500 * 10**6
UTF_8 = Reading(encoding="utf-8")
"""For the files that ndp-jax writes."""


@dataclass(frozen=True)
class Text:
    path: Path
    lines: list[str]
    """Without their ends or a byte-order mark."""
    reading: Reading
    cells: Sequence[Sequence[str]] = ()
    """For each line, if it is a row of a sheet with several columns. Else lines are to be split."""

    @property
    def delimiters(self) -> Sequence[str]:
        return ("\t",) if self.cells else (",", ";", "\t", "|", " ")


def decode(path: Path, data: bytes, reading: Reading, *, quietly: bool = False) -> str:
    """A short file fits many code pages, so only the user's or the usual one is considered."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: a spreadsheet or an archive, not text. Save it as CSV.")
    others = [reading.encoding] if reading.encoding else ["cp1252", "utf_16_le", "utf_16_be"]
    allowed = [codecs.lookup(name).name for name in ("utf_8", "utf_16", "utf_32", *others)]
    found = from_bytes(data, cp_isolation=allowed, threshold=math.inf, preemptive_behaviour=False)
    if not (texts := [match for match in found if "\0" not in str(match)]):
        asked = f" in {reading.encoding}" if reading.encoding else ". If it is, give its --encoding"
        raise InputError(f"{path}: not a text file{asked}")
    best = min(texts, key=lambda match: (match.encoding != "utf_8", match.encoding != "cp1252"))
    if best.encoding == "cp1252" and not (reading.encoding or quietly):
        notice(f"{path} is not UTF-8: read as Windows-1252. If names look wrong, use --encoding.")
    return str(best).replace("\ufeff", "").rstrip("\x1a")


def check_size(path: Path, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{path}: larger than the limit of {LARGEST_FILE // 10**6} MB")


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None


def read_text(path: Path, reading: Reading = DETECT) -> Text:
    return Text(path, re.split(r"\r*\n|\r", decode(path, read_bytes(path), reading)), reading)
