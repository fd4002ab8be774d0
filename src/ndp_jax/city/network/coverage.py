"""The rules of a plan for a fleet: those that it breaks, and fleets that cannot keep them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from ndp_jax.city.city import City
from ndp_jax.city.network.headways import SLACK, buses_for, cycle_time
from ndp_jax.city.network.impossible import check_possible
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.network.violations import route_violations
from ndp_jax.city.walks import covered_from, needs_a_route
from ndp_jax.errors import InputError
from ndp_jax.phrases import counted, some


def uncovered_stops(city: City, routes: RouteList) -> Iterator[str]:
    on_route = np.zeros(len(city.ids))
    on_route[[stop for route in routes for stop in route]] = 1
    missed = needs_a_route(city) & ~(on_route @ covered_from(city) > 0)
    required = missed & (False if city.required is None else city.required)
    near = " or comes within a walk of" if city.walks and len(city.walks.minutes) else ""
    for stops, how, noun in ((missed & ~required, near, "stop"), (required, "", "required stop")):
        if names := [city.ids[stop] for stop in np.flatnonzero(stops)]:
            yield f"no route serves{how} {counted(len(names), noun)}: {some(names)}"


def plan_violations(
    city: City, rules: Rules, routes: RouteList, headways: Sequence[float], buses: int
) -> Iterator[str]:
    """All but those that need passengers: trips without a way, and overloads."""
    yield from uncovered_stops(city, routes)
    if len(routes) > rules.routes:
        yield f"the plan has {len(routes)} routes, above the {rules.routes} of --routes"
    if rules.fleet.size and buses > rules.fleet.size:
        yield f"the plan needs {buses} buses, and the fleet has {rules.fleet.size}"
    yield from (violation.words for violation in route_violations(city, rules, routes))
    for number, headway in enumerate(headways, 1):
        if headway > (longest := rules.fleet.longest_headway) * (1 + SLACK):
            yield f"route {number} runs every {headway:.4g} min, above the limit of {longest:g}"


def _least_route_time(city: City) -> float:
    """A lower bound on the minutes of street that join and cover the stops."""
    needed, covers = needs_a_route(city), covered_from(city).T.tocsr()
    # Walks and rail join stops for nothing. SciPy reads 0 as no link, hence the moment.
    # In a dense matrix it reads the moment so too.
    times = np.maximum(city.link_times, 1e-9)
    ends = [leg for line in city.rail for leg in zip(line.stops, line.stops[1:], strict=False)]
    a, b = np.reshape([*ends, *(city.walks.ends.T if city.walks else ())], (-1, 2)).astype(int).T
    times[a, b] = times[b, a] = 1e-9
    graph = csr_array(np.where(times < np.inf, times, 0))
    groups = connected_components(city.demand > 0, directed=False)[1]
    joined = groups == np.bincount(groups).argmax()
    if joined.all():
        tree = minimum_spanning_tree(graph).sum()
    else:  # A tree through other stops is at least half as long as one between these alone.
        between = dijkstra(graph, indices=np.flatnonzero(joined))[:, joined]
        tree = minimum_spanning_tree(csr_array(np.where(between < np.inf, between, 0))).sum() / 2
    # Stops that share no neighbour each need a stop of their own on a route, with half a link.
    shortest, taken, halves = city.link_times.min(1), np.zeros(len(needed), bool), 0.0
    for stop in np.flatnonzero(needed):
        near = covers.indices[covers.indptr[stop] : covers.indptr[stop + 1]]
        if not taken[near].any() and np.isfinite(least := shortest[near].min()):
            taken[near], halves = True, halves + least / 2
    return float(max(tree, halves))


def check_fleet(city: City, rules: Rules, fleet: int, flag: str) -> None:
    longest = rules.fleet.longest_headway
    walks = city.walks and len(city.walks.minutes)
    check_possible(city, rules, covering=not walks and bool(needs_a_route(city).all()))
    cycles = 2 * _least_route_time(city) * (1 + rules.fleet.layover / 100)
    kept = sum(buses_for(cycle_time(city, line, rules.fleet), longest) for line in rules.kept)
    if fleet < (least := max(kept, math.ceil(cycles / longest * (1 - 1e-4)))):
        job = "run the kept lines" if least == kept else f"cover the stops of {city.name}"
        raise InputError(
            f"{flag} {fleet} is too small: it takes at least {least} buses to {job} every "
            f"{longest:g} minutes. Raise {flag} or --max-headway."
        )
