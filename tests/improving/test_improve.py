"""The plans that `improve` finds, under a planner's options."""

import contextlib
import csv
import json
import re
import signal
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from ndp_jax.city.city import Footpaths
from ndp_jax.cli import main
from ndp_jax.commands.improving.request import read_request
from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.improvement.edits.finder import MIDDLE
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.checking import breaches
from ndp_jax.timetable.standards.settings import Budget, Standards
from ndp_jax.timetable.standards.stranding import Stranding
from tests.importing.feeds import make_feed, run_import
from tests.improving.demo_plans import MOVES, improve, judged
from tests.improving.referee import broken_rules
from tests.timetables import changed, errors_of, write_changes

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.search
def test_a_plan_keeps_the_rules_and_its_figures_are_those_of_its_files(demo, capsys):
    assert main(["improve", str(demo / "town"), "--iterations", str(MOVES), "--out", "out"]) == 0
    printed, result = capsys.readouterr().out, json.loads(Path("out/result.json").read_text())
    assert printed.startswith("The demand is an estimate") and "get passenger counts" in printed
    assert judged(demo) == [] and errors_of("out/feed.zip") == set()
    (today, plan), (proposal,) = result["timetables"], result["plans"]
    assert plan["perceived_time"] < 0.97 * today["perceived_time"] and not plan["breaches"]
    assert (
        plan["journey_time"] <= today["journey_time"] and plan["assumptions"]["simulated days"] > 0
    )
    for again in ndp_jax.compare(demo / "town", ["out/feed.zip", "out/changes.toml"]).timetables[
        1:
    ]:
        for key in (
            "perceived_time",
            "journey_time",
            "bus_hours",
            "buses",
            "paid_hours",
            "peak_buses",
        ):
            assert getattr(again, key) == pytest.approx(plan[key], rel=1e-6)
    groups = proposal["groups"]
    assert sum(x["gain_added"] for x in groups) == pytest.approx(
        100 - 100 * plan["perceived_time"] / today["perceived_time"], abs=1e-3
    )
    assert [x["gain_alone"] for x in groups] == sorted(
        (x["gain_alone"] for x in groups), reverse=True
    )
    assert all(x["solid"] == (min(x["estimates"].values()) > 0) for x in groups)
    assert all("why" in plan["accounts"][line] for line in proposal["changed_lines"])
    assert improve(demo, out=None).timetables[1].journey_time == plan["journey_time"]


@pytest.mark.search
def test_no_edit_of_a_way_gains_next_to_nothing(demo):
    result = improve(demo, changes="all", iterations=8000)
    assert judged(demo, changes="all") == []
    head, *tables = Path("out/changes.toml").read_text().split("[[change]]")
    redrawn = [i for i, table in enumerate(tables) if '"redraw"' in table]
    for i in redrawn:
        Path(f"{i}.toml").write_text("[[change]]".join([head, *tables[:i], *tables[i + 1 :]]))
    plan, others = (
        result.timetables[1],
        ndp_jax.compare(demo / "town", [f"{i}.toml" for i in redrawn]).timetables[1:],
    )
    assert redrawn
    for other in others:
        assert other.perceived_time > plan.perceived_time + 1 / 60 or other.breaches


@pytest.mark.search
def test_budgets_run_together_and_what_is_protected_stays(demo):
    result = improve(
        demo, changes=4, bus_hours=["92%", "110%"], buses=40, keep=[2, "3"], headways=[20, 40, 60]
    )
    less, more = result.plans
    assert result.feasible and less.gain < more.gain and Path("out/gain.png").exists()
    assert not {"2", "3"} & {*less.changed_lines, *more.changed_lines}
    for plan, share in ((less, 0.92), (more, 1.1)):
        assert (
            judged(
                demo, f"out/{plan.name}", changes=4, share=share, buses=40, headways=[20, 40, 60]
            )
            == []
        )


@pytest.mark.search
def test_a_budget_that_is_not_reached_exits_1_and_leaves_no_feed(demo, capsys):
    ndp_jax.compare(demo / "town", write_changes(), out="out")
    flags = "--bus-hours 40% --iterations 1200 --out out --overwrite"
    assert main(["improve", str(demo / "town"), *flags.split()]) == 1
    printed = " ".join(capsys.readouterr().out.split())
    assert "No plan was found that keeps the rules" in printed
    assert "These standards refused most of the cuts that would have reached the budget" in printed
    assert Path("out/changes.toml").exists() and not Path("out/feed.zip").exists()


def test_a_required_stop_keeps_its_own_bus_and_a_named_stop_can_be_an_end(demo):
    city = ndp_jax.load_city(demo / "town")
    today, index = read_timetable(city), np.arange(len(city.ids))
    second = today.lines["2"][0].pattern[1]
    place = today.stops[second].place
    walks = Footpaths(np.array([[place], [0]]), np.array([3.0]))
    for required in (False, True):
        baseline = Baseline(replace(city, walks=walks, required=(index == place) & required), today)
        calls = baseline.service(list(today.lines)).calls.sum(0) * (today.stops.places != place)
        assert (
            np.flatnonzero(Stranding.of(baseline, []).faults(calls, np)[0]).tolist()
            == [place] * required
        )
    for turns in ([], [f"id:{today.stops[second].id}"]):
        lines = read_request(ImproveOptions(city, turns=turns)).scope.lines
        ends = {
            splice.on(way)[-1]
            for line in lines
            for edit in line.edits
            for way, splice in zip(line.ways, edit.splices, strict=False)
            if splice
        }
        assert (second in ends) == bool(turns)


def test_neither_a_detour_nor_a_new_line_goes_far_out_of_its_way():
    """Between B and D, G is a kilometre off the straight line, and H two."""
    lines = {"1": ("ABCDZ", 3), "2": ("BGD", 4), "3": ("BHD", 4)}
    assert run_import(make_feed(lines, hours=range(8, 14))) == 0
    scope = read_request(ImproveOptions(Path("town"))).scope
    first, new = (
        {"".join(scope.start.stops[x].id for x in edit.splices[0].stops) for edit in edits}
        for edits in ([x for x in scope.lines[0].edits if x.where == MIDDLE], scope.lines[-1].edits)
    )
    assert first == {"BGD"} and new & {"BGD", "DGB"} and not new & {"BHD", "DHB"}


@pytest.mark.search
def test_with_a_capacity_no_trip_gets_too_full(demo):
    def peaks(folder, name):
        rows = csv.DictReader(Path(folder, "departures.csv").read_text("utf-8-sig").splitlines())
        own = [row for row in rows if row["timetable"] == name]
        return {
            line: max(float(x["peak_load"]) for x in own if x["line"] == line)
            for line in {x["line"] for x in own}
        }

    improve(demo, out="free")
    capacity = 0.9 * max((today := peaks("free", "today")).values())
    result = improve(demo, capacity=capacity)
    limits = {line: max(capacity, peak) + 0.06 for line, peak in today.items()}
    assert result.plans[0].gain > 0 and judged(demo) == []
    assert all(peak <= limits.get(line, capacity) for line, peak in peaks("out", "plan").items())


@pytest.mark.search
def test_the_goal_of_access_raises_the_jobs_within_reach(demo):
    result = improve(demo, goal="access", changes=3)
    today, plan = result.timetables
    assert plan.access["45"] > 1.05 * today.access["45"] and judged(demo, changes=3) == []
    assert result.plans[0].gain == pytest.approx(100 * plan.access["45"] / today.access["45"] - 100)
    assert "more jobs in 45 minutes" in str(result) and "passenger counts" not in str(result)


@pytest.mark.search
@pytest.mark.parametrize("goal", ["journeys", "access"])
def test_a_short_run_gets_back_within_the_rules(demo, goal):
    runs = (improve(demo, goal=goal, changes=3, seed=seed, out=None) for seed in (1, 2))
    assert min(run.plans[0].gain for run in runs) > 2


@pytest.mark.search
def test_an_interrupted_run_writes_its_best_and_resumes_to_the_same_plan(demo, monkeypatch):
    whole = improve(demo, out=None)
    with monkeypatch.context() as patch:
        shown = contextlib.nullcontext(lambda *_: signal.raise_signal(signal.SIGINT))
        patch.setattr("ndp_jax.runtime.driver.progress_bar", lambda *_: shown)
        assert improve(demo).stopped_by == "interrupt"
    assert judged(demo) == []
    with pytest.raises(ndp_jax.InputError, match="that run had budgets"):
        improve(demo, changes=4, resume=True)
    Path("out/changes.toml").write_text("# Mine")
    assert improve(demo, resume=True).timetables == whole.timetables
    assert not Path("out/checkpoint").exists() and Path("out/changes.toml").read_text() == "# Mine"
    assert "[[change]]" in Path("out/changes.new.toml").read_text()


@pytest.mark.search
def test_a_run_with_no_time_to_search_says_so_and_how_long_it_needs(demo):
    result = improve(demo, iterations=None, time_limit=1)
    for text in (str(result), Path("out/report.html").read_text()):
        assert re.search(r"barely searched.*needs --time-limit \d+0 or", " ".join(text.split()))


@pytest.mark.search
def test_if_nothing_is_better_today_is_written(demo):
    result = improve(demo, keep=list(range(1, 11)), iterations=200)
    assert "Nothing better was found" in str(result) and judged(demo, changes=0) == []
    assert ndp_jax.compare(demo / "town", "out").timetables[1].differences == {}


@pytest.mark.search
def test_on_a_tiny_town_it_finds_the_best_of_all_changes():
    """Line 1 may take line 3's short cut, at any minute, as today or at either headway."""
    lines = {"1": ("ABIGCD", 4), "2": ("CEF", 3), "3": ("BCGI", 2)}
    feed = make_feed(lines, one_way="123", hours=range(10, 14))
    assert run_import(feed, flags="--hours 10:00-14:00") == 0
    Path("trips.csv").write_text("from,to,demand\nA,F,5\nA,G,3\nB,D,2\nI,E,1\n")
    options = {
        "changes": 1,
        "keep": [2, 3],
        "include": 1,
        "headways": [30, 60],
        "bus_hours": "250%",
        "buses": 4,
    }
    result = ndp_jax.improve("town", demand="trips.csv", iterations=4000, **options)
    city = ndp_jax.load_city(Path("town"), demand="trips.csv")
    today, best = read_timetable(city), []
    router = PerceivedRouter.of(ClockRouter(city, today))
    baseline = Baseline(
        city,
        today,
        Standards(headways=[30, 60]),
        boardings=lambda: router.assign(today)[0].at_places,
    )
    timings = [[{"kind": "shift", "line": "1", "minutes": x}] * bool(x) for x in range(-30, 31)]
    timings += [
        [
            {
                "kind": "headway",
                "line": "1",
                "every": every,
                "hours": "10:00-14:00",
                "first": [f"10:{x:02}"],
            }
        ]
        for every in (30, 60)
        for x in range(every)
    ]
    for way, timing in product(
        ([], [{"kind": "redraw", "line": "1", "stops": [*"ABCD"]}]), timings
    ):
        plan = changed(*way, *timing).timetable
        if not breaches(baseline, plan, Budget(1, 2.5, 4)):
            best.append(router.mean(router.times(plan)))
    assert len(best) > 20 and min(best) < 0.9 * result.timetables[0].perceived_time
    assert result.timetables[1].perceived_time == pytest.approx(min(best), rel=2e-3)


@pytest.mark.search
@pytest.mark.slow
def test_a_cut_on_cairns_keeps_the_rules(samples):
    assert main(["import-gtfs", str(samples / "cairns_gtfs.zip"), "--out", "town"]) == 0
    result = ndp_jax.improve("town", bus_hours="90%", retime=True, iterations=4000, out="out")
    assert (
        broken_rules(samples / "cairns_gtfs.zip", "out/feed.zip", "town", share=0.9, retime=True)
        == []
    )
    assert not {"113", "120N", "131N"} & set(result.timetables[1].differences)


@pytest.mark.search
def test_a_planners_standards_hold(demo):
    free = improve(demo, changes="all", retime=True, out=None).timetables[1]
    redrawn = [
        x
        for x, account in free.accounts.items()
        if account.get("way", "as today") != "as today" and x.isdigit() and int(x) <= 10
    ]
    today = read_timetable(ndp_jax.load_city(demo / "town"))
    hub = next(
        x
        for x in today.lines["1"][0].pattern
        if any(today.stops.same_place(x, y) for y in today.lines["2"][0].pattern)
    )
    Path("own.toml").write_text(
        f'[[lines]]\nlines = {json.dumps(redrawn)}\nmay_change = "only its times"\n'
        '[[lines]]\nlines = "all"\nlongest_headway = 30\n'
        f'[[protect]]\ntrip = "{today.lines["3"][4].id}"\n'
        f'[[protect]]\nfrom = 1\nto = 2\nat = "id:{today.stops[hub].id}"\nspare = 2\n'
    )
    result = improve(demo, changes="all", retime=True, standards="own.toml")
    _, unbound = ndp_jax.compare(
        demo / "town",
        write_changes({"kind": "shift", "line": 3, "minutes": 1}),
        standards="own.toml",
    ).timetables
    assert (
        unbound.breaches
        and redrawn
        and result.plans[0].gain > 0
        and not result.timetables[1].breaches
    )
    assert all(
        result.timetables[1].accounts.get(x, {}).get("way", "as today") == "as today"
        for x in redrawn
    )


@pytest.mark.search
def test_it_says_which_standard_stopped_the_best_moves(demo):
    Path("own.toml").write_text(
        "".join(
            f'[[protect]]\nline = {x}\ntrip = "{trips[3].id}"\n'
            for x, trips in read_timetable(ndp_jax.load_city(demo / "town")).lines.items()
        )
    )
    # Only a sample of the refused moves is scored, so a very short run may see no good one.
    (plan,) = improve(demo, retime=True, standards="own.toml", iterations=8000, out=None).plans
    assert re.search("stopped the best moves.*Special trips stay", plan.binding[0])
