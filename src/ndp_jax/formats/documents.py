"""Our own JSON files, each of which carries a format version."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import cattrs

from ndp_jax.errors import InputError
from ndp_jax.formats.tables.text import UTF_8, Text, read_text


def format_document(version: int, content: Mapping[str, object]) -> str:
    """One line for each key, so that the file stays readable however many routes it has."""
    pairs = {"format_version": version, **content}.items()
    lines = (f" {json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in pairs)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_document(text: Text, newest: int) -> Any:
    try:
        content = json.loads("\n".join(text.lines))
    except json.JSONDecodeError as error:
        raise InputError(f"{text.path}, line {error.lineno}: not JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{text.path}: not JSON that ndp-jax wrote") from None
    version = content.get("format_version", 1) if isinstance(content, dict) else 1
    if isinstance(version, str) and version.isdecimal() and len(version) < 3:
        raise InputError(f"{text.path}: format_version must be a number, without quotes")
    if version not in range(1, newest + 1):
        raise InputError(f"{text.path}: this file needs a newer ndp-jax")
    return content


def read_document(path: Path, newest: int) -> dict[str, Any]:
    if not isinstance(content := parse_document(read_text(path, UTF_8), newest), dict):
        raise InputError(f"{path}: expected keys and values between {{ and }}")
    return content


CONVERTER = cattrs.Converter(detailed_validation=False)


def _as_written(value: Any, kind: type) -> Any:
    """cattrs would make "1" a number, and a whole number of buses a float."""
    if not isinstance(value, int | float if kind is float else kind):
        raise TypeError(f"{value!r} is no {kind.__name__}")
    return value


for plain in (bool, int, float, str, type(None)):
    CONVERTER.register_structure_hook(plain, _as_written)
CONVERTER.register_structure_hook(date, lambda text, _: date.fromisoformat(text))
CONVERTER.register_unstructure_hook(date, str)


@contextmanager
def unless_damaged(path: Path, advice: str) -> Iterator[None]:
    """Around making records of a document. Keys or values that do not fit them get one message."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: damaged{advice}") from None
