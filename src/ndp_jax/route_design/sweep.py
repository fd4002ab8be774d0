"""Any search, at many alphas or fleets, and seeds, as one search."""

from typing import Any

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Num, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.solutions import Solution
from ndp_jax.routing.arrays import Count, Routes, Scalar, Spread
from ndp_jax.runtime.searches import Hardware, Progress, leap


class SweepState(struct.PyTreeNode):
    progress: Scalar
    lanes: Any
    """The search's states, stacked along a leading axis."""

    @property
    def best(self) -> Solution:
        """Each lane's."""
        return self.lanes.best

    def archived(self) -> list[Routes]:
        return []


class Sweep(struct.PyTreeNode):
    """The lanes never meet, so each equals the single run with its value and key."""

    search: Any
    values: Num[Array, " lanes"]
    spread: Spread = struct.field(pytree_node=False, default=lax.map)
    of: str = struct.field(pytree_node=False, default="alpha")
    """The field of the problem that takes the values."""

    @property
    def small_steps(self) -> bool:
        return getattr(self.search, "small_steps", False)

    def init(self, keys: PRNGKeyArray, problem: Problem) -> SweepState:
        """`keys` has one for each lane."""

        def begin(lane: tuple[PRNGKeyArray, Scalar]) -> Any:
            return self.search.init(lane[0], problem.replace(**{self.of: lane[1]}))

        return SweepState(0 * jnp.float32(self.values[0]), self.spread(begin, (keys, self.values)))

    def step(self, state: SweepState, problem: Problem) -> SweepState:
        return self.leap(state, problem, jnp.int32(1), lambda _: state.progress)

    def leap(self, state: SweepState, problem: Problem, count: Count, pace: Progress) -> SweepState:
        def advance(lane: tuple[Any, Scalar]) -> Any:
            return leap(self.search, lane[0], problem.replace(**{self.of: lane[1]}), count, pace)

        return SweepState(pace(count - 1), self.spread(advance, (state.lanes, self.values)))


def independent(search: Any, of: str, values: Num[Array, " lanes"], devices: Hardware) -> Sweep:
    """Spread either the lanes or their members over the devices, whichever leaves less idle."""

    def busy(lanes: int) -> float:
        return lanes / -(-lanes // devices.count)

    together = max(1, devices.at_once // search.members)
    if busy(len(values)) < busy(search.members):
        return Sweep(search, values, devices.alone(together), of)
    within = search.replace(spread=devices.alone(devices.at_once))
    return Sweep(within, values, devices.by(together), of)
