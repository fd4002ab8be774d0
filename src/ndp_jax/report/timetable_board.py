"""The cards for a timetable beside today's."""

from collections.abc import Sequence
from typing import Protocol

from ndp_jax.city.basis import HasDemand
from ndp_jax.evaluation.timetables.figure_tables import PART_NAMES
from ndp_jax.evaluation.timetables.figures import SAME_COST, TimetableFigures, range_words
from ndp_jax.evaluation.timetables.reach import JUDGED_AT
from ndp_jax.improvement.results import Group, RankedPlan
from ndp_jax.phrases import adding_up, counted
from ndp_jax.report.board import (
    Board,
    Card,
    from_to,
    gain_card,
    losers_card,
    quicker_card,
    trust_card,
)
from ndp_jax.timetable.standards.cost import Spending


class MeanTimes(Protocol):
    @property
    def perceived_time(self) -> float | None: ...
    @property
    def journey_time(self) -> float: ...


def felt_card(today: MeanTimes, plan: MeanTimes) -> Card:
    if today.perceived_time is None or plan.perceived_time is None:
        return gain_card(today.journey_time, plan.journey_time)
    felt = from_to(
        today.perceived_time, plan.perceived_time, 2, " minutes, as the mean journey feels"
    )
    plain = from_to(today.journey_time, plan.journey_time, 2).lower()
    return quicker_card(
        today.perceived_time, plan.perceived_time, f"{felt}. By the plain clock, {plain}."
    )


def cost_card(today: Spending, plan: Spending) -> Card:
    share, paid = (
        plan.bus_hours / (today.bus_hours or 1) - 1,
        (plan.paid_hours or 0) / (today.paid_hours or 1) - 1,
    )
    more = max(plan.buses - today.buses, (plan.peak_buses or 0) - (today.peak_buses or 0))
    figure = (
        f"{more:+} bus{'es' * (abs(more) > 1)}"
        if more
        else f"{paid:+.1%} paid hours"
        if paid > SAME_COST
        else "The same"
    )
    words = (
        f"{from_to(today.bus_hours, plan.bus_hours, 1, ' bus-hours a day')}. It needs "
        f"{plan.buses} buses; today needs {today.buses}."
    )
    if plan.paid_hours is not None:
        words += (
            f" Its blocks take {plan.paid_hours:,.1f} paid hours and {plan.peak_buses} "
            f"buses at the peak; today's {today.paid_hours:,.1f} and {today.peak_buses}."
        )
    dearer = max(share, paid) > SAME_COST or more > 0
    return Card(
        "The cost",
        figure if abs(share) <= SAME_COST else f"{share:+.1%} bus-hours",
        words,
        "loss" * dearer,
    )


def solidity(groups: Sequence[Group]) -> str:
    if not (tried := [group for group in groups if group.estimates]):
        return ""
    if not (weak := sum(not group.solid for group in tried)):
        return "The changes gain under every one of them."
    which = f"{weak} of the {len(tried)} groups of changes" if tried[1:] else "The changes"
    return f"{which} would do harm under one of them."


def _how_sure(
    demand: HasDemand, today: TimetableFigures, one: TimetableFigures, groups: Sequence[Group]
) -> Card:
    if not any(one.assumptions.values()):
        return trust_card(demand, one.gains)
    gain = (today.perceived_time or 0) - (one.perceived_time or 0)
    card = trust_card(
        demand, {}, f"The gain is {range_words(one.assumptions, gain)} {solidity(groups)}"
    )
    weak = (gain > 0 and min(one.assumptions.values()) <= 0) or not all(
        group.solid for group in groups
    )
    return card._replace(figure="Not solid", tone="loss") if weak else card


def _parts(one: TimetableFigures) -> dict[str, float]:
    return {PART_NAMES[key]: x for key, x in adding_up(one.perceived_parts or one.parts, 2).items()}


def _spending(one: TimetableFigures) -> Spending:
    return Spending(one.bus_hours, one.paid_hours, one.peak_buses, one.buses)


def todays_board(demand: HasDemand, today: TimetableFigures) -> Board:
    blocks = (
        f"Its blocks take {today.paid_hours:,.1f} paid hours, with {today.peak_buses} buses "
        "at the peak."
    )
    cards = [
        Card(
            "A journey feels like",
            f"{today.perceived_time:.2f} min",
            f"{today.journey_time:.2f} by the plain clock.",
        ),
        Card(
            "The cost",
            f"{today.bus_hours:,.1f} bus-hours",
            f"A day, on {len(today.lines)} lines with {today.buses} buses. {blocks}",
        ),
        trust_card(demand, {}),
    ]
    return Board(
        layer=0, cards=cards, parts={"Today": _parts(today)}, figures=today, broken=today.breaches
    )


def clock_board(
    demand: HasDemand,
    today: TimetableFigures,
    one: TimetableFigures,
    layer: int,
    plan: RankedPlan | None = None,
    goal: str = "journeys",
) -> Board:
    changed, groups = (
        plan.changed_lines if plan else list(one.differences),
        plan.groups if plan else (),
    )
    retimed = len(one.differences) - len(changed)
    words = [f"{', '.join(changed)}."] * bool(changed)
    words += [f"{counted(retimed, 'line')} run{'s' * (retimed == 1)} earlier or later."] * (
        retimed > 0
    )
    figure = counted(len(changed), "line") if changed else "Only times" if retimed else "Nothing"
    gain = felt_card(today, one)
    if plan and goal == "access" and today.access and one.access:
        jobs = from_to(
            today.access[key := str(JUDGED_AT)], one.access[key], 0, f" within {key} minutes"
        )
        reached = f"{jobs} of the mean resident. Journeys: {gain.figure.lower()}."
        gain = Card(
            "The gain", f"{plan.gain:+.1f}% jobs", reached, "gain" if plan.gain >= 0 else "loss"
        )
    verdict = (
        plan.verdict(goal) if plan else f"{one.gain(today, estimates=False)} {one.cost(today)}"
    )
    words += [f"On {x.days}: {', '.join(x.accounts)}." for x in one.other_days]
    figure = "Other days" if one.other_days and not one.differences else figure
    return Board(
        layer=layer,
        title=one.name,
        verdict=f"{verdict} {one.week(today)}".strip(),
        cards=[
            Card("What changes", figure, " ".join(words)),
            gain,
            cost_card(_spending(today), _spending(one)),
            losers_card(
                one.losers, len(one.stops_lost), one.winners, "feel" if one.periods else "take"
            ),
            _how_sure(demand, today, one, groups),
        ],
        notices=[
            *one.notes,
            *(plan.binding if plan else ()),
            *(f"Today already breaks this standard. {x}" for x in today.breaches),
        ],
        broken=one.breaches,
        parts={"Today": _parts(today), one.name: _parts(one)},
        figures=one,
        groups=groups,
    )
