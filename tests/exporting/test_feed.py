"""The feed that is written: read by others, validated, and imported again."""

import csv
import random
import zipfile
from collections import Counter
from contextlib import suppress
from datetime import date
from itertools import product
from pathlib import Path

import partridge
import pytest

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.gtfs.importing.timetable import read_other_feed
from ndp_jax.formats.tables.text import UTF_8
from ndp_jax.timetable.changes.kinds import apply_changes
from tests.changes.test_changes import KINDS
from tests.changes.test_more_kinds import MORE_KINDS
from tests.importing.feeds import WEEK, edited, import_once, run_import
from tests.timetables import changed, errors_of, town_feed, write_changes

pytestmark = [pytest.mark.usefixtures("in_scratch_folder"), pytest.mark.thorough]
KEYS = "journey_time", "bus_hours", "bus_km", "buses", "no_way"


def same_figures(one, other, tolerance=1e-6):
    return all(
        getattr(one, key) == pytest.approx(getattr(other, key), rel=tolerance) for key in KEYS
    )


def calls_of(timetable):
    return sorted(
        (x.line, [timetable.stops.name(stop) for stop in x.pattern], x.stated.tolist())
        for x in timetable.trips
    )


def with_blocks(feed):
    head, *rows = feed["trips"].split()
    blocks = (f"{row},{row.split(',')[0]}/{row.split('-', 2)[2]}" for row in rows)
    return feed | {"trips": "\n".join([f"{head},block_id", *blocks, ""])}


def with_frequencies(feed):
    return feed | {
        "frequencies": "trip_id,start_time,end_time,headway_secs\n1-12-1,12:00:00,15:00:00,1200\n"
    }


def trips_on(path, day):
    """By another reader: each trip's route, stops and times."""
    services = partridge.read_service_ids_by_date(path)[day]
    feed = partridge.load_feed(path, {"trips.txt": {"service_id": services}})
    calls = feed.stop_times.merge(feed.trips).groupby(["trip_id", "route_id"])
    return {name: [*zip(rows.stop_id, rows.departure_time, strict=True)] for name, rows in calls}


@pytest.mark.parametrize(
    ("kind", "form"),
    [*product(KINDS, [dict]), *product(KINDS | MORE_KINDS, [with_blocks, with_frequencies])],
)
def test_each_kind_written_and_read_again_scores_the_same(kind, form):
    import_once(form(town_feed()))
    today, plan = ndp_jax.compare(
        "town", write_changes((KINDS | MORE_KINDS)[kind]), out="out"
    ).timetables
    again = ndp_jax.compare("town", ["out/feed.zip", "out"]).timetables
    assert plan.differences and not today.differences
    assert same_figures(plan, again[1], 1e-3) and same_figures(plan, again[2])
    assert errors_of("out/feed.zip") <= errors_of("feed0.zip")
    own = changed((KINDS | MORE_KINDS)[kind]).timetable
    read = read_other_feed(
        Path("out/feed.zip"), ndp_jax.load_city(Path("town")), changed().timetable, UTF_8, None, []
    )
    assert calls_of(read) == calls_of(own)
    with Path("out/blocks.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["timetable"] == "changes"]
    blocks = len({row["bus"] for row in rows})
    assert blocks == plan.buses or (form is with_blocks and blocks > plan.buses)
    assert len(rows) == plan.bus_trips


def test_no_changes_give_back_the_same_files():
    assert run_import(feed := town_feed() | {"fare_attributes": "fare_id,price\r\nf,2.00\r\n"}) == 0
    today, same = ndp_jax.compare("town", write_changes(), out="out").timetables
    assert same_figures(today, same, 0) and not same.differences
    with zipfile.ZipFile("out/feed.zip") as archive:
        assert {name[:-4]: archive.read(name).decode() for name in archive.namelist()} == feed


def test_other_days_stay_and_days_with_other_ids_change_too():
    feed, weeks = town_feed(services={"4": "daily"}), "wk,1,1,1,1,0,0,0,20270301,20270331\n"
    weeks += "fri,0,0,0,0,1,0,0,20270301,20270331\ndaily,1,1,1,1,1,1,1,20270301,20270331\n"
    trips, calls = (
        [x for x in feed[name].split()[1:] if x[0] != "4"] for name in ("trips", "stop_times")
    )
    feed["trips"] += "".join(f"{row.replace(',wk,', ',fri,f')}\n" for row in trips)
    feed["stop_times"] += "".join(f"f{row}\n" for row in calls)
    assert run_import(feed | {"calendar": WEEK + weeks}) == 0
    ndp_jax.compare("town", write_changes(KINDS["remove"], KINDS["shift"]), out="out")
    monday, friday, saturday = (trips_on("out/feed.zip", date(2027, 3, day)) for day in (8, 12, 13))
    assert saturday == trips_on("feed0.zip", date(2027, 3, 13)) != {}
    assert {(f"f{trip}", route): calls for (trip, route), calls in monday.items()} == friday
    assert monday["1-7-1", "1"][0] == ("A", 7 * 3600 - 420) and "4" not in {
        route for _, route in monday
    }
    assert not errors_of("out/feed.zip")


def test_names_colours_and_fares_stay():
    feed = town_feed() | {"fare_rules": "fare_id,route_id\nf,1\n"}
    feed["routes"] = (
        feed["routes"].replace("\n", ",0000AA\n").replace("type,0000AA", "type,route_color")
    )
    assert run_import(edited(feed, "stops", "Stop D", "=Stop D")) == 0
    ndp_jax.compare("town", write_changes(KINDS["split"]), out="out")
    written = partridge.load_raw_feed("out/feed.zip")
    assert dict(written.routes[["route_id", "route_color"]].values) == dict.fromkeys(
        [*"1234", "1B"], "0000AA"
    )
    assert list(written.fare_rules.route_id) == ["1", "1B"]
    assert list(written.agency.agency_timezone) == ["Europe/Paris"]
    assert written.trips.block_id.notna().all()
    assert ",'=Stop D," in Path("out/departures.csv").read_text()


REAL = {
    "cairns_gtfs.zip": [
        {"kind": "headway", "line": "121", "every": 30},
        {"kind": "shift", "line": "123", "minutes": 6, "direction": 1},
        {"kind": "cut", "line": "110", "at": "Clifton Beach N210", "drop": "Warren St"},
        {"kind": "split", "line": "150", "at": "Stockland Earlville"},
        {"kind": "join", "lines": ["120", "142"]},
    ],
}


@pytest.mark.parametrize("feed", REAL)
@pytest.mark.slow
def test_a_real_feed_is_changed_written_and_imported_again(feed, samples):
    assert main(["import-gtfs", str(samples / feed), "--out", "city"]) == 0
    _, plan = ndp_jax.compare("city", write_changes(*REAL[feed]), out="out").timetables
    assert errors_of("out/feed.zip") <= errors_of(samples / feed)
    assert same_figures(plan, ndp_jax.compare("city", "out/feed.zip").timetables[1], 1e-3)
    assert main(["import-gtfs", "out/feed.zip", "--out", "again", "--date", plan.day]) == 0
    (again,) = ndp_jax.compare("again").timetables
    assert (again.bus_hours, again.buses) == (pytest.approx(plan.bus_hours), plan.buses)


@pytest.mark.parametrize("feed", ["feeds/island.zip", "cairns_gtfs.zip"])
@pytest.mark.slow
def test_random_changes_to_real_lines_can_be_driven(feed, samples):
    """Half of the island's lines are rings, and many have branches."""
    assert main(["import-gtfs", str(samples / feed), "--out", "town"]) == 0
    today, rng, made = changed().timetable, random.Random(0), Counter()
    legs = today.driven
    for _ in range(15):
        trip, other = rng.sample(today.buses, 2)
        a, b, c = (f"id:{today.stops[rng.choice(x.pattern)].id}" for x in (trip, trip, other))
        kinds = {
            "cut": {"at": a},
            "split": {"at": a},
            "extend": {"to": c},
            "reroute": {"between": [a, b], "via": [c]},
        }
        changes = [{"kind": kind, "line": trip.line} | keys for kind, keys in kinds.items()]
        for change in (*changes, {"kind": "join", "lines": [trip.line, other.line]}):
            with suppress(ndp_jax.InputError):
                path = Path(write_changes(change))
                applied = apply_changes(read_changes(path, today), today)
                timetable, notes = applied.timetable, applied.notes
                made[change["kind"]] += 1
                for new in timetable.driven - legs:
                    assert today.stops.apart(*new) <= 300 and any(
                        "The bus turns" in x for x in notes
                    )
                assert all((x.arrives[1:] >= x.leaves[:-1]).all() for x in timetable.trips)
    assert len(made) == 5 and min(made.values()) >= 8
