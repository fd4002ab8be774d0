"""The weights and the temperature at which a plan for a fleet is annealed."""

import jax.numpy as jnp
import optax
from flax import struct

from ndp_jax.route_design.anneal.energies.energy import FAULT
from ndp_jax.route_design.objectives.fleet import FleetProblem, FleetTerms
from ndp_jax.routing.arrays import Scalar

HEAT, HEAT_POWER = 0.03, 1.35
"""The first temperature as a share of the mean journey, and how it falls with the routes in use."""
COOLING = 10.0
QUENCH_DEPTH = 1e-3
LEAST_PRICE, MOST_PRICE = -2.0, 5.0
"""Logarithms. At the most, a chain gives up on passengers until it keeps the rules."""


class Weights(struct.PyTreeNode):
    trip_time: Scalar | float
    route_time: Scalar | float
    price: Scalar | float
    """For each missing bus, and each share of overload."""
    wall: Scalar | float
    """For having any of either."""


def final_weights(usual_journey: Scalar) -> Weights:
    return Weights(1 / usual_journey, 0.0, FAULT / 20, FAULT / 10)


def cool(
    problem: FleetProblem, done: Scalar, now: FleetTerms, log_price: Scalar
) -> tuple[Weights, Scalar, Scalar]:
    """`done` passes 1 at the quench.

    Hard limits on headways and loads would freeze a chain. Until the quench they have a price,
    which rises while the chain breaks a rule and falls while it keeps them.
    """
    usual_journey, link = problem.usual_journey, problem.streets.mean_link
    link_buses = problem.headways.cycles(link) / problem.headways.longest_headway
    broken = now.faults + now.missing_buses + now.overload > 0
    log_price = jnp.clip(log_price + jnp.where(broken, 0.25, -0.1), LEAST_PRICE, MOST_PRICE)
    journey = jnp.minimum(now.trip_time / usual_journey, 4)
    temperature = HEAT * journey / jnp.maximum((now.buses > 0).sum(), 2) ** HEAT_POWER
    quench = QUENCH_DEPTH ** (20 * jnp.maximum(done - 1, 0)) ** 2
    temperature *= COOLING ** -jnp.minimum(done, 1) * quench
    priced = Weights(1 / usual_journey, 0.0, journey * jnp.exp(log_price + 1) / problem.fleet, 0.0)
    serving = optax.tree.where(done > 1, final_weights(usual_journey), priced), temperature
    # Short routes free the buses that it takes to reach every stop.
    warm = 0.3 * COOLING ** -jnp.minimum(done, 0.5)
    repairing = Weights(0.0, 0.5 / link, 1 / link_buses, 0.0), warm
    stuck = (log_price >= MOST_PRICE) & (now.faults + now.missing_buses > 0)
    weights, temperature = optax.tree.where(stuck, repairing, serving)
    return weights, temperature, log_price
