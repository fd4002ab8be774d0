"""No change saves time on paper."""

import numpy as np
import pytest

from tests.timetables import built, every, made


def minutes(timetable, line="1", start=8 * 60):
    trip = next(x for x in timetable.lines[line] if x.start == 60 * start)
    return {
        timetable.stops[x].id: (time - trip.start) / 60
        for x, time in zip(trip.pattern, trip.stated[0].tolist(), strict=True)
    }


def redraw(stops):
    return {"kind": "redraw", "line": "1", "stops": [*stops]}


@pytest.mark.parametrize(
    "change",
    [redraw("XABIGCD"), {"kind": "reroute", "line": "1", "between": ["B", "C"], "via": "G"}],
)
def test_a_new_stretch_is_as_slow_as_the_old_one_and_the_rest_keeps_its_times(change):
    """Line 2 drives the detour at a minute a kilometre, and line 1's own last leg at one too."""
    _, today = built({"1": ("XABCD", [2, 3, 5, 4], every(60)), "2": ("BIGCD", 1, every(10))})
    now = minutes(made(today, change))
    assert (now["B"], now["D"] - now["C"]) == (5, 4) and 15 <= now["C"] - now["B"] <= 16


def test_a_short_cut_saves_by_its_length_and_its_stops():
    _, today = built({"1": ("ABIGCD", 6, every(60)), "2": ("BC", 1, every(10))})
    assert minutes(made(today, redraw("ABCD"))) == {
        "A": 0,
        "B": 6,
        "C": 6 + np.ceil(18 / 3 - 2 * 20 / 60),
        "D": 18,
    }


def test_a_long_leg_that_buses_drive_keeps_its_own_time():
    _, today = built({"1": ("XABCD", 6, every(60)), "2": ("XC", 4, every(10))})
    assert minutes(made(today, redraw("XCD"))) == {"X": 0, "C": 4, "D": 10}


@pytest.mark.parametrize(
    "change", [redraw("XABC"), {"kind": "cut", "line": "1", "at": "C", "drop": "D"}]
)
def test_the_slack_before_the_end_goes_to_the_new_end(change):
    _, today = built({"1": ("XABCD", [2, 2, 2, 9], every(60))})
    assert minutes(made(today, change))["C"] in (6 + 6, 6 + 7)


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "headway", "line": "1", "every": 30, "first": "06:00"},
        {"kind": "shift", "line": "1", "minutes": 150, "hours": "06:00-06:30"},
    ],
)
def test_a_trip_takes_its_lines_own_time_for_its_hour(change):
    lines = {
        "1": ("ABC", 2, [360, 420, 720]),
        "1'": ("ABC", 9, [480, 540]),
        "2": ("ABC", 1, every(5)),
    }
    assert minutes(made(built(lines)[1], change), start=8 * 60 + 30)["C"] == 18


def test_special_trips_stay_when_their_line_is_shifted():
    _, today = built({"1": ("ABC", 2, every(30)), "1'": ("ABI", 2, [465])})
    plan = made(today, {"kind": "shift", "line": "1", "minutes": 4})
    assert sorted(x.start % 1800 // 60 for x in plan.trips) == [4] * 33 + [15]
    alone = made(today, {"kind": "shift", "line": "1", "minutes": 4, "hours": "07:40-07:50"})
    assert sorted(x.start % 1800 // 60 for x in alone.trips) == [0] * 33 + [19]
