"""What a search may do to a timetable, and how a line's design reads as changes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ndp_jax.hours import Window
from ndp_jax.improvement.edits.corridors import Corridors, Way
from ndp_jax.improvement.edits.finder import HEAD, Edit, EditFinder, WaySplice
from ndp_jax.timetable.legs import Legs, legs_of
from ndp_jax.timetable.patterns import mean_headway, regular_trips, usual_trips
from ndp_jax.timetable.standards.street_rules import StreetRules
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

FEW_TRIPS = 6
"""In a day. A line with no more is left alone."""
PERIODS_BEGIN = 6, 9, 15, 19
"""Hours."""
SPARE_LINES = 4


class LineScope(NamedTuple):
    name: str
    """Empty for a line that the search may add."""
    trips: Sequence[Trip]
    ways: Sequence[Way]
    free: bool
    edits: Sequence[Edit]


@dataclass(frozen=True)
class Scope:
    rules: StreetRules
    start: Timetable
    """Today, or what a file of changes has made of it."""
    headways: Sequence[int]
    turns: Collection[int] = ()
    kept: Collection[str] = ()
    included: Collection[str] = ()
    only_retime: bool = False

    @cached_property
    def legs(self) -> Legs:
        return legs_of(self.rules.today)

    @cached_property
    def corridors(self) -> Corridors:
        return Corridors(self.legs, self.turns)

    def is_free(self, line: str) -> bool:
        trips = self.start.lines[line]
        usual = (
            len(trips) > FEW_TRIPS and mean_headway(trips, self.start.settings.window) is not None
        )
        buses = all(trip.is_bus for trip in trips) and len(usual_trips(trips)) <= 2
        return buses and line not in self.kept and (usual or line in self.included)

    @cached_property
    def lines(self) -> list[LineScope]:
        """The spare ones come last, and share their edits: each is a whole line."""
        usual = {
            line: [*usual_trips(x).values()] for line, x in self.start.lines.items() if x[0].is_bus
        }
        ways = {line: [trip.pattern for trip in trips[:2]] for line, trips in usual.items()}
        finder, found = EditFinder(self.corridors, ways), list[LineScope]()
        for line, trips in self.start.lines.items():
            edited = (free := self.is_free(line)) and not self.only_retime
            edits = finder.edits(line, self.start.is_ring(usual[line][0])) if edited else []
            found.append(LineScope(line, trips, ways.get(line, []), free, edits))
        new = [] if self.only_retime else finder.new_lines()
        whole = [Edit(HEAD, tuple(WaySplice(0, 0, way) for way in both)) for both in new]
        return found + [LineScope("", [], [], True, whole)] * SPARE_LINES * bool(whole)

    @cached_property
    def periods(self) -> list[Window]:
        """Before the window, its parts, and after it."""
        opens, closes = self.start.settings.window
        starts = [trip.start for trip in self.start.buses]
        cuts = (
            3600 * hour for hour in PERIODS_BEGIN if opens + 3600 <= 3600 * hour <= closes - 3600
        )
        first, last = min(opens, min(starts) // 60 * 60), max(closes, max(starts) // 60 * 60 + 60)
        return list(pairwise([first, opens, *cuts, closes, last]))

    def hours(self, line: LineScope) -> list[Window]:
        """In which its headways hold. Outside the window it starts and ends about as it does."""
        (first, opens), *within, (closes, last) = self.periods
        starts = [trip.start // 60 * 60 for trip in regular_trips(line.trips)]
        early, late = (
            (min(starts), max(starts) + 60) if starts else (opens - 3600, closes + 3 * 3600)
        )
        early = opens if early >= opens else max(first, early - 900)
        late = closes if late <= closes else min(last, late + 900)
        return [(early, opens), *within, (closes, late)]

    def anchors(self, line: LineScope) -> list[int]:
        """For each direction, the minute of a departure near the middle of the window."""
        middle, regular = sum(self.start.settings.window) / 2, regular_trips(line.trips)
        starts = (
            [x.start for x in regular if x.direction == way] for way in usual_trips(line.trips)
        )
        return [min(each, key=lambda x: abs(x - middle)) // 60 for each in starts] or [0, 0]

    def lead(self, way: Way, splice: WaySplice) -> int:
        """Minutes by which a trip sets out earlier, to keep its times along most of its way."""
        if not way or splice.first + splice.last >= len(way) - 1:
            return 0
        time = self.corridors.time
        return round((time(splice.stops) - time(way[splice.first : splice.last + 1])) / 60)
