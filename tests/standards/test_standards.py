"""Each standard names what a planner's own changes break."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.city.network.options import HEADWAYS
from ndp_jax.cli import main
from ndp_jax.formats.standards import format_default_standards, read_standards
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.checking import breaches, todays_breaches
from ndp_jax.timetable.standards.settings import Budget, Standards
from tests.importing.feeds import run_import
from tests.timetables import built, every, made, town_feed, write_changes

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
CITY, TODAY = built(
    {
        ("1", 0): ("XABCD", 4, every(30)),
        ("1", 1): ("DCBAX", 4, every(30, 6 * 60 + 20)),
        ("1'", 0): ("XABIG", 4, [7 * 60 + 45]),
        ("2", 0): ("CEF", 5, every(30, 6 * 60 + 17)),
        ("2", 1): ("FEC", 5, every(30)),
        ("3", 0): ("DYZ", 3, every(60)),
        ("3", 1): ("ZYD", 3, every(60, 6 * 60 + 30)),
    }
)


def baseline_of(text=""):
    Path("standards.toml").write_text(text)
    return Baseline(CITY, TODAY, read_standards(Path("standards.toml"), TODAY))


def broken(*changes, text="", budget=None):
    return [str(x) for x in breaches(baseline_of(text), made(TODAY, *changes), budget, cost=False)]


def headway(line, minutes, hours=None, **more):
    return (
        {"kind": "headway", "line": line, "every": minutes}
        | ({"hours": hours} if hours else {})
        | more
    )


def shift(line, minutes, **more):
    return {"kind": "shift", "line": line, "minutes": minutes} | more


REMOVE_3, CUT_1 = (
    {"kind": "remove", "line": "3"},
    {"kind": "cut", "line": "1", "at": "A", "drop": "D"},
)
CONNECTION = '[[protect]]\nfrom = "1"\nto = "2"\nat = "Stop C"\nspare = 3'


@pytest.mark.parametrize(
    "change", [headway("2", 60), headway("2", 15), shift("1", 15), shift("2", -15)]
)
def test_sound_changes_break_nothing(change):
    assert broken(change) == []


@pytest.mark.parametrize(
    ("change", "text", "words"),
    [
        (
            {"kind": "cut", "line": "2", "at": "E"},
            "",
            "It can be driven: 2 ends at Stop E, where no bus turns",
        ),
        (headway("2", 47), "", "Headways: 2 runs every 47 minutes from 06:"),
        (
            headway("2", 120),
            "",
            "2 towards Stop F runs every 120 minutes 06:00-09:00, and must run every 60",
        ),
        (headway("3", 120, "09:00-15:00"), "", "and must run every 60 or better"),
        (
            headway("2", 15, "19:00-22:00"),
            "",
            "runs every 15 minutes 19:00-22:00, but only every 30 minutes",
        ),
        (
            headway("2", 15, "09:00-15:00"),
            "",
            "runs every 15 minutes 09:00-15:00, but only every 30 minutes",
        ),
        (headway("2", 15, towards="F"), "", "every 15 minutes 06:00-09:00, but back every 30"),
        (shift("2", 25, hours="09:00-24:00"), "", "has an uneven gap of 55 minutes after 08:47"),
        (
            {"kind": "remove", "line": "2", "hours": "19:00-24:00"},
            "",
            "runs not at all 19:00-22:00",
        ),
        (shift("2", 16), "", r"On 2, the first bus from Stop . is at 06:\d\d in place of 06:"),
        (shift("2", -16), "", "On 2, the last bus from Stop"),
        (REMOVE_3, "", "Without 3, no bus is left that goes its way at or near Stop Y, Stop Z"),
        (
            {"kind": "remove", "line": "1", "hours": "07:40-07:50"},
            "",
            "1 changes or loses the 07:45 from Stop X",
        ),
        (CUT_1, "", "1 keeps only 2 of its 7 stops"),
        (
            headway("2", 60),
            '[[lines]]\nlines = "2"\nlongest_headway = {midday = 30}',
            "09:00-15:00, and must run every 30",
        ),
        (
            shift("2", 5),
            'first_bus = "06:20"',
            "The first 2 towards Stop F sets out at 06:22, and its standard is 06:20",
        ),
        (
            shift("2", 5),
            '[classes]\ncore = [2]\n[[lines]]\nlines = "core"\nmay_change = "nothing"',
            "2 has other times",
        ),
        (REMOVE_3, 'may_change = "anything but removal"', "3 is removed"),
        (CUT_1, 'may_change = "only its times"', "1 takes another way"),
        (headway("2", 60), '[[protect]]\nstop = "Stop E"', "Stop E is protected, and has"),
        (
            shift("2", 1),
            '[[protect]]\nline = 2\ntrip = "06:47"',
            "2 changes or loses the 06:47 from Stop C",
        ),
        (
            shift("2", -2),
            CONNECTION,
            "At Stop C, 32 of the 32 connections from 1 towards Stop D to 2 towards Stop F lack 3",
        ),
    ],
)
def test_a_breach_is_named_by_stop_line_and_time(change, text, words):
    assert re.search(words, "\n".join(broken(change, text=text)))


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (shift("2", 25), "first_bus_later = 25"),
        (headway("2", 45), "headways = [30, 45]"),
        (
            headway("3", 120, "09:00-15:00"),
            '[[lines]]\nlines = ["3"]\nlongest_headway = 120\npeaks_first = false',
        ),
        (headway("2", 15, "19:00-22:00"), "peaks_first = false"),
        (shift("2", -1), CONNECTION),
        (
            shift("2", 5),
            'may_change = "nothing"\n[[lines]]\nlines = "2"\nmay_change = "only its times"',
        ),
    ],
)
def test_a_default_can_be_loosened(change, text):
    assert broken(change, text=text) == []


def test_what_today_breaks_is_reported_and_not_made_worse():
    text = 'longest_headway = 30\n[[lines]]\nlines = "3"\nfirst_bus = "06:00"'
    todays = "\n".join(map(str, todays_breaches(baseline_of(text))))
    assert "3 towards Stop Z runs every 60 minutes" in todays and "sets out at 06:30" in todays
    assert broken(shift("3", -5), text=text) == [] != broken(shift("3", 5), text=text)
    assert todays_breaches(baseline_of()) == []


def test_the_cost_and_the_number_of_lines_are_held_to_a_budget():
    baseline, dearer = baseline_of(), made(TODAY, headway("2", 10), shift("3", 1))
    words = "\n".join(map(str, breaches(baseline, dearer, Budget(1, 1, baseline.buses))))
    assert all(
        x in words
        for x in ("bus-hours a day", "paid hours", "at the peak", "It needs", "It changes 2 lines")
    )
    assert not breaches(baseline, dearer, Budget(1, 2, 20, retime=True))


@pytest.mark.parametrize("other_way", [False, True])
def test_a_stop_that_loses_its_buses_needs_others_near_that_head_its_way(other_way):
    lines = {
        "1": ("CD", 3, every(30)),
        "2": ("YZ"[:: 1 - 2 * other_way], 3, every(30)),
        "3": ("XA", 3, every(30)),
    }
    city, today = built(lines, {"XA": 1}, walks=["CY", "DY"])
    plan = made(today, {"kind": "remove", "line": "1"})
    assert bool(breaches(Baseline(city, today), plan, cost=False)) == other_way
    busy = replace(city, demand=1 + 0 * city.demand)
    assert "Without 1" in str(breaches(Baseline(busy, today), plan, cost=False)[0])


def test_with_given_hours_no_other_trip_may_change():
    today = replace(
        TODAY, settings=replace(TODAY.settings, window=(7 * 3600, 9 * 3600), hours_given=True)
    )
    (breach,) = breaches(Baseline(CITY, today), made(today, shift("2", 2)), cost=False)
    assert "Only 07:00-09:00 is scored, but it changes 2 at 06:00" in breach.words


def test_the_default_file_reads_as_the_defaults_and_its_examples_work():
    assert baseline_of(format_default_standards()).standards == replace(
        Standards(), headways=list(HEADWAYS)
    )
    examples = re.sub(r"(?m)^# (\[|\w+ = )", r"\1", format_default_standards())
    standards = baseline_of(
        examples.replace("Hospital", "E").replace("Station", "C").replace("07:45", "07:47")
    ).standards
    assert standards.of("2").layover == 15 and standards.of("3").layover is None
    assert len(standards.stops) == len(standards.trips) == len(standards.connections) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "\nfirst_bus_late = 3",
            "line 2: 'first_bus_late' is no standard. Did you mean first_bus_later?",
        ),
        ("headway_growth = -1", "line 1: `headway_growth` must be between 1 and"),
        ("busy_stop = true", "`busy_stop` must be a number"),
        ("peaks_first = 1", "must be true or false"),
        ("longest_walk = 6,5", "line 1: not TOML"),
        ('[[lines]]\nlines = "9"', "line 2: there is no line '9'"),
        ("[[lines]]\nlayover = 5", "line 1: this needs `lines`"),
        ("[lines]\nlayover = 5", "line 1: each of these begins with a line [[lines]]"),
        ('[classes]\n\ncore = ["1", "7"]', "line 3: there is no line '7'"),
        ("[[lines]]\nlines = 1\nlongest_headway = {lunch = 5}", "line 3: 'lunch' is no period"),
        ('[[lines]]\nlines = 1\nmay_change = "all"', "line 3: `may_change` must be one of"),
        (
            "[[lines]]\nlines = 1\nlayover = 5\n[[lines]]\nlines = [2, 1]\nlayover = 6",
            "line 6: this contradicts line 3",
        ),
        (
            'first_bus = "09:00"\n[[lines]]\nlines = 1\nlast_bus = "08:00"',
            "line 4: this contradicts line 1",
        ),
        ("[[lines]]\nlines = 1\nlongest_headway = 5", "line 3: this contradicts `headways`"),
        (
            '[[protect]]\nstop = "A"\n[[lines]]\nlines = 1\n[[protect]]\nstop = "Mars"',
            "line 6: no stop has the name",
        ),
        ('[[protect]]\nline = 2\ntrip = "06:48"', "line 3: 06:48: no trip of 2 sets out then"),
        (CONNECTION.replace("Stop C", "Stop A"), "line 3: 2 does not call at Stop A"),
        ('[[protect]]\nstop = "A"\ntrip = "x"', "line 1: protect one thing here"),
    ],
)
def test_a_bad_file_gives_its_line_and_the_cause(text, words):
    with pytest.raises(ndp_jax.InputError, match=re.escape(words)):
        baseline_of(text)


def test_the_import_writes_the_file_and_leaves_an_edited_one(capsys):
    assert run_import(town_feed()) == 0
    own, changes = Path("town/standards.toml"), write_changes(shift("2", 20))
    assert "First and last buses" in ndp_jax.compare("town", changes).timetables[1].breaches[0]
    own.write_text(own.read_text().replace("first_bus_later = 15", "first_bus_later = 20"))
    assert run_import(town_feed()) == 0
    assert not [x for x in ndp_jax.compare("town", changes).timetables[1].breaches if "First" in x]
    Path("other.toml").write_text("nonsense = 1")
    for command in ("compare", "improve", "serve"):
        assert main([command, "town", "--standards", "other.toml"]) == 2
        assert "other.toml, line 1" in capsys.readouterr().err
