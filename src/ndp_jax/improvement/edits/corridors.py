"""Many paths in little time, over the legs that any line may take."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache, reduce
from itertools import pairwise
from operator import or_
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ndp_jax.city.city import flatten
from ndp_jax.city.stops import SAME_STAND, Way
from ndp_jax.city.walks import METRES_A_DEGREE
from ndp_jax.quickest import QuickestWays
from ndp_jax.timetable.legs import UNTRIED, Legs

ALONGSIDE = 400
"""Metres within which a stop counts as served by the other direction."""
ASTRAY = 3
"""How much longer a leg seems that leaves the corridor."""


def _bits(stops: Iterable[int]) -> int:
    return sum(1 << stop for stop in set(stops))


class Corridors:
    def __init__(self, legs: Legs, turns: Collection[int]) -> None:
        self.today = today = legs.today
        self.starts, self.ends = ({*x, *turns} for x in (legs.starts, legs.ends))
        self.legs = legs
        self.points = METRES_A_DEGREE * flatten(today.stops.degrees, True)
        served = (today.served & (today.stops.places >= 0)).tolist()
        self.costs = {
            (a, b): UNTRIED * x
            for (a, b), x in today.stops.street_legs.items()
            if served[a] and served[b]
        }
        self.costs |= {leg: legs.mean_seconds[leg] + 1 for leg in sorted(legs.often)}
        self.onward = defaultdict[int, list[tuple[int, float]]](list)
        for (a, b), cost in self.costs.items():
            self.onward[a].append((b, cost))
        backwards = np.reshape(list(self.costs), (-1, 2)).astype(int).T[::-1]
        self._reverse = csr_array((list(self.costs.values()), backwards), (len(served),) * 2)
        tree = KDTree(today.stops.metres)
        self._alongside = list(map(_bits, tree.query_ball_point(today.stops.metres, ALONGSIDE)))
        self.beside = tree.query_ball_point(today.stops.metres, SAME_STAND)
        self.towards = lru_cache(2048)(self._towards)

    def _towards(self, goal: int) -> Any:
        """Each stop's next on the quickest way to the goal. Negative if there is none."""
        return dijkstra(self._reverse, indices=goal, return_predecessors=True)[1]

    def quickest(self, stop: int, goal: int) -> Way:
        """Empty if there is no way."""
        onward, way = self.towards(goal), [stop]
        while way[-1] != goal and way[-1] >= 0:
            way.append(onward.item(way[-1]))
        return tuple(way) if way[-1] == goal else ()

    def time(self, way: Way) -> float:
        return sum(map(self.legs.usual_seconds, pairwise(way)))

    def _cover(self, way: Way) -> int:
        return reduce(or_, map(self._alongside.__getitem__, way), 0)

    def one_sided(self, there: Way, back: Way) -> int:
        """The stops of either that the other does not come near."""
        return sum(
            (_bits(a) & ~self._cover(b)).bit_count() for a, b in ((there, back), (back, there))
        )

    def alongside(self, way: Way, starts: Iterable[int], goals: Collection[int]) -> Way:
        """The path from any start to any goal that keeps best to this way. It may be empty."""
        cover, longest = self._cover(way), 2 * self.time(way) + 900

        def steps(stop: int) -> list[tuple[int, float]]:
            return [(x, cost * (1 if cover >> x & 1 else ASTRAY)) for x, cost in self.onward[stop]]

        for seconds, stop in (search := QuickestWays(starts, steps)):
            if seconds >= longest or stop in goals:
                return tuple(search.way_to(stop)) if seconds < longest else ()
        return ()
