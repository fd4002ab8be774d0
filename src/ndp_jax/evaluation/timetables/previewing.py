"""The score of one edited timetable after another, with nothing compiled in between."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.routing.clock.scan import mean_times
from ndp_jax.routing.sampling import sample, weigh_sample
from ndp_jax.timetable.timetable import Timetable

MOST_AT_ONCE, SAMPLED = 1200, 128
"""Above so many places, a first figure comes from so many destinations."""
ROOM = 3
"""Times today's events and rows. A larger timetable compiles once more."""


class Preview(NamedTuple):
    journey_time: float
    slower: float
    quicker: float
    times: Float[np.ndarray, "n n"] | None
    """None if the figures are from a sample."""


class Previewer:
    def __init__(self, router: ClockRouter) -> None:
        events, city = router.prepare(router.today)[0].events, router.city
        self.router = replace(router, room=(ROOM * len(events.target), ROOM * events.rows))
        self.todays = self.router.times(router.today)
        self.samples = len(city.ids) > MOST_AT_ONCE
        if self.samples:
            stands_for = sample(city.graph, city.demand.sum(0) + city.demand.sum(1), SAMPLED)
            self.chosen = np.flatnonzero(stands_for)
            self.weights = weigh_sample(city.demand, self.chosen, stands_for[self.chosen])[1]
            self.sampled(router.today)

    def _preview(
        self, change: Float[np.ndarray, "n some"], weights: Float[np.ndarray, "n some"]
    ) -> tuple[float, float, float]:
        today = float(np.average(self.todays, weights=self.router.city.demand))
        more, slower, quicker = (
            float(np.average(x, weights=weights))
            for x in (change, change > SLOWER_BY, change < -SLOWER_BY)
        )
        return today + more, 100 * slower, 100 * quicker

    def exact(self, timetable: Timetable) -> Preview:
        times = self.todays if timetable is self.router.today else self.router.times(timetable)
        return Preview(*self._preview(times - self.todays, self.router.city.demand), times)

    def sampled(self, timetable: Timetable) -> Preview:
        (padded, cost_weights, on_foot), count = self.router.prepare(timetable), len(self.chosen)
        tiles = self.router.route(
            mean_times, padded, cost_weights, on_foot[:, self.chosen], columns=count
        )
        times = np.hstack(tiles)[: len(self.todays), :count]
        return Preview(*self._preview(times - self.todays[:, self.chosen], self.weights), None)
