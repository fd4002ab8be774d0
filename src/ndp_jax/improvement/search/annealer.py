"""A survey of what each line can gain, and then chains that anneal a design for each budget."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.improvement.problem.arrays import Allowance, Design
from ndp_jax.improvement.problem.paid_time import paid_time
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.problem.running import TripSlots
from ndp_jax.improvement.search.catalogue import Catalogue, Prices
from ndp_jax.improvement.search.chain import Annealing, ImproveChain
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.moves.choices import MoveChoices
from ndp_jax.improvement.search.penalties import Penalties
from ndp_jax.improvement.search.schedule import schedule_at
from ndp_jax.improvement.search.settings import PRICING, PROPOSALS, ROUNDS, SURVEYING
from ndp_jax.improvement.search.stepping import ChainStep
from ndp_jax.improvement.search.surveying import plan_survey
from ndp_jax.improvement.search.swapping import draw_shortlist
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.runtime.searches import Hardware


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
    """For each chain. The paid time and the peak are what may be added to those of the `start`."""
    start: TripSlots
    first: Design
    """From which each chain's first round begins."""
    lanes: Int[Array, " chains"]
    """The number of its budget."""
    devices: Hardware = struct.field(pytree_node=False)
    small_steps = True

    def init(self, key: PRNGKeyArray, problem: ClockProblem) -> ImproveState:
        paid, allowed = paid_time(problem, self.start), self.allowances
        allowed = allowed.replace(paid=allowed.paid + paid.seconds, peak=allowed.peak + paid.peak)
        chains = jax.vmap(partial(ImproveChain.first, problem, self.choices))(allowed)
        today = Design.today(len(self.choices.free))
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
        budget = allowance.seconds
        trips = (problem.trips.exists & constraints.is_bus[:, None]).sum()
        buses = trips - (problem.handovers >= 0).sum()
        spare = jnp.minimum(budget, PRICING.spare_work * spent * allowance.buses / buses) - spent
        return catalogue.prices(
            allowance.lines - constraints.changed.sum(), jnp.maximum(budget, 1), spare
        )

    @property
    def _many(self) -> Bool[Array, ""]:
        return self._most_lines > ROUNDS.few

    @property
    def _round_steps(self) -> Scalar:
        counts = self._most_lines, self.choices.free.sum(), self.choices.retimed.sum()
        moves = jnp.dot(jnp.array(ROUNDS.moves), jnp.stack(counts))
        return jnp.maximum(moves * jnp.where(self._many, ROUNDS.longer_for_many, 1) / PROPOSALS, 4)

    def _done(self, state: ImproveState) -> Scalar:
        """Of this round: it takes so many steps, or the time that is left for it."""
        ends = jnp.where(self._many & (state.rounds == 0), ROUNDS.first_ends, 1)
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
        early = state.progress + pace * self._round_steps < ROUNDS.afresh_until
        length = self._round_steps / jnp.where(self._many & ~early, 2, 1)
        rounds_left = (1 - state.progress) / (pace * length)
        whether, warmth = jax.random.uniform(key, (2, len(leader)))
        afresh = jnp.where(self._many, early, (whether < ROUNDS.afresh) & (rounds_left > 1.5))
        hottest, coolest = jnp.where(
            self._many, *jnp.array([ROUNDS.warm_for_many, ROUNDS.warm_for_few])
        )
        starts = jnp.maximum(hottest + warmth * (coolest - hottest), 0.9 - rounds_left) * ~afresh
        chains = state.chains.replace(
            design=jax.tree.map(lambda x: (x[leader].T * ~afresh).T, best.design),
            price=prices.hours,
            edit_weights=state.chains.edit_weights.at[:].set(state.chains.edit_weights.mean(0)),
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
        key, own, reheating = jax.random.split(state.key, 3)
        catalogue, lines = state.catalogue, self.choices.free.sum()
        prices = jax.vmap(partial(self._prices, problem, catalogue))(self.allowances)
        ended = (state.steps > 0) & (self._done(state) >= 1)
        state = optax.tree.where(ended, self._reheated(state, prices, reheating), state)
        surveyed = jnp.maximum(
            state.progress / SURVEYING.share, state.surveyed / SURVEYING.steps / lines
        )
        # A resumed run's progress may step back, and a survey needs the chains at the start.
        surveying = (surveyed < 1) & (self._most_lines > 0) & (state.steps + state.rounds == 0)
        surveyed = jnp.where(surveying, surveyed, 1)
        began = jnp.where(state.steps + state.rounds == 0, state.progress, state.began)
        designs = optax.tree.where(
            ~surveying & (state.steps + state.rounds == 0), self.first, state.chains.design
        )
        state = state.replace(chains=state.chains.replace(design=designs))
        done = jnp.minimum(self._done(state.replace(began=began)), 1)
        ending = state.steps * (1 - done) < PRICING.last_steps * done

        def one(lane: tuple[ImproveChain, PRNGKeyArray, Scalar, Prices]) -> Any:
            chain, key, start, prices = lane
            to_survey, to_shortlist, to_propose = jax.random.split(key, 3)
            schedule = schedule_at(start + (1 - start) * done, lines, self._many)
            penalties = Penalties(chain.allowance, schedule, chain.price, chain.strictness)
            survey, tries = plan_survey(
                to_survey, catalogue, self.choices, prices, schedule.scale, surveyed, PROPOSALS
            )
            shortlist = draw_shortlist(to_shortlist, catalogue, prices, schedule.scale)
            annealing = Annealing(problem, self.choices, penalties, shortlist)
            step = ChainStep(
                annealing, survey, state.surveyed + state.steps, Key.many(to_propose, PROPOSALS)
            )
            chain, now, candidates = step(chain)
            strict = ending | (
                schedule.cooled > jnp.where(chain.best.breach > 0, *PRICING.strict_from)
            )
            price, strictness = penalties.adjusted(now.penalty, now.buses, strict)
            price = jnp.where(surveying, prices.hours, price)
            return chain.replace(price=price, strictness=strictness), candidates, tries

        keys = jax.random.split(own, len(self.lanes))
        chains, found, tries = self.devices(one, (state.chains, keys, state.starts, prices))
        found = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), found)
        catalogue = catalogue.replace(tries=catalogue.tries + tries.sum(0) * surveying)
        return state.replace(
            key=key,
            chains=chains,
            catalogue=catalogue.adding(found, prices.rate.mean()),
            began=began,
            surveyed=state.surveyed + surveying,
            steps=state.steps + ~surveying,
        )
