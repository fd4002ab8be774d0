"""The energy of a plan for a fleet, and the temperature at which it is annealed."""

import jax.numpy as jnp
import optax
from flax import struct

from ndp_jax.problem.types import FAULT, Count, Scalar, Terms

HEAT, HEAT_POWER = 0.03, 1.35
"""The first temperature as a share of the mean journey, and how it falls with the routes in use."""
COOLING = 10.0
QUENCH_DEPTH = 1e-3
LEAST_PRICE, MOST_PRICE = -2.0, 5.0
"""Logarithms. At the most, a chain gives up on passengers until it keeps the rules."""


class FleetTerms(Terms):
    """`trip_time` is the mean journey."""

    overtime: Scalar
    """Buses missing for the longest headway."""
    overload: Scalar
    """The shares by which lines are too full, added up."""


class Weights(struct.PyTreeNode):
    trip_time: Scalar | float
    route_time: Scalar | float
    price: Scalar | float
    """For each bus of overtime, and each share of overload."""
    wall: Scalar | float
    """For having any of either."""


def final_weights(usual_journey: Scalar) -> Weights:
    return Weights(1 / usual_journey, 0.0, FAULT / 20, FAULT / 10)


def rise(old: FleetTerms, new: FleetTerms, weights: Weights) -> Scalar:
    """Taken term by term, so that rounding cannot swallow a small one."""
    before, after = (terms.overtime + terms.overload for terms in (old, new))
    return (
        weights.trip_time * (new.trip_time - old.trip_time)
        + weights.route_time * (new.route_time - old.route_time)
        + weights.price * (after - before)
        + weights.wall * (jnp.sign(after) - jnp.sign(before))
        + FAULT * (new.faults - old.faults)
    )


def cool(
    done: Scalar,
    now: FleetTerms,
    log_price: Scalar,
    fleet: Count,
    usual_journey: Scalar,
    link: Scalar,
    link_buses: Scalar,
) -> tuple[Weights, Scalar, Scalar]:
    """`done` passes 1 at the quench. A mean `link` takes `link_buses` at the longest headway.

    Hard limits on headways and loads would freeze a chain. Until the quench they have a price,
    which rises while the chain breaks a rule and falls while it keeps them.
    """
    broken = now.faults + now.overtime + now.overload > 0
    log_price = jnp.clip(log_price + jnp.where(broken, 0.25, -0.1), LEAST_PRICE, MOST_PRICE)
    journey = jnp.minimum(now.trip_time / usual_journey, 4)
    temperature = HEAT * journey / jnp.maximum((now.buses > 0).sum(), 2) ** HEAT_POWER
    temperature *= (
        COOLING ** -jnp.minimum(done, 1) * QUENCH_DEPTH ** (20 * jnp.maximum(done - 1, 0)) ** 2
    )
    priced = Weights(1 / usual_journey, 0.0, journey * jnp.exp(log_price + 1) / fleet, 0.0)
    serving = optax.tree.where(done > 1, final_weights(usual_journey), priced), temperature
    # Short routes free the buses that it takes to reach every stop.
    repairing = (
        Weights(0.0, 0.5 / link, 1 / link_buses, 0.0),
        0.3 * COOLING ** -jnp.minimum(done, 0.5),
    )
    stuck = (log_price >= MOST_PRICE) & (now.faults + now.overtime > 0)
    weights, temperature = optax.tree.where(stuck, repairing, serving)
    return weights, temperature, log_price
