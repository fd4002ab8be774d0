"""Special trips stay, to the second: school runs, other rare patterns, and protected trips."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int

from ndp_jax.phrases import clock
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService


class SpecialTrips(NamedTuple):
    counts: Int[np.ndarray, " lines"]

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "SpecialTrips":
        return cls(np.asarray(baseline.service(lines).special, np.int32))

    @staticmethod
    def name() -> str:
        return "Special trips stay"

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return self.counts - service.special

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        for line in (plan.lines[i] for i in np.flatnonzero(self.excess(plan.service, np)).tolist()):
            left = {trip.signature for trip in plan.timetable.lines.get(line, ())}
            gone = [
                f"the {clock(x.start)} from {plan.timetable.stops.name(x.pattern[0])}"
                for x in plan.baseline.special
                if x.line == line and x.signature not in left
            ]
            yield f"{line} changes or loses {', '.join(gone)}"
