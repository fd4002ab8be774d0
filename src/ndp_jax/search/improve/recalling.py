"""Taking whole lines from the designs with which earlier rounds ended.

A line gains only once its way, its headway and its minutes all fit, so late in a round random moves
can no longer swap one changed line for another.
"""

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Bool, Float

from ndp_jax.objectives.clock.arrays import Design
from ndp_jax.routing.arrays import Count
from ndp_jax.routing.rows import at
from ndp_jax.search.improve.moves import below, choose

REMEMBERED = 32
MOST_RECALLED = 3
MAKE_ROOM = 0.5
"""The chance that lines are restored, so that no more are changed than may be."""


class Memory(struct.PyTreeNode):
    """The latest come first."""

    designs: Design
    changed: Bool[Array, "REMEMBERED lines"]

    @classmethod
    def empty(cls, designs: Design) -> "Memory":
        blank = jax.tree.map(lambda x: jnp.zeros((REMEMBERED, *x.shape[1:]), x.dtype), designs)
        return cls(blank, blank.removed > 0)

    def adding(self, designs: Design, changed: Bool[Array, "chains lines"]) -> "Memory":
        new = Memory(designs, changed)
        return jax.tree.map(lambda a, b: jnp.concatenate([a, b])[:REMEMBERED], new, self)  # type: ignore[no-any-return]


def _some(among: Bool[Array, " lines"], count: Count, u: Float[Array, " most"]) -> Array:
    picked = jnp.zeros_like(among)
    for k in range(MOST_RECALLED):
        line = choose(u[k], (among & ~picked).astype(jnp.float32))
        picked |= among & (jnp.arange(len(among)) == line) & (k < count)
    return picked


def recall(
    memory: Memory,
    design: Design,
    changed: Bool[Array, " lines"],
    most: Count,
    u: Float[Array, " 9"],
) -> Design:
    which = choose(u[0], memory.changed.any(1).astype(jnp.float32))
    earlier = jax.tree.map(lambda x: at(x, which), memory)
    taken = _some(earlier.changed, 1 + below(u[1], MOST_RECALLED), u[2:5])
    surplus = ((changed | taken).sum() - most) * (u[5] < MAKE_ROOM)
    kept = ~_some(changed & ~taken, surplus, u[6:9])
    return jax.tree.map(  # type: ignore[no-any-return]
        lambda theirs, own: jnp.where(taken, theirs.T, own.T * kept).T, earlier.designs, design
    )
