"""The rule of `--capacity`: no trip gets fuller than that, or than its line's fullest today."""

import math
from functools import cache

from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.phrases import clock, some
from ndp_jax.timetable.patterns import regular_trips
from ndp_jax.timetable.periods import PERIOD_HOURS
from ndp_jax.timetable.timetable import Timetable, by_line
from ndp_jax.timetable.trip import Trip

MARGIN = 1.2
"""How much fuller than the mean a search expects a period's fullest trip to be."""


class Crowding:
    def __init__(self, router: PerceivedRouter) -> None:
        self.router, self.today, self.peaks = router, router.clock.today, cache(self._peaks)
        todays, self.capacity = self.peaks(self.today), router.clock.options.capacity
        self.limits = {
            line: max(self.capacity, *map(todays.__getitem__, trips))
            for line, trips in by_line(todays).items()
        }

    def _peaks(self, timetable: Timetable) -> dict[Trip, float]:
        loads = self.router.assign(timetable)[0].on_board
        return {trip: float(load.max()) for trip, load in loads.items() if trip.is_bus}

    def least_trips(self, line: str) -> list[int]:
        """For each period, those that would carry today's passengers.

        It is never more than today's.
        """
        todays, trips = self.peaks(self.today), regular_trips(self.today.lines.get(line, []))
        peaks = [
            [todays.get(x, 0) for x in trips if opens <= x.start < closes]
            for opens, closes in PERIOD_HOURS
        ]
        limit = self.limits.get(line, self.capacity)
        return [min(len(x), math.ceil(MARGIN * sum(x) / limit)) for x in peaks]

    def broken(self, timetable: Timetable) -> list[str]:
        full = [
            f"{trip.line} at {clock(trip.start)}"
            for trip, peak in self.peaks(timetable).items()
            if peak > self.limits.get(trip.line, self.capacity) + 1e-3
        ]
        return [f"These trips are too full: {some(full)}"] * bool(full)
