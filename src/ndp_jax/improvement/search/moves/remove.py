"""Stop running a line."""

import jax.numpy as jnp

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.moves.choices import MoveInput
from ndp_jax.improvement.search.moves.undo import restore


def remove(turn: MoveInput) -> Design:
    return restore(turn).replace(removed=turn.line.removable.astype(jnp.int32))
