"""What a timetable offers, line by line, as the arrays by which the standards judge it.

The search keeps the same arrays for its designs, so each standard is worked out in one way.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from ndp_jax.timetable.spacing import NEVER, AnyArray, PeriodDepartures
from ndp_jax.timetable.trip import Trip


class OfferedService(NamedTuple):
    """For each line, or for one. Times are seconds."""

    periods: PeriodDepartures
    calls: Int[AnyArray, "*lines stops"]
    """At which passengers may get on or off."""
    first: Int[AnyArray, "*lines stops"]
    last: Int[AnyArray, "*lines stops"]
    """Departures from each stop, or `NEVER` and -1."""
    watched: Int[AnyArray, "*lines connections 2 2 trips"]
    """At each protected connection, the arrivals and the departures in each direction, or
    `NEVER`."""
    seconds: Int[AnyArray, "*lines"]
    """That its buses run."""
    special: Int[AnyArray, "*lines"]
    """How many of today's special trips run as they do today."""
    extent: Int[AnyArray, "*lines"]
    """What has changed, as a position in `MAY_CHANGE`."""
    rescheduled: Bool[AnyArray, "*lines"]
    """Whether its departures are other than today's, all earlier or later."""
    undrivable: Int[AnyArray, "*lines"]


def stacked(lines: Sequence[OfferedService]) -> OfferedService:
    most = max(line.watched.shape[-1] for line in lines)
    more = ([(0, 0)] * 3 + [(0, most - line.watched.shape[-1])] for line in lines)
    watched = [
        np.pad(x.watched, pad, constant_values=NEVER) for x, pad in zip(lines, more, strict=True)
    ]
    columns = OfferedService(*zip(*lines, strict=True))._replace(watched=watched)  # type: ignore[arg-type]
    periods = PeriodDepartures(*map(np.stack, zip(*columns.periods, strict=True)))  # type: ignore[arg-type]
    return OfferedService(periods, *map(np.stack, columns[1:]))  # type: ignore[arg-type]


def calls_at_stops(trips: Sequence[Trip], count: int) -> tuple[Any, Any, Any]:
    """For each of so many stops: the calls, and the first and the last departure."""
    first, last, calls = (
        np.full(count, NEVER, np.int32),
        np.full(count, -1, np.int32),
        np.zeros(count, np.int32),
    )
    for trip in trips:
        boards = trip.boards[:-1]
        stops, leaves = trip.stops[:-1][boards], trip.stated[1, :-1][boards]
        np.add.at(calls, trip.stops[trip.boards | trip.alights], 1)
        np.minimum.at(first, stops, leaves)
        np.maximum.at(last, stops, leaves)
    return calls, first, last


def times_at(
    trips: Sequence[Trip], kerbs: Collection[int], ways: Sequence[int]
) -> Int[np.ndarray, "2 2 trips"]:
    """Each trip's last arrival at these kerbs and its first departure, under its direction."""
    found = np.full((2, 2, len(trips)), NEVER, np.int32)
    for i, (trip, way) in enumerate(zip(trips, ways, strict=True)):
        there = np.isin(trip.stops, list(kerbs))
        arrivals, departures = (
            trip.arrives[1:][(there & trip.alights)[1:]],
            trip.leaves[:-1][(there & trip.boards)[:-1]],
        )
        found[:, way, i] = [NEVER, *arrivals][-1], [*departures, NEVER][0]
    return found
