"""The annealer: several chains, on any number of devices."""

from collections.abc import Callable
from typing import Any

import chex
import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, PRNGKeyArray

from ndp_jax.route_design.anneal.chain import Chain, Stage, Turn
from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.anneal.moves import running_route
from ndp_jax.route_design.anneal.population import Tuning, champion, exchange, meeting_due
from ndp_jax.route_design.anneal.starts import first_network
from ndp_jax.route_design.objectives.problem import Problem, Terms
from ndp_jax.route_design.rebuilding import AnyPolicy, new_network
from ndp_jax.route_design.solutions import Solution
from ndp_jax.routing.arrays import Count, Routes, Scalar, Spread
from ndp_jax.routing.routes import lengths
from ndp_jax.runtime.searches import Progress


class AnnealState(struct.PyTreeNode):
    key: PRNGKeyArray
    steps: Count
    progress: Scalar
    """From 0 to 1. The caller raises it before each step."""
    last_progress: Scalar
    chains: Chain
    """Stacked along a leading axis."""
    best: Solution


class Anneal(struct.PyTreeNode):
    """Simulated annealing. The paper's cost must be in int16, exact or rounded."""

    tuning: Tuning = Tuning()
    start: Routes | None = None
    start_policy: AnyPolicy | None = None
    """Builds each chain's first network. Without it they are made of shortest paths."""
    chains: int = struct.field(pytree_node=False, default=2)
    redesigns: int = struct.field(pytree_node=False, default=16)
    """For each chain in each step."""
    variants: int = struct.field(pytree_node=False, default=32)
    """Estimated in each round of a redesign."""
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    small_steps = True

    @property
    def members(self) -> int:
        return self.chains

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
                around = jnp.stack([progress(turn - 1), progress(turn)])
                due = meeting_due(problem, self.tuning, around)
                return (state.steps + turn < first + count) & ~due

            steps = lax.while_loop(apart, lambda x: x + 1, jnp.int32(1))
            return self._together(state, problem, steps, progress)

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
        energy = energy_of(problem)
        first = energy.terms(plan := energy.plan(routes), energy.trips(plan))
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
        energy, period = energy_of(problem), self.tuning.swaps + 1
        n_routes = jnp.maximum((lengths(chain.now.routes) > 0).sum(), 1)
        first = steps % n_routes * self.redesigns % n_routes
        weights, temperature, log_price = energy.cool(progress, chain.now, chain.log_price)
        stage = Stage(energy, weights, temperature, self.tuning.rounds, self.variants)

        def one_move(number: Count, carry: Any, redesigning: Bool[Array, ""] | bool) -> Any:
            chain, trips, notes = carry
            own = running_route(chain.now.routes, (first + number // period) % n_routes)
            turn = Turn(redesigning, own, rival=jnp.where(number == 0, first, own))
            chain, trips, scored = stage.move(jax.random.fold_in(key, number), chain, trips, turn)
            return chain, trips, watch(notes, scored)

        def one_period(turn: Count, carry: Any) -> Any:
            carry = one_move(turn * period, carry, True)
            return lax.fori_loop(
                1, period, lambda k, x: one_move(turn * period + k, x, False), carry
            )

        begun = chain.replace(log_price=log_price), energy.trips(chain.now), notes
        if problem.wide:
            chain, _, notes = lax.fori_loop(0, self.redesigns, one_period, begun)
        else:  # One loop for both kinds of move is half as much to compile.
            chain, _, notes = lax.fori_loop(
                0, self.redesigns * period, lambda k, x: one_move(k, x, k % period == 0), begun
            )
        return chain, notes
