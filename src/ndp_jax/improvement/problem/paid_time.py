"""A quick estimate of the blocks' paid time and peak buses, if no bus drove empty.

At each terminus, count the buses that stand there through the day. The best blocks send out the
one that came in last. So a bus is paid for a minute there if the count falls below it within a long
break from then, and is out at the peak unless its whole stay is longer than such a break.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from ndp_jax.improvement.problem.arrays import ClockArrays
from ndp_jax.improvement.problem.running import TripSlots
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at, count_up, listed, put
from ndp_jax.timetable.blocking import LONG_BREAK

STEPS = 1, 2, 4, 8, 16, LONG_BREAK // 60 - 32
"""Minutes. Each widens a window, until it spans a long break."""


class PaidTime(NamedTuple):
    """Only differences between timetables mean anything."""

    seconds: Count
    peak: Count


def _over_a_break(
    pick: Callable[[Array, Array], Array], counts: Int[Array, "minutes termini"], way: int
) -> Array:
    """The least or the most of the counts from each minute, forwards or backwards."""
    most = max(STEPS)

    def widen(k: Count, found: Array) -> Array:
        padded = jnp.concatenate([found[:1].repeat(most, 0), found, found[-1:].repeat(most, 0)])
        return pick(
            found,
            lax.dynamic_slice_in_dim(padded, most + way * at(jnp.array(STEPS), k), len(found)),
        )

    return count_up(len(STEPS), widen, counts)


def paid_time(problem: ClockArrays, trips: TripSlots) -> PaidTime:
    stops, constraints, minutes = problem.stops, problem.constraints, problem.periods.minutes
    runs = (trips.number >= 0) & constraints.is_bus[:, None]
    rested = trips.end + (constraints.rests[:, None] / 100 * (trips.end - trips.start)).astype(
        jnp.int32
    )
    slots, count = listed(runs.ravel(), problem.riders.room.trips)

    def note(k: Count, steps: Array) -> Array:
        for moment, stand, step in (
            (trips.start, trips.origin, -1),
            (rested + 59, trips.target, 1),
        ):
            where = (
                lax.div(at(moment.ravel(), at(slots, k)), 60),
                at(stops.terminus, at(stand.ravel(), at(slots, k))),
            )
            steps = put(steps, at(steps, *where) + step, *where)
        return steps

    def add_up(minute: Count, state: tuple[Array, Array]) -> tuple[Array, Array]:
        standing = state[1] + at(steps, minute)
        return put(state[0], standing, minute), standing

    nothing = jnp.zeros((minutes, stops.termini), jnp.int16)
    steps = count_up(count, note, nothing)
    standing = count_up(minutes, add_up, (nothing, nothing[0]))[0]
    least_ahead = _over_a_break(jnp.minimum, standing, 1)
    parked = _over_a_break(jnp.maximum, least_ahead, -1)
    driving = (runs * ((rested + 59) // 60 - trips.start // 60)).sum()
    idle = (standing - least_ahead).sum(dtype=jnp.int32)
    return PaidTime(60 * (driving + idle), -parked.sum(1, jnp.int32).min())
