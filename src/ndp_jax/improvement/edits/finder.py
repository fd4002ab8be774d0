"""The edits that a search may make to lines: other ends, short cuts, detours, and new lines.

Each is made of quickest paths, or of stretches of today's lines. It changes both directions alike,
so that a rider who gets somewhere gets back.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, pairwise, product, takewhile
from typing import NamedTuple, TypeVar

import numpy as np

from ndp_jax.city.stops import SAME_STAND, Way
from ndp_jax.improvement.edits.corridors import Corridors
from ndp_jax.improvement.edits.directness import bends_back, doubles_back

T = TypeVar("T")
HEAD, MIDDLE, TAIL = range(3)
"""Where an edit is, along the line's first direction."""
ONE_SIDED = 2, 0.25
"""The stops that an edit may add to those with no way back: so many, and this share of its own."""
LONGEST_DETOUR, LONGEST_STRETCH = 12 * 60, 25 * 60
"""Seconds that an edit on the way may add, and that the stretch which it replaces may take."""
SHORTEST_LINE = 5 * 60
MOST_TRIED, TRIED_IN_ALL = 400, 10_000
"""Of each kind for a direction, and for the same in all lines. Half of them may be kept."""


class WaySplice(NamedTuple):
    """One direction runs by the `stops` in place of its calls from `first` to `last`."""

    first: int
    last: int
    stops: Way

    def on(self, way: Way) -> Way:
        return (*way[: self.first], *self.stops, *way[self.last + 1 :])

    def trimmed(self, way: Way) -> "WaySplice | None":
        """Without what it shares with the way at either end. None if that is all."""
        first, last, stops = self
        while first < last and stops[:2] == way[first : first + 2]:
            first, stops = first + 1, stops[1:]
        while first < last and stops[-2:] == way[last - 1 : last + 1]:
            last, stops = last - 1, stops[:-1]
        return None if stops == way[first : last + 1] else WaySplice(first, last, stops)


class Edit(NamedTuple):
    where: int
    splices: tuple[WaySplice | None, ...]
    """For each direction."""


class EditFinder:
    def __init__(
        self, corridors: Corridors, ways: Mapping[str, Sequence[Way]], longest: float
    ) -> None:
        """`ways` are the usual ones of each bus line, by direction.

        A trip takes at most `longest`.
        """
        self.longest = longest
        self.corridors, self.ways, self.random = corridors, ways, np.random.RandomState(0)
        self.tried = min(MOST_TRIED, max(TRIED_IN_ALL // len(ways), 40))
        self.passing = defaultdict[int, list[Way]](list)
        """From each stop, what lines go on to drive that any line may."""
        for way in (way for both in ways.values() for way in both):
            for i, stop in enumerate(way):
                legs = takewhile(corridors.costs.__contains__, pairwise(way[i:]))
                self.passing[stop].append(way[i : i + 1 + sum(1 for _ in legs)])

    def _some(self, items: Iterable[T], most: int = 0) -> list[T]:
        listed = list(items)
        return [listed[i] for i in self.random.permutation(len(listed))[: most or self.tried]]

    def _forks(self, way: Way) -> Iterator[tuple[int, int]]:
        """A call, and a stop that a bus could go to from there, but does not."""
        for i, stop in enumerate(way):
            others = (x for x, _ in self.corridors.onward[stop] if (x,) != way[i + 1 : i + 2])
            yield from ((i, other) for other in others)

    def _tails(self, way: Way) -> Iterator[WaySplice]:
        ends, last, forks = self.corridors.ends, len(way) - 1, list(self._forks(way))
        yield from (WaySplice(i, last, (way[i],)) for i in range(1, last) if way[i] in ends)
        followed = {
            WaySplice(i, last, other[: k + 1]): None
            for i, onward in forks
            for other in self.passing[way[i]]
            if other[1:2] == (onward,)
            for k in range(1, len(other))
            if other[k] in ends
        }
        yield from self._some(followed)
        towards = self.corridors.towards
        leaving = (
            (i, x) for x in sorted(ends) for i, stop in forks if towards(x).item(way[i]) == stop
        )
        for fork, end in self._some(leaving):
            yield WaySplice(fork, last, self.corridors.quickest(way[fork], end))

    def _middles(self, way: Way) -> Iterator[WaySplice]:
        corridors, forks = self.corridors, list(self._forks(way))
        clock = np.cumsum([0, *map(corridors.time, pairwise(way))])
        found = [
            WaySplice(i, way.index(other[k], i + 1), other[: k + 1])
            for i, onward in forks
            for other in self.passing[way[i]]
            if other[1:2] == (onward,)
            for k in islice((k for k in range(1, len(other)) if other[k] in way[i + 1 :]), 1)
        ]
        reach = np.searchsorted(clock, clock + LONGEST_STRETCH)
        stretches = ((i, x, j) for i, x in forks for j in range(i + 1, reach[i]))
        for i, onward, j in self._some(stretches):
            if path := corridors.quickest(onward, way[j]):
                found.append(WaySplice(i, j, (way[i], *path)))
        for splice in dict.fromkeys(splice.trimmed(way) for splice in found):
            if splice and len(set(splice.stops)) == len(splice.stops):
                replaced = clock[splice.last] - clock[splice.first]
                if (
                    replaced <= LONGEST_STRETCH
                    and corridors.time(splice.stops) <= replaced + LONGEST_DETOUR
                ):
                    yield splice

    def _is_direct(self, way: Way, splice: WaySplice, ring: bool, *, at_end: bool) -> bool:
        """A new end may wind as the line that it follows does. A detour must lead somewhere."""
        new, corridors = splice.on(way), self.corridors
        if not at_end and bends_back(corridors.points[list(splice.stops)]):
            return False
        time = corridors.time(new)
        if not SHORTEST_LINE <= time <= max(self.longest, corridors.time(way)):
            return False
        joints = [0, splice.first, splice.first + len(splice.stops) - 1, len(new) - 1]
        piece = np.searchsorted(joints[1:], np.maximum(np.arange(len(new)), 1))
        points = corridors.points[list(new)]
        return not doubles_back(
            np.array(new), points, piece, points[joints], piece == 1, np.bool_(ring)
        )

    def _mirrored(self, splice: WaySplice, back: Way, *, at_end: bool) -> WaySplice | None:
        corridors, stops = self.corridors, splice.stops
        first, last = (
            int(corridors.today.stops.apart(list(back), stops[i]).argmin()) for i in (-1, 0)
        )
        goals = back[last : last + 3]
        if at_end:
            starts = corridors.starts.intersection(corridors.beside[stops[-1]])
            if len(stops) == 1 and (on_it := starts.intersection(back[1:])):
                return WaySplice(0, back.index(min(on_it), 1), (min(on_it),))
            path = corridors.alongside(stops, starts, goals)
            return WaySplice(0, back.index(path[-1], last), path).trimmed(back) if path else None
        first = max(first - 2, 0)
        if first < last and (path := corridors.alongside(stops, [back[first]], goals[-1:])):
            return WaySplice(first, back.index(path[-1], last), path).trimmed(back)
        return None

    def _pairs(
        self, there: Way, back: Way, splices: Iterable[WaySplice], ring: bool, *, at_end: bool
    ) -> Iterator[tuple[WaySplice, WaySplice | None]]:
        corridors = self.corridors
        today = corridors.one_sided(there, back)
        for splice in dict.fromkeys(splices):
            if not self._is_direct(there, splice, ring, at_end=at_end):
                continue
            if not back:
                yield splice, None
                continue
            mirror = self._mirrored(splice, back, at_end=at_end)
            direct = mirror and self._is_direct(back, mirror, ring, at_end=at_end)
            options = [mirror] if direct else []
            same_end = corridors.today.stops.apart(splice.stops[-1], back[0]) <= SAME_STAND
            allowed = today + ONE_SIDED[0] + ONE_SIDED[1] * len(splice.stops)
            for other in (*options, *[None] * bool(same_end or not at_end)):
                if (
                    corridors.one_sided(splice.on(there), other.on(back) if other else back)
                    <= allowed
                ):
                    yield splice, other
                    break

    def edits(self, line: str, ring: bool) -> list[Edit]:
        ways, found = self.ways[line], list[Edit]()
        for way, (there, back) in enumerate(
            zip(ways, (*ways[1:], ()) if len(ways) == 1 else ways[::-1], strict=True)
        ):
            kinds = [(MIDDLE, self._middles(there))]
            kinds += [(HEAD if way else TAIL, self._tails(there))] * bool(back and not ring)
            for where, splices in kinds:
                pairs = self._pairs(there, back, splices, ring, at_end=where != MIDDLE)
                found += [
                    Edit(where, pair[:: 1 - 2 * way]) for pair in islice(pairs, self.tried // 2)
                ]
        return list(dict.fromkeys(found))

    def new_lines(self) -> list[tuple[Way, Way]]:
        """Parts of today's lines, and the quickest ways between the ends of any."""
        corridors, found = self.corridors, dict[frozenset[Way], tuple[Way, Way]]()
        parts = (
            way[: k + 1]
            for start in sorted(corridors.starts)
            for way in self.passing[start]
            for k in range(1, len(way))
            if way[k] in corridors.ends
        )
        pairs = self._some(product(sorted(corridors.starts), sorted(corridors.ends)), MOST_TRIED)
        for there in dict.fromkeys(
            [*self._some(parts, MOST_TRIED), *(corridors.quickest(*x) for x in pairs)]
        ):
            if (
                not SHORTEST_LINE <= corridors.time(there) <= self.longest
                or there[0] in corridors.beside[there[-1]]
            ):
                continue
            if bends_back(corridors.points[list(there)]):
                continue
            starts = corridors.starts.intersection(corridors.beside[there[-1]])
            back = corridors.alongside(
                there, starts, corridors.ends.intersection(corridors.beside[there[0]])
            )
            if len(back) > 1 and corridors.one_sided(there, back) <= ONE_SIDED[0] + ONE_SIDED[
                1
            ] * len(there):
                found.setdefault(frozenset((there, back)), (there, back))
        return list(found.values())
