"""Where a bus can drive: the legs of today's trips and of the streets, and paths over them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import chain, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import flatten
from ndp_jax.city.stops import SAME_STAND, Leg
from ndp_jax.quickest import QuickestWays
from ndp_jax.timetable.patterns import OFTEN
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

LONGEST_DWELL = 120
"""Seconds at a stop that every bus would spend. A longer wait is a hold of that line's own."""
UNTRIED = 1.3
"""How much longer a leg seems that no bus drives yet, when a path is chosen."""
TURN, TURN_DISLIKE = 60, 900
"""Seconds from one stand to another beside it, and how much longer that seems within a trip."""


class NoPathError(Exception):
    """Its arguments are which of the goals cannot be reached, and the stop that comes nearest."""


@lru_cache(8)
def headings(timetable: Timetable) -> dict[int, list[Float[np.ndarray, " 2"]]]:
    """The way that buses face at each stop, east and north. Two, if they pass it both ways."""
    ways: dict[int, list[Any]] = defaultdict(list)
    legs = Counter(leg for trip in timetable.known_buses for leg in pairwise(trip.pattern))
    for (a, b), _ in legs.most_common():
        path = flatten(timetable.stops.paths.get((a, b), timetable.stops.degrees[[a, b]]), True)
        for stop, step in ((a, path[:2]), (b, path[-2:])) if len(path) > 1 else ():
            if length := np.linalg.norm(step[1] - step[0]):
                ways[stop].append((step[1] - step[0]) / length)
    found = {}
    for stop, each in ways.items():
        along = np.array(each) @ each[0] > -0.8
        means = (np.array(each)[some].sum(0) for some in (along, ~along) if some.any())
        found[stop] = [mean / (np.linalg.norm(mean) or 1) for mean in means]
    return found


class LegTime(NamedTuple):
    seconds: Any
    lent: Any
    """How much longer the feed says. Spreading its calls gave that to the legs beside it."""


def _seconds_by_hour(
    buses: Sequence[Trip],
) -> tuple[dict[Leg, dict[int, list[int]]], dict[tuple[Leg, int], int], dict[Leg, set[str]]]:
    """For each leg: each trip's seconds, the sum of what is `lent`, and the lines."""
    by_hour: dict[Leg, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    lent, lines = defaultdict[tuple[Leg, int], int](int), defaultdict[Leg, set[str]](set)
    for trip in buses:
        dwells = (trip.leaves - trip.arrives)[1:]
        seconds = trip.arrives[1:] - trip.leaves[:-1] + dwells * (dwells <= LONGEST_DWELL)
        legs, hours = list(pairwise(trip.pattern)), (trip.leaves[:-1] // 3600).tolist()
        for leg, hour, time in zip(legs, hours, seconds.tolist(), strict=True):
            by_hour[leg][hour].append(time)
            lines[leg].add(trip.line)
        if trip.spread is not None:
            for leg, hour, more in zip(legs, hours, np.diff(trip.spread).tolist(), strict=True):
                lent[leg, hour] -= more
    return by_hour, lent, lines


class Legs:
    def __init__(self, today: Timetable) -> None:
        self.today, self.untried = today, {**today.stops.made_legs, **today.stops.street_legs}
        self.by_hour, self._lent, self.lines = _seconds_by_hour(today.buses)
        times = {leg: [*chain(*hours.values())] for leg, hours in self.by_hour.items()}
        self.often = {leg for leg, each in times.items() if len(each) >= OFTEN}
        by_hour, lent, lines = _seconds_by_hour(today.borrowed)
        for leg, hours in by_hour.items():
            # Paths are chosen by the city's own day, so that all days get the same.
            times[leg] = [*chain(*hours.values())]
            self.often |= {leg} if len(times[leg]) >= OFTEN else set()
            self.lines[leg] |= lines[leg]
            if leg not in self.by_hour:
                self.by_hour[leg] = hours
                self._lent.update({(leg, hour): lent[leg, hour] for hour in hours})
        self.mean_seconds = {leg: sum(each) / len(each) for leg, each in times.items()}
        self.onward: dict[int, set[int]] = defaultdict(set)
        for a, b in (*self.by_hour, *self.untried):
            self.onward[a].add(b)
        self.starts = {trip.pattern[0] for trip in today.known_buses}
        self.ends = {trip.pattern[-1] for trip in today.known_buses}

    def time(self, leg: Leg, moment: int) -> LegTime:
        """Today's mean in that hour, or in the nearest with a bus. Else by the streets."""
        if hours := self.by_hour.get(leg):
            if (hour := moment // 3600) not in hours:
                hour = min(hours, key=lambda other: (abs(other - hour), other))
            spread, trips = sum(hours[hour]), len(hours[hour])
            seconds = max(1, round(spread / trips))
            return LegTime(
                seconds, round((spread + self._lent.get((leg, hour), 0)) / trips) - seconds
            )
        return LegTime(self.untried.get(leg, TURN), 0)

    def usual_seconds(self, leg: Leg) -> float:
        """Over the whole day."""
        return self.mean_seconds.get(leg, self.untried.get(leg, TURN))

    def is_open(self, leg: Leg, lines: Collection[str]) -> bool:
        """Whether a bus of these lines may take it."""
        driven = leg in self.often or not self.lines.get(leg, set()).isdisjoint(lines)
        return driven or leg in self.untried

    def _steps(
        self, a: int, lines: Collection[str], turns: Collection[int]
    ) -> Iterator[tuple[int, float]]:
        for b in sorted(self.onward.get(a, ())):
            if (a, b) in self.often or not self.lines.get((a, b), set()).isdisjoint(lines):
                yield b, self.mean_seconds[a, b] + 1
            elif (a, b) in self.untried:
                yield b, UNTRIED * self.untried[a, b]
        if a in self.ends or a in turns:
            stands = np.array(sorted({*self.starts, *turns} - {a}), int)
            for b in stands[self.today.stops.apart(a, stands) <= SAME_STAND].tolist():
                yield b, TURN + TURN_DISLIKE

    def path(
        self,
        starts: Collection[int],
        goals: Sequence[Collection[int]],
        lines: Collection[str] = (),
        turns: Collection[int] = (),
    ) -> list[int]:
        """The quickest way from any of the `starts` by a stop of each goal in turn.

        The legs of these `lines` count however rare, and a bus can turn at `turns` too.
        """

        def steps(state: tuple[int, int, int]) -> Iterator[tuple[tuple[int, int, int], float]]:
            """A state is how many goals are behind the bus, its stop, and the stop before."""
            done, stop, before = state
            if stop in goals[done]:
                yield (done + 1, stop, before), 0
            for onward, time in self._steps(stop, lines, turns):
                # A stop that serves both directions is no place to turn round.
                if onward != before or stop in self.ends or stop in turns:
                    yield (done, onward, stop), time

        for _, state in (search := QuickestWays(((0, stop, -1) for stop in starts), steps)):
            if state[0] == len(goals):
                return [stop for stop, _ in groupby(stop for _, stop, _ in search.way_to(state))]
        furthest = max(done for done, _, _ in search.before)
        reached = sorted({stop for done, stop, _ in search.before if done == furthest})
        raise NoPathError(
            furthest, reached[self.today.stops.apart(reached, min(goals[furthest])).argmin()]
        )


legs_of = lru_cache(4)(Legs)
"""Many drafts are made of one timetable."""
