"""The blocks that are written, against brute force and against the agency's own."""

import csv
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path

import partridge
import pytest

import ndp_jax
from ndp_jax.timetable.blocking import USUAL_LAYOVERS, Blocker, Layovers, paid_hours, peak_buses
from ndp_jax.timetable.blocks import bus_hours, empty_seconds, rested
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.kinds import Changes, apply_changes
from tests.importing.feeds import run_import
from tests.timetables import built, every, made, random_timetable, town_feed, write_changes


def blocks_of(today, timetable=None, layovers=USUAL_LAYOVERS):
    return Blocker(today, layovers).blocks(timetable or today)


@pytest.mark.parametrize("seed", range(8))
def test_our_own_are_the_fewest_and_of_those_the_cheapest(seed):
    timetable = random_timetable(seed)[1]
    trips = [replace(x, block="").shifted(1500 * i) for i, x in enumerate(timetable.trips[:6])]
    timetable, found = replace(timetable, trips=trips), []
    for onward in permutations(trips):
        links = [
            (a, b)
            for a, b in zip(trips, onward, strict=True)
            if rested(a, 10) + empty_seconds(timetable, a.stops[-1], b.stops[0]) <= b.start
        ]
        found.append(
            (
                len(trips) - len(links),
                bus_hours(trips) + sum(min(b.start - a.end, 3600) for a, b in links) / 3600,
            )
        )
    blocks = blocks_of(timetable)
    assert (len(blocks), paid_hours(blocks)) == pytest.approx(min(found))


def test_a_long_break_is_paid_one_hour_and_the_bus_is_in():
    _, today = built({"1": ("ABA", 15, [480, 540, 900]), "2": ("CDC", 15, [600])})
    blocks = [today.lines["1"], today.lines["2"]]
    assert (paid_hours(blocks), peak_buses(blocks)) == (2 + 0.5 + 1, 1)


def agency():
    """Line 1 turns round in one minute of 30, which is less than the usual layover."""
    lines = {("1", 0): ("AB", 29, every(60)), ("1", 1): ("BA", 29, every(60, 390))}
    _, today = built(
        lines | {("2", 0): ("EF", 20, every(60)), ("2", 1): ("FE", 20, every(60, 390))}
    )
    return replace(today, trips=[replace(x, block=f"block {x.line}") for x in today.trips])


def test_untouched_blocks_stay_and_a_link_of_todays_is_allowed():
    today = agency()
    plan = made(today, {"kind": "shift", "line": "1", "minutes": 7})
    assert plan.lines["2"] == today.lines["2"] and {x.block for x in plan.lines["1"]} == {"block 1"}
    assert paid_hours(blocks_of(today, plan)) == paid_hours(blocks_of(today))
    assert (
        peak_buses(blocks_of(today, made(today, {"kind": "headway", "line": "1", "every": 30})))
        == 3
    )


def test_a_planners_layover_holds_for_new_links():
    today = agency()
    changes = Changes(Path("x"), [SetHeadway(line="1", every=20)], ())
    plan = apply_changes(changes, today, Layovers(10, (("1", 50),))).timetable
    links = [
        (a, b) for block in blocks_of(today, plan) for a, b in pairwise(block) if a.line == "1"
    ]
    todays = [(a, b) for a, b in links if b.start - a.end == 60]
    assert all(b.start - a.end >= 14.5 * 60 for a, b in links if (a, b) not in todays) and len(
        links
    ) > 2 * len(todays)


def test_a_bus_stays_on_its_line_where_that_costs_nothing():
    _, today = built({line: ("ABA", 12, every(30, 360 + 2 * int(line))) for line in "123"})
    assert [len({x.line for x in block}) for block in blocks_of(today)] == [1, 1, 1]


@pytest.mark.parametrize("own_blocks", [False, True])
def test_the_table_and_the_feed_hold_the_same_blocks(own_blocks, in_scratch_folder):
    feed = town_feed()
    if own_blocks:
        head, *rows = feed["trips"].split()
        feed["trips"] = "\n".join(
            [f"{head},block_id", *(f"{x},b{x[0]}{x.count('-')}" for x in rows), ""]
        )
    assert run_import(feed) == 0
    changes = write_changes({"kind": "headway", "line": "1", "every": 20})
    today, plan = ndp_jax.compare("town", changes, out="out", cost_per_paid_hour=100).timetables
    rows = [
        x
        for x in csv.DictReader(Path("out/blocks.csv").read_text("utf-8-sig").splitlines())
        if x["timetable"] != "today"
    ]
    written = partridge.load_feed("out/feed.zip").trips
    assert {x["trip_id"]: x["block_id"] for x in rows} == dict(
        zip(written.trip_id, written.block_id, strict=True)
    )
    assert (
        len({(x["bus"], x["block_id"]) for x in rows})
        == len({x["bus"] for x in rows})
        == written.block_id.nunique()
    )
    assert plan.yearly_cost / today.yearly_cost == pytest.approx(plan.paid_hours / today.paid_hours)
