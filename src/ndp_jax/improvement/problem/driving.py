"""From a line's design to its trips. They are those that its changes make, to the second.

A line has a slot for each of today's trips, and then one for each bin in each direction.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from ndp_jax.improvement.edits.directness import doubles_back
from ndp_jax.improvement.problem.arrays import (
    EDITS,
    NO_SPLICE,
    Call,
    ClockArrays,
    Design,
    EditSplice,
    TodaysTrips,
)
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at, count_up, look_up, put
from ndp_jax.timetable.legs import LegTime
from ndp_jax.timetable.running_times import LegRule, drive_leg, end_of_trip


class DrawnWay(NamedTuple):
    """A way, or one for each direction."""

    rows: Int[Array, "*ways calls"]
    """Of `Ways.legs`: for each call, that of the leg which arrives at it."""
    stops: Int[Array, "*ways calls"]
    size: Int[Array, "*ways"]
    """Of calls."""
    lead: Int[Array, "*ways"]
    slack: Int[Array, "*ways"]
    edited: Bool[Array, "*ways"]
    flawed: Bool[Array, "*ways"]
    """Its edits overlap, or it doubles back."""


class Departures(NamedTuple):
    runs: Bool[Array, " slots"]
    start: Int[Array, " slots"]
    direction: Int[Array, " slots"]
    drawn: Bool[Array, " slots"]
    """Whether it takes the drawn way, and not its own of today."""
    flawed: Bool[Array, ""]
    """A period has a headway and yet no departure in some direction, or running times are
    unknown."""
    as_today: Bool[Array, " slots"]
    """Whether it is one of today's, at today's time."""


def _interleave(even: Array, odd: Array) -> Array:
    return jnp.append(jnp.stack([even[:-1], odd], 1).ravel(), even[-1])


def draw(problem: ClockArrays, line: Count, edits: Int[Array, " EDITS"]) -> DrawnWay:
    ways = problem.ways

    def one(usual: Int[Array, " 2"], splices: Int[Array, "EDITS 6"]) -> DrawnWay:
        order = (EditSplice(*splices.T).first + EditSplice(*splices.T).last) * EDITS + jnp.arange(
            EDITS
        )
        ranked = (order[:, None] > order).sum(1) == jnp.arange(EDITS)[:, None]
        source, size, first, last, lead, slack = (ranked[:, :, None] * splices).sum(1).T
        begins = jnp.append(0, jnp.minimum(last, usual[1]))
        ends = jnp.append(jnp.minimum(first, usual[1]), usual[1])
        sources = _interleave(usual[0] + begins, source)
        sizes = _interleave(jnp.maximum(ends - begins, 0), size)
        before = (sizes * (jnp.arange(len(sizes)) < jnp.arange(len(sizes) + 1)[:, None])).sum(1)
        calls, count = jnp.arange(ways.most_calls), jnp.minimum(before[-1], ways.most_calls - 1)
        arriving = jnp.clip(calls - 1, 0, jnp.maximum(count - 1, 0))
        piece = (arriving[:, None] >= before[1:-1]).sum(1)
        rows = look_up(sources - before[:-1], piece) + arriving
        stops = look_up(ways.ends, look_up(ways.legs, rows), jnp.minimum(calls, 1))
        points = look_up(problem.stops.point, stops)
        joints = look_up(points, jnp.minimum(before, count))
        piece = jnp.where(calls <= count, piece, -1)
        sharp = doubles_back(stops, points, piece, joints, piece & 1 == 1, at(ways.ring, line))
        flawed = (
            sharp | (ends < begins).any() | (before[-1] > count) | ((count == 0) & (usual[1] > 0))
        )
        size, edited = jnp.where(count > 0, count + 1, 0), (first < NO_SPLICE).any()
        return DrawnWay(rows, stops, size, lead.sum(), slack.max(), edited, flawed)

    return jax.vmap(one, (0, 1))(at(ways.usual, line), look_up(ways.splices, edits))


def day_span(
    problem: ClockArrays, line: Count, design: Design, lead: Int[Array, " 2"]
) -> Int[Array, "2 2"]:
    """As `Periods.span`, for this design."""
    longer = design.longer.T * jnp.array([[-1], [1]])
    return jnp.stack([at(x, line) for x in problem.periods.span]) + 60 * (longer - lead)


def departures(problem: ClockArrays, line: Count, design: Design, drawn: DrawnWay) -> Departures:
    trips, periods = problem.trips, problem.periods
    exists, movable, way, todays = (
        at(x, line) for x in (trips.exists, trips.movable, trips.direction, trips.start)
    )
    shifts, (opens, closes) = 60 * (design.shifts - drawn.lead), at(periods.hours, line).T
    start = todays + movable * jnp.where(way == 0, shifts[0], shifts[1])
    replaced = (opens <= start[:, None]) & (start[:, None] < closes) & (design.headways > 0)
    (begins, ends), period = periods.bins, at(periods.period, line)
    every = look_up(60 * jnp.append(design.headways, 0), period)
    first = 60 * (at(periods.anchors, line) + design.phases - drawn.lead)
    even = begins + (first[:, None] - begins) % jnp.maximum(every, 1)
    # The day begins with the last departure that is early enough, and ends with the first that is
    # late enough.
    first_by, last_from = day_span(problem, line, design, drawn.lead)[..., None]
    due = (every > 0) & (even < ends) & (even + every > first_by) & (even - every < last_from)
    due &= drawn.size[:, None] > 0
    served = (due[:, None] & (period == jnp.arange(len(design.headways))[:, None])).any(2)
    unknown = at(trips.own_way, line) & (replaced.any(1) | design.edits.any())
    return Departures(
        runs=jnp.append(exists & ~(movable & replaced.any(1)), due) & (design.removed == 0),
        start=jnp.append(start, even),
        direction=jnp.append(way, jnp.arange(2).repeat(len(begins))),
        drawn=jnp.append(movable & design.edits.any(), jnp.ones_like(due)),
        flawed=((design.headways > 0) & ~served & (drawn.size[:, None] > 0)).any() | unknown.any(),
        as_today=jnp.append(start == todays, jnp.zeros_like(due)),
    )


class DrivenTrip(NamedTuple):
    calls: Call
    size: Count
    end: Count
    pattern: Count
    """The same for trips that make the same calls."""
    own: Bool[Array, ""]
    """Whether it has the way and the running times that its slot has today."""


def _model(trips: TodaysTrips, line: Count, way: Count, start: Count) -> Count:
    """The slot of the trip on the usual way that sets out nearest to that time."""
    count, usual = trips.start.shape[1], at(trips.usual, line) & (at(trips.direction, line) == way)
    return (
        jnp.where(
            usual, abs(at(trips.start, line) - start) * count + jnp.arange(count), 2**30
        ).min()
        % count
    )


def drive(
    problem: ClockArrays, line: Count, slot: Count, leaving: Departures, drawn: DrawnWay
) -> DrivenTrip:
    """As `Driver.drive_as`, but its new calls are not rounded to minutes."""
    trips, ways, is_open = problem.trips, problem.ways, problem.stops.open
    start, way, is_drawn = (at(x, slot) for x in (leaving.start, leaving.direction, leaving.drawn))
    # A line is redrawn before it is shifted.
    timed_at = jnp.where(slot < trips.start.shape[1], at(trips.start, line, slot), start)
    model = jnp.where(is_drawn, _model(trips, line, way, timed_at), slot)
    first, old_size = at(trips.first_call, line, model), at(trips.size, line, model)
    edited, stops = is_drawn & at(drawn.edited, way), at(drawn.stops, way)
    size = jnp.where(edited, at(drawn.size, way), old_size)

    def leg(
        i: Count, state: tuple[Array, Count, Count, Count]
    ) -> tuple[Array, Count, Count, Count]:
        (calls, elapsed, owed, reached), row = state, at(drawn.rows, way, i + 1)
        rule, stop = LegRule(*at(ways.rules, row)), at(stops, i + 1)
        since, until = (Call(*at(trips.calls, first + x)) for x in (rule.since, rule.until))
        hour = jnp.clip(lax.div(timed_at + elapsed, 3600), 0, ways.times.shape[1] - 1)
        usual = LegTime(*at(ways.times, at(ways.legs, row), hour))
        arrives, owed = drive_leg(
            rule, usual, (since.leaves, until.arrives), (elapsed, owed), ways.grain
        )
        kept = (rule.rejoins > 0) & (rule.until > 0) & (rule.until < old_size - 1)
        leaves = arrives + kept * (until.leaves - until.arrives)
        boards, alights = (
            jnp.where(kept, x, at(is_open, stop)) for x in (until.boards, until.alights)
        )
        call = Call(
            stop,
            arrives,
            leaves,
            boards,
            alights,
            jnp.maximum(kept * until.spread, reached - arrives),
        )
        return put(calls, jnp.stack(call), i + 1), leaves, owed, leaves + call.spread

    calls, zero = lax.dynamic_slice_in_dim(trips.calls, first, ways.most_calls), jnp.int32(0)
    calls = put(
        calls,
        jnp.where(edited, jnp.stack(Call(stops[0], 0, 0, 1, at(is_open, stops[0]), 0)), calls[0]),
        0,
    )
    calls, _, owed, _ = count_up((size - 1) * edited, leg, (calls, zero, zero, zero))
    last = Call(*at(calls, size - 1))
    end = end_of_trip(
        start + last.arrives, owed, at(trips.slack, line, model), at(drawn.slack, way), ways.grain
    )
    end = jnp.where(edited, end, start + last.arrives)
    ending = Call(
        last.stop,
        end - start,
        end - start,
        last.boards,
        1,
        jnp.maximum(start + last.arrives + last.spread - end, 0),
    )
    own = Call(*put(calls, jnp.where(edited, jnp.stack(ending), jnp.stack(last)), size - 1).T)
    return DrivenTrip(
        calls=own._replace(arrives=start + own.arrives, leaves=start + own.leaves),
        size=size,
        end=end,
        pattern=jnp.where(edited, -1 - way, at(trips.pattern, line, model)),
        own=(model == slot) & ~edited,
    )
