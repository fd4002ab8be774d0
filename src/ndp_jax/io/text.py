"""Decoding a user's text file, however it was saved."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from ndp_jax.errors import InputError

LARGEST_FILE = 500 * 10**6
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:1000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_lines(path: Path) -> list[str]:
    """The file's lines, without their ends or a byte-order mark."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path}: larger than the limit of {LARGEST_FILE // 10**6} MB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: a spreadsheet or an archive, not text. Save it as CSV.")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        logging.getLogger(__name__).warning("%s is not UTF-8: read as Windows-1252.", path)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    text = unicodedata.normalize(
        "NFC", text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    )
    return re.split(r"\r*\n|\r", text)
