"""What `solve` and `sweep` ask of an objective."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from ndp_jax.city.network.service import Service
from ndp_jax.commands.options.search import SweepOptions
from ndp_jax.evaluation.atlas import Atlas
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.records import Settings
from ndp_jax.evaluation.timetables.figures import TimetableFigures
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.solutions import Solution
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Search
from ndp_jax.runtime.limits import Limits
from ndp_jax.timetable.sketch import Sketch


class Conclusion(NamedTuple):
    plan: Evaluation
    start: Evaluation | None
    """What it is compared with."""
    journeys: dict[str, str] | None = None
    timetables: list[TimetableFigures] | None = None
    sketch: Sketch | None = None
    atlas: Atlas | None = None


class Objective(Protocol):
    """It makes the problem for a search, and turns what the search found into exact figures."""

    @property
    def settings(self) -> Settings:
        """Its share of what defines the run."""

    @property
    def concluding_seconds(self) -> float:
        """About what `conclude` takes."""

    @property
    def reference(self) -> dict[str, float]:
        """The two metrics of a sweep, each at a scale that depends only on the city and rules."""

    def make_problem(self) -> Problem: ...

    def score_start(self) -> None:
        """Score the start, or at least compile what will score the result."""

    def conclude(self, best: Solution) -> Conclusion: ...

    def prepare_sweep(
        self, problem: Problem, devices: Devices, options: SweepOptions
    ) -> tuple[Search, Limits]: ...

    def conclude_sweep(
        self, state: Any, options: SweepOptions
    ) -> tuple[list[Evaluation], list[Evaluation]]:
        """Each lane's best network, and all networks that may be on the front."""

    def services(self, points: Sequence[Evaluation]) -> dict[int, Service]:
        """Those of the points that the page shows."""
