"""It costs no more: in bus-hours, in buses needed, and in the paid hours and peak of its blocks."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ndp_jax.timetable.blocking import paid_hours, peak_buses
from ndp_jax.timetable.blocks import bus_hours, fewest_blocks
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.timetable import Timetable

ROUNDING = 1e-6


class Spending(NamedTuple):
    bus_hours: Any
    paid_hours: Any
    peak_buses: Any
    buses: Any

    @classmethod
    @lru_cache(8)
    def of(cls, baseline: Baseline, timetable: Timetable) -> "Spending":
        blocks, buses = (
            baseline.blocker.blocks(timetable),
            fewest_blocks(timetable, baseline.layover),
        )
        return cls(bus_hours(timetable.buses), paid_hours(blocks), peak_buses(blocks), len(buses))

    @classmethod
    def allowed(cls, baseline: Baseline, budget: Budget) -> "Spending":
        today, standards = cls.of(baseline, baseline.today), baseline.standards
        more = budget.buses - today.buses
        peak = (
            today.peak_buses + more
            if more >= 0
            else min(today.peak_buses, max(budget.buses, today.peak_buses + more))
        )
        return cls(
            bus_hours=budget.share * today.bus_hours,
            paid_hours=budget.share * today.paid_hours * (1 + standards.extra_paid_hours / 100),
            peak_buses=peak + standards.extra_peak_buses,
            buses=budget.buses + standards.extra_peak_buses,
        )


class Cost(NamedTuple):
    """The search refuses no move for its cost. It puts a price on what is overspent."""

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "Cost":
        return cls()

    @staticmethod
    def name() -> str:
        return "It costs no more"

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return xp.zeros((), np.int32)

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        spent, allowed = (
            Spending.of(plan.baseline, plan.timetable),
            Spending.allowed(plan.baseline, plan.budget),
        )
        words = Spending(
            "It takes {:,.1f} bus-hours a day, and the budget is {:,.1f}",
            "Its blocks take {:,.1f} paid hours, and the budget is {:,.1f}",
            "It has {} buses out at the peak, and the budget is {}",
            "It needs {} buses, and the budget is {}",
        )
        each = zip(words, spent, allowed, strict=True)
        yield from (text.format(x, most) for text, x, most in each if x > most + ROUNDING)
