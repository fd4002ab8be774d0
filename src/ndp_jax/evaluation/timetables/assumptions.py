"""How sure a gain is: perceived time again, under each of the other assumptions."""

from functools import cached_property, lru_cache

import numpy as np

from ndp_jax.city.estimates import other_estimates, other_pairings
from ndp_jax.evaluation.timetables.perceived_router import PairTimes, PerceivedRouter
from ndp_jax.timetable.simulated_days import simulated_days
from ndp_jax.timetable.timetable import Timetable

PUNCTUAL, TWICE_AS_LATE, SIMULATED = "punctual buses", "buses twice as late", "simulated days"


class Assumptions:
    def __init__(self, router: PerceivedRouter) -> None:
        self.router, self.quick, self.today = router, router.sampled(), router.clock.today
        self._by_running = lru_cache(32)(self._run_otherwise)

    @cached_property
    def demands(self) -> dict[str, PairTimes]:
        """Each is scaled so that today's journeys add up to 1."""
        city = self.router.clock.city
        others = other_estimates(city) if city.demand_estimated else other_pairings(city)
        shares = ((name, self.router.trips(demand)) for name, demand in others)
        return {
            name: x / np.float32((x * self.router.todays).sum(dtype=float)) for name, x in shares
        }

    def _run_otherwise(self, timetable: Timetable) -> dict[str, float]:
        quick, lateness = self.quick, self.router.clock.options.lateness
        days = simulated_days(timetable, blocks=self.today.has_blocks)
        usual, punctual, late = map(
            quick.mean, quick.times_if(timetable, lateness, 0, 2 * lateness)
        )
        simulated = float(np.mean([quick.mean(quick.times_if(day, 0)[0]) for day in days]))
        return {"": usual, PUNCTUAL: punctual, TWICE_AS_LATE: late, SIMULATED: simulated}

    def prepare(self) -> None:
        """Do now what does not depend on a plan."""
        self.gains(self.today, self.router.todays)

    def gains(self, timetable: Timetable, times: PairTimes) -> dict[str, float]:
        """Over today, in percent. `times` are those of the router.

        Where the running is varied on a sample of destinations, the sample's own error is taken off.
        """
        router, (now, was) = self.router, map(self._by_running, (timetable, self.today))
        error = now[""] / was[""] - router.mean(times) / router.mean(router.todays)
        ratios = {name: float((x * times).sum(dtype=float)) for name, x in self.demands.items()}
        ratios |= {name: now[name] / was[name] - error for name in now if name}
        return {name: round(100 * (1 - x), 4) for name, x in ratios.items()}
