"""Trip times over a network.

Every ride carries one transfer penalty, so that quickest trips are one all-pairs pass.
Matrices in this form, in the kernel's ticks, are called `rides` before that pass and
`trips` after it.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Num

from ndp_jax.problem.closure import close, never, pivot
from ndp_jax.problem.routes import leg_times
from ndp_jax.problem.types import Problem, Route, Routes


def to_ticks(problem: Problem, minutes: Float[Array, "*shape"]) -> Num[Array, "*shape"]:
    ticks = minutes / problem.tick
    if problem.dtype == "int16":
        ticks = jnp.minimum(jnp.round(ticks), never(problem.dtype))
    return ticks.astype(problem.dtype)


def clock(problem: Problem, routes: Int[Array, "*batch width"]) -> Num[Array, "*batch width"]:
    """Ticks from a route's start to each of its stops. A missing street counts as no time."""
    legs = leg_times(problem.city, routes)
    ticks = to_ticks(problem, jnp.where(jnp.isfinite(legs), legs, 0))

    if problem.wide:
        sums = jnp.cumsum(ticks, -1, jnp.promote_types(ticks.dtype, jnp.int32))
        return jnp.minimum(sums, never(problem.dtype)).astype(ticks.dtype)

    def drive_on(time: Array, leg: Array) -> tuple[Array, Array]:
        time = jnp.minimum(time + leg, never(problem.dtype))
        return time, time

    by_slot = jnp.moveaxis(ticks, -1, 0)
    return jnp.moveaxis(lax.scan(drive_on, jnp.zeros_like(by_slot[0]), by_slot)[1], 0, -1)


def add_rides(problem: Problem, rides: Num[Array, "n n"], routes: Routes) -> Num[Array, "n n"]:
    """Lower `rides` to the direct rides on these routes, which repeat no stop."""
    n, absent = len(rides), never(problem.dtype)
    at = clock(problem, routes)
    rows = jnp.where(routes >= 0, routes, n)
    by_stop = jnp.full((len(routes), n), -1, at.dtype)
    by_stop = by_stop.at[jnp.arange(len(routes))[:, None], rows].set(at, mode="drop")[:, None]
    ride = jnp.abs(at[..., None] - by_stop) + to_ticks(problem, problem.transfer_penalty)
    # Scattering whole rows is twenty times quicker than scattering each pair of stops.
    return rides.at[rows].min(jnp.where(by_stop < 0, absent, ride), mode="drop")


def direct_rides(problem: Problem, routes: Routes) -> Num[Array, "n n"]:
    """The quickest single ride between each pair of stops, kept lines included."""
    n = len(problem.city.is_stop)
    rides = jnp.where(jnp.eye(n, dtype=bool), 0, never(problem.dtype))
    for some in (problem.rules.kept, routes):
        rides = add_rides(problem, rides, some) if len(some) else rides
    return rides


def quickest_trips(problem: Problem, routes: Routes) -> Num[Array, "n n"]:
    return close(direct_rides(problem, routes), wide=problem.wide)


def add_route(problem: Problem, trips: Num[Array, "n n"], route: Route) -> Num[Array, "n n"]:
    """Quickest trips once a route is added. Only its stops need to be pivots."""
    stops, at = jnp.where(route >= 0, route, route[0]), clock(problem, route)
    at = jnp.where(route >= 0, at, 0)
    ride = jnp.abs(at[:, None] - at) + to_ticks(problem, problem.transfer_penalty)
    rows = trips[stops]
    return pivot(trips, rows, jnp.minimum(rows[:, stops], ride), wide=problem.wide)


def connected(problem: Problem, trips: Num[Array, "n n"]) -> Bool[Array, "n n"]:
    return trips < never(problem.dtype)


def to_minutes(problem: Problem, trips: Num[Array, "n n"]) -> Float[Array, "n n"]:
    """Times as passengers count them, with no penalty on the first ride; 0 if unconnected."""
    minutes = jnp.maximum(trips * problem.tick - problem.transfer_penalty, 0)
    return jnp.where(connected(problem, trips), minutes, 0)
