"""What a run of `solve` or `sweep` found, with what it takes to repeat it."""

from dataclasses import dataclass, field
from typing import Any

from ndp_jax.model.city_map import CityMap
from ndp_jax.model.evaluation import ESTIMATED, Evaluation, Metrics, summary
from ndp_jax.model.geometry import Geometry
from ndp_jax.model.journeys import (
    CAUTIOUS,
    LEFT_OUT,
    Comparison,
    Figures,
    JourneyMetrics,
    Operated,
    journey_rows,
)
from ndp_jax.model.service import Service
from ndp_jax.phrases import counted


@dataclass(frozen=True, kw_only=True)
class Provenance:
    method: str
    seconds: float
    """Wall-clock time, compiling included."""
    search_seconds: float
    """The part of that which went into searching."""
    iterations: int
    stopped_by: str
    """"iterations", "time limit" or "interrupt"."""
    settings: dict[str, Any] = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    city_digest: str = field(repr=False)
    history: list[tuple[float, int, float]] = field(repr=False)
    """Seconds of search, iterations and the best cost, whenever that changed."""
    map: CityMap = field(repr=False)
    geometry: Geometry | None = field(default=None, repr=False)

    def _how_long(self) -> str:
        cut_short = ", interrupted" if self.stopped_by == "interrupt" else ""
        return f"{counted(self.iterations, 'iteration')}, {self.seconds:.1f} s{cut_short}"


@dataclass(frozen=True, kw_only=True)
class Design(Provenance, Evaluation):
    """One designed network. The `start_` fields describe the network it began from, if any."""

    seed: int
    service: Service = field(repr=False)
    start_metrics: Metrics | None
    start_routes: list[list[str]] | None = field(repr=False)
    start_service: Service | None = field(repr=False)
    comparison: Comparison | None = field(default=None, repr=False)
    """Of a plan for a fleet with its start."""
    journeys: dict[str, str] | None = field(default=None, repr=False)
    """For the page: the minutes between all stops, `after` and perhaps `before`, each packed."""

    def _heading(self) -> str:
        return f"{self.city} ({self.method}, seed {self.seed}, {self._how_long()})"

    def _rows(self) -> dict[str, str]:
        if isinstance(self.metrics, JourneyMetrics):
            rows = {"routes": self._sizes()} | journey_rows(self.metrics, self.service)
            rows |= (
                self.comparison.rows() | {"caveats": f"{CAUTIOUS} {LEFT_OUT}"}
                if self.comparison
                else {}
            )
            return rows | ({"demand": ESTIMATED} if self.demand_estimated else {})
        rows = super()._rows()
        rows["fleet"] = f"{self.service.fleet} buses"
        if (before := self.start_metrics) and self.start_service:
            rows["mean trip time"] += f" (before: {before.mean_trip_time:.4f})"
            rows["route time"] += f" (before: {round(before.route_time, 4):.10g})"
            rows["cost"] += f" (before: {before.cost:.4f})"
            rows["fleet"] += f" (before: {self.start_service.fleet})"
        rows["fleet"] += "; waiting and crowding are not in the cost"
        flags = [flag.split()[0] for route in self.service.routes for flag in route.flags]
        kinds = [kind for kind in ("duplicate", "near-empty", "overloaded") if kind in flags]
        if kinds:
            rows["flagged routes"] = ", ".join(f"{flags.count(kind)} {kind}" for kind in kinds)
        return rows


@dataclass(frozen=True, kw_only=True)
class Lane(Evaluation):
    """The best network of one alpha and seed of a sweep."""

    seed: int


@dataclass(frozen=True, kw_only=True)
class FleetLane(Operated, Lane):
    """The best plan of one fleet and seed of a sweep."""

    metrics: JourneyMetrics
    comparison: Comparison | None = field(repr=False)

    @property
    def figures(self) -> Figures:
        """On the trips that today serves, where there is a today."""
        m = self.metrics
        return (
            self.comparison.after
            if self.comparison
            else Figures(m.mean_journey_time, m.cautious_journey_time, m.buses)
        )


@dataclass(frozen=True, kw_only=True)
class TradeOff(Provenance):
    """What a sweep found."""

    city: str
    rules: dict[str, Any]
    demand_estimated: bool
    points: list[Evaluation] = field(repr=False)
    """The feasible networks that no other beats on both times, by rising route time."""
    runs: list[Lane] = field(repr=False)
    hypervolume: float
    """The share that the points dominate of the box between no time at all and the reference."""
    reference: dict[str, float]

    @property
    def plans(self) -> list[FleetLane]:
        """The points of a sweep over fleets, by rising buses. Empty for a sweep over alphas."""
        return [point for point in self.points if isinstance(point, FleetLane)]

    @property
    def answer(self) -> str:
        """How few buses give today's service, if the sweep knows today."""
        if not self.plans or not (compared := self.plans[0].comparison):
            return ""
        fewest = [
            next(
                (
                    f"{p.figures.buses:g} buses"
                    for p in self.plans
                    if getattr(p.figures, name) <= getattr(compared.before, name)
                ),
                "more buses than were tried",
            )
            for name in ("journey_time", "cautious_journey_time")
        ]
        return (
            f"To match {compared.name} takes {fewest[0]}, and {fewest[1]} by the cautious figure."
        )

    def _fleet_rows(self) -> dict[str, str]:
        rows = {f"--fleet {plan.rules['fleet']}": str(plan.figures) for plan in self.plans}
        if compared := self.plans[0].comparison:
            rows |= {
                compared.name: str(compared.before),
                "answer": self.answer,
                "caveats": f"{CAUTIOUS} {LEFT_OUT}",
            }
            rows |= {
                name: words for name, words in compared.rows().items() if name == "not compared"
            }
        return rows

    @property
    def feasible(self) -> bool:
        return bool(self.points)

    def __str__(self) -> str:
        rows = {"runs": f"{len(self.runs)}, {sum(r.feasible for r in self.runs)} of them feasible"}
        rows["front"] = counted(len(self.points), "network")
        if self.plans:
            rows |= self._fleet_rows()
        elif self.points:
            for name, m in (
                ("cheapest", self.points[0].metrics),
                ("quickest", self.points[-1].metrics),
            ):
                rows[name] = f"mean trip {m.mean_trip_time:.4f} min, route time {m.route_time:.6g}"
            rows["hypervolume"] = f"{self.hypervolume:.5f}"
        rows |= {"demand": ESTIMATED} if self.demand_estimated else {}
        return summary(f"{self.city} ({self.method} sweep, {self._how_long()})", rows)
