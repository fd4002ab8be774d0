"""From the designs that the chains found to plans, by the exact figures."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from itertools import chain, combinations, islice
from operator import attrgetter
from typing import Any, TypeAlias

from ndp_jax.commands.improving.request import ImproveRequest
from ndp_jax.evaluation.timetables.figures import SAME_COST
from ndp_jax.formats.changes.writing import format_changes
from ndp_jax.improvement.crowding import Crowding
from ndp_jax.improvement.goals import Goal
from ndp_jax.improvement.grouping import group_lines
from ndp_jax.improvement.results import NEXT_TO_NOTHING, Group, RankedPlan
from ndp_jax.phrases import some
from ndp_jax.report.request import Alternative
from ndp_jax.timetable.blocks import bus_hours, fewest_blocks
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.kinds import Changed, apply_changes
from ndp_jax.timetable.differences import line_differences, only_served_by
from ndp_jax.timetable.standards.street_rules import Budget

ByLine: TypeAlias = Mapping[str, Sequence[Change]]
MOST_REPAIRS = 24
"""Smaller plans that are tried, if a trip is too full."""


class Trial:
    """The given changes and these, with their exact figures once they are asked for."""

    def __init__(self, request: ImproveRequest, goal: Goal, by_line: ByLine) -> None:
        self.request, self.goal, self.by_line = request, goal, by_line
        self.changes = replace(
            request.given, changes=[*request.given.changes, *chain(*by_line.values())]
        )

    @cached_property
    def applied(self) -> Changed:
        return apply_changes(self.changes, self.request.comparison.today)

    @cached_property
    def measured(self) -> Any:
        return (
            self.goal.measure(self.applied.timetable) if self.changes.changes else self.goal.todays
        )

    @cached_property
    def gain(self) -> float:
        return self.goal.gain(self.measured)

    @cached_property
    def buses(self) -> int:
        return len(fewest_blocks(self.applied.timetable, self.request.options.layover))

    def only(self, lines: Sequence[str]) -> "Trial":
        if list(lines) == list(self.by_line):
            return self
        return Trial(self.request, self.goal, {line: self.by_line[line] for line in lines})

    def together(self, parts: Sequence["Trial"]) -> "Trial":
        return self.only([line for part in parts for line in part.by_line])

    def broken(self, budget: Budget) -> list[str]:
        return list(self.request.scope.rules.broken(self.applied.timetable, budget, self.buses))


class Judge:
    def __init__(
        self, request: ImproveRequest, goal: Goal, crowding: Crowding | None, most_groups: int
    ) -> None:
        self.request = request
        self.goal = goal
        self.crowding = crowding
        self.most_groups = most_groups
        self.start = self.today = Trial(request, goal, {})
        if request.given.changes:
            self.today = Trial(replace(request, given=replace(request.given, changes=())), goal, {})

    def broken(self, trial: Trial, budget: Budget) -> list[str]:
        return trial.broken(budget) or (
            self.crowding.broken(trial.applied.timetable) if self.crowding else []
        )

    def _smaller(self, trial: Trial, budget: Budget) -> Iterator[Trial]:
        """Without some of its groups or lines, the fewest first."""
        for units in (self._groups(trial), [[line] for line in trial.by_line]):
            left_out = (
                set(chain(*x)) for size in range(1, len(units)) for x in combinations(units, size)
            )
            smaller = (
                trial.only([x for x in trial.by_line if x not in gone])
                for gone in islice(left_out, MOST_REPAIRS)
            )
            yield from islice((x for x in smaller if not self.broken(x, budget)), 2)

    def choose(self, found: Sequence[Trial], budget: Budget) -> Trial:
        """The best that keeps the rules, or else the first. Changing less wins a near tie."""
        sound = [trial for trial in found if not self.broken(trial, budget)]
        if not sound and self.crowding:
            sound = list(self._smaller(found[0], budget))
        simple = [x for x in dict.fromkeys((self.start, self.today)) if not self.broken(x, budget)]
        return max(
            [*simple, *sound],
            key=lambda x: x.gain - NEXT_TO_NOTHING * bool(x.by_line),
            default=found[0],
        )

    def _groups(self, trial: Trial) -> list[list[str]]:
        """The retimed lines are one group."""
        rules, plan = self.request.scope.rules, trial.applied.timetable
        changed = set(rules.changed_lines(plan))
        lines = [line for line in trial.by_line if line in changed]
        groups = group_lines(rules, self.start.applied.timetable, plan, lines, SAME_COST)
        groups += filter(None, [[line for line in trial.by_line if line not in changed]])
        last = self.most_groups - 1
        return list(filter(None, [*groups[:last], list(chain(*groups[last:]))]))

    def _group(self, before: Trial, alone: Trial, added: float, words: Sequence[str]) -> Group:
        rules, (old, new) = self.request.scope.rules, (x.applied.timetable for x in (before, alone))
        effect = self.goal.effect(before.measured, alone.measured)
        return Group(
            lines=list(alone.by_line) or list(line_differences(old, new)),
            changes=list(words),
            bus_hours=float(rules.hours(new)[1] - rules.hours(old)[1]),
            buses=alone.buses - before.buses,
            gain_alone=effect.gain,
            gain_added=added,
            losing=effect.losing,
            losers=effect.losers,
            stops_lost=list(only_served_by(rules.city, old, new).values()),
            estimates=effect.estimates,
            solid=all(gain >= -NEXT_TO_NOTHING for gain in effect.estimates.values()),
        )

    def _paid_for(self, trial: Trial, alone: list[Trial]) -> list[Trial]:
        """Unless the plan saves money, a group that only loses is there to pay for the dearest."""
        hours = {x: bus_hours(x.applied.timetable.buses) for x in (self.start, trial, *alone)}
        losing = [x for x in alone if x.gain < self.start.gain]
        others = [x for x in alone if x not in losing]
        if not (losing and others) or hours[trial] < (1 - SAME_COST) * hours[self.start]:
            return alone
        others.remove(dearest := max(others, key=lambda x: (hours[x], x.buses)))
        return [*others, trial.together([dearest, *losing])]

    def rank(self, trial: Trial, name: str, budget: Budget) -> tuple[RankedPlan, Alternative]:
        """The changes of `--start` come first, as a group of their own."""
        start, rules = self.start, self.request.scope.rules
        with ThreadPoolExecutor(2) as pool:
            alone = [trial.only(lines) for lines in self._groups(trial)]
            list(pool.map(attrgetter("gain"), alone))
            alone = sorted(self._paid_for(trial, alone), key=lambda x: -x.gain)
            together = [*alone[:1], *(trial.together(alone[: i + 1]) for i in range(1, len(alone)))]
            gains = [start.gain, *pool.map(attrgetter("gain"), together)]
        plan, given = [trial, *together][-1], len(start.applied.words)
        ranked = [
            self._group(start, x, gains[i + 1] - gains[i], x.applied.words[given:])
            for i, x in enumerate(alone)
        ]
        if given:
            ranked.insert(0, self._group(self.today, start, start.gain, start.applied.words))
        headings, position = {}, 0 if given else len(start.changes.changes)
        for number, group in enumerate(ranked, 1):
            figures = f"{group.gain_alone:+.2f}% alone, {group.bus_hours:+.1f} bus-hours"
            headings[position] = (
                f"Group {number}: {some(group.lines)}. {figures}. Keep or strike it as a whole."
            )
            position += len(start.changes.changes if given and number == 1 else group.changes)
        text = format_changes(plan.changes, rules.today, plan.applied.words, headings)
        proposal = RankedPlan(
            name=name,
            most_lines=budget.lines,
            most_bus_hours=float(rules.limits(budget)[1]),
            most_buses=budget.buses,
            gain=plan.gain,
            changed_lines=rules.changed_lines(plan.applied.timetable),
            broken=self.broken(plan, budget),
            groups=ranked,
        )
        return proposal, Alternative(
            name, *plan.applied, changes=text.encode(), runs=not proposal.broken
        )
