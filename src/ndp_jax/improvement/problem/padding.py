"""What may be done to a timetable, as the arrays of the search on the clock."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from jaxtyping import Array, Int
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ndp_jax.city.stops import Leg, Way
from ndp_jax.hours import HOUR, Window
from ndp_jax.improvement.edits.finder import Edit, WaySplice
from ndp_jax.improvement.problem.arrays import (
    NO_SPLICE,
    Call,
    Constraints,
    EditSplice,
    Periods,
    StopArrays,
    TodaysTrips,
    Ways,
)
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.scope import LineScope, Scope
from ndp_jax.routing.clock.bucket_padding import Demand, pad_riders
from ndp_jax.routing.padding import flags, ints, reals, round_size
from ndp_jax.timetable.blocks import empty_seconds, fewest_blocks, stays_aboard
from ndp_jax.timetable.minutes import whole_minutes_of
from ndp_jax.timetable.patterns import on_the_usual_way, shifts_between, usual_trips
from ndp_jax.timetable.periods import PERIOD_ENDS, PERIOD_NAMES
from ndp_jax.timetable.running_times import LegRule, leg_rules, slack_of
from ndp_jax.timetable.standards.checking import limits_of
from ndp_jax.timetable.standards.drivable import Drivable
from ndp_jax.timetable.trip import Trip

SHORT_DRIVE = 600
"""Metres. Stands that are joined by such drives count as one terminus."""
BEYOND_TODAY = 3 * 3600
"""How far a line's day may reach beyond the city's first and last departures."""


def _calls(trip: Trip) -> Int[np.ndarray, "calls 6"]:
    (arrives, leaves), spread = trip.stated - trip.start, trip.leaves - trip.stated[1]
    return np.stack(Call(trip.stops, arrives, leaves, trip.boards, trip.alights, spread), 1)


def _bins(scope: Scope) -> list[Window]:
    """They end wherever a period does."""
    starts, (opens, closes) = [trip.start for trip in scope.start.buses], scope.window
    opens = max(opens, (min(starts) - BEYOND_TODAY) // 60 * 60)
    closes, step = min(closes, max(starts) + BEYOND_TODAY), 60 * min(scope.headways)
    cuts = [opens, *(x for x in PERIOD_ENDS if opens < x < closes), closes]
    bins = [
        (x, min(x + step, end)) for begin, end in pairwise(cuts) for x in range(begin, end, step)
    ]
    return bins[: 1 if scope.only_retime else None]


class ProblemPadder:
    """Numbers the trips' slots, the legs and the edits."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.lines, self.bins = scope, scope.lines, _bins(scope)
        self.most_trips = round_size(max(len(line.trips) for line in self.lines), 8)
        self.slots = self.most_trips + 2 * len(self.bins)
        self.slot = {
            trip: i * self.slots + k
            for i, line in enumerate(self.lines)
            for k, trip in enumerate(
                sorted(line.trips, key=lambda trip: (trip.pattern, trip.start))
            )
        }
        self.edits: list[tuple[LineScope, Edit]] = []
        """Edit k is at k - 1."""
        self.ranges: list[tuple[int, int]] = []
        for i, line in enumerate(self.lines):
            if line.name or self.lines[i - 1].name:
                self.edits += [(line, edit) for edit in line.edits]
            self.ranges.append((len(self.edits) + 1 - len(line.edits), len(line.edits)))
        longest = max(len(trip.stops) for trip in self.slot)
        self.most_calls = round_size(max(longest, min(2 * longest, longest + 48)), 16)

    def by_slot(self, values: Mapping[Trip, Any], empty: int = 0) -> Int[np.ndarray, "lines slots"]:
        table = np.full((len(self.lines), self.slots), empty, np.int32)
        table.flat[[self.slot[trip] for trip in values]] = list(values.values())
        return table

    def _of_trips(self, value: Callable[[Trip], Any]) -> Int[np.ndarray, "lines trips"]:
        return self.by_slot({trip: value(trip) for trip in self.slot})[:, : self.most_trips]

    def _followers(self) -> Int[Array, "lines trips 2"] | None:
        start = self.scope.start
        stays = stays_aboard(start, blocks=self.scope.baseline.today.has_blocks)
        pairs = ((start.running[a], start.running[b]) for a, b in stays)
        onward = {a: b for a, b in pairs if a in self.slot and b in self.slot}
        slots = self._of_trips(lambda x: self.slot[onward[x]] + 1 if x in onward else 0) - 1
        pauses = self._of_trips(lambda x: onward[x].start - x.end if x in onward else 0)
        return ints(np.stack([slots, pauses], 2)) if onward else None

    def trips(self) -> TodaysTrips:
        baseline, lines, patterns = self.scope.baseline, self.lines, dict[bytes, int]()
        movable = {trip for line in lines for trip in self.scope.movable(line)}
        usual = {
            x for line in lines for each in on_the_usual_way(line.trips).values() for x in each
        }
        ways = {
            x: way
            for line in lines
            for x, way in zip(line.trips, baseline.directions(line.trips), strict=True)
        }
        calls, special = (
            {trip: _calls(trip) for trip in self.slot},
            {x.signature for x in baseline.special},
        )
        firsts = dict(zip(calls, accumulate(map(len, calls.values()), initial=0), strict=False))

        def own_way(trip: Trip) -> bool:
            others = (
                x
                for x in self.scope.start.lines[trip.line]
                if x in usual and x.direction == trip.direction
            )
            return (
                trip in movable
                and trip not in usual
                and all(abs(x.start - trip.start) > HOUR for x in others)
            )

        def pattern(trip: Trip) -> int:
            return patterns.setdefault(trip.stops.tobytes() + trip.boards.tobytes(), len(patterns))

        return TodaysTrips(
            exists=flags(self._of_trips(bool)),
            movable=flags(self._of_trips(movable.__contains__)),
            rare=flags(self._of_trips(lambda x: x.overlay or x.signature in baseline.rare)),
            special=flags(self._of_trips(lambda x: x.signature in special)),
            usual=flags(self._of_trips(usual.__contains__)),
            own_way=flags(self._of_trips(own_way)),
            direction=ints(self._of_trips(ways.get)),
            start=ints(self._of_trips(lambda x: x.start)),
            slack=ints(self._of_trips(lambda x: slack_of(baseline.today, x))),
            pattern=ints(self._of_trips(pattern)),
            first_call=ints(self._of_trips(firsts.get)),
            size=ints(self._of_trips(lambda x: len(x.stops))),
            calls=ints(np.pad(np.vstack(list(calls.values())), ((0, self.most_calls), (0, 0)))),
            followers=self._followers(),
        )

    def ways(self) -> Ways:
        scope, numbers, legs, rules = self.scope, dict[Leg, int](), list[int](), list[LegRule]()
        today, nothing = scope.baseline.today, EditSplice(0, 0, NO_SPLICE, NO_SPLICE, 0, 0)

        def stretch(old: Way, new: Way, first_call: int = 0) -> tuple[int, int, int]:
            own, slack = leg_rules(scope.legs, old, new, first_call)
            legs.extend(numbers.setdefault(leg, len(numbers)) for leg in pairwise(new))
            rules.extend(own)
            return len(rules) - len(own), len(own), slack

        def splice(way: Way, one: WaySplice | None) -> EditSplice:
            if not one:
                return nothing
            source, size, slack = stretch(way[one.first : one.last + 1], one.stops, one.first)
            return EditSplice(
                source,
                size,
                one.first,
                one.last,
                scope.lead(way, one),
                slack * (one.last == len(way) - 1),
            )

        def longest(line: LineScope) -> float:
            todays = (x.end - x.start for x in today.lines.get(line.name, ()))
            return max([60 * scope.baseline.standards.of(line.name).longest_trip, *todays])

        usual = [[stretch(way, way)[:2] for way in [*line.ways, (), ()][:2]] for line in self.lines]
        edits = [
            list(map(splice, [*line.ways, (), ()], [*edit.splices, None][:2]))
            for line, edit in self.edits
        ]
        hours = range(0, 60 * self._minutes, 3600)
        return Ways(
            legs=ints([*legs, 0]),
            rules=ints([*rules, LegRule()]),
            usual=ints(usual),
            splices=ints([[nothing] * 2, *edits]),
            ends=ints(list(numbers)),
            times=ints([[scope.legs.time(leg, hour) for hour in hours] for leg in numbers]),
            ring=flags(
                [
                    bool(x.ways) and today.is_ring(next(iter(usual_trips(x.trips).values())))
                    for x in self.lines
                ]
            ),
            longest=ints(list(map(longest, self.lines))),
            grain=ints(whole_minutes_of(today).grain),
            most_calls=self.most_calls,
        )

    def stops(self, places: Int[np.ndarray, " stops"]) -> StopArrays:
        baseline, corridors = self.scope.baseline, self.scope.corridors
        today, each = baseline.today, np.arange(len(places))
        ends = (trip.pattern[i] for trip in self.scope.start.buses for i in (0, -1))
        stands = np.array(sorted({*corridors.starts, *corridors.ends, *ends}))
        called = np.isin(each, np.concatenate([trip.stops for trip in today.trips]))
        termini, terminus = connected_components(
            today.stops.apart(stands[:, None], stands) <= SHORT_DRIVE
        )
        watched = [np.isin(each, list(x.kerbs)) for x in baseline.standards.connections]
        # The search takes a new stop to be at the nearest place.
        unplaced = (today.stops.places < 0) & ~today.served
        nearest = KDTree(today.stops.metres[~unplaced]).query(today.stops.metres)[1]
        return StopArrays(
            place=ints(np.where(unplaced, places[~unplaced][nearest], places)),
            open=flags(today.served | ~called),
            point=reals(corridors.points),
            on_the_minute=flags(whole_minutes_of(today).at_stop),
            watched=flags(np.reshape(watched, (len(watched), len(each))).T),
            stand=ints(np.searchsorted(stands, each).clip(max=len(stands) - 1)),
            empty=ints(np.ceil(100 * empty_seconds(today, stands[:, None], stands))),
            terminus=ints(terminus),
            termini=round_size(termini, 16),
        )

    @property
    def _minutes(self) -> int:
        return round_size(
            (max(trip.end for trip in self.scope.start.trips) + BEYOND_TODAY) // 60, 64
        )

    def periods(self) -> Periods:
        scope, (begins, ends) = self.scope, np.transpose(self.bins)
        hours = np.array([scope.hours(line) for line in self.lines])
        within = (hours[..., :1] <= begins) & (begins < hours[..., 1:])
        return Periods(
            hours=ints(hours),
            anchors=ints([(scope.anchors(line) * 2)[:2] for line in self.lines]),
            span=ints(
                np.transpose([(scope.spans(line) * 2)[:2] for line in self.lines], (2, 0, 1))
            ),
            bins=ints([begins, ends]),
            period=ints(np.where(within.any(1), within.argmax(1), len(PERIOD_NAMES))),
            window=ints(scope.window),
            minutes=self._minutes,
        )

    def constraints(self, least_trips: Mapping[str, list[int]]) -> Constraints:
        scope, names = self.scope, [line.name for line in self.lines]
        baseline, none = scope.baseline, [0] * len(PERIOD_NAMES)
        service, standards = baseline.service(names, scope.start), limits_of(baseline, names)
        changed = baseline.changed_lines(scope.start, retime=scope.retime)
        shifts = (
            shifts_between(baseline.today.lines.get(x.name, []), x.trips) or {} for x in self.lines
        )
        moved = np.array([[*(own[way] for way in sorted(own)), 0, 0][:2] for own in shifts]) / 60
        free = baseline.standards.most_shift * scope.retime
        return Constraints(
            standards=standards,
            tolerated=ints(
                [x.excess(service, np).sum() * (not isinstance(x, Drivable)) for x in standards]
            ),
            is_bus=flags([all(trip.is_bus for trip in line.trips) for line in self.lines]),
            changed=flags([name in changed for name in names]),
            extent=ints(service.extent),
            rescheduled=flags(service.rescheduled),
            free_shifts=ints(np.stack([np.ceil(-free - moved), np.floor(free - moved)], -1)),
            least_trips=ints([least_trips.get(name, none) for name in names]),
            layover=reals(baseline.layover),
            rests=reals(list(map(baseline.blocker.usual_rest, names))),
        )

    def problem(self, demand: Demand, least_trips: Mapping[str, list[int]]) -> ClockProblem:
        start = self.scope.start
        blocks = fewest_blocks(replace(start, transfers=()), self.scope.baseline.layover)
        handovers = {a: self.slot[b] for block in blocks for a, b in pairwise(block)}
        return ClockProblem(
            trips=self.trips(),
            ways=self.ways(),
            stops=self.stops(demand.places),
            periods=self.periods(),
            constraints=self.constraints(least_trips),
            riders=pad_riders(demand, start),
            handovers=ints(self.by_slot(handovers, -1)),
        )
