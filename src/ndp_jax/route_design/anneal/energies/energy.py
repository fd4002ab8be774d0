"""What the annealer asks of an energy."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxtyping import Array, Bool, Float, Int

from ndp_jax.route_design.objectives.problem import Plan, Problem, Score, Terms
from ndp_jax.routing.arrays import Count, Routes, Scalar

FAULT = 100.0
"""The energy of one broken rule, far above any cost."""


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


@dataclass(frozen=True)
class Energy(ABC):
    """A problem's score, taken apart so that a small change to a plan is quick to judge.

    Each kind has its own types of `trips`, `weights` and `Terms`.
    """

    problem: Problem

    def plan(self, routes: Routes) -> Plan:
        """A first plan with these routes."""
        return Plan(routes)

    @abstractmethod
    def trips(self, plan: Plan, near: Any = None, rough: Bool[Array, ""] | bool = False) -> Any:
        """The time between each pair of stops. A route may be empty.

        `near` are those over a similar plan. `rough` ones will serve only for an estimate.
        """

    def add_route(self, without: Any, plan: Plan, own: Count, near: Any) -> Any:
        """The trips over a plan, given those `without` its route `own`, and some `near` it."""
        return self.trips(plan, near)

    @abstractmethod
    def terms(self, plan: Plan, trips: Any) -> Terms: ...

    @abstractmethod
    def score(self, terms: Any) -> Score: ...

    @abstractmethod
    def rise(self, old: Any, new: Any, weights: Any = None) -> Scalar:
        """The energy of going from one plan to another, by default at the final weights."""

    @abstractmethod
    def estimate(
        self, weights: Any, now: Any, trips: Any, plan: Plan, without: Any, own: Count
    ) -> Estimate:
        """Judge variants of a plan's route `own`, given the trips now and `without` it."""

    @abstractmethod
    def cool(self, progress: Scalar, now: Any, log_price: Scalar) -> tuple[Any, Scalar, Scalar]:
        """The weights and temperature at this progress, and the next price of a scarce resource."""

    @property
    @abstractmethod
    def pace(self) -> Pace: ...

    @property
    def quench_from(self) -> Scalar | float:
        """The progress at which chains return to their best plan, to polish it."""
        return 0.95
