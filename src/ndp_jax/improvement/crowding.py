"""The rule of `--capacity`: no trip gets fuller than that, or than its line's fullest today."""

import math
from collections.abc import Sequence
from functools import cache

from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.hours import Window
from ndp_jax.phrases import clock, some
from ndp_jax.timetable.timetable import Timetable, by_line
from ndp_jax.timetable.trip import Trip

MARGIN = 1.2
"""How much fuller than the mean a search expects a period's fullest trip to be."""


class Crowding:
    def __init__(self, router: ClockRouter) -> None:
        self.router, self.peaks = router, cache(self._peaks)
        todays, self.capacity = self.peaks(router.today), router.options.capacity
        self.limits = {
            line: max(self.capacity, *map(todays.__getitem__, trips))
            for line, trips in by_line(todays).items()
        }

    def _peaks(self, timetable: Timetable) -> dict[Trip, float]:
        loads = self.router.assign(timetable).on_board
        return {trip: float(load.max()) for trip, load in loads.items() if trip.is_bus}

    def least_trips(self, line: str, periods: Sequence[Window]) -> list[int]:
        """That would carry today's passengers. It is never more than today's."""
        todays, trips = self.peaks(self.router.today), self.router.today.lines.get(line, [])
        peaks = [
            [todays.get(x, 0) for x in trips if opens <= x.start < closes]
            for opens, closes in periods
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
