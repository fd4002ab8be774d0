"""The journey-time model, against AequilibraE, automatic differentiation and published figures."""

from dataclasses import replace
from itertools import combinations

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ndp_jax
from ndp_jax.city.city import Footpaths
from ndp_jax.city.line import Line
from ndp_jax.city.network.network import Network
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.evaluation.networks.evaluator import Evaluator
from ndp_jax.evaluation.networks.journeys import JourneyRouter
from ndp_jax.route_design.objectives.fleet_padding import build_fleet_problem
from ndp_jax.route_design.objectives.problem import Plan
from ndp_jax.routing.padding import pad_routes
from ndp_jax.runtime.devices import choose_devices
from tests.making import random_city, random_routes
from tests.referee import Referee

N = 10


def random_walks(rng):
    pairs = np.stack(np.triu_indices(N, 1))
    return Footpaths(pairs[:, rng.choice(pairs.shape[1], 6, replace=False)], rng.uniform(1, 15, 6))


def random_network(seed, penalty=5.0, **weights):
    """Lines that are rings, repeat stops, hold and share stretches, and walks that may chain."""
    rng, lines = np.random.default_rng(seed), []
    for _ in range(rng.integers(2, 9)):
        stops = rng.integers(0, N, rng.integers(2, 7)).tolist()
        stops = [*lines[-1].stops[:3], *stops] if lines and rng.random() < 0.4 else stops
        stops += stops[:1] * (rng.random() < 0.3)
        holds = (rng.uniform(0, 9, len(stops)) * (rng.random(len(stops)) < 0.3)).tolist()
        access = rng.choice(["both", "on", "off"], len(stops), p=[0.8, 0.1, 0.1]).tolist()
        lines.append(
            Line(
                stops,
                rng.uniform(1, 9, len(stops) - 1).tolist(),
                rng.uniform(3, 60),
                "",
                holds,
                access,
            )
        )
    city = replace(random_city(seed, N), walks=random_walks(rng))
    return JourneyRouter(city, Rules(9, 2, 9, penalty, fleet_rules=FleetRules(**weights))), lines


@pytest.mark.thorough
@given(
    st.integers(0, 9999),
    st.sampled_from([0.5, 5]),
    st.sampled_from([1, 2.5]),
    st.sampled_from([1, 1.7]),
)
def test_times_and_loads_are_aequilibraes(seed, penalty, wait, walk):
    model, lines = random_network(seed, penalty, wait_weight=wait, walk_weight=walk)
    referee = Referee(N, lines, model.city.walks, penalty, wait, walk)
    (times, loads) = model.assign(lines)
    np.testing.assert_allclose(times, referee.times(), atol=1e-6)
    for line, ours, theirs in zip(
        lines, loads.on_board, referee.loads(model.city.demand), strict=False
    ):
        np.testing.assert_allclose(ours[: len(line.legs)], theirs, atol=1e-6)


@given(st.integers(0, 9999), st.sampled_from([0, 5]), st.sampled_from([1, 2.5]))
def test_the_parts_add_up_and_no_passenger_is_lost(seed, penalty, weight):
    model, lines = random_network(seed, penalty, wait_weight=weight, walk_weight=weight + 1)
    city, evaluator = model.city, Evaluator(model.city, model.rules)
    found = evaluator.evaluate(today := Network([line.stops for line in lines], lines=lines))
    m, service, times = found.metrics, found.service, evaluator.journeys(today).times
    parts = (weight + 1) * m.mean_walk_time + weight * m.mean_wait_time + m.mean_ride_time
    assert parts + penalty * m.mean_transfers == pytest.approx(m.mean_journey_time)
    on_foot = Referee(N, [], city.walks, walk_weight=weight + 1).times()
    riders = city.demand.sum(where=np.isfinite(times) & ~(on_foot <= times + 1e-9))
    transfers = m.mean_transfers * city.demand.sum() * (1 - m.unserved / 100)
    assert sum(route.boardings for route in service.routes) == pytest.approx(
        riders + transfers, abs=1e-4
    )
    assert sum(service.stop_boardings) == pytest.approx(riders + transfers, abs=1e-4)
    assert m.cautious_journey_time <= m.mean_journey_time + 1e-9


def cautious_by_brute_force(city, lines, penalty, wait_weight):
    """Value iteration, in which each stop tries every set of its calls."""
    walking = np.nan_to_num(Referee(N, [], city.walks).times(), nan=np.inf)
    by_bus = np.full((N, N), np.inf)
    for _ in range(60):
        later, offers = np.minimum(walking, by_bus + penalty), [[] for _ in range(N)]
        for line in lines:
            aboard = np.full(N, np.inf)
            for k in reversed(range(len(line.legs))):
                off = later[line.stops[k + 1]] if line.access[k + 1] != "on" else np.inf
                aboard = line.legs[k] + np.minimum(off, aboard + line.holds[k + 1])
                if line.access[k] != "off":
                    offers[line.stops[k]].append((1 / line.headway, aboard))
        boarded = np.full((N, N), np.inf)
        for stop, calls in enumerate(offers):
            for chosen in (c for size in range(len(calls)) for c in combinations(calls, size + 1)):
                often = sum(frequency for frequency, _ in chosen)
                ride = sum(frequency * minutes for frequency, minutes in chosen) / often
                boarded[stop] = np.minimum(boarded[stop], wait_weight * min(0.5 / often, 15) + ride)
        by_bus = (walking[..., None] + boarded).min(1)
    return np.where(np.isinf(times := np.minimum(walking, by_bus)), np.nan, times)


@pytest.mark.parametrize("seed", range(6))
def test_the_cautious_figure_caps_the_combined_wait(seed):
    router, lines = random_network(seed, wait_weight=1.0 + seed % 2)
    lines = [replace(line, headway=2 * line.headway) for line in lines]
    times, cautious, _ = router.journeys(lines)
    truth = cautious_by_brute_force(router.city, lines, 5, 1 + seed % 2)
    np.testing.assert_allclose(cautious, truth, atol=1e-6)
    assert np.nansum(times - cautious) > 1


@given(st.integers(0, 9999))
def test_the_cautious_figure_ignores_split_rows_and_never_gains_from_fewer_buses(seed):
    router, lines = random_network(seed)
    cautious = router.journeys(lines).cautious
    halves = [replace(line, headway=2 * line.headway) for line in lines] * 2
    np.testing.assert_allclose(router.journeys(halves).cautious, cautious, atol=1e-6)
    factors = np.random.default_rng(seed).uniform(1, 3, len(lines))
    fewer = [replace(x, headway=x.headway * k) for x, k in zip(lines, factors, strict=True)]
    assert np.nanmin(router.journeys(fewer).cautious - cautious) > -1e-6


def test_loads_and_the_worth_of_a_bus_are_the_gradients_of_the_total_time():
    """The model again, as a dense fixed point that `jax.grad` can run backwards."""
    model, lines = random_network(4)
    lines = [replace(line, holds=(), access=()) for line in lines]
    rides = [
        (i, a, b)
        for i, line in enumerate(lines)
        for a in range(len(line.legs))
        for b in range(a + 1, len(line.stops))
    ]
    line, first, last = np.transpose(rides)
    calls, call = np.unique(np.stack([line, first]), axis=1, return_inverse=True)
    alight_at, board_at = (
        [lines[i].stops[k] for i, k in zip(*x, strict=True)] for x in ((line, last), calls)
    )
    walking = np.nan_to_num(Referee(N, [], model.city.walks).times(), nan=1e6)

    def total(legs, frequencies):
        clock = jnp.pad(jnp.cumsum(legs, 1), ((0, 0), (1, 0)))

        def improve(boarded, _):
            by_bus = (walking[..., None] + boarded).min(1)
            onward = (clock[line, last] - clock[line, first])[:, None] + jnp.minimum(
                walking, by_bus + 5
            )[np.array(alight_at)]
            aboard = jnp.where(
                (call == np.arange(calls.shape[1])[:, None])[..., None], onward, 1e9
            ).min(1)
            buses = frequencies[calls[0], None] * (aboard < boarded[np.array(board_at)])
            at = np.eye(N)[board_at].T
            return jnp.minimum(
                (0.5 + at @ (buses * aboard)) / jnp.maximum(at @ buses, 1e-9), 1e5
            ), by_bus

        times = jnp.minimum(walking, jax.lax.scan(improve, jnp.full((N, N), 1e5), length=40)[1][-1])
        return (model.city.demand * jnp.where(times < 1e4, times, 0)).sum()

    legs = np.array([np.pad(line.legs, (0, 12 - len(line.legs))) for line in lines])
    with jax.enable_x64(True):
        by_legs, by_frequency = jax.jit(jax.grad(total, (0, 1)))(
            legs, np.array([1 / line.headway for line in lines])
        )
    loads = model.assign(lines)[1]
    assert loads.on_board.sum() > 1000
    np.testing.assert_allclose(loads.on_board[: len(lines), :12], by_legs, atol=1e-5)
    np.testing.assert_allclose(
        loads.worth[: len(lines)], -np.asarray(by_frequency), rtol=1e-6, atol=1e-4
    )


def _search_score(problem, plan, other):
    """From scratch, and from the strategies over another plan."""
    cold, warm = problem.strategies(plan), problem.strategies(plan, problem.strategies(other))
    return problem.weigh(problem.terms(plan, cold)), problem.terms(plan, warm).trip_time


@pytest.mark.thorough
@pytest.mark.parametrize("size", [16, 48])
def test_a_search_scores_what_is_reported_whatever_the_padding(size):
    feasible = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        city = replace(random_city(seed, N, decimals=2), walks=random_walks(rng))
        fleet_rules = FleetRules(
            fleet=99, layover=10.0, headways=[5, 7.5, 15, 30, 60], wait_weight=2.0
        )
        rules = Rules(size // 2, 2, 7, fleet_rules=fleet_rules)
        routes = random_routes(seed, city, 7, 7)
        buses, spare = rng.integers(1, 9, 7).tolist(), size // 2 - 7
        padded = (
            pad_routes([*some, *[()] * spare], 7)
            for some in (routes, random_routes(seed + 1, city, 7, 7))
        )
        plans = (Plan(some, buses=np.int32(buses + [0] * spare)) for some in padded)
        problem = build_fleet_problem(city, rules, size)
        score, warm = choose_devices("cpu").jit(_search_score, small_steps=True)(
            problem.replace(streets=problem.streets.replace(paths=None, neighbours=None)), *plans
        )
        exact = Evaluator(city, rules).evaluate(Network(routes, buses))
        assert bool(score.feasible) == exact.feasible, exact.violations
        assert float(warm) == pytest.approx(float(score.mean_trip_time), abs=2e-3)
        if exact.feasible:
            feasible += 1
            assert float(score.cost) == pytest.approx(exact.metrics.mean_journey_time, abs=1e-3)
    assert 3 < feasible < 20


def test_arbex_and_da_cunhas_plan_has_its_published_figures(published):
    file = published / "arbex2015_routes_frequencies.txt"
    found = ndp_jax.evaluate("mandl", file, routes=10, period=1)
    assert (found.feasible, found.metrics.buses) == (True, 76)
    assert found.metrics.mean_journey_time == pytest.approx(11.889, abs=5e-4)
    assert found.metrics.fullest_bus == pytest.approx(61.5, abs=0.05)
    plain = ndp_jax.evaluate("mandl", found.routes, routes=10)
    assert vars(plain.metrics).items() <= vars(found.metrics).items(), "frequencies only add keys"
