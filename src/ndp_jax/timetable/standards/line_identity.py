"""A number stays with its riders: a line keeps at least half of its stops, or it is another."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService
from ndp_jax.timetable.standards.settings import REMOVAL


class LineIdentity(NamedTuple):
    todays: Bool[np.ndarray, "lines stops"]
    least: Int[np.ndarray, " lines"]

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "LineIdentity":
        todays = np.asarray(baseline.service(lines).calls > 0)
        shares = np.array([baseline.standards.of(line).stops_kept for line in lines]) / 100
        return cls(todays, np.ceil(shares * todays.sum(1)).astype(np.int32))

    @staticmethod
    def name() -> str:
        return "A number stays with its riders"

    def _kept(self, service: OfferedService) -> Any:
        return (self.todays & (service.calls > 0)).sum(1)

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return (service.extent != REMOVAL) & (self._kept(service) < self.least)

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        for i in np.flatnonzero(self.excess(plan.service, np)).tolist():
            kept = f"{self._kept(plan.service)[i]} of its {self.todays[i].sum()} stops"
            yield f"{plan.lines[i]} keeps only {kept}. Remove it, and add a line with a new number"
