"""Writing and editing a file of changes. A planner's own comments and layout stay."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, Comment, Whitespace

from ndp_jax.formats.toml_files import as_comment
from ndp_jax.phrases import clock, hours_of, one_line
from ndp_jax.timetable.changes.change import Change, Moment
from ndp_jax.timetable.changes.kinds import KINDS, Changes
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import ALL_DAYS

NO_CHANGES = "# No changes: this is today's timetable.\n"


def plain_change(change: Change) -> dict[str, Any]:
    """As its table in the file, without the keys that have their defaults."""
    table: dict[str, Any] = {"kind": next(k for k, kind in KINDS.items() if type(change) is kind)}
    for key in sorted(fields(change), key=lambda key: key.name in ("days", "off", "overrules")):
        if (value := getattr(change, key.name)) == key.default:
            continue
        if key.name in ("hours", "first", "last"):
            value = hours_of(value) if key.name == "hours" else tuple(map(clock, value))
        elif key.type is Moment or value == (ALL_DAYS,) == change.days:
            value = clock(value) if key.type is Moment else ALL_DAYS
        table[key.name] = list(value) if isinstance(value, tuple) else value
    return table


def _value(value: Any, names: Mapping[str, str]) -> Any:
    """A list of stops' ids has each one's name beside it."""
    if not (isinstance(value, list) and any(x in names for x in value)):
        return value
    stops = tomlkit.array()
    for stop in value:
        stops.add_line(stop, indent="  ", comment=one_line(names.get(stop, stop)))
    stops.add_line(indent="")
    return stops


def _with_turns(text: str, turns: Sequence[str], names: Mapping[str, str]) -> str:
    document = tomlkit.parse(text)
    if "turns" not in document:
        return tomlkit.dumps({"turns": _value(list(turns), names)}) * bool(turns) + text
    own: Any = document["turns"]
    given = [str(x).strip() for x in (own if isinstance(own, list) else [own])]
    if more := [turn for turn in turns if turn not in given]:
        document["turns"] = own = own if isinstance(own, Array) else tomlkit.item(given)
        own.extend(more)
    return document.as_string()


def format_changes(
    changes: Changes,
    today: Timetable,
    words: Sequence[str] = (),
    headings: Mapping[int, str] | None = None,
) -> str:
    """Their file's own text, and then each change that it lacks.

    Those stand under their `words`, and under any heading for their position.
    """
    names = {f"id:{stop.id}": stop.name for stop in today.stops}
    text = _with_turns(changes.text.replace(NO_CHANGES, ""), changes.turns, names)
    document, said = tomlkit.parse(text), iter(words)
    tables: Any = document.get("change", ())
    written, parts = len(tables), [text.rstrip("\n") + "\n"] * bool(text.strip())
    for i, change in enumerate(changes.changes):
        comment, table = as_comment("" if change.off else next(said, "")), plain_change(change)
        if i >= written and isinstance(tables, Array):
            tables.append(table)
            parts = [document.as_string()]
        elif i >= written:
            if headings and i in headings:
                parts.append(f"# {'=' * 98}\n{as_comment(headings[i])}")
            table = {key: _value(value, names) for key, value in table.items()}
            parts.append(f"{comment}[[change]]\n{tomlkit.dumps(table)}")
    return "\n".join(parts) or NO_CHANGES


def switched(text: str, position: int, *, off: bool) -> str:
    document = tomlkit.parse(text)
    tables: Any = document["change"]
    table = tables[position]
    if "off" in table or not isinstance(tables, AoT):
        table["off"] = off
        return document.as_string()
    # tomlkit would put a new key below the comments that lead to the next change.
    return _replacing(document, position, f"{_own_text(table)}off = {str(off).lower()}\n")


def without(text: str, position: int, words: str) -> str:
    """Its comments stay, but for the `words` that were written above it."""
    document = tomlkit.parse(text)
    tables: Any = document["change"]
    if not isinstance(tables, AoT):
        del tables[position]
        return document.as_string()
    table, comments = tables[position], [tables[position].trivia.comment]
    for _, item in table.value.body[: _own_items(table)]:
        if not isinstance(item, Whitespace):
            comments.append(item.trivia.comment)
    kept = "".join(f"{comment}\n" for comment in comments if comment)
    text = _replacing(document, position, f"\0{kept}", header=False)
    before, _, after = text.partition("\0")
    before = before.removesuffix(as_comment(words))
    after = after.lstrip("\n") if before.endswith("\n\n") or not before else after
    return (before + after).rstrip("\n") + "\n" if (before + after).strip() else NO_CHANGES


def _own_items(table: Any) -> int:
    """tomlkit counts the comments below a table among its items, though they lead to the next."""
    keyed = (not isinstance(item, Comment | Whitespace) for _, item in table.value.body)
    return max((i + 1 for i, is_key in enumerate(keyed) if is_key), default=0)


def _text_below(table: Any) -> str:
    return "".join(item.as_string() for _, item in table.value.body[_own_items(table) :])


def _own_text(table: Any) -> str:
    return str(table.as_string()).removesuffix(_text_below(table)).rstrip("\n") + "\n"


def _replacing(document: Any, position: int, own: str, *, header: bool = True) -> str:
    """The file, with other text for one change's keys."""
    tables = document["change"]
    pieces = [tomlkit.dumps({"change": AoT([table], parsed=True)}) for table in tables]
    top = document.as_string().removesuffix("".join(pieces))
    heading = pieces[position].removesuffix(tables[position].as_string()) * header
    pieces[position] = heading + own + _text_below(tables[position])
    return str(top + "".join(pieces))
