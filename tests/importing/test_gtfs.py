"""Importing feeds that the tests write, and the real one of Cairns."""

import csv
import zipfile
from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.formats.gtfs.importing.patterns import without_loops

# Stops lie a kilometre apart on one street. B2 is across the road from B, and C has two platforms.
FEED = {
    "stops": """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
007,=1+1,50.000,8,,
B,Bravo,50.009,8,,
B2,Bravo,50.009,8.0003,,
C,Céntral,50.018,8,1,
C1,,50.018,8.002,0,C
C2,,50.018,7.998,0,C
NA,November,50.027,8,,
E,Echo,50.054,8,,
F,Far,51,8,,
G,Farther,51.01,8,,
H,Harbour,50.0,8.5,,
""",
    "routes": "route_id,route_short_name,route_type\nr1,1,3\nr2,2,700\nr3,3,3\nr4,Sun,3\nr5,Boat,4",
    "calendar": """\
service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,1,1,20270104,20270131
""",
    "calendar_dates": "service_id,date,exception_type\nsun,20270110,1\nweek,20270104,2\n",
    "trips": """route_id,service_id,trip_id
r1,week,out
r1,week,back
r1,week,wrong
r2,week,loop
r3,week,island
r4,sun,sunday
r5,week,boat
r1,Week,typo
""",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nout,06:00:00,07:00:00,1200\n",
    "stop_times": """trip_id,arrival_time,departure_time,stop_id,stop_sequence
out,23:57:00,23:58:00,007,1
out,24:04:00,24:09:00,C1,10
out,24:00:00,24:00:00,B,2
back,8:00:00,8:00:00,C2,1
back,8:04:00,8:04:00,B2,2
back,8:10:00,8:10:00,007,3
wrong,9:00:00,9:00:00,007,1
wrong,8:00:00,8:00:00,B,2
loop,10:00:00,10:00:00,C,1
loop,,,NA,2
loop,10:08:00,10:08:00,E,3
loop,10:20:00,10:20:00,C,4
island,10:00:00,10:00:00,F,1
island,10:05:00,10:05:00,G,2
sunday,10:00:00,10:00:00,007,1
sunday,10:30:00,10:30:00,H,2
boat,10:00:00,10:00:00,H,1
boat,10:30:00,10:30:00,E,2
""",
}


pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def write_feed(encoding="utf-8", within="", **changed):
    with zipfile.ZipFile("feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (FEED | changed).items():
            if text is not None:
                archive.writestr(f"{within}{name}.txt", text.encode(encoding))


def imported(*flags, feed="feed.zip", out="town"):
    assert main(["import-gtfs", str(feed), "--out", out, *flags]) == 0
    city = ndp_jax.load_city(Path(out))
    return city, ndp_jax.evaluate(city, Path(out, "routes.txt"))


def links(city):
    pairs = np.argwhere(np.triu(np.isfinite(city.link_times)))
    return {(city.ids[a], city.ids[b]): city.link_times[a, b] for a, b in pairs}


@pytest.mark.parametrize(
    "saved", [{}, {"encoding": "utf-8-sig", "within": "gtfs/"}, {"encoding": "cp1252"}]
)
def test_a_feed_becomes_a_city_whose_rules_today_keeps(saved, capsys):
    write_feed(**saved)
    city, today = imported()
    assert today.feasible
    assert today.routes == [["007", "B", "C"], ["C", "NA", "E"]]
    assert city.rules == {"routes": 2, "min_stops": 3, "max_stops": 3}
    assert city.names == (
        "=1+1",
        "Bravo",
        "Céntral",
        "November",
        "Echo",
        "Far",
        "Farther",
        "Harbour",
    )
    # Three departures take 2 minutes from 007 to B, and one takes 6 back. NA has no time.
    expected = {("007", "B"): 3, ("B", "C"): 4, ("C", "NA"): 2, ("NA", "E"): 6, ("C", "E"): 12}
    assert links(city) == expected | {("F", "G"): 5}
    printed = capsys.readouterr().out
    assert printed == Path("town/import.txt").read_text()
    for words in (
        "Tuesday 2027-01-05",
        "1 line of other route types as they run, in rail.csv: Boat",
        "times that run backwards: wrong",
        "1 line with no trip on 2027-01-05: Sun",
        "loops out of 1 line: 2",
        "even on foot: 2 stops and 14.3% of the bus-hours (3)",
        "services that no calendar has: Week",
        "--max-route-time 15.00",
    ):
        assert words in printed
    fates = {
        row[0]: row[2:] for row in csv.reader(Path("town/merges.csv").read_text().splitlines())
    }
    assert (fates["B2"], fates["C1"]) == (["B", "merged"], ["C", "merged"])
    assert (fates["F"], fates["H"]) == (["F", "kept"], ["H", "kept"])
    assert ",'=1+1," in Path("town/nodes.csv").read_text()


@pytest.mark.search
def test_estimated_demand_says_so_everywhere(capsys):
    write_feed()
    _, today = imported()
    assert "estimate" in capsys.readouterr().out
    assert today.to_dict()["demand_estimated"]
    assert main(["solve", "town", "--method", "ea", "--iterations", "5", "--out", "plan"]) == 0
    assert "an estimate" in capsys.readouterr().out
    for form, out in (("geojson", "plan.geojson"), ("gtfs", "feed")):
        assert main(["export", "plan", "--format", form, "--out", out]) == 0
    for file in ("routes.txt", "routes.csv", "report.html", "../feed/routes.txt"):
        assert "estimate" in Path("plan", file).read_text()
    for file in ("plan/result.json", "plan.geojson"):
        assert '"demand_estimated": true' in Path(file).read_text()
    assert "estimated" in ndp_jax.Result.load("plan").plot().axes[0].get_title()


def test_a_date_route_types_and_a_radius_can_be_chosen():
    write_feed()
    city, today = imported("--date", "2027-01-12", "--route-types", "3", "4", "--merge-radius", "0")
    assert today.feasible
    assert today.routes[0] == ["007", "B", "C"]
    assert "Boat,Harbour,Echo" in Path("town/today.csv").read_text()
    assert [line.name for line in city.rail] == ["2"], "its type, 700, was not asked for"
    assert (links(city)["007", "B"], links(city)["007", "B2"], links(city)["E", "H"]) == (2, 6, 30)
    sunday = imported("--date", "2027-01-10", out="sunday")[1]
    assert sunday.routes == [["007", "B", "C"], ["C", "NA", "E"], ["007", "H"]]


def test_the_users_demand_follows_merged_stops(capsys):
    write_feed()
    Path("od.csv").write_text(
        "Origin;Destination;Trips\n007;B2;1,5\n007;B;2\nC2;E;4\nB;B2;7\nF;B;9"
    )
    city, today = imported("--demand", "od.csv")
    assert not today.demand_estimated
    assert (city.demand[0, 1], city.demand[2, 4], city.demand.sum()) == (3.5, 4, 7.5)
    printed = capsys.readouterr().out
    assert "Dropped 9 of 16.5 trips" in printed
    assert "Dropped 7 of 23.5 trips" in printed


def changed(name, old, new):
    assert old in FEED[name]
    return {name: FEED[name].replace(old, new)}


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({"stop_times": None}, "", "stop_times.txt is missing"),
        ({"calendar": None, "calendar_dates": None}, "", "needs calendar.txt or calendar_dates"),
        (changed("stops", "stop_lat", "y"), "", "stops.txt, line 1: no column for stop_lat"),
        (
            changed("stops", "H,Harbour,", "B,Harbour,"),
            "",
            "stops.txt, line 12: stop_id 'B' is given twice",
        ),
        (changed("stop_times", ",NA,", ",X,"), "", "line 11: stop_id 'X' is not in stops.txt"),
        (
            changed("stop_times", "8:04:00,8", "soon,8"),
            "",
            "line 6: arrival_time 'soon' is no time",
        ),
        (changed("stop_times", "B2,2", "B2,2,9,9"), "", "line 6: 7 values under 5 headings"),
        (changed("calendar", "20270131", "31/1/27"), "", "line 2: end_date '31/1/27' is not YYYY"),
        (changed("frequencies", "1200", "0"), "", "line 2: headway_secs '0' must be above 0"),
        ({}, "--date 2030-01-01", "Choose a --date from 2027-01-04 to 2027-01-31"),
        ({}, "--date tomorrow", "--date is a date such as"),
        ({}, "--route-types 1", "Try --route-types 3 4 700"),
        ({}, "--demand od.csv", "od.csv, line 2: unknown stop 'X'"),
    ],
)
def test_a_bad_feed_is_refused_and_nothing_is_written(change, flags, message, capsys):
    write_feed(**change)
    Path("od.csv").write_text("from,to,trips\nB,X,1")
    assert main(["import-gtfs", "feed.zip", "--out", "town", *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("town").exists()


def test_a_feed_that_unzips_too_large_is_refused_unread(monkeypatch, capsys):
    write_feed()
    monkeypatch.setattr("ndp_jax.formats.gtfs.archives.MOST_UNZIPPED", 1000)
    monkeypatch.delattr(zipfile.ZipFile, "read")
    assert main(["import-gtfs", "feed.zip", "--out", "town"]) == 2
    assert "unzips to over the limit" in capsys.readouterr().err


def test_neither_an_earlier_city_nor_the_feed_is_overwritten(capsys):
    write_feed()
    with zipfile.ZipFile("feed.zip") as archive:
        archive.extractall("feed")
    imported(feed="feed")
    assert main(["import-gtfs", "feed", "--out", "town"]) == 2
    assert main(["import-gtfs", "feed", "--out", "feed", "--overwrite"]) == 2
    assert Path("feed/routes.txt").read_text() == FEED["routes"]


@pytest.mark.parametrize(
    ("stops", "route"),
    [("abca", "abc"), ("abcba", "abc"), ("abcbdef", "abdef"), ("abcdeb", "abcde")],
)
def test_loops_are_cut_out(stops, route):
    assert "".join(without_loops(stops)) == route
