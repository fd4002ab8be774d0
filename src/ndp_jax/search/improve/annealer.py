"""Chains that anneal a design: as many for each budget as the devices hold."""

from functools import partial

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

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
from ndp_jax.search.improve.schedule import Round, climate_at
from ndp_jax.search.types import Hardware

MOVES_A_LINE = 1500, 100, 1200
"""In a round: for each line that may change, each to choose from, and each that may be retimed."""
LOOSE, CHANCE = 5, 0.6
"""The most changed lines that a later round moves, and the weight of luck in choosing them."""
HELD_UNTIL = 0.85
"""The progress after which all lines may move again."""
LAST_STEPS = 10
"""Of a round, in which the penalties rise until the rules are kept."""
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
    held: Bool[Array, "chains lines"]
    """Heating many lines at once loses more than a round wins back, so these stay as they are."""
    rounds: Count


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
            chains.design.removed > 0,
            jnp.int32(0),
        )

    @property
    def _most_lines(self) -> Count:
        return jnp.minimum(self.allowances.lines.max(), self.choices.free.sum())

    def _round_steps(self, rounds: Count) -> Scalar:
        lines, retimed = self._most_lines, self.choices.retimed.sum()
        few = (rounds > 0) & (lines > LOOSE)
        lines, retimed = jnp.where(few, LOOSE, lines), jnp.where(few, 0, retimed)
        counts = lines * jnp.maximum(lines / LOOSE, 1) ** 2, self.choices.free.sum(), retimed
        return jnp.maximum(jnp.dot(jnp.array(MOVES_A_LINE), jnp.stack(counts)) / PROPOSALS, 4)

    def _held(self, key: PRNGKeyArray, changed: Bool[Array, " lines"]) -> Bool[Array, " lines"]:
        """All but one changed line and a few that tend to share its stops."""
        luck = jax.random.uniform(key, (2, len(changed)))
        nearness = self.choices.overlaps[(luck[0] + changed).argmax()] + CHANCE * luck[1]
        ahead = (changed & (nearness > nearness[:, None])).sum(1)
        return changed & (ahead >= LOOSE)

    def _reheated(self, state: State, problem: ClockProblem, key: PRNGKeyArray) -> State:
        """Each chain goes on from its budget's best. With little time left, it only polishes."""
        best, same = state.chains.best, self.lanes[:, None] == self.lanes
        breach = jnp.where(same, best.breach, jnp.inf)
        leader = jnp.where(
            same & (breach == breach.min(1, keepdims=True)), best.cost, jnp.inf
        ).argmin(1)
        pace = (state.progress - state.began + 1e-9) / jnp.maximum(state.steps, 1)
        rounds_left = (1 - state.progress) / (pace * self._round_steps(state.rounds + 1))
        key, *others = jax.random.split(key, 1 + len(leader))
        luck = jax.random.uniform(key, leader.shape)
        afresh = luck < AFRESH * jnp.minimum(LOOSE / jnp.maximum(self._most_lines, 1), 1) ** 2
        afresh &= rounds_left > 1.5
        starts = jnp.maximum(COOLEST_START * luck, 0.9 - rounds_left) * ~afresh
        chains = state.chains.replace(
            design=jax.tree.map(lambda x: (x[leader].T * ~afresh).T, best.design),
            price=jnp.full_like(starts, FIRST_PRICE),
            promise=jnp.full_like(state.chains.promise, FIRST_PROMISE),
        )
        changed = jax.vmap(partial(changed_lines, problem))
        return state.replace(
            chains=chains,
            began=state.progress,
            steps=jnp.int32(0),
            starts=starts,
            memory=state.memory.adding(state.chains.design, changed(state.chains.design)),
            held=jax.vmap(self._held)(jnp.stack(others), changed(chains.design)),
            rounds=state.rounds + 1,
        )

    def step(self, state: State, problem: ClockProblem) -> State:
        """A round of cooling takes so many steps, or what is left of the run."""
        key, own, other = jax.random.split(state.key, 3)
        state = optax.tree.where(
            state.steps >= self._round_steps(state.rounds),
            self._reheated(state, problem, other),
            state,
        )
        done = jnp.maximum(
            state.steps / self._round_steps(state.rounds),
            (state.progress - state.began) / (1 - state.began + 1e-9),
        )
        many, ending = self._most_lines > LOOSE, state.steps * (1 - done) < LAST_STEPS * done
        draws = jax.random.uniform(own, (len(self.lanes), PROPOSALS, *PROPOSAL_DRAWS))

        def one(lane: tuple[Chain, Array, Scalar, Array]) -> Chain:
            chain, draws, start, held = lane
            progress, lines = start + (1 - start) * done, self.choices.free.sum()
            bold = ~many & (state.rounds > 0) & (chain.best.breach == 0)
            climate = climate_at(
                progress, lines, state.steps, Round(start == 0, many, bold, ending)
            )
            loose, given = ~held | (progress > HELD_UNTIL), self.choices
            choices = given.replace(free=given.free & loose, retimed=given.retimed & loose)
            return walk(problem, choices, climate, state.memory, chain, draws)

        chains = self.devices(one, (state.chains, draws, state.starts, state.held))
        return state.replace(key=key, chains=chains, steps=state.steps + 1)
