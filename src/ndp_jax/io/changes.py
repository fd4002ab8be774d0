"""A planner's file of changes, in TOML."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ndp_jax.changes.change import Change
from ndp_jax.changes.kinds import KINDS, Changes
from ndp_jax.changes.naming import ChangeError
from ndp_jax.dates import parse_hours
from ndp_jax.errors import InputError
from ndp_jax.io.tables.text import read_text
from ndp_jax.network.timetable import Window


def _name(key: str, value: object) -> str:
    if type(value) not in (str, int) or not str(value).strip():
        raise ChangeError(key, f"`{key}` takes names in quotes, not {value!r}")
    return str(value).strip()


def _names(key: str, value: object) -> tuple[str, ...]:
    return tuple(_name(key, one) for one in (value if isinstance(value, list) else [value]))


def _value(key: str, kind: object, value: Any) -> object:
    if kind == Window | None:
        try:
            return parse_hours(str(value), "`hours`")
        except InputError as error:
            raise ChangeError(key, str(error)) from None
    if kind == tuple[int, ...]:
        times = [
            re.fullmatch(r"(\d{1,2}):([0-5]\d)(:00)?", str(x))
            for x in (value if isinstance(value, list) else [value])
        ]
        if not all(times):
            raise ChangeError(key, f'`{key}` takes times such as "07:05", not {value!r}')
        return tuple(3600 * int(x[1]) + 60 * int(x[2]) for x in times if x)
    plain: Any = {
        float: ("a number", int, float),
        bool: ("true or false", bool),
        int | None: ("0 or 1", int),
    }
    if kind not in plain:
        return _names(key, value) if kind == tuple[str, ...] else _name(key, value)
    if isinstance(value, str) and kind is float and re.fullmatch(r"[+-]?\d+(\.\d+)?", value):
        value = float(value)
    wanted, *types = plain[kind]
    if type(value) not in types or (kind is float and abs(value) > 10**9):
        raise ChangeError(key, f"`{key}` is {wanted}, not {value!r}")
    return value


def _refuse_others(given: Iterable[str], known: Collection[str], what: str, key: str = "") -> None:
    for name in (name for name in given if name not in known):
        close = difflib.get_close_matches(name, known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"There are: {', '.join(known)}."
        raise ChangeError(key or name, f"{name!r} is no {what}. {hint}")


def parse_change(table: dict[str, object]) -> Change:
    if "kind" not in table:
        raise ChangeError("", f"this change needs a `kind`: one of {', '.join(KINDS)}")
    _refuse_others([kind := str(table.pop("kind")).lower()], KINDS, "kind of change", "kind")
    keys = {key.name: key for key in fields(KINDS[kind])}
    _refuse_others(table, keys, f"key of {kind!r}")
    if missing := [
        name for name, key in keys.items() if key.default is MISSING and name not in table
    ]:
        raise ChangeError("", f"{kind!r} needs `{'` and `'.join(missing)}`")
    values: Any = {key: _value(key, keys[key].type, value) for key, value in table.items()}
    return KINDS[kind](**values)


def _lines_of_keys(lines: Sequence[str]) -> list[dict[str, int]]:
    """tomllib does not say where it found a value."""
    found = [{"": 1}]
    for number, line in enumerate(lines, 1):
        if re.match(r"""\s*\[\[\s*["']?change["']?\s*\]\]""", line):
            found.append({"": number})
        elif key := re.match(r"""\s*["']?([\w-]+)["']?\s*=""", line):
            found[-1].setdefault(key[1], number)
        elif key := re.match(r"\s*\[+\s*([\w-]+)\s*\]", line):
            found[0].setdefault(key[1], number)
    return found


def read_changes(path: Path) -> Changes:
    return parse_changes(path, read_text(path).lines)


def parse_changes(path: Path, text: Sequence[str]) -> Changes:
    try:
        content = tomllib.loads("\n".join(text))
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = at[1] if (at := re.match(r"line (\d+)", place)) else len(text)
        raise InputError(
            f'{path}, line {line}: not TOML ({cause}). Text goes in straight quotes, "like this".'
        ) from None
    lines, tables, changes = _lines_of_keys(text), content.get("change", []), list[Change]()
    number, listed = 0, isinstance(tables, list) and all(isinstance(x, dict) for x in tables)
    lines += [{"": lines[0].get("change", 1)}] * (len(tables) if listed else 0)
    try:
        _refuse_others(content, ("change", "turns"), "key of a file of changes")
        if not listed:
            raise ChangeError("change", "each change begins with a line [[change]]")
        turns = _names("turns", content.get("turns", []))
        for number, table in enumerate(tables, 1):  # noqa: B007
            if "turns" in table:
                raise ChangeError("turns", "`turns` goes above the first [[change]]")
            changes.append(parse_change(table))
    except ChangeError as error:
        raise Changes(path, (), (), lines).error(number, *error.args) from None
    return Changes(path, changes, turns, lines)
