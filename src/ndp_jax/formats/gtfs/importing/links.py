"""The links between stops that some bus serves in turn, and their times."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from ndp_jax.formats.gtfs.importing.trips import FeedTrip
from ndp_jax.phrases import counted, some
from ndp_jax.timetable.legs import LONGEST_DWELL

TICK = 3
"""Link times are multiples of this many seconds, which two decimals of a minute hold exactly."""
QUICKEST_BUS = 100 / 3.6


def in_ticks(seconds: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    """As minutes."""
    return (np.maximum(np.round(seconds / TICK), 1) * TICK / 60).round(2)


def _mean_seconds(
    trips: Sequence[FeedTrip], runs: Sequence[float], index: Mapping[str, int], n: int
) -> Float[np.ndarray, "n n"]:
    seconds, counts = np.zeros((2, n, n))
    for trip, often in zip(trips, runs, strict=True):
        stops, dwells = np.array([index[stop] for stop in trip.stops]), trip.leaves - trip.arrives
        held = np.append(dwells[:-1] > LONGEST_DWELL, True)
        times = trip.leaves - np.cumsum(dwells * held)
        moves = np.diff(stops, prepend=-1) != 0
        stops, times = stops[moves], times[moves]
        np.add.at(seconds, (stops[:-1], stops[1:]), often * np.diff(times))
        np.add.at(counts, (stops[:-1], stops[1:]), often)
    seconds, counts = seconds + seconds.T, counts + counts.T
    return np.divide(seconds, counts, out=np.full((n, n), np.inf), where=counts > 0)


def time_links(
    trips: Sequence[FeedTrip], index: Mapping[str, int], n: int, *, in_window: bool
) -> Float[np.ndarray, "n n"]:
    """The mean minutes over both directions: of the day, or `in_window` where a bus runs then."""
    seconds = _mean_seconds(trips, [trip.runs for trip in trips], index, n)
    if in_window:
        then = _mean_seconds(trips, [trip.runs_in_window for trip in trips], index, n)
        seconds = np.where(then < np.inf, then, seconds)
    return in_ticks(seconds)


def slow_down(
    minutes: Float[np.ndarray, "n n"],
    points: Float[np.ndarray, "n 3"],
    ids: Sequence[str],
    notes: list[str],
) -> Float[np.ndarray, "n n"]:
    """A link that no bus could drive in its time would be a short cut for the plan.

    `points` are NaN for stops whose positions are not known.
    """
    a, b = np.nonzero(np.triu(np.isfinite(minutes)))
    metres = np.linalg.norm(points[a] - points[b], axis=1)
    speeds = metres / (60 * minutes[a, b])
    if (fast := speeds > QUICKEST_BUS).any():
        others = speeds[(speeds <= QUICKEST_BUS) & (speeds > 0)]
        usual = np.quantile(others, 0.75) if len(others) else QUICKEST_BUS / 2
        a, b, minutes = a[fast], b[fast], minutes.copy()
        minutes[a, b] = minutes[b, a] = in_ticks(metres[fast] / usual)
        notes.append(
            f"Impossible speeds, above 100 km/h, on {counted(len(a), 'link')}. Plans drive them at "
            f"{3.6 * usual:.0f} km/h: "
            f"{some([f'{ids[i]} to {ids[j]}' for i, j in zip(a, b, strict=True)])}"
        )
    return minutes
