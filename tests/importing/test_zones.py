import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

from ndp_jax import load_city
from ndp_jax.city.demo import generate_city
from ndp_jax.city.reading import Reading
from ndp_jax.cli import main
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.importing import demand as estimates
from ndp_jax.formats.zones.reading import read_zones
from ndp_jax.formats.zones.residents_file import read_residents
from tests.importing.feeds import KM, Town, degrees, make_feed, run_import

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
CENTRES = [KM["A"], KM["D"], KM["F"], (9, 9)]
COLUMNS = {"code": ["a", "d", "f", "far"], "Population": [300, 100, 0, 100], "jobs": [0, 0, 50, 0]}


def write_zones(name, crs=4326, columns=COLUMNS):
    turn = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    if name.endswith("csv"):
        x, y = turn(*np.transpose([degrees(*centre) for centre in CENTRES]))
        pd.DataFrame(columns | ({"lon": x, "lat": y} if crs == 4326 else {"x": x, "y": y})).to_csv(
            name, index=False
        )
        return
    corners = [
        [
            turn(*degrees(x + dx, y + dy))
            for dx, dy in ((-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2))
        ]
        for x, y in CENTRES
    ]
    fields = [
        np.array(cells, object if isinstance(cells[0], str) else float)
        for cells in columns.values()
    ]
    pyogrio.raw.write(
        name,
        shapely.to_wkb(shapely.polygons(corners)),
        fields,
        list(columns),
        crs=f"EPSG:{crs}",
        geometry_type="Polygon",
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "crs", "flags"),
    [
        ("z.geojson", 4326, ""),
        ("z.shp", 2154, ""),
        ("z.gpkg", 3857, ""),
        ("z.csv", 4326, ""),
        ("z.csv", 2154, "--zones-crs EPSG:2154"),
    ],
)
@pytest.mark.versions
def test_trips_run_between_homes_and_jobs_in_any_format_and_projection(name, crs, flags):
    write_zones(name, crs)
    town = Town(make_feed({"1": ("AD", 6), "2": ("DF", 6)}), flags=f"--zones {name} {flags}")
    (a, d, f), demand = (town.city.index[stop] for stop in "ADF"), town.city.demand
    pull = [people * (1 - np.exp(-t / 3)) * np.exp(-t / 20) for people, t in ((300, 12), (100, 6))]
    assert demand[a, f] / demand[d, f] == pytest.approx(pull[0] / pull[1], rel=1e-3)
    assert (demand[a, d], demand[f, a], town.city.demand_estimated) == (0, demand[a, f], True)
    assert "Out of reach of any stop: 20.0% of the zones' 500 people" in town.account


def test_a_row_of_totals_is_no_zone():
    Path("z.csv").write_text("code,lon,lat,pop\na,5,45,3\nb,5,46,4\nGrand Total,,,7\n")
    zones = read_zones(Path("z.csv"), Reading(), None, None)
    assert zones.counts("population", None).tolist() == [3, 4]


def test_zones_without_any_numbers_are_refused():
    Path("z.csv").write_text("code,lon,lat\na,5,45\nb,5,46\n")
    with pytest.raises(InputError, match="no column has numbers"):
        read_zones(Path("z.csv"), Reading(), None, None).counts("population", None)


def test_counted_trips_are_shared_out_and_every_loss_is_stated():
    write_zones("z.geojson")
    Path("od.csv").write_text("home,work,bus,car\na,f,10,1\nd,d,3,1\na,far,5,1\na,moon,2,1\n")
    town = Town(make_feed(), flags="--zones z.geojson --demand od.csv --demand-column bus")
    assert (
        town.city.demand[town.city.index["A"], town.city.index["F"]] == town.city.demand.sum() == 10
    )
    assert re.findall(r"Dropped (\d+) of 20 trips", town.account) == ["2", "5", "3"]
    assert not town.city.demand_estimated


@pytest.mark.parametrize(
    ("name", "crs", "columns", "flags", "message"),
    [
        ("z.csv", 2154, COLUMNS, "", "--zones-crs"),
        (
            "z.csv",
            4326,
            {"pop2001": [1] * 4, "pop2011": [2] * 4},
            "",
            "pop2001, pop2011 with --population",
        ),
        ("z.csv", 4326, COLUMNS, "--jobs work", "no column 'work' for --jobs"),
        ("z.csv", 4326, {"pop": [1, "many", 2, 3]}, "", "z.csv, line 3: pop is 'many'"),
        ("z.gpkg", 4326, COLUMNS, "--demand od.csv", "bus, car with --demand-column"),
        (
            "z.gpkg",
            4326,
            COLUMNS | {"old": list("fadx")},
            "--demand od.csv --demand-column bus",
            "code, old with --zone-id",
        ),
    ],
)
def test_what_is_ambiguous_names_the_candidates_and_the_flag(
    name, crs, columns, flags, message, capsys
):
    write_zones(name, crs, columns)
    Path("od.csv").write_text("home,work,bus,car\na,f,10,1\n")
    assert run_import(make_feed(), flags=f"--zones {name} {flags}") == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("place", "pattern", "column"),
    [("edinburgh", "*.geojson", "bus"), ("leeds", "*.shp", "Bus..minibus.or.coach")],
)
def test_census_trips_reach_generated_stops_with_none_lost_unreported(
    place, pattern, column, samples
):
    zones, table = (next((samples / "zones" / place).glob(x)) for x in (pattern, "*.csv"))
    centres = shapely.get_coordinates(
        shapely.centroid(read_zones(zones, Reading(), None, None).shapes)
    )[:6]
    stops = [
        f"{stop},{stop},{lat},{lon}" for stop, (lon, lat) in zip("ABCDEF", centres, strict=True)
    ]
    feed = make_feed({"1": ("ABCDEF", 11)}) | {
        "stops": "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *stops])
    }
    town = Town(feed, flags=f"--zones {zones} --demand {table} --demand-column {column}")
    lost = sum(map(float, re.findall(r"Dropped ([\d.]+) of", town.account)))
    assert (
        0
        < town.city.demand.sum()
        == pytest.approx(pd.read_csv(table)[column].sum() - lost, abs=0.1)
    )


def test_a_large_estimate_is_thinned_without_bias(monkeypatch):
    city = generate_city(300, seed=0)
    weights = np.random.default_rng(0).lognormal(0, 1, 300)
    dense = estimates.gravity(city, weights, weights, 1e4)
    monkeypatch.setattr(estimates, "MOST_BYTES", 150_000)
    thin = estimates.gravity(replace(city), weights, weights, 1e4)
    assert np.count_nonzero(thin) < np.count_nonzero(dense) / 10
    assert thin.sum(1) == pytest.approx(dense.sum(1), rel=1e-3, abs=1e-3)
    assert np.average(city.drive_times, weights=thin) == pytest.approx(
        np.average(city.drive_times, weights=dense), rel=5e-3
    )


def import_zones(faults, name, capsys):
    files = [str(faults / "counts" / x) for x in ("feed.zip", f"zones_{name}.csv")]
    status = main(
        ["import-gtfs", files[0], "--zones", files[1], "--groups", "no_car", "--out", "c"]
    )
    return (None if status else read_residents(load_city(Path("c")))), "".join(capsys.readouterr())


@pytest.mark.parametrize("name", ["percent", "census", "workers"])
def test_a_census_file_gives_its_people_and_only_true_jobs(faults, name, capsys):
    residents, said = import_zones(faults, name, capsys)
    assert residents.groups["no_car"].sum() == pytest.approx(8958, abs=2)
    assert (residents.jobs is None) == (name == "workers") == ("where they live" in said)


def test_a_zone_that_is_given_twice_is_refused(faults, capsys):
    assert "line 3: the zone '1' is given twice" in import_zones(faults, "twice", capsys)[1]


def test_whole_numbers_that_may_be_percent_are_refused(capsys):
    rows = (f"{i},{45 + i / 1e4},5.01,{200 + 40 * i},{20 + i % 7}" for i in range(30))
    Path("zones.csv").write_text("\n".join(["id,lat,lon,population,no_car", *rows]))
    assert run_import(make_feed(), flags="--zones zones.csv --groups no_car") == 2
    assert "is 'no_car' people or percent?" in capsys.readouterr().err
