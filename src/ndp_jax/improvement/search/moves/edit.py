"""Give a line another end, a short cut or a detour. A spare line gets its whole way so."""

import jax.numpy as jnp
import optax

from ndp_jax.improvement.problem.arrays import EDITS, Design
from ndp_jax.improvement.search.moves.choices import MoveInput
from ndp_jax.improvement.search.moves.headway import headway_all_day

WITH_A_HEADWAY = 0.2, 0.4
"""The chance that an edit comes with one: on a line that has a new headway, and on another."""


def edit_way(turn: MoveInput) -> Design:
    own, key = turn.design, turn.key.fold("edit")
    born = turn.line.spare & ~own.headways.any()
    both = born | key.chance("headway", jnp.where(own.headways.any(), *WITH_A_HEADWAY))
    slot = turn.slot + ((turn.slot == 1) & key.chance("second", 0.5))
    edited = optax.tree.where(both, headway_all_day(turn), own)
    return edited.replace(edits=jnp.where(jnp.arange(EDITS) == slot, turn.edit, own.edits))  # type: ignore[no-any-return]
