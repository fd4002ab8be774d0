"""What runs under a design: its trips, their events, and the service that the standards judge."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from ndp_jax.improvement.problem.arrays import ClockArrays, Design
from ndp_jax.improvement.problem.driving import DrivenTrip, departures, draw, drive
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.clock.buckets import (
    EventBuckets,
    TripCalls,
    add_trip,
    empty_buckets,
    find_access_walks,
    no_access_walks,
)
from ndp_jax.routing.rows import at, count_up, listed, look_up, put
from ndp_jax.timetable.periods import PERIOD_NAMES
from ndp_jax.timetable.spacing import NEVER, PeriodDepartures
from ndp_jax.timetable.standards.service import OfferedService
from ndp_jax.timetable.standards.settings import REMOVAL, TIMES, WAY
from ndp_jax.timetable.timetable import STAY_ABOARD


class TripSlots(NamedTuple):
    number: Int[Array, "*lines slots"]
    """Among the trips in the buckets, or -1 if none runs."""
    start: Int[Array, "*lines slots"]
    end: Int[Array, "*lines slots"]
    origin: Int[Array, "*lines slots"]
    target: Int[Array, "*lines slots"]
    """Stands."""
    own: Int[Array, "*lines slots"]
    """1 if it has today's way and running times."""


class Running(NamedTuple):
    """For each line, or for one."""

    trips: TripSlots
    service: OfferedService
    missing: Int[Array, "*lines"]
    """The trips that it lacks, to carry today's passengers."""
    directions: Int[Array, "*lines stops"]
    """A bit for each that departs from the stop."""


class Loaded(NamedTuple):
    """A design whose trips are in the buckets."""

    running: Running
    buckets: EventBuckets
    numbered: Count
    """The trips that have been put there, whether they still run or not."""


def _note_calls(
    problem: ClockArrays, trip: DrivenTrip, direction: Count, at_stops: Int[Array, "stops 4"]
) -> Int[Array, "stops 4"]:
    """Each stop has its calls, its first and last departure, and its `directions`."""

    def note(i: Count, at_stops: Array) -> Array:
        stop, _, leaves, boards, alights, _ = (at(x, i) for x in trip.calls)
        leaves = jnp.where(at(problem.stops.on_the_minute, stop), (leaves + 30) // 60 * 60, leaves)
        departs, old = (boards > 0) & (i < trip.size - 1), at(at_stops, stop)
        first, last = (jnp.where(departs, leaves, x) for x in (NEVER, -1))
        new = jnp.stack(
            [
                old[0] + (boards | alights),
                jnp.minimum(old[1], first),
                jnp.maximum(old[2], last),
                old[3] | departs << direction,
            ]
        )
        return put(at_stops, new, stop)

    return count_up(trip.size, note, at_stops)


def _watched_times(problem: ClockArrays, trip: DrivenTrip) -> Int[Array, "connections 2"]:
    """As `times_at`."""
    calls, i = trip.calls, jnp.arange(len(trip.calls.stop))
    there = look_up(problem.stops.watched, calls.stop).T
    arrives = jnp.where(
        there & (calls.alights > 0) & (i > 0) & (i < trip.size), calls.arrives + calls.spread, -1
    ).max(1)
    leaves = jnp.where(
        there & (calls.boards > 0) & (i < trip.size - 1), calls.leaves + calls.spread, NEVER
    ).min(1)
    return jnp.stack([jnp.where(arrives < 0, NEVER, arrives), leaves], 1)


def _extent(problem: ClockArrays, line: Count, design: Design) -> Count:
    times = TIMES * (design.headways.any() | design.shifts.any())
    own = jnp.where(design.removed > 0, REMOVAL, jnp.where(design.edits.any(), WAY, times))
    return jnp.maximum(own, at(problem.constraints.extent, line))


def run_line(
    problem: ClockArrays, line: Count, design: Design, buckets: EventBuckets, numbered: Count
) -> Loaded:
    """Add its trips after the `numbered` ones, unless its way or its headways are flawed."""
    riders, constraints, drawn = (
        problem.riders,
        problem.constraints,
        draw(problem, line, design.edits),
    )
    leaving, stops = departures(problem, line, design, drawn), problem.stops
    flawed, size = drawn.flawed.any() | leaving.flawed, len(leaving.runs)
    slots, count = listed(leaving.runs & ~flawed, size)

    def run(k: Count, state: Any) -> Any:
        (trips, at_stops, watched, buckets, access_walks, last_pattern), slot = state, at(slots, k)
        trip, number = (
            drive(problem, line, slot, leaving, drawn),
            jnp.minimum(numbered + k, riders.room.trips - 1),
        )
        stop, arrives, leaves, boards, alights, spread = trip.calls
        calls = TripCalls(
            trip.size,
            look_up(stops.place, stop),
            arrives + spread,
            leaves + spread,
            boards > 0,
            alights > 0,
        )
        access_walks = find_access_walks(riders, calls, access_walks, trip.pattern != last_pattern)
        stands = (at(stops.stand, at(stop, i)) for i in (0, trip.size - 1))
        return (
            put(trips, jnp.stack([number, leaves[0], trip.end, *stands, trip.own]), slot),
            _note_calls(problem, trip, at(leaving.direction, slot), at_stops),
            put(watched, _watched_times(problem, trip), slot) if watched.size else watched,
            add_trip(riders, buckets, number, calls, access_walks),
            access_walks,
            trip.pattern,
        )

    begun = (
        jnp.full((size, len(TripSlots._fields)), -1, jnp.int32),
        jnp.tile(jnp.array([0, NEVER, -1, 0], jnp.int32), (len(stops.place), 1)),
        jnp.full((size, stops.watched.shape[1], 2), NEVER, jnp.int32),
        buckets,
        no_access_walks(riders, problem.ways.most_calls),
        jnp.int32(-3),
    )
    table, at_stops, watched, buckets, *_ = count_up(count, run, begun)
    trips, (runs, start, direction, *_), (opens, closes) = (
        TripSlots(*table.T),
        leaving,
        problem.periods.window,
    )
    seconds, as_today = (
        (trips.end - trips.start) * at(constraints.is_bus, line),
        leaving.as_today & (trips.own > 0),
    )
    rare, special = (
        jnp.pad(at(x, line), (0, size - x.shape[1]))
        for x in (problem.trips.rare, problem.trips.special)
    )
    too_long = leaving.drawn & (seconds > at(problem.ways.longest, line))
    outside = ~leaving.as_today & ((start < opens) | (start >= closes))
    service = OfferedService(
        periods=PeriodDepartures.of(jnp, runs & ~rare, start, direction),
        calls=at_stops[:, 0],
        first=at_stops[:, 1],
        last=at_stops[:, 2],
        watched=jnp.where(
            direction == jnp.arange(2)[:, None], jnp.moveaxis(watched, 0, 2)[:, :, None], NEVER
        ),
        seconds=seconds.sum(),
        special=(special & as_today).sum(),
        extent=_extent(problem, line, design),
        rescheduled=(design.headways.any() | at(constraints.rescheduled, line))
        & (design.removed == 0),
        undrivable=(flawed | (runs & (too_long | outside)).any()).astype(jnp.int32),
    )
    missing = jnp.maximum(
        at(constraints.least_trips, line) - service.periods.trips.sum(0), 0
    ).sum() * (count > 0)
    return Loaded(Running(trips, service, missing, at_stops[:, 3]), buckets, numbered + count)


def nothing_loaded(problem: ClockArrays) -> Loaded:
    lines, buckets, zero = len(problem.handovers), empty_buckets(problem.riders), jnp.int32(0)
    (stops, connections), slots = problem.stops.watched.shape, problem.handovers.shape[1]

    def zeros(*shape: int) -> Array:
        return jnp.zeros((lines, *shape), jnp.int32)

    periods = PeriodDepartures(*[zeros(2, len(PERIOD_NAMES))] * 3)
    by_line = zeros(), zeros(), zeros(), zeros() > 0, zeros()
    service = OfferedService(
        periods, zeros(stops), zeros(stops), zeros(stops), zeros(connections, 2, 2, slots), *by_line
    )
    return Loaded(
        Running(TripSlots(*[zeros(slots)] * 6), service, zeros(), zeros(stops)), buckets, zero
    )


def run_lines(
    problem: ClockArrays, design: Design, touched: Bool[Array, " lines"], loaded: Loaded
) -> Loaded:
    lines, count = listed(touched, len(touched))

    def run(k: Count, loaded: Loaded) -> Loaded:
        new = run_line(problem, line := at(lines, k), design.of(line), *loaded[1:])
        return new._replace(
            running=jax.tree.map(lambda x, y: put(x, y, line), loaded.running, new.running)
        )

    return count_up(count, run, loaded)


def sources_of(problem: ClockArrays, trips: TripSlots) -> Int[Array, "2*trips"]:
    """For `scan_stage`."""
    numbers, room = trips.number.ravel(), problem.riders.room.trips
    onward = jnp.full_like(numbers, -1)
    if problem.trips.followers is not None:
        followers, least = jnp.moveaxis(problem.trips.followers, 2, 0)
        there, todays = jnp.maximum(followers, 0), slice(followers.shape[1])
        pause = look_up(trips.start.ravel(), there) - trips.end[:, todays]
        stays = (
            (followers >= 0) & (trips.own[:, todays] > 0) & (look_up(trips.own.ravel(), there) > 0)
        )
        linked = jnp.where(
            stays & (pause >= least) & (pause <= STAY_ABOARD), look_up(numbers, there), -1
        )
        onward = onward.reshape(trips.start.shape).at[:, todays].set(linked).ravel()

    def note(slot: Count, sources: Array) -> Array:
        number = at(numbers, slot)
        return put(
            sources, jnp.stack([number, at(onward, slot)]), jnp.where(number < 0, room, number)
        )

    return count_up(len(numbers), note, jnp.full((room + 1, 2), -1, jnp.int32)).ravel()
