"""The annealer: several chains, on any number of devices."""

from collections.abc import Callable
from typing import Any

import chex
import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import PRNGKeyArray

from ndp_jax.policy.network import Policy
from ndp_jax.policy.rollout import plan_network, plan_route
from ndp_jax.problem.routes import lengths
from ndp_jax.problem.types import (
    Count,
    Estimate,
    Problem,
    Route,
    Routes,
    Scalar,
    Spread,
    Terms,
)
from ndp_jax.search.anneal.chain import Chain, move
from ndp_jax.search.anneal.moves import running_route
from ndp_jax.search.anneal.population import champion, exchange
from ndp_jax.search.anneal.redesign import Tuning, redesign
from ndp_jax.search.anneal.starts import first_network
from ndp_jax.search.types import Network


class AnnealState(struct.PyTreeNode):
    key: PRNGKeyArray
    steps: Count
    progress: Scalar
    """From 0 to 1. The caller raises it before each step."""
    last_progress: Scalar
    chains: Chain
    """Stacked along a leading axis."""
    best: Network


class Anneal(struct.PyTreeNode):
    """Needs a problem in int16, exact or rounded."""

    tuning: Tuning = Tuning()
    start: Routes | None = None
    start_policy: Policy | None = None
    """Builds each chain's first network. Without it they are made of shortest paths."""
    variant_policy: Policy | None = None
    """Offers one route to each chain in each step."""
    chains: int = struct.field(pytree_node=False, default=2)
    redesigns: int = struct.field(pytree_node=False, default=16)
    """For each chain in each step."""
    variants: int = struct.field(pytree_node=False, default=32)
    """Estimated in each round of a redesign."""
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    @property
    def members(self) -> int:
        return self.chains

    @property
    def small_steps(self) -> bool:
        return self.variant_policy is None

    def init(self, key: PRNGKeyArray, problem: Problem) -> AnnealState:
        key, start_key = jax.random.split(key)
        keys = jax.random.split(start_key, self.chains)
        chains = self.spread(lambda key: self.begin_chain(key, problem), keys)
        best = champion(problem, chains.best)
        return AnnealState(key, jnp.int32(0), jnp.float32(0), jnp.float32(0), chains, best)

    def step(self, state: AnnealState, problem: Problem) -> AnnealState:
        def run(lane: tuple[PRNGKeyArray, Chain]) -> Chain:
            return self.run_chain(*lane, problem, state.steps, state.progress)[0]

        keys = jax.random.split(jax.random.fold_in(state.key, state.steps), self.chains)
        progress = jnp.stack([state.last_progress, state.progress])
        chains = self.spread(run, (keys, exchange(problem, self.tuning, state.chains, progress)))
        return state.replace(
            steps=state.steps + 1,
            last_progress=state.progress,
            chains=chains,
            best=champion(problem, chains.best),
        )

    def begin_chain(self, key: PRNGKeyArray, problem: Problem) -> Chain:
        if self.start is not None:
            routes = self.start
        elif self.start_policy is not None:
            routes, _ = plan_network(self.start_policy, key, problem)
        else:
            routes = first_network(key, problem)
        chex.assert_shape(routes, (problem.rules.n_routes, problem.rules.width))
        first = problem.assess(plan := problem.plan(routes), problem.trips(plan))
        return Chain(first, first, jnp.float32(-1))

    def run_chain(
        self,
        key: PRNGKeyArray,
        chain: Chain,
        problem: Problem,
        steps: Count,
        progress: Scalar,
        notes: Any = None,
        watch: Callable[[Any, Terms], Any] = lambda notes, _: notes,
    ) -> tuple[Chain, Any]:
        """Redesign the next few routes in turn, with some other moves after each.

        `watch` adds each network that was scored, accepted or not, to the `notes`.
        """
        n_routes, period = (
            jnp.maximum((lengths(chain.now.routes) > 0).sum(), 1),
            self.tuning.swaps + 1,
        )
        first_slot = steps % n_routes * self.redesigns % n_routes
        weights, temperature, log_price = problem.cool(progress, chain.now, chain.log_price)
        offer = chain.now.routes[first_slot]
        if self.variant_policy is not None:
            others = chain.now.routes.at[first_slot].set(-1)
            offer, _ = plan_route(self.variant_policy, key, problem, others)

        def one_move(turn: Count, carry: tuple[Chain, Any, Any]) -> tuple[Chain, Any, Any]:
            chain, trips, notes = carry
            slot = running_route(chain.now.routes, (first_slot + turn // period) % n_routes)
            own = jnp.where(turn % period == 0, slot, -1)
            first = jnp.where(turn == 0, offer, chain.now.routes[own])

            def anew(
                key: PRNGKeyArray, estimate: Estimate, routes: Routes, own: Count
            ) -> tuple[Route, Scalar]:
                route = routes, own, first, self.tuning, self.variants
                return redesign(key, problem, estimate, temperature, *route)

            chain, trips, scored = move(
                jax.random.fold_in(key, turn),
                problem,
                weights,
                temperature,
                chain,
                trips,
                own,
                anew,
            )
            return chain, trips, watch(notes, scored)

        begun = chain.replace(log_price=log_price), problem.trips(chain.now), notes
        chain, _, notes = lax.fori_loop(0, self.redesigns * period, one_move, begun)
        return chain, notes
