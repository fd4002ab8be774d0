"""One step of a chain: propose, run the trips, check the standards, score, and take or leave."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Int

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.problem.paid_time import PaidTime, paid_time
from ndp_jax.improvement.problem.running import Loaded, nothing_loaded, run_lines, sources_of
from ndp_jax.improvement.search.catalogue import Candidate
from ndp_jax.improvement.search.chain import Annealing, ImproveChain, Tried
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.penalties import Penalty
from ndp_jax.improvement.search.proposing import Proposer
from ndp_jax.improvement.search.scoring import AcceptanceBound, Scoring, score_move
from ndp_jax.improvement.search.settings import COOLING, PROPOSALS, PROPOSING
from ndp_jax.improvement.search.surveying import Survey, opening_of
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.bucket_scan import first_tables
from ndp_jax.routing.clock.buckets import EventBuckets, overflows
from ndp_jax.routing.rows import at, count_up, put
from ndp_jax.timetable.periods import EVENING, MORNING_PEAK

PROBED_FROM = 0.5
"""Refused moves are looked at once a round has cooled so far."""


class Proposed(NamedTuple):
    design: Design
    edit: Count
    """That it tries, or 0."""
    temperature: Scalar
    turn: Count
    """In which it was first made."""


class Carry(NamedTuple):
    turn: Count
    chain: ImproveChain
    now: Tried
    counts: tuple[Array, Array, Count]
    """Of the calls and boardings in each bucket, and of the trips numbered, under that design."""
    candidates: Candidate
    """What each turn has found for the catalogue."""
    mended: Proposed
    mending: Bool[Array, ""]
    """The last proposal with its first or last bus mended, and whether to try that next."""
    events: tuple[Array, Array]
    rows: Int[Array, "rows destinations"]
    """These two are only room to work in."""


def _alike_all_day(old: Design, new: Design) -> Bool[Array, ""]:
    periods = old.headways != new.headways
    return (periods[:, MORNING_PEAK:EVENING].all(1) | ~periods.any(1)).all()


class ChainStep(NamedTuple):
    """While the `survey` is on, the chain stays at the start, and its turns go to the survey.

    The two share this loop, since a second would take as long again to compile.
    """

    annealing: Annealing
    survey: Survey
    first_tile: Count
    keys: Key

    def _propose(self, key: Key, carry: Carry, parent: Candidate) -> Proposed:
        turn, chain, now, *_ = carry
        annealing, surveying, schedule = (
            self.annealing,
            self.survey.on,
            self.annealing.penalties.schedule,
        )
        opening = optax.tree.where(
            surveying, opening_of(parent, now.design), annealing.opening(key, now.design)
        )
        design, edit = Proposer(annealing.choices, chain.edit_weights, schedule.odds).propose(
            key, opening
        )
        swaps = ~surveying & (chain.allowance.lines > 0) & key.chance("swap", schedule.swaps)
        # With the loop's index in its key, XLA cannot move the swap out to where it always runs.
        design = count_up(
            swaps, lambda zero, _: annealing.swap(key.fold(zero).fold("swap"), now), design
        )
        minutes_alone = (
            ~design.replace(shifts=now.design.shifts, phases=now.design.phases)
            .differs(now.design)
            .any()
        )
        temperature = schedule.temperature * jnp.where(minutes_alone, COOLING.shift_temperature, 1)
        return Proposed(
            design, edit * ~swaps, jnp.where(swaps, schedule.swap_temperature, temperature), turn
        )

    def _run(
        self, carry: Carry, design: Design, afresh: Bool[Array, ""], probe: Bool[Array, ""]
    ) -> tuple[Tried, Loaded, Bool[Array, ""]]:
        """All but its score and its buses, and whether those are worth finding."""
        problem, now, (*counts, numbered) = (
            self.annealing.problem,
            carry.now,
            (x * ~afresh for x in carry.counts),
        )
        touched = design.differs(now.design) | afresh
        loaded = run_lines(
            problem,
            design,
            touched,
            Loaded(now.running, EventBuckets(*carry.events, *counts), numbered),
        )
        running, excess = loaded.running, problem.excess(loaded.running)
        fits = ~overflows(problem.riders, loaded.buckets) & (
            loaded.numbered < problem.riders.room.trips
        )
        probe &= running.service.undrivable.sum() == 0
        worth_it = (carry.turn == 0) | (
            fits & touched.any() & (probe | (excess <= now.excess).all())
        )
        paid = count_up(
            worth_it,
            lambda zero, _: paid_time(
                problem, running.trips._replace(number=running.trips.number + zero)
            ),
            now.paid,
        )
        penalty = self.annealing.penalties.penalty(
            problem,
            design,
            running.service.seconds.sum(),
            paid,
            jnp.where(afresh, excess, jnp.minimum(excess, now.excess)),
        )
        return Tried(design, running, excess, paid, penalty, now.sums, now.buses), loaded, worth_it

    def _turn(self, carry: Carry) -> Carry:
        annealing, survey, (k, chain, now, *_) = self.annealing, self.survey, carry
        problem, schedule, key = (
            annealing.problem,
            annealing.penalties.schedule,
            Key(at(self.keys.bits, k)),
        )
        # Rebuild the buckets on the first turn, and whenever a quarter of their trips no longer
        # run.
        first, crowded = k == 0, 3 * carry.counts[2] > 4 * (now.running.trips.number >= 0).sum()
        afresh = first | (crowded & ~carry.mending)
        parent = jax.tree.map(
            lambda x: at(x, jnp.where(carry.mending, carry.mended.turn, k)), survey.parents
        )
        proposed = optax.tree.where(carry.mending, carry.mended, self._propose(key, carry, parent))
        design, edit, temperature, _ = proposed
        design = optax.tree.where(afresh, now.design, design)
        probe = ~survey.on & (schedule.cooled > PROBED_FROM) & key.chance("probe", PROPOSING.probe)
        new, loaded, worth_it = self._run(carry, design, afresh, probe)
        refused = ~afresh & (new.excess > now.excess).any()
        mended, mending = annealing.mended(
            key, now, new, refused & (k - proposed.turn < PROPOSING.most_mends)
        )

        candidate, old, bar = survey.bar(annealing, parent, now, new, afresh)
        slack = jnp.where(survey.on, bar, annealing.slack(now, new))
        luck = -temperature * jnp.log(key.uniform("accept")) * ~(survey.on | refused)
        allowed = jnp.where(first, jnp.inf, slack + luck)
        bound = AcceptanceBound(
            allowed, schedule.error_margin, _alike_all_day(now.design, design), self.first_tile
        )
        begun = Scoring(worth_it & (allowed > -schedule.scale), old, jnp.float32(0), jnp.int32(0))
        (scored, sums, rise, done), rows = score_move(
            problem.riders,
            loaded.buckets,
            sources_of(problem, new.running.trips),
            carry.rows,
            begun,
            bound,
        )

        viable = scored & ~refused
        new, handovers = annealing.with_buses(chain, new._replace(sums=sums), viable)
        chain = annealing.note_best(chain, new, viable)
        chain = annealing.note_edit(
            chain,
            edit * ~(afresh | mending),
            jnp.where((done > 0) & ~refused, slack - rise, -jnp.inf),
        )
        chain = annealing.note_refusal(
            chain, now, new, jnp.where(scored & refused, slack - rise, 0)
        )
        candidate = survey.scored(candidate, now, new, viable & ~first)
        taken = afresh | (
            ~survey.on & viable & (rise + annealing.penalties.buses(new.buses) < allowed)
        )
        moved = (
            chain.replace(design=design, handovers=handovers),
            new,
            (*loaded.buckets[2:], loaded.numbered),
        )
        chain, now, counts = optax.tree.where(taken, moved, (chain, now, carry.counts))
        candidates = jax.tree.map(lambda x, y: put(x, y, k), carry.candidates, candidate)
        return Carry(
            k + 1,
            chain,
            now,
            counts,
            candidates,
            proposed._replace(design=mended),
            mending,
            loaded.buckets[:2],
            rows,
        )

    def __call__(self, chain: ImproveChain) -> tuple[ImproveChain, Tried, Candidate]:
        problem, zero, no_cost = self.annealing.problem, jnp.int32(0), jnp.float32(0)
        (running, buckets, _), sums = (
            nothing_loaded(problem),
            jnp.zeros(problem.riders.parts, jnp.float32),
        )
        excess, penalty = (
            jnp.zeros_like(chain.refused.gain, jnp.int32),
            Penalty(no_cost, no_cost, no_cost, jnp.bool_(False)),
        )
        unknown = Tried(chain.design, running, excess, PaidTime(zero, zero), penalty, sums, zero)
        rows = first_tables(problem.riders).calls
        begun = Carry(
            zero,
            chain,
            unknown,
            (*buckets[2:], zero),
            self.survey.parents,
            Proposed(chain.design, zero, no_cost, zero),
            jnp.bool_(False),
            buckets[:2],
            rows,
        )
        done = lax.while_loop(lambda x: x.turn < PROPOSALS, self._turn, begun)
        return done.chain, done.now, done.candidates
