import json
from dataclasses import asdict, replace
from itertools import pairwise

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ndp_jax
from ndp_jax.city.network.rules import Rules
from ndp_jax.pure import score
from ndp_jax.route_design.objectives.cost_padding import build_problem, choose_kernel, pad_city
from ndp_jax.routing.padding import pad_routes
from ndp_jax.routing.shortest.trips import add_route, quickest_trips
from ndp_jax.routing.streets import find_streets, sum_over_pairs
from tests import reference
from tests.making import indexed, named, random_city, random_routes

seeds = st.integers(0, 10**6)
score = jax.jit(score)
find_streets = jax.jit(find_streets, static_argnames=("hops", "degree"))


@pytest.mark.thorough
def test_published_route_sets_score_to_four_decimals(published):
    sets = [json.loads(line) for line in (published / "scored_route_sets.jsonl").open()]
    assert len(sets) == 40
    cities = {name: ndp_jax.load_city(name) for name in {one["city"] for one in sets}}
    for one in sets:
        city = cities[one["city"]]
        metrics = ndp_jax.evaluate(city, one["routes"]).metrics
        assert metrics.mean_trip_time == pytest.approx(one["mean_trip_time"], abs=1e-6)
        assert metrics.route_time == one["route_time"]
        problem = build_problem(city, Rules(**city.rules), 1)
        fast = score(problem, pad_routes(indexed(city, one["routes"]), problem.rules.width))
        assert problem.dtype == "int16"
        assert fast.mean_trip_time == pytest.approx(one["mean_trip_time"], abs=2e-5)


@given(seeds, st.sampled_from([0, 1, 5]), st.sampled_from([0, 0.3, 5]), st.booleans())
def test_reported_figures_equal_dijkstra(seed, decimals, penalty, zero_links):
    city = random_city(seed, decimals=decimals, zero_links=zero_links)
    routes = random_routes(seed, city, 5, 8)
    rules = {"routes": 5, "min_stops": 3, "max_stops": 8, "transfer_penalty": penalty}
    found = ndp_jax.evaluate(city, named(city, routes), alpha=0.3, **rules)
    truth = reference.figures(city, routes, alpha=0.3, penalty=penalty, limits=(5, 3, 8))
    assert found.feasible == truth.pop("feasible")
    assert asdict(found.metrics) == pytest.approx(truth, abs=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize(("decimals", "dtype"), [(0, "int16"), (5, "float32")])
@given(seed=seeds)
def test_search_kernel_equals_dijkstra_whatever_the_padding(decimals, dtype, seed):
    city = random_city(seed, decimals=decimals)
    city.terminals[seed % 10] = False
    routes = random_routes(seed, city, 5, 8)
    truth = reference.figures(city, routes, alpha=0.3, limits=(5, 3, 8))
    dtype_found, tick = choose_kernel(city, 5, rounded=False)
    assert dtype_found == dtype
    for size, width in ((10, 8), (48, 11)):
        arrays = pad_city(city, size=size)
        problem = _template(size, dtype).replace(
            city=arrays, streets=find_streets(arrays, hops=8, degree=9), tick=np.float32(tick)
        )
        found = score(problem, pad_routes(routes, width))
        assert found.feasible == truth["feasible"]
        for name in ("cost", "mean_trip_time", "route_time"):
            assert getattr(found, name) == pytest.approx(truth[name], rel=1e-5)


def _template(size, dtype, made={}):  # noqa: B006
    if size not in made:
        made[size] = build_problem(random_city(0), Rules(5, 3, 8), 0.3, size=size)
    return made[size].replace(dtype=dtype)


def test_a_route_that_repeats_a_stop_is_scored_exactly():
    city = random_city(3, n=6, extra_links=1)
    routes = [[0, 1, 2, 3, 1, 4, 0, 5], [2, 5]]
    found = ndp_jax.evaluate(city, named(city, routes), transfer_penalty=30, max_stops=8)
    truth = reference.figures(city, routes, penalty=30, limits=(2, 2, 8))
    assert not truth.pop("feasible")
    assert asdict(found.metrics) == pytest.approx(truth)


def test_int16_is_not_used_where_a_trip_could_overflow():
    line = random_city(0, n=12, extra_links=0)
    slow = replace(line, link_times=line.link_times * 1000 + 1)
    assert choose_kernel(slow, 5, rounded=False)[0] == "float32"
    in_seconds = replace(line, link_times=line.link_times * 60)
    assert choose_kernel(in_seconds, 300, rounded=False) == ("int16", 60)


@given(seeds, st.sampled_from([0, 4]), st.booleans())
def test_paths_are_shortest_and_sum_over_their_pairs(seed, decimals, zero_links):
    city = random_city(seed, decimals=decimals, zero_links=zero_links)
    streets = find_streets(pad_city(city), hops=10, degree=9)
    values = np.random.default_rng(seed).random((16, 16), np.float32)
    sums = np.asarray(jax.jit(sum_over_pairs)(streets, values))
    paths, truth = np.asarray(streets.paths), reference.drive_times(city)
    np.testing.assert_allclose(streets.drive_times[:10, :10], truth, rtol=1e-6)
    for i, j in np.ndindex(10, 10):
        path = paths[i, j][paths[i, j] >= 0]
        assert (path[0], path[-1], len(set(path))) == (i, j, len(path))
        time = sum(city.link_times[leg] for leg in pairwise(path))
        assert time == pytest.approx(truth[i, j], abs=1e-3)
        assert sums[i, j] == pytest.approx(np.triu(values[np.ix_(path, path)]).sum(), rel=1e-5)


def test_adding_a_route_through_its_own_stops_is_exact():
    city = random_city(1, n=14)
    problem = build_problem(city, Rules(4, 2, 8), 1)

    @jax.jit
    def both(routes):
        without = quickest_trips(problem, routes.at[0].set(-1))
        return add_route(problem, without, routes[0]), quickest_trips(problem, routes)

    problem = jax.device_put(problem)
    for seed in range(30):
        np.testing.assert_array_equal(*both(pad_routes(random_routes(seed, city, 4, 8), 8)))


def test_each_broken_rule_is_put_in_words():
    times = np.full((7, 7), np.inf)
    for a in range(6):
        times[a, a + 1] = times[a + 1, a] = 2
    city = ndp_jax.City("line", tuple("ABCDEFG"), times, 1 - np.eye(7), np.arange(7) != 5)
    routes = [list("ABCBA"), list("AC"), list("DEF")]
    rules = {"routes": 4, "min_stops": 3, "max_stops": 4, "max_route_time": 10}
    assert ndp_jax.evaluate(city, routes, **rules).violations == [
        "no route serves 1 stop: G",
        "the routes form 2 pieces: no trip leads from stop A to D",
        "the network has 3 routes instead of 4",
        "route 1 has 5 stops, above the maximum of 4",
        "route 1 repeats stop A",
        "route 1 repeats stop B",
        "route 2 has 2 stops, below the minimum of 3",
        "route 2 goes from stop A to C, which no street joins",
        "route 3 ends at stop F, which is no terminal",
        "the route time of 16 is above the budget of 10",
    ]
