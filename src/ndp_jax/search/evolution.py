"""The paper's evolutionary algorithm: EA, or NEA when it is given a policy."""

import chex
import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.model.limits import Limits
from ndp_jax.policy.network import Policy
from ndp_jax.policy.rollout import plan_route
from ndp_jax.problem.types import Count, Problem, Route, Routes, Spread
from ndp_jax.search.mutators import greedy_start, move_an_end, path_demand, replace_by_path
from ndp_jax.search.types import Hardware, Network, best_of, better, pick

ITERATIONS = 400
"""The paper's I."""
PATIENCE = 5
"""Iterations, for each route, that a search with no feasible network yet may come no nearer one."""


class EvolutionState(struct.PyTreeNode):
    key: PRNGKeyArray
    population: Network
    """Stacked along a leading axis."""
    best: Network
    first: Network
    stalled: Count
    """Iterations since the population came nearer to feasible. 0 once `best` is feasible."""
    path_demand: Float[Array, "n n"] | None
    """EA's weights for a new path. They never change, but XLA would compute them in each step."""


def select(key: PRNGKeyArray, costs: Float[Array, " population"]) -> Int[Array, " population"]:
    """Give each slot its parent: itself if it survives, else a survivor drawn by quality."""
    death_key, parent_key = jax.random.split(key)
    spread = costs.max() - costs.min()
    quality = (costs.max() - costs) / jnp.where(spread > 0, spread, 1)
    survives = jax.random.uniform(death_key, costs.shape) >= jnp.exp(-quality)
    parents = jax.random.categorical(parent_key, jnp.log(quality * survives), shape=costs.shape)
    return jnp.where(survives | ~survives.any(), jnp.arange(len(costs)), parents)


def restart_if_stuck(state: EvolutionState, patience: int) -> EvolutionState:
    """Mutations only go downhill, so a population can settle where each repair breaks more."""
    stuck = state.stalled >= patience
    return state.replace(
        population=optax.tree.where(stuck, state.first, state.population),
        stalled=jnp.where(stuck, 0, state.stalled),
    )


class Evolution(struct.PyTreeNode):
    policy: Policy | None = None
    start: Routes | None = None
    population: int = struct.field(pytree_node=False, default=10)
    """The paper's B."""
    mutations: int = struct.field(pytree_node=False, default=10)
    """For each network in each iteration: the paper's N_m."""
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    @property
    def members(self) -> int:
        return self.population

    def init(self, key: PRNGKeyArray, problem: Problem) -> EvolutionState:
        routes = greedy_start(problem) if self.start is None else self.start
        chex.assert_shape(routes, (problem.rules.n_routes, problem.rules.width))
        first = Network(routes, problem.score(routes))
        population = jax.tree.map(lambda x: jnp.stack([x] * self.population), first)
        demand = path_demand(problem) if self.policy is None else None
        return EvolutionState(key, population, first, first, jnp.int32(0), demand)

    def step(self, state: EvolutionState, problem: Problem) -> EvolutionState:
        """One iteration: a mutation stage, then a selection stage."""
        key, half_key, mutation_key, selection_key = jax.random.split(state.key, 4)
        shape = self.population, self.mutations
        in_first_half = jnp.broadcast_to(jnp.arange(shape[0])[:, None] < shape[0] // 2, shape)
        replaces = jax.random.permutation(half_key, in_first_half, independent=True)

        def mutate(
            carry: tuple[Network, Network], drawn: tuple[PRNGKeyArray, Bool[Array, ""]]
        ) -> tuple[tuple[Network, Network], None]:
            (network, best), (key, replace) = carry, drawn
            slot_key, key = jax.random.split(key)
            slot = jax.random.randint(slot_key, (), 0, problem.rules.n_routes)
            old = network.routes[slot]

            def anew() -> Route:
                if self.policy is None:
                    assert state.path_demand is not None
                    return replace_by_path(key, problem, old, state.path_demand)
                return plan_route(self.policy, key, problem, network.routes.at[slot].set(-1))[0]

            route = lax.cond(replace, anew, lambda: move_an_end(key, problem, old))
            routes = network.routes.at[slot].set(route)
            child = Network(routes, problem.score(routes))
            network = optax.tree.where(child.score.cost < network.score.cost, child, network)
            return (network, better(best, child)), None

        # Networks do not meet between selections, so each takes all its mutations in one go.
        population, bests = self.spread(
            lambda lane: lax.scan(mutate, (lane[0], state.best), lane[1:])[0],
            (state.population, jax.random.split(mutation_key, shape), replaces),
        )
        best, violation = best_of(bests), population.score.violation.min()
        nearer = best.score.feasible | (violation < state.population.score.violation.min())
        population = pick(population, select(selection_key, population.score.cost))
        stalled = jnp.where(nearer, 0, state.stalled + 1)
        state = state.replace(key=key, population=population, best=best, stalled=stalled)
        return restart_if_stuck(state, PATIENCE * problem.rules.n_routes)


def prepare(
    problem: Problem, devices: Hardware, limits: Limits, start: Routes | None, policy: Policy | None
) -> tuple[Evolution, Limits]:
    return Evolution(policy, start, spread=devices), limits.or_else(iterations=ITERATIONS)
