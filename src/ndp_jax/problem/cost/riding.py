"""Quickest trips found by riding along the routes, in time proportional to calls times stops.

Large cities use this in place of Floyd-Warshall, and so does the wide step. The result is the same.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int, Num

from ndp_jax.problem.closure import INT16_NEVER, never
from ndp_jax.problem.routes import lengths, stack_routes
from ndp_jax.problem.rows import at, count_up, put
from ndp_jax.problem.trips import clock, to_ticks
from ndp_jax.problem.types import Count, Problem, Routes

DESTINATIONS_AT_ONCE = 256
"""Their columns stay in a core's cache."""


def by_one_ride(
    onward: Num[Array, "*batch width d"], times: Num[Array, "*batch width 1"]
) -> Num[Array, "*batch width d"]:
    """From each stop of a route, the least time of a ride either way and then `onward`."""
    along = onward.ndim - 2
    behind, ahead = lax.cummin(onward - times, along), lax.cummin(onward + times, along, True)
    return jnp.minimum(behind + times, ahead - times)


def trips_by_riding(problem: Problem, routes: Routes) -> Num[Array, "n n"]:
    """In int16, with a transfer penalty on every ride."""
    n, far = len(problem.city.is_stop), never(problem.dtype)
    routes, penalty = (
        stack_routes(problem.rules.kept, routes),
        to_ticks(problem, problem.transfer_penalty),
    )
    times, calls = clock(problem, routes), lengths(routes)
    legs = jnp.diff(times, axis=1, prepend=times[:, :1], append=times[:, -1:])

    def all_at_once(trips: Num[Array, "n d"]) -> Num[Array, "n d"]:
        rows = trips.at[jnp.where(routes >= 0, routes, n)]
        ridden = by_one_ride(rows.get(mode="fill", fill_value=INT16_NEVER), times[..., None])
        return rows.min(ridden + penalty, mode="drop")

    def one_run(run: Count, trips: Num[Array, "n d"]) -> Num[Array, "n d"]:
        route, back = run // 2, run % 2
        count = at(calls, route)

        def call(turn: Count, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            (trips, aboard), slot = carry, turn + back * (count - 1 - 2 * turn)
            stop = at(routes, route, slot)
            aboard = jnp.minimum(aboard + at(legs, route, slot + back), at(trips, stop))
            return put(trips, jnp.minimum(at(trips, stop), aboard + penalty), stop), aboard

        return count_up(count, call, (trips, jnp.full_like(trips[0], far)))[0]

    def one_round(carry: tuple[Array, Bool[Array, ""]]) -> tuple[Array, Bool[Array, ""]]:
        old = carry[0]
        new = all_at_once(old) if problem.wide else count_up(2 * len(routes), one_run, old)
        return new, (old - new).max(0).any()

    def towards(destinations: Int[Array, " d"]) -> Num[Array, "n d"]:
        there = jnp.where(jnp.arange(n)[:, None] == destinations, 0, far)
        return lax.while_loop(lambda carry: carry[1], one_round, (there, jnp.array(True)))[0]

    if problem.wide:
        return towards(jnp.arange(n))
    width = min(n, DESTINATIONS_AT_ONCE)

    def one_tile(tile: Count, trips: Num[Array, "n n"]) -> Num[Array, "n n"]:
        first = jnp.minimum(tile * width, n - width)
        return lax.dynamic_update_slice_in_dim(trips, towards(first + jnp.arange(width)), first, 1)

    return count_up(-(-n // width), one_tile, jnp.zeros((n, n), problem.dtype))
