"""Times on whole minutes: where an agency keeps to them, and what lies between."""

from collections import Counter
from functools import lru_cache

import numpy as np
from jaxtyping import Bool, Float

from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

NEARLY_ALL = 0.9
"""The share of times that must be whole minutes, for that to be the agency's practice."""


def spread_calls(
    driven: Float[np.ndarray, " calls"],
    known: Bool[np.ndarray, " calls"],
    along: Float[np.ndarray, " calls"],
) -> Float[np.ndarray, " calls"]:
    """Rounded to minutes, neighbouring stops share a time although the bus takes a moment.

    Such calls, and those whose time is not `known`, are placed by the distance `along` the way.
    """
    repeated = np.append(False, (driven[1:] == driven[:-1]) & known[:-1]) | (driven == driven[-1])
    repeated[[0, -1]] = False
    return np.interp(along, along[known & ~repeated], driven[known & ~repeated])


def _timed_as_before(trip: Trip, was: Trip | None) -> Bool[np.ndarray, " calls"]:
    """The calls that keep the agency's own seconds. A new end is never among them."""
    own = np.zeros(len(trip.stops), bool)
    if was:
        before, now = (
            list(zip(x.pattern, (x.stated[1] % 60).tolist(), strict=True)) for x in (was, trip)
        )
        known = {call for call in before if call[1]}
        own[1:-1] = [call in known for call in now[1:-1]]
        # One by itself among many is chance.
        own &= 2 * own.sum() >= len({*trip.pattern[1:-1]} & {stop for stop, _ in known})
        own[0] = now[0] == before[0]
    return own


class WholeMinutes:
    """Where today's buses call on a whole minute, and so changed ones must."""

    def __init__(self, today: Timetable) -> None:
        self.today, self.at_stop = today, np.zeros(len(today.stops), bool)
        ends, calls = Counter[bool](), Counter[bool]()
        for trips in (x for x in today.lines.values() if x[0].is_bus):
            stops = np.concatenate([trip.stops for trip in trips])
            whole = np.concatenate([trip.stated[1] for trip in trips]) % 60 == 0
            on, of = (np.bincount(stops, x, len(today.stops)) for x in (whole, None))
            self.at_stop |= (on > 0) & (on >= NEARLY_ALL * of)
            calls.update({True: int(whole.sum()), False: int((~whole).sum())})
            ends.update(time % 60 == 0 for trip in trips for time in (trip.start, trip.end))
        self.at_ends = ends[True] >= NEARLY_ALL * ends.total()
        self.at_stop = (self.at_stop | (calls[True] >= NEARLY_ALL * calls.total())) & self.at_ends

    @property
    def grain(self) -> int:
        """Seconds."""
        return 60 if self.at_ends else 1

    def nearest(self, seconds: int) -> int:
        """For a departure."""
        return (seconds + 30) // 60 * 60 if self.at_ends else seconds

    def publish(self, trip: Trip, was: Trip | None) -> Trip:
        """As the agency would print it, and as its feed then reads. `was` is what it is made from.

        Timepoints go to the nearest minute. An end at another stop goes outwards, which leaves the
        calls next to it as they are.
        """
        if not self.at_ends:
            return trip
        stated, own = trip.stated, _timed_as_before(trip, was)
        fixed = self.at_stop[trip.stops] & ~own
        rounded = np.where(fixed, (stated + 30) // 60 * 60, stated)
        # The calls between two timepoints move with them.
        anchors = fixed | own | np.isin(np.arange(len(fixed)), [0, len(fixed) - 1])
        old, new = (x.T[anchors].ravel() for x in (stated, rounded))
        new = np.maximum.accumulate(new)
        times = np.round(np.interp(stated, np.maximum.accumulate(old), new)).astype(int)
        times[:, anchors] = new.reshape(-1, 2).T
        times[:, 0] -= times[1, 0] % 60 * (not own[0])
        times[:, -1] += -times[0, -1] % 60
        times = np.maximum.accumulate(times.T.ravel()).reshape(-1, 2).T
        if (times != stated)[:, 1:-1].any() and not (times % 60).any():
            holds = np.cumsum(times[1] - times[0])
            legs = self.today.stops.apart(trip.stops[:-1], trip.stops[1:]) + 1e-6
            spread = spread_calls(
                times[1] - holds, np.ones_like(fixed), np.append(0, legs.cumsum())
            )
            later = np.round(spread).astype(int) + holds - times[1]
        else:
            room = times[0, -1] - times[1], times[1, 0] - times[0]
            later = np.clip(trip.leaves - stated[1], room[1], room[0])
            later[[0, -1]] = 0
            if (np.diff((times + later).T.ravel()) < 0).any():
                later[:] = 0
        return trip.with_calls(trip.stops, *(times + later), trip.boards, trip.alights, later)


whole_minutes_of = lru_cache(4)(WholeMinutes)
