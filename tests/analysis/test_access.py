"""Access, equity and money, against counts by hand."""

import csv
import json
from pathlib import Path

import pandas as pd
import pyogrio
import pytest

import ndp_jax
from tests.importing.feeds import WEEK, degrees, make_feed, run_import
from tests.timetables import write_changes

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
ZONES = {"a": (0, 0.16, 100, 0, 0.8), "d": (3, 0, 300, 1000, 0.1), "far": (9, 9, 100, 7, 0)}
"""Kilometres east and north, people, jobs and the share with no car. From a to A is 2.6 minutes."""
FEED = make_feed({"1": ("ABCD", 5)}, hours=range(6, 22))
OFTEN = {"kind": "headway", "line": "1", "every": 10}


def import_town(head="population,jobs,no_car", flags="--groups no_car", feed=FEED, zones=ZONES):
    rows = (
        ",".join(map(str, (name, *degrees(x, y), *rest))) for name, (x, y, *rest) in zones.items()
    )
    Path("zones.csv").write_text("\n".join([f"id,lon,lat,{head}", *rows]))
    return run_import(feed, flags=f"--zones zones.csv {flags}")


def test_access_and_equity_by_hand():
    """A journey takes 17.6 minutes and its wait, so 12, 27 or 42 wishes an hour are in time."""
    assert import_town() == 0
    compared = ndp_jax.compare("town", write_changes(OFTEN), out="out")
    today, plan = compared.timetables
    for minutes, wishes in (("30", 12), ("45", 27), ("60", 42)):
        assert today.access[minutes] == pytest.approx(
            (100 * 1000 * wishes / 60 + 300 * 1000 + 100 * 7) / 500, rel=1e-4
        )
    assert plan.access["30"] == pytest.approx((400 * 1000 + 700) / 500, rel=1e-4)
    assert plan.reach.people["30"] == pytest.approx((400 * 400 + 100 * 100) / 500, rel=1e-4)
    assert (today.reach.near_bus, today.reach.near_frequent, plan.reach.near_frequent) == (
        80,
        0,
        80,
    )
    group, others = plan.equity["no_car"].group, plan.equity["no_car"].others
    assert (group.residents, group.gain, group.lose) == pytest.approx((110, 100 * 80 / 110, 0))
    assert (others.residents, others.gain) == pytest.approx((390, 100 * 20 / 390))
    assert (
        "everyone else" in str(compared) and "Everyone else" in Path("out/report.html").read_text()
    )
    table = pd.DataFrame(compared.access_table()).set_index("zone")
    assert table.today_jobs_45["a"] == pytest.approx(450, rel=1e-4)
    assert (
        pyogrio.read_info("out/zones.geojson")["features"] == len(pd.read_csv("out/zones.csv")) == 3
    )
    times = pd.DataFrame(compared.time_table()).set_index(["from", "to"])
    assert list(times.loc["A", "D"]) == pytest.approx([45, 20], abs=1e-3)
    assert json.loads(Path("out/result.json").read_text())["timetables"][1]["access"] == plan.access


def test_a_cut_loses_access_and_riders():
    assert import_town() == 0
    _, plan = ndp_jax.compare(
        "town", write_changes({"kind": "cut", "line": "1", "at": "C"})
    ).timetables
    assert (plan.reach.near_bus, plan.reach.lose) == (20, 20) and max(plan.rough_riders) < -50


def test_polygons_spread_their_people_and_a_zone_without_one_is_named(capsys):
    ring = [degrees(x, y) for x, y in ((-1, -1), (4, -1), (4, 1), (-1, 1), (-1, -1))]
    zone = {
        "type": "Feature",
        "properties": {"population": 90, "jobs": 40},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    zones = {"type": "FeatureCollection", "features": [zone, zone | {"geometry": None}]}
    Path("zones.geojson").write_text(json.dumps(zones))
    assert run_import(FEED, flags="--zones zones.geojson") == 0
    assert "left out 1 zone with no shape" in capsys.readouterr().out
    reach = ndp_jax.compare("town").timetables[0].reach
    assert reach.near_bus == pytest.approx(100 * 4 * 3.14 * 0.4**2 / 10, abs=6)
    assert 0 < reach.jobs["30"] < reach.jobs["60"] < 40


def test_columns_are_named_and_never_mistaken(capsys):
    assert import_town("pop_total,unemployed,pop_density", "") == 0
    assert "people are the column 'pop_total'\n" in capsys.readouterr().out
    assert ndp_jax.compare("town").timetables[0].access is None
    assert import_town(flags="--groups jobs") == 2
    assert (
        "line 3: the group 'jobs', read as counts, has 1000 people, and its zone only 300"
        in capsys.readouterr().err
    )


def test_a_year_its_cost_and_full_trips():
    feed = make_feed({"1": ("ABCD", 5), "2": ("CE", 30)}, services={"2": "sat"}, hours=range(6, 22))
    weeks = "wk,1,1,1,1,1,0,0,20270301,20270331\nsat,0,0,0,0,0,1,0,20270301,20270331\n"
    assert run_import(feed | {"calendar": WEEK + weeks}) == 0
    prices = {"cost_per_hour": 100, "cost_per_km": 2, "capacity": 1.5}
    today, plan = ndp_jax.compare("town", write_changes(OFTEN), **prices, out="out").timetables
    assert today.yearly_bus_hours == pytest.approx(365 / 7 * (5 * 8 + 16))
    assert today.yearly_cost == pytest.approx(today.yearly_bus_hours * (100 + 2 * 12), rel=0.01)
    assert plan.yearly_bus_hours - today.yearly_bus_hours == pytest.approx(
        365 * 5 / 7 * (plan.bus_hours - 8)
    )
    assert today.rough_riders == [0, 0] and 0 < plan.rough_riders[0] < plan.rough_riders[1]
    with Path("out/departures.csv").open() as file:
        full = [row for row in csv.DictReader(file) if row["too_full"]]
    assert len(full) == len(today.over_capacity) > 0 == len(plan.over_capacity)
    assert all(float(row["peak_load"]) >= 1.5 for row in full)


def test_a_word_inside_a_heading_does_not_rule_it_out(capsys):
    assert import_town("upper_population,corporate_jobs,job_rate", "") == 0
    assert "'upper_population', and jobs are 'corporate_jobs'" in capsys.readouterr().out


def test_zones_that_only_place_trips_need_no_sound_population(capsys):
    Path("trips.csv").write_text("from,to,demand\na,d,40\n")
    assert import_town(flags="--demand trips.csv", zones=ZONES | {"far": (9, 9, -1, 7, 0)}) == 0
    assert (
        "not kept for access. zones.csv, line 4: population is negative" in capsys.readouterr().out
    )
    assert ndp_jax.compare("town").timetables[0].reach is None
