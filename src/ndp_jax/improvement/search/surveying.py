"""The survey, which fills the catalogue: what to vary next, and what a variant must gain to be
worth scoring."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.catalogue import (
    BANDS,
    EMPTY,
    RIVALS,
    Candidate,
    Catalogue,
    Prices,
    breadth,
    cell_of,
)
from ndp_jax.improvement.search.chain import Annealing, Tried
from ndp_jax.improvement.search.moves.choices import MoveChoices
from ndp_jax.improvement.search.penalties import parts
from ndp_jax.improvement.search.proposing import Opening
from ndp_jax.improvement.search.settings import PROPOSING, SURVEYING
from ndp_jax.routing.arrays import Scalar
from ndp_jax.routing.rows import at, look_up
from ndp_jax.runtime.searches import pick


class Survey(NamedTuple):
    """One chain's step of it."""

    catalogue: Catalogue
    prices: Prices
    parents: Candidate
    """For each proposal. One with the gain `EMPTY` only names a line."""
    on: Bool[Array, ""]

    def bar(
        self,
        annealing: Annealing,
        parent: Candidate,
        start: Tried,
        new: Tried,
        afresh: Bool[Array, ""],
    ) -> tuple[Candidate, Float[Array, " stages"], Scalar]:
        """A variant as a candidate; the sums that its own are nearest to; and by how much its score
        may exceed those, if it is to get into the catalogue."""
        candidate, prices = _describe(annealing, start, new), self.prices
        sums = jnp.where(self.on & (parent.gain > EMPTY) & ~afresh, parent.sums, start.sums)
        margin = SURVEYING.price_margin * jnp.abs(prices.rate * candidate.seconds)
        least = SURVEYING.least_worth * prices.line * candidate.size - margin
        surplus = candidate.worth(prices.rate) - jnp.maximum(
            self.catalogue.rival(candidate, prices.rate)[1], least
        )
        fit = ~new.penalty.too_many_lines & new.design.differs(parent.on(start.design)).any()
        return candidate, sums, jnp.where(fit, (start.sums - sums).sum() + surplus, EMPTY)

    def scored(
        self, candidate: Candidate, start: Tried, new: Tried, viable: Bool[Array, ""]
    ) -> Candidate:
        gain = jnp.where(self.on & viable, candidate.gain + (start.sums - new.sums).sum(), EMPTY)
        return candidate.replace(sums=new.sums, gain=gain)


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
    within = jnp.exp((worth - best) / width) / (
        1 + catalogue.tries.reshape(worth.shape) / SURVEYING.patience
    )
    turns = jnp.exp(jnp.minimum(best - prices.line, 0) / width)
    weights = turns * within / jnp.sqrt(within.sum(1, keepdims=True))
    which, whether = jax.random.uniform(key, (2, count))

    def draw(weights: Float[Array, " n"]) -> Int[Array, " count"]:
        sums = weights.cumsum()
        return jnp.minimum(jnp.searchsorted(sums, which * sums[-1], "right"), len(sums) - 1)

    drawn = draw(weights.ravel())
    varied = (whether > jnp.interp(done, jnp.arange(2), jnp.array(SURVEYING.from_scratch))) & (
        each.gain[drawn] > EMPTY
    )
    parents = jax.tree.map(lambda x: (x.T * varied).T, pick(each, drawn))
    lines = draw(choices.free / jnp.where(choices.lines.spare, 2, 1))
    parents = parents.replace(
        lines=jnp.where(varied[:, None], parents.lines, lines[:, None]),
        gain=jnp.where(varied, parents.gain, EMPTY),
    )
    tries = jnp.zeros_like(catalogue.tries).at[drawn].add(varied)
    return Survey(catalogue, prices, parents, done < 1), tries


def opening_of(parent: Candidate, start: Design) -> Opening:
    design, lines = parent.on(start), jnp.arange(len(start.removed))
    weights = (lines == parent.lines[:, None]).any(0) * jnp.where(
        design.removed, PROPOSING.removed, 1
    )
    takeover = jnp.where(parent.gain == EMPTY, SURVEYING.takeover, 0)
    return Opening(design, design.differs(start), weights, weights, jnp.bool_(True), takeover)


def _describe(annealing: Annealing, start: Tried, new: Tried) -> Candidate:
    """Without its `sums`. Its gain has only the charge for its parts, or is `EMPTY`."""
    before, touched = start.running.service.seconds, new.design.differs(start.design)
    added, lines, count = (
        new.running.service.seconds - before,
        jnp.arange(len(touched)),
        touched.sum(),
    )
    ends = jnp.stack([jnp.where(touched, lines, len(lines) - 1).min(), (touched * lines).max()])
    own = jnp.where(at(added, ends[0]) <= at(added, ends[1]), ends, ends[::-1])
    designs = jax.tree.map(lambda x: look_up(x, own), new.design)
    paired = (count == 2) & designs.edits.any()
    outlines = look_up(annealing.choices.outlines, designs.edits).sum(1)
    marks = jnp.concatenate([own, outlines, designs.removed])
    part, changed = annealing.penalties.schedule.part, annealing.problem.constraints.changed
    return Candidate(
        lines=own,
        designs=designs,
        sums=jnp.zeros(0),
        gain=jnp.where((count == 1) | paired, -part * parts(new.design), EMPTY),
        seconds=added.sum().astype(jnp.float32),
        size=(touched & ~changed).sum(),
        outline=((marks + 1) * 40503 ** jnp.arange(len(marks))).sum(),
        cell=cell_of(own[0], count == 2, added.sum() / (before.sum() + 1.0) * (before > 0).sum()),
    )
