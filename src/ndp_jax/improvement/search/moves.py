"""Random changes to one line's design."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import EDITS, Design
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, look_up

KINDS = "shift", "headway", "period", "edit", "undo", "restore", "remove"
DRAWS = 11
"""Random numbers for a move."""
WITH_A_HEADWAY = 0.2, 0.4
"""The chance that an edit comes with one: on a line that has a new headway, and on another."""


class MoveChoices(struct.PyTreeNode):
    """What the moves choose from."""

    free: Bool[Array, " lines"]
    spare: Bool[Array, " lines"]
    retimed: Bool[Array, " lines"]
    edit_ranges: Int[Array, "lines 2"]
    """The first of a line's, and how many."""
    edit_slots: Int[Array, " edits"]
    """Which of a design's edits each is. Those on the way may be the next one too."""
    partners: Int[Array, " edits"]
    """The line whose stops it takes over, or -1."""
    takeovers: Int[Array, "some 2"]
    """A line, and an edit of it after which its partner can go. Edit 0 if there is none."""
    headways: Int[Array, " listed"]
    todays: Int[Array, "lines periods"]
    """Which of the `headways` is nearest to today's."""
    shifts: Int[Array, "lines 2 2"]
    """The least and the most."""
    seconds: Int[Array, " lines"]
    """Of a bus, in the window, before the search."""
    overlaps: Float[Array, "lines lines"]
    """The share of the shorter one's places that both serve today, and 2 for a line itself."""


def below(u: Scalar, count: Count | int) -> Count:
    return jnp.minimum((u * count).astype(jnp.int32), jnp.maximum(count - 1, 0))


def choose(u: Scalar, weights: Float[Array, " n"]) -> Count:
    each = jnp.arange(len(weights))
    sums = (weights * (each <= each[:, None])).sum(1)
    return jnp.minimum((sums <= u * sums[-1]).sum(), len(weights) - 1)


def _shifted(choices: MoveChoices, line: Count, own: Design, u: Float[Array, " 4"]) -> Design:
    """One direction or both. Today's trips stay where none is left in the window."""
    far = u[0] < 0.4
    size = 1 + jnp.where(far, below(u[1], 30), below(u[1] ** 2, 6))
    ways = at(jnp.array([[1, 0], [0, 1]] * 2 + [[1, 1], [1, -1]]), below(u[3], 6))
    minutes = size * jnp.where(u[2] < 0.5, 1, -1) * ways
    least, most = at(choices.shifts, line).T
    shifts = own.shifts + minutes
    shifts = jnp.where(shifts > most, shifts - 60, jnp.where(shifts < least, shifts + 60, shifts))
    stay = own.headways[1:-1].all()
    phases = own.phases + minutes * jnp.where(far & (own.headways[1:-1] > 60).any(), 2, 1)
    return own.replace(
        shifts=jnp.where(stay, own.shifts, jnp.clip(shifts, least, most)),
        phases=phases,
    )


def _with_headway(
    choices: MoveChoices,
    line: Count,
    own: Design,
    periods: Bool[Array, " periods"],
    u: Float[Array, " 4"],
) -> Design:
    listed, one = choices.headways, choose(u[0], periods.astype(jnp.float32))
    now = jnp.where(
        at(own.headways, one) > 0,
        (listed < at(own.headways, one)).sum(),
        at(choices.todays, line, one),
    )
    step = choose(u[1], jnp.array([0.5, 4, 1.5, 4, 0.5])) - 2
    headway = at(listed, jnp.clip(now + step, 0, len(listed) - 1))
    headways = jnp.where(periods, headway, own.headways)
    return own.replace(headways=headways, shifts=own.shifts * ~headways[1:-1].all())


def _undone(own: Design, u: Scalar) -> Design:
    """Without one of its parts, or without its headways."""
    within = jnp.arange(len(own.headways)) % (len(own.headways) - 1) > 0
    parts = (
        jnp.concatenate(
            [own.edits, own.headways, own.shifts, (own.headways * within).any(keepdims=True)]
        )
        != 0
    )
    hit = jnp.arange(len(parts)) == choose(u, parts.astype(jnp.float32))
    edits, headways, shifts, window = jnp.split(hit, np.cumsum([EDITS, len(own.headways), 2]))
    return own.replace(
        edits=own.edits * ~edits,
        headways=own.headways * ~(headways | (window & within)),
        shifts=own.shifts * ~shifts,
    )


def _no_padding(choices: MoveChoices, line: Count, headways: Int[Array, " periods"]) -> Array:
    """Early and late trips run no more often than today's, or than those next to them."""
    todays = look_up(choices.headways, at(choices.todays, line))
    within = jnp.where(headways > 0, headways, todays)[1:-1]
    least = jnp.minimum(todays, jnp.concatenate([within[:1], jnp.zeros_like(within), within[-1:]]))
    return jnp.maximum(headways, least) * (headways > 0)


def move_line(
    choices: MoveChoices,
    line: Count,
    own: Design,
    kind: Count,
    edit: Count,
    u: Float[Array, " DRAWS"],
) -> tuple[Design, Count]:
    """And the `edit` if it is made, or else 0."""
    periods, spare = jnp.arange(len(own.headways)), at(choices.spare, line)
    slot = at(choices.edit_slots, edit)
    slot += (slot == 1) & (u[5] < 0.5)
    within = (periods > 0) & (periods < len(periods) - 1)
    nothing = jax.tree.map(jnp.zeros_like, own)
    born = spare & ~own.headways.any()
    gone = (own.removed > 0) & (kind != KINDS.index("edit"))
    kind = jnp.where(born, KINDS.index("edit"), jnp.where(gone, KINDS.index("restore"), kind))
    own = own.replace(removed=nothing.removed)
    some = jnp.where(kind == KINDS.index("period"), periods == below(u[5], len(periods)), within)
    often = _with_headway(choices, line, own, some, u[:4])
    shifted = _shifted(choices, line, own, u[6:10])
    often = often.replace(phases=jnp.where((u[10] < 0.3) | born, shifted.phases, own.phases))
    both = 1 - u[10] < jnp.where(own.headways.any(), *WITH_A_HEADWAY)
    edited = optax.tree.where(born | both, often, own)
    edited = edited.replace(edits=jnp.where(jnp.arange(EDITS) == slot, edit, own.edits))
    removed = nothing.replace(removed=(~spare).astype(jnp.int32))
    options = shifted, often, often, edited, _undone(own, u[5]), nothing, removed
    moved = jax.tree.map(lambda *each: at(jnp.stack(each), kind), *options)
    moved = moved.replace(headways=_no_padding(choices, line, moved.headways))
    # What has no effect is not kept, so that equal timetables have equal designs.
    moved = moved.replace(phases=jnp.where(moved.headways.any(), moved.phases, moved.shifts))
    moved = optax.tree.where(spare & ~(moved.edits.any() & moved.headways.any()), nothing, moved)
    return moved.replace(shifts=moved.shifts * ~spare), edit * (kind == KINDS.index("edit"))
