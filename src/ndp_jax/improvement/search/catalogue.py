"""The best changes that are known for each line, at each cost, scored alone against the start.

A line gains only once its way, its headway and its minutes all fit, and a plan only once its lines
pay for each other. Random moves seldom get both right at once, so the first is settled here.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.settings import PRICING
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, count_up, listed, put
from ndp_jax.runtime.searches import pick

COST_STEPS = 0.1, 0.25, 0.45, 0.7, 1.1, 1.7, 2.6
"""At which the bands of cost end, spent or saved, in the bus-hours of a mean line."""
BANDS = 2 * len(COST_STEPS) + 1
RIVALS = 6
"""Candidates for one line and band. They differ in their `outline`."""
EMPTY = -100.0
"""The gain where there is no candidate."""
PRICES = np.geomspace(0.04, PRICING.highest, 24, dtype=np.float32)
"""Of all the bus-hours of the budget, as a share of today's score."""


class Candidate(struct.PyTreeNode):
    """A change to one line, or to two, of which one takes over stops from the other."""

    lines: Int[Array, "*many 2"]
    """One line stands twice."""
    designs: Design
    sums: Float[Array, "*many stages"]
    gain: Float[Array, "*many"]
    seconds: Float[Array, "*many"]
    """Of bus time that it adds."""
    size: Int[Array, "*many"]
    """What it takes of the lines that may change."""
    outline: Int[Array, "*many"]
    """A hash of its lines and of the places that their edits reach and leave."""
    cell: Int[Array, "*many"]

    def on(self, design: Design) -> Design:
        for k in range(2):
            design = design.with_line(self.lines[k], pick(self.designs, k))
        return design

    def worth(self, rate: Scalar) -> Float[Array, "*many"]:
        """`rate` is the price of a second."""
        return self.gain - rate * self.seconds


class Prices(NamedTuple):
    """At which the best candidates just use up a budget."""

    hours: Scalar
    rate: Scalar
    """The same, for a second."""
    line: Scalar


def cell_of(line: Count, paired: Bool[Array, ""], mean_lines: Scalar) -> Count:
    steps = (jnp.abs(mean_lines) > jnp.array(COST_STEPS)).sum()
    return (2 * line + paired) * BANDS + BANDS // 2 + jnp.where(mean_lines < 0, -steps, steps)


class Catalogue(struct.PyTreeNode):
    """By line, by whether another takes over from it, by band, and then the `RIVALS`."""

    candidates: Candidate
    tries: Float[Array, " candidates"]
    """How often each has been varied."""

    @classmethod
    def empty(cls, design: Design, stages: int) -> "Catalogue":
        count = len(design.removed) * 2 * BANDS * RIVALS
        numbers, real = jnp.zeros(count, jnp.int32), jnp.zeros(count, jnp.float32)
        designs = jax.tree.map(lambda x: jnp.zeros((count, 2, *x.shape[1:]), x.dtype), design)
        lines, sums = jnp.zeros((count, 2), jnp.int32), jnp.zeros((count, stages), jnp.float32)
        return cls(Candidate(lines, designs, sums, real + EMPTY, real, *[numbers] * 3), real)

    def rival(self, new: Candidate, rate: Scalar) -> tuple[Count, Scalar]:
        """Where it would go, and the worth of what is there."""
        gain, seconds, outline = (
            at(x.reshape(-1, RIVALS), new.cell)
            for x in (self.candidates.gain, self.candidates.seconds, self.candidates.outline)
        )
        worth = gain - rate * seconds
        order = jnp.where(outline == new.outline, 2 * EMPTY, worth)
        k = jnp.where(order == order.min(), jnp.arange(RIVALS), RIVALS - 1).min()
        return RIVALS * new.cell + k, at(worth, k)

    def adding(self, found: Candidate, rate: Scalar) -> "Catalogue":
        which, count = listed(found.gain > EMPTY, len(found.gain))

        def add(k: Count, catalogue: Catalogue) -> Catalogue:
            new = jax.tree.map(lambda x: at(x, at(which, k)), found)
            place, worth = catalogue.rival(new, rate)
            old = jax.tree.map(lambda x: at(x, place), catalogue)
            tries = old.tries / 2 * (old.candidates.outline == new.outline)
            kept = optax.tree.where(new.worth(rate) > worth, Catalogue(new, tries), old)
            return jax.tree.map(lambda x, y: put(x, y, place), catalogue, kept)  # type: ignore[no-any-return]

        return count_up(count, add, self)

    def prices(self, lines: Count, budget: Count, spare: Scalar) -> Prices:
        """By the Lagrangian dual, as if gains added up.

        So many `lines` may change, and `spare` seconds of the `budget` are not yet spent.
        """
        each, rates = self.candidates, jnp.asarray(PRICES) / budget
        worth = each.worth(rates[:, None]) / jnp.maximum(each.size, 1)
        best = jnp.maximum(worth.reshape(len(rates), -1, 2, BANDS * RIVALS).max(3), 0)
        alone, paired = best[..., 0], best[..., 1]
        each_line = -jnp.sort(-jnp.hstack([best.max(2), paired * (paired > alone)]))
        ranks = jnp.arange(each_line.shape[1])
        bounds = (each_line * (ranks < lines)).sum(1) + rates * spare
        # While little is known, this keeps the price near the usual one.
        k = (bounds + 0.002 * np.log(PRICES / PRICING.usual) ** 2).argmin()
        return Prices(jnp.asarray(PRICES)[k], rates[k], (each_line[k] * (ranks == lines)).sum())


def breadth(prices: Prices, scale: Scalar) -> Scalar:
    """A difference in worth that tuning, or the other lines of a plan, may well make up."""
    return 0.35 * prices.line + 0.02 * scale
