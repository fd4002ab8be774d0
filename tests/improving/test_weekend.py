"""`improve --days all`: new ways go to the weekend too, within the year's budget."""

import re
from datetime import date
from statistics import mean

import pytest

import ndp_jax
from tests.exporting.audit import Feed
from tests.importing.feeds import run_import
from tests.timetables import errors_of, write_changes

pytestmark = [pytest.mark.usefixtures("in_scratch_folder"), pytest.mark.search]
TUESDAY, SATURDAY, BEFORE = date(2027, 3, 9), date(2027, 3, 13), date(2027, 3, 5)


def ways(feed, day):
    found = {}
    for route, calls in feed.on(day):
        found.setdefault(route, set()).add(tuple(stop for stop, _ in calls))
    return found


def with_saturdays(path):
    """The buses of every other hour, from 08:00 to 18:00."""
    feed = {name[:-4]: text.decode() for name, text in Feed(path).files.items()}
    feed["calendar"] += "sat,0,0,0,0,0,1,0,20270104,20271231\n"
    for table in ("trips", "stop_times"):
        for row in feed[table].splitlines()[1:]:
            trip = re.search(r"\d+-\d-(\d+)", row)
            if 480 <= int(trip[1]) <= 1080 and int(trip[1]) % 120 < 60:
                feed[table] += row.replace(trip[0], f"s{trip[0]}").replace("weekdays", "sat") + "\n"
    return feed


def test_the_weekend_goes_the_new_ways_and_a_start_keeps_its_new_stop(demo):
    assert run_import(with_saturdays(demo / "feed.zip")) == 0
    source = Feed("feed0.zip")
    ends = [x for x in source["stops"] if x["stop_id"] in source.way(source.of_route("1")[0])[:2]]
    spot = {key: mean(float(x[f"stop_{key}"]) for x in ends) for key in ("lat", "lon")}
    new = {"kind": "new_stop", "line": "1", "name": "Mill", "minutes": 0, "days": "all"}
    options = {"start": write_changes(new | spot), "keep_start": True, "iterations": 3000}
    result = ndp_jax.improve("town", days="all", from_="2027-03-08", out="out", **options)
    (today, plan), written = result.timetables, Feed("out/feed.zip")
    old, new = ways(source, TUESDAY), ways(written, TUESDAY)
    assert any(new.get(x) != old[x] for x in old.keys() - {"1"}) and ways(written, SATURDAY) == new
    assert any("Mill" in x for x in plan.stops_gained.values()) and not errors_of("out/feed.zip")
    assert not plan.breaches and plan.yearly_bus_hours <= today.yearly_bus_hours + 0.5
    assert plan.perceived_time < today.perceived_time and plan.other_days[0].days == "Saturdays"
    assert written.on(BEFORE, "trip_id") == source.on(BEFORE, "trip_id")
