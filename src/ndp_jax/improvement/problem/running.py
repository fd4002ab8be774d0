"""What runs under a design, and by how much it breaks each rule."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Allowance, ClockProblem, Design
from ndp_jax.improvement.problem.driving import calls_of, departures, draw
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.clock.buckets import EventBuckets, add_trip, find_access_walks, no_access_walks
from ndp_jax.routing.rows import at, count_up, listed, look_up, put
from ndp_jax.timetable.standards.street_rules import LEAST_CALLS
from ndp_jax.timetable.timetable import STAY_ABOARD

NUMBER, START, END, ORIGIN, TARGET, AS_TODAY = range(6)


class Running(NamedTuple):
    """For each line, or for one."""

    trips: Int[Array, "*lines 6 slots"]
    """Its number among the buckets trips, or -1; its times; its stands; whether it has today's
    way."""
    calls: Int[Array, "*lines m"]
    seconds: Int[Array, "*lines 2"]
    """In the window, and in the day."""
    missing: Int[Array, "*lines"]
    """TodaysTrips, to carry today's passengers."""
    flawed: Bool[Array, "*lines"]


def nothing_running(problem: ClockProblem) -> Running:
    (lines, slots), m = problem.handovers.shape, len(problem.riders.near)
    return Running(
        jnp.full((lines, 6, slots), -1, jnp.int32),
        jnp.zeros((lines, m), jnp.int16),
        jnp.zeros((lines, 2), jnp.int32),
        jnp.zeros(lines, jnp.int32),
        jnp.zeros(lines, bool),
    )


def run_line(
    problem: ClockProblem, line: Count, design: Design, buckets: EventBuckets, numbered: Count
) -> tuple[Running, EventBuckets, Count]:
    """File its trips after the `numbered` ones, unless its way or its headways are flawed."""
    riders, drawn = problem.riders, draw(problem, line, design.edits)
    leaving = departures(problem, line, design, drawn)
    flawed = drawn.flawed.any() | leaving.idle
    slots, count = listed(leaving.runs & ~flawed, len(leaving.runs))

    def run(k: Count, state: Any) -> Any:
        (trips, calls, buckets, access_walks, last_pattern), slot = state, at(slots, k)
        trip, stops, pattern = calls_of(problem, line, slot, leaving, drawn)
        number, last = jnp.minimum(numbered + k, riders.room[2] - 1), trip.size - 1
        access_walks = find_access_walks(riders, trip, access_walks, pattern != last_pattern)
        counted = (trip.boards | trip.alights) & (trip.arrives <= trip.leaves)

        def count_call(i: Count, calls: Array) -> Array:
            return put(calls, at(calls, at(trip.places, i)) + at(counted, i), at(trip.places, i))

        stands = (at(problem.stops.stand, at(stops, i)) for i in (0, last))
        row = jnp.stack([number, trip.leaves[0], at(trip.arrives, last), *stands, pattern >= 0])
        buckets = add_trip(riders, buckets, number, trip, access_walks)
        return (
            put(trips, row, slot),
            count_up(trip.size, count_call, calls),
            buckets,
            access_walks,
            pattern,
        )

    empty = jnp.full((len(slots), 6), -1, jnp.int32), jnp.zeros(len(riders.near), jnp.int16)
    state = *empty, buckets, no_access_walks(riders, problem.ways.most_calls), jnp.int32(-3)
    trips, calls, buckets, *_ = count_up(count, run, state)
    start, (opens, closes) = leaving.start, problem.periods.window
    seconds = (trips[:, END] - trips[:, START]) * at(problem.constraints.is_bus, line)
    hours = at(problem.periods.hours, line)
    by_period = (leaving.runs & (hours[:, :1] <= start) & (start < hours[:, 1:])).sum(1)
    too_long = leaving.drawn & (seconds > at(problem.ways.longest, line))
    running = Running(
        trips.T,
        calls,
        jnp.stack([(seconds * ((opens <= start) & (start < closes))).sum(), seconds.sum()]),
        jnp.maximum(at(problem.constraints.least_trips, line) - by_period, 0).sum() * (count > 0),
        flawed | (leaving.runs & (too_long | (start < 0))).any(),
    )
    return running, buckets, numbered + count


def run_lines(
    problem: ClockProblem,
    design: Design,
    touched: Bool[Array, " lines"],
    state: tuple[Running, EventBuckets, Count],
) -> tuple[Running, EventBuckets, Count]:
    lines, count = listed(touched, len(touched))

    def run(k: Count, state: tuple[Running, EventBuckets, Count]) -> Any:
        line = at(lines, k)
        own, *rest = run_line(
            problem, line, jax.tree.map(lambda x: at(x, line), design), *state[1:]
        )
        return jax.tree.map(lambda x, y: put(x, y, line), state[0], own), *rest

    return count_up(count, run, state)


def sources_of(problem: ClockProblem, running: Running) -> Int[Array, "2*trips"]:
    """For `scan_stage`."""
    numbers, room = running.trips[:, NUMBER].ravel(), problem.riders.room[2]
    onward = jnp.full_like(numbers, -1)
    if (followers := problem.trips.followers) is not None:
        start, end, as_today = (running.trips[:, x] for x in (START, END, AS_TODAY))
        there, todays = jnp.maximum(followers, 0), slice(followers.shape[1])
        pause = look_up(start.ravel(), there) - end[:, todays]
        stays = (
            (followers >= 0) & (as_today[:, todays] > 0) & (look_up(as_today.ravel(), there) > 0)
        )
        linked = jnp.where(
            stays & (pause >= 0) & (pause <= STAY_ABOARD), look_up(numbers, there), -1
        )
        onward = onward.reshape(start.shape).at[:, todays].set(linked).ravel()

    def note(slot: Count, sources: Array) -> Array:
        number = at(numbers, slot)
        return put(
            sources, jnp.stack([number, at(onward, slot)]), jnp.where(number < 0, room, number)
        )

    return count_up(len(numbers), note, jnp.full((room + 1, 2), -1, jnp.int32)).ravel()


def changed_lines(problem: ClockProblem, design: Design) -> Bool[Array, " lines"]:
    least, most = jnp.moveaxis(problem.constraints.free_shifts, -1, 0)
    moved = ((design.shifts < least) | (design.shifts > most)).any(1)
    return (
        problem.constraints.changed
        | moved
        | design.edits.any(1)
        | design.headways.any(1)
        | (design.removed > 0)
    )


def seconds_over(running: Running, allowance: Allowance) -> Int[Array, " 3"]:
    """Beyond each limit. Negative if it is kept."""
    within, day = running.seconds.sum(0)
    return (jnp.stack([within, day, day - within]) - allowance.seconds) * jnp.array([1, 1, -1])


def stranded(problem: ClockProblem, running: Running) -> Float[Array, ""]:
    """The places with too few calls. One that nearly has enough counts a half."""
    calls, (near, here) = running.calls.sum(0, jnp.int32), problem.constraints.needed
    best = look_up(calls, problem.constraints.near).max(0)
    short = jnp.maximum(jnp.maximum(near - best, here - calls), 0)
    return (short + LEAST_CALLS * (short > 0)).sum() / (2 * LEAST_CALLS)
