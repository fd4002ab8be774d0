"""Blocked Floyd-Warshall on symmetric matrices with a zero diagonal."""

from functools import reduce
from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int, Num

BLOCK = 16
"""Pivots applied in one pass over the matrix. Cities are padded to a multiple of it."""

INT16_NEVER = 2**14 - 1
"""Stands for "no path" in int16: the largest value whose double does not overflow."""


def never(dtype: Any) -> Num[Array, ""]:
    """The time of a trip that cannot be made."""
    return jnp.asarray(INT16_NEVER if jnp.issubdtype(dtype, jnp.integer) else jnp.inf, dtype)


def _lower(
    times: Num[Array, "m n"], left: Num[Array, "k m"], right: Num[Array, "k n"]
) -> Num[Array, "m n"]:
    """To the least `left[k, i] + right[k, j]` over k, unrolled so that it fuses into one loop."""
    # Without the barrier XLA recomputes both operands for every element of the result.
    left, right = lax.optimization_barrier((left, right))
    return reduce(jnp.minimum, (a[:, None] + b for a, b in zip(left, right, strict=True)), times)


def _lower_by_parts(
    times: Num[Array, "m n"], left: Num[Array, "k m"], right: Num[Array, "k n"]
) -> Num[Array, "m n"]:
    """The same. Unrolled further, it is slow to compile and may not be vectorised."""
    parts = -(-len(left) // BLOCK)
    size = -(-len(left) // parts)

    def part(number: Int[Array, ""], times: Num[Array, "m n"]) -> Num[Array, "m n"]:
        # The last part is moved back to fit, and an overlap does no harm.
        pivots = (lax.dynamic_slice_in_dim(x, number * size, size) for x in (left, right))
        return _lower(times, *pivots)

    return lax.fori_loop(0, parts, part, times)


def pivot(
    times: Num[Array, "n n"],
    rows: Num[Array, "k n"],
    among: Num[Array, "k k"],
    *,
    wide: bool = False,
) -> Num[Array, "n n"]:
    """Let paths pass through k stops, given their rows and the times among them."""
    if wide:  # Each squaring doubles the stops that a path may pass.
        for _ in range((len(among) - 1).bit_length()):
            among = (among[:, :, None] + among).min(1)
    else:
        among = lax.fori_loop(
            0, len(among), lambda k, t: jnp.minimum(t, t[k][:, None] + t[k]), among
        )
    lower = _lower if wide or len(rows) <= BLOCK else _lower_by_parts
    rows = lower(rows, among, rows)
    # The matrix is symmetric, so the rows serve as columns too.
    return lower(times, rows, rows)


def close(times: Num[Array, "n n"], *, wide: bool = False) -> Num[Array, "n n"]:
    """Shortest times between all pairs."""
    n = len(times)
    block = max(size for size in range(1, BLOCK + 1) if n % size == 0)

    def turn(number: Int[Array, ""], times: Num[Array, "n n"]) -> Num[Array, "n n"]:
        rows = lax.dynamic_slice_in_dim(times, number * block, block)
        among = lax.dynamic_slice_in_dim(rows, number * block, block, axis=1)
        return pivot(times, rows, among, wide=wide)

    return lax.fori_loop(0, n // block, turn, times)
