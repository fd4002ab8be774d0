"""The figures that are reported for a network, whether or not it keeps the rules."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count, Routes, Scalar
from ndp_jax.routing.routes import lengths
from ndp_jax.routing.rows import at, count_up, put
from ndp_jax.routing.shortest.transfers import ride_until_settled


def measure(
    routes: Routes,
    legs: Float[Array, "routes width+1"],
    penalty: Scalar,
    tolerance: Scalar,
    demand: Float[Array, "n d"],
    destinations: Int[Array, " d"],
) -> Float[Array, " 7"]:
    """Sums over the trips to some destinations. `legs` lead to each slot from the one before.

    They are the minutes, the pairs that are joined, and the trips with 0, 1, 2 and more transfers
    or with no way.
    """
    calls = lengths(routes)

    def one_ride(onward: Float[Array, "n+1 d"]) -> Float[Array, "n+1 d"]:
        def one_run(run: Count, best: Array) -> Array:
            route, back = run // 2, run % 2
            count = at(calls, route).astype(jnp.int32)

            def call(turn: Count, carry: Any) -> tuple[Array, Array]:
                (best, aboard), slot = carry, turn + back * (count - 1 - 2 * turn)
                stop, aboard = at(routes, route, slot), aboard + at(legs, route, slot + back)
                best = put(best, jnp.minimum(at(best, stop), aboard), stop)
                return best, jnp.minimum(aboard, at(onward, stop))

            return count_up(count, call, (best, jnp.full_like(onward[0], jnp.inf)))[0]

        return count_up(2 * len(routes), one_run, jnp.full_like(onward, jnp.inf))

    found = ride_until_settled(one_ride, len(demand), destinations, penalty, tolerance)
    times, rides = found.times[:-1], found.rides[:-1]
    by_rides = (demand.sum(where=jnp.minimum(rides, 4) == k) for k in (1, 2, 3, 4, 0))
    minutes = (demand * jnp.where(rides > 0, times - penalty, 0)).sum()
    return jnp.stack([minutes, (rides > 0).sum(), *by_rides])
