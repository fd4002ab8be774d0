"""The reports' own files give their right values."""

import shutil
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.cli import main
from tests.importing.feeds import Town

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FLAGS = {"od.csv": "--demand", "streets.osm": "--osm", "zones.geojson": "--zones"}


def buses(town):
    return sum(x.minutes / x.headway for x in town.today.values())


def journey(_):
    return ndp_jax.evaluate("town", "town/today.csv").metrics.mean_journey_time


def trips(town):
    return [town.city.demand[town.city.index[a], town.city.index[b]] for a, b in ("AF", "FD")]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "figure", "right"),
    [
        (
            "night_window",
            lambda town: {x.headway for x in town.today.values() if x.name == "N"}.pop(),
            60,
        ),
        ("twin_calendars", buses, 0.1),
        ("set_down_only", journey, 124),
        ("ring_stay_seated", journey, 20),
        ("transfer_time", lambda town: list(town.walks.values()), [7]),
        ("call_a_bus", buses, 0.1),
        ("bollard", lambda town: town.minutes("B", "E"), float("inf")),
        ("zeros_in_projected_zones", trips, [40, 10]),
        ("demand_by_stop_code", lambda town: trips(town)[0], 40),
    ],
)
def test_a_folder_imports_rightly(name, figure, right, faults):
    shutil.copytree(faults / name, ".", dirs_exist_ok=True)
    flags = [f"{flag} {file}" for file, flag in FLAGS.items() if Path(file).exists()]
    flags += ["--date 2027-03-02 --hours 00:00-04:00"] * (name == "night_window")
    town = Town({"inner.zip": Path("feed.zip").read_bytes()}, flags=" ".join(flags))
    assert figure(town) == pytest.approx(right, abs=0.005)


def test_zones_may_have_spaces_in_their_numbers(faults, capsys):
    zones = str(faults / "spaced_zones.csv")
    assert main(["import-gtfs", str(faults / "town.zip"), "--zones", zones, "--out", "town"]) == 0
    assert "population" in capsys.readouterr().out


@pytest.mark.search
def test_a_fleet_that_works_is_not_refused(faults):
    town, rules = faults / "fleet_bound/town", {"fleet": 1, "max_headway": 20}
    assert ndp_jax.evaluate(town, faults / "fleet_bound/plan.txt", **rules).feasible
    assert ndp_jax.solve(town, iterations=20, **rules).feasible
