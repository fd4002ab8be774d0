"""What `improve` can be asked for: how a search sees each goal, and its exact figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from jaxtyping import Float
from scipy.sparse import csr_array

from ndp_jax.city.residents import Residents
from ndp_jax.evaluation.networks.metrics import LONGEST_PERCEIVED
from ndp_jax.evaluation.timetables.access import find_access, with_cells
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.evaluation.timetables.reach import JUDGED_AT, NOTICED
from ndp_jax.evaluation.timetables.riders import RiderEvaluator
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.routing.clock.bucket_padding import MOST_TILES, TILE, Demand
from ndp_jax.routing.clock.perceived import QUICK_CHANGE
from ndp_jax.routing.clock.scan import Parts
from ndp_jax.routing.destinations import merge_destinations
from ndp_jax.routing.sampling import sample
from ndp_jax.timetable.desired_times import through_the_day
from ndp_jax.timetable.timetable import Timetable

OWN_ESTIMATE = 0.8
"""Its weight in the search, if the demand is an estimate. The other estimates share the rest."""
SOFT_EDGE = 3
"""Minutes on either side of the limit, over which a job fades out of reach in the search."""
LOSERS_NAMED = 5


class Effect(NamedTuple):
    """In percent."""

    gain: float
    losing: float
    """Of trips, or of residents."""
    losers: list[str]
    estimates: dict[str, float]


class Measured(NamedTuple):
    timetable: Timetable
    values: Any
    """Perceived times, or the jobs within reach of each point."""


class Goal(Protocol):
    def demand(self) -> Demand: ...

    def measure(self, timetable: Timetable) -> Measured: ...

    def gain(self, after: Measured) -> float:
        """Over today, in percent."""

    def effect(self, before: Measured, after: Measured) -> Effect: ...


def _worst(names: Sequence[str], harm: Float[np.ndarray, " n"]) -> list[str]:
    return [names[i] for i in np.argsort(-harm, kind="stable")[:LOSERS_NAMED] if harm[i] > 0]


@dataclass(frozen=True)
class QuickJourneys:
    """Less perceived time."""

    riders: RiderEvaluator

    def demand(self) -> Demand:
        router, clock = self.riders.router, self.riders.clock
        weights = router.shares / router.mean(router.todays)
        if clock.city.demand_estimated:
            others = self.riders.assumptions.demands.values()
            weights = OWN_ESTIMATE * weights + (1 - OWN_ESTIMATE) * sum(others) / len(others)
        todays = np.where(router.todays > 0, router.todays, LONGEST_PERCEIVED) * (
            1 - np.eye(len(weights), dtype=np.float32)
        )
        chosen, weights = merge_destinations(weights, todays, TILE, TILE * MOST_TILES)
        to_these = PerceivedRouter(
            clock, chosen, weights, through_the_day(clock.today, clock.profile)
        )
        places, on_foot = clock.places_of(clock.today)
        return Demand(
            places=places,
            on_foot=on_foot,
            destinations=chosen,
            weights=np.pad(weights, ((0, len(on_foot) - len(weights)), (0, 0))),
            desired=to_these.desired,
            least=0,
            most=LONGEST_PERCEIVED,
            cost_weights=router.weights,
            planning=router.planning,
            lateness=clock.options.lateness,
            change=QUICK_CHANGE,
            marks=np.concatenate(to_these.marks(), 2)[..., : len(chosen)],
        )

    def measure(self, timetable: Timetable) -> Measured:
        router = self.riders.router
        return Measured(
            timetable, router.todays if timetable is router.clock.today else router.times(timetable)
        )

    def gain(self, after: Measured) -> float:
        router = self.riders.router
        return 100 * router.mean(router.todays - after.values) / router.mean(router.todays)

    def effect(self, before: Measured, after: Measured) -> Effect:
        city, assumptions = self.riders.clock.city, self.riders.assumptions
        harmed = assumptions.quick.beside(after.timetable, before.timetable).outcomes.slower.sum(0)
        was, now = assumptions.gains(*before), assumptions.gains(*after)
        gain, estimates = (
            self.gain(after) - self.gain(before),
            {name: now[name] - was[name] for name in now},
        )
        return Effect(
            gain, 100 * float(harmed.sum()), _worst(city.names or city.ids, harmed), estimates
        )


@dataclass(frozen=True)
class JobsInReach:
    router: ClockRouter
    residents: Residents

    @cached_property
    def todays(self) -> Float[np.ndarray, " points"]:
        return find_access(self.router, self.router.today, self.residents).judged

    def _mean(self, values: Any) -> float:
        return float(np.average(self.residents.mean_by_zone(values), weights=self.residents.people))

    def demand(self) -> Demand:
        residents = self.residents
        places, on_foot = with_cells(self.router, self.router.today, residents)
        cells = len(residents.cells[0])
        people, jobs = (
            residents.to_cells(np.asarray(x)) for x in (residents.people, residents.jobs)
        )
        if np.count_nonzero(jobs) > TILE * MOST_TILES:
            near = csr_array(np.maximum(on_foot[-cells:, -cells:], 0))
            jobs = jobs * sample(near, jobs, TILE * MOST_TILES)
        chosen, first = np.flatnonzero(jobs), len(on_foot) - cells
        weights = np.outer(np.pad(people / people.sum(), (first, 0)), jobs[chosen])
        weights /= 2 * SOFT_EDGE * (self._mean(self.todays) or 1)
        edge = JUDGED_AT - SOFT_EDGE, JUDGED_AT + SOFT_EDGE
        return Demand(
            places,
            on_foot,
            first + chosen,
            weights,
            self.router.desired,
            *edge,
            Parts(1, 1, 1, 1, 0),
        )

    def measure(self, timetable: Timetable) -> Measured:
        is_today = timetable is self.router.today
        return Measured(
            timetable,
            self.todays if is_today else find_access(self.router, timetable, self.residents).judged,
        )

    def gain(self, after: Measured) -> float:
        return 100 * self._mean(after.values - self.todays) / (self._mean(self.todays) or 1)

    def effect(self, before: Measured, after: Measured) -> Effect:
        losing, residents = after.values < (1 - NOTICED) * before.values, self.residents
        harmed, names = (
            residents.mean_by_zone(losing) * residents.people,
            [f"zone {x}" for x in residents.ids],
        )
        return Effect(
            self.gain(after) - self.gain(before),
            100 * self._mean(losing),
            _worst(names, harmed),
            {},
        )
