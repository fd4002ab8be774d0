"""Putting the demand on the routes. Everyone takes a quickest trip with the fewest transfers."""

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count, Instance, Routes
from ndp_jax.routing.shortest.transfers import (
    Runs,
    journeys_to,
    map_destinations,
    ride_towards,
    run_each_way,
    tolerance,
)


class RouteLoads(struct.PyTreeNode):
    """Passengers, forwards and then backwards along each route. Unconnected demand is left out."""

    boardings: Float[Array, "2 routes width"]
    on_board: Float[Array, "2 routes width-1"]
    """Between a slot and the next."""
    trips: Float[Array, " n"]
    """That start at each stop."""
    minutes: Float[Array, " n"]
    """Of those trips together, transfer penalties included."""


def _assign_to(instance: Instance, runs: Runs, destinations: Int[Array, " d"]) -> tuple[Array, ...]:
    known = journeys_to(instance, runs, destinations)
    slack = tolerance(instance.streets.diameter + instance.transfer_penalty)
    demand = instance.city.demand.at[:, destinations].get(mode="fill", fill_value=0)
    demand = jnp.where(known.rides > 0, jnp.pad(demand, ((0, 1), (0, 0))), 0)
    # A moment more for each ride makes the trip with fewer transfers the better one.
    onward = known.times + 4 * slack * known.rides
    best, leaving = ride_towards(runs, onward)
    boards = (leaving <= best[runs.stops] + slack) & (known.rides[runs.stops] > 0)
    alights = onward[runs.stops] <= leaving + slack
    choices = jnp.zeros_like(demand).at[runs.stops].add(boards.astype(demand.dtype))

    def one_ride(_: Count, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        waiting, counted = carry
        shares = waiting / jnp.maximum(choices, 1)

        def call(
            carry: tuple[Array, Array], slot: tuple[Array, Array, Array]
        ) -> tuple[tuple[Array, Array], Array]:
            (aboard, landed), (stops, boards, alights) = carry, slot
            on, off = jnp.where(boards, shares[stops], 0), jnp.where(alights, aboard, 0)
            aboard = aboard - off + on
            return (aboard, landed.at[stops].add(off)), jnp.stack([on.sum(1), aboard.sum(1)])

        empty = jnp.zeros(leaving.shape[1:], demand.dtype), jnp.zeros_like(demand)
        (_, landed), counts = lax.scan(call, empty, (runs.stops, boards, alights))
        return landed, counted + counts

    nothing = jnp.zeros((len(runs.stops), 2, runs.stops.shape[1]), demand.dtype)
    _, counts = lax.fori_loop(0, known.rides.max(), one_ride, (demand, nothing))
    minutes = demand * jnp.where(known.rides > 0, known.times - instance.transfer_penalty, 0)
    return counts, demand.sum(1)[:-1], minutes.sum(1)[:-1]


def assign(instance: Instance, routes: Routes) -> RouteLoads:
    """Assign the demand to these routes, kept lines among them.

    Where several routes are equally good, the passengers at a stop divide evenly between them.
    Of equally good places to change, they take the first.
    """
    runs = run_each_way(instance, routes)
    batches = map_destinations(instance, lambda some: _assign_to(instance, runs, some))
    counts, trips, minutes = jax.tree.map(lambda x: x.sum(0), batches)
    boardings, on_board = counts.transpose(1, 2, 0).reshape(2, 2, *routes.shape)
    boardings = jnp.stack([boardings[0], boardings[1, :, ::-1]])
    on_board = jnp.stack([on_board[0, :, :-1], on_board[1, :, -2::-1]])
    return RouteLoads(boardings, on_board, trips, minutes)
