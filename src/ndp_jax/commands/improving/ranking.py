"""A plan as groups of changes, each of which can be taken alone, the best first."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain
from operator import attrgetter

from ndp_jax.commands.improving.judging import Judge
from ndp_jax.commands.improving.trials import Trial
from ndp_jax.formats.changes.writing import format_changes
from ndp_jax.formats.toml_files import as_comment
from ndp_jax.improvement.grouping import group_lines
from ndp_jax.improvement.results import Group, RankedPlan
from ndp_jax.phrases import some
from ndp_jax.report.request import Alternative
from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.differences import line_differences
from ndp_jax.timetable.lost_stops import only_served_by
from ndp_jax.timetable.standards.cost import Spending
from ndp_jax.timetable.standards.settings import Budget


@dataclass(frozen=True)
class Ranking:
    judge: Judge
    most_groups: int
    tries: int
    """To split a plan. A large city gets fewer of both."""

    def _alone(self, budget: Budget) -> Budget:
        """One group need not make the whole of a cut."""
        start, today = self.judge.start.spending, self.judge.today.spending
        share = max(budget.share, 1, start.bus_hours / today.bus_hours)
        return budget._replace(share=share, buses=max(budget.buses, today.buses, start.buses))

    def _groups(self, trial: Trial, budget: Budget) -> list[Trial]:
        """The retimed lines stay together."""
        judge, alone, sides = (
            self.judge,
            self._alone(budget),
            (self.judge.start.timetable, trial.timetable),
        )
        changed = trial.baseline.changed_lines(trial.timetable, retime=budget.retime)
        units = [[x] for x in trial.by_line if x in changed] + [
            [x for x in trial.by_line if x not in changed]
        ]
        hours = {
            x: bus_hours(sides[1].lines.get(x, ())) - bus_hours(sides[0].lines.get(x, ()))
            for x in trial.by_line
        }
        spare = alone.share * judge.today.spending.bus_hours - judge.start.spending.bus_hours

        def stands(lines: list[str]) -> bool:
            return not judge.breaches(trial.only(lines), alone)

        groups = list(
            map(
                trial.only, group_lines(list(filter(None, units)), hours, spare, stands, self.tries)
            )
        )
        saves = budget.share < 1 or budget.buses < judge.today.spending.buses
        # Unless the plan is to save money, a group that loses by itself is there for the others'
        # sake.
        while groups[1:] and (
            len(groups) > self.most_groups
            or (not saves and min(x.gain for x in groups) <= judge.start.gain)
        ):
            worst, *groups = sorted(groups, key=attrgetter("gain"))
            joined = next((x for x in groups if stands([*x.by_line, *worst.by_line])), None)
            groups = (
                [trial.together([x, worst]) if x is joined else x for x in groups]
                if joined
                else [trial]
            )
        return sorted(groups, key=lambda x: -x.gain)

    def _group(self, before: Trial, alone: Trial, added: float, words: Sequence[str]) -> Group:
        effect, (old, new) = (
            self.judge.goal.effect(before.measured, alone.measured),
            (before.timetable, alone.timetable),
        )
        return Group(
            lines=list(alone.by_line) or list(line_differences(old, new)),
            changes=list(words),
            bus_hours=alone.spending.bus_hours - before.spending.bus_hours,
            buses=alone.spending.buses - before.spending.buses,
            gain_alone=effect.gain,
            gain_added=added,
            losing=effect.losing,
            losers=effect.losers,
            stops_lost=list(only_served_by(old, new).values()),
            estimates=effect.estimates,
            solid=all(gain > 0 for gain in effect.estimates.values()),
        )

    def rank(
        self, plan: Trial, name: str, budget: Budget, binding: list[str]
    ) -> tuple[RankedPlan, Alternative]:
        """The changes of `--start` come first, as a group of their own."""
        judge, alone = self.judge, self._groups(plan, budget)
        start, given = (
            judge.start,
            len(judge.start.applied.words) * bool(plan.request.given.changes),
        )
        gains = [start.gain, *(plan.together(alone[: i + 1]).gain for i in range(len(alone)))]
        with ThreadPoolExecutor(2) as pool:
            jobs = [
                pool.submit(self._group, start, x, gains[i + 1] - gains[i], x.applied.words[given:])
                for i, x in enumerate(alone)
            ]
            ranked = (
                [self._group(judge.today, start, start.gain, start.applied.words)] if given else []
            )
            ranked += [job.result() for job in jobs]
        own = [change for x in alone for change in chain(*x.by_line.values())]
        changes = replace(plan.changes, changes=[*plan.request.given.changes, *own])
        headings, position = {}, 0 if given else len(plan.request.given.changes)
        for number, group in enumerate(ranked, 1):
            figures = (
                f"{group.gain_alone:+.2f}% alone, {round(group.bus_hours, 1) or 0:+.1f} bus-hours"
            )
            headings[position] = (
                f"Group {number}: {some(group.lines)}. {figures}. Keep or strike it as a whole."
            )
            position += len(start.changes.changes if given and number == 1 else group.changes)
        words, broken = [x for group in ranked for x in group.changes], judge.broken(plan, budget)
        proposal = RankedPlan(
            name=name,
            most_lines=budget.lines,
            most_bus_hours=Spending.allowed(plan.baseline, budget).bus_hours,
            most_buses=budget.buses,
            gain=plan.gain,
            changed_lines=plan.baseline.changed_lines(plan.timetable, retime=budget.retime),
            broken=broken,
            groups=ranked,
            binding=binding,
        )
        text = format_changes(changes, plan.baseline.today, words, headings)
        text += "".join(as_comment(f"{x}.") for x in plan.applied.other_ways.values())
        notes = plan.applied.notes(plan.request.comparison.validity)
        return proposal, Alternative(
            name, plan.timetable, words, notes, text.encode(), not broken, budget, plan.applied
        )
