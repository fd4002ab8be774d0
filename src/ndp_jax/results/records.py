"""What a run of `solve` or `sweep` found, with what it takes to repeat it."""

import base64
import zlib
from dataclasses import dataclass, field, replace
from typing import Self, TypedDict

import numpy as np
from jaxtyping import Float

from ndp_jax.city.basis import demand_label, demand_words
from ndp_jax.city.geometry import Geometry
from ndp_jax.city.map import CityMap
from ndp_jax.network.rules import RuleSheet
from ndp_jax.network.service import Service
from ndp_jax.phrases import counted, some, summary
from ndp_jax.results.atlas import Atlas
from ndp_jax.results.comparison import Comparison
from ndp_jax.results.evaluation import Evaluation
from ndp_jax.results.metrics import Metrics
from ndp_jax.results.timetables import Sketch, TimetableFigures, format_figures
from ndp_jax.results.views import demand_row, view_of


class Settings(TypedDict, total=False):
    """What defines a run, beside its city, rules, method and seed."""

    iterations: int | None
    time_limit: float | None
    beta: float
    policy: str | None
    start: str | None
    """This one, the `policy` and `walks_and_rail` are digests."""
    platform: str
    devices: int
    population: int
    walks_and_rail: str
    alpha: float
    alphas: list[float]
    fleets: list[int]
    seeds: list[int]
    independent: bool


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
    settings: Settings = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    city_digest: str = field(repr=False)
    history: list[tuple[float, int, float]] = field(repr=False)
    """Seconds of search, iterations and the best cost, whenever that changed."""
    map: CityMap = field(repr=False)
    geometry: Geometry | None = field(default=None, repr=False)

    def _how_long(self) -> str:
        cut_short = ", interrupted" if self.stopped_by == "interrupt" else ""
        return f"{counted(self.iterations, 'iteration')}, {self.seconds:.1f} s{cut_short}"


def pack_times(times: Float[np.ndarray, "n n"]) -> str:
    """Whole minutes, with 65535 for no way: all low bytes, then all high ones, zlib, Base64."""
    minutes = np.where(np.isnan(times), 65535, np.minimum(times, 65534)).round()
    planes = minutes.astype("<u2", order="C").view(np.uint8).reshape(-1, 2).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()


@dataclass(frozen=True, kw_only=True)
class ResultRecord(Provenance, Evaluation):
    """One designed network. The `start_` fields describe the network it began from, if any."""

    seed: int = field()
    service: Service = field(repr=False)
    start_metrics: Metrics | None
    start_routes: list[list[str]] | None = field(repr=False)
    start_service: Service | None = field(repr=False)
    journeys: dict[str, str] | None = field(default=None, repr=False)
    """For the page: the minutes between all stops, `after` and perhaps `before`, each packed."""
    timetables: list[TimetableFigures] | None = field(default=None, repr=False)
    """For a fleet in a city with a timetable: today and this plan, on the clock."""
    sketch: Sketch | None = field(default=None, repr=False)
    atlas: Atlas | None = field(default=None, repr=False)
    """For the page: those two timetables."""

    @classmethod
    def _of(
        cls,
        plan: Evaluation,
        start: Evaluation | None,
        journeys: dict[str, str] | None,
        run: Provenance,
    ) -> Self:
        title = f"{plan.city}: {run.method}, {view_of(plan.rules).goal(plan)}, seed {plan.seed}"
        return cls(
            **vars(
                replace(plan, title=title + f" ({demand_label(plan)})" * bool(demand_words(plan)))
            ),
            **vars(run),
            start_metrics=start.metrics if start else None,
            start_routes=start.routes if start else None,
            start_service=start.service if start else None,
            journeys=journeys,
        )

    def __str__(self) -> str:
        heading = f"{self.city} ({self.method}, seed {self.seed}, {self._how_long()})"
        rows = view_of(self.rules).result_rows(self)
        if self.timetables:
            today, plan = self.timetables
            lead = {
                "gain": plan.gain(today),
                "cost": plan.cost(today),
                "a sketch": str(self.sketch),
            }
            lead |= {"lose service": some([*plan.stops_lost.values()])} if plan.stops_lost else {}
            rest = "As the search saw it, by even headways, which flatter it, and buses in motion"
            heading = "\n\n".join([summary(heading, lead), format_figures(self.timetables), rest])
            rows = {
                name: words
                for name, words in rows.items()
                if name not in ("gain", "other demand", "who loses")
            }
        return self._summary(heading, rows)


@dataclass(frozen=True, kw_only=True)
class FrontRecord(Provenance):
    """What a sweep found."""

    city: str
    rules: RuleSheet
    demand_estimated: bool
    demand_fitted: bool = False
    points: list[Evaluation] = field(repr=False)
    """The feasible networks that no other beats on both figures, by rising route time or buses."""
    runs: list[Evaluation] = field(repr=False)
    """The best network of each alpha or fleet, and seed."""
    hypervolume: float
    """The share that the points dominate of the box between no time at all and the reference."""
    reference: dict[str, float]

    @property
    def feasible(self) -> bool:
        return bool(self.points)

    @property
    def plans(self) -> list[Evaluation]:
        """The points of a sweep over fleets. Empty for a sweep over alphas."""
        return [point for point in self.points if point.service]

    @property
    def _today(self) -> Comparison | None:
        """The first plan's comparison, if the sweep knows today."""
        return self.plans[0].comparison if self.plans else None

    @property
    def answer(self) -> str:
        """How few buses give today's service, if the sweep knows today."""
        if not (today := self._today):
            return ""

        def fewest(figure: str) -> str:
            for plan in self.plans:
                if getattr(plan.figures, figure) <= getattr(today.before, figure):
                    return f"{plan.figures.buses:g} buses"
            return "more buses than were tried"

        plain, cautious = fewest("journey_time"), fewest("cautious_journey_time")
        return f"To match {today.name} takes {plain}, and {cautious} by the cautious figure."

    def __str__(self) -> str:
        rows = {"runs": f"{len(self.runs)}, {sum(r.feasible for r in self.runs)} of them feasible"}
        rows["front"] = counted(len(self.points), "network")
        rows |= view_of(self.rules).front_rows(self) if self.points else {}
        heading = f"{self.city} ({self.method} sweep, {self._how_long()})"
        return summary(heading, rows | demand_row(self))
