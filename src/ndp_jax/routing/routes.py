"""Small operations on padded routes. Each takes any number of leading axes unless it says."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import CityArrays, Count, Instance, Route


def lengths(routes: Int[Array, "*batch width"]) -> Int[Array, " *batch"]:
    return (routes >= 0).sum(-1)


def ends(routes: Int[Array, "*batch width"]) -> Int[Array, "*batch 2"]:
    """The first and the last stop."""
    last = jnp.take_along_axis(routes, jnp.maximum(lengths(routes) - 1, 0)[..., None], -1)
    return jnp.concatenate([routes[..., :1], last], -1)


def leg_times(city: CityArrays, routes: Int[Array, "*batch width"]) -> Float[Array, "*batch width"]:
    """Minutes to each stop from the one before: 0 at the start, infinite with no street."""
    before = jnp.roll(routes, 1, -1)
    moves = (routes >= 0) & (jnp.arange(routes.shape[-1]) > 0)
    return jnp.where(moves, city.link_times[before, routes], 0)


def route_faults(instance: Instance, routes: Int[Array, "*batch width"]) -> Int[Array, " *batch"]:
    """Stops missing below MIN, and ends that are no terminals."""
    missing = jnp.maximum(instance.rules.min_stops - lengths(routes), 0)
    return missing + (~instance.city.is_terminal[ends(routes)]).sum(-1)


def visits(route: Route, n: int) -> Bool[Array, " n"]:
    """Which stops one route serves."""
    return (route[:, None] == jnp.arange(n)).any(0)


def repeats(routes: Int[Array, "*batch width"], *, wide: bool = False) -> Int[Array, " *batch"]:
    """How many of a route's stops it has been to before. If `wide`, without a loop."""
    if wide:
        earlier = jnp.tril(routes[..., None] == routes[..., None, :], -1)
        return (earlier.any(-1) & (routes >= 0)).sum(-1)
    # With the routes along the last axis, each comparison covers a vector of them.
    stops = routes.reshape(-1, routes.shape[-1]).T.astype(jnp.int16)
    slots = jnp.arange(len(stops), dtype=jnp.int16)[:, None]

    def mark(slot: Count, later: Int[Array, "width routes"]) -> Int[Array, "width routes"]:
        return jnp.where((stops == stops[slot]) & (slots > slot.astype(jnp.int16)), -1, later)

    firsts = lax.fori_loop(0, len(stops) - 1, mark, stops)
    return (firsts != stops).sum(0).reshape(routes.shape[:-1])


def stretch(route: Route, start: Count | int, count: Count | int, step: Count | int = 1) -> Route:
    """`count` stops of one route, from slot `start` on, forwards or backwards."""
    slots = jnp.arange(len(route))
    return jnp.where(slots < count, route.at[start + step * slots].get(mode="clip"), -1)


def reverse(route: Route) -> Route:
    return stretch(route, lengths(route) - 1, lengths(route), -1)


def join(head: Route, tail: Int[Array, " other"]) -> Route:
    """One route followed by another, cut off at the width of the first."""
    slots = jnp.arange(len(head)) - lengths(head)
    rest = jnp.where(slots < len(tail), tail.at[slots].get(mode="clip"), -1)
    return jnp.where(slots < 0, head, rest)


def stack_routes(top: Array, bottom: Array, fill: int = -1) -> Array:
    """One above the other, padded to the wider."""
    if not len(top) or not len(bottom) or top.ndim == 1:
        return jnp.concatenate([top, bottom]) if top.ndim == 1 else top if len(top) else bottom
    width = max(top.shape[1], bottom.shape[1])
    both = top, bottom
    padded = (jnp.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=fill) for x in both)
    return jnp.concatenate(list(padded))
