from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ndp_jax.city.network.rules import Rules
from ndp_jax.formats.policies import SHIPPED
from ndp_jax.pure import load_policy, score
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.route_design.policy import heads, mdp
from ndp_jax.route_design.policy.backbone import to_graph
from ndp_jax.route_design.policy.nets import BACKBONE, untrained_policy
from ndp_jax.route_design.policy.rollout import plan_network, plan_route
from ndp_jax.routing.padding import pad_routes, unpad_routes
from tests import reference
from tests.making import random_city, random_routes

pytestmark = pytest.mark.thorough

KEY = jax.random.PRNGKey(0)


@pytest.fixture(scope="module")
def policy():
    return jax.device_put(load_policy())


def shortest_paths(city):
    """By brute force. The times have so many decimals that no two paths tie."""
    n, quickest = len(city.ids), reference.drive_times(city)
    paths = [
        tuple(path)
        for path in reference.simple_paths(city, 2, n)
        if sum(city.link_times[leg] for leg in pairwise(path)) < quickest[path[0], path[-1]] + 1e-9
    ]
    return {*paths, *(path[::-1] for path in paths), *((stop,) for stop in range(n))}


def undirected(route):
    return min(tuple(route), tuple(route)[::-1])


@jax.jit
def successors(problem, route):
    options = mdp.extensions(problem, route)
    grown = jax.vmap(lambda a: mdp.extend(route, options, a))(jnp.arange(options.legal.size))
    return grown, options.legal.ravel(), mdp.legal_halts(problem, route, options)


@pytest.mark.parametrize("seed", range(4))
def test_masks_equal_a_brute_force_list(seed):
    city, least, most = random_city(seed, n=7, decimals=4), 3, 5
    problem = jax.device_put(build_problem(city, Rules(2, least, most), 0.5))
    paths = shortest_paths(city)
    actions = np.flatnonzero(mdp.legal_starts(problem))
    starts = unpad_routes(jax.vmap(mdp.start, (None, 0))(problem, actions))
    assert sorted(map(tuple, starts)) == sorted(p for p in paths if 2 <= len(p) <= most)
    for route in reference.simple_paths(city, 2, most):
        apart = [p for p in paths if not set(p) & set(route) and len(p) + len(route) <= most]
        expected = [[*route, *p] for p in apart if city.link_times[route[-1], p[0]] < np.inf]
        expected += [[*p, *route] for p in apart if city.link_times[p[-1], route[0]] < np.inf]
        grown, legal, halts = jax.device_get(successors(problem, pad_routes([route], most)[0]))
        assert sorted(map(undirected, unpad_routes(grown[legal]))) == sorted(
            map(undirected, expected)
        )
        assert halts.tolist() == [bool(expected), len(route) >= least or not expected]


@pytest.mark.parametrize("n", [12, 48])
def test_sparse_backbone_equals_dense_on_the_complete_graph(policy, n):
    rng, params = np.random.default_rng(0), policy.params["backbone"]
    stops, pairs = rng.normal(size=(n, 5)), rng.normal(size=(n, n, 14))
    dense = jax.jit(BACKBONE.apply)(params, stops, pairs, np.ones(n, bool))
    graph = to_graph(jnp.array(stops), jnp.array(pairs), jnp.tile(jnp.arange(n), (n, 1)))
    sparse = jax.jit(lambda graph: BACKBONE.apply(params, graph, method="sparse"))(graph)
    assert dense.std(0).mean() > 0.01
    np.testing.assert_allclose(sparse, dense, atol=1e-4)


def test_padding_does_not_change_the_policy(policy):
    city = random_city(2)
    routes = pad_routes([*random_routes(0, city, 2, 6), []], 6)

    @jax.jit
    def logits(problem):
        context = heads.read_network(policy, problem, routes)
        options = mdp.extensions(problem, routes[0])
        halt, extend = heads.step_logits(policy, problem, context, routes[0], options)
        start = heads.start_logits(policy, problem, context)
        return start[:10, :10], halt, jnp.where(options.legal, extend, 0)[..., :10]

    tight, loose = (logits(build_problem(city, Rules(3, 2, 6), 0.5, size=n)) for n in (10, 48))
    for a, b in zip(tight, loose, strict=True):
        np.testing.assert_allclose(a, b, atol=2e-3)


def test_an_extension_scores_each_pair_that_it_adds_by_its_ride(policy):
    city = random_city(5, n=9)
    problem = jax.device_put(build_problem(city, Rules(3, 2, 8), 1))
    routes = pad_routes([*random_routes(1, city, 2, 4), []], 8)
    route = routes[1]
    context = jax.jit(heads.read_network)(policy, problem, routes)
    scores = jax.jit(
        lambda: heads.extension_scores(
            problem, context, jnp.array(route), mdp.extensions(problem, route)
        )
    )()[0]
    grown, legal, _ = jax.device_get(successors(problem, route))
    weights, trips = np.array(context.pair_weights), np.array(context.trip_times)
    drive = reference.drive_times(city)
    old = (route >= 0).sum()
    assert legal.sum() > 3
    for new, found in zip(unpad_routes(grown[legal]), np.ravel(scores)[legal], strict=True):
        at = np.cumsum([0, *(city.link_times[leg] for leg in pairwise(new))])
        expected = 0
        for j in range(old, len(new)):
            for i in range(j):
                a, b, ride = new[i], new[j], (at[j] - at[i]) / drive.max()
                terms = 1, 4 * max(trips[a, b] - ride, 0), ride - drive[a, b] / drive.max()
                expected += weights[:, a, b] @ terms
        assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.search
def test_log_probability_has_the_gradient_of_finite_differences():
    problem = jax.device_put(build_problem(random_city(1), Rules(3, 4, 8), 0.5))
    # With this key no draw is so close that the small steps below change an action.
    policy, key = jax.jit(untrained_policy)(KEY), jax.random.PRNGKey(1)
    episode = jax.jit(
        jax.value_and_grad(
            lambda params: plan_network(policy.replace(params=params), key, problem)[::-1],
            has_aux=True,
        )
    )
    (_, routes), gradient = episode(policy.params)
    for part in policy.params:
        norm = np.sqrt(sum((np.asarray(g) ** 2).sum() for g in jax.tree.leaves(gradient[part])))
        sides = []
        for step in (-5e-4 / norm, 5e-4 / norm):
            moved = jax.tree.map(
                lambda w, g, step=step: np.asarray(w) + np.float32(step) * np.asarray(g),
                policy.params[part],
                gradient[part],
            )
            (log_prob, same), _ = episode(policy.params | {part: moved})
            np.testing.assert_array_equal(same, routes)
            sides.append(log_prob)
        assert sides[1] - sides[0] == pytest.approx(1e-3 * norm, rel=0.05), part


@pytest.mark.search
def test_shipped_policy_is_small_and_beats_untrained_weights(policy):
    assert sum(file.stat().st_size for file in SHIPPED.iterdir()) < 3e6
    city = random_city(4, n=14)
    problem = build_problem(city, Rules(5, 2, 8), 1)

    @jax.jit
    def sample(policy, problem):
        networks = jax.lax.map(
            lambda k: plan_network(policy, k, problem)[0], jax.random.split(KEY, 20)
        )
        return networks, jax.lax.map(lambda routes: score(problem, routes).cost, networks)

    untrained = policy.replace(params=jax.jit(untrained_policy)(KEY).params)
    for alpha in (0, 1):
        posed = problem.replace(alpha=np.float32(alpha))
        (networks, costs), (_, chance) = sample(policy, posed), sample(untrained, posed)
        assert np.median(costs) < 0.9 * np.median(chance)
        for routes, cost in zip(map(unpad_routes, networks), costs, strict=True):
            truth = reference.figures(city, routes, alpha=alpha, limits=(5, 2, 8))
            assert cost == pytest.approx(truth["cost"], rel=1e-5)


@pytest.mark.search
def test_a_large_city_plans_on_the_sparse_graph(policy):
    city = random_city(0, n=heads.SPARSE_ABOVE + 4, extra_links=0.01)
    problem = build_problem(city, Rules(2, 4, 8), 1)
    route, log_prob = jax.jit(plan_route)(policy, KEY, problem, pad_routes([[], []], 8))
    (route,) = unpad_routes([route])
    assert -np.inf < log_prob < 0
    assert 4 <= len(set(route)) == len(route) <= 8
    assert all(city.link_times[leg] < np.inf for leg in pairwise(route))
