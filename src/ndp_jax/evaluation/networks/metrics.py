"""A network's figures. Times are minutes, and shares are percent of the demand."""

from abc import ABC
from dataclasses import dataclass, fields, make_dataclass
from typing import Any

LONGEST_WAIT = 15.0
"""People plan for a rare bus, so the cautious figure counts no wait at a stop as longer."""
NO_WAY_MINUTES = 180.0
"""What a trip with no way counts as, so that stranding people never looks like a gain."""
LONGEST_PERCEIVED = 240.0
"""The same in perceived time."""


def over_all_trips(mean: float, no_way: float) -> float:
    """From the `mean` of the trips that have a way, and the percent that have none."""
    return mean + (NO_WAY_MINUTES - mean) * no_way / 100


@dataclass(frozen=True)
class Metrics(ABC):
    """The paper's figures. Times are minutes, and shares are percent of the demand."""

    cost: float
    """Equation 6 of the paper."""
    mean_trip_time: float
    """Transfer penalties included, over the demand that is connected."""
    route_time: float
    """To drive every route one way."""
    d0: float
    """Trips with no transfer."""
    d1: float
    d2: float
    dun: float
    """Trips with three or more transfers, or no path."""


@dataclass(frozen=True)
class JourneyMetrics:
    """The figures of a network with headways. Means are over the trips that have a way."""

    mean_journey_time: float
    """Walking, waiting, riding and transfer penalties, with their weights."""
    mean_walk_time: float
    mean_wait_time: float
    mean_ride_time: float
    mean_transfers: float
    cautious_journey_time: float
    """With no wait counted above `LONGEST_WAIT`."""
    buses: float
    """Whole for a plan. For today's lines, the mean number in service."""
    unserved: float
    """The percent of trips that have no way."""
    fullest_bus: float
    """Passengers, with the demand spread evenly over the period."""


@dataclass(frozen=True)
class PlanMetrics(JourneyMetrics, Metrics):
    """Two-way routes with headways have both kinds of figure."""


_NullKeys: Any = make_dataclass(
    "_NullKeys", [(f.name, type(None)) for f in fields(Metrics)], frozen=True
)


@Metrics.register
@dataclass(frozen=True)
class LineMetrics(JourneyMetrics, _NullKeys):
    """Of one-way lines. They have none of the paper's figures, but released keys stay, as None."""

    @classmethod
    def of(cls, journeys: JourneyMetrics) -> Any:
        return cls(*[None] * len(fields(Metrics)), **vars(journeys))
