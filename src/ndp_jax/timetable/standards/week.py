"""The standards on the other days of the week, whose cost is judged with the year's."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from jaxtyping import Float

from ndp_jax.timetable.changes.week_plan import DayPlan, WeekPlan
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.checking import Breach, breaches
from ndp_jax.timetable.standards.cost import Cost, Spending
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import days_words


def yearly_change(
    baseline: Baseline, plan: WeekPlan, measure: Callable[[Baseline, Timetable], Any]
) -> Any:
    """Of an amount that each day has."""
    each = ((baseline.on_day(day.usual.timetable), day) for day in plan.touched)
    return sum(
        day.days_a_year * (measure(own, day.timetable) - measure(own, own.today))
        for own, day in each
    )


def yearly_overspending(
    baseline: Baseline, plan: WeekPlan, budget: Budget
) -> Float[np.ndarray, " 2"]:
    """Bus-hours and paid hours. The budget of the other days is today's."""

    def hours(own: Baseline, timetable: Timetable) -> Float[np.ndarray, " 2"]:
        return np.array(Spending.of(own, timetable)[:2])

    allowed = np.array(Spending.allowed(baseline, budget)[:2]) - hours(baseline, baseline.today)
    return yearly_change(baseline, plan, hours) - plan.days[0].days_a_year * allowed  # type: ignore[no-any-return]


def day_breaches(baseline: Baseline, day: DayPlan, budget: Budget) -> Iterator[Breach]:
    """It may have as many buses out as the city's own day."""
    own, when = baseline.on_day(day.usual.timetable), f"On {days_words(day.kinds)}"
    any_lines = budget._replace(lines=None, turns=budget.turns | day.changed.turns)
    for standard, words in breaches(own, day.timetable, any_lines, cost=False):
        yield Breach(standard, f"{when}: {words}")
    most = max(
        Spending.allowed(baseline, budget).peak_buses, Spending.of(own, own.today).peak_buses
    )
    if (peak := Spending.of(own, day.timetable).peak_buses) > most:
        yield Breach(
            Cost.name(), f"{when}: It has {peak} buses out at the peak, and the budget is {most}"
        )


def other_days_breaches(baseline: Baseline, plan: WeekPlan, budget: Budget) -> Iterator[Breach]:
    if others := [day for day in plan.touched if day is not plan.days[0]]:
        for day in others:
            yield from day_breaches(baseline, day, budget)
        for what, over in zip(
            ("bus-hours", "paid hours"), yearly_overspending(baseline, plan, budget), strict=True
        ):
            if over >= 0.5:
                yield Breach(Cost.name(), f"The year takes {over:,.0f} more {what} than its budget")
