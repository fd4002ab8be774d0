"""A network and its figures."""

from dataclasses import dataclass, field
from typing import Any, cast

from ndp_jax.network.rules import RuleSheet
from ndp_jax.network.service import Service
from ndp_jax.phrases import summary
from ndp_jax.results.comparison import Comparison, Figures
from ndp_jax.results.metrics import JourneyMetrics, Metrics
from ndp_jax.results.views import Rows, view_of


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A network with its figures, and the rules that it breaks."""

    city: str
    alpha: float
    rules: RuleSheet
    routes: list[list[str]]
    violations: list[str]
    metrics: Metrics
    title: str = ""
    demand_estimated: bool = False
    demand_fitted: bool = False
    no_way: float = field(default=0, repr=False)
    """By the paper's cost, the percent of trips that have no way. Else see `metrics.unserved`."""
    service: Service | None = field(default=None, repr=False)
    """Its loads and buses, if it has headways or is a result."""
    seed: int | None = None
    """Of the search that found it."""
    comparison: Comparison | None = field(default=None, repr=False)
    """Of a plan for a fleet with the search's start."""

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def figures(self) -> Figures:
        """Of a network with headways: on the trips that are compared, if it has a comparison."""
        if self.comparison:
            return self.comparison.after
        m = cast(JourneyMetrics, self.metrics)
        return Figures(m.mean_journey_time, m.cautious_journey_time, m.buses)

    def to_dict(self) -> dict[str, Any]:
        """The same, ready for JSON. Keys that do not apply to it are left out."""
        from ndp_jax.results.converter import CONVERTER  # `--help` need not wait for it.

        searched = self.seed is not None
        applies = {"no_way": self.no_way, "service": self.service, "seed": searched}
        applies["demand_fitted"] = self.demand_fitted
        applies["comparison"] = searched and self.service
        applies |= dict.fromkeys(("timetables", "sketch", "atlas"), getattr(self, "sketch", None))
        content = {"city": self.city, "feasible": self.feasible} | CONVERTER.unstructure(self)
        return {key: value for key, value in content.items() if applies.get(key, True)}

    def _summary(self, heading: str, rows: Rows) -> str:
        rows = rows | {"feasible": "yes" if self.feasible else "no"}
        return "\n    - ".join([summary(heading, rows), *self.violations])

    def __str__(self) -> str:
        return self._summary(self.title or self.city, view_of(self.rules).rows(self))
