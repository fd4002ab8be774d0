"""The figures that every command reports, in double precision whatever a search used."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ndp_jax.model.city import City
from ndp_jax.model.evaluation import Evaluation, Metrics
from ndp_jax.model.options import ServiceOptions
from ndp_jax.model.rules import BUDGET_SLACK, Lines, Rules
from ndp_jax.model.service import Service, plan_routes
from ndp_jax.model.violations import find_violations
from ndp_jax.problem.build import build_problem, pad_routes, round_size
from ndp_jax.problem.closure import BLOCK
from ndp_jax.problem.cost.assignment import assign
from ndp_jax.problem.cost.journeys import tolerance
from ndp_jax.problem.cost.measure import measure
from ndp_jax.problem.cost.terms import weigh
from ndp_jax.runtime.devices import map_exactly

DESTINATIONS_AT_ONCE = 64


def _padded(city: City, routes: Lines, multiple: int) -> tuple[Any, Any]:
    """The routes, and the minutes to each slot. Where a route leaps, by the quickest way."""
    # Round sizes let the sets of a file, and the points of a front, share one compilation.
    spare_routes, longest = -len(routes) % multiple, max(map(len, routes))
    padded = pad_routes([*routes, *[()] * spare_routes], longest + -longest % multiple)
    ends = np.roll(padded, 1, 1), padded
    legs = np.where(np.isinf(city.link_times[ends]), city.drive_times[ends], city.link_times[ends])
    return padded, np.where((padded >= 0) & (np.arange(padded.shape[1]) > 0), legs, 0)


def _measure(city: City, rules: Rules, routes: Lines) -> tuple[Any, Any, Any, list[Any]]:
    """The trip time, route time and share of pairs apart, and the percents d0 to dun."""
    (padded, legs), n = _padded(city, routes, 128), len(city.ids)
    size, penalty = round_size(n, BLOCK), np.float64(rules.transfer_penalty)
    width = min(size, DESTINATIONS_AT_ONCE)
    demand = np.pad(city.demand, ((0, size - n), (0, -n % width))).astype(float, copy=False)
    tiles = [(demand[:, at : at + width], np.arange(at, at + width)) for at in range(0, n, width)]
    shared = padded, np.pad(legs, ((0, 0), (0, 1))), penalty, tolerance(penalty + city.diameter)
    minutes, joined, *trips, unserved = np.sum(map_exactly(measure, shared, tiles), 0)
    shares = [100 * part / demand.sum() for part in (*trips[:3], trips[3] + unserved)]
    return minutes / (sum(trips) or 1), legs.sum(), 1 - joined / (n * (n - 1)), shares


def operate(city: City, rules: Rules, named: list[list[str]], options: ServiceOptions) -> Service:
    """Put the demand on a network, and plan its buses."""
    routes, n = [[city.index[stop] for stop in route] for route in named], len(city.ids)
    padded, legs = _padded(city, routes, 16)
    # These sizes would be part of the program, which needs none of them.
    problem = build_problem(city, Rules(1, 2, 2, rules.transfer_penalty), 1, precision="double")
    driven = (padded >= 0) & (np.arange(padded.shape[1]) > 0)
    np.asarray(problem.city.link_times)[np.roll(padded, 1, 1)[driven], padded[driven]] = legs[
        driven
    ]
    loads = map_exactly(assign, (problem, padded), [()], small_steps=False)[0]
    boardings, at_stops = loads.boardings.sum(0)[: len(routes)], np.zeros(n)
    for route, counts in zip(routes, boardings, strict=True):
        np.add.at(at_stops, route, counts[: len(route)])
    planned = plan_routes(routes, legs[:, 1:], boardings.sum(1), loads.on_board, options)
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
    trip_time, route_time, apart, shares = _measure(city, rules, routes)
    problem = build_problem(city, replace(rules, kept=()), alpha, precision="double")
    terms = trip_time, route_time, apart + faults / rules.routes / rules.max_stops
    score = weigh(problem, *terms, np)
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
