"""Speed, stops, expresses and single trips: what each makes, and what is refused."""

import pytest

import ndp_jax
from ndp_jax.phrases import clock
from tests.importing.feeds import degrees, import_once
from tests.timetables import built, changed, every, made, patterns, town_feed

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def at(x, y):
    return dict(zip(("lon", "lat"), degrees(x, y), strict=True))


MORE_KINDS = {
    "speed": {"kind": "speed", "line": "2", "minutes": 1, "between": ["C", "E"], "towards": "F"},
    "new_stop": {"kind": "new_stop", "line": "1", "name": "Clinic", **at(1.5, 0.02)},
    "close_stop": {"kind": "close_stop", "stop": "B"},
    "move_stop": {"kind": "move_stop", "stop": "E", **at(2, 1.4)},
    "skip": {"kind": "skip", "line": "1", "stops": ["B", "C"], "hours": "07:00-09:00"},
    "express": {
        "kind": "express",
        "line": "1",
        "stops": ["A", "D"],
        "every": 60,
        "hours": "08:00-10:00",
    },
    "short_working": {
        "kind": "short working",
        "line": "1",
        "between": ["A", "C"],
        "every": 30,
        "towards": "D",
        "hours": "8-9 AM",
    },
    "span": {"kind": "span", "line": "2", "first": "05:10", "last": ["10:00", "14:00"]},
    "add_trip": {"kind": "add_trip", "line": "2", "leaves": "7:30", "towards": "F"},
    "move_trip": {"kind": "move_trip", "line": "3", "leaves": "08:00", "to": "08:20"},
    "remove_trip": {"kind": "remove_trip", "line": "2", "leaves": "09:00", "towards": "C"},
}


def calls(plan, line, start, direction=0):
    (trip,) = (x for x in plan.lines[line] if (clock(x.start), x.direction) == (start, direction))
    names = (plan.stops.name(stop).removeprefix("Stop ") for stop in trip.pattern)
    return " ".join(
        f"{name}+{(time - trip.start) / 60:g}"
        for name, time in zip(names, trip.stated[1], strict=True)
    )


def starts(plan, line, direction=0):
    return " ".join(sorted(clock(x.start) for x in plan.lines[line] if x.direction == direction))


HOURLY = "07:00 08:00 09:00 10:00 11:00 12:00"


@pytest.mark.parametrize(
    ("change", "seen", "right"),
    [
        ("speed", (calls, "2", "07:00"), "C+0 E+2 F+5"),
        ("speed", (calls, "2", "07:00", 1), "F+0 E+3 C+6"),
        ({"kind": "speed", "line": "1", "percent": -50}, (calls, "1", "07:00"), "A+0 B+3 C+6 D+9"),
        ("new_stop", (calls, "1", "07:00"), "A+0 B+2 Clinic+4 C+5 D+7"),
        (
            MORE_KINDS["new_stop"] | {"minutes": 0},
            (calls, "1", "07:00", 1),
            "D+0 C+2 Clinic+3 B+4 A+6",
        ),
        (
            MORE_KINDS["new_stop"] | at(0.5, 0.6) | {"minutes": 4},
            (calls, "1", "07:00"),
            "A+0 Clinic+3 B+6 C+8 D+10",
        ),
        (
            MORE_KINDS["new_stop"] | at(1.5, -1) | {"towards": "D"},
            (calls, "1", "07:00"),
            "A+0 B+2 I+4 Clinic+5 G+6 C+9 D+11",
        ),
        ("close_stop", (calls, "1", "07:00"), "A+0 C+4 D+6"),
        ("close_stop", (calls, "3", "07:02"), "I+0 G+2 C+4"),
        ("move_stop", (calls, "2", "07:00"), "C+0 E+4 F+6"),
        ("skip", (calls, "1", "08:00"), "A+0 D+6"),
        ("skip", (calls, "1", "09:00"), "A+0 B+2 C+4 D+6"),
        ("express", (calls, "1", "09:30", 1), "D+0 A+6"),
        ("express", (starts, "1"), "07:00 08:00 08:30 09:00 09:30 10:00 11:00 12:00"),
        ("short_working", (calls, "1", "08:30"), "A+0 B+2 C+4"),
        ("span", (starts, "2"), "05:10 06:00 07:00 08:00 09:00 10:00"),
        ("span", (starts, "2", 1), f"05:10 06:00 {HOURLY} 13:00 14:00"),
        (
            {"kind": "span", "line": "2", "first": "08:50", "last": "12:10"},
            (starts, "2"),
            "08:50 10:00 11:00 12:10",
        ),
        ("add_trip", (calls, "2", "07:30"), "C+0 E+3 F+6"),
        ("move_trip", (starts, "3"), HOURLY.replace("08:00", "08:20")),
        ("remove_trip", (starts, "2", 1), HOURLY.replace("09:00 ", "")),
        ("remove_trip", (starts, "2"), HOURLY),
    ],
)
def test_each_makes_the_trips_that_it_says(change, seen, right):
    import_once(town_feed())
    plan = changed(MORE_KINDS[change] if isinstance(change, str) else change).timetable
    assert seen[0](plan, *seen[1:]) == right


def test_three_stops_passed_in_a_row_save_a_minute():
    today = built({"1": ("XABCDZ", 2, every(60))})[1]
    (trip, *_) = made(today, {"kind": "skip", "line": "1", "stops": ["A", "B", "C"]}).trips
    assert (trip.arrives - trip.start).tolist() == [0, 420, 540]
    assert today.stops.kilometres(today.trips[0].pattern) == pytest.approx(5.2, abs=0.01)


def test_later_changes_use_a_new_stop_avoid_a_closed_one_and_leave_an_express_alone():
    import_once(town_feed())
    plan = changed(
        MORE_KINDS["new_stop"],
        MORE_KINDS["express"],
        {"kind": "close_stop", "stop": "B"},
        {"kind": "extend", "line": "4", "to": "Clinic", "end": "A"},
        {"kind": "headway", "line": "1", "every": 120, "overrules": True},
    ).timetable
    assert calls(plan, "4", "07:00").startswith("X+0 A+4 Clinic+")
    assert starts(plan, "1") == "07:00 08:30 09:00 09:30 11:00"


@pytest.mark.parametrize(
    ("kind", "keys", "cause"),
    [
        ("speed", {"minutes": 2.9}, "no bus drives that speed: 1.0 km in 0.1 minutes"),
        ("speed", {"minutes": -500}, "no bus drives that speed"),
        ("speed", {"minutes": 0, "percent": 100}, "no bus drives that speed"),
        ("speed", {"percent": 10}, "give the `percent` or the `minutes`"),
        ("speed", {"minutes": 0.1}, "nothing would change"),
        ("new_stop", at(0.5, 2), "no bus can reach Clinic: it is 2,000 m from 1.*--osm.*`minutes`"),
        ("new_stop", {"lat": 5, "lon": 45}, "far from every stop. Are `lat` and `lon` swapped"),
        ("new_stop", at(0.5, 3) | {"minutes": 1}, "no bus drives that speed"),
        ("move_stop", at(3, 1), "not on the way of 2 between Stop . and Stop ."),
        ("skip", {"stops": ["A"]}, "Stop A is an end of 1. Cut the line instead"),
        ("express", {"stops": ["A"]}, "two or more"),
        ("span", {"last": "04:00"}, "the last bus is before the first"),
        ("add_trip", {"leaves": "08:00"}, "already has that trip"),
        ("add_trip", {"towards": None}, "two directions. Give `towards`"),
        ("remove_trip", {"leaves": "09:10"}, "The nearest are at 09:00 and 10:00"),
        ("remove_trip", {"leaves": "soon"}, "takes times such as"),
        ("move_trip", {"days": "fridays"}, "'friday' is no kind of day"),
    ],
)
def test_what_cannot_be_is_refused_with_its_line_and_cause(kind, keys, cause):
    import_once(town_feed())
    change = {key: x for key, x in (MORE_KINDS[kind] | keys).items() if x is not None}
    with pytest.raises(ndp_jax.InputError, match=rf"changes.toml, line \d+: .*{cause}"):
        changed(change)


def test_an_express_that_is_cut_does_not_drive_past_the_stop_and_back():
    lines = {
        "1": ("XABCDZ", 2, every(60)),
        "1'": ("XACDZ", [2, 3, 2, 2], every(60, 390)),
        "2": ("CB", 1, every(60)),
    }
    plan = made(built(lines)[1], {"kind": "cut", "line": "1", "at": "B", "drop": "Z"})
    assert patterns(plan, "1") == {"XAB"}
