"""Temperature, move mix and the price of route time, all derived from the city and the run."""

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from ndp_jax.problem.types import Count, Problem, Scalar
from ndp_jax.search.anneal.chain import Chain
from ndp_jax.search.anneal.energy import plain_weights
from ndp_jax.search.anneal.moves import Climate
from ndp_jax.search.anneal.variants import KINDS

QUENCH_FROM = 0.94
"""From this progress on, chains polish their best network and break its ties."""
QUENCH_DEPTH = 1e-7
"""How far the quench cools: past the energy of any tie-break."""
PRICE_RANGE = 9.0


class Tuning(struct.PyTreeNode):
    """The annealer's constants. They are traced, so `benchmarks/` varies them without compiling."""

    passenger_heat: Scalar | float = 0.02
    """The first temperature for the mean trip time, in typical links per route."""
    operator_heat: Scalar | float = 0.3
    """The same for the route time, in typical links."""
    lone_operator_heat: Scalar | float = 0.5
    """Added to that where passengers count for nothing, and no longer smooth the landscape."""
    cooling: Scalar | float = 8.0
    rounds: Count | int = 6
    swaps: Count | int = 4
    """Tail swaps tried after each redesign."""
    kinds: tuple[Scalar | float, ...] = (1.0,) * len(KINDS)
    """Multiplies each kind's share; 0 switches it off."""
    exchanges: Count | int = 0
    """How many times in a run the worse half of the chains copies the better half."""


def steer_price(problem: Problem, chain: Chain) -> Scalar:
    """Raise the price of route time while the chain is over budget, and lower it while under."""
    push = jnp.clip(100 * (chain.now.route_time / problem.rules.max_route_time - 1), -1, 1)
    return jnp.clip(chain.log_price + 0.04 * push, -PRICE_RANGE, PRICE_RANGE)


def mix(problem: Problem, tuning: Tuning) -> Float[Array, " kinds"]:
    """The more routes there are, the less one gains by a bold change, and the more by a detour."""
    bold = 6 / (6 + problem.rules.all_routes)
    shares = {"ends": 0.4 + 2 * bold, "detour": 2, "path": 1.5 * bold, "follow": 0.1 + 2 * bold}
    shares |= {"copy": 0.3 * bold, "turn": 0.05 + bold, "mirror": 0.05 + bold}
    return jnp.array([shares[kind] for kind in KINDS]) * jnp.array(tuning.kinds)


def climate_at(progress: Scalar, problem: Problem, tuning: Tuning, chain: Chain) -> Climate:
    rules, quenching = problem.rules, progress >= QUENCH_FROM
    # A hard budget would freeze a chain that has spent it all. Until the quench it is a price.
    priced = jnp.isfinite(rules.max_route_time) & ~quenching
    overspent = jnp.clip(chain.now.route_time / rules.max_route_time - 1, -0.1, 0.1)
    affordable = jax.nn.sigmoid(-chain.log_price - 20 * overspent)
    alpha = jnp.where(priced, jnp.minimum(problem.alpha, affordable), problem.alpha)
    weights = plain_weights(problem.replace(alpha=alpha))

    links = problem.city.link_times
    link = links.mean(where=jnp.isfinite(links))
    operator_heat = tuning.operator_heat + tuning.lone_operator_heat * (1 - alpha) ** 4
    heat = link * (
        weights.trip_time * tuning.passenger_heat / rules.all_routes
        + weights.route_time * operator_heat
    )
    cooled = tuning.cooling ** -jnp.minimum(progress / QUENCH_FROM, 1)
    quenched = QUENCH_DEPTH ** (jnp.maximum(progress - QUENCH_FROM, 0) / (1 - QUENCH_FROM)) ** 2
    return Climate(
        weights=weights.replace(overspending=jnp.where(priced, 0, weights.overspending)),
        temperature=heat * cooled * quenched,
        mix=mix(problem, tuning),
        rounds=jnp.asarray(tuning.rounds),
        passengers_matter=(alpha > 0) | quenching,
    )
