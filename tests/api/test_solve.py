"""Whole runs."""

import json
import signal
import time
from dataclasses import asdict, replace
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import ndp_jax
from ndp_jax.city.demo import generate_city
from ndp_jax.commands.designing import placing
from ndp_jax.formats.outputs import RECORD
from ndp_jax.route_design import METHODS
from ndp_jax.runtime.checkpoints import Checkpoints
from tests import reference
from tests.making import indexed, named, random_city
from tests.tiny import LIMITS, both, everything, solve, tiny

pytestmark = pytest.mark.search


@pytest.mark.parametrize("method", METHODS)
def test_a_method_repeats_exactly_and_reports_true_figures(method):
    result, again = (solve(method=method, iterations=7, seed=3, alpha=0.7) for _ in range(2))
    truth = reference.figures(tiny(), indexed(tiny(), result.routes), alpha=0.7, limits=LIMITS)
    assert truth.pop("feasible")
    assert result.feasible
    assert asdict(result.metrics) == pytest.approx(truth)
    assert result.history[-1][2] == pytest.approx(truth["cost"], rel=1e-5)
    assert (again.routes, again.iterations) == (result.routes, 7)


@pytest.mark.parametrize(("seed", "decimals"), [(0, 0), (1, 0), (2, 5)])
def test_the_annealer_finds_the_optimum_and_breaks_ties_by_the_other_objective(seed, decimals):
    city, points = tiny(seed, decimals), np.round(everything(seed, decimals), 9)
    assert both(solve(city, alpha=1)) == pytest.approx(min(map(tuple, points)))
    assert both(solve(city, alpha=0))[::-1] == pytest.approx(min(map(tuple, points[:, ::-1])))
    least = (points @ [0.5, 1 / 9]).min() / reference.drive_times(city).max()
    assert solve(city, alpha=0.5).metrics.cost == pytest.approx(least)


def test_the_annealer_does_as_well_in_other_units_and_renumbered():
    city, order = tiny(), np.array([4, 0, 5, 2, 1, 3])
    grid = np.ix_(order, order)
    other = replace(city, link_times=city.link_times[grid] / 7, demand=city.demand[grid] * 1e4)
    found = both(solve(other, alpha=1, transfer_penalty=5 / 7))
    assert 7 * np.array(found) == pytest.approx(both(solve(alpha=1)))


def test_a_budget_gives_the_best_network_within_it():
    points = everything(0)
    for budget in np.quantile(points[:, 1], [0, 0.03, 0.3]):
        trip_time, route_time = both(solve(max_route_time=budget, iterations=200))
        assert route_time <= budget
        assert trip_time == pytest.approx(points[points[:, 1] <= budget, 0].min())


@pytest.mark.parametrize("method", METHODS)
def test_routes_end_at_terminals(method):
    city = replace(tiny(), terminals=np.array([1, 0, 1, 1, 1, 0], bool))
    result = solve(city, method=method)
    assert result.feasible
    assert not {"2", "6"} & {route[end] for route in result.routes for end in (0, -1)}


@pytest.mark.parametrize("method", ["anneal", "ea", "lc"])
def test_a_start_is_never_made_worse(method):
    best = solve(alpha=1)
    result = solve(alpha=1, method=method, start=best.routes, iterations=1)
    assert result.metrics.cost <= best.metrics.cost == result.start_metrics.cost
    poor = named(tiny(), [[0, 1], [1, 2], [2, 3]])
    assert solve(alpha=1, method=method, start=poor).feasible


def test_changing_numbers_compiles_nothing(caplog):
    solve(method="ea")
    with jax.log_compiles():
        solve(method="ea", alpha=0.1, seed=9, transfer_penalty=2, max_route_time=99, iterations=3)
    assert not [r for r in caplog.records if "Compiling" in r.getMessage()]


@pytest.mark.parametrize("method", ["anneal", "ea"])
def test_an_interrupted_run_writes_its_best_and_resumes_to_the_same_end(
    method, tmp_path, monkeypatch
):
    save, options = Checkpoints.save, {"method": method, "iterations": 40, "out": tmp_path}
    unbroken = solve(**options | {"out": None})

    def save_then_interrupt(*arguments):
        monkeypatch.setattr(Checkpoints, "save", save)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("ndp_jax.runtime.driver.CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(Checkpoints, "save", save_then_interrupt)
    assert solve(**options).iterations == 1
    assert json.loads((tmp_path / "result.json").read_text())["stopped_by"] == "interrupt"
    with pytest.raises(ndp_jax.InputError, match="--resume"):
        solve(**options)
    with pytest.raises(ndp_jax.InputError, match="that run had seed 0, and this one has 1"):
        solve(**options, resume=True, seed=1)
    resumed = solve(**options, resume=True)
    assert (resumed.routes, resumed.iterations) == (unbroken.routes, 40)
    assert sorted(p.name for p in tmp_path.iterdir()) == sorted([RECORD, *resumed.FILES])


def test_a_time_limit_stops_a_run_and_completes_the_schedule(monkeypatch):
    ticks = iter(np.arange(0, 1e4, 0.5))
    solve()
    monkeypatch.setattr("ndp_jax.runtime.driver.now", lambda: time.monotonic() + next(ticks))
    result = solve(alpha=1, iterations=10**9, time_limit=100)
    assert result.stopped_by == "time limit"
    assert 96 < next(ticks) + result.seconds < 110
    assert both(result) == pytest.approx(min(map(tuple, np.round(everything(0), 9))))


def test_the_annealer_connects_a_city_with_hardly_a_stop_to_spare():
    assert ndp_jax.solve("demo", alpha=1, routes=5, iterations=300).feasible


def test_a_large_city_starts_feasible():
    assert ndp_jax.solve(generate_city(300, seed=2), iterations=1).feasible


def test_the_smallest_city():
    assert ndp_jax.solve(random_city(0, n=2), iterations=2).routes in ([["1", "2"]], [["2", "1"]])


@pytest.mark.parametrize("method", ["anneal", "nea"])
def test_a_kept_line_stays_counts_and_may_be_longer_than_the_limit(method):
    city, line = tiny(), [1, 2, 3, 4, 5]
    result = solve(method=method, alpha=1, routes=2, keep=named(city, [line]))
    assert result.feasible
    assert indexed(city, result.routes)[0] == line
    truths = [
        reference.figures(city, [line, r], alpha=1) for r in reference.simple_paths(city, 2, 4)
    ]
    assert result.metrics.cost == pytest.approx(min(truth["cost"] for truth in truths))
    assert result.history[-1][2] == pytest.approx(result.metrics.cost)
    same = reference.figures(city, indexed(city, result.routes))
    assert result.metrics.route_time == same["route_time"]


def test_evaluate_takes_a_results_rules_unless_told_others(tmp_path):
    result = solve(method="ea", transfer_penalty=2, max_route_time=99, out=tmp_path)
    file, written = tmp_path / "result.json", json.loads((tmp_path / "result.json").read_text())
    found = ndp_jax.evaluate(tiny(), file, alpha=1)
    assert (found.rules, found.metrics) == (result.rules, result.metrics)
    told = ndp_jax.evaluate(tiny(), file, transfer_penalty=5, routes=4)
    assert told.rules == result.rules | {"transfer_penalty": 5, "routes": 4}
    assert told.violations == ["the network has 3 routes instead of 4"]
    file.write_text(json.dumps(written | {"rules": {"keep": [["5", "6", "1", "2", "3"]]}}))
    assert "the kept line 5-6-1-2-3 is missing" in ndp_jax.evaluate(tiny(), file).violations
    file.write_text(json.dumps(written | {"rules": {"routes": "many"}}))
    with pytest.raises(ndp_jax.InputError, match=r"result\.json: among its rules, --routes"):
        ndp_jax.evaluate(tiny(), file)


def test_no_step_asks_for_a_cpu(monkeypatch):
    """As under JAX_PLATFORMS=cuda, only the default platform can be had."""
    for name in ("devices", "local_devices"):

        def only_default(backend=None, real=getattr(jax, name)):  # noqa: B008
            if backend is not None:
                raise RuntimeError(f"Unknown backend {backend}")
            return real()

        monkeypatch.setattr(jax, name, only_default)
    monkeypatch.setattr(placing, "scoring_devices", lambda: [SimpleNamespace(platform="gpu")])
    assert solve(method="ea").feasible


@pytest.mark.parametrize("fleet", [None, 5])
@pytest.mark.parametrize("method", ["anneal", "nea", "lc"])
def test_the_tuned_policy_serves_every_method_that_takes_one(method, fleet):
    result = solve(method=method, policy="tuned", fleet=fleet, iterations=10)
    assert result.feasible
    if fleet:
        best = solve(fleet=fleet).metrics.mean_journey_time
        assert result.metrics.mean_journey_time == pytest.approx(best, rel=0.1)
    else:
        assert result.metrics.cost == pytest.approx(solve().metrics.cost, rel=0.03)


def test_a_larger_population_tries_more():
    few, many = (solve(method="ea", population=n, iterations=1, alpha=1) for n in (None, 101))
    assert many.settings["population"] == 101
    assert many.metrics.cost < few.metrics.cost
    for options, message in [({"method": "ea", "population": 1}, "2"), ({"population": 4}, "ea")]:
        with pytest.raises(ndp_jax.InputError, match=f"--population.*{message}"):
            solve(**options)


@pytest.mark.parametrize("fleet", [None, 5])
def test_an_edited_city_compiles_nothing(fleet, caplog):
    solve(fleet=fleet, iterations=1)
    with jax.log_compiles():
        solve(random_city(5, n=7), fleet=fleet, iterations=1)
    assert not [r for r in caplog.records if "Compiling jit(advance)" in r.getMessage()]


def test_sigterm_ends_a_run_as_ctrl_c_does(tmp_path, monkeypatch):
    save = Checkpoints.save
    monkeypatch.setattr("ndp_jax.runtime.driver.CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(
        Checkpoints, "save", lambda *given: (save(*given), signal.raise_signal(signal.SIGTERM))
    )
    assert solve(out=tmp_path).stopped_by == "interrupt"
    assert (tmp_path / "checkpoint/1").exists() and (tmp_path / "result.json").exists()
    assert solve().iterations == 60, "the next run has not been told to stop"
