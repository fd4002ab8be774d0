"""Take back a part of what has been done to a line, or all of it."""

import jax
import jax.numpy as jnp
import numpy as np

from ndp_jax.improvement.problem.arrays import EDITS, Design
from ndp_jax.improvement.search.moves.choices import MoveInput


def undo(turn: MoveInput) -> Design:
    """One edit, headway or shift, all its headways, or its longer day."""
    own = turn.design
    wholes = jnp.stack([own.headways.any(), own.longer.any()])
    parts = jnp.concatenate([own.edits, own.headways, own.shifts, wholes]) != 0
    hit = jnp.arange(len(parts)) == turn.key.choose("part", parts)
    edits, headways, shifts, (all_day, longer) = jnp.split(
        hit, np.cumsum([EDITS, len(own.headways), 2])
    )
    return own.replace(
        edits=own.edits * ~edits,
        headways=own.headways * ~(headways | all_day),
        shifts=own.shifts * ~shifts,
        longer=own.longer * ~longer,
    )


def restore(turn: MoveInput) -> Design:
    return jax.tree.map(jnp.zeros_like, turn.design)  # type: ignore[no-any-return]
