"""Writing a file of changes, with comments for the planner who will edit it."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

from ndp_jax.changes.change import Change
from ndp_jax.changes.kinds import KINDS, Changes
from ndp_jax.network.timetable import Timetable
from ndp_jax.phrases import clock, hours_of


def plain_change(change: Change) -> dict[str, Any]:
    """As its table in the file, without the keys that have their defaults."""
    table: dict[str, Any] = {"kind": next(k for k, kind in KINDS.items() if type(change) is kind)}
    for key in sorted(fields(change), key=lambda key: key.name in ("off", "overrules")):
        if (value := getattr(change, key.name)) == key.default:
            continue
        if key.name in ("hours", "first"):
            value = hours_of(value) if key.name == "hours" else tuple(map(clock, value))
        table[key.name] = list(value) if isinstance(value, tuple) else value
    return table


def _value(value: object) -> str:
    """What JSON writes is TOML too, but for this one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_one_line(text), 100, initial_indent="# ", subsequent_indent="# ")


def _pairs(table: Mapping[str, Any], names: Mapping[str, str]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, list) and any(x in names for x in value):
            yield f"{key} = ["
            yield from (f"  {_value(x)},  # {_one_line(names.get(x, x))}" for x in value)
            yield "]"
        else:
            yield f"{key} = {_value(value)}"


def format_changes(
    changes: Changes,
    today: Timetable,
    words: Sequence[str] = (),
    headings: Mapping[int, str] | None = None,
) -> str:
    """Each change that is made stands under its `words`, and under any heading for its position."""
    names = {f"id:{stop.id}": stop.name for stop in today.stops}
    lines = [*_pairs({"turns": list(changes.turns)}, names)] * bool(changes.turns)
    said = iter(words)
    for i, change in enumerate(changes.changes):
        if headings and i in headings:
            lines += ["", f"# {'=' * 98}", *_comment(headings[i])]
        lines += ["", *_comment("" if change.off else next(said, "")), "[[change]]"]
        lines += _pairs(plain_change(change), names)
    return "\n".join(lines or ["# No changes: this is today's timetable."]).lstrip() + "\n"
