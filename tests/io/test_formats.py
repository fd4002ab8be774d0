"""The field's formats, and tables as spreadsheets leave them."""

import datetime
import shutil
import sys

import h5py
import numpy as np
import openpyxl
import pytest

import ndp_jax
from ndp_jax import InputError
from ndp_jax.city.reading import Reading
from ndp_jax.formats.tables.pairs import read_pairs
from tests.making import random_city, tables

CITY = random_city(0)
LINKS, TRIPS = (tables(CITY)[name][1:] for name in ("links", "demand"))
GRID = [[stop, *row] for stop, row in zip(CITY.ids, CITY.demand.tolist(), strict=True)]
TOTALS = [
    ["", *CITY.ids, "Grand Total"],
    *([*row, sum(row[1:])] for row in GRID),
    ["Grand Total", *CITY.demand.sum(0), CITY.demand.sum()],
]


def save(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def save_book(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize(
    ("name", "rows", "keywords"),
    [
        ("links", [["from", "to", "time"], *([f"{a}.0", f"{b}.0", t] for a, b, t in LINKS)], {}),
        ("nodes", [["id"], *([f"{stop}.0"] for stop in CITY.ids)], {}),
        ("demand", [["from", "to", "trips"], *TRIPS, [1, 2, ""], [1, 3, "NA"]], {}),
        ("demand", [["from", "to", "trips"], *TRIPS, ["Grand Total", "", 999]], {}),
        ("demand", TOTALS, {}),
        ("demand", [["to \\ from", *CITY.ids], *zip(CITY.ids, *CITY.demand, strict=True)], {}),
        (
            "demand",
            [["", *CITY.ids], *zip(CITY.ids, *CITY.demand, strict=True)],
            {"rows": "destinations"},
        ),
        (
            "demand",
            [["from", "to", "am", "pm"], *([*row, 1] for row in TRIPS)],
            {"demand_column": "AM"},
        ),
        ("links", [["from", "to", "time"], ["", "", "min"], *LINKS], {}),
        ("links", [["from", "to", "time"], ["-", "-", "[-]"], *LINKS], {}),
        (
            "links",
            [["from", "to", "time"], ["id", "id", "[s]"], *([a, b, 60 * t] for a, b, t in LINKS)],
            {},
        ),
        (
            "links",
            [["From", "To", "Time (s)"], *([a, b, 60 * t] for a, b, t in LINKS)],
            {"time_unit": "hours"},
        ),
        (
            "links",
            [["from", "to", "time"], *([a, b, 60 * t] for a, b, t in LINKS)],
            {"time_unit": "seconds"},
        ),
        ("links", [["from", "to", "time"], *([a, b, f"00:{t:02.0f}:00"] for a, b, t in LINKS)], {}),
        (
            "links",
            [["from", "to", "time"], *([a, b, f"{t:.0f}:00"] for a, b, t in LINKS)],
            {"time_unit": "minutes"},
        ),
        (
            "links",
            [
                ["from", "to", "length (km)", "speed (km/h)"],
                *([a, b, t / 2, 30] for a, b, t in LINKS),
            ],
            {},
        ),
        (
            "links",
            [["start", "end", "length", "speed"], *([a, b, 600 * t, 10] for a, b, t in LINKS)],
            {},
        ),
    ],
)
def test_an_ordinary_table_gives_the_clean_city(name, rows, keywords, town):
    save(town / f"{name}.csv", rows)
    assert ndp_jax.load_city(town, **keywords).digest == CITY.digest


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("links", [["from", "to", "time"], [1, 2, "2:30"]], "line 2: .* could be h:mm or m:ss"),
        ("links", [["from", "to", "length", "speed"], [1, 2, 5, 0]], "line 2: the speed is 0"),
        ("demand", [["from", "to", "am", "pm"], [1, 2, 3, 4]], "am, pm with --demand-column"),
        ("demand", [["from", "to"], [1, 2]], "no other one has numbers"),
    ],
)
def test_what_a_table_leaves_open_is_refused(name, rows, message, town):
    save(town / f"{name}.csv", rows)
    with pytest.raises(InputError, match=message):
        ndp_jax.load_city(town)


@pytest.mark.versions
def test_a_workbook_is_a_city_or_one_of_its_tables(town, tmp_path, caplog):
    links = [
        ["Streets"],
        [],
        ["from", "to", "time"],
        *([int(a), int(b), datetime.timedelta(minutes=t)] for a, b, t in LINKS),
    ]
    save_book(
        tmp_path / "city.xlsx",
        Notes=[["By us"]],
        Stops=tables(CITY)["nodes"],
        Links=links,
        OD=TOTALS,
    )
    assert ndp_jax.load_city(tmp_path / "city.xlsx").digest == CITY.digest
    (town / "demand.csv").unlink()
    save_book(town / "demand.xlsx", Weekday=TOTALS, Sunday=[["from", "to", "trips"], [1, 2, 7.125]])
    assert ndp_jax.load_city(town).digest == CITY.digest
    assert "--sheet chooses one of Sunday" in caplog.text
    assert ndp_jax.load_city(town, sheet="sunday").demand.sum() == 7.125


@pytest.mark.versions
def test_an_omx_matrix_goes_by_its_labels(town, tmp_path):
    with h5py.File(path := tmp_path / "trips.omx", "w") as file:
        file["data/am"], file["data/pm"] = CITY.demand[::-1, ::-1], CITY.demand
        file["lookup/zone"] = np.arange(10, 0, -1)
    assert ndp_jax.load_city(town, demand=path, sheet="am").digest == CITY.digest
    with pytest.raises(InputError, match="Name one of am, pm with --sheet"):
        ndp_jax.load_city(town, demand=path)


def test_a_missing_extra_is_named(town, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"pip install '\.\[omx\]'"):
        ndp_jax.load_city(town, demand="trips.omx")


@pytest.mark.parametrize(
    ("folder", "stops", "trips", "link"),
    [
        ("bloomington", 143, 9181, ("1", "3", 2060 / 13.89 / 60)),
        ("lintim_athens", 51, 63_323, ("1", "2", 1.6)),
        ("tntp/SiouxFalls", 24, 360_600, ("1", "2", 6)),
        ("tntp/Anaheim", 416, 104_694.4, ("39", "266", 1.459848485)),
    ],
)
def test_published_data_sets_open_as_they_are(folder, stops, trips, link, samples, caplog):
    city = ndp_jax.load_city(samples / folder)
    within = sum(
        record.args[1] for record in caplog.records if "start and end at one stop" in record.msg
    )
    assert (len(city.ids), city.demand.sum() + within) == pytest.approx((stops, trips))
    assert city.link_times[city.index[link[0]], city.index[link[1]]] == pytest.approx(link[2])
    assert city.geographic == (folder != "bloomington")
    if "Anaheim" in folder:
        assert set(range(38)) <= set(city.dead_ends), "no one drives through a zone"


def test_sioux_falls_has_the_same_demand_in_omx(samples, tmp_path):
    whole, omx = ndp_jax.load_city(samples / "tntp/SiouxFalls"), samples / "omx/SiouxFalls.omx"
    assert ndp_jax.load_city(samples / "tntp/SiouxFalls", demand=omx).digest == whole.digest
    for file in (omx, samples / "tntp/SiouxFalls/SiouxFalls_net.tntp"):
        shutil.copy(file, tmp_path)
    assert ndp_jax.load_city(tmp_path).digest == whole.digest


@pytest.mark.thorough
def test_bloomingtons_real_routes_are_scored_and_the_leap_is_named(samples):
    found = ndp_jax.evaluate(
        samples / "bloomington", next((samples / "bloomington").glob("*.json")), fleet=30
    )
    assert (len(found.routes), found.metrics.buses) == (16, 30)
    assert any("from stop 47 to 121" in words for words in found.violations)
    city = ndp_jax.load_city(samples / "bloomington")
    served = np.isin(city.ids, [stop for route in found.routes for stop in route])
    assert found.metrics.unserved == pytest.approx(
        100 - city.demand[np.ix_(served, served)].sum() / 91.81
    )


def test_barts_rows_are_exits(samples):
    trips = read_pairs(next((samples / "bart").glob("*.xlsx")), "demand", Reading())
    assert (len(trips.ids), round(trips.values.sum())) == (46, 426_492)
    entries = trips.values[trips.ends[0] == trips.ids.index("RM")].sum()
    assert entries == pytest.approx(4583.905, abs=1e-3), "the sheet's own total of entries"
