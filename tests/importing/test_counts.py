"""Counts as agencies save them, and the trips that are fitted to them."""

import csv
from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from tests.importing.feeds import WEEK, degrees, make_feed, run_import

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
ROWS = [("A", 50, 40), ("B", 10, 20), ("C", 45, 45), ("D", 20, 20), ("E", 5, 10), ("F", 25, 20)]
"""Line 2's riders get on and off at C, so 30 of those there are on it."""
CODES = dict(zip("ABCDEF", "BCDEFZ", strict=True))


def lines(form, rows=ROWS):
    return "".join(form.format(*row) + "\n" for row in rows)


def fit(text, flags=""):
    feed = make_feed(hours=range(6, 21))
    head, *stops = feed["stops"].splitlines()
    feed["stops"] = "\n".join([f"{head},stop_code", *(f"{x},{CODES[x[0]]}" for x in stops)])
    Path("counts.csv").write_text(text)
    return run_import(feed, flags=f"--counts counts.csv {flags}")


FORMS = {
    "plain": ("stop_id,boardings,alightings\n" + lines("{},{},{}"), ""),
    "codes": (
        "Stop ID;Ons;Offs\n" + lines("{};{};{}", [(CODES[x], *rest) for x, *rest in ROWS]),
        "",
    ),
    "names": (
        "Ridership 2027\n\nStop,PassengersOn,PassengersOff\n"
        + lines("STOP {},{},{}")
        + "Total,155,155\n",
        "",
    ),
    "two rows": ("Stop,Weekday,,Sunday,\n,On,Off,On,Off\n" + lines("{},{},{},1,1"), ""),
    "sums": (
        "stop,direction,on,off\n" + lines("{},in,{},{}") + lines("{},out,{},{}"),
        "--count-days 2",
    ),
    "days": ("day type,stop,on,off\n" + lines("Weekday,{},{},{}") + lines("Sunday,{},1,1"), ""),
    "a line called MAX": ("route,stop,on,off\n" + lines("MAX,{},{},{}") + "Max,,50,45\n", ""),
    "boardings alone": ("stop,boardings\n" + lines("{},{}"), ""),
    "named column": ("stop,spring,autumn\n" + lines("{},{},{}"), "--counts-column spring"),
    "hours across": ("stop,7:00 on,8:00 on,9:00 on\n" + lines("{0},{1},{1},{1}"), "--count-days 3"),
}


@pytest.mark.thorough
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_counted_boardings(form):
    assert fit(*FORMS[form]) == 0
    (today,) = ndp_jax.compare("town").timetables
    assert today.boardings == pytest.approx({stop: on for stop, on, _ in ROWS}, rel=0.04)


def test_the_key_is_named_and_every_output_says_fitted(capsys):
    assert fit(FORMS["codes"][0] + "Q;3;3\n") == 0
    account = capsys.readouterr().out
    assert "'Stop ID' is taken as stop_code" in account and "served that day: Q" in account
    compared, city = ndp_jax.compare("town", out="out"), ndp_jax.load_city(Path("town"))
    assert city.demand_fitted and not city.demand_estimated and compared.to_dict()["demand_fitted"]
    written = (
        Path("out", name).read_text() for name in ("report.html", "stops.csv", "departures.csv")
    )
    for text in (account, str(compared), str(ndp_jax.evaluate(city, "town/today.csv")), *written):
        assert "fitted to counts" in " ".join(text.split())


def test_a_stop_without_a_row_keeps_riders():
    assert fit("stop,on,off\n" + lines("{},{},{}", ROWS[:4])) == 0
    assert min(ndp_jax.compare("town").timetables[0].boardings[stop] for stop in "EF") > 3


def test_lines_and_hours_are_used():
    rows = [
        (1, "A", 9),
        (1, "B", 3),
        (1, "C", 8),
        (1, "D", 5),
        (2, "C", 20),
        (2, "E", 9),
        (2, "F", 9),
    ]
    text = (
        "route,stop,boardings,hour\n" + lines("{},{},{},7 AM", rows) + lines("{},{},{},5 PM", rows)
    )
    assert fit(text) == 0
    compared = ndp_jax.compare("town")
    assert compared.profile == {"7": 50, "17": 50}
    carried = {name: line.boardings for name, line in compared.timetables[0].lines.items()}
    assert carried == pytest.approx({"1": 50, "2": 76}, rel=0.03)
    assert fit(text, "--hours 07:00-09:00") == 0
    assert sum(ndp_jax.compare("town").timetables[0].boardings.values()) == pytest.approx(
        63, rel=0.03
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FORMS["named column"][0], "Name one of spring, autumn with --counts-column"),
        ("stop,on\nA,4\nB,-2\n", "line 3: the count 'on' is negative"),
        ("stop,on\nA,4\nnowhere,5\n", "under half of the boardings"),
        ("stop,Q1 ons,Q2 ons,Q3 ons\nA,1,2,3\n", "Name one of Q1 ons, Q2 ons, Q3 ons"),
        ("stop,on\nA,0\n", "no boardings"),
    ],
)
def test_bad_counts_are_refused(text, cause, capsys, no_compiling):
    assert fit(text) == 2
    assert cause in capsys.readouterr().err and not Path("town").exists()


def test_an_estimates_total_follows_the_window():
    totals = []
    for flags in ("", "--hours 07:00-09:00"):
        assert run_import(make_feed(hours=range(6, 22)), flags=flags) == 0
        totals.append(ndp_jax.load_city(Path("town")).demand.sum())
    assert totals[1] == pytest.approx(totals[0] / 8, rel=1e-3)


@pytest.mark.thorough
def test_xiamens_trips_come_back_from_their_counts(samples):
    with (samples / "xiamen/od.csv").open() as file:
        rows = np.array([list(map(float, row)) for row in list(csv.reader(file))[1:]]).astype(int)
    true = np.zeros((n := rows[:, :2].max() + 1, n))
    true[rows[:, 0], rows[:, 1]] = rows[:, 2]
    calls = (
        f"t{h},{h + i // 30:02}:{2 * i % 60:02}:00,{h + i // 30:02}:{2 * i % 60:02}:00,s{i},{i}"
        for h in range(6, 21)
        for i in range(n)
    )
    feed = {
        "stops": [
            "stop_id,stop_lon,stop_lat",
            *("s{},{},{}".format(i, *degrees(0.6 * i, 0)) for i in range(n)),
        ],
        "routes": ["route_id,route_type", "r,3"],
        "calendar": [WEEK + "wk,1,1,1,1,1,0,0,20270301,20270331"],
        "trips": ["route_id,service_id,trip_id", *(f"r,wk,t{h}" for h in range(6, 21))],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *calls],
    }
    Path("counts.csv").write_text(
        "stop,on,off\n" + lines("s{},{},{}", zip(range(n), true.sum(1), true.sum(0), strict=True))
    )
    assert (
        run_import({name: "\n".join(x) for name, x in feed.items()}, flags="--counts counts.csv")
        == 0
    )
    city, ahead = ndp_jax.load_city(Path("town")), np.triu_indices(n, 1)
    order = [city.index[f"s{i}"] for i in range(n)]
    correlation = np.corrcoef(city.demand[np.ix_(order, order)][ahead], true[ahead])[0, 1]
    print(f"correlation {correlation:.3f}")
    assert correlation >= 0.84 and city.demand.sum() == pytest.approx(true.sum(), rel=0.03)
