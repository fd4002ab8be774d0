"""One chain's step: propose, file the trips, score until hope is gone, and count the buses."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.objectives.clock.arrays import Allowance, ClockProblem, Design
from ndp_jax.objectives.clock.handovers import count_buses
from ndp_jax.objectives.clock.running import (
    NUMBER,
    Running,
    changed_lines,
    nothing_running,
    run_lines,
    sources_of,
)
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.slices import Filed, first_tables, nothing_filed, overflows
from ndp_jax.routing.rows import at, count_up, put
from ndp_jax.search.improve.catalogue import EMPTY, USUAL_PRICE, Candidate
from ndp_jax.search.improve.moves import Choices
from ndp_jax.search.improve.penalties import Penalty, Tariff, parts
from ndp_jax.search.improve.proposing import open_plan, propose
from ndp_jax.search.improve.scoring import Hurdle, Scoring, score_move
from ndp_jax.search.improve.surveying import Survey, describe, opening_of
from ndp_jax.search.improve.swapping import Shortlist, swap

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


class Chain(struct.PyTreeNode):
    allowance: Allowance
    design: Design
    handovers: Int[Array, "lines slots"]
    best: Found
    price: Scalar
    strictness: Scalar
    """Those of its `Tariff`."""
    promise: Float[Array, " edits"]
    """How near each edit has lately come to being taken."""


class Present(NamedTuple):
    """What is known of a chain's design."""

    running: Running
    sums: Float[Array, " stages"]
    penalty: Penalty
    buses: Count
    counts: tuple[Array, Array]
    """Of what is filed."""
    numbered: Count


class Carry(NamedTuple):
    turn: Count
    chain: Chain
    now: Present
    candidates: Candidate
    """What each turn has found for the catalogue."""
    events: tuple[Array, Array]
    rows: Int[Array, "rows destinations"]


def first_chain(problem: ClockProblem, choices: Choices, allowance: Allowance) -> Chain:
    today = Design.today(*problem.duties.least_trips.shape)
    never, price, strictness = jnp.array([jnp.inf, USUAL_PRICE, 1], jnp.float32)
    promise = jnp.full(len(choices.partners), FIRST_PROMISE, jnp.float32)
    return Chain(
        allowance, today, problem.handovers, Found(today, never, never), price, strictness, promise
    )


def _all_day(old: Design, new: Design) -> Bool[Array, ""]:
    """Whether a move is alike all through the window."""
    periods = (old.headways != new.headways)[:, 1:-1]
    return (periods.all(1) | ~periods.any(1)).all()


class Walk(NamedTuple):
    """While the `survey` is on, the chain stays at the start, and scores candidates beside it.

    The two jobs share one loop, since a second would take as long again to compile.
    """

    problem: ClockProblem
    choices: Choices
    tariff: Tariff
    survey: Survey
    shortlist: Shortlist
    first_tile: Count
    draws: Float[Array, "PROPOSALS *draws"]

    def _propose(
        self, chain: Chain, now: Present, parent: Candidate, u: Float[Array, "*draws"]
    ) -> tuple[Design, Count, Scalar]:
        """And the edit that it tries, and the temperature at which it is judged."""
        choices, climate = self.choices, self.tariff.climate
        changed = changed_lines(self.problem, chain.design)
        room = chain.allowance.lines - changed.sum()
        opening = optax.tree.where(
            self.survey.on,
            opening_of(parent, chain.design),
            open_plan(choices, chain.design, changed, room, u[-1, 3:5]),
        )
        design, edit = propose(choices, opening, chain.promise, climate.odds, u)
        added = now.running.seconds[:, 0] - choices.seconds

        def large(zero: Count, _: Design) -> Design:
            # With the loop's index in it, XLA cannot move this out to where it always runs.
            plan = chain.design, changed, room + zero, added, now.penalty.overspent
            return swap(choices, self.shortlist, self.tariff, *plan, u[-1, 6:14])

        swaps = ~self.survey.on & (chain.allowance.lines > 0) & (u[-1, 5] < climate.swaps)
        temperature = jnp.where(swaps, climate.swap_temperature, climate.temperature)
        return count_up(swaps, large, design), edit * ~swaps, temperature

    def _turn(self, carry: Carry) -> Carry:
        """The first proposes nothing and files all trips, as does any after many have gone."""
        (k, chain, now, candidates, events, rows), (problem, _, tariff, survey, *_) = carry, self
        u, first, riders, climate = at(self.draws, k), k == 0, problem.riders, tariff.climate
        afresh = first | (3 * now.numbered > 4 * (now.running.trips[:, NUMBER] >= 0).sum())
        parent = jax.tree.map(lambda x: at(x, k), survey.parents)
        design, edit, temperature = self._propose(chain, now, parent, u)
        design = optax.tree.where(afresh, chain.design, design)
        touched, filed = (
            design.differs(chain.design),
            Filed(*events, *(x * ~afresh for x in now.counts)),
        )
        running, filed, numbered = run_lines(
            problem, design, touched | afresh, (now.running, filed, now.numbered * ~afresh)
        )

        penalty = tariff.penalty(problem, design, running)
        new = describe(problem, design, touched, now.running, running, climate.part)
        old = jnp.where(survey.on & (parent.gain > EMPTY) & ~afresh, parent.sums, now.sums)
        fit = ~penalty.too_many_lines & design.differs(parent.on(chain.design)).any()
        slack = jnp.where(
            survey.on,
            jnp.where(fit, (now.sums - old).sum() + survey.surplus(new), EMPTY),
            now.penalty.cost + tariff.buses(now.buses) - penalty.cost,
        )
        allowed = jnp.where(first, jnp.inf, slack - ~survey.on * temperature * jnp.log(u[-1, -1]))
        sound = ~running.flawed.any() & ~overflows(riders, filed) & (numbered < riders.room[2])
        sound &= penalty.short <= now.penalty.short
        hope = first | (sound & touched.any() & (allowed > -climate.scale))
        (hope, sums, rise, done), rows = score_move(
            riders,
            filed,
            sources_of(problem, running),
            rows,
            Scoring(hope, old, jnp.float32(0), jnp.int32(0)),
            Hurdle(allowed, climate.doubt, _all_day(chain.design, design), self.first_tile),
        )
        handovers, buses = count_up(
            hope,
            lambda _, x: count_buses(problem, running, x[0], chain.allowance.buses),
            (chain.handovers, now.buses),
        )

        gain = jnp.where(survey.on & hope & ~first, new.gain + (now.sums - sums).sum(), EMPTY)
        new = new.replace(sums=sums, gain=gain)
        cost = sums.sum() + climate.part * parts(design)
        found = Found(design, cost, penalty.breach + tariff.too_many(buses))
        near = jnp.exp(jnp.minimum(slack - rise, 0) / (NEAR * climate.temperature)) * (done > 0)
        chain = chain.replace(
            best=optax.tree.where(hope & found.beats(chain.best), found, chain.best),
            promise=put(chain.promise, 0.6 * at(chain.promise, edit) + 0.4 * near, edit * ~afresh),
        )
        taken = afresh | (~survey.on & hope & (rise + tariff.buses(buses) < allowed))
        moved = chain.replace(design=design, handovers=handovers)
        then = Present(running, sums, penalty, buses, filed[2:], numbered)
        chain, now = optax.tree.where(taken, (moved, then), (chain, now))
        candidates = jax.tree.map(lambda x, y: put(x, y, k), candidates, new)
        return Carry(k + 1, chain, now, candidates, filed[:2], rows)

    def __call__(self, chain: Chain) -> tuple[Chain, Present, Candidate]:
        riders, zero = self.problem.riders, jnp.int32(0)
        sums, filed = jnp.zeros(riders.parts, jnp.float32), nothing_filed(riders)
        penalty = Penalty(sums[0], sums[0], sums[0], sums[0], jnp.bool_(False))
        nothing = Present(nothing_running(self.problem), sums, penalty, zero, filed[2:], zero)
        begun = Carry(
            zero, chain, nothing, self.survey.parents, filed[:2], first_tables(riders).calls
        )
        return lax.while_loop(lambda x: x.turn < PROPOSALS, self._turn, begun)[1:4]
