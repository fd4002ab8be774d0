"""The rest stays: only so many lines change, and each only as far as the planner allows."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int

from ndp_jax.phrases import clock, counted, hours_of
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService
from ndp_jax.timetable.standards.settings import MAY_CHANGE


class TheRest(NamedTuple):
    most: Int[np.ndarray, " lines"]
    """Positions in `MAY_CHANGE`."""

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "TheRest":
        return cls(
            np.array(
                [MAY_CHANGE.index(baseline.standards.of(x).may_change) for x in lines], np.int32
            )
        )

    @staticmethod
    def name() -> str:
        return "The rest stays"

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return service.extent > self.most

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        today, budget = plan.baseline.today, plan.budget
        for i in np.flatnonzero(self.excess(plan.service, np)).tolist():
            does = ("", "has other times", "takes another way", "is removed")[
                plan.service.extent[i]
            ]
            yield f"{plan.lines[i]} {does}, and what may change is {MAY_CHANGE[self.most[i]]}"
        if budget.lines is not None:
            changed = plan.baseline.changed_lines(plan.timetable, retime=budget.retime)
            if len(changed) > budget.lines:
                yield f"It changes {counted(len(changed), 'line')}, and {budget.lines} may change"
        if today.settings.hours_given:
            opens, closes = window = today.settings.window
            before, after = (
                {x.signature: x for x in one.trips if not opens <= x.start < closes}
                for one in (today, plan.timetable)
            )
            trips = sorted(
                {
                    f"{x.line} at {clock(x.start)}"
                    for key in before.keys() ^ after.keys()
                    for x in [(before | after)[key]]
                }
            )
            if trips:
                yield f"Only {hours_of(window)} is scored, but it changes {', '.join(trips)}"
