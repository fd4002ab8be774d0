"""The temperature and the price of route time for the paper's cost."""

import jax
import jax.numpy as jnp

from ndp_jax.route_design.anneal.energies.cost_weights import TimeWeights, plain_weights
from ndp_jax.route_design.objectives.problem import Problem, Terms
from ndp_jax.routing.arrays import Scalar

PASSENGER_HEAT = 0.08
"""Scales the first temperature of the mean trip time."""
OPERATOR_HEAT = 0.5
"""The first temperature of the route time, in mean links."""
LONE_OPERATOR_HEAT = 0.3
"""Added to that where passengers count for nothing, and no longer smooth the landscape."""
PASSENGER_COOLING, OPERATOR_COOLING = 6.0, 10.0
QUENCH_DEPTH = 1e-7
"""How far the quench cools: past the energy of any tie-break."""
PRICE_RANGE = 9.0


def quench_from(problem: Problem) -> Scalar:
    """At alpha 0 the ties are a whole search of their own."""
    return jnp.where(problem.alpha > 0, 0.95, 0.8)


def steer_price(problem: Problem, now: Terms, log_price: Scalar) -> Scalar:
    """Raise the price of route time while the chain is over budget, and lower it while under."""
    push = jnp.clip(100 * (now.route_time / problem.rules.max_route_time - 1), -1, 1)
    return jnp.clip(log_price + 0.04 * push, -PRICE_RANGE, PRICE_RANGE)


def _temperature(done: Scalar, problem: Problem, alpha: Scalar, weights: TimeWeights) -> Scalar:
    """Near the energy of moving one stop, and falling geometrically as `done` goes to 1."""
    city, routes = problem.city, problem.rules.all_routes
    # A stop on a route is worth more to passengers where the routes have few to spare.
    scarcity = (city.is_stop.sum() / (routes * problem.rules.width)) ** 0.75
    passenger = PASSENGER_HEAT * scarcity / routes * PASSENGER_COOLING**-done
    operator = OPERATOR_HEAT + LONE_OPERATOR_HEAT * (1 - alpha) ** 4
    operator *= OPERATOR_COOLING**-done
    per_minute = weights.trip_time * passenger + weights.route_time * operator
    return problem.streets.mean_link * per_minute


def cool(
    problem: Problem, progress: Scalar, now: Terms, log_price: Scalar
) -> tuple[TimeWeights, Scalar]:
    budget, annealed = problem.rules.max_route_time, quench_from(problem)
    # Unserved passengers would freeze a chain that breaks a rule, so it ignores them until it
    # has wandered to a network that keeps the rules.
    repairing = now.faults > 0
    quenching = (progress >= annealed) & ~repairing
    # A hard budget would freeze a chain that has spent it all. Until the quench it is a price.
    priced = jnp.isfinite(budget) & ~quenching
    overspent = jnp.clip(now.route_time / budget - 1, -0.1, 0.1)
    affordable = jnp.where(priced, jax.nn.sigmoid(-log_price - 20 * overspent), 1)
    alpha = jnp.where(repairing, 0, jnp.minimum(problem.alpha, affordable))
    weights = plain_weights(problem.replace(alpha=alpha))

    done = jnp.where(repairing, 0, jnp.minimum(progress / annealed, 1))
    quenched = jnp.where(quenching, (progress - annealed) / (1 - annealed), 0)
    # At alpha 0 there is little left to polish, so the quench hurries on to the ties.
    quenched **= jnp.where(problem.alpha > 0, 2, 0.5)
    temperature = _temperature(done, problem, alpha, weights) * QUENCH_DEPTH**quenched
    weights = weights.replace(
        trip_time=jnp.where(repairing, 0, weights.trip_time),
        overspending=jnp.where(priced, 0, weights.overspending),
        passengers_matter=(alpha > 0) | quenching,
    )
    return weights, temperature
