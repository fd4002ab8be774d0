"""Whatever a change does not have to touch comes back as it was."""

import random
import re
import unicodedata
from collections import Counter
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.cli import main
from tests.exporting.audit import Feed, dangling, faults_of
from tests.importing.feeds import KM, WEEK, degrees, edited, import_once, run_import
from tests.timetables import changed, errors_of, town_feed, write_changes

pytestmark = [pytest.mark.usefixtures("in_scratch_folder"), pytest.mark.thorough]
WAYS = {"1": "XABCD", "2": "DYZ", "3": "FECGH", "4": "BIGCB"}


FIXED = {
    "agency": "agency_name,agency_url,agency_timezone T,https://example.com,Europe/Paris",
    "calendar": f"{WEEK}wk,1,1,1,1,1,0,0,20270301,20270331 daily,1,1,1,1,1,1,1,20270301,20270331",
    "frequencies": """trip_id,start_time,end_time,headway_secs,exact_times
        t307,07:00:00,08:59:00,1200,1 t307,09:00:00,12:00:00,1800,0
        t317,07:00:00,08:59:00,1200,1 t317,09:00:00,12:00:00,1800,0""",
    "booking_rules": "booking_rule_id,booking_type,phone_number phone,0,1",
    "attributions": """attribution_id,trip_id,route_id,organization_name,is_operator
        a,t108,,Hill,1 b,t219,,Hill,1 c,,1,Vale,1""",
    "translations": """table_name,field_name,language,translation,record_id,record_sub_id
        trips,trip_headsign,fr,Vers,t108, stop_times,stop_headsign,fr,Par,t108,20""",
    "feed_info": """feed_publisher_name,feed_publisher_url,feed_lang,feed_version
        T,https://example.com,en,v1""",
    "runs": "run,trip_id r,t108",
    "stops": "stop_id,stop_name,stop_lat,stop_lon",
    "routes": "route_id,route_short_name,route_type,route_color,mine",
    "trips": "route_id,service_id,trip_id,direction_id,shape_id,trip_headsign,trip_short_name,"
    "block_id,Mine",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,timepoint,pickup_type,"
    "drop_off_type,pickup_booking_rule_id,stop_headsign,shape_dist_traveled,mine",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled",
    "transfers": "from_stop_id,to_stop_id,from_route_id,to_route_id,from_trip_id,to_trip_id,"
    "transfer_type,min_transfer_time B,B,1,4,,,2,60",
}
MINUTE = {"10": 0, "20": 13, "21": 25, "11": 32}


def calls_of(trip, stops, start, blank):
    for k, stop in enumerate(stops):
        exact = k in (0, 2, len(stops) - 1)
        at = 60 * (start + 3 * k) + 17 * (not exact)
        time = f"{at // 3600}:{at // 60 % 60:02}:{at % 60:02}" * (exact or not blank)
        doors = "3,2,phone" if k == 1 else "1,0," if (stop, trip[1]) == ("C", "3") else ",,"
        yield f"{trip},{time},{time},{stop},{10 * k},{int(exact)},{doors},by {trip[2]},{k},é{stop}"


def rich_feed(*, blocks=False, other_days=False, blank=False):
    """Line 1 goes on as line 2, line 3 has frequencies, and the ring 4 has a timed transfer."""
    rows = {name: text.split() for name, text in FIXED.items()}
    rows["stops"] += ["{0},Stop {0},{2},{1}".format(x, *degrees(*KM[x])) for x in KM]
    rows["routes"] += [f"{line},{line},3,0000AA,m{line}" for line in WAYS]
    for line, way in ("10", "11", "20", "21", "30", "31", "40"):
        stops, shape = WAYS[line][:: 1 - 2 * int(way)], f"s{line}{way}"
        points = (degrees(*KM[stop]) for stop in stops)
        rows["shapes"] += [f"{shape},{lat},{lon},{k},{k}" for k, (lon, lat) in enumerate(points)]
        for hour in (7,) if line == "3" else range(7, 12):
            trip, block = f"t{line}{way}{hour}", {"3": "", "4": f"c{hour}"}.get(line, f"b{hour}")
            service, sign = "daily" if other_days and line in "24" else "wk", f'"To {stops[-1]}"'
            cells = line, service, trip, way, shape, sign, trip, block * blocks, "own"
            rows["trips"].append(",".join(cells))
            start = 60 * hour + MINUTE.get(line + way, 8)
            rows["stop_times"] += calls_of(trip, stops, start, blank)
    for x in range(7, 12):
        links = f"D,D,,,t10{x},t20{x},4,", f"D,D,,,t21{x},t11{x},4,", f"C,C,1,4,t10{x},t40{x},1,"
        rows["transfers"] += links
    feed = {name: "\ufeff" + "\r\n".join([*table, ""]) for name, table in rows.items()}
    return feed | {"LICENSE.md": "terms", "docs/Read Me.pdf": "%PDF\0"}


def random_change(rng):
    line, other = rng.sample(sorted(WAYS), 2)
    stop, hours = rng.choice(WAYS[line]), rng.choice([{}, {"hours": "8-10"}])
    kinds = {
        "shift": {"minutes": rng.choice([-7, 1, 4, 60]), **hours},
        "headway": {"every": rng.choice([7.5, 30, 40, 120]), **hours},
        "cut": {"at": stop},
        "split": {"at": stop},
        "extend": {"to": rng.choice("XZFH")},
        "reroute": {"between": ["B", "C"], "via": ["I"]},
        "redraw": {"stops": [WAYS[line][0], "C", "E"], "back": ["E", "C", WAYS[line][0]]},
        "remove": hours,
        "add": {"line": "9", "stops": ["X", stop], "every": 45},
        "join": {"lines": [line, other], "name": rng.choice([line, other, "8"])},
    }
    kind = rng.choice(sorted(kinds))
    return {"kind": kind} | ({} if kind == "join" else {"line": line}) | kinds[kind]


def write(*changes):
    return ndp_jax.compare("town", write_changes(*changes), out="out", overwrite=True).timetables


@pytest.mark.parametrize("form", [{}, {"blocks": True}, {"other_days": True, "blank": True}])
def test_after_any_changes_other_rows_are_equal_nothing_dangles_and_links_share_a_block(form):
    import_once(rich_feed(**form))
    rng, kinds, known = random.Random(len(str(form))), Counter(), errors_of("feed0.zip")
    while kinds.total() < 12 or len(kinds) < 8:
        changes = [random_change(rng) for _ in range(rng.randint(1, 3))]
        try:
            _, plan = write(*changes)
        except ndp_jax.InputError as error:
            assert "changes.toml, line" in str(error)
            continue
        kinds.update(change["kind"] for change in changes)
        routes = {x for change in changes for x in change.get("lines", [change.get("line")])}
        assert faults_of("feed0.zip", "out/feed.zip", routes) == [], changes
        assert errors_of("out/feed.zip") <= known, changes
        again = ndp_jax.compare("town", "out/feed.zip").timetables[1]
        assert (again.bus_hours, again.buses) == (pytest.approx(plan.bus_hours), plan.buses), (
            changes
        )
        assert again.journey_time == pytest.approx(plan.journey_time, rel=2e-3), changes


def test_a_shift_edits_times_and_nothing_else(caplog):
    import_once(rich_feed(blocks=True))
    write(*({"kind": "shift", "line": line, "minutes": 2} for line in WAYS))
    old, new = Feed("feed0.zip"), Feed("out/feed.zip")
    differing = {name for name in old.files | new.files if old.files[name] != new.files[name]}
    assert differing == {"stop_times.txt", "frequencies.txt", "feed_info.txt"}
    for name in ("stop_times.txt", "frequencies.txt"):
        before, after = (re.sub(rb"\d+:\d\d:", b"", x.files[name]) for x in (old, new))
        assert before == after
    assert (
        new["frequencies"][0]["start_time"] == "07:02:00" and new.calls["t307"] == old.calls["t307"]
    )
    assert new["feed_info"][0]["feed_version"].startswith("v1+") and "had to go" not in caplog.text


@pytest.mark.versions
def test_a_cut_keeps_its_calls_makes_its_new_end_a_timepoint_and_says_what_went(caplog):
    import_once(rich_feed())
    write({"kind": "cut", "line": "1", "at": "A", "drop": "X"}, {"kind": "remove", "line": "2"})
    old, new = Feed("feed0.zip"), Feed("out/feed.zip")
    end = {"arrival_time": "08:42:00", "departure_time": "08:42:00", "timepoint": "1"}
    assert new.calls["t118"] == [*old.calls["t118"][:3], old.calls["t118"][3] | end]
    assert new.calls["t108"][0]["departure_time"] == "08:03:00"
    assert (new.trips["t118"]["trip_headsign"], new.trips["t118"]["Mine"]) == ("Stop A", "own")
    for words in (
        "10 rows of transfers.txt had to go",
        "1 row of attributions.txt",
        "10 trips had",
    ):
        assert words in caplog.text
    assert "runs.txt is no table of GTFS" in caplog.text and "stop_headsign" in caplog.text


def test_a_redrawn_line_still_only_sets_down_where_it_did():
    import_once(rich_feed())
    write({"kind": "redraw", "line": "3", "stops": ["E", "H"], "back": ["H", "E"]})
    new = Feed("out/feed.zip")
    at_c = [x for trip in new.of_route("3") for x in new.calls[trip] if x["stop_id"] == "C"]
    assert at_c and {(x["pickup_type"], x["mine"]) for x in at_c} == {("1", "éC")}


@pytest.mark.parametrize(
    ("rule", "made"), [("1,", True), ("2,60", True), ("2,61", False), ("2,", False)]
)
def test_a_change_of_one_minute_is_made_if_the_feed_says_so(rule, made):
    feed = town_feed()
    feed["stop_times"] = re.sub(
        r"(?m)^(2-\d+-1),(\d\d):(\d\d):00,[\d:]+",
        lambda x: "{0},{1}:{2:02}:00,{1}:{2:02}:00".format(x[1], x[2], int(x[3]) + 5),
        feed["stop_times"],
    )
    feed["transfers"] = f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\nC,C,{rule}\n"
    assert run_import(feed, flags="--hours 08:00-09:00") == 0
    compared = ndp_jax.compare("town")
    minutes = compared.times[0][compared.places.index("A"), compared.places.index("F")]
    assert minutes == pytest.approx(30 + 11 + 5 + 60 * (not made))


def test_ids_come_back_byte_for_byte_and_are_found_however_they_are_typed():
    name = unicodedata.normalize("NFD", "Café\xa0B")
    feed = edited(
        edited(town_feed(), "stops", "\nB,", f"\n{name},"), "stop_times", ",B,", f",{name},"
    )
    assert run_import(feed) == 0 and name in ndp_jax.load_city(Path("town")).ids
    for old_city in (False, True):
        for file in Path("town").glob("*.*") if old_city else ():
            if file.suffix != ".zip":
                file.write_bytes(file.read_bytes().replace(name.encode(), "Café B".encode()))
        write({"kind": "add", "line": "9", "stops": ["id:Café B", "F"], "every": 60})
        new = Feed("out/feed.zip")
        assert new.way(new.of_route("9")[0])[0] == name and not list(dangling(new))


def test_a_lines_name_is_one_line():
    import_once(town_feed())
    with pytest.raises(ndp_jax.InputError, match=r"line 6: a line's name is one line"):
        changed({"kind": "split", "line": "1", "at": "B", "name": "9\n0"})


class Case:
    def __init__(self, faults, name, *feeds):
        paths = [faults / name / x for x in feeds] or sorted((faults / name).glob("feed*.zip"))
        assert main(["import-gtfs", *map(str, paths), "--out", "town", "--overwrite"]) == 0
        others = list((faults / name).glob("changes.toml"))
        self.today, *plans = ndp_jax.compare("town", others, out="out", overwrite=True).timetables
        if plans:
            self.plan, self.old, self.new = plans[0], Feed(paths[0]), Feed("out/feed.zip")
            self.gain = 100 - 100 * self.plan.journey_time / self.today.journey_time
            assert not list(dangling(self.new))


def test_decomposed_ids(faults):
    case = Case(faults, "decomposed_ids")
    assert case.new["stops"] == case.old["stops"] and case.new["trips"] != case.old["trips"]


def test_the_same_id_in_two_feeds(faults):
    Case(faults, "same_id_in_two_feeds")
    new = Feed("out/feed2.zip")
    names = {row["stop_id"]: row["stop_name"] for row in new["stops"]}
    assert [names[x] for x in new.way("9e7")] == ["Fir", "Glen", "Holt", "Ivy", "Juniper"]


def test_call_rules(faults):
    case = Case(faults, "call_rules")
    assert case.new.calls["1e7"][:3] == case.old.calls["1e7"][:3]
    assert case.new["routes"][2] == case.old["routes"][1] | {
        "route_id": "2B",
        "route_short_name": "2B",
    }


def test_linked_trips(faults):
    case = Case(faults, "linked_trips")
    for table in ("transfers", "translations", "attributions"):
        assert case.new[table][: len(case.old[table])] == case.old[table]
    assert faults_of(faults / "linked_trips/feed.zip", "out/feed.zip", "12") == []
    assert case.today.journey_time == pytest.approx(45.83, abs=0.01) and abs(case.gain) < 1


def test_the_operator_of_a_trip(faults):
    new = Case(faults, "operator_of_trip").new
    first = new.calls[new["attributions"][0]["trip_id"]][0]
    assert (first["stop_id"], first["departure_time"]) == ("A", "09:10:00")


def test_transfers_after_a_split(faults):
    new = Case(faults, "transfer_after_split").new
    timed = [row for row in new["transfers"] if row["transfer_type"] == "1"]
    assert [new.way(row["from_trip_id"])[-1] for row in timed] == ["C", "D"]
    assert faults_of(faults / "transfer_after_split/feed.zip", "out/feed.zip", "1") == []


def test_a_timed_transfer(faults):
    assert Case(faults, "timed_transfer").today.journey_time == pytest.approx(47, abs=0.5)


def test_one_block(faults):
    gains = [Case(faults, "one_block", x).gain for x in ("feed.zip", "without_the_block.zip")]
    assert gains == pytest.approx([0.4, 0.4], abs=0.05)


def test_saturdays_blocks(faults):
    case = Case(faults, "saturday_blocks")
    old, new = (
        [x for x in feed["trips"] if x["service_id"] == "sat"] for feed in (case.old, case.new)
    )
    assert old == new and all("block_id" in row for row in old)


def test_a_station_in_a_change(faults):
    assert Case(faults, "station_in_change").new.way("t1") == ["A", "B", "C"]


@pytest.mark.slow
def test_santa_cruz_keeps_its_signs_and_timepoints(samples):
    source = samples / "santa_cruz/gtfs.zip"
    assert main(["import-gtfs", str(source), "--out", "town"]) == 0
    old = Feed(source)
    way = old.way(old.of_route("2")[0])
    write(
        {"kind": "headway", "line": "1", "every": 20, "first": ["07:00", "07:10"]},
        {"kind": "cut", "line": "2", "at": f"id:{way[7]}"},
        {"kind": "add", "line": "99", "stops": ["id:1661", "id:1294", "id:1466"], "every": 60},
    )
    new = Feed("out/feed.zip")
    assert faults_of(source, "out/feed.zip", "12") == []
    for key, value in (("timepoint", "1"), ("stop_headsign", None)):
        before, after = (
            {
                (feed.trips[trip]["direction_id"], call["stop_id"], call.get(key))
                for trip in feed.of_route("1")
                for call in feed.calls[trip]
                if value in (None, call.get(key))
            }
            for feed in (old, new)
        )
        assert after == before
    middles = [{"1293", "1294"} & {*new.way(trip)} for trip in new.of_route("99")]
    assert {frozenset(x) for x in middles} == {frozenset(["1293"]), frozenset(["1294"])}


@pytest.mark.slow
def test_addisons_calls_by_phone_stay_so_at_a_new_headway(samples):
    (source,) = (samples / "addison").glob("*.zip")
    assert main(["import-gtfs", str(source), "--out", "town"]) == 0
    ways = {x: len({t.direction for t in trips}) for x, trips in changed().timetable.lines.items()}

    def rules(path):
        return {(x["stop_id"], x.get("pickup_type", "0")) for x in Feed(path)["stop_times"]}

    for first in ([], ["07:00"]):
        write(
            *(
                {"kind": "headway", "line": x, "every": 30, "first": first * n}
                for x, n in ways.items()
            )
        )
        assert rules("out/feed.zip") <= rules(source)
        assert any(kind == "2" for _, kind in rules("out/feed.zip"))
