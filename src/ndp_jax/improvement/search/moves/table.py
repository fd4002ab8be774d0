"""The one list of moves, and making one of them."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float, Int

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.moves.choices import LineChoices, MoveInput
from ndp_jax.improvement.search.moves.edit import edit_way
from ndp_jax.improvement.search.moves.headway import (
    headway_all_day,
    headway_in_a_period,
    other_minutes,
)
from ndp_jax.improvement.search.moves.remove import remove
from ndp_jax.improvement.search.moves.shift import shift
from ndp_jax.improvement.search.moves.undo import restore, undo
from ndp_jax.improvement.search.settings import PROPOSING
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at, count_up


class Move(NamedTuple):
    make: Callable[[MoveInput], Design]
    hot: float
    cold: float
    """Its odds at the start and at the end of a round."""
    retiming: float = 0
    following: float = 1
    opening: float = 1
    """Factors on them: for a line that may only be retimed, for one whose stops another has just
    taken over, and for one that has not changed yet."""


MOVES = [
    Move(shift, 3, 6, retiming=1, following=0.2),
    Move(headway_all_day, 1.2, 0.3, opening=2),
    Move(headway_in_a_period, 0.9, 1.2, following=0.3),
    Move(other_minutes, 0.5, 0.2, following=0.3),
    Move(edit_way, 3.5, 1.5),
    Move(undo, 0.7, 1, retiming=0.2, opening=0.2),
    Move(restore, 0.2, 0.05, retiming=0.2, following=0, opening=0.2),
    Move(remove, 0.1, 0.02, following=10, opening=2),
]


def number_of(make: Callable[[MoveInput], Design]) -> int:
    return [move.make for move in MOVES].index(make)


def odds(name: str) -> Float[Array, " moves"]:
    return jnp.array([getattr(move, name) for move in MOVES], jnp.float32)


def _within_the_standards(
    line: LineChoices, headways: Int[Array, " periods"]
) -> Int[Array, " periods"]:
    """No headway is too long, and a quiet period that would be too frequent is thinned."""

    def mend(_: Count, headways: Array) -> Array:
        now = jnp.where(headways > 0, headways, line.todays)
        least = (line.least_ratios * now).max(1)
        enough = jnp.where(line.headways >= least[:, None], line.headways, line.headways[-1]).min(1)
        return jnp.minimum(jnp.where((now > 0) & (now < least), enough, headways), line.longest)

    return count_up(2, mend, jnp.minimum(headways, line.longest))


def tidied(line: LineChoices, own: Design) -> Design:
    """Without what has no effect, so that equal timetables have equal designs."""
    some, replaced = own.headways.any(), ((own.headways > 0) | (line.todays == 0)).all()
    shifts = own.shifts * ~replaced
    return own.replace(
        shifts=shifts, phases=jnp.where(some, own.phases, shifts), longer=own.longer * some
    )


def make_move(turn: MoveInput, number: Count) -> tuple[Design, Count]:
    """And the edit that it makes, or 0."""
    own, spare, editing = turn.design, turn.line.spare, number_of(edit_way)
    number = jnp.where((own.removed > 0) & (number != editing), number_of(restore), number)
    number = jnp.where(spare & ~own.headways.any(), editing, number)
    longer = own.longer * ~turn.key.chance("shorten", PROPOSING.shorten)
    turn = turn._replace(design=own.replace(removed=0 * own.removed, longer=longer))
    moved = jax.tree.map(
        lambda *each: at(jnp.stack(each), number), *(move.make(turn) for move in MOVES)
    )
    moved = tidied(
        turn.line, moved.replace(headways=_within_the_standards(turn.line, moved.headways))
    )
    moved = optax.tree.where(
        spare & ~(moved.edits.any() & moved.headways.any()), restore(turn), moved
    )
    return moved, turn.edit * (number == editing)
