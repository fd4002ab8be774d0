"""Quickest trips found by riding along the routes, in time proportional to calls times stops.

Large cities use this in place of Floyd-Warshall, and so does the wide step. The result is the same.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Num

from ndp_jax.routing.arrays import Count, Instance, Routes
from ndp_jax.routing.closure import INT16_NEVER, never
from ndp_jax.routing.routes import lengths, stack_routes
from ndp_jax.routing.rows import at, count_up, put
from ndp_jax.routing.shortest.trips import clock, to_ticks

DESTINATIONS_AT_ONCE = 256
"""Their columns stay in a core's cache."""


def by_one_ride(
    onward: Num[Array, "*batch width d"], times: Num[Array, "*batch width 1"]
) -> Num[Array, "*batch width d"]:
    """From each stop of a route, the least time of a ride either way and then `onward`."""
    along = onward.ndim - 2
    behind, ahead = lax.cummin(onward - times, along), lax.cummin(onward + times, along, True)
    return jnp.minimum(behind + times, ahead - times)


def _all_at_once(instance: Instance, routes: Routes) -> Num[Array, "n n"]:
    n, times = len(instance.city.is_stop), clock(instance, routes)[..., None]
    penalty = to_ticks(instance, instance.transfer_penalty)

    def one_round(carry: tuple[Array, Bool[Array, ""]]) -> tuple[Array, Bool[Array, ""]]:
        rows = carry[0].at[jnp.where(routes >= 0, routes, n)]
        ridden = by_one_ride(rows.get(mode="fill", fill_value=INT16_NEVER), times)
        new = rows.min(ridden + penalty, mode="drop")
        return new, (carry[0] - new).max(0).any()

    there = jnp.where(jnp.eye(n, dtype=bool), 0, never(instance.dtype))
    return lax.while_loop(lambda carry: carry[1], one_round, (there, jnp.array(True)))[0]


def _settle(instance: Instance, routes: Routes, trips: Num[Array, "n d"]) -> Num[Array, "n d"]:
    """Lower the trips to some destinations, riding only routes at stops whose trips changed."""
    times, calls = clock(instance, routes), lengths(routes)
    legs = jnp.diff(times, axis=1, prepend=times[:, :1], append=times[:, -1:])
    penalty = to_ticks(instance, instance.transfer_penalty)

    def one_round(carry: tuple[Array, Bool[Array, " n"]]) -> tuple[Array, Bool[Array, " n"]]:
        old, changed = carry
        counts = calls * (changed[routes] & (routes >= 0)).any(1)

        def one_run(run: Count, trips: Num[Array, "n d"]) -> Num[Array, "n d"]:
            route, back = run // 2, run % 2
            count = at(counts, route)

            def call(turn: Count, carry: tuple[Array, Array]) -> tuple[Array, Array]:
                (trips, aboard), slot = carry, turn + back * (count - 1 - 2 * turn)
                stop = at(routes, route, slot)
                aboard = jnp.minimum(aboard + at(legs, route, slot + back), at(trips, stop))
                return put(trips, jnp.minimum(at(trips, stop), aboard + penalty), stop), aboard

            return count_up(count, call, (trips, jnp.full_like(trips[0], INT16_NEVER)))[0]

        new = count_up(2 * len(routes), one_run, old)
        # By rows: XLA walks a column of a large matrix 80 times slower.
        return new, (old - new).max(1) > 0

    return lax.while_loop(lambda carry: carry[1].any(), one_round, (trips, trips.min(1) == 0))[0]


def trips_by_riding(instance: Instance, routes: Routes) -> Num[Array, "n n"]:
    """In int16, with a transfer penalty on every ride."""
    routes = stack_routes(instance.rules.kept, routes)
    if instance.wide:
        return _all_at_once(instance, routes)
    n, far = len(instance.city.is_stop), never(instance.dtype)
    width = min(n, DESTINATIONS_AT_ONCE)

    def one_tile(tile: Count, trips: Num[Array, "n n"]) -> Num[Array, "n n"]:
        first = jnp.minimum(tile * width, n - width)
        there = jnp.arange(n)[:, None] == first + jnp.arange(width)
        found = _settle(instance, routes, jnp.where(there, 0, far))
        return lax.dynamic_update_slice_in_dim(trips, found, first, 1)

    return count_up(-(-n // width), one_tile, jnp.zeros((n, n), instance.dtype))
