"""Decoding a user's text file, however it was saved."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from ndp_jax.city.reading import DETECT, Reading
from ndp_jax.errors import InputError, notice

LARGEST_FILE = 500 * 10**6
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Text:
    path: Path
    lines: list[str]
    """Without their ends or a byte-order mark."""
    reading: Reading


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:1000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def _decode_legacy(path: Path, data: bytes, reading: Reading) -> str:
    if reading.encoding:
        return data.decode(reading.encoding, errors="replace")
    mostly = data.decode(errors="replace")
    stray = mostly.count("\ufffd")
    if len(mostly) - len(mostly.encode("ascii", errors="ignore")) > 2 * stray:
        line = 1 + mostly.count("\n", 0, mostly.index("\ufffd"))
        notice(f"{path}, line {line}: a byte that is not UTF-8 is read as �.")
        return mostly
    notice(f"{path} is not UTF-8: read as Windows-1252. If names look wrong, use --encoding.")
    return data.decode("cp1252", errors="replace")


def decode(path: Path, data: bytes, reading: Reading) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: a spreadsheet or an archive, not text. Save it as CSV.")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = _decode_legacy(path, data, reading)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    return unicodedata.normalize("NFC", text)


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
