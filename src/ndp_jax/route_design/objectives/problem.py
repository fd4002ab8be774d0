"""The protocol between an objective and a search."""

from dataclasses import fields
from typing import Any, Self

from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import Count, Instance, Routes, Scalar
from ndp_jax.routing.shortest.trips import quickest_trips, to_minutes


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
    """A plan, and the terms that its score is made of."""

    trip_time: Scalar
    route_time: Scalar
    faults: Count
    """Broken rules, counted one by one."""


class Problem(Instance, kw_only=True):
    """A city, its rules and an objective. A subclass needs only `score` to suit every search."""

    alpha: Scalar
    """The passengers' weight in the paper's cost. The policies read it, whatever the objective."""
    beta: Scalar
    """The weight of broken rules in that cost."""

    needs_every_route = True
    """Whether an empty slot is a fault."""

    @classmethod
    def of(cls, problem: "Problem", **own: Any) -> Self:
        """This objective for the city and rules of another problem, with any fields of its own."""
        shared = {f.name for f in fields(cls)} & vars(problem).keys()
        return cls(**{name: getattr(problem, name) for name in shared} | own)

    def score(self, routes: Routes) -> Score:
        """Score routes that follow the streets and repeat no stop, as all searches' routes do."""
        raise NotImplementedError

    def trip_times(self, routes: Routes) -> Float[Array, "n n"]:
        """The paper's minutes from each stop to each, with no waits. 0 where there is no trip."""
        return to_minutes(self, quickest_trips(self, routes))

    def share_of(self, minutes: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        """The least share of the budget, or the fleet, that a route of so many minutes takes."""
        return minutes / self.rules.max_route_time
