"""What is usual on a line, and what is rare."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from ndp_jax.hours import Window
from ndp_jax.timetable.trip import Trip

OFTEN = 4
"""Times a day that buses must drive a leg, for another line to take it."""


RARE = 0.1
"""A pattern that is not driven often is rare if it has at most this share of a direction's
trips."""


RUNNING_VARIES = 480
"""Seconds by which the time for a stretch may differ from one trip to the next."""


def usual_trips(trips: Sequence[Trip]) -> dict[int, Trip]:
    """For each direction, a trip of the pattern that makes most calls."""
    calls = Counter[tuple[int, tuple[int, ...]]]()
    for trip in trips:
        calls[trip.direction, trip.pattern] += len(trip.stops) * (not trip.overlay)
    ranked = sorted(trips, key=lambda trip: calls[trip.direction, trip.pattern])
    return dict(sorted({trip.direction: trip for trip in ranked}.items()))


def rare_trips(trips: Sequence[Trip]) -> list[Trip]:
    """Of a line: school runs, other patterns that few trips have, and overlays."""
    overlays, trips = ([x for x in trips if x.overlay == kept] for kept in (True, False))
    ways, usual = Counter(x.direction for x in trips), usual_trips(trips)
    counts = Counter((x.direction, x.pattern) for x in trips)
    most = {way: max(count for (own, _), count in counts.items() if own == way) for way in ways}
    return overlays + [
        trip
        for trip in trips
        if (count := counts[trip.direction, trip.pattern]) < min(OFTEN, most[trip.direction])
        and count <= RARE * ways[trip.direction]
        and trip.pattern != usual[trip.direction].pattern
    ]


def regular_trips(trips: Sequence[Trip]) -> list[Trip]:
    rare = set(rare_trips(trips))
    return [trip for trip in trips if trip not in rare]


def on_the_usual_way(trips: Sequence[Trip]) -> dict[int, list[Trip]]:
    """For each direction, the trips of its usual pattern, by their start."""
    in_turn = sorted(trips, key=lambda trip: trip.start)
    return {
        way: [x for x in in_turn if (x.direction, x.pattern) == (way, usual.pattern)]
        for way, usual in usual_trips(trips).items()
    }


def nearest_in_time(trips: Sequence[Trip], start: int) -> Trip:
    return min(trips, key=lambda trip: abs(trip.start - start))


def shifts_between(old: Sequence[Trip], new: Sequence[Trip]) -> dict[int, int] | None:
    """The seconds by which each direction of a line has moved. None if more has changed.

    Rare trips may have stayed where they were.
    """
    stayed = {x.signature for x in rare_trips(old)} & {x.signature for x in new}
    shifts, by_way = {}, defaultdict[int, list[list[Trip]]](lambda: [[], []])
    for side, trips in enumerate((old, new)):
        for trip in (trip for trip in trips if trip.signature not in stayed):
            by_way[trip.direction][side].append(trip)
    for way, (before, after) in by_way.items():
        if len(before) != len(after):
            return None
        shifts[way] = shift = min(x.start for x in after) - min(x.start for x in before)
        moved = before if not shift else [trip.shifted(shift) for trip in before]
        if Counter(x.signature for x in moved) != Counter(x.signature for x in after):
            return None
    return shifts


def mean_headway(trips: Sequence[Trip], window: Window) -> float | None:
    """The window's minutes for each departure in one direction. None if none leaves in it."""
    leaving = [trip for trip in trips if window[0] <= trip.start < window[1]]
    directions = len({trip.direction for trip in leaving})
    return (window[1] - window[0]) / 60 * directions / len(leaving) if leaving else None


def keeps_departures(old: Sequence[Trip], new: Sequence[Trip]) -> bool:
    """Whether a line has as many, as far apart. A new start moves them by its running times."""

    def gaps(trips: Sequence[Trip]) -> list[tuple[int, int]]:
        starts = sorted((x.direction, x.start) for x in trips if x.signature not in rare)
        return [(a[0], b[1] - a[1]) for a, b in pairwise(starts) if a[0] == b[0]]

    rare, new = {x.signature for x in rare_trips(old)}, [x for x in new if not x.overlay]
    moved = {x.pattern[0] for x in new} != {x.pattern[0] for x in old}
    pairs = zip(gaps(old), gaps(new), strict=False)
    return len(old) == len(new) and all(
        a[0] == b[0] and abs(a[1] - b[1]) <= RUNNING_VARIES * moved for a, b in pairs
    )
