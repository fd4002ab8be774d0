"""From a line's design to its trips. They are those that its changes make, to the second.

A line has a slot for each of today's trips, and then one for each bin in each direction.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from ndp_jax.improvement.edits.directness import doubles_back
from ndp_jax.improvement.problem.arrays import EDITS, ClockProblem, Design
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.clock.buckets import TripCalls
from ndp_jax.routing.rows import at, count_up, look_up, put


class DrawnWay(NamedTuple):
    """A way, or one for each direction."""

    legs: Int[Array, "*ways calls"]
    stops: Int[Array, "*ways calls"]
    size: Int[Array, "*ways"]
    """Of calls."""
    lead: Int[Array, "*ways"]
    flawed: Bool[Array, "*ways"]
    """Its edits overlap, or it doubles back."""


class Departures(NamedTuple):
    runs: Bool[Array, " slots"]
    start: Int[Array, " slots"]
    direction: Int[Array, " slots"]
    drawn: Bool[Array, " slots"]
    """Whether it takes the drawn way, and not its own of today."""
    idle: Bool[Array, ""]
    """Whether a period has a headway, and yet no departure in some direction."""


def _interleave(even: Array, odd: Array) -> Array:
    return jnp.append(jnp.stack([even[:-1], odd], 1).ravel(), even[-1])


def draw(problem: ClockProblem, line: Count, edits: Int[Array, " EDITS"]) -> DrawnWay:
    ways = problem.ways

    def one(usual: Int[Array, " 2"], splices: Int[Array, "EDITS 5"]) -> DrawnWay:
        order = (splices[:, 2] + splices[:, 3]) * EDITS + jnp.arange(EDITS)
        ranked = (order[:, None] > order).sum(1) == jnp.arange(EDITS)[:, None]
        source, size, first, last, lead = (ranked[:, :, None] * splices).sum(1).T
        begins = jnp.append(0, jnp.minimum(last, usual[1]))
        ends = jnp.append(jnp.minimum(first, usual[1]), usual[1])
        sources = _interleave(usual[0] + begins, source)
        sizes = _interleave(jnp.maximum(ends - begins, 0), size)
        before = (sizes * (jnp.arange(len(sizes)) < jnp.arange(len(sizes) + 1)[:, None])).sum(1)
        calls, count = jnp.arange(ways.most_calls), jnp.minimum(before[-1], ways.most_calls - 1)
        # A call belongs to the leg that arrives at it.
        arriving = jnp.clip(calls - 1, 0, jnp.maximum(count - 1, 0))
        piece = (arriving[:, None] >= before[1:-1]).sum(1)
        legs = look_up(ways.legs, look_up(sources - before[:-1], piece) + arriving)
        stops = look_up(ways.ends, legs, jnp.minimum(calls, 1))
        points = look_up(problem.stops.point, stops)
        joints = look_up(points, jnp.minimum(before, count))
        piece = jnp.where(calls <= count, piece, -1)
        sharp = doubles_back(stops, points, piece, joints, piece & 1 == 1, at(ways.ring, line))
        flawed = (
            sharp | (ends < begins).any() | (before[-1] > count) | ((count == 0) & (usual[1] > 0))
        )
        return DrawnWay(legs, stops, jnp.where(count > 0, count + 1, 0), lead.sum(), flawed)

    return jax.vmap(one, (0, 1))(at(ways.usual, line), look_up(ways.splices, edits))


def departures(problem: ClockProblem, line: Count, design: Design, drawn: DrawnWay) -> Departures:
    trips, periods = problem.trips, problem.periods
    exists, regular, way, start = (
        at(x, line) for x in (trips.exists, trips.regular, trips.direction, trips.start)
    )
    shifts, (opens, closes) = 60 * (design.shifts - drawn.lead), at(periods.hours, line).T
    start = start + jnp.where(way == 0, shifts[0], shifts[1])
    replaced = ((opens <= start[:, None]) & (start[:, None] < closes) & (design.headways > 0)).any(
        1
    )

    begins, ends, period = periods.bins
    every, opens, closes = (look_up(x, period) for x in (60 * design.headways, opens, closes))
    first = 60 * (at(periods.anchors, line) + design.phases - drawn.lead)
    even = begins + (first[:, None] - begins) % jnp.maximum(every, 1)
    due = (
        (every > 0)
        & (even < jnp.minimum(ends, closes))
        & (even >= opens)
        & (drawn.size[:, None] > 0)
    )
    served = (due[:, None] & (period == jnp.arange(len(design.headways))[:, None])).any(2)
    return Departures(
        jnp.append(exists & ~(regular & replaced), due) & (design.removed == 0),
        jnp.append(start, even),
        jnp.append(way, jnp.arange(2).repeat(len(begins))),
        jnp.append(regular & design.edits.any(), jnp.ones_like(due)),
        ((design.headways > 0) & ~served & (drawn.size[:, None] > 0)).any(),
    )


def _on_minutes(
    problem: ClockProblem, times: Int[Array, " calls"], stops: Int[Array, " calls"], count: Count
) -> Int[Array, " calls"]:
    """As `WholeMinutes.publish`: exactly at timepoints and at the end, and in order between."""
    calls, fixed = jnp.arange(len(times)), look_up(problem.stops.on_the_minute, stops)
    last = (calls == count - 1) & problem.stops.on_the_minute.any()
    rounded = (times + jnp.where(fixed, 30, 59)) // 60 * 60
    rounded = jnp.where((fixed | last) & (calls > 0), rounded, times)
    # No call may pass the next timepoint, and none may come before the last.
    latest = jnp.where((fixed | last) & (calls < count), rounded, 2**30)
    ahead = calls[:, None] <= calls
    rounded = jnp.minimum(rounded, jnp.where(ahead, latest, 2**30).min(1))
    return jnp.where(ahead.T, rounded, times[0]).max(1)


def calls_of(
    problem: ClockProblem, line: Count, slot: Count, leaving: Departures, drawn: DrawnWay
) -> tuple[TripCalls, Int[Array, " calls"], Count]:
    """With its stops, and a number that is the same for trips of the same pattern."""
    trips = problem.trips
    ways = problem.ways
    own = jnp.minimum(slot, problem.trips.start.shape[1] - 1)
    start, way, is_drawn = (at(x, slot) for x in (leaving.start, leaving.direction, leaving.drawn))

    def drive(i: Count, state: tuple[Array, Count, Count]) -> tuple[Array, Count, Count]:
        hour = jnp.clip(lax.div(state[1], 3600), 0, ways.times.shape[1] - 1)
        seconds, lent = (at(ways.times, at(drawn.legs, way, i + 1), hour, x) for x in range(2))
        return put(state[0], state[1] + seconds, i + 1), state[1] + seconds, state[2] + lent

    count, stops, calls = at(drawn.size, way), at(drawn.stops, way), jnp.arange(ways.most_calls)
    begun = jnp.full(ways.most_calls, start), start, jnp.int32(0)
    times, _, owed = count_up((count - 1) * is_drawn, drive, begun)
    times += jnp.maximum(owed, 0) * (calls == count - 1)
    times = _on_minutes(problem, times, stops, count)
    todays = lax.dynamic_slice_in_dim(
        trips.calls, at(trips.first_call, line, own), ways.most_calls, 1
    )
    stops = jnp.where(is_drawn, stops, todays[0])
    count = jnp.where(is_drawn, count, at(trips.size, line, own))
    serves = look_up(problem.stops.open, stops) | (calls == 0) | (calls == count - 1)
    trip = TripCalls(
        count,
        look_up(problem.stops.place, stops),
        *(jnp.where(is_drawn, times, start + x) for x in todays[1:3]),
        *(jnp.where(is_drawn, serves, x > 0) for x in todays[3:]),
    )
    return trip, stops, jnp.where(is_drawn, -1 - way, at(trips.pattern, line, own))
