"""What the chains of one run do together. Their arrays are stacked along a leading axis."""

from functools import partial

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, Float

from ndp_jax.route_design.anneal.chain import Chain
from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.objectives.problem import Problem, Terms
from ndp_jax.route_design.solutions import Solution
from ndp_jax.routing.arrays import Count
from ndp_jax.runtime.searches import pick


class Tuning(struct.PyTreeNode):
    """How the annealer spends its time."""

    rounds: Count | int = 6
    """How many times a redesign draws new variants."""
    swaps: Count | int = 4
    """Alternative moves tried after each redesign."""
    exchanges: Count | int = 30
    """How many times in a run the worse half of the chains copies the better half."""


def champion(problem: Problem, plans: Terms) -> Solution:
    energy = energy_of(problem)

    def lowest(than: Terms) -> Terms:
        return pick(plans, jnp.argmin(jax.vmap(partial(energy.rise, than))(plans)))

    # Twice, because beside a large rise float32 loses the small ones.
    best = lowest(lowest(pick(plans, 0)))
    return Solution(best.routes, energy.score(best))


def exchange_due(tuning: Tuning, progress: Float[Array, " 2"]) -> Bool[Array, ""]:
    """`progress` is that of the last step and of this one."""
    before, after = jnp.floor(progress * tuning.exchanges)
    return after > before


def _quench_begins(problem: Problem, progress: Float[Array, " 2"]) -> Bool[Array, ""]:
    start = energy_of(problem).quench_from
    return (progress[0] < start) & (progress[1] >= start)


def meeting_due(problem: Problem, tuning: Tuning, progress: Float[Array, " 2"]) -> Bool[Array, ""]:
    """Whether `exchange` will do anything."""
    return exchange_due(tuning, progress) | _quench_begins(problem, progress)


def exchange(
    problem: Problem, tuning: Tuning, chains: Chain, progress: Float[Array, " 2"]
) -> Chain:
    """Now and then the worse chains take over the better ones' networks."""
    energy = jax.vmap(partial(energy_of(problem).rise, pick(chains.now, 0)))(chains.now)
    slots = jnp.arange(len(energy))
    ahead = (energy < energy[:, None]) | ((energy == energy[:, None]) & (slots < slots[:, None]))
    rank = ahead.sum(1)
    donor = jnp.argmax(rank == jnp.minimum(rank, len(slots) - 1 - rank)[:, None], axis=1)
    now = pick(chains.now, jnp.where(exchange_due(tuning, progress), donor, slots))
    return chains.replace(now=optax.tree.where(_quench_begins(problem, progress), chains.best, now))
