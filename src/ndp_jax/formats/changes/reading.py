"""Reading a planner's file of changes, in TOML."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ndp_jax.errors import InputError
from ndp_jax.formats.tables.text import read_text
from ndp_jax.hours import Window, parse_hours, read_time
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.kinds import KINDS, MOST_ERRORS, Changes, Unreadable, apply_changes
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.timetable import Timetable

MOST_CHANGES = 2000
_BEFORE_A_VALUE = re.compile(r"^[^\"'#]*")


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
        times = [read_time(str(x)) for x in (value if isinstance(value, list) else [value])]
        if None in times:
            raise ChangeError(key, f'`{key}` takes times such as "07:05", not {value!r}')
        return tuple(times)
    plain: dict[object, tuple[Any, ...]] = {
        float: ("a number", int, float),
        bool: ("true or false", bool),
        int | None: ("0 or 1", int),
    }
    if kind not in plain:
        return _names(key, value) if kind == tuple[str, ...] else _name(key, value)
    if isinstance(value, str) and kind is float and re.fullmatch(r"[+-]?\d+(\.\d+|,\d\d?)?", value):
        value = float(value.replace(",", "."))
    wanted, *types = plain[kind]
    if type(value) not in types or (kind is float and abs(value) > 10**9):
        raise ChangeError(key, f"`{key}` is {wanted}, not {value!r}")
    return value


def _unknown(given: Iterable[str], known: Collection[str], what: str) -> Iterator[tuple[str, str]]:
    for name in (name for name in given if name not in known):
        close = difflib.get_close_matches(name, known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"There are: {', '.join(known)}."
        yield name, f"{name!r} is no {what}. {hint}"


def _read_change(table: dict[str, object]) -> tuple[Change | None, list[tuple[str, str]]]:
    """The change, or else each key that is to blame with its cause."""
    if "turns" in table:
        return None, [("turns", "`turns` goes above the first [[change]]")]
    if "kind" not in table:
        return None, [("", f"this change needs a `kind`: one of {', '.join(KINDS)}")]
    for _, cause in _unknown([kind := str(table.pop("kind")).lower()], KINDS, "kind of change"):
        return None, [("kind", cause)]
    keys, values = {key.name: key for key in fields(KINDS[kind])}, dict[str, Any]()
    faults = list(_unknown(table, keys, f"key of {kind!r}"))
    missing = [name for name, key in keys.items() if key.default is MISSING and name not in table]
    if missing and not faults:  # Else it is most likely the misspelt one.
        faults.append(("", f"{kind!r} needs `{'` and `'.join(missing)}`"))
    for key in (key for key in table if key in keys):
        try:
            values[key] = _value(key, keys[key].type, table[key])
        except ChangeError as error:
            faults.append(error.args)
    return None if faults else KINDS[kind](**values), faults


def parse_change(table: dict[str, object]) -> Change:
    change, faults = _read_change(table)
    if change is None:
        raise ChangeError(*faults[0])
    return change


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


def _advice(line: str) -> str:
    """On a line that is not TOML."""
    if number := re.match(r"\s*([\w-]+)\s*=\s*([+-]?\d+),(\d+)\s*(#|$)", line):
        return "A number has a decimal point: {} = {}.{}".format(*number.groups())
    if re.match(r"\s*(every|minutes)\s*=", line):
        return "Minutes are a plain number, such as 7.5."
    return 'Text goes in straight quotes, "like this".' * ("=" in line or '"' in line)


def _load(lines: Sequence[str]) -> tuple[dict[str, Any], dict[int, str]]:
    """The content, and why each line that had to be left out for that is not TOML."""
    lines, faults = list(lines), dict[int, str]()
    while True:
        try:
            return tomllib.loads("\n".join(lines)), faults
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
            number = int(at[1]) if (at := re.match(r"line (\d+)", place)) else len(lines)
            line, lines[number - 1] = lines[number - 1], ""
            faults.setdefault(number, f"not TOML ({cause}). {_advice(line)}".strip())
            # Past a broken heading or list, what follows cannot be trusted.
            if not re.match(r"\s*[\w-]+\s*=[^\[]*$", line) or len(faults) > MOST_ERRORS:
                return {}, faults


def read_changes(path: Path, today: Timetable) -> Changes:
    return parse_changes(path, "\n".join(read_text(path).lines), today)


def parse_changes(path: Path, text: str, today: Timetable) -> Changes:
    """If some changes cannot be read, the others are tried on `today`, to report all errors."""
    # Text that is pasted from a page may have no-break spaces, which TOML does not allow.
    rows = [_BEFORE_A_VALUE.sub(lambda x: x[0].replace("\xa0", " "), x) for x in text.split("\n")]
    (content, broken), lines = _load(rows), _lines_of_keys(rows)
    tables, errors = content.get("change", []), list(broken.items())
    if not (isinstance(tables, list) and all(isinstance(x, dict) for x in tables)):
        tables, cause = [], "each change begins with a line [[change]]"
        errors.append((lines[0].get("change", 1), cause))
    if len(tables) > MOST_CHANGES:
        raise InputError(f"{path}: {len(tables):,} changes, above the limit of {MOST_CHANGES:,}")
    lines += [{"": lines[0].get("change", 1)}] * (len(tables) + 1 - len(lines))
    others = _unknown(content, ("change", "turns"), "key of a file of changes")
    errors += [(lines[0].get(key, 1), cause) for key, cause in others]
    try:
        turns = _names("turns", content.get("turns", []))
    except ChangeError as error:
        turns = ()
        errors.append((lines[0].get("turns", 1), error.args[1]))
    changes = list[Change]()
    for table, at in zip(tables, lines[1:], strict=False):
        names = {str(table[key]) for key in ("line", "name") if key in table}
        change, faults = _read_change(table)
        if broken.keys() & at.values():
            change = None
            faults = [(key, cause) for key, cause in faults if key]
        errors += [(at.get(key, at[""]), cause) for key, cause in faults]
        changes.append(change or Unreadable(names=tuple(names)))
    found = Changes(path, changes, turns, lines, "\n".join(rows))
    if errors:
        apply_changes(found, today, [(line, f"line {line}: {cause}") for line, cause in errors])
    return found
