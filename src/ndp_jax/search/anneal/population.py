"""What the chains of one run do together. Their arrays are stacked along a leading axis."""

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float

from ndp_jax.problem.types import Problem, Terms
from ndp_jax.search.anneal.chain import Chain
from ndp_jax.search.anneal.redesign import Tuning
from ndp_jax.search.types import Network, pick


def champion(problem: Problem, plans: Terms) -> Network:
    def lowest(than: Terms) -> Terms:
        return pick(plans, jnp.argmin(jax.vmap(lambda plan: problem.rise(than, plan))(plans)))

    # Twice, because beside a large rise float32 loses the small ones.
    best = lowest(lowest(pick(plans, 0)))
    return Network(best.routes, problem.weigh(best))


def exchange_due(tuning: Tuning, progress: Float[Array, " 2"]) -> Bool[Array, ""]:
    """`progress` is that of the last step and of this one."""
    before, after = jnp.floor(progress * tuning.exchanges)
    return after > before


def _quench_begins(problem: Problem, progress: Float[Array, " 2"]) -> Bool[Array, ""]:
    return (progress[0] < problem.quench_from) & (progress[1] >= problem.quench_from)


def meeting_due(problem: Problem, tuning: Tuning, progress: Float[Array, " 2"]) -> Bool[Array, ""]:
    """Whether `exchange` will do anything."""
    return exchange_due(tuning, progress) | _quench_begins(problem, progress)


def exchange(
    problem: Problem, tuning: Tuning, chains: Chain, progress: Float[Array, " 2"]
) -> Chain:
    """Now and then the worse chains take over the better ones' networks."""
    energy = jax.vmap(lambda now: problem.rise(pick(chains.now, 0), now))(chains.now)
    slots = jnp.arange(len(energy))
    ahead = (energy < energy[:, None]) | ((energy == energy[:, None]) & (slots < slots[:, None]))
    rank = ahead.sum(1)
    donor = jnp.argmax(rank == jnp.minimum(rank, len(slots) - 1 - rank)[:, None], axis=1)
    now = pick(chains.now, jnp.where(exchange_due(tuning, progress), donor, slots))
    return chains.replace(now=optax.tree.where(_quench_begins(problem, progress), chains.best, now))
