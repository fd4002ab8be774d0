"""The rules that a network breaks, in words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ndp_jax.city.city import City
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.rules import Rules
from ndp_jax.phrases import counted, some


@dataclass(frozen=True)
class Violation:
    words: str
    faults: int
    """The stops or routes that it adds to the constraint term."""


def street_violations(city: City, number: int, route: Sequence[int]) -> Iterator[Violation]:
    """Constraints 4 and 5: no stop twice, and no leap between stops."""
    for stop, count in Counter(route).items():
        if count > 1:
            yield Violation(f"route {number} repeats stop {city.ids[stop]}", count - 1)
    for a, b in pairwise(route):
        if a != b and not np.isfinite(city.link_times[a, b]):
            pair = f"{city.ids[a]} to {city.ids[b]}"
            yield Violation(f"route {number} goes from stop {pair}, which no street joins", 1)


def _limit_violations(
    city: City, rules: Rules, number: int, route: Sequence[int]
) -> Iterator[Violation]:
    has = f"route {number} has {counted(len(route), 'stop')}"
    if len(route) < rules.min_stops:
        missing = rules.min_stops - len(route)
        yield Violation(f"{has}, below the minimum of {rules.min_stops}", missing)
    if len(route) > rules.max_stops:
        excess = len(route) - rules.max_stops
        yield Violation(f"{has}, above the maximum of {rules.max_stops}", excess)
    for stop in (*route[:1], *route[-1:]):
        if not city.terminals[stop]:
            end = f"route {number} ends at stop {city.ids[stop]}"
            yield Violation(f"{end}, which is no terminal", 1)


def _gaps(city: City, routes: RouteList) -> Iterator[Violation]:
    """Constraint 1. The cost counts these by pairs of stops, so they add no faults."""
    pieces = DisjointSet(stop for route in routes for stop in route)
    for route in routes:
        for a, b in pairwise(route):
            pieces.merge(a, b)
    if missed := [name for stop, name in enumerate(city.ids) if stop not in pieces]:
        yield Violation(f"no route serves {counted(len(missed), 'stop')}: {some(missed)}", 0)
    if pieces.n_subsets > 1:
        a, b = (city.ids[stop] for stop in sorted(map(min, pieces.subsets()))[:2])
        words = f"the routes form {pieces.n_subsets} pieces: no trip leads from stop {a} to {b}"
        yield Violation(words, 0)


def split_kept(rules: Rules, routes: RouteList) -> tuple[list[int], list[tuple[int, ...]]]:
    """The positions in `routes` that are not kept lines, and the kept lines that are missing."""
    missing, free = list(rules.kept), []
    for position, route in enumerate(map(tuple, routes)):
        if match := next((line for line in missing if line in (route, route[::-1])), None):
            missing.remove(match)
        else:
            free.append(position)
    return free, missing


def route_violations(city: City, rules: Rules, routes: RouteList) -> Iterator[Violation]:
    free, missing = split_kept(rules, routes)
    for line in missing:
        yield Violation(f"the kept line {'-'.join(city.ids[s] for s in line)} is missing", 1)
    for position in free:
        yield from _limit_violations(city, rules, position + 1, routes[position])
        yield from street_violations(city, position + 1, routes[position])


def find_violations(city: City, rules: Rules, routes: RouteList) -> list[Violation]:
    """All but the budget's, which needs the route time. `routes` includes the kept lines."""
    found = list(_gaps(city, routes))
    if len(routes) != rules.routes:
        words = f"the network has {counted(len(routes), 'route')} instead of {rules.routes}"
        found.append(Violation(words, abs(len(routes) - rules.routes)))
    return [*found, *route_violations(city, rules, routes)]
