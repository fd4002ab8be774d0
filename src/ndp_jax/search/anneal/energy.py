"""What the annealer minimises: the cost, with ties broken and broken rules counted one by one."""

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Bool, Int, Num

from ndp_jax.problem.cost import VIOLATION_FLOOR, minute_weights, over_budget, route_time, total
from ndp_jax.problem.routes import ends, lengths
from ndp_jax.problem.trips import connected, to_ticks
from ndp_jax.problem.types import Count, Problem, Routes, Scalar

PASSENGER_FLOOR = 2e-5
OPERATOR_FLOOR = 1e-6
"""The least share of the cost that each side gets: enough to break ties, too little to trade."""
FAULT = 100.0
"""The energy of one broken rule, far above any cost."""


class Standing(struct.PyTreeNode):
    """A network and the terms of its energy."""

    routes: Routes
    trip_time: Scalar
    route_time: Scalar
    faults: Count
    """Pieces beyond the first, stops missing below MIN, and ends that are no terminals."""


class Weights(struct.PyTreeNode):
    """Energy per minute of each time, and per share of the budget overspent."""

    trip_time: Scalar
    route_time: Scalar
    overspending: Scalar


def plain_weights(problem: Problem) -> Weights:
    passenger, operator = minute_weights(problem)
    return Weights(
        passenger * jnp.maximum(problem.alpha, PASSENGER_FLOOR),
        operator * jnp.maximum(1 - problem.alpha, OPERATOR_FLOOR),
        jnp.asarray(FAULT / 4),
    )


def pieces(problem: Problem, trips: Num[Array, "n n"]) -> tuple[Int[Array, " n"], Count]:
    """Label each stop by the lowest stop that it can reach, and count the labels."""
    stops = jnp.arange(len(trips), dtype=jnp.int16)
    labels = jnp.where(connected(problem, trips), stops[:, None], len(trips)).min(0)
    return labels, ((labels == stops) & problem.city.is_stop).sum()


def route_faults(problem: Problem, routes: Int[Array, "*batch width"]) -> Int[Array, " *batch"]:
    missing = jnp.maximum(problem.rules.min_stops - lengths(routes), 0)
    return missing + (~problem.city.is_terminal[ends(routes)]).sum(-1)


def assess(problem: Problem, routes: Routes, trips: Num[Array, "n n"]) -> Standing:
    """Unconnected demand counts as a very long trip."""
    demand = problem.city.demand
    ticks = total(demand * trips) / total(demand) - to_ticks(problem, problem.transfer_penalty)
    faults = pieces(problem, trips)[1] - 1 + route_faults(problem, routes).sum()
    return Standing(routes, ticks * problem.tick, route_time(problem, routes), faults)


def operator_change(problem: Problem, weights: Weights, old: Scalar, new: Array) -> Array:
    """The energy of going from one total route time to another."""
    # The same decimal times, added in another order, are still a tie.
    longer = jnp.where(jnp.abs(new - old) > 1e-6 * old, new - old, 0)
    before, after = (jnp.minimum(over_budget(problem, time), 1e3) for time in (old, new))
    crossed = VIOLATION_FLOOR * (jnp.sign(after) - jnp.sign(before))
    overspent = jnp.where(longer != 0, after - before, 0) + crossed
    # Bounded, so that no overspending is worse than a fault.
    return weights.route_time * longer + weights.overspending * jnp.tanh(overspent)


def change(problem: Problem, weights: Weights, old: Standing, new: Standing) -> Scalar:
    """The rise in energy, taken term by term so that rounding cannot swallow a tie-break."""
    return (
        weights.trip_time * (new.trip_time - old.trip_time)
        + operator_change(problem, weights, old.route_time, new.route_time)
        + FAULT * (new.faults - old.faults)
    )


def improves(problem: Problem, old: Standing, new: Standing) -> Bool[Array, ""]:
    return change(problem, plain_weights(problem), old, new) < 0
