"""Turning today's lines, or any routes, into two-way routes that a search can start from."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import dijkstra

from ndp_jax.city.city import NO_WALKS, City
from ndp_jax.city.network.headways import buses_for, cycle_time
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.walks import covered_from, needs_a_route


def _on_streets(city: City, stops: Sequence[int]) -> list[int]:
    """Where the stops leap, fill in the quickest way."""
    filled = list(stops[:1])
    for a, b in pairwise(stops):
        if city.link_times[a, b] == math.inf:
            towards = dijkstra(city.graph, indices=b, return_predecessors=True)[1]
            while (a := int(towards[a])) >= 0 and a != b:
                filled.append(a)
        filled += [b] * (b != filled[-1])
    return filled


def sound_pieces(city: City, stops: Sequence[int], most: int) -> Iterator[list[int]]:
    """Cut wherever a route would repeat a stop, leave the streets or grow too long."""
    piece: list[int] = []
    for stop in _on_streets(city, stops):
        joined = bool(piece) and city.link_times[piece[-1], stop] < math.inf
        if not joined or stop in piece or len(piece) == most:
            yield from [piece] * (len(piece) > 1)
            piece = piece[-1:] if joined else []
        piece.append(stop)
    yield from [piece] * (len(piece) > 1)


def _cover(
    city: City, rules: Rules, pieces: dict[tuple[int, ...], float], power: float
) -> list[list[int]]:
    """Greedily, until the stops are covered and joined. `power` favours frequent pieces."""
    covers, missed = covered_from(city).tolil().rows, needs_a_route(city)
    joined = DisjointSet(range(len(missed)))
    wanted = np.flatnonzero(missed)
    reach = {piece: list({s for at in piece for s in covers[at]}) for piece in pieces}

    def take(route: Sequence[int]) -> None:
        for stop in route:
            missed[covers[stop]] = False
            for other in (route[0], *covers[stop]):
                joined.merge(stop, other)

    for line in rules.kept:
        take(line)
    by_rail = (leg for line in city.rail for leg in pairwise(line.stops))
    for a, b in (*by_rail, *(city.walks or NO_WALKS).ends.T):
        joined.merge(a, b)
    chosen: list[list[int]] = []
    while pieces and len(chosen) + len(rules.kept) < rules.routes:
        groups = {joined[stop] for stop in wanted}
        gains = {
            piece: missed[reach[piece]].sum() + max(len({joined[s] for s in piece} & groups) - 1, 0)
            for piece in pieces
        }
        if not gains[best := max(pieces, key=lambda piece: gains[piece] * pieces[piece] ** power)]:
            break
        chosen.append(list(best))
        take(best)
    return chosen


def _trim(city: City, rules: Rules, routes: list[list[int]]) -> list[list[int]]:
    """Take off ends that other routes serve too, but for the stop at which they meet."""
    routes, serving = [list(route) for route in routes], np.zeros(len(city.ids), int)
    for route in (*rules.kept, *routes):
        serving[list(route)] += 1
    for route in reversed(routes):
        for _ in "ends", "both":
            while len(route) > rules.min_stops and (serving[route[-2:]] > 1).all():
                serving[route.pop()] -= 1
            route.reverse()
    return routes


def buses_needed(city: City, rules: Rules, routes: RouteList) -> int:
    cycles = (cycle_time(city, route, rules.fleet) for route in (*rules.kept, *routes))
    return sum(buses_for(cycle, rules.fleet.longest_headway) for cycle in cycles)


def seed_routes(
    city: City, rules: Rules, lines: RouteList, frequencies: Sequence[float]
) -> list[list[int]]:
    """The most like the lines that the fleet can run, or else the cheapest. The best come first."""
    pieces: dict[tuple[int, ...], float] = {}
    for stops, frequency in zip(lines, frequencies, strict=True):
        for piece in sound_pieces(city, stops, rules.max_stops):
            key = min(tuple(piece), tuple(piece[::-1]))
            pieces[key] = pieces.get(key, 0) + frequency
    frequent, few = (_cover(city, rules, pieces, power) for power in (0.5, 0))
    choices = frequent, _trim(city, rules, frequent), _trim(city, rules, few)
    return min(choices, key=lambda routes: max(buses_needed(city, rules, routes), rules.fleet.size))
