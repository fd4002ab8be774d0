"""Which lines a proposal moves: one, and often another that pays for it or takes its place."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.moves import DRAWS, KINDS, MoveChoices, below, choose, move_line
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, look_up, put

RETIMING = 1, 0, 0, 0, 0.2, 0.2, 0
FOLLOWING = 0.2, 1, 0.3, 1, 1, 0, 10
OPENING = 1, 2, 0.5, 1, 0.2, 0.2, 2
"""Factors on the odds of the `KINDS`: for a line that may only be retimed, for one whose stops
another has just taken over, and for one that has not changed yet."""
ANOTHER, ANOTHER_SHIFT, TO_THE_PARTNER, MAKE_WAY = 0.22, 0.06, 0.7, 0.05
"""The chances of one more move, of one after a shift, that it is on the line whose stops were taken
over, and that a line is restored to make way for another."""
TAKEOVER = 0.03
"""The chance that a line is removed, and another is edited to serve its stops."""
REMOVED = 4
"""How much less often a removed line is moved."""
UNCHANGED = 0.4
"""What all unchanged lines weigh beside all changed ones."""
TOURNAMENT, LEAST_PROMISE = 16, 0.03
MOST_MOVED = 3
PROPOSAL_DRAWS = MOST_MOVED + 1, DRAWS + 6


class Opening(NamedTuple):
    """What a proposal begins from."""

    design: Design
    changed: Bool[Array, " lines"]
    first: Float[Array, " lines"]
    later: Float[Array, " lines"]
    """The lines' weights: for the first move, and for the others."""
    opens: Bool[Array, ""]
    """Whether another line may change."""
    takeover: Scalar
    """Its chance."""


def _spread(u: Scalar, count: Count | int) -> Int[Array, " TOURNAMENT"]:
    return below((u + jnp.arange(TOURNAMENT) * 0.618034) % 1, count)


def _draw_edit(
    choices: MoveChoices, edit_weight: Float[Array, " edits"], line: Count, u: Float[Array, " 2"]
) -> Count:
    """Of some of the line's, one by its edit_weight."""
    first, count = at(choices.edit_ranges, line)
    some = (first + _spread(u[0], count)) * (count > 0)
    return at(some, choose(u[1], look_up(edit_weight, some) + LEAST_PROMISE))


def open_plan(
    choices: MoveChoices,
    design: Design,
    changed: Bool[Array, " lines"],
    room: Count,
    u: Float[Array, " 2"],
) -> Opening:
    """There is `room` for so many more changed lines."""
    lines = jnp.arange(len(changed))
    next_spare = lines == jnp.where(choices.spare & ~changed, lines, len(lines)).min()
    altered = choices.free & changed
    others = choices.free & ~changed & (~choices.spare | next_spare)
    weights = altered / jnp.maximum(altered.sum(), 1)
    weights += others * (UNCHANGED / jnp.maximum(others.sum(), 1) + choices.retimed / len(lines))
    weights = jnp.where(room > len(lines) // 2, altered | others, weights)
    makes_way = (room <= 0) & altered.any() & (u[0] < MAKE_WAY)
    restored = makes_way & (lines == choose(u[1], altered.astype(jnp.float32)))
    opens = makes_way | (room > 0)
    weights *= (changed | opens | choices.retimed) / jnp.where(design.removed, REMOVED, 1)
    return Opening(
        design.without(restored),
        changed,
        jnp.where(makes_way, others, weights),
        weights,
        opens,
        TAKEOVER * opens,
    )


def propose(
    choices: MoveChoices,
    opening: Opening,
    edit_weight: Float[Array, " edits"],
    usual_odds: Float[Array, " kinds"],
    u: Float[Array, "*PROPOSAL_DRAWS"],
) -> tuple[Design, Count]:
    """And the edit that the first move makes, or 0."""
    changed, opens = opening.changed, opening.opens
    some = _spread(u[-1, 0], len(choices.takeovers))
    hopes = look_up(edit_weight, look_up(choices.takeovers[:, 1], some)) + LEAST_PROMISE / 10
    taker, taking = at(choices.takeovers, at(some, choose(u[-1, 1], hopes)))
    takeover = (taking > 0) & (u[-1, 2] < opening.takeover)

    def move(state: tuple[Count, Design, Count, Count]) -> tuple[Count, Design, Count, Count]:
        k, design, partner, first_edit = state
        v, chance = at(u, k)[:DRAWS], at(u, k)[DRAWS:]
        follows = (partner >= 0) & (chance[0] < TO_THE_PARTNER)
        line = jnp.where(
            follows, partner, choose(chance[1], jnp.where(k == 0, opening.first, opening.later))
        )
        line = jnp.where(takeover & (k < 2), jnp.where(k == 0, taker, partner), line)
        may, odds = at(changed, line) | opens, usual_odds
        for factors, holds in (
            (RETIMING, ~may),
            (FOLLOWING, follows),
            (OPENING, ~at(changed, line) & (k == 0)),
        ):
            odds *= jnp.where(holds, jnp.array(factors), 1)
        kind, edit = choose(chance[2], odds), _draw_edit(choices, edit_weight, line, chance[3:5])
        forced = jnp.where(k == 0, KINDS.index("edit"), KINDS.index("remove"))
        kind, edit = optax.tree.where(takeover & (k < 2), (forced, taking), (kind, edit))
        own, edit = move_line(
            choices, line, jax.tree.map(lambda x: at(x, line), design), kind, edit, v
        )
        made = at(choices.free, line) & (may | at(choices.retimed, line))
        design = optax.tree.where(
            made, jax.tree.map(lambda x, y: put(x, y, line), design, own), design
        )
        more = (takeover & (k == 0)) | (
            chance[5] < jnp.where(kind == KINDS.index("shift"), ANOTHER_SHIFT, ANOTHER)
        )
        return (
            jnp.where(more, k + 1, MOST_MOVED),
            design,
            at(choices.partners, edit),
            jnp.where(k == 0, edit * made, first_edit),
        )

    begun = jnp.int32(0), opening.design, jnp.int32(-1), jnp.int32(0)
    return lax.while_loop(lambda x: x[0] < MOST_MOVED, move, begun)[1::2]
