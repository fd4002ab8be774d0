"""What a minute of each time adds to the energy of the paper's cost."""

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Bool

from ndp_jax.route_design.anneal.energies.energy import FAULT
from ndp_jax.route_design.objectives.cost import VIOLATION_FLOOR, minute_weights, over_budget
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.routing.arrays import Scalar

PASSENGER_FLOOR = 2e-5
OPERATOR_FLOOR = 1e-6
"""The least share of the cost that each side gets: enough to break ties, too little to trade."""


class TimeWeights(struct.PyTreeNode):
    """Energy per minute of each time, and per share of the budget overspent."""

    trip_time: Scalar
    route_time: Scalar
    overspending: Scalar
    passengers_matter: Bool[Array, ""] | bool = True
    """If not, the estimate is skipped."""


def plain_weights(problem: Problem) -> TimeWeights:
    passenger, operator = minute_weights(problem)
    passenger *= jnp.maximum(problem.alpha, PASSENGER_FLOOR)
    operator *= jnp.maximum(1 - problem.alpha, OPERATOR_FLOOR)
    return TimeWeights(passenger, operator, jnp.asarray(FAULT / 4))


def operator_change(problem: Problem, weights: TimeWeights, old: Scalar, new: Array) -> Array:
    """The energy of going from one total route time to another."""
    # The same decimal times, added in another order, are still a tie.
    longer = jnp.where(jnp.abs(new - old) > 1e-6 * old, new - old, 0)
    before, after = (jnp.minimum(over_budget(problem, time), 1e3) for time in (old, new))
    crossed = VIOLATION_FLOOR * (jnp.sign(after) - jnp.sign(before))
    overspent = jnp.where(longer != 0, after - before, 0) + crossed
    # Bounded, so that no overspending is worse than a fault.
    return weights.route_time * longer + weights.overspending * jnp.tanh(overspent)
