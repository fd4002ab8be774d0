"""The buses that a timetable needs: its trips, less those that another hands its bus to."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from ndp_jax.improvement.problem.arrays import ClockArrays
from ndp_jax.improvement.problem.running import TripSlots
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at, count_up, listed, look_up, put

NOT_READY = 2**30


class _Day(NamedTuple):
    """Times are hundredths of a second. Padding is never ready, and starts before all."""

    start: Int[Array, " trips"]
    ready: Int[Array, " trips"]
    origin: Int[Array, " trips"]
    target: Int[Array, " trips"]
    empty: Int[Array, "stands stands"]


def _least(values: Int[Array, " n"]) -> tuple[Count, Bool[Array, ""]]:
    """Where it is, and whether there is one."""
    least = values.min()
    return jnp.where(values == least, jnp.arange(len(values)), len(values)).min(), least < NOT_READY


def _save_a_bus(day: _Day, onward: Array, before: Array) -> tuple[Array, Array, Bool[Array, ""]]:
    """By an augmenting path. Of the buses at one stand, only the first to be ready matters."""

    def widen(state: tuple[Array, Array, Array, Count, Array]) -> Any:
        waiting, done, giver_of, _, _ = state
        giver, any_left = _least(waiting)
        ready, stand = at(waiting, giver), at(day.target, giver)
        reached = (day.start >= ready + look_up(at(day.empty, stand), day.origin)) & (giver_of < 0)
        taker, found = _least(jnp.where(reached & (before < 0), day.start, NOT_READY))
        done = jnp.where(day.target == stand, ready, done)
        freed = (onward >= 0) & look_up(reached, jnp.maximum(onward, 0))
        waiting = jnp.where(freed, day.ready, waiting)
        waiting = jnp.where(waiting < done, waiting, NOT_READY)
        return (
            waiting,
            done,
            jnp.where(reached, giver, giver_of),
            jnp.where(found, taker, -1),
            any_left & ~found,
        )

    begun = (
        jnp.where(onward < 0, day.ready, NOT_READY),
        jnp.full_like(onward, NOT_READY),
        jnp.full_like(onward, -1),
    )
    _, _, giver_of, taker, _ = lax.while_loop(
        lambda x: x[4], widen, (*begun, jnp.int32(-1), jnp.bool_(True))
    )

    def hand_over(state: tuple[Count, Array, Array]) -> tuple[Count, Array, Array]:
        giver = at(giver_of, state[0])
        return at(onward, giver), put(state[1], state[0], giver), put(state[2], giver, state[0])

    return *lax.while_loop(lambda x: x[0] >= 0, hand_over, (taker, onward, before))[1:], taker >= 0


def count_buses(
    problem: ClockArrays, trips: TripSlots, handovers: Int[Array, "lines slots"], enough: Count
) -> tuple[Int[Array, "lines slots"], Count]:
    """Mend the `handovers`, until they need only `enough` buses or the fewest."""
    size = problem.riders.room.trips
    runs = (trips.number >= 0) & problem.constraints.is_bus[:, None]
    slots, count = listed(runs.ravel(), size)
    real = jnp.arange(size) < count
    start, end, origin, target = (
        jnp.where(real, look_up(x.ravel(), slots), 0)
        for x in (trips.start, trips.end, trips.origin, trips.target)
    )
    rest = jnp.ceil(problem.constraints.layover * (end - start)).astype(jnp.int32)
    ready = jnp.where(real, jnp.maximum(100 * end + rest, 100 * start + 1), NOT_READY)
    day = _Day(jnp.where(real, 100 * start, -1), ready, origin, target, problem.stops.empty)

    def scatter(values: Array, index: Array, length: int) -> Array:
        """Those with a negative index are dropped."""
        nothing, index = jnp.full(length + 1, -1, jnp.int32), jnp.where(index < 0, length, index)
        return count_up(count, lambda i, x: put(x, at(values, i), at(index, i)), nothing)[:-1]

    wanted = jnp.where(real, look_up(handovers.ravel(), slots), -1)
    onward = look_up(scatter(jnp.arange(size), slots, runs.size), jnp.maximum(wanted, 0))
    taker = jnp.maximum(onward, 0)
    in_time = look_up(day.start, taker) >= ready + look_up(
        day.empty, target, look_up(origin, taker)
    )
    onward = jnp.where((wanted >= 0) & in_time, onward, -1)

    def save(state: tuple[Array, Array, Array, Count]) -> Any:
        *links, saved = _save_a_bus(day, *state[:2])
        return *links, saved, state[3] - saved

    state = (
        onward,
        scatter(jnp.arange(size), onward, size),
        jnp.bool_(True),
        count - (onward >= 0).sum(),
    )
    onward, _, _, buses = lax.while_loop(lambda x: x[2] & (x[3] > enough), save, state)
    onward = jnp.where(onward < 0, -1, look_up(slots, jnp.maximum(onward, 0)))
    return scatter(onward, slots, runs.size).reshape(runs.shape), buses
