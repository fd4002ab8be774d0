"""Reading a planner's file of changes, in TOML."""

import re
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ndp_jax.errors import InputError
from ndp_jax.formats.tables.text import read_text
from ndp_jax.formats.toml_files import (
    lines_of_keys,
    load_toml,
    name_of,
    names_of,
    toml_lines,
    unknown_keys,
)
from ndp_jax.hours import Window, parse_hours, read_time
from ndp_jax.timetable.changes.change import Change, Moment
from ndp_jax.timetable.changes.kinds import KINDS, Changes, Unreadable, apply_changes
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import ALL_DAYS, DAY_KINDS

MOST_CHANGES = 2000


def _days(value: object) -> tuple[str, ...]:
    names = [name.lower().removesuffix("s") for name in names_of("days", value)]
    for _, cause in unknown_keys(names, [*DAY_KINDS, "weekend", ALL_DAYS], "kind of day"):
        raise ChangeError("days", cause)
    if not names:
        raise ChangeError("days", "`days` names no day")
    names += DAY_KINDS[1:] * ("weekend" in names)
    return (ALL_DAYS,) if ALL_DAYS in names else tuple(x for x in DAY_KINDS if x in names)


def _value(key: str, kind: object, value: Any) -> object:
    if key == "days":
        return _days(value)
    kind = float if kind == float | None else kind
    if kind == Window | None:
        try:
            return parse_hours(str(value), "`hours`")
        except InputError as error:
            raise ChangeError(key, str(error)) from None
    if kind in (tuple[int, ...], Moment):
        times = [read_time(str(x)) for x in (value if isinstance(value, list) else [value])]
        if None in times or (kind is Moment and len(times) != 1):
            raise ChangeError(key, f'`{key}` takes times such as "07:05", not {value!r}')
        return times[0] if kind is Moment else tuple(times)
    plain: dict[object, tuple[Any, ...]] = {
        float: ("a number", int, float),
        bool: ("true or false", bool),
        int | None: ("0 or 1", int),
    }
    if kind not in plain:
        return names_of(key, value) if kind == tuple[str, ...] else name_of(key, value)
    if isinstance(value, str) and kind is float and re.fullmatch(r"[+-]?\d+(\.\d+|,\d\d?)?", value):
        value = float(value.replace(",", "."))
    wanted, *types = plain[kind]
    if type(value) not in types or (kind is float and abs(value) > 10**9):
        raise ChangeError(key, f"`{key}` is {wanted}, not {value!r}")
    return value


def _read_change(table: dict[str, object]) -> tuple[Change | None, list[tuple[str, str]]]:
    """The change, or else each key that is to blame with its cause."""
    if "turns" in table:
        return None, [("turns", "`turns` goes above the first [[change]]")]
    if "kind" not in table:
        return None, [("", f"this change needs a `kind`: one of {', '.join(KINDS)}")]
    for _, cause in unknown_keys(
        [kind := re.sub("[ -]", "_", str(table.pop("kind")).lower())], KINDS, "kind of change"
    ):
        return None, [("kind", cause)]
    keys, values = {key.name: key for key in fields(KINDS[kind])}, dict[str, Any]()
    faults = list(unknown_keys(table, keys, f"key of {kind!r}"))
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


def read_changes(path: Path, today: Timetable) -> Changes:
    return parse_changes(path, "\n".join(read_text(path).lines), today)


def parse_changes(path: Path, text: str, today: Timetable) -> Changes:
    """If some changes cannot be read, the others are tried on `today`, to report all errors."""
    rows = toml_lines(text)
    (content, broken), lines = load_toml(rows), lines_of_keys(rows, "change")
    tables, errors = content.get("change", []), list(broken.items())
    if not (isinstance(tables, list) and all(isinstance(x, dict) for x in tables)):
        tables, cause = [], "each change begins with a line [[change]]"
        errors.append((lines[0].get("change", 1), cause))
    if len(tables) > MOST_CHANGES:
        raise InputError(f"{path}: {len(tables):,} changes, above the limit of {MOST_CHANGES:,}")
    lines += [{"": lines[0].get("change", 1)}] * (len(tables) + 1 - len(lines))
    others = unknown_keys(content, ("change", "turns"), "key of a file of changes")
    errors += [(lines[0].get(key, 1), cause) for key, cause in others]
    try:
        turns = names_of("turns", content.get("turns", []))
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
        apply_changes(found, today, unread=errors)
    return found
