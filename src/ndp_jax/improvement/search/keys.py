"""Random draws by name, which cost a few integer operations each.

A turn of the search makes dozens of single draws. `jax.random` would compile a loop for each.
"""

import zlib
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PRNGKeyArray, UInt32

from ndp_jax.routing.arrays import Count, Scalar


class Key(NamedTuple):
    """The same key and name give the same number."""

    bits: UInt32[Array, "*turns"]

    @classmethod
    def many(cls, key: PRNGKeyArray, count: int) -> "Key":
        return cls(jax.random.bits(key, (count,), jnp.uint32))

    def fold(self, name: str | Count) -> "Key":
        """By the last step of MurmurHash3."""
        salt = (
            jnp.uint32(zlib.crc32(name.encode()))
            if isinstance(name, str)
            else name.astype(jnp.uint32) + 1
        )
        bits = self.bits + salt * jnp.uint32(0x9E3779B9)
        for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
            bits = (bits ^ bits >> shift) * jnp.uint32(factor)
        return Key(bits ^ bits >> 16)

    def uniform(self, name: str) -> Scalar:
        """Above 0, and below 1."""
        return ((self.fold(name).bits >> 9).astype(jnp.float32) + 0.5) / 2**23

    def chance(self, name: str, probability: Scalar | float) -> Bool[Array, ""]:
        return self.uniform(name) < probability

    def below(self, name: str, count: Count | int) -> Count:
        return (self.fold(name).bits % jnp.maximum(count, 1).astype(jnp.uint32)).astype(jnp.int32)

    def choose(self, name: str, weights: Float[Array, " n"] | Bool[Array, " n"]) -> Count:
        each = jnp.arange(len(weights))
        sums = (weights.astype(jnp.float32) * (each <= each[:, None])).sum(1)
        return jnp.minimum((sums <= self.uniform(name) * sums[-1]).sum(), len(weights) - 1)
