"""One-way lines and walks as padded arrays, and the loops over them.

Every matrix here has a row for each stop and a column for each destination. A call of a bus
reads and writes whole rows, so the work is calls times destinations.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, count_up

FAR = 1e15
"""The time of a trip that has no way. It is finite, so that it can be subtracted."""

T = TypeVar("T")
Matrix: TypeAlias = Float[Array, "n destinations"]
Row: TypeAlias = Float[Array, " destinations"]


class LineArrays(struct.PyTreeNode):
    """A line may come to a stop more than once. One with no calls does not run."""

    stops: Int[Array, "lines width"]
    calls: Int[Array, " lines"]
    frequency: Float[Array, "lines width"]
    """Buses a minute that may be boarded at this call."""
    stay: Float[Array, "lines width"]
    """Minutes from leaving this call to leaving the next, so with the hold there."""
    alight: Float[Array, "lines width"]
    """Minutes from leaving this call to getting off at the next, or `FAR` if no one may."""


class WalkArrays(struct.PyTreeNode):
    """Each walk in both directions, in the order in which a sweep relaxes them."""

    origins: Int[Array, " walks"]
    targets: Int[Array, " walks"]
    minutes: Float[Array, " walks"]


class Passengers(struct.PyTreeNode):
    """What a journey costs them, in minutes of riding."""

    transfer_penalty: Scalar
    wait_weight: Scalar
    walk_weight: Scalar


def total(matrix: Matrix) -> Scalar:
    """As a product, because XLA adds up a fused sum one number at a time."""
    return jnp.dot(jnp.ones(len(matrix), matrix.dtype), matrix, precision="highest").sum()


def along_lines(
    lines: LineArrays,
    body: Callable[[Count, Count, Row, T], tuple[Row, T]],
    first: Row,
    carry: T,
    *,
    backwards: bool,
) -> T:
    """Visit each leg as `body(line, call, row, carry)`. The row is `first` at each line's start."""

    def one_line(line: Count, carry: T) -> T:
        legs = at(lines.calls, line) - 1

        def one_leg(turn: Count, state: Any) -> Any:
            return body(line, legs - 1 - turn if backwards else turn, *state)

        return count_up(legs, one_leg, (first, carry))[1]

    return count_up(len(lines.calls), one_line, carry)
