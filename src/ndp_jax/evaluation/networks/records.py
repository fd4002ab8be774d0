"""What a run of `solve` or `sweep` found, with what it takes to repeat it."""

import base64
import zlib
from dataclasses import dataclass, field, replace
from typing import Self, TypedDict, cast

import numpy as np
from jaxtyping import Float

from ndp_jax.city.basis import demand_label, demand_words
from ndp_jax.city.geometry import Geometry
from ndp_jax.city.map import CityMap
from ndp_jax.city.network.rules import RuleSheet
from ndp_jax.city.network.service import Service
from ndp_jax.evaluation.atlas import Atlas
from ndp_jax.evaluation.networks.comparison import Comparison
from ndp_jax.evaluation.networks.evaluation import (
    CAUTIOUS,
    LEFT_OUT,
    CostView,
    Evaluation,
    Rows,
    all_trips_row,
    demand_row,
    route_sizes,
    view_of,
    with_journey_rows,
)
from ndp_jax.evaluation.networks.metrics import (
    NO_WAY_MINUTES,
    JourneyMetrics,
    Metrics,
    over_all_trips,
)
from ndp_jax.evaluation.timetables.figure_tables import format_figures
from ndp_jax.evaluation.timetables.figures import TimetableFigures
from ndp_jax.phrases import counted, some, summary
from ndp_jax.timetable.sketch import Sketch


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

    def rows(self) -> Rows:
        return (_fleet_rows if "fleet" in self.rules else _cost_rows)(self)

    def __str__(self) -> str:
        heading = f"{self.city} ({self.method}, seed {self.seed}, {self._how_long()})"
        rows = self.rows()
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
        if self.points:
            rows |= (_fleet_front_rows if "fleet" in self.rules else _cost_front_rows)(self)
        heading = f"{self.city} ({self.method} sweep, {self._how_long()})"
        return summary(heading, rows | demand_row(self))


def _cost_rows(result: ResultRecord) -> Rows:
    rows = CostView().rows(result) | {"fleet": f"{result.service.fleet} buses"}
    if (before := result.start_metrics) and result.start_service:
        rows["mean trip time"] += f" (before: {before.mean_trip_time:.4f})"
        rows["route time"] += f" (before: {round(before.route_time, 4):.10g})"
        rows["cost"] += f" (before: {before.cost:.4f})"
        rows["fleet"] += f" (before: {result.start_service.fleet})"
    rows["fleet"] += "; waiting and crowding are not in the cost"
    flags = [flag.split()[0] for route in result.service.routes for flag in route.flags]
    if kinds := [kind for kind in ("duplicate", "near-empty", "overloaded") if kind in flags]:
        rows["flagged routes"] = ", ".join(f"{flags.count(kind)} {kind}" for kind in kinds)
    return rows


def _cost_front_rows(front: FrontRecord) -> Rows:
    ends = {"cheapest": front.points[0].metrics, "quickest": front.points[-1].metrics}
    return {
        name: f"mean trip {m.mean_trip_time:.4f} min, route time {m.route_time:.6g}"
        for name, m in ends.items()
    } | {"hypervolume": f"{front.hypervolume:.5f}"}


def _fleet_rows(result: ResultRecord) -> Rows:
    rows = with_journey_rows({"routes": route_sizes(result)}, result)
    means = cast(JourneyMetrics, result.metrics), result.start_metrics
    if isinstance(means[1], JourneyMetrics) and means[1].unserved and result.comparison:
        plan, start = (over_all_trips(m.mean_journey_time, m.unserved) for m in means)  # type: ignore[union-attr]
        lead = f"{plan:.4f} min, and {start:.4f} for {result.comparison.name}, counting a trip "
        lead += f"with no way as {NO_WAY_MINUTES:g} min"
        rows = {"all trips": ""} | rows | {"all trips": lead}
    if result.comparison:
        rows |= result.comparison.rows() | {"caveats": f"{CAUTIOUS} {LEFT_OUT}"}
    return rows | demand_row(result)


def _fleet_front_rows(front: FrontRecord) -> Rows:
    rows = {f"--fleet {plan.rules['fleet']}": str(plan.figures) for plan in front.plans}
    if not (today := front.plans[0].comparison):
        return rows
    # A point serves every trip, so those left out are today's.
    lead = all_trips_row(today.before.journey_time, today.left_out)
    rows = {f"all, {today.name}": words for words in lead.values()} | rows
    rows |= {today.name: str(today.before), "answer": front.answer}
    rows["caveats"] = f"{CAUTIOUS} {LEFT_OUT}"
    return rows | {k: words for k, words in today.rows().items() if k == "not compared"}
