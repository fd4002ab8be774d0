"""Files that a release wrote must open in every later one. Never change those in formats/."""

import json
import runpy
import shutil
from dataclasses import asdict, replace

import pytest

import ndp_jax
from ndp_jax.commands.improving.running import Improver
from ndp_jax.evaluation.timetables.comparison_record import ComparisonRecord
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.documents import CONVERTER
from ndp_jax.formats.routes import RESULT_VERSION
from ndp_jax.runtime.searches import pick
from ndp_jax.timetable.changes.redraw import Redraw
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
    assert (before | {"format_version": RESULT_VERSION}).items() <= after.items()
    front = ndp_jax.Front.load(RELEASED / "v1/sweep")
    for point in front.points:
        found = ndp_jax.evaluate(tiny(), point.routes, **RULES)
        assert asdict(point.metrics) == pytest.approx(asdict(found.metrics))
    assert (len(front.runs), len(front.points) > 1) == (3, True)
    city = ndp_jax.load_city(RELEASED / "v1/imported")
    assert (city.rules["routes"], city.names[0], city.demand_estimated) == (2, "=1+1", True)
    assert ndp_jax.evaluate(city, RELEASED / "v1/imported/routes.txt").metrics.route_time == 15


@pytest.mark.search
def test_a_version_1_checkpoint_of_a_sweep_resumes(tmp_path):
    out = shutil.copytree(RELEASED / "v1/sweep", tmp_path / "out")
    front = sweep(iterations=200, time_limit=1000, out=out, resume=True)
    assert front.history[0] == ndp_jax.Front.load(RELEASED / "v1/sweep").history[0]
    assert front.iterations == 200


@pytest.mark.search
def test_a_version_1_checkpoint_resumes(tmp_path):
    out = shutil.copytree(RELEASED / "v1", tmp_path / "out")
    written = json.loads((out / "result.json").read_text())
    result = solve(out=out, resume=True)
    assert (written["iterations"], result.iterations) == (1, 60)
    assert list(result.history[0]) == written["history"][0]
    assert result.feasible


@pytest.mark.parametrize("method", ["ea", "lc"])
@pytest.mark.search
def test_version_1_checkpoints_of_the_papers_methods_resume(method, tmp_path):
    out = shutil.copytree(RELEASED / "v1" / method, tmp_path / "out")
    written = json.loads((out / "expected.json").read_text())
    result = solve(method=method, out=out, resume=True)
    assert (list(result.history[0]), result.iterations) == (written["first"], 60)
    assert result.feasible


def content_of(text):
    """Without the parts of a map's background that were added since, and are empty."""
    content = json.loads(text) | {"format_version": None}
    return content | {"geometry": {key: x for key, x in content["geometry"].items() if x}}


def test_a_version_2_plan_loads_whole_and_scores_as_it_did(tmp_path):
    plan, town = ndp_jax.Result.load(RELEASED / "v2/plan"), RELEASED / "v2/town"
    plan.save(tmp_path)
    for name, read in (("result.json", content_of), ("routes.txt", str), ("routes.csv", str)):
        before, after = (read((f / name).read_text()) for f in (RELEASED / "v2/plan", tmp_path))
        assert before == after
    for network, written in (
        (RELEASED / "v2/plan/result.json", plan.metrics),
        (town / "today.csv", plan.start_metrics),
    ):
        found = ndp_jax.evaluate(town, network).metrics
        # That release's cautious figure was wrong.
        found = replace(found, cautious_journey_time=written.cautious_journey_time)
        assert asdict(found) == pytest.approx(asdict(written))


def test_a_version_2_front_loads_whole():
    front = ndp_jax.Front.load(RELEASED / "v2/front")
    written = json.loads((RELEASED / "v2/front/front.json").read_text())
    for run, before in zip(front.runs, written["runs"], strict=True):
        assert before.items() <= run.to_dict().items()
    assert front.answer.startswith("To match today takes 5 buses")
    assert asdict(front.geometry).items() >= written["geometry"].items()


def test_a_version_2_town_loads_whole():
    town = ndp_jax.load_city(RELEASED / "v2/town")
    assert (len(town.ids), len(town.rail), len(town.walks.minutes)) == (9, 2, 1)
    assert town.geometry.paths and town.fleet_rules["max_headway"] == 60
    assert town.streets_digest == ndp_jax.Result.load(RELEASED / "v2/plan").city_digest


@pytest.mark.parametrize("name", ["anneal", "ea", "sweep"])
@pytest.mark.search
def test_a_fleets_checkpoint_resumes_to_what_its_release_found(name, tmp_path):
    out = shutil.copytree(RELEASED / "v2/checkpoints" / name, tmp_path / "out")
    written = json.loads((out / "expected.json").read_text())
    options = {"iterations": 7 if name == "ea" else 20, "out": out, "resume": True}
    if name == "sweep":
        found = sweep(alphas=None, fleets=[3, 5], **options)
        assert [run.routes for run in found.runs] == written["routes"]
    else:
        found = solve(fleet=5, method=name, **options)
        # Evolution draws its parents in another way than that release did.
        assert found.feasible if name == "ea" else found.routes == written["routes"]
    assert list(found.history[0]) == written["first"]


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
@pytest.mark.search
def test_a_program_written_against_a_release_runs(version, in_scratch_folder):
    runpy.run_path(str(RELEASED / version / "program.py"))


V3 = RELEASED / "v3"


@pytest.mark.thorough
@pytest.mark.parametrize("folder", ["compared", "improved"])
def test_a_version_3_city_and_its_changes_open_and_today_scores_as_it_did(folder):
    written = json.loads((V3 / folder / "result.json").read_text())
    today, plan, feed = ndp_jax.compare(
        V3 / "town", [V3 / folder, V3 / folder / "feed.zip"]
    ).to_dict()["timetables"]
    assert (
        CONVERTER.structure(written, ComparisonRecord).timetables[1].changes
        == written["timetables"][1]["changes"]
    )
    assert len(plan["changes"]) == len(written["timetables"][1]["changes"])
    for key in ("journey_time", "half_first_wait", "parts", "bus_hours", "buses", "access"):
        assert today[key] == pytest.approx(written["timetables"][0][key], abs=1e-3)
    assert feed["journey_time"] == pytest.approx(written["timetables"][1]["journey_time"], rel=1e-3)
    assert written["timetables"][1].keys() <= plan.keys()


@pytest.mark.search
def test_a_version_2_checkpoint_of_improve_resumes_from_its_designs(tmp_path, monkeypatch):
    out, begun = shutil.copytree(V3 / "stopped", tmp_path / "out"), []
    search = Improver.search
    monkeypatch.setattr(
        Improver, "search", lambda self: begun.append(self.searching) or search(self)
    )
    result = ndp_jax.improve(
        V3 / "town", changes=3, retime=True, iterations=6000, out=out, resume=True
    )
    redrawn = [
        {x.line: x.stops for x in changes.changes if isinstance(x, Redraw)}
        for changes in (
            read_changes(V3 / "stopped/changes.toml", begun[0].request.scope.start),
            *(begun[0].trial(pick(begun[0].search.first, i)).changes for i in range(2)),
        )
    ]
    assert redrawn[0] and redrawn[0] in redrawn[1:]
    assert result.feasible and result.plans[0].gain > 0 and not (out / "checkpoint").exists()
