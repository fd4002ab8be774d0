"""Which lines a proposal moves: one, and often another that pays for it or takes its place."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.moves.choices import MoveChoices, MoveInput
from ndp_jax.improvement.search.moves.edit import edit_way
from ndp_jax.improvement.search.moves.remove import remove
from ndp_jax.improvement.search.moves.shift import shift
from ndp_jax.improvement.search.moves.table import make_move, number_of, odds
from ndp_jax.improvement.search.settings import PROPOSING
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, look_up

GOLDEN_STEP = 0.618034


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


def open_plan(
    key: Key, choices: MoveChoices, design: Design, changed: Bool[Array, " lines"], room: Count
) -> Opening:
    """There is `room` for so many more changed lines."""
    lines, spare = jnp.arange(len(changed)), choices.lines.spare
    next_spare = lines == jnp.where(spare & ~changed, lines, len(lines)).min()
    altered, others = choices.free & changed, choices.free & ~changed & (~spare | next_spare)
    weights = altered / jnp.maximum(altered.sum(), 1)
    weights += others * (
        PROPOSING.unchanged / jnp.maximum(others.sum(), 1) + choices.retimed / len(lines)
    )
    weights = jnp.where(room > len(lines) // 2, altered | others, weights)
    makes_way = (room <= 0) & altered.any() & key.chance("make way", PROPOSING.make_way)
    restored, opens = makes_way & (lines == key.choose("restored", altered)), makes_way | (room > 0)
    weights *= (changed | opens | choices.retimed) * jnp.where(design.removed, PROPOSING.removed, 1)
    first = jnp.where(makes_way, others, weights)
    return Opening(
        design.without(restored), changed, first, weights, opens, PROPOSING.takeover * opens
    )


def _tournament(key: Key, count: Count | int) -> Int[Array, " tournament"]:
    """Numbers below `count`, spread evenly."""
    shares = (key.uniform("entrants") + jnp.arange(PROPOSING.tournament) * GOLDEN_STEP) % 1
    return jnp.minimum((shares * count).astype(jnp.int32), jnp.maximum(count - 1, 0))


class Proposer(NamedTuple):
    choices: MoveChoices
    edit_weights: Float[Array, " edits"]
    odds: Float[Array, " moves"]

    def _edit(self, key: Key, line: Count) -> Count:
        first, count = at(self.choices.edit_ranges, line)
        some = look_up(self.choices.edits, first + _tournament(key, count)) * (count > 0)
        return at(
            some, key.choose("winner", look_up(self.edit_weights, some) + PROPOSING.least_weight)
        )

    def _takeover(self, key: Key) -> Int[Array, " 2"]:
        takeovers = self.choices.takeovers
        some = _tournament(key, len(takeovers))
        weights = (
            look_up(self.edit_weights, look_up(takeovers[:, 1], some)) + PROPOSING.least_weight
        )
        return at(takeovers, at(some, key.choose("winner", weights)))

    def propose(self, key: Key, opening: Opening) -> tuple[Design, Count]:
        """And the edit that the first move makes, or 0."""
        choices, changed, (taker, taking) = (
            self.choices,
            opening.changed,
            self._takeover(key.fold("takeover")),
        )
        takeover = (taking > 0) & key.chance("take over", opening.takeover)

        def move(state: tuple[Count, Design, Count, Count]) -> tuple[Count, Design, Count, Count]:
            k, design, partner, first_edit = state
            own, first, forced = key.fold(k), k == 0, takeover & (k < 2)
            follows = (partner >= 0) & (forced | own.chance("follow", PROPOSING.to_the_partner))
            line = jnp.where(
                follows, partner, own.choose("line", jnp.where(first, opening.first, opening.later))
            )
            line = jnp.where(forced & first, taker, line)
            may, weights = at(changed, line) | opening.opens, self.odds
            for name, holds in (
                ("retiming", ~may),
                ("following", follows),
                ("opening", ~at(changed, line) & first),
            ):
                weights *= jnp.where(holds, odds(name), 1)
            number = jnp.where(first, number_of(edit_way), number_of(remove))
            number = jnp.where(forced, number, own.choose("move", weights))
            edit = jnp.where(forced, taking, self._edit(own.fold("edit"), line))
            options = jax.tree.map(lambda x: at(x, line), choices.lines)
            moved, edit = make_move(
                MoveInput(own, options, design.of(line), edit, at(choices.edit_slots, edit)), number
            )
            made = at(choices.free, line) & (may | at(choices.retimed, line))
            another = jnp.where(
                number == number_of(shift), PROPOSING.another_after_a_shift, PROPOSING.another
            )
            return (
                jnp.where(
                    (forced & first) | own.chance("another", another), k + 1, PROPOSING.most_lines
                ),
                optax.tree.where(made, design.with_line(line, moved), design),
                at(choices.partners, edit),
                jnp.where(first, edit * made, first_edit),
            )

        begun = jnp.int32(0), opening.design, jnp.int32(-1), jnp.int32(0)
        return lax.while_loop(lambda x: x[0] < PROPOSING.most_lines, move, begun)[1::2]
