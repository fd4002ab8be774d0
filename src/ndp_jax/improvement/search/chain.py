"""One chain's step: propose, file the trips, score until viable is gone, and count the buses."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Allowance, ClockProblem, Design
from ndp_jax.improvement.problem.handovers import count_buses
from ndp_jax.improvement.problem.running import (
    NUMBER,
    Running,
    changed_lines,
    nothing_running,
    run_lines,
    sources_of,
)
from ndp_jax.improvement.search.catalogue import EMPTY, USUAL_PRICE, Candidate
from ndp_jax.improvement.search.moves import MoveChoices
from ndp_jax.improvement.search.penalties import Penalties, Penalty, parts
from ndp_jax.improvement.search.proposing import open_plan, propose
from ndp_jax.improvement.search.scoring import AcceptanceBound, Scoring, score_move
from ndp_jax.improvement.search.surveying import Survey, describe, opening_of
from ndp_jax.improvement.search.swapping import Shortlist, swap
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.buckets import EventBuckets, empty_buckets, first_tables, overflows
from ndp_jax.routing.rows import at, count_up, put

PROPOSALS = 200
"""In a step."""
FIRST_PROMISE, NEAR = 0.3, 4
"""The second is in temperatures."""


class Found(struct.PyTreeNode):
    design: Design
    cost: Scalar
    breach: Scalar
    """Of the rules. 0 if it keeps them all."""

    def beats(self, other: "Found") -> Bool[Array, ""]:
        alike = self.breach == other.breach
        return jnp.where(alike, self.cost < other.cost, self.breach < other.breach)


class ImproveChain(struct.PyTreeNode):
    allowance: Allowance
    design: Design
    handovers: Int[Array, "lines slots"]
    best: Found
    price: Scalar
    strictness: Scalar
    """Those of its `Penalties`."""
    edit_weight: Float[Array, " edits"]
    """How near each edit has lately come to being taken."""


class Present(NamedTuple):
    """What is known of a chain's design."""

    running: Running
    sums: Float[Array, " stages"]
    penalty: Penalty
    buses: Count
    counts: tuple[Array, Array]
    """Of what is buckets."""
    numbered: Count


class Carry(NamedTuple):
    turn: Count
    chain: ImproveChain
    now: Present
    candidates: Candidate
    """What each turn has found for the catalogue."""
    events: tuple[Array, Array]
    rows: Int[Array, "rows destinations"]


def first_chain(problem: ClockProblem, choices: MoveChoices, allowance: Allowance) -> ImproveChain:
    today = Design.today(*problem.constraints.least_trips.shape)
    never, price, strictness = jnp.array([jnp.inf, USUAL_PRICE, 1], jnp.float32)
    edit_weight = jnp.full(len(choices.partners), FIRST_PROMISE, jnp.float32)
    return ImproveChain(
        allowance,
        today,
        problem.handovers,
        Found(today, never, never),
        price,
        strictness,
        edit_weight,
    )


def _all_day(old: Design, new: Design) -> Bool[Array, ""]:
    """Whether a move is alike all through the window."""
    periods = (old.headways != new.headways)[:, 1:-1]
    return (periods.all(1) | ~periods.any(1)).all()


class ChainStep(NamedTuple):
    """While the `survey` is on, the chain stays at the start, and scores candidates beside it.

    The two jobs share one loop, since a second would take as long again to compile.
    """

    problem: ClockProblem
    choices: MoveChoices
    penalties: Penalties
    survey: Survey
    shortlist: Shortlist
    first_tile: Count
    draws: Float[Array, "PROPOSALS *draws"]

    def _propose(
        self, chain: ImproveChain, now: Present, parent: Candidate, u: Float[Array, "*draws"]
    ) -> tuple[Design, Count, Scalar]:
        """And the edit that it tries, and the temperature at which it is judged."""
        choices, schedule = self.choices, self.penalties.schedule
        changed = changed_lines(self.problem, chain.design)
        room = chain.allowance.lines - changed.sum()
        opening = optax.tree.where(
            self.survey.on,
            opening_of(parent, chain.design),
            open_plan(choices, chain.design, changed, room, u[-1, 3:5]),
        )
        design, edit = propose(choices, opening, chain.edit_weight, schedule.odds, u)
        added = now.running.seconds[:, 0] - choices.seconds

        def large(zero: Count, _: Design) -> Design:
            # With the loop's index in it, XLA cannot move this out to where it always runs.
            plan = chain.design, changed, room + zero, added, now.penalty.overspent
            return swap(choices, self.shortlist, self.penalties, *plan, u[-1, 6:14])

        swaps = ~self.survey.on & (chain.allowance.lines > 0) & (u[-1, 5] < schedule.swaps)
        temperature = jnp.where(swaps, schedule.swap_temperature, schedule.temperature)
        return count_up(swaps, large, design), edit * ~swaps, temperature

    def _turn(self, carry: Carry) -> Carry:
        """The first proposes nothing and files all trips, as does any after many have gone."""
        (k, chain, now, candidates, events, rows), (problem, _, penalties, survey, *_) = carry, self
        u, first, riders, schedule = at(self.draws, k), k == 0, problem.riders, penalties.schedule
        afresh = first | (3 * now.numbered > 4 * (now.running.trips[:, NUMBER] >= 0).sum())
        parent = jax.tree.map(lambda x: at(x, k), survey.parents)
        design, edit, temperature = self._propose(chain, now, parent, u)
        design = optax.tree.where(afresh, chain.design, design)
        touched = design.differs(chain.design)
        buckets = EventBuckets(*events, *(x * ~afresh for x in now.counts))
        running, buckets, numbered = run_lines(
            problem, design, touched | afresh, (now.running, buckets, now.numbered * ~afresh)
        )

        penalty = penalties.penalty(problem, design, running)
        new = describe(problem, design, touched, now.running, running, schedule.part)
        old = jnp.where(survey.on & (parent.gain > EMPTY) & ~afresh, parent.sums, now.sums)
        fit = ~penalty.too_many_lines & design.differs(parent.on(chain.design)).any()
        slack = jnp.where(
            survey.on,
            jnp.where(fit, (now.sums - old).sum() + survey.surplus(new), EMPTY),
            now.penalty.cost + penalties.buses(now.buses) - penalty.cost,
        )
        allowed = jnp.where(first, jnp.inf, slack - ~survey.on * temperature * jnp.log(u[-1, -1]))
        sound = ~running.flawed.any() & ~overflows(riders, buckets) & (numbered < riders.room[2])
        sound &= penalty.short <= now.penalty.short
        viable = first | (sound & touched.any() & (allowed > -schedule.scale))
        (viable, sums, rise, done), rows = score_move(
            riders,
            buckets,
            sources_of(problem, running),
            rows,
            Scoring(viable, old, jnp.float32(0), jnp.int32(0)),
            AcceptanceBound(
                allowed, schedule.error_margin, _all_day(chain.design, design), self.first_tile
            ),
        )
        handovers, buses = count_up(
            viable,
            lambda _, x: count_buses(problem, running, x[0], chain.allowance.buses),
            (chain.handovers, now.buses),
        )

        gain = jnp.where(survey.on & viable & ~first, new.gain + (now.sums - sums).sum(), EMPTY)
        new = new.replace(sums=sums, gain=gain)
        cost = sums.sum() + schedule.part * parts(design)
        found = Found(design, cost, penalty.breach + penalties.too_many(buses))
        near = jnp.exp(jnp.minimum(slack - rise, 0) / (NEAR * schedule.temperature)) * (done > 0)
        chain = chain.replace(
            best=optax.tree.where(viable & found.beats(chain.best), found, chain.best),
            edit_weight=put(
                chain.edit_weight, 0.6 * at(chain.edit_weight, edit) + 0.4 * near, edit * ~afresh
            ),
        )
        taken = afresh | (~survey.on & viable & (rise + penalties.buses(buses) < allowed))
        moved = chain.replace(design=design, handovers=handovers)
        then = Present(running, sums, penalty, buses, buckets[2:], numbered)
        chain, now = optax.tree.where(taken, (moved, then), (chain, now))
        candidates = jax.tree.map(lambda x, y: put(x, y, k), candidates, new)
        return Carry(k + 1, chain, now, candidates, buckets[:2], rows)

    def __call__(self, chain: ImproveChain) -> tuple[ImproveChain, Present, Candidate]:
        riders, zero = self.problem.riders, jnp.int32(0)
        sums, buckets = jnp.zeros(riders.parts, jnp.float32), empty_buckets(riders)
        penalty = Penalty(sums[0], sums[0], sums[0], sums[0], jnp.bool_(False))
        nothing = Present(nothing_running(self.problem), sums, penalty, zero, buckets[2:], zero)
        begun = Carry(
            zero, chain, nothing, self.survey.parents, buckets[:2], first_tables(riders).calls
        )
        return lax.while_loop(lambda x: x.turn < PROPOSALS, self._turn, begun)[1:4]
