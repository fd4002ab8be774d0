"""Each kernel for large cities or for accelerators, against the plain one."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from ndp_jax.city.city import Footpaths
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.route_design.objectives.fleet_padding import build_fleet_problem
from ndp_jax.routing.padding import pad_routes, unpad_routes
from ndp_jax.routing.shortest import riding
from ndp_jax.routing.shortest.trips import add_route, quickest_trips
from tests.making import random_city, random_routes

pytestmark = pytest.mark.thorough


def networks(city, count=8):
    return [pad_routes(random_routes(seed, city, 9, 8), 8) for seed in range(count)]


@pytest.mark.parametrize("wide", [False, True])
def test_riding_finds_the_trips_of_floyd_warshall(wide, monkeypatch):
    monkeypatch.setattr(riding, "DESTINATIONS_AT_ONCE", 12)
    city = random_city(2, n=20, extra_links=0.1)
    problem = build_problem(city, Rules(10, 2, 8, kept=((0, 1),)), 1, precision="rounded")
    ride, close = jax.jit(riding.trips_by_riding), jax.jit(quickest_trips)
    for routes in networks(city):
        found = ride(problem.replace(wide=wide), routes)
        np.testing.assert_array_equal(found, close(problem, routes))


@pytest.mark.parametrize("width", [16, 17, 35])
def test_adding_a_route_finds_the_trips_of_floyd_warshall(width):
    city = random_city(3, n=40, extra_links=0.6)
    problem = build_problem(city, Rules(9, 2, width), 1, precision="rounded")
    routes = pad_routes(sorted(random_routes(0, city, 40, width), key=len)[-3:], width)
    assert (routes[-1] >= 0).sum() >= width - 2
    close = jax.jit(quickest_trips)
    added = jax.jit(add_route)(problem, close(problem, routes[:-1]), routes[-1])
    np.testing.assert_array_equal(added, close(problem, routes))


@jax.jit
def figures(problem, routes, variants):
    energy = energy_of(problem)
    now = energy.terms(plan := energy.plan(routes), trips := energy.trips(plan))
    without = energy.trips(plan.replace(routes=plan.routes.at[0].set(-1)))
    estimate = energy.estimate(None, now, trips, plan, without, 0)
    variants = variants.at[0].set(routes[0])
    score = problem.score(routes)
    return score.cost, now.trip_time, estimate.faults(variants), estimate.rises(variants)


@pytest.mark.parametrize("fleet", [None, 30])
def test_wide_scores_and_estimates_are_the_plain_ones(fleet):
    city = random_city(3, n=12, decimals=2)
    if fleet:
        city = replace(city, walks=Footpaths(np.array([[0, 5], [5, 9]]), np.array([6.0, 3.0])))
        problem = build_fleet_problem(city, Rules(9, 2, 8, fleet_rules=FleetRules(fleet=fleet)))
    else:
        problem = build_problem(city, Rules(9, 2, 8), 0.7, precision="rounded")
    some = networks(city)
    for routes, variants in zip(some, some[::-1], strict=True):
        plain, wide = (figures(problem.replace(wide=w), routes, variants) for w in (False, True))
        assert np.ptp(plain[-1]) > 0
        for ours, theirs in zip(wide, plain, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("listed_up_to", [0, 400])
def test_scipys_streets_have_the_paths_of_the_table(listed_up_to, monkeypatch):
    monkeypatch.setattr("ndp_jax.route_design.objectives.cost_padding.LISTED_UP_TO", listed_up_to)
    city, rules = random_city(4, n=20, decimals=6, extra_links=0.05), Rules(3, 2, 4)
    by_scipy, full = (build_problem(city, rules, 1, path_table=x).streets for x in (False, True))
    assert (by_scipy.paths is None) == (listed_up_to == 0)
    assert (full.path_stops[:20, :20] == 0).any(), "some paths are too long"
    np.testing.assert_array_equal(by_scipy.path_stops, full.path_stops)
    np.testing.assert_allclose(by_scipy.drive_times, full.drive_times, rtol=1e-6)
    firsts, lasts = np.nonzero(np.asarray(full.path_stops))
    paths = (jax.device_put(one).listed(firsts, lasts, 4) for one in (by_scipy, full))
    assert unpad_routes(next(paths)) == unpad_routes(next(paths))
