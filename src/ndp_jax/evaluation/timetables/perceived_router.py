"""Perceived time: today's riders, through the whole day, on any timetable."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.city.network.options import ClockOptions
from ndp_jax.errors import InputError
from ndp_jax.evaluation.atlas import StopOutcomes
from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.networks.metrics import LONGEST_PERCEIVED
from ndp_jax.evaluation.timetables.assignment import Assignment
from ndp_jax.evaluation.timetables.router import ClockRouter, Prepared, cost_weights
from ndp_jax.routing.clock.loads import load_trips
from ndp_jax.routing.clock.padding import Padded, pad_timetable
from ndp_jax.routing.clock.perceived import (
    QUICK_CHANGE,
    Outcomes,
    perceived_sums,
    side_by_side,
    todays_riders,
)
from ndp_jax.routing.clock.scan import NO_WALK, Marks, Parts
from ndp_jax.routing.padding import ints, reals, tiles
from ndp_jax.routing.sampling import sample, weigh_sample
from ndp_jax.runtime.tuning import return_freed_memory
from ndp_jax.timetable.desired_times import DesiredTimes, through_the_day
from ndp_jax.timetable.periods import PERIOD_NAMES, period_of
from ndp_jax.timetable.timetable import Timetable

WEIGHT = 2.0
"""Of a minute's wait or walk, unless the user gives another."""
UNPLANNED_WAIT, PLANNED_WEIGHT = 10, 0.5
"""After so many minutes, the wait for the first bus weighs only this much."""
EVERY_MINUTE_UP_TO, LARGE_STRIDE = 1000, 7
"""A city of more places is scored at one minute in so many."""
ALL_DESTINATIONS_UP_TO, SAMPLED = 600, 128
"""In a city of more places, a quick score is to a sample of so many destinations."""
PairTimes = Float[np.ndarray, "n destinations"]


class Beside(NamedTuple):
    times: PairTimes
    outcomes: Outcomes
    """Shares of all trips, by period and origin."""


@dataclass(frozen=True)
class PerceivedRouter:
    """It routes to all places or, with a `demand` for them, to some `destinations`."""

    clock: ClockRouter
    destinations: Int[np.ndarray, " d"]
    demand: PairTimes
    desired: DesiredTimes

    @classmethod
    def of(cls, clock: ClockRouter) -> "PerceivedRouter":
        n, desired = len(clock.city.ids), through_the_day(clock.today, clock.profile)
        stride = 1 if n <= EVERY_MINUTE_UP_TO else LARGE_STRIDE
        if stride > 1:
            return_freed_memory()
        return cls(clock, np.arange(n), clock.city.demand, desired.one_in(stride))

    def sampled(self) -> "PerceivedRouter":
        """A quicker one, if the city is large."""
        if not self.is_large:
            return self
        city = self.clock.city
        stands_for = sample(city.graph, city.demand.sum(0) + city.demand.sum(1), SAMPLED)
        chosen = np.flatnonzero(stands_for)
        demand = weigh_sample(city.demand, chosen, stands_for[chosen])[1]
        return replace(self, destinations=chosen, demand=demand)

    @cached_property
    def weights(self) -> Parts:
        given = self.clock.options.chosen(ClockOptions)
        wait, walk = (given.get(name, WEIGHT) for name in ("wait_weight", "walk_weight"))
        return Parts(1, wait, min(wait, PLANNED_WEIGHT), walk, self.clock.options.transfer_penalty)

    @property
    def planning(self) -> float:
        return float(UNPLANNED_WAIT * (self.weights.wait - self.weights.first_wait))

    def prepare(self, timetable: Timetable, **layout: Any) -> Prepared:
        places, on_foot = self.clock.places_of(timetable)
        laid_out = self.clock.layout(self.weights, change=QUICK_CHANGE, **layout)
        padded = pad_timetable(timetable, places, on_foot, self.desired, laid_out)
        costs = cost_weights(self.weights, LONGEST_PERCEIVED, self.planning)
        return Prepared(padded, costs, on_foot)

    @cached_property
    def _today(self) -> Prepared:
        return self.prepare(self.clock.today)

    @cached_property
    def width(self) -> int:
        events, m = len(self._today.padded.events.target), len(self._today.on_foot)
        return self._today.tile_width(
            len(self.destinations), events + 3 * m * len(self.desired.shares)
        )

    def on_foot(self, prepared: Prepared) -> list[Any]:
        return tiles(prepared.on_foot[:, self.destinations], self.width, fill=NO_WALK)

    def _joined(self, parts: Any) -> PairTimes:
        return np.hstack(parts)[: len(self.demand), : len(self.destinations)]

    @property
    def _lateness(self) -> Any:
        return reals(60 * self.clock.options.lateness)

    @cached_property
    def _riders(self) -> tuple[list[Marks], PairTimes, PairTimes]:
        today = self._today
        found = today.route(todays_riders, self.on_foot(today), shared=[self._lateness])
        marks, shares, sums = zip(*found, strict=True)
        return list(marks), self._joined(shares), self._joined(sums)

    def marks(self, m: int = 0) -> list[Marks]:
        """For each tile, with at least m origins."""
        marks = self._riders[0]
        more = (0, 0), (0, max(m - marks[0].shape[1], 0)), (0, 0)
        return [np.pad(x, more) for x in marks] if more[1][1] else marks  # type: ignore[misc]

    def _mean_over_times(self, sums: PairTimes) -> PairTimes:
        return np.divide(sums, counted := self._riders[1], np.zeros_like(sums), where=counted > 0)  # type: ignore[no-any-return]

    def trips(self, demand: PairTimes | None = None) -> PairTimes:
        """The shares of all trips, without the pairs between which no one can travel today."""
        trips = (self.demand if demand is None else demand) * (self._riders[1] > 0)
        if not trips.any():
            raise InputError(
                "no one is left to score: at the hours when people set out, none of "
                "the trips can be "
                "made on foot or by a bus that leaves within an hour"
            )
        return (trips / trips.sum()).astype(np.float32)  # type: ignore[no-any-return]

    @cached_property
    def shares(self) -> PairTimes:
        return self.trips()

    def mean(self, times: PairTimes) -> float:
        return float((self.shares * times).sum(dtype=float))

    def _prepared(self, timetable: Timetable) -> Prepared:
        return self._today if timetable is self.clock.today else self.prepare(timetable)

    @property
    def is_large(self) -> bool:
        """Whether one pass fills the cores, and much of the memory."""
        return len(self.demand) > ALL_DESTINATIONS_UP_TO

    def times_if(self, timetable: Timetable, *lateness: float) -> list[PairTimes]:
        """For each mean delay: minutes, or 0 for a pair that is left out."""
        prepared = self._prepared(timetable)
        tables = self.on_foot(prepared), self.marks()
        sums = (prepared.route(perceived_sums, *tables, shared=[reals(60 * x)]) for x in lateness)
        return [self._mean_over_times(self._joined(x)) for x in sums]

    def times(self, timetable: Timetable) -> PairTimes:
        return self.times_if(timetable, self.clock.options.lateness)[0]

    @cached_property
    def todays(self) -> PairTimes:
        return self._mean_over_times(self._riders[2])

    def beside(self, timetable: Timetable, before: Timetable | None = None) -> Beside:
        """Beside today, or beside another timetable."""
        today, prepared = (
            self._prepared(before := before or self.clock.today),
            self.prepare(timetable),
        )
        periods = period_of(self.desired.moments[::-1])
        shared = [
            self._lateness,
            (today.padded.events, today.padded.desired),
            ints(np.resize(periods, len(today.padded.desired.time))),
            ints(range(len(PERIOD_NAMES))),
            reals(SLOWER_BY),
        ]
        demand = tiles(self._mean_over_times(self.shares), self.width, len(self._today.on_foot))
        tables = self.on_foot(prepared), self.on_foot(today), self.marks(), demand
        more, outcomes = zip(*prepared.route(side_by_side, *tables, shared=shared), strict=True)
        sums = (np.sum(x, 0, float)[:, : len(self.demand)] for x in zip(*outcomes, strict=True))
        was = self.todays if before is self.clock.today else self.times(before)
        return Beside(was + self._mean_over_times(self._joined(more)), Outcomes(*sums))

    def at_stops(self, times: PairTimes, outcomes: Outcomes | None = None) -> StopOutcomes:
        trips, total = self.shares.sum(1), self.clock.city.demand.sum()
        minutes = (self.shares * times).sum(1, dtype=float) / np.where(trips > 0, trips, 1)
        slower, quicker = (
            (outcomes.slower, outcomes.quicker) if outcomes else np.zeros((2, 1, len(trips)))
        )
        return StopOutcomes(minutes, total * slower.sum(0), total * quicker.sum(0))

    def assign(
        self, timetable: Timetable, watched: Int[np.ndarray, " calls"] | None = None
    ) -> tuple[Assignment, Padded]:
        """The journeys that riders take when buses are punctual."""
        prepared = self.prepare(timetable, first_wait_apart=True, watched=watched)
        m, trips = len(prepared.on_foot), float(self.demand[self._riders[1] > 0].sum())
        demand = tiles(trips * self.shares, self.width, m)
        loaded = prepared.route(load_trips, self.on_foot(prepared), demand, self.marks(m))
        city, padded = self.clock.city, prepared.padded
        return Assignment.of(city, timetable, padded, loaded, trips), padded
