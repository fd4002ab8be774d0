"""The score of one edited timetable after another, with nothing compiled in between."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ndp_jax.evaluation.atlas import StopOutcomes
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.evaluation.timetables.riders import RiderEvaluator
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.timetable.timetable import Timetable

ROOM = 3
"""Times today's events and rows. A larger timetable compiles once more."""


class Preview(NamedTuple):
    perceived_time: float
    journey_time: float
    slower: float
    quicker: float
    at_stops: StopOutcomes
    sampled: bool


def with_room(clock: ClockRouter) -> ClockRouter:
    events = PerceivedRouter.of(clock).prepare(clock.today).padded.events
    return replace(clock, room=(ROOM * len(events.target), ROOM * events.rows))


class Previewer:
    def __init__(self, riders: RiderEvaluator) -> None:
        self.riders, self.clock, self.quick = riders, riders.clock, riders.assumptions.quick
        self._plain = riders.todays.plain.times
        self.samples = self.quick is not riders.router
        for exact in {False, self.samples}:
            self.preview(replace(self.clock.today), exact=exact)

    def preview(self, timetable: Timetable, *, exact: bool = False) -> Preview:
        """In a large city it is from a sample of destinations, unless it must be `exact`."""
        whole, todays = self.riders.router, self.riders.router.at_stops(self.riders.todays.times)
        perceived, plain = whole.mean(whole.todays), self.riders.plain_mean(self._plain)
        if timetable is self.clock.today:
            return Preview(perceived, plain, 0, 0, todays, sampled=False)
        router = whole if exact else self.quick
        with ThreadPoolExecutor(1) as pool:
            by_clock = pool.submit(self.clock.times, timetable, destinations=router.destinations)
            times, outcomes = router.beside(timetable)
        more = np.average(
            by_clock.result() - self._plain[:, router.destinations], weights=router.demand
        )
        at_stops = router.at_stops(times - router.todays, outcomes)
        return Preview(
            perceived_time=perceived + router.mean(times - router.todays),
            journey_time=plain + float(more),
            slower=100 * float(outcomes.slower.sum()),
            quicker=100 * float(outcomes.quicker.sum()),
            at_stops=at_stops._replace(minutes=todays.minutes + at_stops.minutes),
            sampled=router is not whole,
        )
