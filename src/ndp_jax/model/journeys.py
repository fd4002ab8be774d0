"""The figures of the journey-time objective, and the comparison with today."""

import base64
import zlib
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Float

from ndp_jax.model.evaluation import ESTIMATED, Evaluation, Metrics
from ndp_jax.model.service import Service
from ndp_jax.phrases import percent

CAUTIOUS_HEADWAY = 30.0
"""People plan for a bus that is rarer than this, and so wait less than half its headway."""
CAUTIOUS = "The cautious figure counts no headway above 30 minutes, as people plan for a rare bus."
SLOWER_BY = 5.0
LEFT_OUT = "Demand does not react to service. Crowding, delays and timed transfers are left out."


@dataclass(frozen=True)
class JourneyMetrics(Metrics):
    """Means over the trips that have a way. The paper's figures are None for one-way lines."""

    mean_journey_time: float
    """Walking, waiting, riding and transfer penalties, with their weights."""
    mean_walk_time: float
    mean_wait_time: float
    mean_ride_time: float
    mean_transfers: float
    cautious_journey_time: float
    """With no line's headway counted above `CAUTIOUS_HEADWAY`."""
    buses: float
    """Whole for a plan. For today's lines, the mean number in service."""
    unserved: float
    """The percent of trips that have no way."""
    fullest_bus: float
    """Passengers, with the demand spread evenly over the period."""


def pack_times(times: Float[np.ndarray, "n n"]) -> str:
    """Whole minutes, with 65535 for no way: all low bytes, then all high ones, zlib, Base64."""
    minutes = (
        np.where(np.isnan(times), 65535, np.minimum(times, 65534)).round().astype("<u2", order="C")
    )
    return base64.b64encode(
        zlib.compress(minutes.view(np.uint8).reshape(-1, 2).T.tobytes(), 3)
    ).decode()


def journey_rows(metrics: JourneyMetrics, service: Service) -> dict[str, str]:
    m, headways = metrics, [route.headway for route in service.routes]
    rows = {
        "buses": f"{m.buses:.4g}, every {min(headways):.4g} to {max(headways):.4g} min",
        "mean journey": f"{m.mean_journey_time:.4f} min (cautious: {m.cautious_journey_time:.4f})",
        "its parts": f"walk {m.mean_walk_time:.2f}, wait {m.mean_wait_time:.2f}, "
        f"ride {m.mean_ride_time:.2f} min, {m.mean_transfers:.2f} transfers",
        "fullest bus": f"{m.fullest_bus:.1f} passengers over {service.settings['period']:g} h",
    }
    return rows | ({"without a way": f"{percent(m.unserved)} of trips"} if m.unserved else {})


@dataclass(frozen=True, kw_only=True)
class Operated(Evaluation):
    """A network with headways, and so with waiting."""

    metrics: JourneyMetrics
    service: Service = field(repr=False)

    def _rows(self) -> dict[str, str]:
        if "fleet" not in self.rules:
            return super()._rows() | journey_rows(self.metrics, self.service)
        kind = "lines" if self.metrics.cost is None else "routes"
        rows = {kind: self._sizes()} | journey_rows(self.metrics, self.service)
        if kind == "routes":
            rows["buses by route"] = " ".join(str(route.buses) for route in self.service.routes)
        return rows | ({"demand": ESTIMATED} if self.demand_estimated else {})


@dataclass(frozen=True)
class Figures:
    """Of one network, over the trips that are compared."""

    journey_time: float
    cautious_journey_time: float
    buses: float

    def __str__(self) -> str:
        cautious = f"cautious: {self.cautious_journey_time:.2f}"
        return f"{self.journey_time:.2f} min ({cautious}) with {self.buses:.4g} buses"


def _change(before: float, after: float) -> str:
    return f"{abs(1 - after / before):.1%} {'quicker' if after <= before else 'SLOWER'}"


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A plan beside today's network or another start, by one model and on the same trips."""

    name: str
    """"today" or "the start"."""
    before: Figures
    rescheduled: Figures | None
    """The same lines, with the plan's fleet shared out between them as well as we can."""
    after: Figures
    left_out: float
    """The percent of trips that either leaves without a way."""
    slower: float
    """The percent of the others that take over `SLOWER_BY` minutes longer with the plan."""
    gains: dict[str, float]
    """If the demand is an estimate: the percent of time saved under some other estimates."""
    stops_before: list[float | None] = field(repr=False)
    stops_after: list[float | None] = field(repr=False)
    """The mean journey from each stop."""

    @property
    def verdict(self) -> str:
        before, after, name = self.before, self.after, self.name
        cautious = _change(before.cautious_journey_time, after.cautious_journey_time)
        words = f"Journeys are {_change(before.journey_time, after.journey_time)} than {name}, "
        words += f"and {cautious} by the cautious figure."
        if after.journey_time > before.journey_time:
            words = f"{name.capitalize()} is better than this plan. {words}"
        if (more := after.buses - before.buses) > 0.005:
            words += f" That is not at equal cost: the plan has {more:.3g} more buses."
            if same := self.rescheduled:
                words += (
                    f" At equal cost they are {_change(same.journey_time, after.journey_time)}."
                )
        elif more <= -1:
            words += f" The plan has {-more:.3g} fewer buses."
        return words

    def rows(self) -> dict[str, str]:
        rows = {self.name: str(self.before)}
        rows |= {"better headways": str(self.rescheduled)} if self.rescheduled else {}
        rows |= {"this plan": str(self.after), "gain": self.verdict}
        if gains := sorted(self.gains.values()):
            rows["other demand"] = (
                f"the gain is from {gains[0]:.1f}% to {gains[-1]:.1f}% under {len(gains)} other "
                "plausible estimates"
            )
        rows["who loses"] = f"{self.slower:.1f}% of trips take over {SLOWER_BY:g} min longer"
        if self.left_out:
            rows["not compared"] = (
                f"{percent(self.left_out)} of trips, which have no way in one of them"
            )
        return rows
