"""What the chains of one run do together. Their arrays are stacked along a leading axis."""

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float

from ndp_jax.problem.cost import weigh
from ndp_jax.problem.types import Problem
from ndp_jax.search.anneal.chain import Chain
from ndp_jax.search.anneal.energy import Standing, change, improves, plain_weights
from ndp_jax.search.anneal.schedule import Tuning, quench_from
from ndp_jax.search.types import Network, pick


def champion(problem: Problem, standings: Standing) -> Network:
    def keep(best: Standing, other: Standing) -> tuple[Standing, None]:
        return optax.tree.where(improves(problem, best, other), other, best), None

    best = lax.scan(keep, pick(standings, 0), standings)[0]
    broken = best.faults / (problem.rules.all_routes * problem.rules.max_stops)
    return Network(best.routes, weigh(problem, best.trip_time, best.route_time, broken))


def exchange_due(tuning: Tuning, progress: Float[Array, " 2"]) -> Bool[Array, ""]:
    """`progress` is that of the last step and of this one."""
    before, after = jnp.floor(progress * tuning.exchanges)
    return after > before


def exchange(
    problem: Problem, tuning: Tuning, chains: Chain, progress: Float[Array, " 2"]
) -> Chain:
    """Now and then the worse chains take over the better ones' networks."""
    weights = plain_weights(problem)
    energy = jax.vmap(lambda now: change(problem, weights, pick(chains.now, 0), now))(chains.now)
    slots = jnp.arange(len(energy))
    ahead = (energy < energy[:, None]) | ((energy == energy[:, None]) & (slots < slots[:, None]))
    rank = ahead.sum(1)
    donor = jnp.argmax(rank == jnp.minimum(rank, len(slots) - 1 - rank)[:, None], axis=1)
    now = pick(chains.now, jnp.where(exchange_due(tuning, progress), donor, slots))
    annealed = quench_from(problem)
    quench_begins = (progress[0] < annealed) & (progress[1] >= annealed)
    return chains.replace(now=optax.tree.where(quench_begins, chains.best, now))
