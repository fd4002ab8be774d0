"""The cards that only the editor has."""

from ndp_jax.report.board import Card, from_to
from ndp_jax.timetable.changes.week_plan import WeekPlan
from ndp_jax.timetable.standards.cost import Spending
from ndp_jax.timetable.week import Validity, days_words


def budget_card(today: Spending, plan: Spending) -> Card:
    """What is left is the difference of the figures as they are shown."""
    hours, paid = (
        round(round(a, 1) - round(b, 1), 1) for a, b in zip(today[:2], plan[:2], strict=True)
    )
    buses = today.peak_buses - plan.peak_buses

    def left(amount: float, what: str) -> str:
        return f"{abs(amount):,g} {what} {'over' if amount < 0 else 'left'}"

    words = (
        f"{from_to(today.bus_hours, plan.bus_hours, 1, ' bus-hours a day')}. "
        f"{left(paid, 'paid hours')}, and {left(buses, 'at the peak')}. It needs "
        f"{plan.buses} buses."
    )
    return Card(
        "The budget", left(hours, "bus-hours"), words, "loss" * bool(min(hours, paid, buses) < 0)
    )


def days_card(plan: WeekPlan, validity: Validity) -> Card:
    kinds = [kind for day in plan.days if day.lines for kind in day.kinds]
    stay = [kind for day in plan.days for kind in day.kinds if kind not in kinds]
    words = f"From {validity.start}. " * bool(
        validity.start
    ) + f"{days_words(stay)} stay as they are." * bool(stay)
    figure = days_words(kinds) or "none yet"
    return Card("Days that change", figure[:1].upper() + figure[1:], words[:1].upper() + words[1:])
