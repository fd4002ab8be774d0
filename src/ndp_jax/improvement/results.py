"""What `improve` found: a plan for each budget, in ranked groups of changes."""

import textwrap
from dataclasses import dataclass, field

from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.timetables.comparison_record import ComparisonRecord
from ndp_jax.evaluation.timetables.figure_tables import format_figures
from ndp_jax.evaluation.timetables.figures import range_words
from ndp_jax.evaluation.timetables.reach import JUDGED_AT
from ndp_jax.phrases import counted, percent, some, summary

NEXT_TO_NOTHING = 0.005
"""Percent."""
NEEDS_COUNTS = (
    "The demand is an estimate, and it decides the answer: get passenger counts before anyone acts "
    "on these changes."
)


@dataclass(frozen=True, kw_only=True)
class Group:
    """Changes that need each other. Gains are percent of today's figure."""

    lines: list[str]
    changes: list[str]
    bus_hours: float
    buses: int
    """More than today, with this group alone."""
    gain_alone: float
    gain_added: float
    """On top of the groups before it."""
    losing: float
    """The percent of trips that it makes slower, or of residents who lose access."""
    losers: list[str]
    stops_lost: list[str]
    estimates: dict[str, float]
    """Its gain alone under other estimates of demand, other lateness, and on simulated days."""
    solid: bool
    """Whether it gains under all of them."""

    def rows(self, goal: str) -> dict[str, str]:
        rows = {
            "gain": (
                f"{self.gain_alone:+.2f}% alone, and "
                f"{self.gain_added:+.2f}% on top of those before it"
            ),
            "cost": (
                f"{round(self.bus_hours, 1) or 0:+.1f} bus-hours a day and {self.buses:+} "
                f"bus{'es' * (abs(self.buses) != 1)}, if made alone"
            ),
        }
        who = (
            "residents reach fewer jobs"
            if goal == "access"
            else f"trips feel over {SLOWER_BY:g} minutes slower"
        )
        if self.losers:
            names = ", ".join(dict.fromkeys(self.losers))
            rows["who loses"] = f"{percent(self.losing)} of {who}, most from {names}"
        if self.stops_lost:
            rows["lose service"] = ", ".join(self.stops_lost)
        if self.estimates:
            rows["how sure"] = (
                f"{'Solid' if self.solid else 'NOT SOLID'}: {range_words(self.estimates, 1, 2)}"
            )
        return rows


@dataclass(frozen=True, kw_only=True)
class RankedPlan:
    name: str
    most_lines: int | None
    most_bus_hours: float
    most_buses: int
    gain: float
    """Percent: less perceived time, or more jobs within reach."""
    changed_lines: list[str]
    broken: list[str]
    """The standards that it breaks, if no plan was found that keeps them."""
    groups: list[Group]
    binding: list[str] = field(default_factory=list)
    """The standards that held the search back, in words."""

    def verdict(self, goal: str) -> str:
        if self.broken:
            return f"No plan was found that keeps the rules. {'. '.join(self.broken)}."
        if not self.groups:
            return "Nothing better was found, so the timetable stays as it is."
        if goal == "access":
            gain = (
                f"the mean resident reaches {abs(self.gain):.1f}% "
                f"{'more' if self.gain >= 0 else 'FEWER'} jobs in {JUDGED_AT} minutes"
            )
        else:
            gain = (
                f"journeys feel {abs(self.gain):.1f}% {'quicker' if self.gain >= 0 else 'SLOWER'}"
            )
        lines = len(self.changed_lines)
        return (
            f"With {counted(lines, 'line')} changed, {gain}."
            if lines
            else f"By retiming alone, {gain}."
        )


@dataclass(frozen=True, kw_only=True)
class ImprovementRecord(ComparisonRecord):
    goal: str
    plans: list[RankedPlan]
    """One for each of the `timetables` after today."""
    seed: int
    seconds: float
    search_seconds: float
    iterations: int
    stopped_by: str
    history: list[tuple[float, int, float]]
    """Seconds, moves and the search's own cost, whenever that changed."""
    seconds_needed: int | None = None
    """A time limit that would do, if the run barely searched."""

    @property
    def feasible(self) -> bool:
        return not any(plan.broken for plan in self.plans)

    @property
    def warning(self) -> str:
        return NEEDS_COUNTS * (self.demand_estimated and self.goal == "journeys")

    @property
    def too_short(self) -> str:
        """What goes before a verdict, if the run barely searched."""
        if self.seconds_needed is None:
            return ""
        advice = f"It needs --time-limit {self.seconds_needed} or more."
        advice = "Add --resume to carry on." if self.stopped_by == "interrupt" else advice
        return (
            f"It barely searched, for {self.search_seconds:.1f} s, so this says little of what can "
            f"be gained. {advice} So far: "
        )

    def __str__(self) -> str:
        today, *others = self.timetables
        parts = [textwrap.fill(self.warning, 100), self.heading, format_figures(self.timetables)]
        parts += self._about(today)
        for plan, one in zip(self.plans, others, strict=True):
            rows = {"result": self.too_short + plan.verdict(self.goal)}
            rows |= {"gain": one.gain(today), "cost": one.cost(today)} if plan.groups else {}
            rows |= {"the week": one.week(today)} if one.other_days else {}
            notes = {f"note {i}": x for i, x in enumerate([*one.notes, *plan.binding], 1)}
            parts.append(summary(plan.name, rows | notes))
            for rank, group in enumerate(plan.groups, 1):
                accounts = {x: one.accounts[x] for x in group.lines if x in one.accounts}
                shifts = {
                    f"line {x} ": own["times"] for x, own in accounts.items() if "times" in own
                }
                parts.append(
                    summary(
                        f"Group {rank}: {some(group.lines, 12)}", group.rows(self.goal) | shifts
                    )
                )
                parts += [
                    summary(f"  Line {x}", own) for x, own in accounts.items() if "way" in own
                ]
            parts += self._about(one)
        return "\n\n".join(filter(None, [*parts, textwrap.fill(self.basis, 100)]))
