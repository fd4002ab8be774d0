"""Settling the rules of a run, and refusing those that no network can keep."""

import logging
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ndp_jax.api.checks import check_number, check_whole
from ndp_jax.errors import InputError
from ndp_jax.phrases import counted, some
from ndp_jax.problem.build import Brief
from ndp_jax.problem.city import City
from ndp_jax.problem.cost import BUDGET_SLACK, TRANSFER_PENALTY
from ndp_jax.problem.violations import Lines, split_kept, street_violations

MOST_ROUTES = 2000


@dataclass(frozen=True, kw_only=True)
class RuleOptions:
    """The rules that a user may set. The command line takes its help from here."""

    routes: int | None = None
    """Routes in the network. Default: the city's own, or by its size."""
    min_stops: int | None = None
    """Least stops on a route."""
    max_stops: int | None = None
    """Most stops on a route."""
    max_route_time: float | None = None
    """The operating budget: most minutes to drive every route one way."""
    transfer_penalty: float = TRANSFER_PENALTY
    """Minutes added to a trip for each change of route."""

    def check(self) -> None:
        if self.routes is not None:
            check_whole("--routes", self.routes, 1, MOST_ROUTES)
        for flag, value in (("--min-stops", self.min_stops), ("--max-stops", self.max_stops)):
            if value is not None:
                check_whole(flag, value, 2, 10**5)
        if self.max_route_time is not None:
            check_number("--max-route-time", self.max_route_time, above_zero=True)
        check_number("--transfer-penalty", self.transfer_penalty)


def _dead_ends(city: City) -> list[int]:
    return [int(stop) for stop in np.flatnonzero(np.diff(city.graph.indptr) == 1)]


def _check_streets(city: City, flag: str, routes: Lines) -> None:
    for number, route in enumerate(routes, 1):
        for violation in street_violations(city, number, route):
            raise InputError(f"{flag}: {violation.words}")
        if len(route) < 2:
            raise InputError(f"{flag}: route {number} has only one stop")


def settle_rules(
    city: City,
    asked: RuleOptions,
    like: Lines | None = None,
    kept: Lines = (),
    *,
    tell: bool = False,
) -> Brief:
    """The user's rules, else the city's, else those that the routes `like` keep, else by size.

    With `tell`, the user hears of the rules that neither they nor the city set.
    """
    asked.check()
    _check_streets(city, "--keep", kept)
    names = "routes", "min_stops", "max_stops"
    rules = city.rules | {name: int(value) for name in names if (value := getattr(asked, name))}
    given, n = set(rules), len(city.ids)
    least = rules.setdefault("min_stops", 2)
    longest = max(map(len, like)) if like else min(n, max(8, round(2.2 * math.sqrt(n))))
    most = rules.setdefault("max_stops", max(least, longest))
    to_cover = min(n - 1, max(n / 6, 1.5 * (n - 1) / (most - 1), 0.75 * len(_dead_ends(city))))
    rules.setdefault("routes", len(like) if like else math.ceil(to_cover) + len(kept))
    if least > most:
        raise InputError(f"--min-stops ({least}) is above --max-stops ({most})")
    if tell and (chosen := [name for name in names if name not in given]):
        flags = " ".join(f"--{name.replace('_', '-')} {rules[name]}" for name in chosen)
        logging.getLogger(__name__).warning(
            "%s has no rules of its own; using %s.", city.name, flags
        )
    budget = None if asked.max_route_time is None else float(asked.max_route_time)
    penalty = float(asked.transfer_penalty)
    return Brief(rules["routes"], least, most, penalty, budget, tuple(map(tuple, kept)))


def describe_rules(city: City, brief: Brief) -> dict[str, Any]:
    rules = {name: getattr(brief, name) for name in RuleOptions.__dataclass_fields__}
    return rules | {"keep": [[city.ids[stop] for stop in line] for line in brief.kept]}


def least_route_time(city: City, brief: Brief) -> float:
    """A lower bound: the routes must span the city, and each has at least MIN - 1 links."""
    # SciPy reads a time of 0 as no link, so every link gets a minute more for the search.
    lifted = city.graph.copy()
    lifted.data += 1
    tree = minimum_spanning_tree(lifted).sum() - (len(city.ids) - 1)
    cheapest = np.sort(city.link_times[np.triu(np.isfinite(city.link_times))])
    kept = sum(city.link_times[leg] for line in brief.kept for leg in pairwise(line))
    free = brief.routes - len(brief.kept)
    return float(max(tree, kept + free * cheapest[: brief.min_stops - 1].sum()))


def check_possible(city: City, brief: Brief) -> None:
    n, free = len(city.ids), brief.routes - len(brief.kept)
    routes, served = counted(free, "route"), {stop for line in brief.kept for stop in line}
    if free < 1:
        raise InputError(
            f"--keep leaves none of the {brief.routes} routes to design. Raise --routes."
        )
    if brief.min_stops > n:
        raise InputError(f"--min-stops is {brief.min_stops}, but {city.name} has only {n} stops")
    if (reach := free * (brief.max_stops - 1) + max(len(served), 1)) < n:
        raise InputError(
            f"too few routes: {routes} of at most {brief.max_stops} stops can connect {reach} "
            f"stops, and {city.name} has {n}. Raise --routes or --max-stops."
        )
    dead_ends = [stop for stop in _dead_ends(city) if stop not in served]
    if len(dead_ends) > 2 * free:
        raise InputError(
            f"too few routes: {city.name} has {len(dead_ends)} dead ends, and {routes} can serve "
            f"{2 * free}. Raise --routes."
        )
    if closed := [city.ids[stop] for stop in dead_ends if not city.terminals[stop]]:
        raise InputError(f"no route can serve a dead end that is no terminal: stop {some(closed)}")
    budget = brief.max_route_time
    if budget and budget * (1 + BUDGET_SLACK) < (least := least_route_time(city, brief)):
        raise InputError(
            f"--max-route-time {budget:g} is impossible: any network that keeps the rules in "
            f"{city.name} takes at least {least:g} minutes. --alpha 0 finds the cheapest one."
        )


def free_part(city: City, brief: Brief, start: Lines) -> Lines:
    """The routes of a start that are not kept lines.

    They may be unconnected or over budget, but they must be routes that a search can hold.
    """
    _check_streets(city, "--start", start)
    free, _ = split_kept(brief, start)
    if (count := len(free) + len(brief.kept)) != brief.routes:
        raise InputError(
            f"--start has {counted(count, 'route')}, and the rules ask for {brief.routes}. "
            f"Pass --routes {count}."
        )
    for position in free:
        if (stops := len(start[position])) > brief.max_stops:
            raise InputError(
                f"--start: route {position + 1} has {stops} stops, above the {brief.max_stops} "
                "of --max-stops"
            )
    return [start[position] for position in free]
