"""The committed networks, scored again by the independent reference."""

import json

import pytest

import ndp_jax
from tests import reference
from tests.making import indexed
from tests.tiny import ROOT

LIMITS = {
    "mandl": (6, 2, 8),
    "mumford0": (12, 2, 15),
    "mumford1": (15, 10, 30),
    "mumford2": (56, 10, 22),
    "mumford3": (60, 12, 25),
}
AT_MOST = {
    ("mandl", 1): 10.18,
    ("mumford0", 1): 13.80,
    ("mumford1", 1): 21.12,
    ("mumford2", 1): 23.95,
    ("mumford3", 1): 26.66,
    ("mandl", 0): 63,
    ("mumford0", 0): 94,
    ("mumford1", 0): 398,
    ("mumford2", 0): 1238,
    ("mumford3", 0): 1583,
}
MISSED = {("mumford0", 1): 13.8139, ("mumford1", 1): 21.1347, ("mumford2", 1): 23.9514}


def load(name, alpha):
    return json.loads((ROOT / f"benchmarks/records/{name}-alpha{alpha}.json").read_text())


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "alpha"), AT_MOST)
def test_a_record_keeps_the_rules_and_has_its_figures(name, alpha, data_dir):
    record = load(name, alpha)
    city = ndp_jax.load_city(name)
    routes = indexed(city, record["routes"])
    truth = reference.figures(city, routes, alpha=alpha, limits=LIMITS[name])
    assert truth.pop("feasible")
    assert record["metrics"] == pytest.approx(truth, abs=1e-8)
    assert record["command"].startswith(f"ndp-jax solve {name} --alpha {alpha} ")
    assert record["settings"]["start"] is None


@pytest.mark.parametrize("name", ["mumford1", "mumford2", "mumford3"])
def test_a_distinct_record_keeps_the_rules_and_repeats_no_route(name, data_dir):
    record, city = load(name, "0-distinct"), ndp_jax.load_city(name)
    routes = indexed(city, record["routes"])
    truth = reference.figures(city, routes, alpha=0, limits=LIMITS[name])
    assert truth.pop("feasible")
    assert record["metrics"] == pytest.approx(truth, abs=1e-8)
    assert len({min(tuple(route), tuple(route[::-1])) for route in routes}) == len(routes)


@pytest.mark.parametrize(("name", "alpha"), AT_MOST)
def test_a_record_reaches_its_target(name, alpha, request):
    figure = load(name, alpha)["metrics"]["mean_trip_time" if alpha else "route_time"]
    if ours := MISSED.get((name, alpha)):
        assert figure <= ours
        request.applymarker(pytest.mark.xfail(strict=True, reason=f"ours is {figure:.4f}"))
    assert figure <= AT_MOST[name, alpha]
