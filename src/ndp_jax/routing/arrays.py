"""The padded arrays that describe a problem. Times are minutes; -1 pads lists of stops."""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax.numpy as jnp
from flax import struct
from jax import lax
from jaxtyping import Array, Bool, Float, Int

Scalar: TypeAlias = Float[Array, ""]
Count: TypeAlias = Int[Array, ""]
Route: TypeAlias = Int[Array, " width"]
Routes: TypeAlias = Int[Array, "routes width"]
Spread: TypeAlias = Callable[[Callable[[Any], Any], Any], Any]
"""Maps a function over a leading axis as `lax.map` does, on one device or several."""


class CityArrays(struct.PyTreeNode):
    """A city. Padding stops have no links and no demand."""

    positions: Float[Array, "n 2"]
    link_times: Float[Array, "n n"]
    """Symmetric; infinite where there is no street, and on the diagonal."""
    demand: Float[Array, "n n"]
    is_stop: Bool[Array, " n"]
    is_terminal: Bool[Array, " n"]

    @property
    def pairs(self) -> Bool[Array, "n n"]:
        """True for two different real stops."""
        return self.is_stop[:, None] & self.is_stop & ~jnp.eye(len(self.is_stop), dtype=bool)


class Streets(struct.PyTreeNode):
    """Shortest driving paths, computed once for a city."""

    drive_times: Float[Array, "n n"]
    """The paper's T; 0 to and from padding."""
    diameter: Scalar
    """The longest of the drive times."""
    paths: Int[Array, "n n hops"]
    """`paths[i, j]` lists the stops from i to j, or none if they are more than `hops`.

    For the annealer on a large city it is None, and `toward` takes its place.
    """
    path_stops: Int[Array, "n n"]
    """How many stops `paths` lists."""
    neighbours: Int[Array, "n degree"]
    mean_link: Scalar
    toward: Int[Array, "n n"] | None = None
    """`toward[j, i]` is the stop after i on the way to j, or -1."""

    def listed(
        self, first: Int[Array, "*batch"], last: Int[Array, "*batch"], width: int
    ) -> Int[Array, "*batch hops"]:
        """As `paths[first, last]`, for paths of up to `width` stops."""
        if (toward := self.toward) is None:
            return self.paths[first, last]

        def drive_on(stop: Array, _: None) -> tuple[Array, Array]:
            return jnp.where(stop >= 0, toward[last, stop], -1), stop

        begun = jnp.where(self.path_stops[first, last] > 0, first, -1).astype(toward.dtype)
        return jnp.moveaxis(lax.scan(drive_on, begun, length=width)[1], 0, -1)


class RuleArrays(struct.PyTreeNode):
    """What a network must keep to."""

    min_stops: Count
    max_stops: Count
    max_route_time: Scalar
    """The operating budget, one way; infinite if there is none."""
    kept: Int[Array, "kept kept_width"]
    """Lines that are part of every network. Searches never see them in their routes."""
    n_routes: int = struct.field(pytree_node=False)
    """Routes to design: the paper's S, less the kept lines."""
    width: int = struct.field(pytree_node=False)
    """Slots in a route, at least `max_stops`."""

    @property
    def all_routes(self) -> int:
        return self.n_routes + len(self.kept)


class Instance(struct.PyTreeNode, kw_only=True):
    """A city and its rules: all that the kernels need to know of a problem."""

    city: CityArrays
    streets: Streets
    rules: RuleArrays
    transfer_penalty: Scalar
    tick: Scalar
    """Minutes in one unit of the trip-time kernel."""
    dtype: str = struct.field(pytree_node=False, default="float32")
    """The kernel's number type: int16 counts whole ticks."""
    wide: bool = struct.field(pytree_node=False, default=False)
    """Whether kernels are a few large operations, for an accelerator, or many small ones."""
