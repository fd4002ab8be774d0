"""Shortest driving times and paths."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import CityArrays, Streets
from ndp_jax.routing.closure import close


def find_streets(city: CityArrays, *, hops: int, degree: int) -> Streets:
    """Tabulate paths of up to `hops` stops. `degree` is at least the most links at any stop.

    Of equally quick paths, the one that leaves through the lowest-numbered stop is taken.
    That rule makes every stretch of a listed path the listed path between its own ends.
    """
    n = len(city.is_stop)
    stops = jnp.arange(n)
    same = jnp.eye(n, dtype=bool)
    drive_times = close(jnp.where(same, 0, city.link_times))
    drive_times = jnp.where(city.pairs & jnp.isfinite(drive_times), drive_times, 0)
    diameter = drive_times.max()
    linked, neighbours = lax.top_k(jnp.isfinite(city.link_times).astype(jnp.float32), degree)
    neighbours = jnp.where(linked > 0, neighbours, -1)

    # A path could circle for ever on links that take no time, so each takes a moment here.
    links = jnp.maximum(city.link_times, 1e-5 * diameter)
    times = close(jnp.where(same, 0, links))

    def prefer(step: Int[Array, "n n"], via: Int[Array, " n"]) -> tuple[Int[Array, "n n"], None]:
        through: Float[Array, "n n"] = links[stops, via][:, None] + times[via]
        on_the_way = (via >= 0)[:, None] & (through <= times + 2e-6 * diameter) & city.pairs
        return jnp.where(on_the_way, via[:, None], step), None

    step, _ = lax.scan(prefer, jnp.full((n, n), -1), neighbours.T, reverse=True)

    def walk(at: Int[Array, "n n"], _: None) -> tuple[Int[Array, "n n"], Int[Array, "n n"]]:
        return jnp.where(at >= 0, step[at, stops], -1), at.astype(jnp.int16)

    joined = city.is_stop[:, None] & city.is_stop & jnp.isfinite(times)
    start = jnp.where(joined, stops[:, None], -1)
    beyond, paths = lax.scan(walk, start, length=hops)
    paths = jnp.where((beyond < 0)[..., None], jnp.moveaxis(paths, 0, -1), -1)
    link = city.link_times.mean(where=jnp.isfinite(city.link_times))
    return Streets(drive_times, diameter, paths, (paths >= 0).sum(-1), neighbours, link)


def sum_over_stops(
    values: Float[Array, "*batch n"], paths: Int[Array, "*batch n hops"]
) -> Float[Array, "*batch n"]:
    """Sum each row of values over the stops of each of that row's paths."""
    picked = jnp.take_along_axis(values[..., None, :], jnp.maximum(paths, 0), -1, mode="clip")
    return jnp.where(paths >= 0, picked, 0).sum(-1)


def sum_over_pairs(streets: Streets, values: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """For each shortest path, sum `values[a, b]` over its stops a and b, with a not after b."""
    # Stretches of listed paths are listed paths, so two sums over stops cover every pair.
    to_the_end = sum_over_stops(values.T, streets.paths.swapaxes(0, 1)).T
    return sum_over_stops(to_the_end, streets.paths)
