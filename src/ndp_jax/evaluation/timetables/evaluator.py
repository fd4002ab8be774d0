"""The one way to a timetable's figures."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ndp_jax.city.estimates import other_estimates
from ndp_jax.city.residents import Residents
from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.access import Access, find_access, reach_of
from ndp_jax.evaluation.timetables.figures import LineFigures, TimetableFigures
from ndp_jax.evaluation.timetables.reach import GroupReach, Reach
from ndp_jax.evaluation.timetables.router import Assignment, ClockRouter
from ndp_jax.hours import DAY
from ndp_jax.phrases import clock
from ndp_jax.timetable.blocks import bus_hours, fewest_blocks, most_in_motion
from ndp_jax.timetable.differences import line_differences, only_served_by
from ndp_jax.timetable.patterns import mean_headway
from ndp_jax.timetable.standards.street_rules import hours_within
from ndp_jax.timetable.timetable import Timetable, by_line
from ndp_jax.timetable.trip import Trip


class Scored(NamedTuple):
    figures: TimetableFigures
    assignment: Assignment
    blocks: list[list[Trip]]
    access: Access | None


class TimetableEvaluator:
    """Built once for a city. It then sets any timetable beside today's."""

    def __init__(self, router: ClockRouter, residents: Residents | None = None) -> None:
        self.residents = residents
        self.router, self.city, self.today = router, router.city, router.today

    @cached_property
    def _todays(self) -> Assignment:
        return self.router.assign(self.today)

    @cached_property
    def _todays_access(self) -> Access | None:
        return find_access(self.router, self.today, self.residents) if self.residents else None

    def _access(
        self, timetable: Timetable
    ) -> tuple[Access | None, Reach | None, dict[str, GroupReach]]:
        if not ((residents := self.residents) and (before := self._todays_access)):
            return None, None, {}
        access = (
            before if timetable is self.today else find_access(self.router, timetable, residents)
        )
        reach = partial(reach_of, residents, access=access, today=before)
        equity = {
            name: GroupReach(reach(x), reach(residents.people - x))
            for name, x in residents.groups.items()
        }
        return access, reach(residents.people), equity

    def _riders(self, times: Float[np.ndarray, "n n"]) -> list[float]:
        """Each pair's trips answer to its own journey time. Those left without a way are lost."""
        before, middle = self._todays.times, self.router.options.elasticity
        kept = (times < NO_WAY_MINUTES - 0.01) | (before >= NO_WAY_MINUTES - 0.01)
        ratios = np.maximum(before, 1) / np.maximum(times, 1)
        return sorted(100 * self._mean(kept * ratios ** (middle * x) - 1) for x in (0.5, 1.5))

    def _yearly(self, timetable: Timetable, hours: float, km: float) -> tuple[float, float | None]:
        """Bus-hours and their cost. On other days, buses are taken to be as quick as today's."""
        options = self.router.options
        days = timetable.settings.days_a_year
        others = timetable.settings.other_bus_hours
        speed = self.today.bus_km / (bus_hours(self.today.buses) or 1)
        hours, km = days * hours + others, days * km + others * speed
        priced = options.cost_per_hour or options.cost_per_km
        return hours, hours * options.cost_per_hour + km * options.cost_per_km if priced else None

    def _over_capacity(self, loads: Assignment) -> dict[str, float]:
        peaks = {trip: float(x.max()) for trip, x in loads.on_board.items() if trip.is_bus}
        full = sorted(
            (x for x in peaks if peaks[x] > self.router.options.capacity), key=lambda x: -peaks[x]
        )
        return {f"{x.line} at {clock(x.start % DAY)} ({x.id})": round(peaks[x], 1) for x in full}

    def _mean(self, values: Float[np.ndarray, "n n"] | Bool[np.ndarray, "n n"]) -> float:
        return float(np.average(values, weights=self.city.demand))

    def _gains(self, times: Float[np.ndarray, "n n"]) -> dict[str, float]:
        estimates = other_estimates(self.city) if self.city.demand_estimated else ()
        before = self._todays.times
        return {
            name: float(100 - 100 * np.vdot(x, times) / np.vdot(x, before)) for name, x in estimates
        }

    def _lines(self, timetable: Timetable, loads: Assignment) -> Iterator[tuple[str, LineFigures]]:
        boarding = by_line(loads.boardings)
        for line, trips in timetable.lines.items():
            yield (
                line,
                LineFigures(
                    trips=len(trips),
                    headway=mean_headway(trips, self.today.settings.window),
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
            reaching = pool.submit(self._access, timetable)
            loads = self._todays if timetable is today else self.router.assign(timetable)
        change, blocks = loads.times - self._todays.times, fewest_blocks(timetable, options.layover)
        access, reach, equity = reaching.result()
        yearly = self._yearly(timetable, bus_hours(buses), timetable.bus_km)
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
            window_bus_hours=hours_within(buses, today.settings.window),
            bus_km=timetable.bus_km,
            most_in_motion=most_in_motion(buses),
            buses=len(blocks),
            yearly_bus_hours=yearly[0],
            yearly_cost=yearly[1],
            rough_riders=self._riders(loads.times),
            over_capacity=self._over_capacity(loads),
            access=reach.jobs if reach else None,
            reach=reach,
            equity=equity,
            gains={} if timetable is today else self._gains(loads.times),
            changes=list(changes),
            notes=list(notes),
            differences={} if timetable is today else line_differences(today, timetable),
            stops_lost=only_served_by(self.city, today, timetable),
            stops_gained=only_served_by(self.city, timetable, today),
            lines=dict(self._lines(timetable, loads)),
            boardings=dict(zip(self.city.ids, loads.at_places.round(3).tolist(), strict=True)),
        )
        return Scored(figures, loads, blocks, access)
