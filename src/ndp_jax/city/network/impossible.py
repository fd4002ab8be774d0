"""Refusing rules that no network can keep, and starts that no search can hold."""

from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ndp_jax.city.city import City
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.rules import BUDGET_SLACK, Rules
from ndp_jax.city.network.violations import split_kept, street_violations
from ndp_jax.errors import InputError
from ndp_jax.phrases import counted, some


def check_streets(city: City, flag: str, routes: RouteList) -> None:
    for number, route in enumerate(routes, 1):
        for violation in street_violations(city, number, route):
            raise InputError(f"{flag}: {violation.words}")
        if len(route) < 2:
            raise InputError(f"{flag}: route {number} has only one stop")


def check_routes(city: City, source: str, routes: RouteList) -> None:
    """A leap can be scored as a drive, unless no street leads there at all."""
    for a, b in (leg for route in routes for leg in pairwise(route)):
        if city.link_times[a, b] == np.inf and city.drive_times[a, b] == np.inf:
            raise InputError(f"{source}: no streets lead from stop {city.ids[a]} to {city.ids[b]}")


def least_route_time(city: City, rules: Rules) -> float:
    """A lower bound: the routes must span the city, and each has at least MIN - 1 links."""
    # SciPy reads a time of 0 as no link, so every link gets a minute more for the search.
    lifted = city.graph.copy()
    lifted.data += 1
    tree = minimum_spanning_tree(lifted).sum() - (len(city.ids) - 1)
    cheapest = np.sort(city.link_times[np.triu(np.isfinite(city.link_times))])
    kept = sum(city.link_times[leg] for line in rules.kept for leg in pairwise(line))
    free = rules.routes - len(rules.kept)
    return float(max(tree, kept + free * cheapest[: rules.min_stops - 1].sum()))


def check_possible(city: City, rules: Rules, *, covering: bool = True) -> None:
    """`covering` says that every stop must be on a route."""
    n, free = len(city.ids), rules.routes - len(rules.kept)
    routes, served = counted(free, "route"), {stop for line in rules.kept for stop in line}
    if free < 1:
        raise InputError(
            f"--keep leaves none of the {rules.routes} routes to design. Raise --routes."
        )
    if rules.min_stops > n:
        raise InputError(f"--min-stops is {rules.min_stops}, but {city.name} has only {n} stops")
    if not covering:
        return
    if (reach := free * (rules.max_stops - 1) + max(len(served), 1)) < n:
        raise InputError(
            f"too few routes: {routes} of at most {rules.max_stops} stops can connect {reach} "
            f"stops, and {city.name} has {n}. Raise --routes or --max-stops."
        )
    dead_ends = [stop for stop in city.dead_ends if stop not in served]
    if len(dead_ends) > 2 * free:
        raise InputError(
            f"too few routes: {city.name} has {len(dead_ends)} dead ends, and {routes} can serve "
            f"{2 * free}. Raise --routes."
        )
    if closed := [city.ids[stop] for stop in dead_ends if not city.terminals[stop]]:
        raise InputError(f"no route can serve a dead end that is no terminal: stop {some(closed)}")
    budget = rules.max_route_time
    if budget and budget * (1 + BUDGET_SLACK) < (least := least_route_time(city, rules)):
        raise InputError(
            f"--max-route-time {budget:g} is impossible: any network that keeps the rules in "
            f"{city.name} takes at least {least:g} minutes. --alpha 0 finds the cheapest one."
        )


def free_part(city: City, rules: Rules, start: RouteList) -> RouteList:
    """The routes of a start that are not kept lines.

    They may be unconnected or over budget, but they must be routes that a search can hold.
    """
    check_streets(city, "--start", start)
    free, _ = split_kept(rules, start)
    if (count := len(free) + len(rules.kept)) != rules.routes:
        raise InputError(
            f"--start has {counted(count, 'route')}, and the rules ask for {rules.routes}. "
            f"Pass --routes {count}."
        )
    for position in free:
        if (stops := len(start[position])) > rules.max_stops:
            raise InputError(
                f"--start: route {position + 1} has {stops} stops, above the {rules.max_stops} "
                "of --max-stops"
            )
    return [start[position] for position in free]
