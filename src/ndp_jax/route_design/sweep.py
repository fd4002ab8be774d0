"""Any search, at many alphas or fleets, and seeds, as one search."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Num, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.rebuilding import AnyPolicy
from ndp_jax.route_design.solutions import Solution
from ndp_jax.routing.arrays import Count, Routes, Scalar, Spread
from ndp_jax.runtime.searches import Hardware, Progress, leap, pick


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
    policies: AnyPolicy | None = None
    """A stack, of which each serves an equal run of lanes in place of the search's own."""

    @property
    def small_steps(self) -> bool:
        return getattr(self.search, "small_steps", False)

    def _map(self, function: Callable[..., Any], inputs: Any, problem: Problem) -> Any:
        """Call it with each lane's search, input and problem."""

        def run(lane: tuple[Count, Any, Scalar]) -> Any:
            (number, given, value), search = lane, self.search
            if self.policies is not None:
                each = len(self.values) // len(jax.tree.leaves(self.policies)[0])
                search = search.replace(policy=pick(self.policies, number // each))
            return function(search, given, problem.replace(**{self.of: value}))

        return self.spread(run, (jnp.arange(len(self.values)), inputs, self.values))

    def init(self, keys: PRNGKeyArray, problem: Problem) -> SweepState:
        """`keys` has one for each lane."""
        lanes = self._map(type(self.search).init, keys, problem)
        return SweepState(0 * jnp.float32(self.values[0]), lanes)

    def step(self, state: SweepState, problem: Problem) -> SweepState:
        return self.leap(state, problem, jnp.int32(1), lambda _: state.progress)

    def leap(self, state: SweepState, problem: Problem, count: Count, pace: Progress) -> SweepState:
        lanes = self._map(partial(leap, count=count, progress=pace), state.lanes, problem)
        return SweepState(pace(count - 1), lanes)


def independent(
    search: Any, of: str, values: Num[Array, " lanes"], policies: AnyPolicy | None
) -> Sweep:
    """Spread either the lanes or their members over the devices, whichever leaves less idle."""
    devices: Hardware = search.spread

    def busy(lanes: int) -> float:
        return lanes / -(-lanes // devices.count)

    together = max(1, devices.at_once // search.members)
    if busy(len(values)) < busy(search.members):
        return Sweep(search, values, devices.alone(together), of, policies)
    within = search.replace(spread=devices.alone(devices.at_once))
    return Sweep(within, values, devices.by(together), of, policies)
