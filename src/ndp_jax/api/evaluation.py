"""`evaluate`, and the figures that every command reports."""

from collections.abc import Callable
from dataclasses import fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import jax
import numpy as np
from jaxtyping import Array, Float

from ndp_jax.api.checks import check_alpha
from ndp_jax.api.cities import CitySource, RouteSource, find_city, load_routes
from ndp_jax.api.rules import RuleOptions, describe_rules, settle_rules
from ndp_jax.io.reading import DETECT, Reading
from ndp_jax.io.route_files import read_route_sets
from ndp_jax.problem.assignment import Loads, assign
from ndp_jax.problem.build import Brief, build_problem, pad_routes
from ndp_jax.problem.city import City
from ndp_jax.problem.cost import BUDGET_SLACK, TRANSFER_PENALTY
from ndp_jax.problem.measure import measure
from ndp_jax.problem.routes import leg_times
from ndp_jax.problem.types import Problem, Routes
from ndp_jax.problem.violations import Lines, find_violations
from ndp_jax.results.networks import Evaluation, Metrics
from ndp_jax.results.service import Service, ServiceOptions, plan_routes
from ndp_jax.runtime.devices import host_cpu, prepare_jax

_measure = jax.jit(measure)


def _exactly(
    function: Callable[..., Any], city: City, brief: Brief, alpha: float, routes: Lines, *more: Any
) -> Any:
    """Call `function(problem, routes, *more)` in double precision, on the CPU."""
    prepare_jax()
    problem = build_problem(city, replace(brief, kept=()), alpha, precision="double")
    # Where a route leaps between stops, the bus is taken to drive the quickest way.
    link_times = np.asarray(problem.city.link_times)
    a, b = np.reshape([leg for route in routes for leg in pairwise(route)], (-1, 2)).astype(int).T
    leaps = np.isinf(link_times[a, b])
    link_times[a[leaps], b[leaps]] = city.drive_times[a[leaps], b[leaps]]
    # Round sizes let the sets of a file, and the points of a front, share one compilation.
    spare_routes, longest = -len(routes) % 16, max(map(len, routes))
    padded = pad_routes([*routes, *[()] * spare_routes], longest + -longest % 16)
    with jax.enable_x64(True), jax.default_device(host_cpu()):
        return jax.device_get(function(problem, padded, *more))


@jax.jit
def _assign(problem: Problem, routes: Routes) -> tuple[Loads, Float[Array, "routes stretches"]]:
    return assign(problem, routes), leg_times(problem.city, routes)[:, 1:]


def operate(city: City, brief: Brief, named: list[list[str]], options: ServiceOptions) -> Service:
    """Put the demand on a network, and plan its buses."""
    routes, n = [[city.index[stop] for stop in route] for route in named], len(city.ids)
    loads, legs = _exactly(_assign, city, brief, 1, routes)
    boardings, at_stops = loads.boardings.sum(0)[: len(routes)], np.zeros(n)
    for route, counts in zip(routes, boardings, strict=True):
        np.add.at(at_stops, route, counts[: len(route)])
    planned = plan_routes(routes, legs, boardings.sum(1), loads.on_board, options)
    from_stops = zip(loads.minutes[:n].tolist(), loads.trips[:n].tolist(), strict=True)
    return Service(
        settings={f.name: float(getattr(options, f.name)) for f in fields(ServiceOptions)},
        fleet=sum(route.buses for route in planned),
        routes=planned,
        stop_boardings=at_stops.round(6).tolist(),
        stop_trip_times=[round(time / trips, 6) if trips else None for time, trips in from_stops],
    )


def appraise(city: City, brief: Brief, alpha: float, routes: Lines, title: str = "") -> Evaluation:
    """Score in double precision, whatever a search used."""
    violations = find_violations(city, brief, routes)
    faults = float(sum(violation.faults for violation in violations))
    score, shares = _exactly(_measure, city, brief, alpha, routes, faults)
    metrics = Metrics(*map(float, (score.cost, score.mean_trip_time, score.route_time, *shares)))
    words = [violation.words for violation in violations]
    if (budget := brief.max_route_time) and metrics.route_time / budget > 1 + BUDGET_SLACK:
        words.append(f"the route time of {metrics.route_time:g} is above the budget of {budget:g}")
    return Evaluation(
        city=city.name,
        alpha=float(alpha),
        rules=describe_rules(city, brief),
        routes=[[city.ids[stop] for stop in route] for route in routes],
        violations=words,
        metrics=metrics,
        title=title,
        demand_estimated=city.demand_estimated,
    )


def evaluate_file(
    city: City,
    path: Path,
    alpha: float,
    rules: RuleOptions,
    keep: Path | None = None,
    reading: Reading = DETECT,
) -> list[Evaluation]:
    check_alpha(alpha)
    kept = load_routes(city, keep, "--keep", reading)
    return [
        appraise(city, settle_rules(city, rules, one.routes, kept), alpha, one.routes, one.title)
        for one in read_route_sets(path, city, reading)
    ]


def evaluate(
    city: CitySource,
    network: RouteSource,
    *,
    alpha: float = 0.5,
    routes: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    max_route_time: float | None = None,
    transfer_penalty: float = TRANSFER_PENALTY,
    keep: RouteSource | None = None,
    numbered_from: Literal[0, 1] | None = None,
) -> Evaluation:
    """Score one network, given as lists of stop ids or as a file, and name the rules it breaks.

    The keywords are those of `solve`. A rule that neither they nor the city set is not checked.
    """
    check_alpha(alpha)
    rules = RuleOptions(
        routes=routes,
        min_stops=min_stops,
        max_stops=max_stops,
        max_route_time=max_route_time,
        transfer_penalty=transfer_penalty,
    )
    reading = Reading(numbered_from=numbered_from)
    city = find_city(city, reading)
    lines = load_routes(city, network, "evaluate", reading)
    kept = load_routes(city, keep, "--keep", reading)
    return appraise(city, settle_rules(city, rules, lines, kept), alpha, lines)
