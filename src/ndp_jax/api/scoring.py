"""The figures that every command reports, in double precision whatever a search used."""

from collections.abc import Callable
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any

import jax
import numpy as np
from jaxtyping import Array, Float

from ndp_jax.model.city import City
from ndp_jax.model.evaluation import Evaluation, Metrics
from ndp_jax.model.options import ServiceOptions
from ndp_jax.model.rules import BUDGET_SLACK, Lines, Rules
from ndp_jax.model.service import Service, plan_routes
from ndp_jax.model.violations import find_violations
from ndp_jax.problem.build import build_problem, pad_routes
from ndp_jax.problem.cost.assignment import Loads, assign
from ndp_jax.problem.cost.measure import measure
from ndp_jax.problem.cost.terms import weigh
from ndp_jax.problem.routes import leg_times
from ndp_jax.problem.types import Problem, Routes
from ndp_jax.runtime.devices import prepare_jax

_measure = jax.jit(measure)


def _exactly(function: Callable[..., Any], city: City, rules: Rules, routes: Lines) -> Any:
    """Call `function(problem, routes)` in double precision."""
    prepare_jax()
    # These sizes would be part of the program, which needs none of them.
    problem = build_problem(city, Rules(1, 2, 2, rules.transfer_penalty), 1, precision="double")
    # Where a route leaps between stops, the bus is taken to drive the quickest way.
    link_times = np.asarray(problem.city.link_times)
    a, b = np.reshape([leg for route in routes for leg in pairwise(route)], (-1, 2)).astype(int).T
    leaps = np.isinf(link_times[a, b])
    link_times[a[leaps], b[leaps]] = city.drive_times[a[leaps], b[leaps]]
    # Round sizes let the sets of a file, and the points of a front, share one compilation.
    spare_routes, longest = -len(routes) % 16, max(map(len, routes))
    padded = pad_routes([*routes, *[()] * spare_routes], longest + -longest % 16)
    with jax.enable_x64(True):
        return jax.device_get(function(problem, padded))


@jax.jit
def _assign(problem: Problem, routes: Routes) -> tuple[Loads, Float[Array, "routes stretches"]]:
    return assign(problem, routes), leg_times(problem.city, routes)[:, 1:]


def operate(city: City, rules: Rules, named: list[list[str]], options: ServiceOptions) -> Service:
    """Put the demand on a network, and plan its buses."""
    routes, n = [[city.index[stop] for stop in route] for route in named], len(city.ids)
    loads, legs = _exactly(_assign, city, rules, routes)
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


def appraise(city: City, rules: Rules, alpha: float, routes: Lines, title: str = "") -> Evaluation:
    violations = find_violations(city, rules, routes)
    faults = float(sum(violation.faults for violation in violations))
    trip_time, route_time, apart, shares = _exactly(_measure, city, rules, routes)
    problem = build_problem(city, replace(rules, kept=()), alpha, precision="double")
    with jax.enable_x64(True):
        broken = apart + faults / rules.routes / rules.max_stops
        score = jax.device_get(weigh(problem, trip_time, route_time, broken))
    metrics = Metrics(*map(float, (score.cost, score.mean_trip_time, score.route_time, *shares)))
    words = [violation.words for violation in violations]
    if (budget := rules.max_route_time) and metrics.route_time / budget > 1 + BUDGET_SLACK:
        words.append(f"the route time of {metrics.route_time:g} is above the budget of {budget:g}")
    return Evaluation(
        city=city.name,
        alpha=float(alpha),
        rules=rules.describe(city),
        routes=city.named(routes),
        violations=words,
        metrics=metrics,
        title=title,
        demand_estimated=city.demand_estimated,
    )


def scoring_seconds(city: City, rules: Rules) -> float:
    """About what it takes to score one network."""
    n = len(city.ids)
    return 0.002 + 4e-8 * rules.routes * min(rules.max_stops, n) * (n + -n % 16)
