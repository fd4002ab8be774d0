"""Files that a release wrote must open in every later one. Never change those in formats/."""

import json
import runpy
import shutil
from dataclasses import asdict

import pytest

import ndp_jax
from tests.tiny import ROOT, RULES, solve, sweep, tiny

RELEASED = ROOT / "tests/formats"


@pytest.mark.parametrize("name", ["result.json", "routes.txt"])
def test_a_version_1_result_reads_back(name):
    written = json.loads((RELEASED / "v1/result.json").read_text())
    found = ndp_jax.evaluate(tiny(), RELEASED / "v1" / name, **RULES)
    assert found.routes == written["routes"]
    assert asdict(found.metrics) == pytest.approx(written["metrics"])


def test_version_1_results_fronts_and_cities_load_whole(tmp_path):
    result = ndp_jax.Result.load(RELEASED / "v1")
    result.save(tmp_path)
    before, after = (
        json.loads((f / "result.json").read_text()) for f in (RELEASED / "v1", tmp_path)
    )
    assert before.items() <= after.items()
    front = ndp_jax.Front.load(RELEASED / "v1/sweep")
    for point in front.points:
        found = ndp_jax.evaluate(tiny(), point.routes, **RULES)
        assert asdict(point.metrics) == pytest.approx(asdict(found.metrics))
    assert (len(front.runs), len(front.points) > 1) == (3, True)
    city = ndp_jax.load_city(RELEASED / "v1/imported")
    assert (city.rules["routes"], city.names[0], city.demand_estimated) == (2, "=1+1", True)
    assert ndp_jax.evaluate(city, RELEASED / "v1/imported/routes.txt").metrics.route_time == 15


def test_a_version_1_checkpoint_of_a_sweep_resumes(tmp_path):
    out = shutil.copytree(RELEASED / "v1/sweep", tmp_path / "out")
    front = sweep(iterations=200, time_limit=1000, out=out, resume=True)
    assert front.history[0] == ndp_jax.Front.load(RELEASED / "v1/sweep").history[0]
    assert front.iterations == 200


def test_a_version_1_checkpoint_resumes(tmp_path):
    out = shutil.copytree(RELEASED / "v1", tmp_path / "out")
    written = json.loads((out / "result.json").read_text())
    result = solve(out=out, resume=True)
    assert (written["iterations"], result.iterations) == (1, 60)
    assert list(result.history[0]) == written["history"][0]
    assert result.feasible


@pytest.mark.parametrize("method", ["ea", "lc"])
def test_version_1_checkpoints_of_the_papers_methods_resume(method, tmp_path):
    out = shutil.copytree(RELEASED / "v1" / method, tmp_path / "out")
    written = json.loads((out / "expected.json").read_text())
    result = solve(method=method, out=out, resume=True)
    assert (list(result.history[0]), result.iterations) == (written["first"], 60)
    assert result.feasible


def test_a_program_written_against_version_1_runs(in_scratch_folder):
    runpy.run_path(str(RELEASED / "v1/program.py"))
