"""The padded arrays that describe a problem. Times are minutes; -1 pads lists of stops."""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax.numpy as jnp
from flax import struct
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
    """`paths[i, j]` lists the stops from i to j, or none if they are more than `hops`."""
    path_stops: Int[Array, "n n"]
    """How many stops `paths` lists."""
    neighbours: Int[Array, "n degree"]


class Rules(struct.PyTreeNode):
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


class Problem(struct.PyTreeNode):
    """Everything that decides the cost of a network."""

    city: CityArrays
    streets: Streets
    rules: Rules
    alpha: Scalar
    beta: Scalar
    transfer_penalty: Scalar
    tick: Scalar
    """Minutes in one unit of the trip-time kernel."""
    dtype: str = struct.field(pytree_node=False, default="float32")
    """The kernel's number type: int16 counts whole ticks."""


class Score(struct.PyTreeNode):
    """Equation 6 and its three terms."""

    cost: Scalar
    mean_trip_time: Scalar
    route_time: Scalar
    """One way."""
    violation: Scalar

    @property
    def feasible(self) -> Bool[Array, ""]:
        return self.violation == 0
