"""The figures that are reported for a network, whether or not it keeps the rules."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Num

from ndp_jax.problem.closure import close
from ndp_jax.problem.cost import passenger_terms, route_time, weigh
from ndp_jax.problem.trips import clock, connected, direct_rides, to_ticks
from ndp_jax.problem.types import Problem, Routes, Scalar, Score


def transfer_shares(
    problem: Problem, rides: Float[Array, "n n"], trips: Float[Array, "n n"]
) -> Float[Array, " 4"]:
    """Percent of demand with 0, 1 and 2 transfers, and the rest (d0, d1, d2, dun).

    Of equally quick trips, the one with the fewest transfers counts.
    """
    limit = trips * (1 + jnp.finfo(trips.dtype).eps ** 0.7)

    def one_more(so_far: Num[Array, "n n"]) -> Num[Array, "n n"]:
        return lax.map(lambda row: (row[:, None] + rides).min(0), so_far)

    two = one_more(rides)
    slower = sum((times > limit).astype(jnp.int8) for times in (rides, two, one_more(two)))
    transfers = jnp.where(connected(problem, trips), slower, 3)
    demand = problem.city.demand
    return jnp.stack([100 * demand.sum(where=transfers == k) / demand.sum() for k in range(4)])


def measure(problem: Problem, routes: Routes, faults: Scalar) -> tuple[Score, Float[Array, " 4"]]:
    """Score any routes, in floats. `faults` counts the stops and routes that break a rule."""
    at = clock(problem, routes)
    ride = jnp.abs(at[:, :, None] - at[:, None]) + to_ticks(problem, problem.transfer_penalty)
    stops = jnp.where(routes >= 0, routes, len(problem.city.is_stop))
    # Pair by pair, which is slow but also right for a route that comes to a stop twice.
    rides = direct_rides(problem, routes[:0])
    rides = rides.at[stops[:, :, None], stops[:, None]].min(ride, mode="drop")
    trips = close(rides)
    trip_time, apart = passenger_terms(problem, trips)
    broken = apart + faults / problem.rules.all_routes / problem.rules.max_stops
    score = weigh(problem, trip_time, route_time(problem, routes), broken)
    return score, transfer_shares(problem, rides, trips)
