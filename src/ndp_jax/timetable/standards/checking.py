"""The one list of standards, which `compare`, `improve` and the editor all read.

That no time is saved on paper is no check: `running_times.py` gives every change its times so.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ndp_jax.phrases import clock, some
from ndp_jax.timetable.blocks import rested
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck, Standard
from ndp_jax.timetable.standards.cost import Cost
from ndp_jax.timetable.standards.drivable import Drivable
from ndp_jax.timetable.standards.first_and_last import FirstAndLast
from ndp_jax.timetable.standards.headways import Headways
from ndp_jax.timetable.standards.line_identity import LineIdentity
from ndp_jax.timetable.standards.protected_connections import ProtectedConnections
from ndp_jax.timetable.standards.settings import Budget, LineStandards
from ndp_jax.timetable.standards.special_trips import SpecialTrips
from ndp_jax.timetable.standards.stranding import Stranding
from ndp_jax.timetable.standards.the_rest import TheRest
from ndp_jax.timetable.timetable import Timetable

STANDARDS: list[type[Standard]] = [
    Drivable,
    Headways,
    FirstAndLast,
    Stranding,
    SpecialTrips,
    LineIdentity,
    Cost,
    TheRest,
    ProtectedConnections,
]


class Breach(NamedTuple):
    standard: str
    words: str

    def __str__(self) -> str:
        return f"{self.standard}: {self.words}"


def limits_of(baseline: Baseline, lines: Sequence[str]) -> tuple[Standard, ...]:
    return tuple(kind.of(baseline, lines) for kind in STANDARDS)


def breaches(
    baseline: Baseline, timetable: Timetable, budget: Budget | None = None, *, cost: bool = True
) -> list[Breach]:
    """The budget is by default today's cost, for any number of lines."""
    lines, budget = (
        list(baseline.today.lines | timetable.lines),
        budget or Budget(None, 1, baseline.buses),
    )
    wider = baseline.on_stops(timetable.stops)
    plan = PlanToCheck(wider, timetable, budget, lines, wider.service(lines, timetable))
    return [
        Breach(x.name(), words)
        for x in limits_of(wider, lines)
        if cost or not isinstance(x, Cost)
        for words in x.breaches(plan._replace(baseline=baseline) if isinstance(x, Cost) else plan)
    ]


def todays_breaches(baseline: Baseline) -> list[Breach]:
    """Of what a planner has set. The defaults are all relative to today."""
    standards, today, found = baseline.standards, baseline.today, list[Breach]()
    if standards.by_line or standards.connections or standards.all_lines != LineStandards():
        found = breaches(replace(baseline, tolerant=False), today, cost=False)
    for line, percent in baseline.layovers.by_line:
        links = (pair for block in baseline.blocker.agencys.values() for pair in pairwise(block))
        if short := sorted(
            a.end for a, b in links if a.line == line and rested(a, percent) > b.start
        ):
            times = some([*map(clock, short)], 4)
            found.append(
                Breach("Layover", f"{line} rests under {percent:g}% after its arrivals at {times}")
            )
    return found
