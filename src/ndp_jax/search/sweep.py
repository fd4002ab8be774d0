"""Any search, at many alphas and seeds, as one search."""

from typing import Any

from flax import struct
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray

from ndp_jax.problem.types import Problem, Routes, Scalar, Spread
from ndp_jax.search.types import Hardware, Network


class SweepState(struct.PyTreeNode):
    progress: Scalar
    lanes: Any
    """The search's states, stacked along a leading axis."""

    @property
    def best(self) -> Network:
        """Each lane's."""
        return self.lanes.best

    def archived(self) -> list[Routes]:
        return []


class Sweep(struct.PyTreeNode):
    """The lanes never meet, so each equals the single run with its alpha and key."""

    search: Any
    alphas: Float[Array, " lanes"]
    spread: Spread = struct.field(pytree_node=False, default=lax.map)

    @property
    def small_steps(self) -> bool:
        return getattr(self.search, "small_steps", False)

    def init(self, keys: PRNGKeyArray, problem: Problem) -> SweepState:
        """`keys` has one for each lane."""

        def begin(lane: tuple[PRNGKeyArray, Scalar]) -> Any:
            return self.search.init(lane[0], problem.replace(alpha=lane[1]))

        return SweepState(0 * self.alphas[0], self.spread(begin, (keys, self.alphas)))

    def step(self, state: SweepState, problem: Problem) -> SweepState:
        def advance(lane: tuple[Any, Scalar]) -> Any:
            own, alpha = lane
            if hasattr(own, "progress"):
                own = own.replace(progress=state.progress)
            return self.search.step(own, problem.replace(alpha=alpha))

        return state.replace(lanes=self.spread(advance, (state.lanes, self.alphas)))


def independent(search: Any, alphas: Float[Array, " lanes"], devices: Hardware) -> Sweep:
    """Spread either the lanes or their members over the devices, whichever leaves less idle."""

    def busy(lanes: int) -> float:
        return lanes / -(-lanes // devices.count)

    together = max(1, devices.at_once // search.members)
    if busy(len(alphas)) < busy(search.members):
        return Sweep(search, alphas, devices.alone(together))
    return Sweep(
        search.replace(spread=devices.alone(devices.at_once)), alphas, devices.by(together)
    )
