"""The router on the clock, against a plain search and against nigiri."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ndp_jax
from ndp_jax.city.network.options import ClockOptions
from ndp_jax.city.residents import Residents
from ndp_jax.city.settings import ImportSettings
from ndp_jax.city.walks import in_metres
from ndp_jax.cli import main
from ndp_jax.dates import format_clock
from ndp_jax.evaluation.timetables.access import find_access
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.routing.clock.loads import load_scaled, load_trips
from ndp_jax.routing.clock.perceived import perceived_sums
from ndp_jax.routing.clock.scan import mean_times, shares_within
from tests.search.test_lowering import check_lowers
from tests.timetables import expanded_times, random_timetable

WEIGHTS = [(5, 1, 1, 1), (0, 1, 1, 0.5), (8, 2, 2.5, 1), (3, 1.5, 0.5, 0.5)]


@pytest.mark.parametrize("seed", range(40))
def test_times_are_those_of_the_time_expanded_graph(seed):
    city, timetable = random_timetable(seed, rules=seed >= 24)
    penalty, wait, walk, first = cost_weights = WEIGHTS[seed % 4]
    options = ClockOptions(transfer_penalty=penalty, wait_weight=wait, walk_weight=walk)
    times = ClockRouter(city, timetable, options).times(timetable, first)
    assert times == pytest.approx(expanded_times(city, timetable, *cost_weights), abs=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_parts_add_up_and_loads_conserve_passengers(seed):
    city, timetable = random_timetable(seed, rules=seed % 2)
    router = ClockRouter(city, timetable, ClockOptions(wait_weight=2, walk_weight=2))
    loads, trips = router.assign(timetable), city.demand.sum()
    ride, wait, _, walk, changes = loads.parts
    parts = 2 * (walk + wait) + ride + 5 * changes + 180 * loads.no_way
    assert parts == pytest.approx(np.average(loads.times, weights=city.demand), abs=2e-3)
    assert loads.times == pytest.approx(router.times(timetable))
    assert all(load[-1] < 1e-3 for load in loads.on_board.values())
    assert loads.at_places.sum() == pytest.approx(sum(x.sum() for x in loads.boardings.values()))
    assert all((x[~trip.boards] == 0).all() for trip, x in loads.boardings.items())
    assert changes * trips <= loads.at_places.sum() <= trips * (1 + changes - loads.no_way) + 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_the_minutes_on_board_are_the_minutes_ridden(seed):
    city, timetable = random_timetable(seed)
    trips = [replace(x, block="", leaves=x.arrives) for x in timetable.trips]
    loads = ClockRouter(city, timetable := replace(timetable, trips=trips)).assign(timetable)
    seconds = sum(load[:-1] @ np.diff(trip.arrives) for trip, load in loads.on_board.items())
    assert seconds / 60 == pytest.approx(loads.parts.ride * city.demand.sum(), rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_removing_a_trip_never_helps(seed):
    city, today = random_timetable(seed)
    router = ClockRouter(city, today)
    for gone in today.trips:
        fewer = replace(today, trips=[trip for trip in today.trips if trip is not gone])
        assert (router.times(fewer) >= router.times(today) - 1e-4).all()
    assert router.assign(replace(today, trips=[])).parts.ride == 0


def test_padding_and_tiles_change_nothing(monkeypatch):
    city, timetable = random_timetable(3)
    plain = ClockRouter(city, timetable).assign(timetable)
    monkeypatch.setattr("ndp_jax.routing.clock.padding._coarsely", lambda count, _: count + 1)
    monkeypatch.setattr("ndp_jax.evaluation.timetables.router.round_size", lambda size, _: size + 2)
    monkeypatch.setattr("ndp_jax.evaluation.timetables.router.Prepared.tile_width", lambda *_: 3)
    other = ClockRouter(city, timetable).assign(timetable)
    assert other.times == pytest.approx(plain.times)
    assert other.at_places == pytest.approx(plain.at_places, rel=1e-5)


def test_weights_are_traced_and_the_kernel_lowers(request):
    city, timetable = random_timetable(0)
    padded, cost_weights, on_foot = ClockRouter(city, timetable).prepare(timetable)
    arguments = padded.events, padded.desired, cost_weights, on_foot
    check_lowers(jax.jit(mean_times), *arguments)
    check_lowers(jax.jit(shares_within), *arguments[:3], np.int32([9]), on_foot, on_foot[:2])
    values, seed = np.float32(padded.events.target), np.float32(on_foot)
    marks = np.full((8, *on_foot.shape), -1, np.int32)
    check_lowers(jax.jit(load_scaled), *arguments[:3], values, on_foot, seed, marks)
    check_lowers(jax.jit(perceived_sums), *arguments[:3], np.float32(1), on_foot, marks)
    check_lowers(jax.jit(load_trips), *arguments, np.ones(on_foot.shape, np.float32))
    before = ClockRouter(city, timetable).times(timetable)
    request.getfixturevalue("no_compiling")
    other = ClockRouter(city, timetable, ClockOptions(transfer_penalty=0, walk_weight=2))
    assert (other.times(timetable) != before).any()


def test_no_event_copies_the_table():
    """XLA does so if it cannot order a read before an update, which is a thousand times slower."""
    city, timetable = random_timetable(0)
    padded, cost_weights, on_foot = ClockRouter(city, timetable).prepare(timetable)
    arguments = (
        padded.events,
        padded.desired,
        cost_weights,
        on_foot,
        np.ones(on_foot.shape, np.float32),
    )
    loops = jax.jit(load_trips).lower(*arguments).compile().as_text().partition("ENTRY")[0]
    table = rf"32\[{padded.events.rows},{len(on_foot)}\]\S*"
    assert re.search(table, loops) and not re.search(rf"{table} copy\(", loops)


def _for_nigiri(folder, timetable, names):
    """Each place has a name and a spot of its own, so that nigiri finds no walks."""
    calls = (
        f"t{i},{format_clock(a)},{format_clock(d)},{timetable.stops[stop].place},{k},"
        f"{int(not on)},{int(not off)}"
        for i, trip in enumerate(timetable.trips)
        for k, (stop, a, d, on, off) in enumerate(zip(*trip.calls, strict=True))
    )
    tables = {
        "agency": [
            "agency_id,agency_name,agency_url,agency_timezone",
            "a,a,https://example.com,Etc/UTC",
        ],
        "stops": [
            "stop_id,stop_name,stop_lat,stop_lon",
            *(f"{i},p{i},{i // 50 / 10},{i % 50 / 10 + 1}" for i in names),
        ],
        "routes": ["route_id,agency_id,route_short_name,route_type", "r,a,r,3"],
        "calendar_dates": ["service_id,date,exception_type", "s,20270301,1"],
        "trips": [
            "route_id,service_id,trip_id",
            *(f"r,s,t{i}" for i in range(len(timetable.trips))),
        ],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
            *calls,
        ],
        "transfers": [
            "from_stop_id,to_stop_id,transfer_type,min_transfer_time",
            *(f"{i},{i},2,120" for i in names),
        ],
    }
    for name, rows in tables.items():
        (folder / f"{name}.txt").write_text("\n".join([*rows, ""]))


@pytest.mark.parametrize("feed", ["cairns_gtfs.zip", "santa_cruz/gtfs.zip"])
@pytest.mark.slow
def test_real_feeds_agree_with_nigiri(feed, samples, tmp_path):
    """In whole minutes, and without walks, blocks or a penalty."""
    import pynigiri

    assert main(["import-gtfs", str(samples / feed), "--out", str(tmp_path / "city")]) == 0
    city = replace(ndp_jax.load_city(Path(tmp_path / "city")), walks=None)
    today, n = read_timetable(city), len(city.ids)
    trips = [
        replace(x, arrives=x.arrives // 60 * 60, leaves=x.leaves // 60 * 60, block="")
        for x in today.trips
    ]
    trips = [trip for trip in trips if min(today.stops[stop].place for stop in trip.pattern) >= 0]
    _for_nigiri(
        tmp_path, today := replace(today, trips=trips, overnight=(), transfers=()), range(n)
    )
    theirs = pynigiri.load_timetable(
        [pynigiri.TimetableSource("x", str(tmp_path))], "2027-02-28", "2027-03-03"
    )
    midnight, rng = (
        int(datetime(2027, 3, 1, tzinfo=UTC).timestamp()) // 60,
        np.random.default_rng(0),
    )
    reached = 0

    def nigiris(a, b, minute):
        query = pynigiri.Query()
        query.start_time, query.max_transfers = midnight + minute, 12
        query.start, query.destination = (
            [pynigiri.Offset(theirs.find_location(str(x)), 0, 0)] for x in (a, b)
        )
        arrivals = [
            max(leg.arr_time for leg in journey.legs) for journey in pynigiri.route(theirs, query)
        ]
        return min(arrivals, default=np.inf) - midnight - minute + 0.5

    for minute in (7 * 60 + 13, 12 * 60, 17 * 60 + 41):
        once = replace(today, settings=ImportSettings(window=(60 * minute - 60, 60 * minute)))
        ours = ClockRouter(city, once, ClockOptions(transfer_penalty=0)).times(once)
        for a, b in (rng.choice(n, 2, replace=False) for _ in range(300)):
            minutes = nigiris(a, b, minute)
            assert ours[a, b] == pytest.approx(min(minutes, 180), abs=1e-3), (minute, a, b)
            reached += minutes < 180
        # With a zone at some lonely places, access is a count of the same journeys.
        metres = cdist(*[in_metres(city.positions)] * 2)
        lonely = np.flatnonzero((metres < 620).sum(1) == 1)
        jobs, each = rng.uniform(0, 99, len(lonely)), np.arange(len(lonely))
        zones = Residents(
            ids=each,
            shapes=each,
            people=jobs,
            jobs=jobs,
            groups={},
            points=city.positions[lonely],
            owners=each,
        )
        times = np.array([[nigiris(a, b, minute) if a != b else 0 for b in lonely] for a in lonely])
        found = find_access(ClockRouter(city, once), once, zones).jobs
        assert len(lonely) > 3 and found == pytest.approx(
            (times <= np.c_[[30, 45, 60]][..., None]) @ jobs
        )
    assert reached > 400
