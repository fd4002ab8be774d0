"""The annealer's parts. `test_solve.py` runs it whole."""

from collections import Counter
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ndp_jax.city.network.rules import Rules
from ndp_jax.route_design.anneal import moves
from ndp_jax.route_design.anneal.energies.cost_estimate import OtherRoutes, minutes_saved
from ndp_jax.route_design.anneal.moves import swap_tails
from ndp_jax.route_design.anneal.splicing import DRAWS, make_variants, slots_by_stop
from ndp_jax.route_design.anneal.variants import VARIANTS
from ndp_jax.route_design.objectives.cost import pair_shares
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.route_design.objectives.problem import Plan
from ndp_jax.routing.padding import pad_routes, unpad_routes
from ndp_jax.routing.shortest.trips import quickest_trips
from tests import reference
from tests.making import random_city, random_routes

CITY = random_city(0, n=12, extra_links=0.35)


@pytest.fixture(scope="module")
def problem():
    return jax.device_put(build_problem(CITY, Rules(6, 2, 7), 1))


def links(routes):
    return Counter(frozenset(leg) for route in routes for leg in pairwise(route))


def test_every_kind_of_variant_makes_new_routes_on_the_streets(problem):
    routes = random_routes(3, CITY, 6, 7)
    routes[0] = reference.simple_paths(CITY, 6, 6)[500]
    padded = jnp.array(pad_routes(routes, 7))
    draws = np.random.default_rng(0).random((DRAWS, 500), np.float32)
    make, makers = jax.jit(make_variants, static_argnums=5), tuple(v.make for v in VARIANTS)
    for number, kind in enumerate(maker.__name__ for maker in makers):
        slots, kinds = slots_by_stop(padded, 16), jnp.full(500, number)
        made = np.asarray(
            make(problem, padded, slots, jnp.int32(0), padded[0], makers, kinds, draws)
        )
        assert (np.diff((made >= 0).astype(int)) <= 0).all(), "padding comes last"
        assert made.max() < 12
        on_streets = [
            route
            for route in unpad_routes(made)
            if all(CITY.link_times[leg] < np.inf for leg in pairwise(route))
        ]
        assert any(len(set(r)) == len(r) and links([r]) != links(routes[:1]) for r in on_streets), (
            kind
        )
        if kind in ("ends", "path", "follow", "copy"):
            assert len(on_streets) == len(made), kind


def test_swapping_tails_keeps_every_link_and_the_limits(problem):
    swap, changed = jax.jit(swap_tails), 0
    for seed in range(60):
        routes = random_routes(seed, CITY, 6, 7)
        plan = swap(
            jax.random.uniform(jax.random.PRNGKey(seed), moves.draws_for(problem)),
            problem,
            Plan(pad_routes(routes, 7)),
        )
        swapped = unpad_routes(plan.routes)
        assert links(swapped) == links(routes)
        assert all(2 <= len(set(route)) == len(route) <= 7 for route in swapped)
        changed += swapped != routes
    assert changed > 40


def test_the_estimate_counts_the_trips_that_begin_or_end_on_the_route(problem):
    others = [[a, b] for a, b in np.argwhere(np.triu(CITY.link_times < np.inf)).tolist()]
    without = jax.jit(quickest_trips)(problem, pad_routes(others, 7))
    variants = random_routes(1, CITY, 20, 7)
    against = OtherRoutes(pair_shares(problem.city.demand), without, without)
    found = minutes_saved(problem, against, pad_routes(variants, 7))
    trips = np.asarray(without)[:12, :12] * float(problem.tick)
    before = reference.figures(CITY, others)["mean_trip_time"]
    for route, estimate in zip(variants, found, strict=True):
        at = np.cumsum([0, *(CITY.link_times[leg] for leg in pairwise(route))])
        quicker = np.zeros((12, 12))
        by_route = 5 + (np.abs(at[:, None] - at)[..., None] + trips[route]).min(1)
        quicker[route] = np.maximum(trips[route] - by_route, 0)
        off_route = np.setdiff1d(np.arange(12), route)
        quicker[off_route] = quicker[:, off_route].T
        assert estimate == pytest.approx(
            ((CITY.demand + CITY.demand.T) / 2 * quicker).sum() / CITY.demand.sum(), abs=1e-5
        )
        assert (
            estimate <= before - reference.figures(CITY, [*others, route])["mean_trip_time"] + 1e-5
        )
    assert found.max() > 0.1
