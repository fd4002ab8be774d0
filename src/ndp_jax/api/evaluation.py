"""`evaluate`, and the figures that every command reports."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import jax
import numpy as np

from ndp_jax.api.checks import check_alpha
from ndp_jax.api.cities import CitySource, RouteSource, load_city, load_routes
from ndp_jax.api.rules import RuleOptions, describe_rules, settle_rules
from ndp_jax.io.route_files import read_route_sets
from ndp_jax.problem.build import Brief, build_problem, pad_routes
from ndp_jax.problem.city import City
from ndp_jax.problem.cost import BUDGET_SLACK, TRANSFER_PENALTY
from ndp_jax.problem.measure import measure
from ndp_jax.problem.violations import Lines, find_violations
from ndp_jax.results import Evaluation, Metrics
from ndp_jax.runtime.devices import prepare_jax

_measure = jax.jit(measure)


def appraise(city: City, brief: Brief, alpha: float, routes: Lines, title: str = "") -> Evaluation:
    """Score in double precision, on the CPU, whatever a search used."""
    prepare_jax()
    violations = find_violations(city, brief, routes)
    problem = build_problem(city, replace(brief, kept=()), alpha, precision="double")
    # Where a route leaps between stops, the bus is taken to drive the quickest way.
    link_times = np.array(problem.city.link_times)
    for a, b in (leg for route in routes for leg in pairwise(route)):
        if np.isinf(link_times[a, b]):
            link_times[a, b] = city.drive_times[a, b]
    problem = problem.replace(city=problem.city.replace(link_times=link_times))
    # Round sizes let the sets of a file share one compilation.
    spare_routes, longest = -len(routes) % 16, max(map(len, routes))
    padded = pad_routes([*routes, *[()] * spare_routes], longest + -longest % 16)
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        score, shares = jax.device_get(
            _measure(problem, padded, float(sum(v.faults for v in violations)))
        )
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
    )


def evaluate_file(
    city: City, path: Path, alpha: float, rules: RuleOptions, keep: Path | None = None
) -> list[Evaluation]:
    check_alpha(alpha)
    kept = load_routes(city, keep, "--keep")
    return [
        appraise(city, settle_rules(city, rules, one.routes, kept), alpha, one.routes, one.title)
        for one in read_route_sets(path, city)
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
    city = load_city(city)
    lines = load_routes(city, network, "evaluate")
    kept = load_routes(city, keep, "--keep")
    return appraise(city, settle_rules(city, rules, lines, kept), alpha, lines)
