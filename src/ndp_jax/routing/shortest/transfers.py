"""Quickest trips found ride by ride, which also counts their transfers.

Searches use the quicker kernel in `trips`. This one works in minutes, in any float type, and
is also right for a route that comes to a stop twice.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import Count, Instance, Routes, Scalar
from ndp_jax.routing.routes import leg_times

DESTINATIONS_AT_ONCE = 128


class Runs(struct.PyTreeNode):
    """Every route forwards, then every route backwards. Padding is the stop n."""

    stops: Int[Array, "width runs"]
    legs: Float[Array, "width runs"]
    """Minutes to the next slot."""


class Trips(struct.PyTreeNode):
    """From each stop to some destinations. A last row, for padding, leads nowhere."""

    times: Float[Array, "n+1 destinations"]
    """With a transfer penalty on every ride; infinite where there is no trip."""
    rides: Int[Array, "n+1 destinations"]
    """The fewest with which the trip is that quick."""


def run_each_way(instance: Instance, routes: Routes) -> Runs:
    stops = jnp.where(routes >= 0, routes, len(instance.city.is_stop))
    legs = leg_times(instance.city, routes)
    legs = jnp.concatenate([jnp.roll(legs, -1, 1), legs[:, ::-1]])
    return Runs(jnp.concatenate([stops, stops[:, ::-1]]).T, legs.T)


def tolerance(scale: Any) -> Scalar:
    """Trips that differ by less are equally quick, and only rounding tells them apart."""
    return scale * jnp.finfo(scale.dtype).eps ** 0.7


def ride_towards(
    runs: Runs, onward: Float[Array, "n+1 destinations"]
) -> tuple[Float[Array, "n+1 destinations"], Float[Array, "width runs destinations"]]:
    """The least time of a ride and then `onward`: from each stop, and from each slot of a run."""

    def back(carry: tuple[Array, Array], slot: Runs) -> tuple[tuple[Array, Array], Array]:
        arriving, best = carry
        leaving = arriving + slot.legs[:, None]
        return (jnp.minimum(leaving, onward[slot.stops]), best.at[slot.stops].min(leaving)), leaving

    nowhere = jnp.full_like(onward, jnp.inf)
    (_, best), leaving = lax.scan(back, (nowhere[runs.stops[0]], nowhere), runs, reverse=True)
    return best.at[-1].set(jnp.inf), leaving


def journeys_to(instance: Instance, runs: Runs, destinations: Int[Array, " d"]) -> Trips:
    penalty = instance.transfer_penalty
    rules = penalty, tolerance(instance.streets.diameter + penalty)
    n = len(instance.city.is_stop)
    return ride_until_settled(lambda onward: ride_towards(runs, onward)[0], n, destinations, *rules)


def ride_until_settled(
    one_ride: Callable[[Array], Array],
    n: int,
    destinations: Int[Array, " d"],
    penalty: Scalar,
    slack: Scalar,
) -> Trips:
    def one_more(
        carry: tuple[Trips, Count, Bool[Array, ""]],
    ) -> tuple[Trips, Count, Bool[Array, ""]]:
        known, rides, _ = carry
        times = one_ride(known.times) + penalty
        quicker = times < known.times - slack
        times = jnp.where(quicker, times, known.times)
        return Trips(times, jnp.where(quicker, rides, known.rides)), rides + 1, quicker.any()

    there = (jnp.arange(n + 1)[:, None] == destinations) & (destinations < n)
    times = jnp.where(there, 0, jnp.inf).astype(penalty.dtype)
    start = Trips(times, jnp.zeros(times.shape, jnp.int32)), jnp.int32(1), jnp.array(True)
    return lax.while_loop(lambda carry: carry[2], one_more, start)[0]


def map_destinations(instance: Instance, function: Callable[[Int[Array, " d"]], Any]) -> Any:
    """Stack the results for batches of destinations. The last batch may run past the stops."""
    n = len(instance.city.is_stop)
    batches = -(-n // DESTINATIONS_AT_ONCE)
    return lax.map(function, jnp.arange(batches * -(-n // batches)).reshape(batches, -1))
