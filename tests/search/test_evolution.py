from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ndp_jax
from ndp_jax.city.network.rules import Rules
from ndp_jax.pure import load_policy
from ndp_jax.route_design.evolution.evolution import PATIENCE, Evolution, select
from ndp_jax.route_design.evolution.mutators import (
    greedy_start,
    move_an_end,
    path_demand,
    replace_by_path,
)
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.route_design.objectives.problem import Score
from ndp_jax.route_design.solutions import Solution, best_of
from ndp_jax.routing.padding import pad_routes, unpad_routes
from tests import reference
from tests.learning.test_policy import shortest_paths
from tests.making import random_city

KEYS = jax.random.split(jax.random.PRNGKey(0), 4000)


@pytest.fixture(scope="module")
def city():
    return random_city(1, n=8, decimals=4)


@pytest.fixture(scope="module")
def problem(city):
    return jax.device_put(build_problem(city, Rules(3, 2, 5), 0.5))


def test_selection_kills_and_breeds_by_quality():
    parents = np.asarray(jax.vmap(select, (0, None))(KEYS, jnp.array([1.0, 2.0, 3.0])))
    best, middle = 1 - np.exp([-1, -0.5])
    nobody = (1 - best) * (1 - middle)
    assert (parents == [0, 1, 2]).mean(0) == pytest.approx(
        [best + nobody, middle + nobody, nobody], abs=0.025
    )
    both_live = parents[(parents[:, :2] == [0, 1]).all(1) & (parents[:, 2] != 2)]
    assert (both_live[:, 2] == 0).mean() == pytest.approx(2 / 3, abs=0.04)
    assert select(KEYS[0], jnp.ones(4)).tolist() == [0, 1, 2, 3]


def test_the_start_takes_the_path_with_most_unserved_demand(city, problem):
    left = city.demand.copy()
    for route in unpad_routes(jax.jit(greedy_start)(problem)):
        most = max(left[np.ix_(p, p)].sum() for p in shortest_paths(city) if len(p) <= 5)
        assert left[np.ix_(route, route)].sum() == most
        left[np.ix_(route, route)] = 0


def test_type_1_draws_paths_from_an_end_by_their_demand(city, problem):
    route = reference.simple_paths(city, 3, 3)[0]
    mutate = jax.jit(jax.vmap(replace_by_path, (0, None, None, None)))
    drawn = unpad_routes(mutate(KEYS, problem, pad_routes([route], 5)[0], path_demand(problem)))
    for end in (route[0], route[-1]):
        paths = [p for p in shortest_paths(city) if p[0] == end and 2 <= len(p) <= 5]
        weights = np.array([city.demand[np.ix_(p, p)].sum() for p in paths])
        shares = [drawn.count(list(p)) / len(drawn) for p in paths]
        assert shares == pytest.approx(weights / weights.sum() / 2, abs=0.02)


def test_type_2_shortens_a_fifth_of_the_time_and_keeps_routes_sound(city, problem):
    mutate = jax.jit(jax.vmap(move_an_end, (0, None, None)))
    for size in (2, 3, 5):
        route = reference.simple_paths(city, size, size)[0]
        drawn = unpad_routes(mutate(KEYS, problem, pad_routes([route], 5)[0]))
        for new in set(map(tuple, drawn)):
            assert 2 <= len(set(new)) == len(new) <= 5
            assert len(set(new) ^ set(route)) <= 1
            assert all(city.link_times[leg] < np.inf for leg in pairwise(new))
        shorter = np.mean([len(new) < size for new in drawn])
        assert shorter == pytest.approx(0.2 * (size > 2), abs=0.02)


def test_a_feasible_network_beats_a_cheaper_one_that_is_not():
    costs = jnp.array([0.1, 0.9, 0.8])
    for violations, winner in (([1.0, 0, 0], 2), ([1.0, 1, 1], 0)):
        stack = Solution(jnp.arange(3), Score(costs, costs, costs, jnp.array(violations)))
        assert best_of(stack).routes == winner


@pytest.mark.search
def test_only_a_search_with_no_feasible_network_starts_again(city, problem):
    search = Evolution()

    @jax.jit
    def run(problem):
        def step(state, _):
            state = search.step(state, problem)
            return state, ((state.population.routes == state.first.routes).all(), state.best.score)

        return jax.lax.scan(step, search.init(KEYS[0], problem), length=100)[1]

    at_start, best = run(problem)
    assert best.feasible[-1]
    assert not at_start[5:].any()

    at_start, best = run(problem.replace(rules=problem.rules.replace(max_route_time=1.0)))
    restarts = np.flatnonzero(at_start)
    assert len(restarts) > 1
    assert np.diff(restarts).min() >= PATIENCE * 3
    assert (np.diff(best.cost) <= 0).all()


@pytest.mark.search
def test_a_tuned_population_that_has_settled_is_shaken_and_the_best_is_kept(city):
    problem = jax.device_put(build_problem(city, Rules(3, 2, 5), 0.5, precision="rounded"))
    search = Evolution(load_policy("tuned"), population=2)

    def step(state, _):
        state = search.step(state, problem)
        return state, (state.population.score.cost.min(), state.best.score)

    start = search.init(KEYS[0], problem)
    now, best = jax.jit(lambda state: jax.lax.scan(step, state, length=30)[1])(start)
    assert (np.diff(now) > 0).sum() > 3
    assert best.feasible.all()
    assert (np.diff(best.cost) <= 0).all()


@pytest.mark.usefixtures("data_dir")
@pytest.mark.search
def test_a_population_that_settles_with_a_stop_unserved_still_ends_feasible():
    options = {"method": "ea", "alpha": 0, "routes": 11}
    assert not ndp_jax.solve("mumford1", iterations=150, **options).feasible
    assert ndp_jax.solve("mumford1", iterations=400, **options).feasible
