"""The annealer's moves of buses, one draw at a time."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.route_design.anneal import moves
from ndp_jax.route_design.objectives.fleet_padding import build_fleet_problem
from ndp_jax.route_design.objectives.problem import Plan
from ndp_jax.routing.padding import pad_routes
from ndp_jax.routing.routes import leg_times
from tests.making import random_city

ROUTES = [[0, 1, 2, 3], [2, 1, 4], [], [5, 6, 7], [8, 9]]
PLAN = Plan(jnp.array(pad_routes(ROUTES, 6)), buses=jnp.array([2, 7, 4, 0, 1, 3]))
"""The first two buses are a kept line's."""
DRAWS = np.random.default_rng(0).random((600, 5, moves.SWAP_TRIES), np.float32)


@pytest.fixture(scope="module")
def problem():
    rules = Rules(6, 2, 6, kept=((0, 1),), fleet_rules=FleetRules(fleet=17))
    return build_fleet_problem(random_city(0, extra_links=1), rules, path_table=False)


def check_sound(plans):
    assert (plans.buses.sum(1) == 17).all() and plans.buses.min() >= 0
    np.testing.assert_array_equal(plans.buses[:, 1:] > 0, (plans.routes >= 0).any(2))
    return plans.routes, plans.buses - np.asarray(PLAN.buses)


def drawn(move, problem, plan=PLAN):
    return jax.device_get(jax.jit(jax.vmap(move, (0, None, None)))(DRAWS, problem, plan))


def test_buses_move_between_any_two_running_lines_and_mostly_one_at_a_time(problem):
    _, changes = check_sound(drawn(moves.move_buses, problem))
    assert ((changes != 0).sum(1) == 2).all()
    pairs = set(zip(changes.argmin(1), changes.argmax(1), strict=True))
    assert pairs == {(a, b) for a in (0, 1, 2, 4, 5) for b in (0, 1, 2, 4, 5) if a != b}
    assert 0.8 < (changes.max(1) == 1).mean() < 1


def test_a_closed_route_is_usually_small_and_its_buses_go_to_one_that_overlaps_it(problem):
    plans = drawn(moves.close_route, problem)
    _, changes = check_sound(plans)
    givers, takers = changes.argmin(1), changes.argmax(1)
    assert (plans.buses[np.arange(len(givers)), givers] == 0).all() and not changes[:, 0].any()
    assert np.bincount(givers).argmax() == 4
    assert set(takers[givers == 2]) == {1}


def test_swapped_tails_share_the_two_routes_buses_by_length(problem):
    plans = drawn(moves.swap_tails, problem)
    routes, changes = check_sound(plans)
    swapped = (routes != np.asarray(PLAN.routes)).any((1, 2))
    assert swapped.any() and not changes[~swapped].any() and not changes[:, [0, 3, 4, 5]].any()
    minutes = np.asarray(leg_times(problem.city, routes[swapped, :2]).sum(2))
    assert np.abs(plans.buses[swapped, 1] - 11 * minutes[:, 0] / minutes.sum(1)).max() < 1


def test_a_lone_route_keeps_its_buses(problem):
    lone = Plan(PLAN.routes.at[1:].set(-1), buses=jnp.array([0, 17, 0, 0, 0, 0]))
    assert (drawn(moves.any_move, problem, lone).buses == lone.buses).all()


def test_before_a_redesign_a_route_may_take_or_give_a_bus_or_open_a_copy():
    before = jax.vmap(moves.before_redesign, (0, None, None))
    plans, slots = jax.device_get(jax.jit(before)(DRAWS[:, 0], PLAN, 0))
    routes, changes = check_sound(plans)
    opened = slots == 2
    assert (routes[opened, 2] == routes[opened, 0]).all()
    assert set(changes[opened, 3]) == set(-changes[opened, 1]) == {1, 2, 3}
    assert set(changes[~opened, 1]) == {-1, 0, 1} and (routes[~opened] == PLAN.routes).all()
