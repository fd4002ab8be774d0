"""How sure a gain is: perceived time again, under each of the other assumptions."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from ndp_jax.city.estimates import other_estimates, other_pairings
from ndp_jax.evaluation.timetables.assignment import Assignment
from ndp_jax.evaluation.timetables.perceived_router import PairTimes, PerceivedRouter
from ndp_jax.routing.clock.loads import load_scaled
from ndp_jax.routing.clock.scan import CHANGES
from ndp_jax.routing.padding import reals, tiles
from ndp_jax.timetable.simulated_days import simulated_days
from ndp_jax.timetable.timetable import Timetable

PUNCTUAL, TWICE_AS_LATE, SIMULATED = "punctual buses", "buses twice as late", "simulated days"
HUBS = 3


class Assumptions:
    def __init__(self, router: PerceivedRouter, todays_loads: Callable[[], Assignment]) -> None:
        self.todays_loads = todays_loads
        self.router, self.quick, self.today = router, router.sampled(), router.clock.today
        self.under = lru_cache(32)(self._run_otherwise)

    def _changes_at_hubs(self) -> Iterator[PairTimes]:
        """If the demand fits counts: each pair's changes of bus at each of the busiest hubs, and
        elsewhere."""
        if not self.router.clock.city.demand_fitted:
            return
        router, n = self.router, len(self.router.demand)
        padded, _, on_foot = prepared = router.prepare(self.today, first_wait_apart=True)
        changing = np.asarray(padded.events.kind) == CHANGES
        place = np.resize(self.today.stops.places[padded.calls.stop[padded.quits]], len(changing))
        tables = (
            router.on_foot(prepared),
            tiles(np.ones((n, n), np.float32), router.width, len(on_foot)),
            router.marks(),
        )
        busiest = np.argsort(
            -np.bincount(
                self.today.stops.places[padded.calls.stop] + 1, self.todays_loads().changing
            )[1:]
        )
        hubs = busiest[: HUBS * (router is self.quick)]
        for there in (*(place == hub for hub in hubs), ~np.isin(place, hubs)):
            found = prepared.route(load_scaled, *tables, shared=[reals(changing & there)])
            if (
                changes := np.log(np.hstack([x[0] for x in found])[:n, :n]) * (router.demand > 0)
            ).any():
                yield changes

    @cached_property
    def demands(self) -> dict[str, PairTimes]:
        """Each is scaled so that today's journeys add up to 1."""
        city = self.router.clock.city
        others = (
            other_estimates(city)
            if city.demand_estimated
            else other_pairings(city, list(self._changes_at_hubs()))
        )
        shares = ((name, self.router.trips(demand)) for name, demand in others)
        return {
            name: x / np.float32((x * self.router.todays).sum(dtype=float)) for name, x in shares
        }

    def _run_otherwise(self, timetable: Timetable) -> dict[str, float]:
        """Its quick score under each way of running, and under "" as the user has it."""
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

        Where the running is varied on a sample of destinations, the sample's own error is taken
        off.
        """
        router, (now, was) = self.router, map(self.under, (timetable, self.today))
        error = now[""] / was[""] - router.mean(times) / router.mean(router.todays)
        ratios = {name: float((x * times).sum(dtype=float)) for name, x in self.demands.items()}
        ratios |= {name: now[name] / was[name] - error for name in now if name}
        return {name: round(100 * (1 - x), 4) for name, x in ratios.items()}
