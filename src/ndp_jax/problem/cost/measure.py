"""The figures that are reported for a network, whether or not it keeps the rules."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ndp_jax.problem.cost.journeys import both_ways, journeys_to, map_destinations
from ndp_jax.problem.cost.terms import passenger_terms, route_time
from ndp_jax.problem.types import Problem, Routes, Scalar


def measure(problem: Problem, routes: Routes) -> tuple[Scalar, Scalar, Scalar, Float[Array, " 4"]]:
    """The trip time, route time and share of pairs apart, and the percents d0 to dun.

    The problem is in floats, and its kept lines are among `routes`.
    """
    runs, demand = both_ways(problem, routes), problem.city.demand
    n = len(demand)
    batches = map_destinations(problem, lambda some: journeys_to(problem, runs, some))
    found = jax.tree.map(lambda x: x.swapaxes(0, 1).reshape(n + 1, -1)[:n, :n], batches)
    trip_time, apart = passenger_terms(problem, found.times)
    transfers = jnp.where(jnp.isfinite(found.times), jnp.clip(found.rides - 1, 0, 3), 3)
    shares = jnp.stack([100 * demand.sum(where=transfers == k) / demand.sum() for k in range(4)])
    return trip_time, route_time(problem, routes), apart, shares
