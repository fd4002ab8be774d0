"""Buses, headways, and the lines that a plan runs."""

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.city.network.headways import SLACK
from ndp_jax.routing.arrays import CityArrays, Count, Routes, Scalar
from ndp_jax.routing.headways.arrays import LineArrays
from ndp_jax.routing.routes import leg_times, lengths

ROUNDING = 1 + SLACK / 2
"""Less than the final check allows, so that what passes in float32 passes there too."""
BY_PAIRS_UP_TO = 1500


class HeadwayRules(struct.PyTreeNode):
    """How buses may be run."""

    layover: Scalar
    """As a share of the driving."""
    min_headway: Scalar
    longest_headway: Scalar
    listed: Float[Array, " headways"]
    """Empty if any headway will do."""
    places: Scalar
    """The share of all trips that a bus a minute can carry."""

    def cycles(self, route_times: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        return 2 * route_times * (1 + self.layover)

    def frequencies(self, cycles: Float[Array, "*shape"], buses: Array) -> Float[Array, "*shape"]:
        headways = jnp.maximum(cycles / jnp.maximum(buses, 1), self.min_headway)
        fitting = jnp.where(self.listed * ROUNDING >= headways[..., None], self.listed, jnp.inf)
        listed = fitting.min(-1, initial=jnp.inf)
        return (buses > 0) / jnp.where(listed < jnp.inf, listed, headways)

    def missing_buses(self, cycles: Float[Array, "*shape"], buses: Array) -> Float[Array, "*shape"]:
        """The buses, in fractions, that are missing for the longest headway."""
        return jnp.maximum(cycles / self.longest_headway / ROUNDING - buses, 0)

    def least_buses(self, cycles: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        return jnp.maximum(jnp.ceil(self.missing_buses(cycles, jnp.zeros(()))), 1)


def run_both_ways(
    city: CityArrays, routes: Routes, frequencies: Float[Array, " routes"]
) -> LineArrays:
    """All routes forwards, then all backwards."""
    calls = lengths(routes)
    from_the_end = calls[:, None] - 1 - jnp.arange(routes.shape[1])
    back = jnp.take_along_axis(routes, from_the_end, 1, mode="clip")
    stops = jnp.maximum(jnp.concatenate([routes, back]), 0)
    legs = city.link_times[stops, jnp.roll(stops, -1, 1)]
    each = jnp.broadcast_to(jnp.tile(frequencies, 2)[:, None], legs.shape)
    return LineArrays(stops, jnp.tile(calls * (frequencies > 0), 2), each, legs, legs)


def _riders(city: CityArrays, routes: Routes) -> Float[Array, " routes"]:
    """Each route's share of the trips between its stops, or in a large city of those at them."""
    if (n := len(city.is_stop)) > BY_PAIRS_UP_TO:
        serving = jnp.zeros(n).at[routes].add(routes >= 0)
        trips = (city.demand.sum(0) + city.demand.sum(1)) / jnp.maximum(serving, 1)
        return trips[routes].sum(1, where=routes >= 0)
    serves = (routes[..., None] == jnp.arange(n)).any(1) * 1.0
    return ((serves @ (city.demand / jnp.maximum(serves.T @ serves, 1))) * serves).sum(1)


def share_buses(
    headways: HeadwayRules, city: CityArrays, routes: Routes, kept: int, fleet: Count
) -> Int[Array, " routes"]:
    """Quickly and roughly, by the square-root rule on the demand that rides directly.

    Routes get the buses for the longest headway in turn. One that finds too few gets none.
    """
    cycles = headways.cycles(leg_times(city, routes).sum(1))
    needs = headways.least_buses(cycles) * (lengths(routes) > 0)

    def grant(left: Count, route: tuple[Count, Array]) -> tuple[Count, Count]:
        granted = jnp.where(route[0] <= left, route[0], route[1] & (left > 0))
        return left - granted, granted

    essential = jnp.arange(len(routes)) < max(kept, 1)
    spare, least = lax.scan(grant, fleet, (needs.astype(jnp.int32), essential))
    riders = _riders(city, jnp.where(least[:, None] > 0, routes, -1))
    wish = jnp.sqrt((riders + 0.1 * riders.mean() + 1e-9) * (cycles + 1e-9)) * (least > 0)
    wish = jnp.maximum(fleet * wish / wish.sum() - least, 1e-3 * (least > 0))
    edges = jnp.round(spare * jnp.cumsum(wish) / wish.sum()).astype(jnp.int32)
    return least + jnp.diff(edges, prepend=0)
