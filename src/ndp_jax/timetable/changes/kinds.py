"""The one table of the kinds of change, and applying a list of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ndp_jax.errors import InputError
from ndp_jax.timetable.blocking import USUAL_LAYOVERS, Layovers
from ndp_jax.timetable.changes.add import Add
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.cut import Cut
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.extend import Extend
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.join import Join
from ndp_jax.timetable.changes.naming import ChangeError, find_stop
from ndp_jax.timetable.changes.redraw import Redraw
from ndp_jax.timetable.changes.remove import Remove
from ndp_jax.timetable.changes.reroute import Reroute
from ndp_jax.timetable.changes.shift import Shift
from ndp_jax.timetable.changes.split import Split
from ndp_jax.timetable.timetable import Timetable

MOST_ERRORS = 50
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
    text: str = ""
    """The file, with its comments. Changes beyond those that it holds are written after it."""

    def line(self, number: int, key: str = "") -> int:
        """Changes count from 1. It is 0 for one that no file has."""
        lines = self.lines[number] if number < len(self.lines) else {"": 0}
        return lines.get(key, lines[""])


@dataclass(frozen=True, kw_only=True)
class Unreadable(Change):
    """Stands for a change whose errors have been noted already."""

    names: tuple[str, ...]

    @property
    def lines_named(self) -> tuple[str, ...]:
        return self.names


class Changed(NamedTuple):
    timetable: Timetable
    words: list[str]
    notes: list[str]
    turns: frozenset[int] = frozenset()


def apply_changes(
    changes: Changes,
    today: Timetable,
    layovers: Layovers = USUAL_LAYOVERS,
    known_errors: Sequence[tuple[int, str]] = (),
) -> Changed:
    """All errors are reported, but for those of a line that a failed change was to alter."""
    errors, turns, words, in_doubt = list(known_errors), set[int](), [], set[str]()

    def note(number: int, key: str, cause: str) -> None:
        line = changes.line(number, key)
        errors.append((line, f"{f'line {line}' if line else f'change {number}'}: {cause}"))

    for name in changes.turns:
        try:
            turns |= find_stop(today, "turns", name)
        except ChangeError as error:
            note(0, *error.args)
    draft = Draft(today, turns, layovers)
    for number, change in enumerate(changes.changes, 1):
        line = changes.line(number)
        draft.where = f"change {number}" + f" (line {line})" * bool(line)
        if change.overrules and not change.off:
            draft.forget(change.lines_named)
        try:
            if not (change.off or isinstance(change, Unreadable)):
                words.append(change.apply(draft))
                continue
        except ChangeError as error:
            if in_doubt.isdisjoint(change.lines_named):
                note(number, *error.args)
        if not change.off and not isinstance(change, SetHeadway | Shift):
            in_doubt |= {*change.lines_named, getattr(change, "name", None) or ""} - {""}
    if errors:
        listed = [f"{changes.path}, {cause}" for _, cause in sorted(errors, key=lambda x: x[0])]
        more = [f"There are {len(listed) - MOST_ERRORS} more."] * (len(listed) > MOST_ERRORS)
        raise InputError("\n".join([*listed[:MOST_ERRORS], *more]))
    return Changed(draft.finish(), words, list(draft.driver.notes), frozenset(turns))
