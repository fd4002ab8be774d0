"""The padded arrays that describe a problem. Times are minutes; -1 pads lists of stops."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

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

FAULT = 100.0
"""The energy of one broken rule, far above any cost."""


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


class Score(struct.PyTreeNode):
    """The cost, and the terms that it is made of."""

    cost: Scalar
    mean_trip_time: Scalar
    route_time: Scalar
    """One way."""
    violation: Scalar
    buses: Int[Array, " lines"] | None = None
    """Those that the score is for, if the objective has any."""

    @property
    def feasible(self) -> Bool[Array, ""]:
        return self.violation == 0


class Plan(struct.PyTreeNode):
    """What a search decides."""

    routes: Routes
    buses: Int[Array, " lines"] = struct.field(default=None, kw_only=True)
    """On each kept line and each route; a route with none is empty. None if there is no fleet."""


class Terms(Plan):
    """A plan and the terms of its energy, which is what the annealer minimises."""

    trip_time: Scalar
    route_time: Scalar
    faults: Count
    """Broken rules, counted one by one."""


class Estimate(NamedTuple):
    """Quick judgements of the variants of one route. The first variant is the route as it is."""

    faults: Callable[[Routes], Int[Array, " variants"]]
    rises: Callable[[Routes], Float[Array, " variants"]]
    """The energy of each above the first, without the faults'."""


class Pace(NamedTuple):
    """How best to spend a core's time. A model, so that one command always makes one search."""

    seconds: float
    """For a redesign and the other moves that follow it."""
    rounds: int
    swaps: int
    variants: int


class Problem(struct.PyTreeNode):
    """A city and its rules. Each objective is a subclass, and searches call only these methods.

    All but `score` serve the annealer. `trips`, `weights` and its kind of `Terms` are its own.
    """

    city: CityArrays
    streets: Streets
    rules: RuleArrays
    alpha: Scalar
    beta: Scalar
    transfer_penalty: Scalar
    tick: Scalar
    """Minutes in one unit of the trip-time kernel."""
    dtype: str = struct.field(pytree_node=False, default="float32")
    """The kernel's number type: int16 counts whole ticks."""
    wide: bool = struct.field(pytree_node=False, default=False)
    """Whether kernels are a few large operations, for an accelerator, or many small ones."""

    needs_every_route = True
    """Whether an empty slot is a fault."""

    def score(self, routes: Routes) -> Score:
        """Score routes that follow the streets and repeat no stop, as all searches' routes do."""
        raise NotImplementedError

    def share_of(self, minutes: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        """The least share of the budget, or the fleet, that a route of so many minutes takes."""
        return minutes / self.rules.max_route_time

    def plan(self, routes: Routes) -> Plan:
        """A first plan with these routes."""
        return Plan(routes)

    def trips(self, plan: Plan, near: Any = None, rough: Any = False) -> Any:
        """The time between each pair of stops. A route may be empty.

        `near` are those over a similar plan. `rough` ones will serve only for an estimate.
        """
        raise NotImplementedError

    def add_route(self, without: Any, plan: Plan, own: Count, near: Any) -> Any:
        """The trips over a plan, given those `without` its route `own`, and some `near` it."""
        raise NotImplementedError

    def assess(self, plan: Plan, trips: Any) -> Terms:
        raise NotImplementedError

    def weigh(self, terms: Any) -> Score:
        raise NotImplementedError

    def rise(self, old: Any, new: Any, weights: Any = None) -> Scalar:
        """The energy of going from one plan to another, by default at the final weights."""
        raise NotImplementedError

    def estimate(
        self, weights: Any, now: Any, trips: Any, plan: Plan, without: Any, own: Count
    ) -> Estimate:
        """Judge variants of a plan's route `own`, given the trips now and `without` it.

        With no `weights`, by the final ones.
        """
        raise NotImplementedError

    def cool(self, progress: Scalar, now: Any, log_price: Scalar) -> tuple[Any, Scalar, Scalar]:
        """The weights and temperature at this progress, and the next price of a scarce resource."""
        raise NotImplementedError

    def lane_bytes(self, *, redesigning: bool) -> int:
        """About the memory that one chain or network of a wide step works in."""
        raise NotImplementedError

    @property
    def pace(self) -> Pace:
        raise NotImplementedError

    @property
    def quench_from(self) -> Scalar | float:
        """The progress at which chains return to their best plan, to polish it."""
        return 0.95
