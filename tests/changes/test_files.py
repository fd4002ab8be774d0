"""A file of changes: its hours, all its errors at once, and its comments when it is edited."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.formats.changes.reading import parse_changes
from ndp_jax.formats.changes.writing import format_changes, switched, without
from ndp_jax.formats.profile import read_profile
from ndp_jax.hours import parse_hours
from ndp_jax.phrases import hours_of
from ndp_jax.timetable.changes.shift import Shift
from tests.importing.feeds import import_once
from tests.timetables import built, changed, every, town_feed

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
OWN = """# September's plan

# Asked for by the school
[[change]]  # first
kind  = 'shift'
line = "1"   # not the 2
minutes = 5

# 2: removed, with 12 trips
[[change]]
kind = "remove"
# to be agreed
line = "2"
# The end"""


@pytest.fixture
def today():
    import_once(town_feed())
    return changed().timetable


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("4-5 PM", "16:00-17:00"),
        ("11-1 pm", "11:00-13:00"),
        ("9am to 5", "09:00-17:00"),
        ("0700\u20130930", "07:00-09:30"),
        ("7 AM", "07:00-08:00"),
        ("PM peak", "15:00-19:00"),
        ("22-2", "22:00-26:00"),
        ("05:00-01:00", "05:00-25:00"),
        ("10 pm - midnight", "22:00-24:00"),
    ],
)
def test_hours(text, hours):
    assert hours_of(parse_hours(text)) == hours


@pytest.mark.parametrize(
    "text", ["9-5", "9:00-5:00", "9-12 AM", "7-99", "7-9,16-18", "7:75-9", "7-7"]
)
def test_hours_that_are_ambiguous_or_wrong_are_refused(text):
    with pytest.raises(ndp_jax.InputError):
        parse_hours(text)


def test_a_profile_has_the_same_hours():
    Path("p.csv").write_text("period;share\n7-9 AM;40%\n1600;10%\n5 PM;50%\nAll day;100%")
    assert read_profile(Path("p.csv"), built({"1": ("AB", 5, every(60))})[1]) == {
        7: 20,
        8: 20,
        16: 10,
        17: 50,
    }


def test_all_errors_are_reported_at_once_but_none_that_follows_from_another(today):
    text = """[[change]]\nkind = "headway"\nline = "1"\nevery = 7,5
        [[change]]\nkind = "shift"\nline = "77"\nminutes = 5
        [[change]]\nkind = "add"\nline = "9"\nstops = ["A", "Nowhere"]\nevery = 30
        [[change]]\nkind = "shift"\nline = "9"\nminutes = 5
        [[change]]\nkind = "shift"\nline = "2"\nminutes = true\nhours = "9-5\""""
    with pytest.raises(ndp_jax.InputError) as raised:
        parse_changes(Path("x.toml"), text, today)
    errors = str(raised.value).splitlines()
    assert [x.split(":")[0] for x in errors] == [f"x.toml, line {x}" for x in (4, 7, 12, 21, 22)]
    assert "every = 7.5" in errors[0] and "quotes" not in errors[0]


def test_too_many_changes_are_refused_with_the_limit(today):
    with pytest.raises(ndp_jax.InputError, match="above the limit of 2,000"):
        parse_changes(Path("x.toml"), "[[change]]\n" * 2001, today)


@pytest.mark.versions
def test_edits_leave_a_persons_own_text_as_it_was(today):
    own = parse_changes(Path("x.toml"), OWN, today)
    more = replace(own, changes=[*own.changes, Shift(line="3", minutes=1)], turns=["id:B"])
    text = format_changes(more, today, ["a", "b", "later"])
    assert text.startswith(f'turns = [\n  "id:B", # Stop B\n]\n{OWN}\n\n# later\n[[change]]\n')
    assert parse_changes(Path("x.toml"), text, today).changes == more.changes
    assert switched(OWN, 0, off=True) == OWN.replace("= 5\n", "= 5\noff = true\n")
    assert switched(switched(OWN, 1, off=True), 1, off=False).endswith("off = false\n# The end")
    for position in (0, 1):
        left = without(OWN, position, "2: removed, with 12 trips")
        assert [x["line"] for x in tomllib.loads(left)["change"]] == ["21"[position]]
        comments = [line[line.index("#") :] for line in OWN.splitlines() if "#" in line]
        assert [x for x in comments if x not in left] == ["# 2: removed, with 12 trips"] * position


@pytest.mark.versions
def test_changes_in_one_list_are_edited_too(today):
    own = parse_changes(Path("x"), 'change = [{kind = "remove", line = "2"}]  # mine\n', today)
    text = format_changes(replace(own, changes=[*own.changes, Shift(line="3", minutes=1)]), today)
    left = without(switched(text, 1, off=True), 0, "")
    assert parse_changes(Path("x"), left, today).changes == [Shift(line="3", minutes=1, off=True)]
    assert "# mine" in left
