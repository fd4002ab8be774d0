"""Changes on some days of the week and from a date, held against the feed date by date."""

import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from ndp_jax.city.residents import Residents
from ndp_jax.cli import main
from ndp_jax.evaluation.atlas import StopOutcomes
from ndp_jax.evaluation.timetables.rider_groups import rider_shares
from tests.exporting.audit import Feed, dangling
from tests.importing.feeds import WEEK, import_once, make_feed
from tests.timetables import errors_of, town_feed, write_changes

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
MARCH = [date(2027, 3, day) for day in range(1, 32)]
HOLIDAY, FAIR = date(2027, 3, 15), date(2027, 3, 24)
CUT = {"kind": "cut", "line": "1", "at": "C", "drop": "D"}


def week_feed():
    """Fridays have night buses on line 1. Saturdays lack lines 3 and 4, and Sundays line 2 too.

    The holiday runs Sunday's timetable, and the day of the fair one of its own.
    """
    feed, plain = town_feed(), {"1": ("ABCD", 2), "2": ("CEF", 3)}
    for service, lines, hours in (
        ("fri", "1", [23]),
        ("sat", "12", [9, 11, 13]),
        ("sun", "1", [10, 14]),
        ("fair", "12", [15, 16]),
    ):
        more = make_feed(
            {x: plain[x] for x in lines}, services=dict.fromkeys(lines, service), hours=hours
        )
        for table in ("trips", "stop_times"):
            feed[table] += re.sub(r"(\d-\d+-)", rf"{service}\1", more[table].split("\n", 1)[1])
    days = {"wk": "1111100", "fri": "0000100", "sat": "0000010", "sun": "0000001"}
    weeks = "".join(f"{name},{','.join(x)},20270301,20270331\n" for name, x in days.items())
    dates = "service_id,date,exception_type\n"
    dates += "wk,20270315,2\nsun,20270315,1\nwk,20270324,2\nfair,20270324,1\n"
    return feed | {"calendar": WEEK + weeks, "calendar_dates": dates}


def written(*changes, **options):
    """The plan's figures, the feed, and the dates on which that differs from the source."""
    import_once(week_feed())
    plan = ndp_jax.compare("town", write_changes(*changes), out="out", **options).timetables[1]
    source, feed = Feed("feed0.zip"), Feed("out/feed.zip")
    assert not errors_of("out/feed.zip") and not list(dangling(feed))
    keys = ["trip_id", "block_id"] if options.get("from_") else ["trip_id"]
    return plan, feed, [day for day in MARCH if source.on(day, *keys) != feed.on(day, *keys)]


def ways(feed, day, route="1"):
    return {"".join(stop for stop, _ in calls) for own, calls in feed.on(day) if own == route}


def test_a_friday_with_night_buses_is_a_weekday_and_every_output_says_that_the_weekend_differs():
    plan, feed, dates = written(CUT)
    assert dates == [day for day in MARCH if day.weekday() < 5 and day not in (HOLIDAY, FAIR)]
    assert all(ways(feed, day) == {"ABC", "CBA"} for day in dates)
    assert feed.on(MARCH[4]).total() == feed.on(MARCH[3]).total() + 2
    words = (
        "1 goes different ways on different days: it changes on weekdays, and keeps "
        "today's way on Saturdays and Sundays"
    )
    assert words in plan.notes and any(
        "another timetable on 1 day on 2027-03-24" in x for x in plan.notes
    )
    for name in ("report.html", "notice.html", "result.json"):
        assert "goes different ways on different days" in Path("out", name).read_text()


def test_all_days_are_scored_costed_and_held_to_the_standards():
    plan, feed, dates = written(
        CUT | {"days": "all"}, {"kind": "shift", "line": "2", "minutes": 40, "days": "all"}
    )
    assert dates == [day for day in MARCH if day != FAIR]
    assert all(ways(feed, day) == {"ABC", "CBA"} for day in dates)
    assert not any("different ways" in x for x in plan.notes)
    saturday, sunday = plan.other_days
    assert (saturday.days, list(saturday.accounts), list(sunday.accounts)) == (
        "Saturdays",
        ["1", "2"],
        ["1"],
    )
    assert "of weekdays" in sunday.demand and sunday.perceived_time[1] > sunday.perceived_time[0]
    assert sunday.bus_hours == pytest.approx((4 * 6 / 60, 4 * 4 / 60)) and sunday.stops_lost == {
        "D": "Stop D"
    }
    assert any(x.startswith("First and last buses: On Saturdays: On 2") for x in plan.breaches)
    # The first four weeks stand for the year: 18 weekdays, 4 Saturdays, and 5 days as on Sunday.
    (today,) = ndp_jax.compare("town").timetables
    saved = 2 / 60 * (18 * 12 + 4 * 6 + 5 * 4) * 365 / 28
    assert today.yearly_bus_hours - plan.yearly_bus_hours == pytest.approx(saved)
    assert "changes, Sundays" in Path("out/blocks.csv").read_text()


def test_a_day_with_demand_of_its_own_is_scored_with_that():
    import_once(week_feed())
    Path("town/sunday-demand.csv").write_text("from,to,demand\nC,B,10\n")
    (sunday,) = written(CUT | {"days": ["sunday"]})[0].other_days
    assert sunday.demand == "that of sunday-demand.csv" and sunday.slower == 0


def test_days_that_are_not_named_and_dates_before_the_start_are_as_they_were():
    more = {"kind": "headway", "line": "2", "every": 60, "days": ["saturday"]}
    plan, feed, dates = written(more, CUT | {"days": ["weekday", "sunday"]}, from_="2027-03-13")
    assert dates == [day for day in MARCH[12:] if day != FAIR]
    assert ways(feed, MARCH[12]) == {"ABCD", "DCBA"} and ways(feed, HOLIDAY) == {"ABC", "CBA"}
    assert any(x.startswith("No one is stranded: On Sundays") for x in plan.breaches)
    assert "From Saturday 13 March 2027" in Path("out/notice.html").read_text()


def test_a_feed_that_ends_sooner_is_extended_by_its_usual_week():
    _, feed, dates = written(CUT, from_=date(2027, 4, 12), until="2027-04-30")
    source, april = Feed("feed0.zip"), [date(2027, 4, 1) + timedelta(i) for i in range(31)]
    assert not dates and not feed.on(april[-1])
    for day in april[:-1]:
        usual, changes = source.on(MARCH[day.weekday()]), day.day >= 12 and day.weekday() < 5
        assert feed.on(day).total() == usual.total() and (feed.on(day) != usual) == changes


def test_a_city_from_before_the_week_finds_it_in_its_feed():
    import_once(week_feed())
    own = ndp_jax.compare("town", write_changes(CUT | {"days": "all"})).timetables
    Path("town/week.json").unlink()
    assert ndp_jax.compare("town", "changes.toml").timetables == own


def test_a_timetable_of_every_day_changes_on_all_unless_days_are_named():
    import_once(town_feed() | {"calendar": WEEK + "wk,1,1,1,1,1,1,1,20270301,20270331\n"})
    for keys, weekdays in (({}, range(7)), ({"days": ["weekday", "sunday"]}, [0, 1, 2, 3, 4, 6])):
        ndp_jax.compare("town", write_changes(CUT | keys), out="out", overwrite=True)
        feed = Feed("out/feed.zip")
        assert [i for i in range(7) if "ABC" in ways(feed, MARCH[i])] == list(weekdays)
        assert ("1-7-1" in feed.trips and feed.way("1-7-1") == [*"ABC"]) == (not keys)


@pytest.mark.parametrize(
    ("keys", "flags", "cause"),
    [
        (
            {},
            "--from 2027-04-12",
            "the feed ends on 2027-03-31, before --from 2027-04-12. Extend it with --until",
        ),
        ({}, "--from 2026-01-01", "before the feed's first day, 2027-03-01"),
        ({}, "--from September", "--from is a date such as"),
        ({}, "--until 2027-03-20", "must be after the feed's last day"),
        ({"days": ["saturday"]}, "--from 2027-03-28", "never runs the timetable of 2027-03-06"),
        (
            {"line": "2", "days": ["sunday"]},
            "",
            "line 6: 2 does not run on Sundays. It runs on weekdays and Saturdays",
        ),
        ({"line": "9", "days": "all"}, "", "there is no line '9'"),
    ],
)
def test_a_date_or_a_day_that_does_not_fit_is_refused(keys, flags, cause, capsys):
    import_once(week_feed())
    path = write_changes({"kind": "shift", "line": "1", "minutes": 5} | keys)
    assert main(["compare", "town", path, *flags.split()]) == 2 and cause in capsys.readouterr().err


def test_major_changes_and_groups_are_flagged_only_by_the_agencys_thresholds(demo):
    changes = write_changes(
        {"kind": "remove", "line": "2"}, {"kind": "headway", "line": "3", "every": 50}
    )
    plan = ndp_jax.compare(demo / "town", changes).timetables[1]
    removed, more = plan.line_changes
    assert (removed.major, more.major) == (["hours", "kilometres", "span"], [])
    assert more.hours[1] / more.hours[0] == pytest.approx(1.2, abs=0.04)
    shares = plan.rider_shares["no_car"]
    assert (
        5 < shares.losing < 45
        and shares.losing != shares.riders
        and shares.cells()[-1] == "none is set"
    )
    Path("own.toml").write_text("major_hours = 10\ndisparity = 0\n")
    plan = ndp_jax.compare(demo / "town", changes, standards="own.toml").timetables[1]
    over = shares.losing > shares.riders or shares.gaining < shares.riders
    assert (
        plan.line_changes[1].major == ["hours"]
        and ("OVER" in plan.rider_shares["no_car"].cells()[-1]) == over
    )


@pytest.mark.parametrize(("lower", "share"), [(0, 100), (1, 0)])
def test_a_group_that_lives_where_riders_lose_has_all_of_them(lower, share):
    import_once(town_feed())
    city = ndp_jax.load_city(Path("town"))
    at_f, n = np.array(city.ids) == "F", len(city.ids)
    zones = {
        "ids": city.ids,
        "shapes": [],
        "jobs": None,
        "points": city.positions,
        "owners": np.arange(n),
    }
    residents = Residents(people=np.full(n, 10.0), groups={"x": 10.0 * (at_f != lower)}, **zones)
    ((_, found),) = rider_shares(
        city, residents, np.ones(n), StopOutcomes(None, 3.0 * at_f, np.zeros(n)), 20
    )
    assert (found.losing, found.gaining, found.riders) == (
        share,
        None,
        pytest.approx(100 * abs(lower - 1 / n)),
    )
    assert ("OVER" in found.cells()[-1]) == (share == 100)
