"""The pieces for research, as the docs show them."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ndp_jax
from ndp_jax import pure
from ndp_jax.city.network.headways import both_ways
from ndp_jax.routing.padding import unpad_routes
from ndp_jax.runtime.searches import pick
from tests import reference
from tests.referee import Referee
from tests.tiny import LIMITS, ROOT, RULES, tiny

KEY = jax.random.PRNGKey(0)


@pytest.fixture(scope="module")
def shown():
    page, names = (ROOT / "docs/python.md").read_text().split("## Pieces for research")[1], {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    return names


@pytest.mark.search
def test_random_play_builds_sound_networks_and_is_paid_their_cost(shown):
    for i, (routes, reward) in enumerate(zip(shown["networks"], shown["rewards"], strict=True)):
        arrays, alpha = pick(shown["problems"].city, i), float(shown["problems"].alpha[i])
        tables = (np.asarray(x, float)[:10, :10] for x in (arrays.link_times, arrays.demand))
        city = ndp_jax.City("made", tuple("abcdefghij"), *tables, np.ones(10, bool), None)
        assert all(2 <= len(set(route)) == len(route) <= 6 for route in unpad_routes(routes))
        truth = reference.figures(city, unpad_routes(routes), alpha=alpha, limits=(3, 2, 6))
        assert -reward == pytest.approx(truth["cost"], rel=1e-4)


@pytest.mark.thorough
def test_a_masked_action_ends_the_episode_and_is_paid_once():
    env = pure.Environment(pure.make_problem(tiny(), **RULES))
    state, first = env.reset(KEY)
    assert first.first() and first.observation.action_mask.shape == (env.num_actions,)
    step = jax.jit(env.step)
    for action in (env.num_actions - 1, env.num_actions, -1):
        ended, last = step(state, action)
        assert last.last() and last.reward < -1 and last.discount == 0
        assert (ended.routes == -1).all() and not last.observation.action_mask.any()
        assert step(ended, 1)[1].reward == 0


@pytest.mark.search
def test_a_mutator_of_ones_own_improves_the_network(shown):
    city, best = shown["city"], shown["evolved"]
    truth = reference.figures(city, unpad_routes(best.routes), alpha=0.5, limits=(4, 2, 7))
    assert truth["feasible"]
    assert best.score.cost == pytest.approx(truth["cost"], rel=1e-5)
    assert best.score.cost < shown["start"].best.score.cost


@pytest.mark.search
def test_a_mutators_unsound_routes_never_win():
    def anything(key, problem, routes, slot):
        return jax.random.randint(key, routes[slot].shape, -2, 8)

    problem, search = pure.make_problem(tiny(), **RULES), pure.Evolution(mutator=anything)
    begun = jax.jit(search.init)(KEY, problem)
    state = jax.lax.fori_loop(0, 60, lambda _, state: search.step(state, problem), begun)
    paths = reference.simple_paths(tiny(), *LIMITS[1:])
    for route in unpad_routes(jnp.vstack([*state.population.routes, state.best.routes])):
        assert route in map(list, paths) or route[::-1] in map(list, paths)


@pytest.mark.search
def test_the_journey_and_its_slopes_are_aequilibraes(shown):
    city, routes = shown["city"], unpad_routes(shown["routes"])

    def minutes(frequencies):
        times = Referee(14, both_ways(city, routes, 1 / frequencies), None).times()
        return np.average(times, weights=city.demand)

    assert shown["minutes"] == pytest.approx(minutes(np.float64(shown["frequencies"])), rel=1e-5)
    # Equal headways make ties, at which the slope has two sides.
    at = 1 / np.array([5.3, 9.1, 11.7, 19.9])
    _, found = shown["journey"](shown["for_fleet"], shown["routes"], jnp.float32(at))
    slopes = [(minutes(at + step) - minutes(at - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(found, slopes, rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pure.generate_city(3), "8 to"),
        (lambda: pure.generate_problems(0), "it takes a city"),
        (lambda: pure.make_problem(tiny(), layover=5, **RULES), "needs a fleet"),
        (lambda: pure.journey_time(pure.make_problem(tiny(), **RULES), [[0, 1]], [1]), "fleet="),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises(ndp_jax.InputError, match=message):
        call()
