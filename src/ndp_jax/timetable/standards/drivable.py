"""It can be driven: by legs that buses drive or legal streets, between stops where they turn."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService


class Drivable(NamedTuple):
    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "Drivable":
        return cls()

    @staticmethod
    def name() -> str:
        return "It can be driven"

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return service.undrivable

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        for i in np.flatnonzero(self.excess(plan.service, np)).tolist():
            yield from dict.fromkeys(
                plan.baseline.undrivable(plan.timetable.lines[plan.lines[i]], plan.budget.turns)
            )
