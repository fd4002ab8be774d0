"""Feeds as agencies publish them. Each test is a kind of fault."""

from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.evaluation.networks.journeys import JourneyRouter
from tests.importing.feeds import PLAIN, WEEK, Town, edited, make_feed, run_import, zipped

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
FEED = make_feed()


def journey(town, a, b):
    model = JourneyRouter(town.city, Rules(9, 2, 9, fleet_rules=FleetRules()))
    return model.assign(list(town.today.values()))[0][town.city.index[a], town.city.index[b]]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "figures", "words"),
    [
        ("plain", (6, 2, 12), "keeps 100.0%"),
        ("thin_calendar_tail", (8, 3, 16), "Monday 2027-03-01"),
        ("route_per_direction", (6, 2, 12), "2, from 4 route_ids"),
        ("hub_layover", (6, 2, 12), "keeps 100.0%"),
        ("null_island", (8, 3, 16), "B (Birch Row), G (Gorse Lane)"),
        ("branches", (8, 3, 16), "6 patterns"),
        ("ring", (8, 3, 18), "5 patterns"),
        ("orphan_rows", (6, 2, 12), "Left out 2 rows whose trip_id is not in trips.txt"),
        ("unquoted_comma", (6, 2, 12), "Mended 1 row"),
        ("zip_in_zip", (6, 2, 12), "1 zip inside"),
    ],
)
def test_the_reported_feeds(name, figures, words, data_dir):
    town = Town({"inner.zip": (data_dir.parent / f"faults/{name}.zip").read_bytes()})
    assert town.figures == figures
    assert words in town.account
    assert ndp_jax.evaluate("town", "town/routes.txt").feasible
    if name == "hub_layover":
        assert town.minutes("B", "C") == town.minutes("C", "D") == 2
        assert journey(town, "A", "D") - journey(town, "A", "C") == pytest.approx(12)
        assert journey(town, "C", "D") == pytest.approx(journey(town, "A", "B"))
    if name == "ring":
        assert journey(town, "I", "B") == pytest.approx(town.today["BCGIB"].headway / 2 + 2)
    if name == "branches":
        assert {"ABCD", "ABCGH"} <= set(town.today)


@pytest.mark.parametrize(
    ("calendar", "dates", "day"),
    [
        ("wk,1,1,1,1,1,0,0,20270301,20270305\nyear,1,1,1,1,1,1,1,20200101,20991231", "", None),
        (
            "wk,1,1,1,1,1,0,0,20270301,20270331\nyear,1,1,1,1,1,0,0,20270101,20271231",
            "wk,20270301,2",
            "2027-03-02",
        ),
        (
            "",
            "wk,20270306,1\nyear,20270306,1\nyear,20270308,1\nwk,20270310,1\nyear,20270310,1",
            "2027-03-10",
        ),
        (
            "wk,0,0,0,0,0,1,0,20270301,20270331\nyear,0,0,0,0,0,1,1,20270301,20270331",
            "",
            "2027-03-06",
        ),
    ],
)
def test_the_day_has_full_service_however_the_calendar_is_written(calendar, dates, day):
    feed = make_feed(PLAIN | {"3": ("CGH", 2)}, services={"3": "year"})
    town = Town(
        feed
        | {
            "calendar": WEEK + calendar,
            "calendar_dates": f"service_id,date,exception_type\n{dates}",
        }
    )
    assert (day or "2027-03-01") in town.account.split("stops")[0]
    assert town.figures == (8, 3, 16)
    assert "Warning" not in town.account


def test_a_thin_day_that_the_user_chose_gets_a_warning():
    feed = make_feed(services={"2": "sun"}) | {
        "calendar_dates": "service_id,date,exception_type\nsun,20270307,1\nsun,20270308,1"
    }
    assert "Warning: much more runs on" in Town(feed, flags="--date 2027-03-07").account


def test_hours_count_departures_and_headways_in_fractions():
    feed = FEED | {
        "frequencies": "trip_id,start_time,end_time,headway_secs\n2-8-1,06:00:00,08:30:00,1200"
    }
    today = Town(feed, flags="--hours 08:00-10:00").today
    assert (today["ABCD"].headway, today["CEF"].headway) == (60, 120 / 2.5)


def test_a_depot_is_no_stop_and_its_hours_are_accounted_for():
    feed = make_feed(PLAIN | {"3": ("XAB", 30)}, one_way="3")
    town = Town(edited(feed, "stop_times", ",X,0,0,0", ",X,0,1,1"))
    assert "X" not in town.city.ids
    assert "keeps 64.3% of the feed's 4.2 bus-hours; 1.5 are to and from depots" in town.account
    assert "\nX,Stop X,,dropped" in Path("town/merges.csv").read_text()


def test_a_call_without_pick_up_is_honoured():
    town = Town(edited(FEED, "stop_times", ",B,1,0,0", ",B,1,1,0"))
    assert town.today["ABCD"].access == ["both", "off", "both", "both"]
    assert journey(town, "B", "C") > journey(town, "A", "C")


def test_a_loop_at_an_end_and_a_short_turn_stay_as_they_run():
    town = Town(make_feed(PLAIN | {"1a": ("ABC", 2), "3": ("ABCGIBA", 2)}, one_way="3"))
    assert {"ABC", "ABCD", "ABCGIBA"} <= set(town.today)
    assert ndp_jax.evaluate("town", "town/routes.txt").feasible


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("table", "extra", "words"),
    [
        ("stops", "A,Stop A,45.0,5.0", "1 row given before"),
        ("stops", "A,Another name,45.0,5.0", "1 row whose stop_id is given twice"),
        ("stops", "Q,Unused,here,there", "Dropped 1 stop"),
        ("stops", 'Q,"Unused,45,5', "Dropped 1 stop"),
        ("stop_times", "1-8-1,08:00:00,08:00:00,A,0,0,0", "1 row given before"),
        (
            "stop_times",
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
            "1 row given before",
        ),
        ("routes", "9,9,,tram", "1 row whose route_type is no number"),
        ("trips", "gone,never,t9", "no calendar has: never"),
        ("calendar", "old,1,1,1,1,1,0,0,soon,later", "1 row whose start_date is not YYYYMMDD"),
    ],
)
def test_damage_that_does_not_matter_is_counted(table, extra, words):
    town = Town(FEED | {table: f"{FEED[table]}{extra}\n"})
    assert town.figures == (6, 2, 12)
    assert words in town.account


@pytest.mark.parametrize(("kind", "status"), [(2, 0), (3, 2)])
def test_an_unreadable_trip_is_left_out_if_it_is_a_train_and_refused_if_a_bus(kind, status, capsys):
    feed = make_feed(PLAIN | {"9": ("AF", 4)}, kinds={"9": kind})
    assert run_import(edited(feed, "stop_times", "9-8-1,08:04:00", "9-8-1,later")) == status
    assert "stop_times.txt, line 45" in "".join(capsys.readouterr())


@pytest.mark.parametrize("name", ['"Stop\nB"', '"Stop B'])
def test_a_line_break_or_a_stray_quote_in_a_name_loses_no_stop(name):
    feed = edited(edited(FEED, "stops", "Stop B", name), "stops", "Stop C", 'Stop C"')
    town, plain = Town(feed).city, Town(FEED).city
    assert town.names == plain.names
    assert (town.positions == plain.positions).all()


def test_services_that_no_calendar_has_are_named_when_nothing_runs(capsys):
    assert run_import(edited(FEED, "calendar", "wk,", "week,")) == 2
    assert "No calendar has the service_id wk" in capsys.readouterr().err


def test_one_time_out_of_order_is_mended():
    town = Town(edited(FEED, "stop_times", "1-8-1,08:02:00,08:02:00", "1-8-1,18:02:00,18:02:00"))
    assert (town.figures, town.today["ABCD"].headway) == ((6, 2, 12), 240)


@pytest.mark.parametrize("place", ["0,0", ",", "95,5", "5.0127,45.0", "45.5,5.5"])
def test_impossible_positions_make_no_interchange(place):
    feed = make_feed(PLAIN | {"3": ("CGH", 2)})
    rows = [f"{row[:8]},{place}" if row[0] in "BG" else row for row in feed["stops"].splitlines()]
    town = Town(feed | {"stops": "\n".join(rows)})
    assert (town.figures, town.walks) == ((8, 3, 16), {})
    assert "B (Stop B), G (Stop G)" in town.account
    assert np.ptp(town.city.positions, axis=0).max() < 0.05


def test_an_impossible_speed_is_no_short_cut():
    town = Town(make_feed(PLAIN | {"3": ("AD", 1)}))
    assert town.minutes("A", "D") >= town.minutes("A", "B") * 2.9
    assert "Impossible speeds, above 100 km/h, on 1 link" in town.account
    assert town.today["AD"].legs == [1], "today is scored as the feed has it"


def test_lines_apart_are_kept_and_the_papers_objective_takes_the_largest_piece(caplog):
    town = Town(make_feed(PLAIN | {"3": ("YZ", 2), "4": ("GH", 2)}))
    assert len(town.city.ids) == 10
    assert town.walks == {"DY": pytest.approx(1.3 * 200 / 80, abs=0.01)}
    assert (
        "Apart from the rest, even on foot: 2 stops and 12.5% of the bus-hours (4)" in town.account
    )
    assert ndp_jax.evaluate("town", "town/today.csv").metrics.unserved == 0
    assert ndp_jax.evaluate("town", "town/routes.txt").feasible
    assert "takes the largest piece" in caplog.text


def test_feeds_with_clashing_ids_join_and_rail_costs_no_buses():
    rail = make_feed({"1": ("AB", 1)}, kinds={"1": 2}, hours=range(7, 19), shift=3.1)
    town = Town(FEED, rail)
    assert town.city.ids[-2:] == ("feed1:A", "feed1:B")
    assert [(line.name, line.headway) for line in town.city.rail] == [("1 [feed1]", 60)] * 2
    assert journey(town, "D", "feed1:B") == pytest.approx(1.3 * 100 / 80 + 30 + 1, abs=0.01)
    assert ndp_jax.evaluate("town", "town/today.csv").metrics.buses == pytest.approx(6 * 12 / 720)
    Town(FEED)
    assert not Path("town/rail.csv").exists()


def test_a_zip_of_two_feeds_is_refused(capsys):
    assert run_import({"a.zip": zipped(FEED), "b.zip": zipped(FEED)}) == 2
    assert "more than one feed (a.zip, b.zip)" in capsys.readouterr().err
