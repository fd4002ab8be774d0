"""The learned constructor: the best of many networks sampled from the policy."""

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import PRNGKeyArray

from ndp_jax.policy.network import Policy
from ndp_jax.policy.rollout import plan_network
from ndp_jax.problem.cost import score
from ndp_jax.problem.types import Count, Problem, Spread
from ndp_jax.search.mutators import greedy_start
from ndp_jax.search.types import Network, best_of, better

ROLLOUTS = 100
"""As in the paper's LC-100."""


class ConstructionState(struct.PyTreeNode):
    key: PRNGKeyArray
    sampled: Count
    best: Network


class Construction(struct.PyTreeNode):
    policy: Policy
    rollouts: Count | int = ROLLOUTS
    """Sample no more than these, however many a step could take."""
    per_step: int = struct.field(pytree_node=False, default=1)
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    def init(self, key: PRNGKeyArray, problem: Problem) -> ConstructionState:
        """Until the first step there is a stand-in, which any sampled network replaces."""
        routes = greedy_start(problem)
        worst = jax.tree.map(lambda x: jnp.full_like(x, jnp.inf), score(problem, routes))
        return ConstructionState(key, jnp.int32(0), Network(routes, worst))

    def step(self, state: ConstructionState, problem: Problem) -> ConstructionState:
        def sample(number: Count) -> Network:
            routes, _ = plan_network(self.policy, jax.random.fold_in(state.key, number), problem)
            return Network(routes, score(problem, routes))

        numbers = jnp.minimum(state.sampled + jnp.arange(self.per_step), self.rollouts - 1)
        best = better(state.best, best_of(self.spread(sample, numbers)))
        return state.replace(sampled=state.sampled + self.per_step, best=best)
