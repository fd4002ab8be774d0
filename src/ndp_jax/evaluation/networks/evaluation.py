"""A network with its figures, and how each objective puts those into words."""

import operator
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, TypeAlias, cast

from ndp_jax.city.basis import HasDemand, demand_words
from ndp_jax.city.network.rules import RuleSheet
from ndp_jax.city.network.service import LineService, RouteService, Service
from ndp_jax.evaluation.networks.comparison import Comparison, Figures
from ndp_jax.evaluation.networks.metrics import (
    LONGEST_WAIT,
    NO_WAY_MINUTES,
    JourneyMetrics,
    LineMetrics,
    Metrics,
    PlanMetrics,
    over_all_trips,
)
from ndp_jax.formats.documents import CONVERTER
from ndp_jax.phrases import percent, summary

Rows: TypeAlias = dict[str, str]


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


CAUTIOUS = (
    f"The cautious figure counts no wait at a stop above {LONGEST_WAIT:g} minutes, as people plan "
    "for a rare bus."
)
LEFT_OUT = "Demand does not react to service. Crowding, delays and timed transfers are left out."


def demand_row(one: HasDemand) -> Rows:
    return {"demand": demand_words(one)} if demand_words(one) else {}


def all_trips_row(mean: float, no_way: float) -> Rows:
    """It leads wherever trips have no way, because a mean over the others may then fall."""
    words = f"counting each of the {percent(no_way)} that have no way as {NO_WAY_MINUTES:g} min"
    return {"all trips": f"{over_all_trips(mean, no_way):.4f} min, {words}"} if no_way else {}


def route_sizes(network: Evaluation) -> str:
    sizes = [len(route) for route in network.routes]
    return f"{len(sizes)}, of {min(sizes)} to {max(sizes)} stops"


def with_journey_rows(rows: Rows, network: Evaluation) -> Rows:
    if not (isinstance(m := network.metrics, JourneyMetrics) and (service := network.service)):
        return rows
    headways = [route.headway for route in service.routes]
    lead = all_trips_row(m.mean_journey_time, m.unserved)
    rows = lead | rows | lead
    rows["buses"] = f"{m.buses:.4g}, every {min(headways):.4g} to {max(headways):.4g} min"
    cautious = f"(cautious: {m.cautious_journey_time:.4f})"
    rows["mean journey"] = f"{m.mean_journey_time:.4f} min {cautious}"
    rows["mean journey"] += ", over the trips that have a way" * bool(lead)
    parts = f"walk {m.mean_walk_time:.2f}, wait {m.mean_wait_time:.2f}, ride {m.mean_ride_time:.2f}"
    rows["its parts"] = f"{parts} min, {m.mean_transfers:.2f} transfers"
    rows["fullest bus"] = f"{m.fullest_bus:.1f} passengers over {service.settings['period']:g} h"
    return rows | ({"without a way": f"{percent(m.unserved)} of trips"} if lead else {})


class CostView:
    """The paper's cost."""

    has_headways = False
    mean = "mean_trip_time"
    caveat = (
        "Waiting and crowding are not in the optimised cost: headways and buses are derived "
        "afterwards, from the loads."
    )

    def lane(self, network: Evaluation) -> dict[str, float | None]:
        return {"alpha": network.alpha}

    def goal(self, network: Evaluation) -> str:
        return f"alpha {network.alpha:g}"

    def point(self, network: Evaluation) -> list[float]:
        return [round(network.metrics.mean_trip_time, 4), round(network.metrics.route_time, 2)]

    def rows(self, network: Evaluation) -> Rows:
        m = network.metrics
        rows = all_trips_row(m.mean_trip_time, network.no_way) | {
            "routes": route_sizes(network),
            "mean trip time": f"{m.mean_trip_time:.4f} min",
            "route time": f"{round(m.route_time, 4):.10g} min one way",
            "cost": f"{m.cost:.4f} at alpha {network.alpha:g}",
            "transfers": f"none {m.d0:.2f}%, one {m.d1:.2f}%, two {m.d2:.2f}%, "
            f"more or no trip {m.dun:.2f}%",
        }
        return with_journey_rows(rows | demand_row(network), network)


class FleetView:
    """The journey time for a fleet."""

    has_headways = True
    mean = "mean_journey_time"
    caveat = f"{LEFT_OUT} {CAUTIOUS}"

    def lane(self, network: Evaluation) -> dict[str, float | None]:
        return {"fleet": network.rules["fleet"]}

    def goal(self, network: Evaluation) -> str:
        return f"{network.rules['fleet']} buses"

    def point(self, network: Evaluation) -> list[float]:
        return [network.figures.buses, round(network.figures.journey_time, 4)]

    def rows(self, network: Evaluation) -> Rows:
        one_way = isinstance(network.metrics, LineMetrics)
        rows = with_journey_rows({"lines" if one_way else "routes": route_sizes(network)}, network)
        if network.service and not one_way:
            rows["buses by route"] = " ".join(str(route.buses) for route in network.service.routes)
        return rows | demand_row(network)


def view_of(rules: RuleSheet) -> CostView | FleetView:
    """A result's file names its objective only by this key."""
    return FleetView() if "fleet" in rules else CostView()


def _metrics(content: Any, _: type) -> Any:
    with_headways = LineMetrics if content["cost"] is None else PlanMetrics
    kind = with_headways if "mean_journey_time" in content else Metrics
    return CONVERTER.structure_attrs_fromdict(content, kind)


def _route(content: Any, _: type) -> RouteService:
    kind = LineService if "name" in content else RouteService
    return CONVERTER.structure_attrs_fromdict(content, kind)


for base, choose in ((Metrics, _metrics), (RouteService, _route)):
    # Which subclass it is shows in the keys of a file, and in the value of a record.
    CONVERTER.register_structure_hook_func(partial(operator.is_, base), choose)
    CONVERTER.register_unstructure_hook_func(partial(operator.is_, base), asdict)
