"""The one table of the kinds of change, and applying a list of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ndp_jax.errors import InputError
from ndp_jax.timetable.blocking import USUAL_LAYOVERS, Layovers
from ndp_jax.timetable.changes.add import Add
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.close_stop import CloseStop
from ndp_jax.timetable.changes.cut import Cut
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.express import Express
from ndp_jax.timetable.changes.extend import Extend
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.join import Join
from ndp_jax.timetable.changes.move_stop import MoveStop
from ndp_jax.timetable.changes.naming import ChangeError, find_stop
from ndp_jax.timetable.changes.new_stop import NewStop
from ndp_jax.timetable.changes.one_trip import AddTrip, MoveTrip, RemoveTrip
from ndp_jax.timetable.changes.redraw import Redraw
from ndp_jax.timetable.changes.remove import Remove
from ndp_jax.timetable.changes.reroute import Reroute
from ndp_jax.timetable.changes.shift import Shift
from ndp_jax.timetable.changes.short_working import ShortWorking
from ndp_jax.timetable.changes.skip import Skip
from ndp_jax.timetable.changes.span import Span
from ndp_jax.timetable.changes.speed import Speed
from ndp_jax.timetable.changes.split import Split
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import ALL_DAYS, kind_of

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
    "speed": Speed,
    "new_stop": NewStop,
    "close_stop": CloseStop,
    "move_stop": MoveStop,
    "skip": Skip,
    "express": Express,
    "short_working": ShortWorking,
    "span": Span,
    "add_trip": AddTrip,
    "move_trip": MoveTrip,
    "remove_trip": RemoveTrip,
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
    """For each change that is not `off`. They are empty if it is not made on this day."""
    notes: list[str]
    turns: frozenset[int] = frozenset()
    failures: Mapping[int, tuple[str, str]] = {}
    """By the number of each change that could not be made: the key to blame, and the cause."""


def try_changes(
    changes: Changes, today: Timetable, layovers: Layovers, wanted: Sequence[bool]
) -> Changed:
    """Make those that are `wanted` and can be made.

    No failure is noted on a line that an earlier failed change was to alter.
    """
    failures, turns, words, in_doubt = dict[int, tuple[str, str]](), set[int](), [], set[str]()
    for name in changes.turns:
        try:
            turns |= find_stop(today, "turns", name)
        except ChangeError as error:
            failures.setdefault(0, error.args)
    draft = Draft(today, turns, layovers)
    for number, change in ((i, x) for i, x in enumerate(changes.changes, 1) if not x.off):
        line = changes.line(number)
        draft.where = f"change {number}" + f" (line {line})" * bool(line)
        words.append("")
        if not wanted[number - 1]:
            continue
        draft.forget(change.lines_named if change.overrules else ())
        try:
            words[-1] = "" if isinstance(change, Unreadable) else change.apply(draft)
        except ChangeError as error:
            if in_doubt.isdisjoint(change.lines_named):
                failures[number] = error.args
        if (
            not words[-1]
            and not isinstance(change, SetHeadway | Shift)
            and ALL_DAYS not in change.days
        ):
            in_doubt |= {*change.lines_named, getattr(change, "name", None) or ""} - {""}
    plan = draft.finish() if any(words) else today
    return Changed(plan, words, list(draft.driver.notes), frozenset(draft.driver.turns), failures)


class ChangesError(InputError):
    """All that is wrong with a file of changes."""

    def __init__(
        self,
        changes: Changes,
        failures: Mapping[int, tuple[str, str]],
        unread: Sequence[tuple[int, str]] = (),
    ) -> None:
        """`unread` are the lines of the file that could not be read, each with the cause."""
        errors = [(line, f"line {line}: {cause}") for line, cause in unread]
        for number, (key, cause) in failures.items():
            line = changes.line(number, key)
            errors.append((line, f"{f'line {line}' if line else f'change {number}'}: {cause}"))
        listed = [f"{changes.path}, {cause}" for _, cause in sorted(errors, key=lambda x: x[0])]
        more = [f"There are {len(listed) - MOST_ERRORS} more."] * (len(listed) > MOST_ERRORS)
        super().__init__("\n".join([*listed[:MOST_ERRORS], *more]))
        self.failures = failures


def apply_changes(
    changes: Changes,
    today: Timetable,
    layovers: Layovers = USUAL_LAYOVERS,
    unread: Sequence[tuple[int, str]] = (),
) -> Changed:
    """To the city's own day alone. All errors are reported."""
    kind = kind_of(today.day)
    changed = try_changes(
        changes, today, layovers, [not x.days or x.names_day(kind) for x in changes.changes]
    )
    if changed.failures or unread:
        raise ChangesError(changes, changed.failures, unread)
    return changed
