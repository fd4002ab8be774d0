"""What `improve` can be asked for: how a search sees each goal, and its exact figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from jaxtyping import Float
from scipy.sparse import csr_array

from ndp_jax.city.estimates import other_estimates
from ndp_jax.city.network.options import ClockOptions
from ndp_jax.city.residents import Residents
from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.access import find_access, with_cells
from ndp_jax.evaluation.timetables.reach import JUDGED_AT, NOTICED
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.routing.clock.bucket_padding import MOST_TILES, TILE, Demand
from ndp_jax.routing.destinations import merge_destinations
from ndp_jax.routing.sampling import sample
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


class Goal(Protocol):
    @property
    def todays(self) -> Any: ...

    def demand(self) -> Demand: ...

    def measure(self, timetable: Timetable) -> Any:
        """What `gain` and `effect` take."""

    def gain(self, after: Any) -> float:
        """Over today, in percent."""

    def effect(self, before: Any, after: Any) -> Effect: ...


def _worst(names: Sequence[str], harm: Float[np.ndarray, " n"]) -> list[str]:
    return [names[i] for i in np.argsort(-harm, kind="stable")[:LOSERS_NAMED] if harm[i] > 0]


@dataclass(frozen=True)
class QuickJourneys:
    router: ClockRouter

    @cached_property
    def todays(self) -> Float[np.ndarray, "n n"]:
        return self.measure(self.router.today)

    @cached_property
    def _estimates(self) -> dict[str, Float[np.ndarray, "n n"]]:
        """Each scaled so that today's journeys add up to 1."""
        return {name: self._scaled(x) for name, x in other_estimates(self.router.city)}

    @cached_property
    def _demand(self) -> Float[np.ndarray, "n n"]:
        return self._scaled(self.router.city.demand)

    def _scaled(self, trips: Float[np.ndarray, "n n"]) -> Float[np.ndarray, "n n"]:
        return (trips / np.vdot(trips, self.todays)).astype(np.float32)  # type: ignore[no-any-return]

    def demand(self) -> Demand:
        city, weights = self.router.city, self._demand
        if city.demand_estimated:
            others = sum(self._estimates.values()) / len(self._estimates)
            weights = OWN_ESTIMATE * weights + (1 - OWN_ESTIMATE) * others
        chosen, weights = merge_destinations(weights, self.todays, TILE, TILE * MOST_TILES)
        places, on_foot = self.router.places_of(self.router.today)
        weights = np.pad(weights, ((0, len(on_foot) - len(weights)), (0, 0)))
        return Demand(places, on_foot, chosen, weights, 0, NO_WAY_MINUTES, self.router.options)

    def measure(self, timetable: Timetable) -> Float[np.ndarray, "n n"]:
        return self.router.times(timetable)

    def gain(self, after: Float[np.ndarray, "n n"]) -> float:
        return 100 * float((self._demand * (self.todays - after)).sum(dtype=float))

    def effect(self, before: Float[np.ndarray, "n n"], after: Float[np.ndarray, "n n"]) -> Effect:
        city, saved = self.router.city, before - after
        harmed = (city.demand * (saved < -SLOWER_BY)).sum(1)
        return Effect(
            self.gain(after) - self.gain(before),
            100 * float(harmed.sum() / city.demand.sum()),
            _worst(city.names or city.ids, harmed),
            {
                name: 100 * float((x * saved).sum(dtype=float))
                for name, x in self._estimates.items()
            },
        )


@dataclass(frozen=True)
class JobsInReach:
    router: ClockRouter
    residents: Residents

    @cached_property
    def todays(self) -> Float[np.ndarray, " points"]:
        return self.measure(self.router.today)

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
            places, on_foot, first + chosen, weights, *edge, ClockOptions(transfer_penalty=0)
        )

    def measure(self, timetable: Timetable) -> Float[np.ndarray, " points"]:
        return find_access(self.router, timetable, self.residents).judged

    def gain(self, after: Float[np.ndarray, " points"]) -> float:
        return 100 * self._mean(after - self.todays) / (self._mean(self.todays) or 1)

    def effect(
        self, before: Float[np.ndarray, " points"], after: Float[np.ndarray, " points"]
    ) -> Effect:
        losing, residents = after < (1 - NOTICED) * before, self.residents
        harmed = residents.mean_by_zone(losing) * residents.people
        names = [f"zone {zone}" for zone in residents.ids]
        return Effect(
            self.gain(after) - self.gain(before),
            100 * self._mean(losing),
            _worst(names, harmed),
            {},
        )
