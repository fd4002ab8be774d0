"""From a day's trips to one loop-free route for each line, and the links between their stops."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np
from jaxtyping import Float
from scipy.cluster.hierarchy import DisjointSet

from ndp_jax.importing.trips import Trip
from ndp_jax.phrases import counted, some

TICK = 3
"""Link times are multiples of this many seconds, which two decimals of a minute hold exactly."""


def without_loops(stops: Sequence[str]) -> list[str]:
    """The longest route that is left by starting anywhere and cutting out each loop in turn."""
    best: list[str] = []
    for first in range(len(stops)):
        route: list[str] = []
        for stop in stops[first:] if len(stops) - first > len(best) else ():
            route = route[: route.index(stop) + 1] if stop in route else [*route, stop]
            best = max(best, route, key=len)
    return best


def choose_routes(
    trips: Sequence[Trip], merged: Mapping[str, str], notes: list[str]
) -> dict[str, list[str]]:
    """For each line, the pattern of stops that makes most calls in the day."""
    patterns: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for trip in trips:
        pattern = tuple(stop for stop, _ in groupby(merged[stop] for stop in trip.stops))
        patterns[trip.line][pattern] += int(trip.runs) * len(set(pattern))
    usual = {line: counts.most_common(1)[0][0] for line, counts in patterns.items()}
    routes = {line: without_loops(usual[line]) for line in sorted(usual, key=lambda s: (len(s), s))}
    if cut := [line for line in routes if len(routes[line]) < len(usual[line])]:
        notes.append(f"Cut the loops out of {counted(len(cut), 'line')}: {some(cut, 99)}")
    if lone := [line for line in routes if len(routes[line]) < 2]:
        notes.append(f"Dropped {counted(len(lone), 'line')} within one stop: {some(lone, 99)}")
    routes = {line: route for line, route in routes.items() if line not in lone}

    pieces = DisjointSet(stop for route in routes.values() for stop in route)
    for a, b in (leg for route in routes.values() for leg in pairwise(route)):
        pieces.merge(a, b)
    largest: set[str] = max(pieces.subsets(), key=len, default=set())
    if apart := [line for line, route in routes.items() if route[0] not in largest]:
        found = counted(len(apart), "line")
        notes.append(f"Dropped {found} not connected to the largest piece: {some(apart, 99)}")
    return {line: route for line, route in routes.items() if line not in apart}


def time_links(trips: Sequence[Trip], index: Mapping[str, int], n: int) -> Float[np.ndarray, "n n"]:
    """The mean minutes, over both directions, between stops that some trip serves in turn.

    `index` gives the city's stop for each of the feed's. Trips pass any others without a call.
    """
    seconds, runs = np.zeros((n, n)), np.zeros((n, n))
    for trip in trips:
        stops = np.array([index.get(stop, -1) for stop in trip.stops])
        stops, times = stops[stops >= 0], trip.seconds[stops >= 0]
        moves = np.diff(stops, prepend=-1) != 0
        stops, times = stops[moves], times[moves]
        np.add.at(seconds, (stops[:-1], stops[1:]), trip.runs * np.diff(times))
        np.add.at(runs, (stops[:-1], stops[1:]), trip.runs)
    seconds, runs = seconds + seconds.T, runs + runs.T
    mean = np.divide(seconds, runs, out=np.full((n, n), np.inf), where=runs > 0)
    return (np.maximum(np.round(mean / TICK), 1) * TICK / 60).round(2)
