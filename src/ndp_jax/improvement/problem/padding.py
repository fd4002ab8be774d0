"""What may be done to a timetable, as the arrays of the search on the clock."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from jaxtyping import Int

from ndp_jax.city.stops import Leg
from ndp_jax.improvement.edits.corridors import Way
from ndp_jax.improvement.edits.finder import Edit
from ndp_jax.improvement.problem.arrays import (
    NO_SPLICE,
    ClockProblem,
    Constraints,
    Periods,
    StopArrays,
    TodaysTrips,
    Ways,
)
from ndp_jax.improvement.scope import LineScope, Scope
from ndp_jax.routing.clock.bucket_padding import padded_lists
from ndp_jax.routing.clock.buckets import SLICE, Riders
from ndp_jax.routing.clock.scan import CHANGE
from ndp_jax.routing.padding import round_size
from ndp_jax.timetable.blocks import empty_seconds, fewest_blocks, stays_aboard
from ndp_jax.timetable.minutes import whole_minutes_of
from ndp_jax.timetable.patterns import regular_trips, usual_trips
from ndp_jax.timetable.standards.street_rules import LONGEST_TRIP, MOST_SHIFT
from ndp_jax.timetable.trip import Trip

LONGEST_HOLD = CHANGE - SLICE
"""Seconds. A longer one is buckets as two calls, so that each has its own moment."""


def _ints(values: Any) -> Any:
    return np.array(values, np.int32)


def _calls(trip: Trip) -> Int[np.ndarray, "5 calls"]:
    """The first half of a hold leaves before it arrives, so that it is not counted twice."""
    calls = np.array(trip.calls, np.int32) - _ints([0, 1, 1, 0, 0])[:, None] * trip.start
    held = calls[2] - calls[1] > LONGEST_HOLD
    held[[0, -1]] = False
    calls, first = np.repeat(calls, 1 + held, 1), np.flatnonzero(held) + np.arange(held.sum())
    calls[1, first + 1], calls[4, first + 1] = calls[2, first], 0
    calls[2, first], calls[3, first] = calls[1, first] - 1, 0
    return calls


class ProblemPadder:
    """Numbers the trips' slots, the legs and the edits."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.lines, step = scope, scope.lines, 60 * min(scope.headways)
        self.bins = [
            (at, min(at + step, closes), period)
            for period, (opens, closes) in enumerate(scope.periods)
            for at in range(opens, closes, step)
            if not scope.only_retime or at == scope.start.settings.window[0]
        ]
        self.most_trips = round_size(max(len(line.trips) for line in self.lines), 8)
        self.slots = self.most_trips + 2 * len(self.bins)
        self.slot = {
            trip: i * self.slots + k
            for i, line in enumerate(self.lines)
            for k, trip in enumerate(sorted(line.trips, key=lambda trip: trip.pattern))
        }
        self.calls = {trip: _calls(trip) for trip in self.slot}
        self.edits: list[tuple[LineScope, Edit]] = []
        """Edit k is at k - 1."""
        self.ranges: list[tuple[int, int]] = []
        for i, line in enumerate(self.lines):
            if line.name or self.lines[i - 1].name:
                self.edits += [(line, edit) for edit in line.edits]
            self.ranges.append((len(self.edits) + 1 - len(line.edits), len(line.edits)))
        longest = max(calls.shape[1] for calls in self.calls.values())
        self.most_calls = round_size(max(longest, min(2 * longest, longest + 48)), 16)

    def by_slot(self, values: Mapping[Trip, Any], empty: int = 0) -> Int[np.ndarray, "lines slots"]:
        table = np.full((len(self.lines), self.slots), empty, np.int32)
        table.flat[[self.slot[trip] for trip in values]] = list(values.values())
        return table

    def trips(self) -> TodaysTrips:
        start, patterns = self.scope.start, dict[bytes, int]()
        regular = {trip for line in self.lines for trip in regular_trips(line.trips)}
        seconds = {
            trip
            for line in self.lines
            for trip in line.trips
            if trip.direction != min(x.direction for x in line.trips)
        }
        sizes = [calls.shape[1] for calls in self.calls.values()]
        stays = stays_aboard(start, blocks=self.scope.rules.today.has_blocks)
        pairs = ((start.running[a], start.running[b]) for a, b in stays)
        followers = {a: self.slot[b] for a, b in pairs if a in self.slot and b in self.slot}
        columns: Any = {
            "exists": [True] * len(sizes),
            "regular": [trip in regular for trip in self.slot],
            "direction": [trip in seconds for trip in self.slot],
            "start": [trip.start for trip in self.slot],
            "pattern": [
                patterns.setdefault(x[[0, 3]].tobytes(), len(patterns)) for x in self.calls.values()
            ],
            "first_call": np.cumsum(sizes) - sizes,
            "size": sizes,
        }
        todays = np.s_[:, : self.most_trips]
        columns = {
            key: self.by_slot(dict(zip(self.slot, x, strict=True)))[todays]
            for key, x in columns.items()
        }
        columns |= {key: columns[key] > 0 for key in ("exists", "regular")}
        columns["calls"] = np.pad(
            np.hstack(list(self.calls.values())), ((0, 0), (0, self.most_calls))
        )
        columns["followers"] = self.by_slot(followers, -1)[todays] if followers else None
        return TodaysTrips(**columns)

    def ways(self) -> Ways:
        scope, numbers, legs = self.scope, dict[Leg, int](), list[int]()

        def stretch(way: Way) -> tuple[int, int]:
            first = len(legs)
            legs.extend(numbers.setdefault(leg, len(numbers)) for leg in pairwise(way))
            return first, len(legs) - first

        def splices(line: LineScope, edit: Edit) -> Iterator[tuple[int, ...]]:
            for way, one in zip([*line.ways, (), ()], [*edit.splices, None][:2], strict=False):
                yield (
                    (*stretch(one.stops), one.first, one.last, scope.lead(way, one))
                    if one
                    else nothing
                )

        nothing = 0, 0, NO_SPLICE, NO_SPLICE, 0
        usual = [[stretch(way) for way in [*line.ways, (), ()][:2]] for line in self.lines]
        edits = [[nothing] * 2, *([*splices(*edit)] for edit in self.edits)]
        hours = range(0, scope.periods[-1][1] + 5 * 3600, 3600)
        today = scope.rules.today.lines
        arrays: Any = (
            _ints([*legs, 0]),
            _ints(usual),
            _ints(edits),
            _ints(list(numbers)),
            _ints([[scope.legs.time(leg, hour) for hour in hours] for leg in numbers]),
            np.array(
                [
                    bool(x.ways) and scope.start.is_ring(next(iter(usual_trips(x.trips).values())))
                    for x in self.lines
                ]
            ),
            _ints(
                [
                    max([LONGEST_TRIP, *(t.end - t.start for t in today.get(x.name, ()))])
                    for x in self.lines
                ]
            ),
            self.most_calls,
        )
        return Ways(*arrays)

    def stops(self, places: Int[np.ndarray, " stops"]) -> StopArrays:
        today, corridors = self.scope.rules.today, self.scope.corridors
        ends = (trip.pattern[i] for trip in self.scope.start.buses for i in (0, -1))
        stands = np.array(sorted({*corridors.starts, *corridors.ends, *ends}))
        stand, called = np.zeros(len(places), np.int32), np.zeros(len(places), bool)
        stand[stands] = range(len(stands))
        called[np.concatenate([trip.stops for trip in today.trips])] = True
        empty = np.ceil(100 * empty_seconds(today, stands[:, None], stands))
        arrays: Any = (
            _ints(places),
            today.served | ~called,
            corridors.points.astype(np.float32),
            stand,
            _ints(empty),
            whole_minutes_of(today).at_stop,
        )
        return StopArrays(*arrays)

    def periods(self) -> Periods:
        scope = self.scope
        return Periods(
            _ints([scope.hours(line) for line in self.lines]),
            _ints([(scope.anchors(line) * 2)[:2] for line in self.lines]),
            _ints(self.bins).T,
            _ints(scope.start.settings.window),
        )

    def constraints(self, m: int, least_trips: Mapping[str, list[int]]) -> Constraints:
        rules, start = self.scope.rules, self.scope.start
        shifts, changed = rules.shifts(start), rules.changed_lines(start)
        moved = (
            np.array(
                [
                    [*(x for _, x in sorted((shifts.get(line.name) or {}).items())), 0, 0][:2]
                    for line in self.lines
                ]
            )
            / 60
        )
        free = MOST_SHIFT * rules.retime
        spare, none = m - len(rules.near), [0] * len(self.scope.periods)
        arrays: Any = (
            np.array([all(trip.is_bus for trip in line.trips) for line in self.lines]),
            np.array([line.name in changed for line in self.lines]),
            _ints(np.stack([np.ceil(-free - moved), np.floor(free - moved)], -1)),
            padded_lists(np.pad(rules.near, (0, spare)), m - 1).T,
            _ints(np.pad([rules.needed_near, rules.needed_here], ((0, 0), (0, spare)))),
            _ints([least_trips.get(line.name, none) for line in self.lines]),
            np.float32(rules.layover),
        )
        return Constraints(*arrays)

    def problem(
        self,
        riders: Riders,
        places: Int[np.ndarray, " stops"],
        least_trips: Mapping[str, list[int]],
    ) -> ClockProblem:
        blocks = fewest_blocks(replace(self.scope.start, transfers=()), self.scope.rules.layover)
        handovers: Any = self.by_slot(
            {a: self.slot[b] for block in blocks for a, b in pairwise(block)}, -1
        )
        constraints = self.constraints(len(riders.near), least_trips)
        return ClockProblem(
            self.trips(),
            self.ways(),
            self.stops(places),
            self.periods(),
            constraints,
            riders,
            handovers,
        )
