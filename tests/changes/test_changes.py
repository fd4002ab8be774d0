"""Each kind of change on a small town, and what is refused."""

import random
from contextlib import suppress
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.phrases import clock
from ndp_jax.timetable.changes.driving import Driver
from ndp_jax.timetable.changes.kinds import apply_changes
from tests.importing.feeds import edited, import_once, make_feed, run_import
from tests.io.test_fuzzing import JUNK
from tests.timetables import built, changed, every, made, patterns, town_feed, write_changes

KINDS = {
    "headway": {"kind": "headway", "line": 1, "every": 20, "hours": "08:00-10:00"},
    "shift": {"kind": "shift", "line": "1", "minutes": "-7", "towards": "D"},
    "cut": {"kind": "cut", "line": "1", "at": "Stop C", "drop": "stop d"},
    "extend": {"kind": "extend", "line": "2", "to": "A", "end": "C"},
    "reroute": {
        "kind": "reroute",
        "line": "1",
        "between": ["B", "C"],
        "via": ["G"],
        "towards": "D",
    },
    "join": {"kind": "join", "lines": ["4", "1"]},
    "split": {"kind": "split", "line": "1", "at": "C"},
    "add": {"kind": "add", "line": "9", "stops": ["X", "F"], "every": 30, "hours": "08:00-10:00"},
    "remove": {"kind": "remove", "line": "4"},
}
RIGHT = {
    "headway": ({"1": "ABCD DCBA"}, "1, 08:00-10:00: every 20 minutes, from every 60"),
    "shift": ({"1": "ABCD DCBA"}, "1 towards Stop D: 7 minutes earlier"),
    "cut": ({"1": "ABC CBA"}, "1: cut short at Stop C, and no longer goes to Stop D"),
    "extend": ({"2": "ABCEF FECBA"}, "2: extended from Stop C to Stop A"),
    "reroute": (
        {"1": "ABIGCD DCBA"},
        "1 towards Stop D: rerouted between Stop B and Stop C, by Stop G",
    ),
    "join": (
        {"4": "XABCD DCBAX", "1": ""},
        "4 and 1: joined at Stop A as 4, at the departures of 4",
    ),
    "split": ({"1": "ABC CBA", "1B": "CD DC"}, "1: split at Stop C. The part to Stop D becomes 1B"),
    "add": ({"9": "XABCEF FECBAX"}, "9: new, from Stop X to Stop F, every 30 minutes, 08:00-10:00"),
    "remove": ({"4": ""}, "4: removed, with 12 trips"),
}


@pytest.fixture(autouse=True)
def today(in_scratch_folder):
    import_once(town_feed())
    return read_timetable(ndp_jax.load_city(Path("town")))


def starts(timetable, line, direction=0):
    return [
        clock(x) for x in sorted(x.start for x in timetable.lines[line] if x.direction == direction)
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_does_what_it_says_and_the_rest_stays(kind, today):
    (lines, words), (timetable, said, *_) = RIGHT[kind], changed(KINDS[kind])
    assert said == [words]
    assert all(patterns(timetable, line) == set(stops.split()) for line, stops in lines.items())
    for line in today.lines.keys() - lines.keys():
        before, after = (
            [(x.id, x.signature) for x in one.lines[line]] for one in (today, timetable)
        )
        assert before == after


def test_departures_and_running_times():
    assert starts(changed(KINDS["headway"]).timetable, "1")[:5] == [
        "07:00",
        "08:00",
        "08:20",
        "08:40",
        "09:00",
    ]
    all_day = changed({"kind": "headway", "line": "2", "every": 120}).timetable
    assert starts(all_day, "2") == ["07:00", "09:00", "11:00"]
    shifted = changed(KINDS["shift"]).timetable
    assert (starts(shifted, "1")[0], starts(shifted, "1", 1)[0]) == ("06:53", "07:00")
    longer = changed(KINDS["extend"]).timetable
    assert starts(longer, "2")[0] == "06:56", "it keeps its times at its old stops"
    assert {trip.end - trip.start for trip in longer.lines["2"]} == {600}


def test_a_ring_that_loses_its_first_part_still_sets_out_from_its_end():
    cut = {"kind": "cut", "line": "3", "at": "C", "drop": "I"}
    assert patterns(changed(cut).timetable, "3") == {"BCB"}


def test_a_one_way_ring_is_an_ordinary_line():
    assert patterns(
        changed({"kind": "cut", "line": "3", "at": "I", "drop": "B"}).timetable, "3"
    ) == {"IGCB"}
    ring = {"kind": "add", "line": "R", "stops": ["A", "G", "A"], "every": 60}
    assert patterns(changed(ring).timetable, "R") == {"ABIGCBA"}
    both_ways = changed({"kind": "add", "line": "N", "stops": ["A", "G"], "every": 60})
    assert patterns(both_ways.timetable, "N") == {"ABIG", "GCBA"}
    assert both_ways.notes == ["No bus turns at Stop G today"]
    halves = changed({"kind": "split", "line": "3", "at": "G", "name": "5"}).timetable
    assert (patterns(halves, "3"), patterns(halves, "5")) == ({"BIG"}, {"GCB"})


def test_a_bus_turns_only_where_one_does_or_may():
    spur = {"kind": "reroute", "line": "1", "between": ["B", "D"], "via": ["E"]}
    assert patterns(changed(spur).timetable, "1") == {"ABCEFECD", "DCEFECBA"}
    assert patterns(changed(spur, turns=["E"]).timetable, "1") == {"ABCECD", "DCECBA"}


def test_changes_build_on_each_other():
    timetable = changed(
        KINDS["split"],
        {"kind": "headway", "line": "1B", "every": 30},
        KINDS["shift"] | {"line": "1B"},
    ).timetable
    assert len(timetable.lines["1B"]) == 22 and len(timetable.lines["1"]) == 12


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            [KINDS["remove"] | {"line": "44"}],
            "line 4: there is no line '44'. The lines are: 1, 2, 3, 4",
        ),
        (
            [KINDS["cut"] | {"at": "Stop"}],
            "line 5: 'Stop' fits several stops. Name one of: Stop A (id:A), Stop B",
        ),
        ([KINDS["cut"] | {"at": "Stopp C"}], "Did you mean 'Stop C'"),
        ([KINDS["cut"] | {"at": "F"}], "1 does not call at 'F'. Its nearest stop is Stop C"),
        ([KINDS["cut"] | {"at": "D"}], "'D' is an end of 1"),
        ([KINDS["remove"], KINDS["join"]], "line 7: this contradicts change 1 (line 2)"),
        (
            [KINDS["headway"], KINDS["headway"] | {"hours": "9-11"}],
            "which also sets the headway of 1",
        ),
        ([KINDS["headway"], KINDS["remove"] | {"line": 1}], "which sets the headway of 1"),
        (
            [KINDS["cut"], {"kind": "extend", "line": 1, "to": "D"}],
            "which takes 1 away from Stop D",
        ),
        (
            [KINDS["extend"], {"kind": "cut", "line": 2, "at": "B", "drop": "A"}],
            "which takes 2 to Stop A",
        ),
        ([KINDS["add"] | {"line": "2"}], "there is already a line 2"),
        ([KINDS["headway"] | {"every": 0}], "line 5: `every` is from 1 to 1440"),
        ([KINDS["headway"] | {"every": "ten"}], "`every` is a number"),
        ([KINDS["headway"] | {"hours": "noon"}], "line 6: `hours` is a window"),
        (
            [KINDS["headway"] | {"evry": 5}],
            "line 7: 'evry' is no key of 'headway'. Did you mean every?",
        ),
        ([{"kind": "shift", "line": 1}], "line 2: 'shift' needs `minutes`"),
        ([{"kind": "shorten"}], "line 3: 'shorten' is no kind of change"),
        ([KINDS["shift"] | {"minutes": -500}], "would set out before the day begins"),
    ],
)
def test_bad_changes_are_refused_before_compiling(changes, words, capsys, no_compiling):
    capsys.readouterr()
    assert main(["compare", "town", write_changes(*changes), "--out", "out"]) == 2
    error = capsys.readouterr().err
    assert error.startswith("error: changes.toml, line ") and words in error
    assert not Path("out").exists()


def test_no_path_says_where_the_way_ends():
    feed = edited(town_feed(), "stops", "A,Stop A", "Q,Quarry,45.02,5.03\nA,Stop A")
    assert run_import(feed) == 0
    with pytest.raises(
        ndp_jax.InputError,
        match=r"line 5: no bus can drive from Stop F to Quarry. The way ends at Stop F",
    ):
        changed({"kind": "extend", "line": "2", "to": "Quarry"})


def test_a_damaged_file_gives_changes_or_one_error(today):
    rng, path = random.Random(0), Path("changes.toml")
    for _ in range(400):
        words = Path(write_changes(*rng.sample(list(KINDS.values()), 2))).read_text().split(" ")
        words[rng.randrange(len(words))] = rng.choice([*JUNK, "[]", "{}", "true", "inf", *words])
        path.write_text(" ".join(words))
        with suppress(ndp_jax.InputError):
            trips = apply_changes(read_changes(path, today), today).timetable.trips
            assert len({trip.id for trip in trips}) == len(trips)


def test_a_long_detour_is_shown():
    assert run_import(make_feed({"1": ("AIHGB", 2)}, hours=range(7, 13))) == 0
    notes = changed({"kind": "add", "line": "N", "stops": ["A", "B"], "every": 60}).notes
    assert notes[0] == "From Stop A to Stop B the bus drives 5.2 km, for 1.0 km in a straight line"


def test_a_redrawn_line_names_the_stops_that_it_skips():
    feed = make_feed({"1": ("XABCEF", 4), "2": ("XBE", 7)}, hours=range(8, 14))
    assert run_import(feed, flags="--overwrite") == 0
    redraw = {"kind": "redraw", "line": "1", "stops": [*"XBEF"], "back": [*"FEBX"]}
    timetable, said, *_ = changed(redraw)
    assert patterns(timetable, "1") == {"XBEF", "FEBX"}
    assert said == ["1: no longer calls at Stop A, Stop C"]


@pytest.mark.parametrize(("stops", "seconds"), [("BC", 600), ("ABC", 600), ("AB", 300)])
def test_a_new_way_is_no_quicker_than_the_feeds_own_minutes(stops, seconds):
    """A and B share a minute, so the import gives their leg half of the next one's ten."""
    feed = make_feed({"1": ("ABC", 10)}, one_way=["1"], hours=range(7, 13))
    feed["stop_times"] = feed["stop_times"].replace(":10:", ":00:").replace(":20:", ":10:")
    assert run_import(feed) == 0
    today = read_timetable(ndp_jax.load_city(Path("town")))
    index = {stop.id: i for i, stop in enumerate(today.stops)}
    trip = Driver(today, ()).drive(today.trips[0], [index[x] for x in stops], 8 * 3600)
    assert trip.end - trip.start == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize("first", [{}, {"first": ["07:00"]}])
def test_rare_trips_stay_between_those_of_a_new_headway(first):
    _, today = built(
        {"1": ("ABCD", 2, every(10)), "1'": ("ABIG", 2, [483, 543]), "1''": ("AB", 2, [963])}
    )
    trips = made(today, {"kind": "headway", "line": "1", "every": 30} | first).trips
    assert sorted(x.start // 60 for x in trips if x.start % 1800) == [483, 543, 963]
