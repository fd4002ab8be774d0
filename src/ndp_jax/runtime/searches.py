"""What the driver and a search ask of each other."""

from collections.abc import Callable
from typing import Any, Protocol, Self, TypeAlias

import jax
from jax import lax
from jaxtyping import Array, Int

from ndp_jax.routing.arrays import Count, Scalar, Spread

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
