"""What the kinds of change have in common."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, NewType

from ndp_jax.hours import DAY, Window
from ndp_jax.phrases import counted, hours_of, some
from ndp_jax.timetable.changes.draft import Draft
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.trip import Trip
from ndp_jax.timetable.week import ALL_DAYS

ALL_DAY = 0, 3 * DAY
Moment = NewType("Moment", int)
"""Seconds since midnight."""


@dataclass(frozen=True, kw_only=True)
class Change:
    alters_extras: ClassVar[bool] = True
    """Whether it applies to trips that only some dates have. One that sets departures does not."""

    days: tuple[str, ...] = ()
    """Kinds of day, or `ALL_DAYS` for those on which it can be made. By default, the city's."""
    off: bool = False
    """It stays in the file, but is not made."""
    overrules: bool = False
    """Whether it may contradict the changes before it."""

    @property
    def lines_named(self) -> tuple[str, ...]:
        return tuple(getattr(self, "lines", [getattr(self, "line", "")]))

    def names_day(self, kind: str) -> bool:
        return kind in self.days or ALL_DAYS in self.days

    def apply(self, draft: Draft) -> str:
        """Make it, and say what it does in a planner's words."""
        raise NotImplementedError


class Selection(NamedTuple):
    line: str
    trips: list[Trip]
    others: list[Trip]
    directions: set[int]
    words: str
    """Such as "110 towards Palm Cove, 07:00-09:00"."""

    def altered(self, draft: Draft, alter: Callable[[Trip], Trip]) -> tuple[list[Trip], str]:
        """The line's trips, and words for the special ones that stay as they are.

        Those are only altered if no others are chosen.
        """
        rare, chosen = draft.drawing(self.line).rare, set(self.trips)
        regular = {x for x in chosen if x.signature not in rare} or chosen
        special = len(chosen) - len(regular)
        stay = f", but for {counted(special, 'special trip')}" * bool(special)
        return [alter(x) if x in regular else x for x in draft.lines[self.line]], stay


@dataclass(frozen=True, kw_only=True)
class OfSomeTrips(Change):
    """A change to a line, or to its trips in one direction or that set out in some hours."""

    line: str
    hours: Window | None = None
    towards: str | None = None
    direction: int | None = None

    def _directions(self, draft: Draft, line: str) -> set[int]:
        usual, today = usual_trips(draft.lines[line]), draft.today
        if self.direction is not None and (self.towards or self.direction not in usual):
            raise ChangeError(
                "direction", f"give `towards`, or a direction of {some([*map(str, usual)])}"
            )
        if not self.towards:
            return set(usual) if self.direction is None else {self.direction}
        stop = min(draft.stop_of(line, "towards", self.towards))
        along = {
            way: today.stops.apart(x.stops, stop).argmin() / (len(x.stops) - 1)
            for way, x in usual.items()
        }
        return {max(along, key=lambda way: along[way])}

    def select(self, draft: Draft, *, needed: bool = True) -> Selection:
        (line, trips), (opens, closes) = draft.line(self.line), self.hours or ALL_DAY
        ways, usual = self._directions(draft, line), usual_trips(trips)
        chosen = {x for x in trips if x.direction in ways and opens <= x.start < closes}
        words = line
        if len(ways) < len(usual):
            words += f" towards {draft.today.stops.name(usual[min(ways)].pattern[-1])}"
        words += f", {hours_of(self.hours)}" if self.hours else ""
        if needed and not chosen:
            raise ChangeError("hours", f"no trip of {line} sets out in those hours")
        inside, others = ([x for x in trips if (x in chosen) == kept] for kept in (True, False))
        return Selection(line, inside, others, ways, words)


def headway_seconds(minutes: float) -> int:
    if not 1 <= minutes <= 1440:
        raise ChangeError("every", f"`every` is from 1 to 1440 minutes, not {minutes:g}")
    return round(60 * minutes)


def by_direction(
    times: Sequence[int], directions: Collection[int], key: str = "first"
) -> dict[int, int]:
    if times and len(times) != len(directions):
        raise ChangeError(
            key, f"`{key}` is {counted(len(directions), 'time')}: one for each direction"
        )
    return dict(zip(sorted(directions), times, strict=False))


def by_way_of(draft: Draft, stops: Sequence[Kerbs]) -> str:
    return f", by {', '.join(map(draft.driver.label, stops))}" if stops else ""


def two_stops(draft: Draft, line: str, names: Sequence[str]) -> list[Kerbs]:
    if len(names) != 2:
        raise ChangeError("between", "`between` is two stops of the line")
    ends = [draft.stop_of(line, "between", name) for name in names]
    if ends[0] & ends[1]:
        raise ChangeError("between", "those are the same stop, or opposite each other")
    return ends
