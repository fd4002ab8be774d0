"""A timetable: the trips of one service day, on the feed's own stops. Times are seconds."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np
from jaxtyping import Bool

from ndp_jax.city.settings import ImportSettings
from ndp_jax.city.stops import SAME_STAND, Leg, Stops
from ndp_jax.errors import InputError
from ndp_jax.hours import DAY
from ndp_jax.phrases import by_name
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.trip import Transfer, Trip

MOST_CALLS = 2_000_000
"""In a day."""
STAY_ABOARD = 600
"""The longest pause between two trips of a block through which passengers stay on board."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Timetable:
    day: date
    trips: Sequence[Trip]
    overnight: Sequence[Trip] | None = ()
    """Yesterday's trips that run past 24:00, on this day's clock. None if yesterday is the same."""
    transfers: Sequence[Transfer] = ()
    borrowed: Sequence[Trip] = ()
    """On another day of the week: the buses of the city's own, whose ways a change may take too."""
    stops: Stops
    settings: ImportSettings
    """This and the `stops` are the city's, and the same on all its days."""

    @cached_property
    def running(self) -> list[Trip]:
        """All that passengers can take, by their start."""
        overnight = from_yesterday(self.trips) if self.overnight is None else self.overnight
        return sorted([*overnight, *self.trips], key=lambda trip: (trip.start, trip.end))

    @cached_property
    def buses(self) -> list[Trip]:
        return [trip for trip in self.trips if trip.is_bus]

    @property
    def known_buses(self) -> list[Trip]:
        return [*self.buses, *self.borrowed]

    @cached_property
    def lines(self) -> dict[str, list[Trip]]:
        return by_line(self.trips)

    @cached_property
    def by_origin(self) -> dict[str, Trip]:
        """Of the departures that frequencies.txt gives, the first."""
        return {trip.origin: trip for trip in reversed(self.trips) if trip.origin}

    @cached_property
    def main_source(self) -> int:
        """The feed with most bus trips."""
        return Counter(trip.source for trip in self.buses).most_common(1)[0][0]

    def sources_changed_in(self, other: "Timetable") -> set[int]:
        return {trip.source for trip in set(self.trips) ^ set(other.trips)}

    @cached_property
    def driven(self) -> set[Leg]:
        return {leg for stops in {x.pattern for x in self.known_buses} for leg in pairwise(stops)}

    @cached_property
    def bus_km(self) -> float:
        return sum(self.stops.kilometres(trip.pattern) for trip in self.buses)

    @cached_property
    def has_blocks(self) -> bool:
        return any(trip.block for trip in self.trips)

    @cached_property
    def served(self) -> Bool[np.ndarray, " stops"]:
        """Where passengers may get on or off."""
        served = np.zeros(len(self.stops), bool)
        for trip in self.trips:
            served[trip.stops[trip.boards | trip.alights]] = True
        return served

    def is_ring(self, trip: Trip) -> bool:
        reach = self.stops.apart(trip.stops, trip.stops[0])
        return bool(reach[-1] <= min(SAME_STAND, reach.max() / 2))


def from_yesterday(trips: Iterable[Trip]) -> list[Trip]:
    late = (trip.shifted(-DAY) for trip in trips if trip.end > DAY)
    return [
        replace(x, id=f"{x.id} yesterday", block=x.block and f"{x.block} yesterday") for x in late
    ]


def by_line(trips: Iterable[Trip]) -> dict[str, list[Trip]]:
    lines = defaultdict(list)
    for trip in trips:
        lines[trip.line].append(trip)
    return dict(sorted(lines.items(), key=lambda line: by_name(line[0])))


def check_calls(source: object, calls: float) -> None:
    if calls > MOST_CALLS:
        raise InputError(
            f"{source}: {calls:,.0f} calls in a day, above the limit of {MOST_CALLS:,}"
        )


def towards(timetable: Timetable, line: str, direction: int) -> str:
    """Such as "110 towards Palm Cove", or only the line if it has one direction."""
    usual = usual_trips(timetable.lines.get(line, []))
    named = len(usual) > 1 and direction in usual
    return f"{line} towards {timetable.stops.name(usual[direction].pattern[-1])}" if named else line
