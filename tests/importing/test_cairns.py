"""The planner's whole way, on a real feed: import, improve, export and import again."""

import csv
import json
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import partridge
import pytest
import shapely

import ndp_jax
from ndp_jax.city.reading import Reading
from ndp_jax.cli import main
from ndp_jax.formats.gtfs.importing.feeds import read_day
from ndp_jax.formats.gtfs.importing.patterns import running_lines
from ndp_jax.formats.gtfs.importing.services import BUS_TYPES
from ndp_jax.formats.line_table import format_lines
from ndp_jax.formats.timetables import read_timetable
from tests.importing.test_gtfs import imported


@pytest.mark.search
def test_from_a_feed_to_a_better_network_and_back(samples, in_scratch_folder):
    city, today = imported(feed=samples / "cairns_gtfs.zip")
    budget = round(today.metrics.route_time, 2)
    plan = ndp_jax.solve(city, start=today.routes, max_route_time=budget, iterations=15, out="plan")
    assert today.feasible
    assert plan.feasible
    assert plan.metrics.route_time <= budget + 1e-9
    assert plan.metrics.mean_trip_time < 0.99 * today.metrics.mean_trip_time

    flags = "--agency Sunbus --timezone Australia/Brisbane --start-date 2027-03-01"
    assert main(["export", "plan", "--format", "gtfs", "--out", "new.zip", *flags.split()]) == 0
    feed = partridge.load_feed("new.zip")
    assert feed.agency[["agency_name", "agency_timezone"]].values.tolist() == [flags.split()[1:4:2]]
    assert len(partridge.read_service_ids_by_date("new.zip")) == 366
    trips = feed.trips.merge(feed.frequencies)
    assert len(trips) == 2 * len(plan.routes)
    for trip in trips.itertuples():
        number, calls = int(trip.route_id) - 1, feed.stop_times.query("trip_id == @trip.trip_id")
        assert list(calls.stop_id) == plan.routes[number][:: 1 - 2 * int(trip.direction_id)]
        assert trip.headway_secs == 60 * plan.service.routes[number].headway

    again, same = imported("--merge-radius", "0", feed="new.zip", out="again")
    assert same.routes == plan.routes
    for a, b in (leg for route in plan.routes for leg in pairwise(route)):
        times = [c.link_times[c.index[a], c.index[b]] for c in (city, again)]
        assert times[0] == times[1]

    assert main(["export", "plan", "--format", "geojson", "--out", "new.geojson"]) == 0
    text = Path("new.geojson").read_text(encoding="utf-8")
    shapes = shapely.from_geojson(text)
    assert np.array(shapes.bounds) == pytest.approx([145.7, -17.1, 145.8, -16.7], abs=0.1)
    assert [s.geom_type for s in shapes.geoms].count("LineString") == len(plan.routes)
    buses = [f["properties"].get("buses", 0) for f in json.loads(text)["features"]]
    assert sum(buses) == plan.service.fleet


@pytest.mark.slow
def test_todays_network_has_the_figures_of_the_model(samples, in_scratch_folder):
    """On the stops and demand of the first release's import, passing its dropped stops by."""
    city = ndp_jax.load_city(samples / "cairns_imported")
    with (samples / "cairns_imported/merges.csv").open(encoding="utf-8") as file:
        index = {
            stop: city.index[home]
            for stop, _, home, fate in csv.reader(file)
            if fate in ("kept", "merged")
        }
    day = read_day([samples / "cairns_gtfs.zip"], Reading(), BUS_TYPES, None, None, [])

    def passing_by(trip):
        kept = np.isin(trip.stops, list(index))
        calls = {
            name: getattr(trip, name)[kept] for name in ("arrives", "leaves", "boards", "alights")
        }
        return replace(trip, stops=np.array(trip.stops)[kept].tolist(), **calls)

    lines = running_lines([*map(passing_by, day.trips)], index, 720)
    Path("today.csv").write_text(format_lines(city, lines), encoding="utf-8")
    walking, riding = (
        ndp_jax.evaluate(city, "today.csv", max_walk=metres).metrics for metres in (400, None)
    )
    assert (str(day.day), len(lines), day.hours["in all"] / 12) == (
        "2014-05-26",
        37,
        pytest.approx(31.65, abs=0.005),
    )
    found = walking.mean_journey_time, riding.mean_journey_time
    assert found == pytest.approx((45.610, 50.16), abs=0.1)


@pytest.mark.search
def test_from_a_feed_to_a_plan_for_todays_buses_and_back(samples, in_scratch_folder):
    imported(feed=samples / "cairns_gtfs.zip")
    account = Path("town/import.txt").read_text()
    assert "37 patterns and 31.65 buses" in account
    assert "keeps 100.0%" in account
    command = re.search(r"ndp-jax (solve .* --fleet 31 .*) --time-limit", account)[1]
    assert main([*command.split(), "--iterations", "20", "--out", "plan"]) == 0
    plan = ndp_jax.Result.load("plan")
    assert plan.metrics.buses <= 31
    assert plan.metrics.mean_journey_time < 0.95 * plan.start_metrics.mean_journey_time
    assert len(set(plan.comparison.gains.values())) == 5
    assert "other assumptions" in " ".join(str(plan).split())

    assert (
        main(["export", "plan", "--format", "gtfs", "--out", "new.zip", "--timezone", "UTC"]) == 0
    )
    feed = partridge.load_feed("new.zip")
    assert (len(feed.feed_info), set(feed.stop_times.timepoint)) == (1, {0, 1})
    for trip in feed.trips.itertuples():
        shape = feed.shapes[feed.shapes.shape_id == trip.shape_id]
        calls = feed.stop_times[feed.stop_times.trip_id == trip.trip_id]
        assert (np.diff(shape.shape_dist_traveled) > 0).all()
        at = calls.merge(feed.stops).merge(shape, on="shape_dist_traveled")
        assert len(at) == len(calls) < len(shape)
        assert (at.stop_lat == at.shape_pt_lat).all()

    flags = "--demand", "town/demand.csv", "--hours", "06:00-22:00"
    imported(*flags, "--merge-radius", "0", feed="new.zip", out="kerbs")
    kerbs, town = ndp_jax.evaluate("kerbs", "kerbs/today.csv"), ndp_jax.load_city(Path("town"))
    place = {stop.id: town.ids[stop.place] for stop in read_timetable(town).stops}
    routes = (tuple(place[stop] for stop in route) for route in kerbs.routes)
    planned = {
        tuple(r[::way]): x.headway
        for r, x in zip(plan.routes, plan.service.routes, strict=True)
        for way in (1, -1)
    }
    running = dict(zip(routes, (x.headway for x in kerbs.service.routes), strict=True))
    assert running == pytest.approx(planned, abs=0.01)
    imported(*flags, feed="new.zip", out="again")
    again = ndp_jax.evaluate("again", "again/today.csv").metrics
    assert again.mean_journey_time == pytest.approx(plan.metrics.mean_journey_time, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"), [("island", "from 20 route_ids"), ("kuopio", "Impossible speeds")]
)
def test_real_feeds_keep_their_bus_hours(name, words, samples, in_scratch_folder):
    assert main(["import-gtfs", str(samples / f"feeds/{name}.zip"), "--out", "town"]) == 0
    account = Path("town/import.txt").read_text()
    assert words in account
    assert 97 <= float(re.search(r"keeps ([\d.]+)%", account)[1]) <= 103
