"""The one way to a timetable's figures."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ndp_jax.analysis.clock import Assignment, ClockRouter
from ndp_jax.analysis.differences import line_differences, only_served_by
from ndp_jax.city.estimates import other_estimates
from ndp_jax.network.blocks import bus_hours, fewest_blocks, most_in_motion
from ndp_jax.network.timetable import Timetable, Trip, Window, by_line, mean_headway
from ndp_jax.results.comparison import SLOWER_BY
from ndp_jax.results.metrics import NO_WAY_MINUTES
from ndp_jax.results.timetables import LineFigures, TimetableFigures


class Scored(NamedTuple):
    figures: TimetableFigures
    assignment: Assignment
    blocks: list[list[Trip]]


def _hours_within(trips: Iterable[Trip], window: Window) -> float:
    """Of the trips that set out in it."""
    return bus_hours(trip for trip in trips if window[0] <= trip.start < window[1])


class TimetableEvaluator:
    """Built once for a city. It then sets any timetable beside today's."""

    def __init__(self, router: ClockRouter) -> None:
        self.router, self.city, self.today = router, router.city, router.today

    @cached_property
    def _todays(self) -> Assignment:
        return self.router.assign(self.today)

    def _mean(self, values: Float[np.ndarray, "n n"] | Bool[np.ndarray, "n n"]) -> float:
        return float(np.average(values, weights=self.city.demand))

    def _gains(self, times: Float[np.ndarray, "n n"]) -> dict[str, float]:
        estimates = other_estimates(self.city) if self.city.demand_estimated else ()
        before = self._todays.times
        return {
            name: float(100 - 100 * (x * times).sum() / (x * before).sum()) for name, x in estimates
        }

    def _lines(self, timetable: Timetable, loads: Assignment) -> Iterator[tuple[str, LineFigures]]:
        boarding = by_line(loads.boardings)
        for line, trips in timetable.lines.items():
            yield (
                line,
                LineFigures(
                    trips=len(trips),
                    headway=mean_headway(trips, self.today.window),
                    bus_hours=bus_hours(trip for trip in trips if trip.is_bus),
                    boardings=round(
                        float(sum(loads.boardings[x].sum() for x in boarding[line])), 3
                    ),
                ),
            )

    def evaluate(
        self,
        name: str,
        timetable: Timetable,
        changes: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> Scored:
        today, options, buses = self.today, self.router.options, timetable.buses
        with ThreadPoolExecutor(1) as pool:  # One is padded while the other is routed.
            half_first_wait = pool.submit(self.router.times, timetable, 0.5)
            loads = self._todays if timetable is today else self.router.assign(timetable)
        change, blocks = loads.times - self._todays.times, fewest_blocks(timetable, options.layover)
        figures = TimetableFigures(
            name=name,
            day=str(timetable.day),
            journey_time=self._mean(loads.times),
            parts={
                "walk": options.walk_weight * loads.walk,
                "wait": options.wait_weight * loads.wait,
                "ride": loads.ride,
                "transfer_penalty": options.transfer_penalty * loads.transfers,
                "no_way": NO_WAY_MINUTES * loads.no_way,
            },
            transfers=loads.transfers,
            half_first_wait=self._mean(half_first_wait.result()),
            no_way=100 * loads.no_way,
            slower=100 * self._mean(change > SLOWER_BY),
            quicker=100 * self._mean(change < -SLOWER_BY),
            bus_trips=len(buses),
            bus_hours=bus_hours(buses),
            window_bus_hours=_hours_within(buses, today.window),
            bus_km=sum(timetable.kilometres(trip.pattern) for trip in buses),
            most_in_motion=most_in_motion(buses),
            buses=len(blocks),
            gains={} if timetable is today else self._gains(loads.times),
            changes=list(changes),
            notes=list(notes),
            differences={} if timetable is today else line_differences(today, timetable),
            stops_lost=only_served_by(self.city, today, timetable),
            stops_gained=only_served_by(self.city, timetable, today),
            lines=dict(self._lines(timetable, loads)),
            boardings=dict(zip(self.city.ids, loads.at_places.round(3).tolist(), strict=True)),
        )
        return Scored(figures, loads, blocks)
