"""Perceived time, against a plain recursion and on small towns."""

import re
from dataclasses import replace

import jax
import numpy as np
import pytest

from ndp_jax.city.network.options import ClockOptions
from ndp_jax.evaluation.timetables.evaluator import TimetableEvaluator
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.routing.clock.perceived import perceived_sums
from ndp_jax.timetable.simulated_days import simulated_days
from ndp_jax.timetable.trip import Transfer, Trip
from tests.routing.recursion import Recursion, mean_over
from tests.timetables import OPENS, PLACES, built, every, made, random_timetable

CHOICES = [
    {},
    {"lateness": 0},
    {"lateness": 8, "transfer_penalty": 2},
    {"wait_weight": 1.5, "walk_weight": 3.0},
]
NAMES = {"wait_weight": "wait", "walk_weight": "walk", "transfer_penalty": "penalty"}
MOMENTS = range(OPENS + 30, OPENS + 3600, 60)


def router_for(city, timetable, **options):
    return PerceivedRouter.of(ClockRouter(city, timetable, ClockOptions(**options)))


def figures(city, today, *plans, **options):
    evaluator = TimetableEvaluator(ClockRouter(city, today, ClockOptions(**options)))
    return [evaluator.evaluate("x", one).figures for one in (today, *plans)]


def with_a_last_bus(timetable):
    """Long after the others, it calls at every place twice. So no change is the last chance."""
    stops = 2 * np.tile(np.arange(PLACES), 2)
    times, doors = OPENS + 4 * 3600 + 60 * np.arange(len(stops)), np.ones((2, len(stops)), bool)
    last = Trip("last", "last", 0, stops, times, times, *doors)
    return replace(timetable, trips=[*timetable.trips, last])


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(24))
def test_times_are_those_of_the_recursion(seed, monkeypatch):
    """With walks, rings, holds, blocks, and changes that are forbidden or take a set time."""
    monkeypatch.setattr("ndp_jax.evaluation.timetables.perceived_router.LONGEST_PERCEIVED", 1000)
    (city, today), options = random_timetable(seed, rules=seed >= 12), CHOICES[seed % 4]
    today = with_a_last_bus(replace(today, transfers=[x for x in today.transfers if x.kind != 1]))
    plan = replace(today, trips=[x.shifted(90 * (x.block == "b1")) for x in today.trips[1:]])
    was, now = (
        Recursion(city, x, longest=1000, **{NAMES.get(k, k): v for k, v in options.items()})
        for x in (today, plan)
    )
    router = router_for(city, today, **options)
    assert router.todays == pytest.approx(mean_over(MOMENTS, was, was), abs=0.02)
    assert router.times(plan) == pytest.approx(mean_over(MOMENTS, now, was), abs=0.02)
    assert router.beside(plan).times == pytest.approx(router.times(plan), abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_so_they_nearly_are_with_timed_transfers_and_where_a_change_is_the_last_chance(seed):
    """The pass takes the better of a timed transfer and the mean of later buses, not of each."""
    city, today = random_timetable(seed, rules=True)
    plain, router = Recursion(city, today), router_for(city, today)
    exact = mean_over(MOMENTS, plain, plain)
    assert router.todays == pytest.approx(exact, abs=1)
    assert router.mean(router.todays) == pytest.approx(router.mean(exact), rel=0.001)


@pytest.mark.parametrize("seed", range(3))
def test_drawing_the_delay_at_random_gives_the_same_mean(seed):
    city, today = random_timetable(seed)
    drawn = Recursion(city, today, draws=np.random.default_rng(seed).exponential(size=100_000))
    router = router_for(city, today)
    assert router.mean(router.todays) == pytest.approx(
        router.mean(mean_over(MOMENTS, drawn, Recursion(city, today))), rel=0.005
    )
    assert router.mean(router.todays) > router.mean(router.times_if(today, 0)[0])


@pytest.mark.parametrize("seed", range(6))
def test_removing_a_trip_never_lowers_it_and_loads_follow_the_punctual_journeys(seed):
    city, today = random_timetable(seed, rules=seed % 2)
    router = router_for(city, today)
    for gone in today.trips:
        assert (
            router.times(replace(today, trips=[x for x in today.trips if x is not gone]))
            >= router.todays - 1e-3
        ).all()
    loads = router.assign(today)[0]
    assert loads.times == pytest.approx(router.times_if(today, 0)[0], abs=5e-3)
    assert loads.no_way == pytest.approx(0, abs=1e-5) and all(
        x[-1] < 1e-3 for x in loads.on_board.values()
    )


@pytest.mark.thorough
def test_a_bus_at_an_hour_when_no_one_travels_gains_nothing():
    city, today = built({"1": ("AB", 10, [7 * 60, 15 * 60]), "2": ("CD", 10, every(30))}, {"AB": 1})
    extra = replace(today, trips=[*today.trips, today.trips[0].shifted(4 * 3600)])
    before, after = figures(city, today, extra)
    assert (
        after.perceived_time == pytest.approx(before.perceived_time)
        and after.journey_time < before.journey_time
    )
    waits = np.arange(60) + 0.5
    assert before.perceived_parts["wait"] == pytest.approx(
        np.minimum(2 * waits, 15 + waits / 2).mean(), abs=1e-3
    )
    assert before.perceived_parts["ride"] == pytest.approx(10, abs=1e-3)


def test_taking_away_the_first_bus_shows_its_losers():
    city, today = built({"1": ("AB", 10, every(30, 5 * 60 + 20))}, {"AB": 1})
    _, plan = figures(city, today, replace(today, trips=today.trips[1:]))
    assert (
        plan.periods["early"].slower == pytest.approx(100 * 20 / 60)
        and plan.periods["midday"].slower == 0
    )
    assert plan.losers > 0 == plan.slower and plan.periods["early"].minutes > 5


def two_lines(spare, **more):
    lines = {"1": ("AB", 10, every(60)), "2": ("BC", 10, every(60, 6 * 60 + 11 + spare, 24 * 60))}
    return built(lines, {"AC": 100}, **more)


def test_five_minutes_to_spare_beat_none_on_an_hourly_line():
    city, today = two_lines(0)
    before, after = figures(city, today, two_lines(5)[1])
    assert after.perceived_time < before.perceived_time - 20
    (connection,) = after.connections
    assert (
        connection.words == "At Stop B, from 1 to 2"
        and connection.today.riders == pytest.approx(100, abs=3)
    )
    assert (connection.today.spare, connection.today.missed, connection.here.spare) == (0, 50, 5)
    assert connection.here.missed == pytest.approx(50 * np.exp(-5 / 3.6), abs=0.01)
    assert before.perceived_parts["missed"] == pytest.approx(60, abs=0.5)
    assert after.assumptions["punctual buses"] < 0 < after.assumptions["buses twice as late"]
    assert "It is lost with: punctual buses" in after.gain(before)


def test_a_timed_transfer_is_never_missed():
    (timed,) = figures(*two_lines(0, transfers=[Transfer(1, 0, (1,), (1,))]))
    assert (
        timed.perceived_parts["missed"] == pytest.approx(0, abs=1e-2)
        and timed.connections[0].here.missed == 0
    )


def test_simulated_days_have_austins_spread_and_share_their_luck():
    _, today = built({"1": ("ABC", 20, every(1))})
    days, shifted = (
        list(simulated_days(x, blocks=False))
        for x in (today, made(today, {"kind": "shift", "line": "1", "minutes": 3}))
    )
    late = (
        np.array(
            [
                [a.leaves - b.leaves for a, b in zip(day.trips, today.trips, strict=True)]
                for day in days
            ]
        )
        / 60
    )
    assert late.var((0, 1)) == pytest.approx(2.3 + 0.18 * np.array([0, 20, 40]), rel=0.1)
    assert (shifted[0].trips[5].leaves - days[0].trips[5].leaves == 180).all()


def test_the_delay_and_the_weights_are_traced_and_no_event_copies_a_table(request):
    city, today = random_timetable(0)
    router = router_for(city, today)
    padded, costs, on_foot = router.prepare(today)
    arguments = (
        padded.events,
        padded.desired,
        costs,
        np.float32(216),
        np.resize(on_foot, (16, 32)),
        router.marks()[0],
    )
    loops = jax.jit(perceived_sums).lower(*arguments).compile().as_text().partition("ENTRY")[0]
    assert re.search(table := rf"f32\[{padded.events.rows},32\]\S*", loops) and not re.search(
        rf"{table} copy\(", loops
    )
    before = router.todays
    request.getfixturevalue("no_compiling")
    assert (router_for(city, today, lateness=1, wait_weight=1.5).todays != before).any()
