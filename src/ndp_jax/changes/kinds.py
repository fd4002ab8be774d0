"""The one table of the kinds of change, and applying a list of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ndp_jax.changes.add import Add
from ndp_jax.changes.change import Change
from ndp_jax.changes.cut import Cut
from ndp_jax.changes.draft import Draft
from ndp_jax.changes.extend import Extend
from ndp_jax.changes.headway import SetHeadway
from ndp_jax.changes.join import Join
from ndp_jax.changes.naming import ChangeError, find_stop
from ndp_jax.changes.redraw import Redraw
from ndp_jax.changes.remove import Remove
from ndp_jax.changes.reroute import Reroute
from ndp_jax.changes.shift import Shift
from ndp_jax.changes.split import Split
from ndp_jax.errors import InputError
from ndp_jax.network.timetable import Timetable

KINDS: dict[str, type[Change]] = {
    "headway": SetHeadway,
    "shift": Shift,
    "cut": Cut,
    "extend": Extend,
    "reroute": Reroute,
    "redraw": Redraw,
    "join": Join,
    "split": Split,
    "add": Add,
    "remove": Remove,
}


@dataclass(frozen=True)
class Changes:
    """As read from a file."""

    path: Path
    changes: Sequence[Change]
    turns: Sequence[str]
    lines: Sequence[Mapping[str, int]] = ()
    """Where the file has each key: first its own, then each change's. "" is the heading."""

    def where(self, number: int, key: str = "") -> str:
        """Changes count from 1. Empty for one that no file has."""
        lines = self.lines[number] if number < len(self.lines) else None
        return f"line {lines.get(key, lines[''])}" if lines else ""

    def error(self, number: int, key: str, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.where(number, key) or f'change {number}'}: {cause}")


class Changed(NamedTuple):
    timetable: Timetable
    words: list[str]
    notes: list[str]


def apply_changes(changes: Changes, today: Timetable) -> Changed:
    number, words = 0, []
    try:
        turns = {stop for name in changes.turns for stop in find_stop(today, "turns", name)}
        draft = Draft(today, turns)
        for number, change in enumerate(changes.changes, 1):
            draft.where = f"change {number} ({changes.where(number)})".removesuffix(" ()")
            if change.off:
                continue
            if change.overrules:
                draft.forget(change.lines_named)
            words.append(change.apply(draft))
    except ChangeError as error:
        raise changes.error(number, *error.args) from None
    return Changed(draft.finish(), words, list(draft.driver.notes))
