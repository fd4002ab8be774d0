"""Whole runs for a fleet. They share two cities' shapes, as compiling takes most of their time."""

import csv
import json
import signal
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from pathlib import Path

import jax
import numpy as np
import pytest

import ndp_jax
from ndp_jax.city.city import Footpaths
from ndp_jax.city.network.headways import both_ways
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.cli import main
from ndp_jax.evaluation.networks.buses import without_twins
from ndp_jax.evaluation.networks.journeys import JourneyRouter
from ndp_jax.formats.routes import RESULT_VERSION
from ndp_jax.route_design import METHODS
from ndp_jax.runtime.checkpoints import Checkpoints
from tests import reference
from tests.making import indexed, write_city
from tests.referee import Referee
from tests.tiny import FLAGS, RULES, solve, tiny

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
TODAY = """line,headway,stops,times,holds
A,30,1 > 2 > 3 > 4,,0 > 0 > 5 > 0
A,30,4 > 3 > 2 > 1
Ring,20,4 > 5 > 6 > 4,4 > 4 > 4
"""
OPERATOR = {
    "headways": [5, 10, 20, 30],
    "layover": 10,
    "keep": [["1", "2", "3", "4", "5"]],
    "period": 1,
}


def busy_town():
    """With a walk, a stop at which no route may end, and one that needs a route of its own."""
    walks, marks = Footpaths(np.array([[0], [5]]), np.array([6.0])), np.arange(6)
    return replace(tiny(), walks=walks, terminals=marks != 1, required=marks == 5)


def refereed(city, result, **weights):
    routes = indexed(city, result.routes)
    lines = both_ways(city, routes, [route.headway for route in result.service.routes])
    return np.average(Referee(6, lines, city.walks, **weights).times(), weights=city.demand)


@cache
def brute_force(seed, fleet):
    """Up to three routes, with every way to share out the buses."""
    city, best = tiny(seed), np.inf
    model = JourneyRouter(city, Rules(3, 2, 4, fleet_rules=FleetRules()))
    paths = reference.simple_paths(city, 2, 4)
    for routes in (routes for count in (2, 3) for routes in combinations(paths, count)):
        if len({stop for route in routes for stop in route}) == 6 and sum(
            map(len, routes)
        ) >= 5 + len(routes):
            cycles = np.array(
                [2 * city.link_times[route[:-1], route[1:]].sum() for route in routes]
            )
            for buses in product(range(1, fleet), repeat=len(routes)):
                if sum(buses) == fleet and (cycles / buses).max() <= 60:
                    times = model.assign(both_ways(city, routes, cycles / buses), loading=False)[0]
                    best = min(
                        best, np.nan_to_num(np.average(times, weights=city.demand), nan=np.inf)
                    )
    return best


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.search
def test_a_plan_keeps_its_fleet_and_reports_true_figures(method):
    options = {"method": method, "fleet": 5, "iterations": 7, "wait_weight": 2}
    result = solve(**options)
    assert result.feasible
    assert result.routes == solve(**options).routes
    assert (
        result.metrics.buses
        == result.service.fleet
        == sum(r.buses for r in result.service.routes)
        <= 5
    )
    for route in result.service.routes:
        assert route.headway == pytest.approx(2 * route.route_time / route.buses)
    assert result.metrics.mean_journey_time == pytest.approx(
        refereed(tiny(), result, wait_weight=2)
    )
    paper = reference.figures(tiny(), indexed(tiny(), result.routes))
    assert (result.metrics.mean_trip_time, result.metrics.cost) == pytest.approx(
        (paper["mean_trip_time"], paper["cost"])
    )


@pytest.mark.parametrize(("seed", "fleet"), [(0, 3), (1, 2)])
@pytest.mark.search
def test_the_annealer_finds_the_optimum(seed, fleet):
    found = solve(tiny(seed), fleet=fleet)
    assert found.metrics.mean_journey_time == pytest.approx(brute_force(seed, fleet))
    assert len(found.routes) <= fleet


@pytest.mark.search
def test_other_fleets_weights_and_penalties_compile_nothing(caplog):
    solve(fleet=4, iterations=1)
    with jax.log_compiles():
        solve(fleet=9, iterations=2, transfer_penalty=2, wait_weight=3, layover=5, max_headway=40)
    assert not [r for r in caplog.records if "Compiling" in r.getMessage()]


@pytest.mark.parametrize("method", ["anneal", "ea"])
@pytest.mark.search
def test_an_operators_rules_are_kept(method):
    city, options = busy_town(), OPERATOR | {"fleet": 12, "method": method}
    free = solve(city, capacity=999, **options)
    result = solve(city, capacity=(capacity := 0.9 * free.metrics.fullest_bus), **options)
    assert free.feasible and result.feasible
    assert result.metrics.fullest_bus <= capacity
    assert result.routes[0] == OPERATOR["keep"][0]
    assert any("6" in route for route in result.routes)
    assert "2" not in {route[end] for route in result.routes[1:] for end in (0, -1)}
    for route in result.service.routes:
        least = 2.2 * route.route_time / route.buses
        assert route.headway == min(h for h in OPERATOR["headways"] if h >= least - 1e-9)
        assert route.peak_load * route.headway / 60 == pytest.approx(route.fullest_bus)
    assert result.metrics.mean_journey_time == pytest.approx(refereed(city, result))

    crushed = solve(city, capacity=1, iterations=3, **options)
    worst = max(route.fullest_bus for route in crushed.service.routes)
    assert not crushed.feasible
    assert f"{worst:.1f} on a bus for 1" in crushed.violations[-1]


def test_evaluate_finds_the_best_buses_for_given_routes():
    city, routes = tiny(), [[0, 1, 2, 3], [2, 0, 5, 4], [3, 4]]
    cycles = np.array([2 * city.link_times[route[:-1], route[1:]].sum() for route in routes])
    shares = [buses for buses in product(range(1, 8), repeat=3) if sum(buses) == 9]
    times = [
        Referee(6, both_ways(city, routes, np.maximum(cycles / buses, 2))).times()
        for buses in shares
    ]
    found = ndp_jax.evaluate(city, city.named(routes), fleet=9)
    assert found.metrics.mean_journey_time == pytest.approx(
        min(np.average(t, weights=city.demand) for t in times)
    )
    assert found.routes == city.named(routes)
    assert (
        "above the limit of 20"
        in ndp_jax.evaluate(city, found.routes, fleet=3, max_headway=20).violations[0]
    )


@pytest.fixture
def ring():
    folder = write_city(Path("ring"), tiny())
    (folder / "today.csv").write_text(TODAY)
    return folder


@pytest.mark.search
def test_a_run_from_today_compares_three_networks_and_every_file_scores_the_same(ring, capsys):
    command = [
        "solve",
        "ring",
        "--fleet",
        "2",
        "--start",
        "ring/today.csv",
        "--iterations",
        "30",
        "--out",
        "plan",
    ]
    assert main([*command, *FLAGS]) == 0
    printed, result = " ".join(capsys.readouterr().out.split()), ndp_jax.Result.load("plan")
    today, compared = ndp_jax.evaluate(ring, ring / "today.csv"), result.comparison
    legs = tiny().link_times[[0, 1, 2], [1, 2, 3]].sum()
    assert today.metrics.buses == pytest.approx((2 * legs + 5) / 30 + 12 / 20)
    assert result.start_metrics == today.metrics
    assert compared.before.journey_time == pytest.approx(today.metrics.mean_journey_time)
    assert compared.rescheduled.buses == pytest.approx(2)
    better = ndp_jax.evaluate(ring, ring / "today.csv", fleet=2)
    assert compared.rescheduled.journey_time == pytest.approx(better.metrics.mean_journey_time)
    assert better.metrics.mean_journey_time < today.metrics.mean_journey_time
    for words in (
        f"today {compared.before}",
        f"better headways {compared.rescheduled}",
        "cautious",
        "not at equal cost",
        "does not react",
    ):
        assert words in printed

    assert json.loads(Path("plan/result.json").read_text())["format_version"] == RESULT_VERSION
    again = ndp_jax.evaluate(ring, "plan/result.json")
    assert (again.metrics, again.rules, again.service) == (
        result.metrics,
        result.rules,
        result.service,
    )
    listed = ndp_jax.evaluate(ring, "plan/routes.txt").metrics
    assert (listed.mean_journey_time, listed.buses) == pytest.approx(
        (result.metrics.mean_journey_time, 2)
    )
    rows = list(csv.DictReader(Path("plan/routes.csv").read_text().splitlines()))
    assert [float(row["headway"]) for row in rows] == [
        round(r.headway, 4) for r in result.service.routes
    ]
    result.save("copy")
    for name in result.FILES:
        assert Path("copy", name).read_bytes() == Path("plan", name).read_bytes()


@pytest.mark.search
def test_trips_that_today_cannot_serve_are_stated_and_a_better_today_is_admitted(ring):
    (ring / "today.csv").write_text("headway,stops\n1,1 > 2 > 3\n1,3 > 2 > 1\n")
    result, demand = solve(ring, fleet=2, start=ring / "today.csv"), tiny().demand
    assert result.comparison.left_out == pytest.approx(
        100 - 100 * demand[:3, :3].sum() / demand.sum()
    )
    lines = both_ways(
        tiny(), indexed(tiny(), result.routes), [r.headway for r in result.service.routes]
    )
    same_trips = np.average(Referee(6, lines).times()[:3, :3], weights=demand[:3, :3])
    assert result.comparison.after.journey_time == pytest.approx(same_trips)
    assert "Today is better than this plan" in str(result)
    assert f"{result.comparison.left_out:.2f}% of trips" in str(result)


@pytest.mark.search
def test_a_start_is_never_made_worse(ring):
    best = solve(fleet=5, out="best")
    again = solve(fleet=5, start="best/result.json", iterations=1, seed=1)
    assert (
        again.metrics.mean_journey_time
        <= best.metrics.mean_journey_time
        == again.start_metrics.mean_journey_time
    )


@pytest.mark.search
def test_an_interrupted_run_resumes_to_the_same_plan(monkeypatch):
    save, options = Checkpoints.save, {"fleet": 5, "iterations": 20, "out": "plan"}

    def save_then_interrupt(*arguments):
        monkeypatch.setattr(Checkpoints, "save", save)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("ndp_jax.runtime.driver.CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(Checkpoints, "save", save_then_interrupt)
    assert solve(**options).stopped_by == "interrupt"
    monkeypatch.setattr("ndp_jax.runtime.driver.CHECKPOINT_SECONDS", 10)
    with pytest.raises(ndp_jax.InputError, match="that run had fleet 5, and this one has 6"):
        solve(**options | {"fleet": 6}, resume=True)
    assert solve(**options, resume=True).service == solve(**options | {"out": None}).service


@pytest.mark.search
def test_a_sweep_over_fleets_says_how_few_buses_match_today(ring):
    front = ndp_jax.sweep(
        ring, fleets=[2, 3, 5, 8], method="ea", iterations=7, out="front", **RULES
    )
    for run in front.runs:
        single = solve(ring, fleet=run.rules["fleet"], method="ea", iterations=7)
        assert (run.routes, run.metrics) == (single.routes, single.metrics)
    today = ndp_jax.evaluate(ring, ring / "today.csv").metrics.mean_journey_time
    fewest = min(run.metrics.buses for run in front.runs if run.metrics.mean_journey_time <= today)
    assert f"To match today takes {fewest} buses" in front.answer
    assert "today" in front.plot().axes[0].get_legend_handles_labels()[1]
    assert ndp_jax.Front.load("front") == front
    assert main(["evaluate", "ring", "front/front.json"]) == 0


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        ("solve --fleet 3", "", "takes at least 8 buses"),
        ("sweep --fleets 3 40", "", "--fleets 3 is too small"),
        ("solve --fleet 30 --alpha 1", "", "--alpha belongs to the paper's objective"),
        ("solve --fleet 30 --max-route-time 99", "", "--max-route-time belongs"),
        ("sweep --fleets 30 --alphas 1", "", "--alphas belongs"),
        ("solve --fleet 30 --headways 1 90", "", "none of --headways"),
        ("solve --layover 10", "", "--layover needs --fleet"),
        ("solve ring --start ring/today.csv", "", "is a start for --fleet"),
        ("evaluate ring ring/today.csv", "A,0,1 > 2", "today.csv, line 5: the headway is 0"),
        ("evaluate ring ring/today.csv", "A,x,1 > 2", "line 5: the headway is 'x'"),
        ("evaluate ring ring/today.csv", "A,5,1 > 9", "line 5: unknown stop '9'"),
        ("evaluate ring ring/today.csv", "A,5,1", "line 5: 1 stop"),
        (
            "solve ring --fleet 5 --start ring/today.csv",
            "A,5,1 > 2,1 > 2",
            "line 5: 2 times, where its stops need 1",
        ),
        ("solve ring --fleet 5", "1,9,3", "walks.csv, line 2: unknown stop '9'"),
        ("solve ring --fleet 5", "1,2,-3", "walks.csv, line 2: the walk time is negative"),
    ],
)
def test_bad_input_is_refused_before_compiling(
    arguments, text, message, ring, capsys, no_compiling
):
    name, above = (
        ("walks.csv", "from,to,walk_time\n") if "walks" in message else ("today.csv", TODAY)
    )
    (ring / name).write_text(above + text)
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err


def test_twin_routes_run_as_one_unless_the_shortest_headway_binds():
    def merged(min_headway):
        model = JourneyRouter(
            tiny(), Rules(4, 2, 4, fleet_rules=FleetRules(min_headway=min_headway))
        )
        return without_twins(model, [[0, 1, 2], [2, 3], [2, 1, 0]], [1, 2, 3])

    assert merged(0.1) == ([[0, 1, 2], [2, 3]], [4, 2])
    assert merged(50) == ([[0, 1, 2], [2, 3], [2, 1, 0]], [1, 2, 3])
