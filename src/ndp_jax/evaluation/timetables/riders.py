"""What a timetable does for its riders, by the plain clock and in perceived time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ndp_jax.city.estimates import other_estimates
from ndp_jax.evaluation.networks.metrics import LONGEST_PERCEIVED, NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.assignment import Assignment
from ndp_jax.evaluation.timetables.assumptions import Assumptions
from ndp_jax.evaluation.timetables.connections import Arrival, Connections, connections_made, watch
from ndp_jax.evaluation.timetables.figures import PeriodFigures
from ndp_jax.evaluation.timetables.perceived_router import PairTimes, PerceivedRouter
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.routing.clock.perceived import Outcomes
from ndp_jax.timetable.periods import PERIOD_NAMES
from ndp_jax.timetable.timetable import Timetable


class Ridden(NamedTuple):
    plain: Assignment
    loads: Assignment
    """Over the whole day, by the journeys of perceived time when buses are punctual."""
    times: PairTimes
    outcomes: Outcomes | None
    """Beside today. In a large city they are from a sample of destinations."""
    watched: list[Arrival]
    connections: Connections

    def periods(self) -> dict[str, PeriodFigures]:
        sums = np.sum(self.outcomes, 2).T.tolist() if self.outcomes else []
        return {
            name: PeriodFigures(
                trips=100 * trips,
                minutes=more / trips,
                slower=100 * slower / trips,
                quicker=100 * quicker / trips,
            )
            for name, (trips, more, slower, quicker) in zip(PERIOD_NAMES, sums, strict=False)
            if trips > 0
        }


class RiderEvaluator:
    def __init__(self, clock: ClockRouter) -> None:
        self.clock, self.router = clock, PerceivedRouter.of(clock)
        self.assumptions = Assumptions(self.router, lambda: self.todays.loads)

    def _ride(
        self, timetable: Timetable, times: PairTimes, outcomes: Outcomes | None, also: list[Arrival]
    ) -> Ridden:
        plain = self.clock.assign(timetable)
        arrivals, watched = watch(timetable, plain, also)
        loads, padded = self.router.assign(timetable, watched)
        made = connections_made(timetable, padded, loads, watched, self.clock.options.lateness)
        return Ridden(plain, loads, times, outcomes, arrivals, made)

    @cached_property
    def todays(self) -> Ridden:
        return self._ride(self.clock.today, self.router.todays, None, [])

    def ride(self, timetable: Timetable) -> Ridden:
        if timetable is self.clock.today:
            return self.todays
        times, outcomes = self.assumptions.quick.beside(timetable)
        times = self.router.times(timetable) if self.router.is_large else times
        return self._ride(timetable, times, outcomes, self.todays.watched)

    def plain_mean(self, values: Float[np.ndarray, "n n"]) -> float:
        return float(np.average(values, weights=self.clock.city.demand))

    def plain_parts(self, ridden: Ridden) -> dict[str, float]:
        (ride, wait, _, walk, change), weights = ridden.plain.parts, self.clock.weights()
        parts = {"walk": weights.walk * walk, "wait": weights.wait * wait, "ride": ride}
        return parts | {
            "transfer_penalty": weights.change * change,
            "no_way": NO_WAY_MINUTES * ridden.plain.no_way,
        }

    def perceived_parts(self, ridden: Ridden) -> dict[str, float]:
        """What late buses cost is the score less that of punctual ones.

        The rest of that is waiting.
        """
        (ride, _, _, walk, change), weights = ridden.loads.parts, self.router.weights
        punctual, no_way = (
            self.router.mean(ridden.loads.times),
            LONGEST_PERCEIVED * ridden.loads.no_way,
        )
        walk, change = weights.walk * walk, weights.change * change
        parts = {
            "walk": walk,
            "wait": punctual - walk - ride - change - no_way,
            "ride": ride,
            "transfer_penalty": change,
        }
        return parts | {"missed": self.router.mean(ridden.times) - punctual, "no_way": no_way}

    def rough_riders(self, times: Float[np.ndarray, "n n"]) -> list[float]:
        """Each pair's trips answer to its own journey time. Those left without a way are lost."""
        before, middle = self.todays.plain.times, self.clock.options.elasticity
        kept = (times < NO_WAY_MINUTES - 0.01) | (before >= NO_WAY_MINUTES - 0.01)
        ratios = np.maximum(before, 1) / np.maximum(times, 1)
        return sorted(100 * self.plain_mean(kept * ratios ** (middle * x) - 1) for x in (0.5, 1.5))

    def plain_gains(self, times: Float[np.ndarray, "n n"]) -> dict[str, float]:
        city, before = self.clock.city, self.todays.plain.times
        estimates = other_estimates(city) if city.demand_estimated else ()
        return {
            name: float(100 - 100 * np.vdot(x, times) / np.vdot(x, before)) for name, x in estimates
        }

    def minutes_saved_by(self, timetable: Timetable, lines: Sequence[str]) -> dict[str, float]:
        """For all riders in a day: beside the same timetable, but for that line as it is today."""
        quick, today = self.assumptions.quick, self.clock.today
        whole = self.assumptions.under(timetable)[""] if lines else 0

        def without(line: str) -> Timetable:
            return replace(
                timetable,
                trips=[*(x for x in timetable.trips if x.line != line), *today.lines.get(line, ())],
            )

        trips = float(self.clock.city.demand.sum())
        return {line: trips * (quick.mean(quick.times(without(line))) - whole) for line in lines}
