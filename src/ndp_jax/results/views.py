"""How each objective's results are put into words and files."""

from typing import TYPE_CHECKING, TypeAlias, cast

from ndp_jax.city.basis import HasDemand, demand_words
from ndp_jax.network.rules import RuleSheet
from ndp_jax.phrases import percent
from ndp_jax.results.metrics import (
    LONGEST_WAIT,
    NO_WAY_MINUTES,
    JourneyMetrics,
    LineMetrics,
    over_all_trips,
)

if TYPE_CHECKING:
    from ndp_jax.results.evaluation import Evaluation
    from ndp_jax.results.records import FrontRecord, ResultRecord

Rows: TypeAlias = dict[str, str]
CAUTIOUS = (
    f"The cautious figure counts no wait at a stop above {LONGEST_WAIT:g} minutes, as people plan "
    "for a rare bus."
)
LEFT_OUT = "Demand does not react to service. Crowding, delays and timed transfers are left out."


def demand_row(one: HasDemand) -> Rows:
    return {"demand": demand_words(one)} if demand_words(one) else {}


def _all_trips(mean: float, no_way: float) -> Rows:
    """It leads wherever trips have no way, because a mean over the others may then fall."""
    words = f"counting each of the {percent(no_way)} that have no way as {NO_WAY_MINUTES:g} min"
    return {"all trips": f"{over_all_trips(mean, no_way):.4f} min, {words}"} if no_way else {}


def _sizes(network: "Evaluation") -> str:
    sizes = [len(route) for route in network.routes]
    return f"{len(sizes)}, of {min(sizes)} to {max(sizes)} stops"


def _with_journeys(rows: Rows, network: "Evaluation") -> Rows:
    if not (isinstance(m := network.metrics, JourneyMetrics) and (service := network.service)):
        return rows
    headways = [route.headway for route in service.routes]
    lead = _all_trips(m.mean_journey_time, m.unserved)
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
    format_version = 1
    mean = "mean_trip_time"
    caveat = (
        "Waiting and crowding are not in the optimised cost: headways and buses are derived "
        "afterwards, from the loads."
    )

    def lane(self, network: "Evaluation") -> dict[str, float | None]:
        return {"alpha": network.alpha}

    def goal(self, network: "Evaluation") -> str:
        return f"alpha {network.alpha:g}"

    def point(self, network: "Evaluation") -> list[float]:
        return [round(network.metrics.mean_trip_time, 4), round(network.metrics.route_time, 2)]

    def caption(self, result: "ResultRecord", routes: str) -> list[str]:
        m = result.metrics
        means = f"Mean trip {m.mean_trip_time:.2f} min, route time {m.route_time:.0f} min"
        return [routes, *_caption_lead(m.mean_trip_time, result.no_way), means]

    def rows(self, network: "Evaluation") -> Rows:
        m = network.metrics
        rows = _all_trips(m.mean_trip_time, network.no_way) | {
            "routes": _sizes(network),
            "mean trip time": f"{m.mean_trip_time:.4f} min",
            "route time": f"{round(m.route_time, 4):.10g} min one way",
            "cost": f"{m.cost:.4f} at alpha {network.alpha:g}",
            "transfers": f"none {m.d0:.2f}%, one {m.d1:.2f}%, two {m.d2:.2f}%, "
            f"more or no trip {m.dun:.2f}%",
        }
        return _with_journeys(rows | demand_row(network), network)

    def result_rows(self, result: "ResultRecord") -> Rows:
        rows = self.rows(result) | {"fleet": f"{result.service.fleet} buses"}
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

    def front_rows(self, front: "FrontRecord") -> Rows:
        ends = {"cheapest": front.points[0].metrics, "quickest": front.points[-1].metrics}
        return {
            name: f"mean trip {m.mean_trip_time:.4f} min, route time {m.route_time:.6g}"
            for name, m in ends.items()
        } | {"hypervolume": f"{front.hypervolume:.5f}"}


class FleetView:
    """The journey time for a fleet."""

    has_headways = True
    format_version = 2
    mean = "mean_journey_time"
    caveat = f"{LEFT_OUT} {CAUTIOUS}"

    def lane(self, network: "Evaluation") -> dict[str, float | None]:
        return {"fleet": network.rules["fleet"]}

    def goal(self, network: "Evaluation") -> str:
        return f"{network.rules['fleet']} buses"

    def point(self, network: "Evaluation") -> list[float]:
        return [network.figures.buses, round(network.figures.journey_time, 4)]

    def caption(self, result: "ResultRecord", routes: str) -> list[str]:
        m = cast(JourneyMetrics, result.metrics)
        means = f"{m.buses:g} buses, mean journey {m.mean_journey_time:.1f} min"
        lead = _caption_lead(m.mean_journey_time, m.unserved)
        lines = [routes, *lead, means] if lead else [f"{routes}, {means}"]
        if result.timetables:
            today, plan = result.timetables
            on_the_clock = f"{plan.journey_time:.1f} min and {plan.buses} buses, against "
            on_the_clock += f"{today.journey_time:.1f} and {today.buses} today"
            return [f"A sketch: {routes}", f"On the clock: {on_the_clock}", plan.cost(today)]
        return lines + ([result.comparison.verdict] if result.comparison else [])

    def rows(self, network: "Evaluation") -> Rows:
        one_way = isinstance(network.metrics, LineMetrics)
        rows = _with_journeys({"lines" if one_way else "routes": _sizes(network)}, network)
        if network.service and not one_way:
            rows["buses by route"] = " ".join(str(route.buses) for route in network.service.routes)
        return rows | demand_row(network)

    def result_rows(self, result: "ResultRecord") -> Rows:
        rows = _with_journeys({"routes": _sizes(result)}, result)
        means = cast(JourneyMetrics, result.metrics), result.start_metrics
        if isinstance(means[1], JourneyMetrics) and means[1].unserved and result.comparison:
            plan, start = (over_all_trips(m.mean_journey_time, m.unserved) for m in means)  # type: ignore[union-attr]
            lead = f"{plan:.4f} min, and {start:.4f} for {result.comparison.name}, counting a trip "
            lead += f"with no way as {NO_WAY_MINUTES:g} min"
            rows = {"all trips": ""} | rows | {"all trips": lead}
        if result.comparison:
            rows |= result.comparison.rows() | {"caveats": f"{CAUTIOUS} {LEFT_OUT}"}
        return rows | demand_row(result)

    def front_rows(self, front: "FrontRecord") -> Rows:
        rows = {f"--fleet {plan.rules['fleet']}": str(plan.figures) for plan in front.plans}
        if not (today := front.plans[0].comparison):
            return rows
        # A point serves every trip, so those left out are today's.
        lead = _all_trips(today.before.journey_time, today.left_out)
        rows = {f"all, {today.name}": words for words in lead.values()} | rows
        rows |= {today.name: str(today.before), "answer": front.answer}
        rows["caveats"] = f"{CAUTIOUS} {LEFT_OUT}"
        return rows | {k: words for k, words in today.rows().items() if k == "not compared"}


def _caption_lead(mean: float, no_way: float) -> list[str]:
    return [f"Mean of all trips {words}" for words in _all_trips(mean, no_way).values()]


def view_of(rules: RuleSheet) -> CostView | FleetView:
    """A result's file names its objective only by this key."""
    return FleetView() if "fleet" in rules else CostView()
