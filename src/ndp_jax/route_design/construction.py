"""The learned constructor: the best of many networks sampled from the policy."""

from dataclasses import replace

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import PRNGKeyArray

from ndp_jax.route_design.evolution.mutators import greedy_start
from ndp_jax.route_design.evolution.repair import repair
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.rebuilding import AnyPolicy, new_network
from ndp_jax.route_design.solutions import Solution, best_of, better
from ndp_jax.routing.arrays import Count, Routes, Spread
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.searches import Hardware

ROLLOUTS = 100
"""As in the paper's LC-100."""


class ConstructionState(struct.PyTreeNode):
    key: PRNGKeyArray
    sampled: Count
    best: Solution


class Construction(struct.PyTreeNode):
    policy: AnyPolicy
    rollouts: Count | int = ROLLOUTS
    """Sample no more than these, however many a step could take."""
    per_step: int = struct.field(pytree_node=False, default=1)
    spread: Spread = struct.field(pytree_node=False, default=lax.map)
    repairs: bool = struct.field(pytree_node=False, default=False)
    """Whether samples that break a rule are mended."""

    @property
    def members(self) -> int:
        return self.per_step

    def init(self, key: PRNGKeyArray, problem: Problem) -> ConstructionState:
        """Until the first step there is a stand-in, which any sampled network replaces."""
        routes = greedy_start(problem)
        worst = problem.score(routes).replace(cost=jnp.float32("inf"), violation=jnp.float32("inf"))
        return ConstructionState(key, jnp.int32(0), Solution(routes, worst))

    def step(self, state: ConstructionState, problem: Problem) -> ConstructionState:
        def sample(number: Count) -> Solution:
            key = jax.random.fold_in(state.key, number)
            routes = new_network(self.policy, key, problem)
            network = Solution(routes, problem.score(routes))
            return repair(key, problem, network) if self.repairs else network

        numbers = jnp.minimum(state.sampled + jnp.arange(self.per_step), self.rollouts - 1)
        best = better(state.best, best_of(self.spread(sample, numbers)))
        return state.replace(sampled=state.sampled + self.per_step, best=best)


def prepare(
    problem: Problem, devices: Hardware, limits: Limits, start: Routes | None, policy: AnyPolicy
) -> tuple[Construction, Limits]:
    """The policy knows only cities where a route may end anywhere, and misses stops in others."""
    limits = limits.or_else(iterations=ROLLOUTS)
    each = min(devices.at_once, -(-(limits.iterations or ROLLOUTS) // devices.count))
    limits = replace(limits, per_step=devices.count * each)
    limited = bool((problem.city.is_stop & ~problem.city.is_terminal).any())
    rollouts = limits.iterations or 2**31 - 1
    return Construction(policy, rollouts, limits.per_step, devices, limited), limits
