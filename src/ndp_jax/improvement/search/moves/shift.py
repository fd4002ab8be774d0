"""Run one direction of a line, or both, earlier or later."""

import jax.numpy as jnp
import numpy as np

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.moves.choices import MoveInput
from ndp_jax.routing.rows import at

FAR, PHASE_ALONE = 0.4, 0.25
"""The chances of a long step, and that today's trips stay while those at a headway move."""
DIRECTIONS = np.array([[1, 0], [0, 1], [1, 0], [0, 1], [1, 1], [1, 1], [1, -1]])


def shift(turn: MoveInput) -> Design:
    key, own, (least, most) = turn.key.fold("shift"), turn.design, turn.line.shifts.T
    far, by_headways = (
        key.chance("far", FAR),
        ((own.headways > 0) | (turn.line.longest == 0)).all() & own.headways.any(),
    )
    reach = jnp.where(
        by_headways, jnp.maximum(own.headways.max() // 2, 15), (most - least).max() // 2
    )
    size = 1 + jnp.where(
        far, key.below("long", reach), (6 * key.uniform("short") ** 2).astype(jnp.int32)
    )
    minutes = (
        size
        * jnp.where(key.chance("later", 0.5), 1, -1)
        * at(jnp.asarray(DIRECTIONS), key.below("ways", len(DIRECTIONS)))
    )
    shifts = jnp.clip(own.shifts + minutes, least, most)
    alone = by_headways | (own.headways.any() & key.chance("alone", PHASE_ALONE))
    return own.replace(
        shifts=jnp.where(alone, own.shifts, shifts),
        phases=own.phases + jnp.where(alone, minutes, shifts - own.shifts),
    )
