"""The annealer: several chains, on any number of devices."""

from collections.abc import Callable
from typing import Any

import chex
import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, PRNGKeyArray

from ndp_jax.policy.network import Policy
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
from ndp_jax.search.anneal.population import champion, exchange, meeting_due
from ndp_jax.search.anneal.redesign import Tuning, redesign
from ndp_jax.search.anneal.starts import first_network
from ndp_jax.search.rebuilding import AnyPolicy, new_network, new_route
from ndp_jax.search.types import Network, Progress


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
    start_policy: AnyPolicy | None = None
    """Builds each chain's first network. Without it they are made of shortest paths."""
    variant_policy: AnyPolicy | None = None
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
        return not isinstance(self.variant_policy, Policy)

    def init(self, key: PRNGKeyArray, problem: Problem) -> AnnealState:
        key, start_key = jax.random.split(key)
        keys = jax.random.split(start_key, self.chains)
        chains = self.spread(lambda key: self.begin_chain(key, problem), keys)
        best = champion(problem, chains.best)
        return AnnealState(key, jnp.int32(0), jnp.float32(0), jnp.float32(0), chains, best)

    def step(self, state: AnnealState, problem: Problem) -> AnnealState:
        return self._together(state, problem, 1, lambda _: state.progress)

    def leap(
        self, state: AnnealState, problem: Problem, count: Count, pace: Progress
    ) -> AnnealState:
        """As `count` steps, but the devices meet only when the chains have to."""
        first = state.steps

        def to_next_meeting(state: AnnealState) -> AnnealState:
            def progress(turn: Count) -> Scalar:
                return pace(state.steps - first + turn)

            def apart(turn: Count) -> Bool[Array, ""]:
                due = meeting_due(
                    problem, self.tuning, jnp.stack([progress(turn - 1), progress(turn)])
                )
                return (state.steps + turn < first + count) & ~due

            return self._together(
                state, problem, lax.while_loop(apart, lambda x: x + 1, jnp.int32(1)), progress
            )

        return lax.while_loop(lambda state: state.steps < first + count, to_next_meeting, state)

    def _together(
        self, state: AnnealState, problem: Problem, count: Count | int, pace: Progress
    ) -> AnnealState:
        """Let the chains meet, and then take so many steps apart."""

        def run(lane: tuple[Count, Chain]) -> Chain:
            def step(turn: Count, chain: Chain) -> Chain:
                steps = state.steps + turn
                key = jax.random.split(jax.random.fold_in(state.key, steps), self.chains)[lane[0]]
                return self.run_chain(key, chain, problem, steps, pace(turn))[0]

            return lax.fori_loop(0, count, step, lane[1])

        progress = jnp.stack([state.last_progress, pace(0)])
        met = exchange(problem, self.tuning, state.chains, progress)
        chains, last = self.spread(run, (jnp.arange(self.chains), met)), pace(count - 1)
        best = champion(problem, chains.best)
        return AnnealState(state.key, state.steps + count, last, last, chains, best)

    def begin_chain(self, key: PRNGKeyArray, problem: Problem) -> Chain:
        if self.start is not None:
            routes = self.start
        elif self.start_policy is not None:
            routes = new_network(self.start_policy, key, problem)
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
            slot = running_route(chain.now.routes, first_slot)
            offer = new_route(self.variant_policy, key, problem, chain.now.routes, slot)

        def one_move(turn: Count, carry: Any, redesigning: Bool[Array, ""] | bool) -> Any:
            chain, trips, notes = carry
            slot = running_route(chain.now.routes, (first_slot + turn // period) % n_routes)
            own = jnp.where(redesigning, slot, -1)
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
                redesigning,
                own,
                anew,
            )
            return chain, trips, watch(notes, scored)

        def one_period(turn: Count, carry: Any) -> Any:
            carry = one_move(turn * period, carry, True)
            return lax.fori_loop(
                1, period, lambda k, x: one_move(turn * period + k, x, False), carry
            )

        begun = chain.replace(log_price=log_price), problem.trips(chain.now), notes
        if problem.wide:
            chain, _, notes = lax.fori_loop(0, self.redesigns, one_period, begun)
        else:  # One loop for both kinds of move is half as much to compile.
            chain, _, notes = lax.fori_loop(
                0, self.redesigns * period, lambda k, x: one_move(k, x, k % period == 0), begun
            )
        return chain, notes
