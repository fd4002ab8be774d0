"""Training in the shape of a search, so that the one driver runs it: for one seed, or for many."""

from collections.abc import Callable
from typing import Any

from flax import struct
from jax import lax
from jaxtyping import PRNGKeyArray

from ndp_jax.route_design.policy.reinforce import Reinforce
from ndp_jax.route_design.policy.tuning import Tune
from ndp_jax.routing.arrays import CityArrays, Spread
from ndp_jax.runtime.searches import Hardware


class Training(struct.PyTreeNode):
    """The seeds never meet, so each lane learns what a run with its key alone does."""

    trainer: Reinforce | Tune
    seeds: Spread | None = struct.field(pytree_node=False, default=None)
    """Maps over the seeds. With it, the key and the state have a leading axis."""

    @property
    def small_steps(self) -> bool:
        return getattr(self.trainer, "small_steps", False)

    def _each(self, method: Callable[[Any, CityArrays], Any], lanes: Any, cities: Any) -> Any:
        if self.seeds is None:
            return method(lanes, cities)
        return self.seeds(lambda lane: method(lane, cities), lanes)

    def init(self, key: PRNGKeyArray, cities: CityArrays) -> Any:
        return self._each(self.trainer.init, key, cities)

    def step(self, state: Any, cities: CityArrays) -> Any:
        """Learn from one batch, and validate if it ends an epoch."""
        state = self._each(self.trainer.learn, state, cities)
        # Decided outside the lanes: under `vmap`, a `cond` runs both its branches.
        due = state.step.ravel()[0] % self.trainer.recipe.steps_per_epoch == 0
        return lax.cond(
            due, lambda: self._each(self.trainer.validate, state, cities), lambda: state
        )


def training(trainer: Reinforce | Tune, seeds: int, devices: Hardware) -> Training:
    """Each batch is shared among the devices. Seeds run together as far as there is room."""
    if seeds == 1:
        return Training(trainer.replace(spread=devices))
    together = max(1, min(seeds, devices.at_once // trainer.recipe.batch_size))
    within = devices.by(devices.at_once // together)
    return Training(trainer.replace(spread=within), devices.alone(together))
