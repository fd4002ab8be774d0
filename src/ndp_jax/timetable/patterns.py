"""What is usual on a line, and what is rare."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ndp_jax.hours import Window
from ndp_jax.timetable.trip import Trip

OFTEN = 4
"""Times a day that buses must drive a leg, for another line to take it."""


RARE = 0.1
"""The share of a direction's trips under which a pattern that is not driven often is rare."""


MOST_RARE = 3
"""Trips in a direction. They stay between those of a new headway, and more would make it uneven."""


def usual_trips(trips: Sequence[Trip]) -> dict[int, Trip]:
    """For each direction, a trip of the pattern that makes most calls."""
    calls = Counter[tuple[int, tuple[int, ...]]]()
    for trip in trips:
        calls[trip.direction, trip.pattern] += len(trip.stops)
    ranked = sorted(trips, key=lambda trip: calls[trip.direction, trip.pattern])
    return dict(sorted({trip.direction: trip for trip in ranked}.items()))


def _rare_patterns(counts: Counter[tuple[int, ...]]) -> Iterator[tuple[int, ...]]:
    """Of one direction. Those with most stops that the others miss come first."""
    least, left = min(RARE * counts.total(), OFTEN, max(counts.values())), MOST_RARE
    served = {stop for pattern in counts if counts[pattern] >= least for stop in pattern}
    for pattern in sorted(counts, key=lambda x: (-len({*x} - served), counts[x], x)):
        if counts[pattern] < least and counts[pattern] <= left:
            left -= counts[pattern]
            yield pattern


def regular_trips(trips: Sequence[Trip]) -> list[Trip]:
    """Of a line. A rare pattern, such as a school run, is left out."""
    found = list[Trip]()
    for way in sorted({trip.direction for trip in trips}):
        own = [trip for trip in trips if trip.direction == way]
        rare = set(_rare_patterns(Counter(trip.pattern for trip in own)))
        found += [trip for trip in own if trip.pattern not in rare]
    return found


def mean_headway(trips: Sequence[Trip], window: Window) -> float | None:
    """The window's minutes for each departure in one direction. None if none leaves in it."""
    leaving = [trip for trip in trips if window[0] <= trip.start < window[1]]
    directions = len({trip.direction for trip in leaving})
    return (window[1] - window[0]) / 60 * directions / len(leaving) if leaving else None
