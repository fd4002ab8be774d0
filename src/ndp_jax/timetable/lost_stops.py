"""The stops that lose their buses, and where their riders can go."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndp_jax.city.stops import SAME_STAND, Stops, Way
from ndp_jax.timetable.legs import headings
from ndp_jax.timetable.timetable import Timetable

SAME_HEADING = 0.5
"""The cosine above which buses at two stops head the same way."""


def only_served_in(one: Timetable, other: Timetable) -> list[int]:
    """Stops of the first.

    Another feed may have given a kerb a new id, and a sketch has no kerbs of its own.
    """
    theirs, known = (
        [other.stops[i] for i in np.flatnonzero(other.served).tolist()],
        {x.id for x in one.stops},
    )
    sketched = not all(any(trip.route_id for trip in x.buses) for x in (one, other))
    renamed = one.stops[0] is not other.stops[0]
    ids, places = (
        {x.id for x in theirs},
        {x.place for x in theirs if sketched or (renamed and x.id not in known)} - {-1},
    )
    own = np.flatnonzero(one.served).tolist()
    return [i for i in own if one.stops[i].id not in ids and one.stops[i].place not in places]


def signposts(timetable: Timetable) -> dict[int, str]:
    """For each stop, the end to which most buses go from it."""
    ends = defaultdict[int, Counter[int]](Counter)
    for way, trips in Counter(trip.pattern for trip in timetable.trips).items():
        for call, stop in enumerate(way[:-1]):
            # A ring ends where it began, so on its way out it goes to its farthest stop.
            ends[stop][
                way[-1]
                if not timetable.stops.same_place(way[0], way[-1])
                else _ring_end(timetable, way, call)
            ] += trips
    return {
        stop: re.sub(r"(?<=.) \(.*\)$", "", timetable.stops.name(x.most_common(1)[0][0]))
        for stop, x in ends.items()
    }


@lru_cache(1024)
def _farthest(stops: Stops, way: Way) -> int:
    return int(stops.apart(list(way), way[0]).argmax())


def _ring_end(timetable: Timetable, way: Way, call: int) -> int:
    return way[far if call < (far := _farthest(timetable.stops, way)) else -1]


def told_apart(timetable: Timetable, stops: Collection[int]) -> dict[int, str]:
    """Their names, with the direction where another stop at that place has buses too."""
    served, towards = (
        Counter(timetable.stops.places[timetable.served].tolist()),
        signposts(timetable) if stops else {},
    )
    return {
        i: timetable.stops.name(i)
        + f" (towards {towards.get(i)})"
        * (i in towards and timetable.stops[i].place >= 0 and served[timetable.stops[i].place] > 1)
        for i in stops
    }


def only_served_by(one: Timetable, other: Timetable) -> dict[str, str]:
    """The names of those stops, by their ids."""
    names = told_apart(one, only_served_in(one, other))
    return {one.stops[i].id: names[i] for i in sorted(names, key=lambda i: names[i].casefold())}


class NearestBus(NamedTuple):
    stop: int
    """Of the plan."""
    metres: float
    """In a straight line."""
    lines: list[str]


def nearest_buses(
    today: Timetable, plan: Timetable, stops: Collection[int]
) -> dict[int, NearestBus]:
    """For each of these stops of today, the nearest at which a bus of the plan leaves its way, or
    any."""
    lines, found = defaultdict[int, dict[str, None]](dict), {}
    for line, trips in plan.lines.items() if stops else ():
        for stop in np.unique(
            np.concatenate([x.stops[:-1][x.boards[:-1]] for x in trips])
        ).tolist():
            lines[stop][line] = None
    (was, now), boarded = (
        (map(headings, (today, plan)) if lines else ({}, {})),
        np.array(list(lines)),
    )
    for stop in stops if lines else ():
        metres = np.linalg.norm(plan.stops.metres[boarded] - today.stops.metres[stop], axis=1)
        order = np.argsort(metres).tolist()
        same_way = (
            i
            for i in order
            if any(a @ b > SAME_HEADING for a in was.get(stop, ()) for b in now.get(boarded[i], ()))
        )
        best = next(same_way, order[0])
        # Far from any bus, the way that it faces says little.
        best = best if metres[best] <= 2 * metres[order[0]] + 2 * SAME_STAND else order[0]
        found[stop] = NearestBus(
            int(boarded[best]), float(metres[best]), list(lines[boarded[best]])
        )
    return found
