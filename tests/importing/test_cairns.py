"""The planner's whole way, on a real feed: import, improve, export and import again."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import partridge
import pytest
import shapely

import ndp_jax
from ndp_jax.cli import main
from tests.importing.test_gtfs import imported


def test_from_a_feed_to_a_better_network_and_back(samples, in_scratch_folder):
    city, today = imported(feed=samples / "cairns_gtfs.zip")
    budget = round(today.metrics.route_time, 2)
    plan = ndp_jax.solve(city, start=today.routes, max_route_time=budget, iterations=60, out="plan")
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
