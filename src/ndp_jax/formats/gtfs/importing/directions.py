"""Lines and their directions, where a feed does not give them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

from ndp_jax.city.stops import SAME_STAND
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

TWINS = 0.7
"""The share of places that two one-way lines must pass in opposite orders, to be one line."""
Pattern: TypeAlias = tuple[int, ...]


def _agreement(timetable: Timetable, one: Pattern, other: Pattern) -> float:
    """From 1, if the other's stops lie along the one in its order, to -1 if in the reverse."""
    apart = timetable.stops.apart(np.array(other)[:, None], np.array(one))
    nearest = apart.argmin(1)[apart.min(1) <= SAME_STAND]
    return float(np.sign(np.diff(nearest)).sum() / max(min(len(one), len(other)) - 1, 1))


def _directions(timetable: Timetable, trips: Sequence[Trip]) -> dict[Pattern, int]:
    """Each pattern goes the way of the commoner one that it runs along most."""
    first, *others = (pattern for pattern, _ in Counter(t.pattern for t in trips).most_common())
    found = {first: max(next(trip.direction for trip in trips if trip.pattern == first), 0)}
    for pattern in others:
        scores = {known: _agreement(timetable, known, pattern) for known in list(found)[:8]}
        if not (score := scores[like := max(scores, key=lambda known: abs(scores[known]))]):
            ways = [
                timetable.stops.metres[x[-1]] - timetable.stops.metres[x[0]]
                for x in (like, pattern)
            ]
            score = ways[0] @ ways[1]
        found[pattern] = found[like] if score >= 0 else 1 - found[like]
    return found


def with_directions(timetable: Timetable) -> Timetable:
    """A direction of -1 is not known. A line keeps the feed's own if it has both."""
    directions, names = dict[Trip, int](), dict[str, str]()
    for trips in timetable.lines.values():
        given = {trip.direction for trip in trips} == {0, 1}
        found = {} if given else _directions(timetable, trips)
        directions |= {trip: found.get(trip.pattern, trip.direction) for trip in trips}
    one_way = {
        line: usual_trips([replace(trip, direction=0) for trip in trips])[0]
        for line, trips in timetable.lines.items()
        if len({directions[trip] for trip in trips}) == 1
    }
    for (a, one), (b, other) in combinations(one_way.items(), 2):
        ends = timetable.stops.apart(one.stops[[0, -1, 0]], [*other.stops[[-1, 0]], one.stops[-1]])
        opposed = ends[:2].max() <= SAME_STAND < ends[2] and not {a, b} & names.keys()
        # Passengers know 601 and 602 as two lines, but 6 North and 6 South as one.
        kinds = {(x.is_bus, x.source, *re.findall(r"\d+", x.line)) for x in (one, other)}
        if (
            opposed
            and len(kinds) == 1
            and _agreement(timetable, one.pattern, other.pattern) <= -TWINS
        ):
            for direction, line in enumerate((a, b)):
                names[line] = f"{a} / {b}"
                directions |= dict.fromkeys(timetable.lines[line], direction)
    trips = [
        replace(trip, line=names.get(trip.line, trip.line), direction=directions[trip])
        for trip in timetable.trips
    ]
    return replace(timetable, trips=trips)


def directed_as(today: Timetable, trips: Sequence[Trip]) -> list[Trip]:
    """Trips of another day, in the directions that their lines have today."""

    @cache
    def direction(line: str, pattern: Pattern, given: int) -> int:
        known = {x.pattern: x.direction for x in today.lines[line]}
        scores = {
            way: _agreement(today, x.pattern, pattern)
            for way, x in usual_trips(today.lines[line]).items()
        }
        best = max(scores, key=lambda way: (scores[way], way == given))
        return known.get(pattern, best if len(scores) > 1 or scores[best] >= 0 else 1 - best)

    new = with_directions(replace(today, trips=[x for x in trips if x.line not in today.lines]))
    old = (x for x in trips if x.line in today.lines)
    return [
        *(replace(x, direction=direction(x.line, x.pattern, x.direction)) for x in old),
        *new.trips,
    ]
