"""Temperature, move mix and the price of route time, all derived from the city and the run."""

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from ndp_jax.problem.types import Count, Problem, Scalar
from ndp_jax.search.anneal.chain import Chain
from ndp_jax.search.anneal.energy import Weights, plain_weights
from ndp_jax.search.anneal.moves import Climate
from ndp_jax.search.anneal.variants import KINDS

QUENCH_DEPTH = 1e-7
"""How far the quench cools: past the energy of any tie-break."""
PRICE_RANGE = 9.0


class Tuning(struct.PyTreeNode):
    """The annealer's constants. They are traced, so `benchmarks/` varies them without compiling."""

    passenger_heat: Scalar | float = 0.08
    """Scales the first temperature of the mean trip time."""
    passenger_cooling: Scalar | float = 6.0
    operator_heat: Scalar | float = 0.5
    """The first temperature of the route time, in mean links."""
    lone_operator_heat: Scalar | float = 0.3
    """Added to that where passengers count for nothing, and no longer smooth the landscape."""
    operator_cooling: Scalar | float = 10.0
    rounds: Count | int = 6
    swaps: Count | int = 4
    """Tail swaps tried after each redesign."""
    kinds: tuple[Scalar | float, ...] = (1.0,) * len(KINDS)
    """Multiplies each kind's share; 0 switches it off."""
    exchanges: Count | int = 30
    """How many times in a run the worse half of the chains copies the better half."""


def quench_from(problem: Problem) -> Scalar:
    """The progress at which chains return to their best network, to polish it and break ties.

    At alpha 0 the ties are a whole search of their own.
    """
    return jnp.where(problem.alpha > 0, 0.95, 0.8)


def steer_price(problem: Problem, chain: Chain) -> Scalar:
    """Raise the price of route time while the chain is over budget, and lower it while under."""
    push = jnp.clip(100 * (chain.now.route_time / problem.rules.max_route_time - 1), -1, 1)
    return jnp.clip(chain.log_price + 0.04 * push, -PRICE_RANGE, PRICE_RANGE)


def _mix(problem: Problem, tuning: Tuning) -> Float[Array, " kinds"]:
    """The more routes there are, the less one gains by a bold change, and the more by a detour."""
    bold = 6 / (6 + problem.rules.all_routes)
    shares = {"ends": 0.4 + 2 * bold, "detour": 2, "path": 1.5 * bold, "follow": 0.1 + 2 * bold}
    shares |= {"copy": 0.3 * bold, "turn": 0.05 + bold, "mirror": 0.05 + bold}
    return jnp.array([shares[kind] for kind in KINDS]) * jnp.array(tuning.kinds)


def _temperature(
    done: Scalar, problem: Problem, tuning: Tuning, alpha: Scalar, weights: Weights
) -> Scalar:
    """Near the energy of moving one stop, and falling geometrically as `done` goes to 1."""
    city, routes = problem.city, problem.rules.all_routes
    # A stop on a route is worth more to passengers where the routes have few to spare.
    scarcity = (city.is_stop.sum() / (routes * problem.rules.width)) ** 0.75
    passenger = tuning.passenger_heat * scarcity / routes * tuning.passenger_cooling**-done
    operator = tuning.operator_heat + tuning.lone_operator_heat * (1 - alpha) ** 4
    operator *= tuning.operator_cooling**-done
    link = city.link_times.mean(where=jnp.isfinite(city.link_times))
    return link * (weights.trip_time * passenger + weights.route_time * operator)


def climate_at(progress: Scalar, problem: Problem, tuning: Tuning, chain: Chain) -> Climate:
    budget, annealed = problem.rules.max_route_time, quench_from(problem)
    # Unserved passengers would freeze a chain that breaks a rule, so it ignores them until it
    # has wandered to a network that keeps the rules.
    repairing = chain.now.faults > 0
    quenching = (progress >= annealed) & ~repairing
    # A hard budget would freeze a chain that has spent it all. Until the quench it is a price.
    priced = jnp.isfinite(budget) & ~quenching
    overspent = jnp.clip(chain.now.route_time / budget - 1, -0.1, 0.1)
    affordable = jnp.where(priced, jax.nn.sigmoid(-chain.log_price - 20 * overspent), 1)
    alpha = jnp.where(repairing, 0, jnp.minimum(problem.alpha, affordable))
    weights = plain_weights(problem.replace(alpha=alpha))

    done = jnp.where(repairing, 0, jnp.minimum(progress / annealed, 1))
    quenched = jnp.where(quenching, (progress - annealed) / (1 - annealed), 0)
    # At alpha 0 there is little left to polish, so the quench hurries on to the ties.
    quenched **= jnp.where(problem.alpha > 0, 2, 0.5)
    return Climate(
        weights=weights.replace(
            trip_time=jnp.where(repairing, 0, weights.trip_time),
            overspending=jnp.where(priced, 0, weights.overspending),
        ),
        temperature=_temperature(done, problem, tuning, alpha, weights) * QUENCH_DEPTH**quenched,
        mix=_mix(problem, tuning),
        rounds=jnp.asarray(tuning.rounds),
        passengers_matter=(alpha > 0) | quenching,
    )
