"""Faults from other tools' public reports, and files as people edit them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest

import ndp_jax
from ndp_jax import pure
from ndp_jax.city.city import NO_WALKS, City, Footpaths
from ndp_jax.city.line import Line
from ndp_jax.city.map import chart_city
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.profile import read_profile
from ndp_jax.formats.timetables import read_timetable
from tests.importing.feeds import Town, degrees, make_feed, run_import
from tests.importing.test_streets import write_osm
from tests.timetables import built, every, write_changes

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def buses(town):
    return sum(x.minutes / x.headway for x in town.today.values())


def with_copies(feed):
    """Every trip again, under a calendar that overlaps."""
    trips, calls = (feed[name].split("\n", 1)[1] for name in ("trips", "stop_times"))
    return feed | {
        "trips": feed["trips"] + trips.replace(",wk,", ",new,x"),
        "stop_times": feed["stop_times"] + re.sub(r"(?m)^(?=.)", "x", calls),
        "calendar": feed["calendar"] + "new,1,1,1,1,1,0,0,20270301,20270331\n",
    }


@pytest.mark.parametrize("feeds", [[with_copies(make_feed())], [make_feed(), make_feed()]])
def test_a_trip_that_is_given_twice_runs_once(feeds):
    town = Town(*feeds)
    assert buses(town) == pytest.approx(0.1) and "Dropped 12 trips given twice" in town.account


def test_a_changed_trips_copy_is_withdrawn_with_it():
    Town(with_copies(make_feed()))
    _, plan = ndp_jax.compare(
        "town", write_changes({"kind": "shift", "line": "1", "minutes": 7}), out="out"
    ).timetables
    _, written = ndp_jax.compare("town", "out/feed.zip").timetables
    assert (written.bus_trips, written.journey_time) == (12, plan.journey_time)


def test_trips_that_must_be_booked_are_left_out():
    feed = make_feed({"1": ("ABCD", 2), "2": ("CEF", 3), "9": ("CGH", 15)})
    town = Town(feed | {"stop_times": re.sub(r"(?m)^(9-.*),0,0$", r"\1,2,2", feed["stop_times"])})
    assert buses(town) == pytest.approx(0.1) and "6 trips that must be booked, of 9" in town.account


def test_yesterdays_late_trips_count_in_a_window_at_night():
    town = Town(
        make_feed({"N": ("ABCD", 2)}, hours=(0, 25, 26, 27)),
        flags="--date 2027-03-02 --hours 00:00-04:00",
    )
    assert town.today["ABCD"].headway == 60


def test_a_line_that_only_sets_down_is_not_pooled_with_one_that_picks_up():
    feed = make_feed({"1": ("ABCD", 2), "X": ("ABCD", 2)}, one_way="1X")
    Path("od.csv").write_text("from,to,demand\nB,D,10\n")
    Town(
        feed | {"stop_times": re.sub(r"(?m)^(X-.*,[BC],\d),0,0$", r"\1,1,0", feed["stop_times"])},
        flags="--demand od.csv",
    )
    assert ndp_jax.evaluate("town", "town/today.csv").metrics.mean_journey_time == pytest.approx(
        124
    )


def test_transfers_give_a_walk_where_there_is_none():
    rows = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nD,E,2,420\nA,F,3,\nB,B,2,60\n"
    assert Town(make_feed() | {"transfers": rows}).walks == {"DE": 7}


def test_overlapping_bands_and_a_scattered_station_get_a_warning():
    feed = make_feed() | {
        "frequencies": "trip_id,start_time,end_time,headway_secs\n"
        "1-8-1,08:00:00,10:00:00,600\n1-8-1,09:00:00,11:00:00,900\n"
    }
    head, *rows = feed["stops"].splitlines()
    stops = [
        f"{head},parent_station",
        *(f"{x},{'P' * (x[0] in 'AB')}" for x in rows),
        "P,Park,45,5,",
    ]
    account = Town(feed | {"stops": "\n".join(stops)}).account
    assert (
        "overlap, and both run, for 1-8-1" in account
        and "count as one stop: P (1,000 m)" in account
    )


def test_trips_may_be_keyed_by_stop_code():
    feed = make_feed()
    head, *rows = feed["stops"].splitlines()
    stops = [f"{head},stop_code", *(f"{x},0{1101 + i}" for i, x in enumerate(rows))]
    Path("od.csv").write_text("from,to,demand\n1101,1106,40\n")
    city = Town(feed | {"stops": "\n".join(stops)}, flags="--demand od.csv").city
    assert city.demand[city.index["A"], city.index["F"]] == city.demand.sum() == 40


def test_zones_may_lose_leading_zeros_and_have_a_total_anywhere():
    rows = [
        "id,lon,lat,population",
        "Total,,,9",
        "06001,{},{},4".format(*degrees(0, 0)),
        "12003,{},{},5".format(*degrees(2, 2)),
    ]
    Path("zones.csv").write_text("\n".join(rows))
    Path("od.csv").write_text("from,to,demand\n6001,12003,40\n")
    city = Town(make_feed(), flags="--zones zones.csv --demand od.csv").city
    assert city.demand[city.index["A"], city.index["F"]] == pytest.approx(40)


def test_stops_keep_their_zeros_if_a_spreadsheet_drops_them_from_one_file(caplog):
    Path("links.csv").write_text("from,to,travel_time\n007,010,3\n")
    Path("nodes.csv").write_text("id,lat,lon\n7,45,5\n10,45,5.01\n")
    Path("demand.csv").write_text("from,to,demand\n7,10,5\n")
    Path("rails.csv").write_text("")
    city = ndp_jax.load_city(Path.cwd())
    assert (city.ids, city.demand[0, 1]) == (
        ("007", "010"),
        5,
    ) and "Did you mean rail.csv?" in caplog.text
    Path("nodes.csv").write_text("id,lat,lon\n7,45,5\n10,45,5.01\n11,0,0\n")
    with pytest.raises(ndp_jax.InputError, match="line 4: this stop is at 0, 0"):
        ndp_jax.load_city(Path.cwd())


def test_a_table_of_lines_may_have_units_notes_and_more_columns(caplog):
    Town(make_feed())
    Path("today.csv").write_text(
        "line,headway (s),stops,time,colour\n1,600,A > B,7,red\n#2,60,A > B,1,\n"
    )
    (line,) = ndp_jax.evaluate("town", "today.csv").service.routes
    assert (line.headway, line.link_times) == (10, [7])
    assert "not read: colour" in caplog.text and "begins with #, on line 3" in caplog.text


def test_a_least_headway_is_held_against_the_citys_own_longest():
    city = replace(Town(make_feed()).city, fleet_rules={"max_headway": 120})
    assert (
        ndp_jax.evaluate(city, "town/routes.txt", fleet=2, min_headway=90).rules["max_headway"]
        == 120
    )
    with pytest.raises(ndp_jax.InputError, match=r"above --max-headway \(120\)"):
        ndp_jax.evaluate(city, "town/routes.txt", fleet=2, min_headway=130)


def test_wrong_shapes_and_slopes_that_there_are_not_are_refused():
    city = Town(make_feed()).city
    problem = pure.make_problem(city, fleet=2)
    routes = pure.stop_numbers(city, [[*"ABCD"], [*"CEF"]], problem)
    with pytest.raises(ndp_jax.InputError, match="a frequency for each"):
        pure.journey_time(problem, routes, [0.1])

    def by_demand(demand):
        return pure.journey_time(
            problem.replace(targets=problem.targets.replace(demand=demand)), routes, [0.1, 0.1]
        )

    with pytest.raises(ndp_jax.InputError, match="only by the frequencies"):
        jax.eval_shape(jax.grad(by_demand), problem.targets.demand)
    search, paper = pure.Evolution(mutator=lambda *_: np.zeros(1, int)), pure.make_problem(city)
    with pytest.raises(ndp_jax.InputError, match="one padded route"):
        jax.eval_shape(
            lambda key: search.step(search.init(key, paper), paper), jax.random.PRNGKey(0)
        )


@pytest.mark.parametrize(("onward", "minutes"), [("3", 20), ("4", 20), ("", 35)])
def test_riders_stay_aboard_round_a_ring_and_on_to_another_line(onward, minutes):
    """One bus goes round every 20 minutes. The wait is 10, and two links take 5 each."""
    ways = {"3": "BCGIB"} if onward != "4" else {"3": "GIB", "4": "BCG"}
    trips, calls, now = ["route_id,service_id,trip_id,block_id"], [], 420
    while now < 1140:
        for line, stops in ways.items():
            trips.append(f"{line},wk,t{now},{'one' * bool(onward)}")
            times = (f"{(now + 5 * k) // 60}:{(now + 5 * k) % 60:02}:00" for k in range(len(stops)))
            calls += [
                f"t{now},{t},{t},{stop},{k},0,0"
                for k, (stop, t) in enumerate(zip(stops, times, strict=True))
            ]
            now += 5 * (len(stops) - 1)
    feed = make_feed({line: (stops, 5) for line, stops in ways.items()})
    Path("od.csv").write_text("from,to,demand\nI,C,10\n")
    tables = {"trips": trips, "stop_times": [feed["stop_times"].splitlines()[0], *calls]}
    town = Town(
        feed | {name: "\n".join(rows) for name, rows in tables.items()}, flags="--demand od.csv"
    )
    found = ndp_jax.evaluate("town", "town/today.csv")
    assert (found.metrics.mean_journey_time, buses(town)) == pytest.approx((minutes, 1))
    assert sum(sum(x.load_forward) for x in found.service.routes) == pytest.approx(20)


def test_each_direction_of_a_couplet_is_drawn_on_its_own_street():
    south, north = ([(0, 0), (0.1, y), (0.9, y), (1, 0)] for y in (-0.1, 0.12))
    write_osm(
        (south, {"oneway": "yes"}), (north[::-1], {"oneway": "yes"}), ([(1, 0), (2, 0), (3, 0)], {})
    )
    chart = chart_city(city := Town(make_feed({"1": ("ABCD", 2)}), flags="--osm streets.osm").city)
    east, west = (
        chart.path([city.index[x] for x in leg], city.geometry)[1:-1, 1] for leg in ("AB", "BA")
    )
    assert east.max() < 45 < west.min()


def two_pieces(**more):
    times = np.full((4, 4), np.inf)
    times[[0, 1, 2, 3], [1, 0, 3, 2]] = 5
    demand = np.array([[0, 10, 0, 5], *[[0] * 4] * 3], float)
    return replace(
        City("x", tuple("ABCD"), times, demand, np.ones(4, bool), walks=NO_WALKS), **more
    )


@pytest.mark.search
def test_solve_and_evaluate_agree_where_some_trips_can_have_no_way():
    plan = ndp_jax.solve(two_pieces(), fleet=2, method="ea", iterations=2, out="out")
    again = ndp_jax.evaluate(two_pieces(), "out/result.json")
    assert plan.feasible and again.feasible and "33.33% of trips" in str(plan)
    assert plan.metrics.unserved == again.metrics.unserved == pytest.approx(100 / 3)


@pytest.mark.thorough
def test_the_search_and_evaluate_agree_on_stranded_trips_where_rail_runs_one_way():
    rng, verdicts, score = np.random.default_rng(0), set(), jax.jit(pure.score)
    for _ in range(25):
        rail = tuple(Line(rng.permutation(4)[:2].tolist(), [3], 10) for _ in range(2))
        demand = (rng.random((4, 4)) < 0.3) * (1 - np.eye(4)) + np.eye(4, k=1) * [0, 1, 0, 0]
        city, routes = (
            two_pieces(rail=rail, demand=demand),
            [[*"AB"], [*"CD"]][[slice(1), slice(1, 2), slice(2)][rng.integers(3)]],
        )
        problem = pure.make_problem(city, fleet=2, routes=2, max_stops=2)
        padded = np.full((2, problem.rules.width), -1)
        padded[: len(routes)] = pure.stop_numbers(city, routes, problem)
        verdicts.add(verdict := ndp_jax.evaluate(city, routes, fleet=2).feasible)
        assert bool(score(problem, padded).feasible) == verdict
    assert verdicts == {True, False}


@pytest.mark.thorough
def test_a_stop_that_is_cut_off_counts_once_however_many_travel_there():
    times = np.where(abs(np.subtract.outer(range(4), range(4))) == 1, 5, np.inf)
    city = two_pieces(link_times=times, demand=1 - np.eye(4))
    problem = pure.make_problem(city, fleet=2, routes=1, max_stops=4)
    padded = np.full((1, problem.rules.width), -1)
    padded[0, :3] = range(3)
    # 1 for breaking any rule, 1 as it is not served, and 1 as it is stranded.
    assert pure.score(problem, padded).violation == 3


def test_a_citys_digest_has_its_walks_and_rail():
    cities = (
        two_pieces(),
        two_pieces(rail=(Line([0, 2], [3], 10),)),
        two_pieces(walks=Footpaths(np.array([[1], [2]]), np.ones(1))),
    )
    assert len({city.digest for city in cities}) == 3


@pytest.mark.parametrize(
    ("rows", "walk", "change"),
    [
        ("", 4.875, True),
        ("D,Y,3,", None, False),
        ("D,Y,2,540", 9, True),
        ("D,Y,3,\nY,D,0,", 4.875, False),
    ],
)
def test_transfers_forbid_or_lengthen_a_change_but_not_the_walk_to_a_door(rows, walk, change):
    feed = make_feed({"1": ("ABCD", 2), "2": ("YZ", 2)})
    feed["stops"] = re.sub(r"(?m)^Y,.*", "Y,Y,{1},{0}".format(*degrees(3.3, 0)), feed["stops"])
    feed["transfers"] = f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\n{rows}\n"
    Path("od.csv").write_text("from,to,demand\nA,Y,10\nA,Z,10\n")
    town = Town(feed, flags="--demand od.csv")
    assert town.walks.get("DY") == pytest.approx(walk, abs=0.05)
    router = ClockRouter(town.city, today := read_timetable(town.city))
    times = router.times(today)[town.city.index["A"]]
    assert [times[town.city.index[stop]] < 180 for stop in "YZ"] == [True, change]


@pytest.mark.parametrize("seconds", ["1200", '"1,200"', "1.200", "1 200", "1200.000"])
def test_a_feed_may_have_been_through_a_spreadsheet(seconds):
    feed = make_feed({"1": ("ABCD", 2), "2": ("CEF", 3)}, hours=[8])
    feed["stops"] = f"sep=,\n{feed['stops']},,deg,deg\n"
    feed["frequencies"] = f"trip_id,start_time,end_time,headway_secs\n1-8-1,8:00,10:00,{seconds}"
    feed["transfers"] = (
        f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\nD,E,2,{seconds}\nA,F,?,1"
    )
    town = Town(feed)
    assert (town.today["ABCD"].headway, town.walks) == (120, {"DE": 20})
    assert "1 row whose transfer_type is no number" in town.account


def test_totals_are_left_out_even_if_they_add_up_the_positions(capsys):
    rows = ["1,5,45,40,", "2,5.02,45,60,", "Total,10.02,90,100,"]
    Path("zones.csv").write_text("\n".join(["id,lon,lat,population,no_car", *rows]))
    Town(make_feed(), flags="--zones zones.csv")
    assert json.loads(Path("town/residents.json").read_text())["people"] == [40, 60]
    assert run_import(make_feed(), flags="--zones zones.csv --groups no_car") == 2
    assert "'no_car' for --groups is empty" in capsys.readouterr().err
    Path("hours.csv").write_text("hour,share\n8,3\n9,1\nTotal,4\n")
    assert read_profile(Path("hours.csv"), built({"1": ("AB", 5, every(60))})[1]) == {8: 3, 9: 1}
