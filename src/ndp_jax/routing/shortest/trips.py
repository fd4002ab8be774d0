"""Trip times over a network.

Every ride carries one transfer penalty, so that quickest trips are one all-pairs pass.
Matrices in this form, in the kernel's ticks, are called `rides` before that pass and
`trips` after it.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Num

from ndp_jax.routing.arrays import Instance, Route, Routes
from ndp_jax.routing.closure import close, never, pivot
from ndp_jax.routing.routes import leg_times


def to_ticks(instance: Instance, minutes: Float[Array, "*shape"]) -> Num[Array, "*shape"]:
    ticks = minutes / instance.tick
    if instance.dtype == "int16":
        ticks = jnp.minimum(jnp.round(ticks), never(instance.dtype))
    return ticks.astype(instance.dtype)


def clock(instance: Instance, routes: Int[Array, "*batch width"]) -> Num[Array, "*batch width"]:
    """Ticks from a route's start to each of its stops. A missing street counts as no time."""
    legs = leg_times(instance.city, routes)
    ticks = to_ticks(instance, jnp.where(jnp.isfinite(legs), legs, 0))

    if instance.wide:
        sums = jnp.cumsum(ticks, -1, jnp.promote_types(ticks.dtype, jnp.int32))
        return jnp.minimum(sums, never(instance.dtype)).astype(ticks.dtype)

    def drive_on(time: Array, leg: Array) -> tuple[Array, Array]:
        time = jnp.minimum(time + leg, never(instance.dtype))
        return time, time

    by_slot = jnp.moveaxis(ticks, -1, 0)
    return jnp.moveaxis(lax.scan(drive_on, jnp.zeros_like(by_slot[0]), by_slot)[1], 0, -1)


def add_rides(instance: Instance, rides: Num[Array, "n n"], routes: Routes) -> Num[Array, "n n"]:
    """Lower `rides` to the direct rides on these routes, which repeat no stop."""
    n, absent = len(rides), never(instance.dtype)
    at = clock(instance, routes)
    rows = jnp.where(routes >= 0, routes, n)
    by_stop = jnp.full((len(routes), n), -1, at.dtype)
    by_stop = by_stop.at[jnp.arange(len(routes))[:, None], rows].set(at, mode="drop")[:, None]
    ride = jnp.abs(at[..., None] - by_stop) + to_ticks(instance, instance.transfer_penalty)
    # Scattering whole rows is twenty times quicker than scattering each pair of stops.
    return rides.at[rows].min(jnp.where(by_stop < 0, absent, ride), mode="drop")


def direct_rides(instance: Instance, routes: Routes) -> Num[Array, "n n"]:
    """The quickest single ride between each pair of stops, kept lines included."""
    n = len(instance.city.is_stop)
    rides = jnp.where(jnp.eye(n, dtype=bool), 0, never(instance.dtype))
    for some in (instance.rules.kept, routes):
        rides = add_rides(instance, rides, some) if len(some) else rides
    return rides


def quickest_trips(instance: Instance, routes: Routes) -> Num[Array, "n n"]:
    return close(direct_rides(instance, routes), wide=instance.wide)


def add_route(instance: Instance, trips: Num[Array, "n n"], route: Route) -> Num[Array, "n n"]:
    """Quickest trips once a route is added. Only its stops need to be pivots."""
    stops, at = jnp.where(route >= 0, route, route[0]), clock(instance, route)
    at = jnp.where(route >= 0, at, 0)
    ride = jnp.abs(at[:, None] - at) + to_ticks(instance, instance.transfer_penalty)
    rows = trips[stops]
    return pivot(trips, rows, jnp.minimum(rows[:, stops], ride), wide=instance.wide)


def connected(instance: Instance, trips: Num[Array, "n n"]) -> Bool[Array, "n n"]:
    return trips < never(instance.dtype)


def to_minutes(instance: Instance, trips: Num[Array, "n n"]) -> Float[Array, "n n"]:
    """Times as passengers count them, with no penalty on the first ride; 0 if unconnected."""
    minutes = jnp.maximum(trips * instance.tick - instance.transfer_penalty, 0)
    return jnp.where(connected(instance, trips), minutes, 0)
