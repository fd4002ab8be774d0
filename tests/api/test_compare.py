"""`compare` from end to end, and what the import keeps for it."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import partridge
import pytest

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.formats.standards import read_standards
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.timetable.blocks import fewest_blocks
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.checking import breaches
from tests.changes.test_changes import KINDS
from tests.importing.feeds import edited, make_feed, run_import
from tests.timetables import errors_of, made, town_feed, write_changes
from tests.tiny import ROOT

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def imported(feed, *flags):
    assert main(["import-gtfs", str(feed), "--out", "city", *map(str, flags)]) == 0
    return read_timetable(ndp_jax.load_city(Path("city")))


def minutes(a, b, city="town"):
    compared = ndp_jax.compare(city)
    return compared.times[0][compared.places.index(a), compared.places.index(b)]


@pytest.mark.slow
def test_cairns_has_the_known_figures_and_the_documented_changes_work(samples):
    today = imported(samples / "cairns_gtfs.zip")
    assert [len(fewest_blocks(today, layover)) for layover in (0, 10, 15)] == [43, 50, 53]
    (figures,) = ndp_jax.compare("city", demand=samples / "cairns_demand.csv").timetables
    assert (figures.bus_trips, round(figures.bus_hours, 1), round(figures.window_bus_hours, 1)) == (
        622,
        472.6,
        379.8,
    )
    assert (figures.journey_time, figures.half_first_wait) == pytest.approx(
        (46.131, 38.510), abs=0.15
    )
    assert sum(figures.parts.values()) == pytest.approx(figures.journey_time, abs=0.005)
    assert figures.perceived_time == pytest.approx(58.32, rel=0.005)
    page = (ROOT / "docs/timetables.md").read_text()
    Path("changes.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    _, plan = ndp_jax.compare("city", "changes.toml").timetables
    assert plan.changes[0] == "121: every 30 minutes, from every 53"
    page, city = (ROOT / "docs/standards.md").read_text(), ndp_jax.load_city(Path("city"))
    Path("own.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    found = breaches(
        Baseline(city, today, read_standards(Path("own.toml"), today)),
        made(today, {"kind": "cut", "line": "110", "at": "Clifton Beach N210"}),
    )
    assert "110 takes another way, and what may change is only its times" in [
        x.words for x in found
    ]


@pytest.mark.slow
def test_kingstons_two_feeds_differ_in_some_lines(samples):
    imported(samples / "kingston/march.zip")
    today, may = ndp_jax.compare("city", samples / "kingston/may.zip").timetables
    assert may.day == "2025-05-05" and today.lines.keys() - may.differences.keys()
    assert [may.differences[line].split(",")[0] for line in ("13", "20")] == ["new", "removed"]
    counts = {
        line
        for line in today.lines
        if line not in may.lines or may.lines[line].trips != today.lines[line].trips
    }
    assert counts <= may.differences.keys()


def test_the_table_and_the_json(capsys):
    assert run_import(town_feed()) == 0
    assert "buses in motion on average" in capsys.readouterr().out
    assert main(["compare", "town", write_changes(KINDS["cut"]), "--out", "out"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert all(
        words in text
        for words in (
            "SLOWER",
            "NOT equal: 0.4 fewer bus-hours",
            "lose service Stop D",
            "an estimate",
        )
    )
    assert main(["compare", "town", "changes.toml", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads(Path("out/result.json").read_text())
    today, plan = printed["timetables"]
    assert plan["no_way"] > today["no_way"] and plan["slower"] > 0 == plan["quicker"]
    assert today["boardings"]["D"] > 0 == plan["boardings"]["D"]
    assert main(["compare", "town", "changes.toml", "--out", "out"]) == 2
    assert "already holds" in capsys.readouterr().err


def test_several_files_of_changes_get_a_folder_each():
    assert run_import(town_feed()) == 0
    ndp_jax.compare(
        "town", [write_changes(KINDS[x], name=f"{x}.toml") for x in ("cut", "add")], out="out"
    )
    assert sorted(path.parent.name for path in Path("out").glob("*/feed.zip")) == ["add", "cut"]


@pytest.mark.thorough
def test_another_feed_may_have_its_own_stops_and_dates():
    assert run_import(make_feed({"1": ("ABCY", 2), "2": ("CEF", 3)})) == 0
    other = {
        name: re.sub(r"\b([A-F]),", r"new\1,", text.replace("2027", "2028"))
        for name, text in make_feed().items()
    }
    Path("other").mkdir()
    for name, text in other.items():
        Path(f"other/{name}.txt").write_text(text)
    today, new = (compared := ndp_jax.compare("town", "other")).timetables
    assert new.day.startswith("2028") and list(new.differences) == ["1"]
    assert (list(new.stops_lost), list(new.stops_gained)) == (["Y"], ["newD"])
    a, y = map(compared.places.index, "AY")
    assert compared.times[1][a, y] - compared.times[0][a, y] == pytest.approx(
        1.3 * 200 / 80, abs=1.5
    )
    assert new.no_way == pytest.approx(today.no_way, abs=3)


def test_a_profile_says_when_people_travel(capsys):
    assert run_import(make_feed()) == 0
    Path("early.csv").write_text("Hour;Trips\n07:00;5\n")
    compared = ndp_jax.compare("town", profile="early.csv")
    assert compared.profile == {"7": 100} and compared.times[0][0, 1] == pytest.approx(30 + 2)
    Path("night.csv").write_text("hour,share\n2,1\n")
    assert main(["compare", "town", "--profile", "night.csv"]) == 2
    assert "leaves no one to score" in capsys.readouterr().err


def test_what_cannot_be_compared_is_refused_before_compiling(capsys, no_compiling, monkeypatch):
    assert run_import(make_feed(shift=300)) == 0
    shutil.move("feed0.zip", "far.zip")
    assert run_import(make_feed()) == 0
    shutil.copytree("town", "old", ignore=shutil.ignore_patterns("timetable.json", "*.zip"))
    cases = {
        "town far.zip": "another city",
        "old": "earlier release",
        "demo": "no timetable",
        "town nothing.toml": "no such file",
    }
    for words, cause in cases.items():
        assert main(["compare", *words.split()]) == 2
        assert cause in capsys.readouterr().err
    often = "trip_id,start_time,end_time,headway_secs\n1-8-1,06:00:00,22:00:00,60\n"
    monkeypatch.setattr("ndp_jax.timetable.timetable.MOST_CALLS", 1000)
    assert run_import(make_feed() | {"frequencies": often}) == 2
    assert "calls in a day, above the limit of 1,000" in capsys.readouterr().err


def test_lines_and_directions_are_found(samples):
    today = imported(samples.parent / "faults/route_per_direction.zip")
    assert len(today.lines) == 2
    for trips in today.lines.values():
        assert (
            len({(trip.direction, trip.pattern) for trip in trips})
            == len({x.direction for x in trips})
            == 2
        )


def test_yesterdays_trips_and_rows_of_frequencies_run():
    feed = make_feed({"N": ("AB", 10)}, one_way=["N"], hours=[23])
    feed["frequencies"] = (
        "trip_id,start_time,end_time,headway_secs\nN-23-1,23:00:00,28:00:00,1800\n"
    )
    feed["stop_times"] += "day,01:00:00,01:00:00,B,0,0,0\nday,01:10:00,01:10:00,A,1,0,0\n"
    feed["trips"] += "N,wk,day\n"
    assert run_import(feed, flags="--date 2027-03-02 --hours 00:00-03:00") == 0
    assert minutes("A", "B") == pytest.approx(15 + 10, abs=1e-3)
    assert run_import(feed, flags="--date 2027-03-01 --hours 00:00-03:00") == 0
    with pytest.raises(ndp_jax.InputError, match="no one is left to score"):
        minutes("A", "B")  # Nothing runs on Sunday night.


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("rule", "extra"),
    [("", 5), ("C,C,2,900,,", 65), ("C,C,3,,,", None), ("C,C,4,,1-8-1,2-8-1", 0)],
)
def test_transfers_are_honoured(rule, extra):
    feed = make_feed({"1": ("AC", 55), "2": ("CE", 3)}, one_way="12", hours=[8, 9, 10])
    head = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id,to_trip_id\n"
    assert (
        run_import(
            feed | {"transfers": head + rule.replace("2-8-1", "2-9-1")}, flags="--hours 07:59-08:01"
        )
        == 0
    )
    Path("early.csv").write_text("hour,share\n7,1\n")
    compared = ndp_jax.compare("town", profile="early.csv")
    assert compared.times[0][0, -1] == pytest.approx(180 if extra is None else 63.5 + extra)


def test_each_trip_has_its_own_doors():
    assert (
        run_import(
            edited(
                make_feed(),
                "stop_times",
                "1-9-1,09:02:00,09:02:00,B,1,0,0",
                "1-9-1,09:02:00,09:02:00,B,1,1,0",
            )
        )
        == 0
    )
    closed = minutes("B", "D"), minutes("A", "B")
    assert run_import(make_feed()) == 0
    assert closed[0] > minutes("B", "D") + 10 and closed[1] == minutes("A", "B")


@pytest.mark.search
def test_a_sketch_leads_with_the_clock_and_is_exported_as_it_was_scored(samples, capsys):
    today = imported(samples / "cairns_gtfs.zip")
    plan = ndp_jax.solve(
        "city", fleet=31, start="city/today.csv", max_headway=60, iterations=1, out="plan"
    )
    before, after = plan.timetables
    felt = f"{abs(1 - after.perceived_time / before.perceived_time):.1%}"
    assert str(plan).split("\n")[1].split()[:4] == ["gain", "Journeys", "feel", felt]
    assert (before.buses, before.journey_time) == (50, pytest.approx(46.131, abs=0.15))
    assert (
        0 < plan.sketch.new_legs < plan.sketch.legs
        and "This plan is a sketch" in Path("plan/report.html").read_text()
    )
    assert ndp_jax.Result.load("plan").timetables == plan.timetables
    assert main(["export", "plan", "--format", "gtfs", "--out", "sketch.zip"]) == 0
    _, result, feed = ndp_jax.compare("city", ["plan", "sketch.zip"]).timetables
    assert result.journey_time == after.journey_time == pytest.approx(feed.journey_time, abs=0.05)
    assert (feed.bus_hours, feed.buses) == (pytest.approx(after.bus_hours), after.buses)
    written, kerbs = partridge.load_feed("sketch.zip"), {x.id: (x.lat, x.lon) for x in today.stops}
    assert list(written.agency.agency_timezone) == ["Australia/Brisbane"] and not errors_of(
        "sketch.zip"
    )
    assert np.allclose(
        written.stops[["stop_lat", "stop_lon"]],
        [kerbs[x] for x in written.stops.stop_id],
        rtol=0,
        atol=1e-6,
    )
