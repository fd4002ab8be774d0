"""Loops over single rows, and branches, in the forms that XLA compiles best."""

from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Int

from ndp_jax.routing.arrays import Count, Scalar

T = TypeVar("T")


def at(array: Array, *index: Count | int) -> Array:
    """`array[index]`, without the arithmetic for negative indices."""
    start = (*index, *[jnp.zeros_like(index[0])] * (array.ndim - len(index)))
    shape = array.shape[len(index) :]
    part = lax.dynamic_slice(array, start, (1,) * len(index) + shape, allow_negative_indices=False)
    return part.reshape(shape)


def put(array: Array, value: Array, *index: Count | int) -> Array:
    """`array.at[index].set(value)`, in the form that XLA does in place."""
    start = (*index, *[jnp.zeros_like(index[0])] * (array.ndim - len(index)))
    value = value.astype(array.dtype).reshape((1,) * len(index) + value.shape)
    return lax.dynamic_update_slice(array, value, start, allow_negative_indices=False)


def count_up(count: Count | int, body: Callable[[Count, T], T], carry: T) -> T:
    """`lax.fori_loop` from 0, with an index in int32 under `jax.enable_x64` too."""
    return lax.fori_loop(jnp.int32(0), jnp.int32(count), body, carry)


def branch(taken: Bool[Array, ""] | bool, then: Callable[[], T], otherwise: Callable[[], T]) -> T:
    """`lax.cond`, unless the way is known. Under `vmap` a `cond` runs both, on copied inputs."""
    if isinstance(taken, bool):
        return then() if taken else otherwise()
    return lax.cond(taken, then, otherwise)


def split_loops(number: Scalar) -> Scalar:
    """The same number, but a CPU compiles no loop around this as one function.

    XLA does not take in a loop that sorts. The inner loops then compile apart, in half the time.
    """
    return jnp.sort(jnp.stack([number, number]))[0]


def listed(flags: Bool[Array, " n"], size: int) -> tuple[Int[Array, " size"], Count]:
    """Where the flags are set, and how many are. A CPU does this quicker than `jnp.nonzero`."""

    def note(i: Count, found: tuple[Array, Count]) -> tuple[Array, Count]:
        return put(found[0], i, found[1]), found[1] + at(flags, i)

    places, count = count_up(len(flags), note, (jnp.zeros(size + 1, jnp.int32), jnp.int32(0)))
    return places[:size], count


def look_up(table: Array, *index: Array) -> Array:
    """`table[index]`, for indices that are known to lie within it."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def after_update(updated: Array, row: Count) -> Count:
    """The same `row`, but only known once that row of `updated` is.

    This orders a later update after the reads of this one. Else XLA copies what both touch.
    """
    return row + (at(updated, row, jnp.zeros_like(row)).astype(jnp.float32) > 1e30)
