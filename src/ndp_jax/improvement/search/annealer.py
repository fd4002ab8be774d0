"""A survey of what each line can gain, and then chains that anneal a design for each budget."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.improvement.problem.arrays import Allowance, ClockProblem, Design
from ndp_jax.improvement.search.catalogue import Catalogue, Prices
from ndp_jax.improvement.search.chain import PROPOSALS, ChainStep, ImproveChain, first_chain
from ndp_jax.improvement.search.moves import MoveChoices
from ndp_jax.improvement.search.penalties import Penalties
from ndp_jax.improvement.search.proposing import PROPOSAL_DRAWS
from ndp_jax.improvement.search.schedule import schedule_at
from ndp_jax.improvement.search.surveying import plan_survey
from ndp_jax.improvement.search.swapping import draw_shortlist
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.runtime.searches import Hardware

SURVEY_SHARE, SURVEY_STEPS = 0.25, 6
"""The survey ends after this share of the run, or after so many steps for each line."""
SPARE_WORK = 1.1
"""How much more than today a bus is taken to be able to run, where buses limit the bus-hours."""
MOVES_A_LINE = 1500, 100, 1200
"""In a round: for each line that may change, each to choose from, and each that may be retimed."""
FEW, AFRESH_UNTIL, FIRST_ROUND_ENDS = 5, 0.5, 0.88
"""Lines, and shares of the run. With more lines, which ways a round settles on is largely luck, and
heating them again loses more than a round wins back. So rounds begin from today, as many as end by
the first share, or one that ends by the second. Later ones are half as long, and only warm."""
STRICT_FROM, LAST_STEPS = (0.3, 0.8), 10
"""Penalties rise until the rules are kept: once a round has cooled so far, without and with a plan
that keeps them, and in its last steps, however short it is."""
AFRESH, STARTS = 0.5, ((0.55, 0.72), (0.2, 0.7))
"""The share of rounds for few lines that begin from today. How far through the schedule another
may begin: for many lines, and for few."""


class ImproveState(struct.PyTreeNode):
    key: PRNGKeyArray
    chains: ImproveChain
    catalogue: Catalogue
    progress: Scalar
    began: Scalar
    """The progress at which this round of cooling did."""
    surveyed: Count
    steps: Count
    """Of the survey, and of this round."""
    length: Scalar
    """The steps that this round takes, if there is time."""
    rounds: Count
    starts: Float[Array, " chains"]
    """How far through the schedule each chain began it."""


class Improve(struct.PyTreeNode):
    choices: MoveChoices
    allowances: Allowance
    """For each chain."""
    lanes: Int[Array, " chains"]
    """The number of its budget."""
    devices: Hardware = struct.field(pytree_node=False)
    small_steps = True

    def init(self, key: PRNGKeyArray, problem: ClockProblem) -> ImproveState:
        chains = jax.vmap(lambda x: first_chain(problem, self.choices, x))(self.allowances)
        today = Design.today(*problem.constraints.least_trips.shape)
        return ImproveState(
            key,
            chains,
            Catalogue.empty(today, problem.riders.parts),
            progress=jnp.float32(0),
            began=jnp.float32(0),
            surveyed=jnp.int32(0),
            steps=jnp.int32(0),
            length=self._round_steps,
            rounds=jnp.int32(0),
            starts=jnp.zeros(len(self.lanes), jnp.float32),
        )

    @property
    def _most_lines(self) -> Count:
        return jnp.minimum(self.allowances.lines.max(), self.choices.free.sum())

    def _prices(self, problem: ClockProblem, catalogue: Catalogue, allowance: Allowance) -> Prices:
        constraints = problem.constraints
        spent = self.choices.seconds.sum()
        budget = allowance.seconds[0]
        trips = (problem.trips.exists & constraints.is_bus[:, None]).sum()
        buses = trips - (problem.handovers >= 0).sum()
        spare = jnp.minimum(budget, SPARE_WORK * spent * allowance.buses / buses) - spent
        return catalogue.prices(
            allowance.lines - constraints.changed.sum(), jnp.maximum(budget, 1), spare
        )

    @property
    def _many(self) -> Bool[Array, ""]:
        return self._most_lines > FEW

    @property
    def _round_steps(self) -> Scalar:
        lines = self._most_lines + FEW * self._many
        counts = lines, self.choices.free.sum(), self.choices.retimed.sum()
        return jnp.maximum(jnp.dot(jnp.array(MOVES_A_LINE), jnp.stack(counts)) / PROPOSALS, 4)

    def _done(self, state: ImproveState) -> Scalar:
        """Of this round: it takes so many steps, or the time that is left for it."""
        ends = jnp.where(self._many & (state.rounds == 0), FIRST_ROUND_ENDS, 1)
        by_time = (state.progress - state.began) / jnp.maximum(ends - state.began, 1e-9)
        return jnp.maximum(state.steps / state.length, by_time)

    def _reheated(self, state: ImproveState, prices: Prices, key: PRNGKeyArray) -> ImproveState:
        """Each chain goes on from its budget's best, and with what all have learnt of the edits.

        With little time left, it only polishes.
        """
        best, same = state.chains.best, self.lanes[:, None] == self.lanes
        breach = jnp.where(same, best.breach, jnp.inf)
        leader = jnp.where(
            same & (breach == breach.min(1, keepdims=True)), best.cost, jnp.inf
        ).argmin(1)
        pace = (state.progress - state.began + 1e-9) / jnp.maximum(state.steps, 1)
        early = state.progress + pace * self._round_steps < AFRESH_UNTIL
        length = self._round_steps / jnp.where(self._many & ~early, 2, 1)
        rounds_left = (1 - state.progress) / (pace * length)
        luck = jax.random.uniform(key, (2, len(leader)))
        afresh = jnp.where(self._many, early, (luck[0] < AFRESH) & (rounds_left > 1.5))
        hottest, coolest = jnp.where(self._many, *jnp.array(STARTS))
        starts = jnp.maximum(hottest + luck[1] * (coolest - hottest), 0.9 - rounds_left) * ~afresh
        chains = state.chains.replace(
            design=jax.tree.map(lambda x: (x[leader].T * ~afresh).T, best.design),
            price=prices.hours,
            edit_weight=state.chains.edit_weight.at[:].set(state.chains.edit_weight.mean(0)),
        )
        return state.replace(
            chains=chains,
            began=state.progress,
            steps=jnp.int32(0),
            length=length,
            starts=starts,
            rounds=state.rounds + 1,
        )

    def step(self, state: ImproveState, problem: ClockProblem) -> ImproveState:
        key, own, other = jax.random.split(state.key, 3)
        catalogue, lines = state.catalogue, self.choices.free.sum()
        prices = jax.vmap(partial(self._prices, problem, catalogue))(self.allowances)
        ended = (state.steps > 0) & (self._done(state) >= 1)
        state = optax.tree.where(ended, self._reheated(state, prices, other), state)
        surveyed = jnp.maximum(state.progress / SURVEY_SHARE, state.surveyed / SURVEY_STEPS / lines)
        # A resumed run's progress may step back, and a survey needs the chains at the start.
        surveying = (surveyed < 1) & (self._most_lines > 0) & (state.steps + state.rounds == 0)
        surveyed = jnp.where(surveying, surveyed, 1)
        began = jnp.where(state.steps + state.rounds == 0, state.progress, state.began)
        done = jnp.minimum(self._done(state.replace(began=began)), 1)
        ending = state.steps * (1 - done) < LAST_STEPS * done

        def one(lane: tuple[ImproveChain, PRNGKeyArray, Scalar, Prices]) -> Any:
            chain, key, start, prices = lane
            keys, share = jax.random.split(key, 3), start + (1 - start) * done
            schedule = schedule_at(share, lines, self._many)
            penalties = Penalties(chain.allowance, schedule, chain.price, chain.strictness)
            survey, tries = plan_survey(
                keys[0], catalogue, self.choices, prices, schedule.scale, surveyed, PROPOSALS
            )
            chain, now, candidates = ChainStep(
                problem,
                self.choices,
                penalties,
                survey,
                draw_shortlist(keys[1], catalogue, prices, schedule.scale),
                state.surveyed + state.steps,
                jax.random.uniform(keys[2], (PROPOSALS, *PROPOSAL_DRAWS)),
            )(chain)
            strict = ending | (schedule.cooled > jnp.where(chain.best.breach > 0, *STRICT_FROM))
            price, strictness = penalties.adjusted(now.penalty, now.buses, strict)
            price = jnp.where(surveying, prices.hours, price)
            return chain.replace(price=price, strictness=strictness), candidates, tries

        keys = jax.random.split(own, len(self.lanes))
        chains, found, tries = self.devices(one, (state.chains, keys, state.starts, prices))
        found = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), found)
        catalogue = catalogue.replace(tries=catalogue.tries + tries.sum(0))
        return state.replace(
            key=key,
            chains=chains,
            catalogue=catalogue.adding(found, prices.rate.mean()),
            began=began,
            surveyed=state.surveyed + surveying,
            steps=state.steps + ~surveying,
        )
