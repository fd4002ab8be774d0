"""Filling the catalogue: what to vary next, and what a variant must gain to be worth scoring."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.improvement.problem.arrays import ClockProblem, Design
from ndp_jax.improvement.problem.running import Running
from ndp_jax.improvement.search.catalogue import (
    BANDS,
    EMPTY,
    RIVALS,
    USUAL_PRICE,
    Candidate,
    Catalogue,
    Prices,
    cell_of,
)
from ndp_jax.improvement.search.moves import MoveChoices
from ndp_jax.improvement.search.penalties import parts
from ndp_jax.improvement.search.proposing import REMOVED, Opening
from ndp_jax.routing.arrays import Scalar
from ndp_jax.routing.rows import at, look_up
from ndp_jax.runtime.searches import pick

FROM_SCRATCH = 0.9, 0.2
"""The share of proposals that vary no candidate, at the start and the end of the survey."""
TAKEOVER = 0.25
"""The share of those that remove a line, and edit another to serve its stops."""
PATIENCE = 20
"""Tries, after which a candidate is varied half as often."""
LEAST_WORTH, PRICE_DOUBT = 0.3, 0.25
"""Shares: of a line's price, which a candidate must be worth, and by which that of the hours may be
wrong."""
OUTSIDE = 0.3
"""The weight of bus-hours that are added or saved outside the window. Alternative lines must make up for
either."""


class Survey(NamedTuple):
    """One chain's step of it."""

    catalogue: Catalogue
    prices: Prices
    parents: Candidate
    """For each proposal. One with the gain `EMPTY` only names a line."""
    on: Bool[Array, ""]

    def surplus(self, new: Candidate) -> Scalar:
        """By how much it beats what it must, to get into the catalogue."""
        prices, rival = self.prices, self.catalogue.rival(new, self.prices.rate)[1]
        error_margin = PRICE_DOUBT * jnp.abs(prices.rate * new.seconds)
        least = LEAST_WORTH * prices.line * new.size - error_margin
        return new.worth(prices.rate) - jnp.maximum(rival, least)


def breadth(prices: Prices, scale: Scalar) -> Scalar:
    """A difference in worth that tuning, or the other lines of a plan, may well make up."""
    return 0.35 * prices.line + 0.02 * scale


def plan_survey(
    key: PRNGKeyArray,
    catalogue: Catalogue,
    choices: MoveChoices,
    prices: Prices,
    scale: Scalar,
    done: Scalar,
    count: int,
) -> tuple[Survey, Float[Array, " candidates"]]:
    """And how often each candidate is varied. Lines that may get into a plan have equal turns.

    The survey is on until `done` is 1.
    """
    each, width = catalogue.candidates, breadth(prices, scale)
    worth = (each.worth(prices.rate) / jnp.maximum(each.size, 1)).reshape(-1, BANDS * RIVALS)
    best = worth.max(1, keepdims=True)
    within = jnp.exp((worth - best) / width) / (1 + catalogue.tries.reshape(worth.shape) / PATIENCE)
    turns = jnp.exp(jnp.minimum(best - prices.line, 0) / width)
    weights = turns * within / jnp.sqrt(within.sum(1, keepdims=True))
    u = jax.random.uniform(key, (2, count))

    def draw(weights: Float[Array, " n"]) -> Int[Array, " count"]:
        sums = weights.cumsum()
        return jnp.minimum(jnp.searchsorted(sums, u[0] * sums[-1], "right"), len(sums) - 1)

    drawn = draw(weights.ravel())
    varied = (u[1] > jnp.interp(done, jnp.arange(2), jnp.array(FROM_SCRATCH))) & (
        each.gain[drawn] > EMPTY
    )
    parents = jax.tree.map(lambda x: (x.T * varied).T, pick(each, drawn))
    lines = draw(choices.free / jnp.where(choices.spare, 2, 1))
    parents = parents.replace(
        lines=jnp.where(varied[:, None], parents.lines, lines[:, None]),
        gain=jnp.where(varied, parents.gain, EMPTY),
    )
    tries = jnp.zeros_like(catalogue.tries).at[drawn].add(varied)
    return Survey(catalogue, prices, parents, done < 1), tries


def opening_of(parent: Candidate, start: Design) -> Opening:
    design, lines = parent.on(start), jnp.arange(len(start.removed))
    weights = (lines == parent.lines[:, None]).any(0) / jnp.where(design.removed, REMOVED, 1)
    takeover = jnp.where(parent.gain == EMPTY, TAKEOVER, 0)
    return Opening(design, design.differs(start), weights, weights, jnp.bool_(True), takeover)


def describe(
    problem: ClockProblem,
    design: Design,
    touched: Bool[Array, " lines"],
    old: Running,
    new: Running,
    part: Scalar,
) -> Candidate:
    """A design as a candidate, without its `sums`. Its gain has only its charges, or is `EMPTY`."""
    within, day = (new.seconds - old.seconds).T
    lines, count = jnp.arange(len(touched)), touched.sum()
    ends = jnp.stack([jnp.where(touched, lines, len(lines) - 1).min(), (touched * lines).max()])
    own = jnp.where(at(within, ends[0]) <= at(within, ends[1]), ends, ends[::-1])
    designs = jax.tree.map(lambda x: look_up(x, own), design)
    hands_over = (count == 2) & (at(within, own[0]) < 0) & designs.edits[1].any()
    hours, outside = old.seconds[:, 0].sum() + 1.0, jnp.abs((day - within).sum())
    charges = USUAL_PRICE * OUTSIDE * outside / hours + part * parts(design)
    marks = jnp.concatenate([own, designs.edits[:, 0], designs.edits[:, -1], designs.removed])
    return Candidate(
        own,
        designs,
        jnp.zeros(0),
        jnp.where((count == 1) | hands_over, -charges, EMPTY),
        within.sum().astype(jnp.float32),
        (touched & ~problem.constraints.changed).sum(),
        ((marks + 1) * 40503 ** jnp.arange(len(marks))).sum(),
        cell_of(own[0], count == 2, within.sum() * (old.seconds[:, 0] > 0).sum() / hours),
    )
