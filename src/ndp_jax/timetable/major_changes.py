"""How much each line changes, beside the agency's thresholds for a major change."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ndp_jax.hours import HOUR
from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.standards.settings import Standards
from ndp_jax.timetable.timetable import Timetable


@dataclass(frozen=True, kw_only=True)
class LineChange:
    """Each amount is today's and the plan's, for one day."""

    line: str
    days: str
    hours: tuple[float, float]
    kilometres: tuple[float, float]
    span: tuple[float, float]
    """The hours from its first departure to its last arrival."""
    major: list[str]
    """The amounts that change by more than their threshold."""

    def cells(self) -> list[str]:
        def cell(before: float, after: float) -> str:
            change = (
                f"{round(100 * (after / before - 1)):+}%".replace("+0", "0") if before else "new"
            )
            return f"{before:,.1f} to {after:,.1f} ({change})"

        verdict = f"MAJOR: {', '.join(self.major)}" if self.major else "no"
        return [*(cell(*x) for x in (self.hours, self.kilometres, self.span)), verdict]


def thresholds(standards: Standards) -> dict[str, float]:
    return {
        "hours": standards.major_hours,
        "kilometres": standards.major_kilometres,
        "span": standards.major_span,
    }


def _amounts(timetable: Timetable, line: str) -> tuple[float, float, float]:
    trips = timetable.lines.get(line, [])
    span = max((x.end for x in trips), default=0) - min((x.start for x in trips), default=0)
    return bus_hours(trips), sum(timetable.stops.kilometres(x.pattern) for x in trips), span / HOUR


def line_changes(
    today: Timetable, plan: Timetable, lines: Iterable[str], days: str, standards: Standards
) -> Iterator[LineChange]:
    limits = thresholds(standards)
    for line in lines:
        pairs = dict(
            zip(limits, zip(_amounts(today, line), _amounts(plan, line), strict=True), strict=True)
        )
        major = [
            name for name, (a, b) in pairs.items() if 100 * abs(b - a) > limits[name] * a + 1e-6
        ]
        yield LineChange(line=line, days=days, major=major, **pairs)
