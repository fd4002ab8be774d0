"""One chain's walk: propose, file the trips, score until hope is gone, and count the buses."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.objectives.clock.arrays import EDITS, Allowance, ClockProblem, Design
from ndp_jax.objectives.clock.handovers import count_buses
from ndp_jax.objectives.clock.running import (
    NUMBER,
    Running,
    changed_lines,
    nothing_running,
    run_lines,
    seconds_over,
    sources_of,
    stranded,
)
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.slices import (
    Filed,
    first_tables,
    nothing_filed,
    overflows,
)
from ndp_jax.routing.rows import at, count_up, put
from ndp_jax.search.improve.moves import Choices
from ndp_jax.search.improve.proposing import propose
from ndp_jax.search.improve.recalling import Memory, recall
from ndp_jax.search.improve.schedule import Climate
from ndp_jax.search.improve.scoring import Scoring, score_move

PROPOSALS = 200
"""In a step."""
FIRST_PRICE, PRICE_STEP, MOST_SAVED = 0.25, 0.02, 0.1
"""The last is the share of the budget beyond which saving bus-hours earns nothing."""
FIRST_PROMISE, NEAR = 0.3, 4
"""The second is in temperatures."""
STRICTER, STRICT_FROM = 1.6, (0.3, 0.8)
"""The second is the progress: while no plan keeps the rules, and once one does."""


class Found(struct.PyTreeNode):
    design: Design
    cost: Scalar
    """1 more, if it was scored roughly."""
    breach: Scalar
    """Of the rules. 0 if it keeps them all."""


class Chain(struct.PyTreeNode):
    allowance: Allowance
    design: Design
    handovers: Int[Array, "lines slots"]
    best: Found
    price: Scalar
    """Of all the bus-hours of the budget. It rises while they are overspent, and else falls."""
    strictness: Scalar
    """A factor on the penalties. Late in a round, it rises while rules are broken."""
    promise: Float[Array, " edits"]
    """How near each edit has lately come to being taken."""


class Penalty(NamedTuple):
    cost: Scalar
    breach: Scalar
    overspent: Scalar


class Present(NamedTuple):
    """What is known of a chain's design."""

    running: Running
    sums: Float[Array, " stages"]
    penalty: Penalty
    """Without that for the `buses`."""
    buses: Count
    counts: tuple[Array, Array]
    """Of what is filed."""
    numbered: Count


def first_chain(problem: ClockProblem, choices: Choices, allowance: Allowance) -> Chain:
    lines, periods = problem.duties.least_trips.shape
    shapes = (lines, EDITS), (lines, periods), (lines, 2), (lines, 2), lines
    today = Design(*(jnp.zeros(shape, jnp.int32) for shape in shapes))
    never, price, strictness = jnp.array([jnp.inf, FIRST_PRICE, 1], jnp.float32)
    promise = jnp.full(len(choices.partners), FIRST_PROMISE, jnp.float32)
    return Chain(
        allowance, today, problem.handovers, Found(today, never, never), price, strictness, promise
    )


def parts(design: Design) -> Scalar:
    """How much there is to explain. A new way counts for most."""
    headways, ways = design.headways, (design.edits > 0).sum()
    differing = (headways != jnp.pad(headways, ((0, 0), (1, 0)))[:, :-1]) & (headways > 0)
    return (
        ways + 0.25 * (differing.sum() + design.removed.sum()) + 0.06 * (design.shifts != 0).sum()
    )


def _penalise(
    problem: ClockProblem, climate: Climate, chain: Chain, design: Design, running: Running
) -> Penalty:
    allowance, budgets = chain.allowance, chain.allowance.seconds[jnp.array([0, 1, 1])]
    over = seconds_over(running, allowance) / jnp.maximum(budgets, 1)
    overspent = over[:2].max()
    hours = jnp.maximum(overspent, 0) + jnp.maximum(over[2], 0)
    lines = jnp.maximum(changed_lines(problem, design).sum() - allowance.lines, 0)
    short = stranded(problem, running) + running.missing.sum()
    broken = climate.hours * hours + climate.line * lines + climate.stranded * short
    broken += climate.hours_squared * hours**2
    spending = chain.price * jnp.maximum(overspent, -MOST_SAVED)
    cost = spending + chain.strictness * broken + climate.charged * climate.part * parts(design)
    return Penalty(cost, hours + climate.scale * (lines + short), overspent)


def _touched(old: Design, new: Design) -> tuple[Bool[Array, " lines"], Bool[Array, ""]]:
    """And whether the move is alike all through the window."""
    differs = jax.tree.map(lambda a, b: (a != b).reshape(len(a), -1).any(1), old, new)
    periods = (old.headways != new.headways)[:, 1:-1]
    return jax.tree.reduce(jnp.logical_or, differs), (periods.all(1) | ~periods.any(1)).all()


def _better(found: Found, best: Found) -> Bool[Array, ""]:
    return jnp.where(
        found.breach == best.breach, found.cost < best.cost, found.breach < best.breach
    )


def walk(
    problem: ClockProblem,
    choices: Choices,
    climate: Climate,
    memory: Memory,
    chain: Chain,
    draws: Float[Array, "PROPOSALS *draws"],
) -> Chain:
    """The first turn proposes nothing and files all trips, as does any turn after many have
    gone."""
    riders, allowance, bus = problem.riders, chain.allowance, chain.strictness * climate.bus

    def too_many(buses: Count) -> Scalar:
        return jnp.maximum(buses - allowance.buses, 0) / allowance.buses

    def turn(state: tuple[Count, Chain, Present, Any, Array]) -> Any:
        k, chain, now, events, rows = state
        u, first, changed = at(draws, k), k == 0, changed_lines(problem, chain.design)
        afresh = first | (3 * now.numbered > 4 * (now.running.trips[:, NUMBER] >= 0).sum())
        design, edit = propose(
            choices, chain.design, chain.promise, changed, allowance.lines, climate, u
        )
        recalled = recall(memory, chain.design, changed, allowance.lines, u[-1, 6:15])
        design, edit = optax.tree.where(u[-1, 5] < climate.recall, (recalled, 0), (design, edit))
        design = optax.tree.where(afresh, chain.design, design)
        touched, all_day = _touched(chain.design, design)
        kept = (
            now.running,
            Filed(*events, *(x * ~afresh for x in now.counts)),
            now.numbered * ~afresh,
        )
        running, filed, numbered = run_lines(problem, design, touched | afresh, kept)

        penalty = _penalise(problem, climate, chain, design, running)
        slack = now.penalty.cost + bus * too_many(now.buses) - penalty.cost
        allowed = jnp.where(first, jnp.inf, slack - climate.temperature * jnp.log(u[-1, -1]))
        sound = ~running.flawed.any() & ~overflows(riders, filed) & (numbered < riders.room[2])
        hope = first | (sound & touched.any() & (allowed > -climate.scale))
        begun, sources = (
            Scoring(hope, now.sums, jnp.float32(0), jnp.int32(0)),
            sources_of(problem, running),
        )
        (hope, sums, rise, done), rows = score_move(
            riders, climate, filed, sources, rows, begun, allowed, all_day
        )
        handovers, buses = count_up(
            hope,
            lambda _, x: count_buses(problem, running, x[0], allowance.buses),
            (chain.handovers, now.buses),
        )

        score = jnp.where(climate.rough, 1 + len(riders.walks) * sums.sum(), sums.sum())
        found = Found(
            design, score + climate.part * parts(design), penalty.breach + too_many(buses)
        )
        near = jnp.exp(jnp.minimum(slack - rise, 0) / (NEAR * climate.temperature)) * (done > 0)
        chain = chain.replace(
            best=optax.tree.where(hope & _better(found, chain.best), found, chain.best),
            promise=put(chain.promise, 0.6 * at(chain.promise, edit) + 0.4 * near, edit * ~afresh),
        )
        taken = afresh | (hope & (rise + bus * too_many(buses) < allowed))
        moved = chain.replace(design=design, handovers=handovers)
        new = moved, Present(running, sums, penalty, buses, filed[2:], numbered)
        return k + 1, *optax.tree.where(taken, new, (chain, now)), filed[:2], rows

    sums, zero, filed = (
        jnp.zeros((len(riders.stages) - 1) * len(riders.walks), jnp.float32),
        jnp.int32(0),
        nothing_filed(riders),
    )
    nothing = Present(nothing_running(problem), sums, Penalty(*sums[:3]), zero, filed[2:], zero)
    state = zero, chain, nothing, filed[:2], first_tables(riders).calls
    _, chain, now, *_ = lax.while_loop(lambda x: x[0] < PROPOSALS, turn, state)
    price = chain.price + PRICE_STEP * jnp.clip(100 * now.penalty.overspent, -1, 1)
    strict = climate.ending | (climate.progress > jnp.where(chain.best.breach > 0, *STRICT_FROM))
    broken = strict & (now.penalty.breach + too_many(now.buses) > 0)
    strictness = chain.strictness * jnp.where(broken, STRICTER, 0.5)
    return chain.replace(price=jnp.clip(price, 0, 3), strictness=jnp.clip(strictness, 1, 1e4))
