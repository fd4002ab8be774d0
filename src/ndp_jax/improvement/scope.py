"""What a search may do to a timetable."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ndp_jax.city.stops import Way
from ndp_jax.hours import HOUR, Window, overlap
from ndp_jax.improvement.edits.corridors import Corridors
from ndp_jax.improvement.edits.finder import HEAD, Edit, EditFinder, WaySplice
from ndp_jax.timetable.changes.change import ALL_DAY
from ndp_jax.timetable.legs import Legs, legs_of
from ndp_jax.timetable.patterns import mean_headway, regular_trips, usual_trips
from ndp_jax.timetable.periods import (
    AFTERNOON_PEAK,
    EVENING,
    MIDDAY,
    MORNING_PEAK,
    PERIOD_HOURS,
    PERIOD_NAMES,
    period_of,
)
from ndp_jax.timetable.spacing import NEVER
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.settings import MAY_CHANGE, NOTHING, WAY
from ndp_jax.timetable.standards.stranding import Stranding
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

FEW_TRIPS = 6
"""In a day. A line with no more is left alone."""
LONG_PAUSE, LONE_TRIPS = 3 * HOUR, 3
"""So few trips beyond such a pause stay as they are, whatever the headways."""
SPARE_LINES = 4
NEW_LINES_RUN = MORNING_PEAK, MIDDAY, AFTERNOON_PEAK, EVENING


class LineScope(NamedTuple):
    name: str
    """Empty for a line that the search may add."""
    trips: Sequence[Trip]
    ways: Sequence[Way]
    free: bool
    edits: Sequence[Edit]


@dataclass(frozen=True)
class Scope:
    baseline: Baseline
    start: Timetable
    """Today, or what a file of changes has made of it."""
    retime: bool = False
    turns: Collection[int] = ()
    kept: Collection[str] = ()
    included: Collection[str] = ()
    only_retime: bool = False
    scored: Window = ALL_DAY
    """Headways change only in periods that reach into it."""
    all_days: bool = False
    """Whether a line's new way, or its removal, holds on the other days of the week too."""

    @property
    def headways(self) -> list[int]:
        return sorted(self.baseline.standards.headways)

    @property
    def window(self) -> Window:
        """Outside it, no trip may change."""
        return self.start.settings.window if self.start.settings.hours_given else ALL_DAY

    def may_change(self, line: str) -> int:
        """A position in `MAY_CHANGE`."""
        return MAY_CHANGE.index(self.baseline.standards.of(line).may_change) * (
            line not in self.kept
        )

    @cached_property
    def legs(self) -> Legs:
        return legs_of(self.baseline.today)

    @cached_property
    def corridors(self) -> Corridors:
        return Corridors(self.legs, self.turns)

    @cached_property
    def _other_days(self) -> list[tuple[Stranding, dict[str, Any], Any]]:
        """For each: its standard, each line's calls at each stop, and their sum."""
        days = (
            self.baseline.on_day(x.timetable) for x in self.baseline.week.days[1:] if self.all_days
        )
        each = ((day, [*day.today.lines], day.service([*day.today.lines]).calls) for day in days)
        return [
            (Stranding.of(day, lines), dict(zip(lines, calls, strict=True)), calls.sum(0))
            for day, lines, calls in each
        ]

    def strands_on_other_days(self, line: str, kept: Collection[int]) -> bool:
        """If it keeps only these stops. Lines that could take them over may not run then."""
        return any(
            faults.any()
            for standard, by_line, calls in self._other_days
            if line in by_line
            for faults in standard.faults(
                calls - by_line[line] * ~np.isin(np.arange(len(calls)), list(kept)), np
            )
        )

    def is_free(self, line: str) -> bool:
        trips = self.start.lines[line]
        usual = (
            len(trips) > FEW_TRIPS and mean_headway(trips, self.start.settings.window) is not None
        )
        buses = all(trip.is_bus for trip in trips) and len(usual_trips(trips)) <= 2
        return buses and self.may_change(line) > NOTHING and (usual or line in self.included)

    @cached_property
    def lines(self) -> list[LineScope]:
        """The spare ones come last, and share their edits: each is a whole line."""
        usual = {
            line: [*usual_trips(x).values()] for line, x in self.start.lines.items() if x[0].is_bus
        }
        ways = {line: [trip.pattern for trip in trips[:2]] for line, trips in usual.items()}
        longest = max(self.baseline.standards.of(line).longest_trip for line in usual)
        finder, found = EditFinder(self.corridors, ways, 60 * longest), list[LineScope]()
        for line, trips in self.start.lines.items():
            edited = (
                (free := self.is_free(line))
                and not self.only_retime
                and self.may_change(line) >= WAY
            )
            edits = finder.edits(line, self.start.is_ring(usual[line][0])) if edited else []
            found.append(LineScope(line, trips, ways.get(line, []), free, edits))
        new = [] if self.only_retime or self.may_change("") < WAY else finder.new_lines()
        whole = [Edit(HEAD, tuple(WaySplice(0, 0, way) for way in both)) for both in new]
        return found + [LineScope("", [], [], True, whole)] * SPARE_LINES * bool(whole)

    def movable(self, line: LineScope) -> list[Trip]:
        """The trips to which a change of its way or its times applies."""
        return [x for x in regular_trips(line.trips) if self.window[0] <= x.start < self.window[1]]

    def _starts(self, line: LineScope) -> list[list[int]]:
        """Of the movable trips in each direction, without lone ones long before or after the
        rest."""
        movable, (opens, closes) = self.movable(line), self._main_hours(line)
        within = [x for x in movable if opens <= x.start < closes]
        return [
            sorted(x.start for x in within if x.direction == way) for way in usual_trips(line.trips)
        ]

    def _main_hours(self, line: LineScope) -> Window:
        (opens, closes), movable = ALL_DAY, self.movable(line)
        for way in usual_trips(line.trips):
            starts = sorted(x.start for x in movable if x.direction == way)
            for i, (a, b) in enumerate(pairwise(starts), 1):
                if b - a > LONG_PAUSE and i <= LONE_TRIPS < len(starts) - i:
                    opens = max(opens, (a + b) // 2 // HOUR * HOUR)
                elif b - a > LONG_PAUSE and len(starts) - i <= LONE_TRIPS < i:
                    closes = min(closes, (b - HOUR) // HOUR * HOUR)
        return opens, closes

    def hours(self, line: LineScope) -> list[Window]:
        """For each period, those in which its headway holds. They are empty if it cannot have one.

        A first or last period with few departures is a part of its neighbour.
        """
        counts = [
            np.bincount(period_of(np.array(x, int)), minlength=len(PERIOD_NAMES))
            for x in self._starts(line)
        ]
        fewest = (
            np.min(counts, 0) if counts else np.isin(range(len(PERIOD_NAMES)), NEW_LINES_RUN) * 2
        )
        busy, hours = np.flatnonzero(fewest > 1).tolist(), [(0, 0)] * len(PERIOD_NAMES)
        main = self._main_hours(line)
        for period in range(min(busy, default=0), max(busy, default=-1) + 1):
            opens, closes = PERIOD_HOURS[period]
            if fewest[period] and overlap((opens, closes), self.scored):
                opens = main[0] if line.name and period == busy[0] else opens
                closes = main[1] if line.name and period == busy[-1] else closes
                if overlap((opens, closes), self.window):
                    hours[period] = max(opens, self.window[0]), min(closes, self.window[1])
        return hours

    def spans(self, line: LineScope) -> list[Window]:
        """For each direction: a bus must set out by the first time, and one from the second on."""
        standards, own = self.baseline.standards, self.baseline.standards.of(line.name)
        fresh = line.trips == self.baseline.today.lines.get(line.name)
        later, earlier = (
            fresh * 60 * int(min(x, 30))
            for x in (standards.first_bus_later, standards.last_bus_earlier)
        )
        found = [
            (
                min(x[0] + later, max(own.first_bus or NEVER, x[0])),
                max(x[-1] - earlier, min(own.last_bus or 0, x[-1])),
            )
            for x in (each or [0] for each in self._starts(line))
        ]
        return found or [ALL_DAY]

    def anchors(self, line: LineScope) -> list[int]:
        """For each direction, the minute of a departure near the middle of the window."""
        middle = sum(self.start.settings.window) / 2
        return [min(x or [0], key=lambda x: abs(x - middle)) // 60 for x in self._starts(line)] or [
            0,
            0,
        ]

    def lead(self, way: Way, splice: WaySplice) -> int:
        """Minutes by which a trip sets out earlier, to keep its times along most of its way."""
        if not way or splice.first + splice.last >= len(way) - 1:
            return 0
        time = self.corridors.time
        return round((time(splice.stops) - time(way[splice.first : splice.last + 1])) / 60)
