"""Chains that anneal a design: as many for each budget as the devices hold."""

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Float, Int, PRNGKeyArray

from ndp_jax.objectives.clock.arrays import Allowance, ClockProblem
from ndp_jax.objectives.clock.running import changed_lines
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.search.improve.chain import (
    FIRST_PRICE,
    FIRST_PROMISE,
    PROPOSALS,
    Chain,
    first_chain,
    walk,
)
from ndp_jax.search.improve.moves import Choices
from ndp_jax.search.improve.proposing import PROPOSAL_DRAWS
from ndp_jax.search.improve.recalling import Memory
from ndp_jax.search.improve.schedule import climate_at
from ndp_jax.search.types import Hardware

MOVES_A_LINE = 1500, 100, 1200
"""In a round: for each line that may change, each to choose from, and each that may be retimed."""
AFRESH, COOLEST_START = 0.5, 0.5
"""The share of rounds that begin from today, and how far through the schedule another may."""


class State(struct.PyTreeNode):
    key: PRNGKeyArray
    chains: Chain
    progress: Scalar
    began: Scalar
    """The progress at which this round of cooling did."""
    steps: Count
    """In this round."""
    starts: Float[Array, " chains"]
    """How far through the schedule each chain began it."""
    memory: Memory


class Improve(struct.PyTreeNode):
    choices: Choices
    allowances: Allowance
    """For each chain."""
    lanes: Int[Array, " chains"]
    """The number of its budget."""
    devices: Hardware = struct.field(pytree_node=False)
    small_steps = True

    def init(self, key: PRNGKeyArray, problem: ClockProblem) -> State:
        chains = jax.vmap(lambda x: first_chain(problem, self.choices, x))(self.allowances)
        return State(
            key,
            chains,
            jnp.float32(0),
            jnp.float32(0),
            jnp.int32(0),
            jnp.zeros(len(self.lanes), jnp.float32),
            Memory.empty(chains.design),
        )

    def _round_steps(self) -> Scalar:
        free = self.choices.free.sum()
        lines = jnp.minimum(self.allowances.lines.max(), free)
        counts = lines * jnp.maximum(lines / 5, 1), free, self.choices.retimed.sum()
        return jnp.maximum(
            jnp.dot(jnp.array(MOVES_A_LINE), jnp.stack(counts)) / PROPOSALS,
            4,
        )

    def _reheated(self, state: State, problem: ClockProblem, key: PRNGKeyArray) -> State:
        """Each chain goes on from its budget's best. With little time left, it only polishes."""
        best, same = state.chains.best, self.lanes[:, None] == self.lanes
        breach = jnp.where(same, best.breach, jnp.inf)
        leader = jnp.where(
            same & (breach == breach.min(1, keepdims=True)), best.cost, jnp.inf
        ).argmin(1)
        rounds_left = (1 - state.progress) / (state.progress - state.began + 1e-9)
        luck = jax.random.uniform(key, leader.shape)
        afresh = (luck < AFRESH) & (rounds_left > 1.5)
        starts = jnp.maximum(COOLEST_START * luck, 0.9 - rounds_left) * ~afresh
        chains = state.chains.replace(
            design=jax.tree.map(lambda x: (x[leader].T * ~afresh).T, best.design),
            price=jnp.full_like(starts, FIRST_PRICE),
            promise=jnp.full_like(state.chains.promise, FIRST_PROMISE),
        )
        ended = state.chains.design
        memory = state.memory.adding(ended, jax.vmap(changed_lines, (None, 0))(problem, ended))
        return State(
            state.key, chains, state.progress, state.progress, jnp.int32(0), starts, memory
        )

    def step(self, state: State, problem: ClockProblem) -> State:
        """A round of cooling takes so many steps, or what is left of the run."""
        key, own, other = jax.random.split(state.key, 3)
        state = optax.tree.where(
            state.steps >= self._round_steps(), self._reheated(state, problem, other), state
        )
        done = jnp.maximum(
            state.steps / self._round_steps(),
            (state.progress - state.began) / (1 - state.began + 1e-9),
        )
        draws = jax.random.uniform(own, (len(self.lanes), PROPOSALS, *PROPOSAL_DRAWS))

        def one(lane: tuple[Chain, Array, Scalar]) -> Chain:
            chain, draws, start = lane
            progress, lines = start + (1 - start) * done, self.choices.free.sum()
            climate = climate_at(progress, lines, state.steps, afresh=start == 0)
            return walk(problem, self.choices, climate, state.memory, chain, draws)

        chains = self.devices(one, (state.chains, draws, state.starts))
        return state.replace(key=key, chains=chains, steps=state.steps + 1)
