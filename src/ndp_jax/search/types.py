"""What all searches share: the best network so far, and the devices that they run on."""

from collections.abc import Callable
from typing import Any, Protocol, Self, TypeAlias

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import lax
from jaxtyping import Array, Int

from ndp_jax.objectives.problem import Score
from ndp_jax.routing.arrays import Count, Routes, Scalar, Spread

Progress: TypeAlias = Callable[[Any], Scalar]
"""From the number of a step within a leap to its progress."""


class Hardware(Protocol):
    """The devices, as a method sees them. Calling this maps as `lax.map` does."""

    @property
    def count(self) -> int: ...
    @property
    def platform(self) -> str: ...
    @property
    def at_once(self) -> int: ...
    def __call__(self, function: Callable[[Any], Any], inputs: Any) -> Any: ...
    def by(self, at_once: int) -> Self: ...
    def alone(self, at_once: int) -> Spread: ...


class Solution(struct.PyTreeNode):
    routes: Routes
    score: Score


def leap(search: Any, state: Any, problem: Any, count: Count, progress: Progress) -> Any:
    """Take so many steps: by the search's own `leap`, if it has a quicker way."""
    if hasattr(search, "leap"):
        return search.leap(state, problem, count, progress)

    def step(turn: Count, state: Any) -> Any:
        if hasattr(state, "progress"):
            state = state.replace(progress=progress(turn))
        return search.step(state, problem)

    return lax.fori_loop(0, count, step, state)


def pick(tree: Any, index: Int[Array, "..."] | int) -> Any:
    """Index the leading axis of every array."""
    return jax.tree.map(lambda x: x[index], tree)


def better(one: Solution, other: Solution) -> Solution:
    """The cheaper network, or the feasible one if only one is. A tie goes to the first."""
    alike = other.score.feasible == one.score.feasible
    wins = jnp.where(alike, other.score.cost < one.score.cost, other.score.feasible)
    return optax.tree.where(wins, other, one)


def best_of(networks: Solution) -> Solution:
    """The best of a stack, by the same rule."""
    feasible = networks.score.feasible
    eligible = feasible | ~feasible.any()
    return pick(networks, jnp.argmin(jnp.where(eligible, networks.score.cost, jnp.inf)))
