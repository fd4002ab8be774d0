"""A fixed-size archive of the trade-off: the quickest feasible network in each band of route time.

Bands widen geometrically. A chain does not carry the archive, which is large. It takes its
`ceiling`, notes the few networks that get below it, and hands them in after each step.
"""

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.arrays import Routes, Scalar

FINDS = 16
"""Networks that a chain may hand in after a step."""


class Entries(struct.PyTreeNode):
    """Networks in slots. An empty slot has an infinite trip time."""

    routes: Int[Array, "slots routes width"]
    trip_time: Float[Array, " slots"]
    route_time: Float[Array, " slots"]

    @classmethod
    def empty(cls, problem: Problem, slots: int) -> "Entries":
        shape = slots, problem.rules.n_routes, problem.rules.width
        return cls(jnp.full(shape, -1, jnp.int16), jnp.full(slots, jnp.inf, float), jnp.ones(slots))


class Bands(struct.PyTreeNode):
    least: Scalar | float
    most: Scalar | float
    """Route times beyond these two fall in the first and the last band."""
    count: int = struct.field(pytree_node=False)

    def of(self, route_time: Float[Array, "*shape"]) -> Int[Array, "*shape"]:
        share = jnp.log(route_time / self.least) / jnp.log(self.most / self.least)
        return jnp.clip(share * self.count, 0, self.count - 1).astype(jnp.int32)

    def start(self, band: Int[Array, "*shape"]) -> Float[Array, "*shape"]:
        return self.least * (self.most / self.least) ** (band / self.count)


def ceiling(archive: Entries) -> Float[Array, " bands"]:
    """The least trip time that is known in each band or a cheaper one."""
    return lax.cummin(archive.trip_time)


def undominated(archive: Entries) -> Bool[Array, " bands"]:
    return archive.trip_time < jnp.append(jnp.inf, ceiling(archive)[:-1])


def note(
    finds: Entries,
    bands: Bands,
    known: Float[Array, " bands"],
    routes: Routes,
    trip_time: Scalar,
    route_time: Scalar,
) -> Entries:
    """Note a network, unless its slot holds one that is further below the ceiling `known`."""
    band = bands.of(route_time)
    slot = band % len(finds.trip_time)
    held, rival = finds.trip_time[slot], known[bands.of(finds.route_time[slot])]
    further = jnp.isinf(held) | (trip_time - known[band] <= held - rival)
    takes = (trip_time < known[band]) & further
    new = Entries(routes.astype(jnp.int16), trip_time, route_time)
    return jax.tree.map(lambda old, x: old.at[slot].set(jnp.where(takes, x, old[slot])), finds, new)


def merge(archive: Entries, bands: Bands, finds: Entries) -> Entries:
    band, order = bands.of(finds.route_time), jnp.arange(len(finds.trip_time))
    least = archive.trip_time.at[band].min(finds.trip_time)
    wins = (finds.trip_time == least[band]) & (finds.trip_time < archive.trip_time[band])
    # One winner for each band, or the fields of tied networks could be mixed.
    winner = jnp.full(bands.count, -1).at[band].max(jnp.where(wins, order, -1))
    slots = jnp.where(winner[band] == order, band, bands.count)
    return jax.tree.map(lambda old, new: old.at[slots].set(new, mode="drop"), archive, finds)
