"""Timetables beside today's, as a record and as a text."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

from ndp_jax.city.basis import demand_words
from ndp_jax.evaluation.timetables.figure_tables import (
    aligned,
    format_figures,
    major_rows,
    period_rows,
    share_rows,
)
from ndp_jax.evaluation.timetables.figures import TimetableFigures
from ndp_jax.evaluation.timetables.reach import equity_rows
from ndp_jax.phrases import bullets, some, summary


@dataclass(frozen=True, kw_only=True)
class ComparisonRecord:
    city: str
    hours: str
    demand_estimated: bool
    demand_fitted: bool
    settings: dict[str, float]
    profile: dict[str, float]
    """The percent of trips that set out in each hour."""
    timetables: list[TimetableFigures]
    """Today, and then the others in order."""
    perceived_hours: str = ""
    perceived_profile: dict[str, float] = field(default_factory=dict)
    hours_guessed: bool = True
    """Whether the hours at which people travel are only those at which buses run."""

    @property
    def heading(self) -> str:
        return f"{self.city}, for journeys that set out {self.perceived_hours or self.hours}"

    @property
    def basis(self) -> str:
        demand, settings = demand_words(self) or "the table of trips that was given", self.settings
        guess = (
            " People are taken to travel as the buses run, so loads by hour are a guess."
            * self.hours_guessed
        )
        late = (
            f"At a change, half of the riders are delayed, by {settings['lateness']:g} "
            "minutes on average, and may miss their bus"
        )
        return (
            "What a journey feels like is its perceived time, for today's riders. A "
            "minute's wait counts "
            f"{settings['perceived_wait_weight']:g} and a minute's walk "
            f"{settings['perceived_walk_weight']:g}, but "
            f"people plan for a rare bus. A change adds {settings['transfer_penalty']:g} minutes. "
            f"{late if settings['lateness'] else 'Buses are punctual'}. The plain clock "
            "is the minutes from "
            f"turning up at any moment {self.hours} to arriving. The demand is "
            f"{demand}. It does not react to "
            f"service.{guess} Crowding is left out. The range of riders is rough: it "
            "assumes an elasticity to "
            f"journey time of {settings['elasticity'] / 2:g} to {settings['elasticity'] * 1.5:g}."
        )

    def _about(self, one: TimetableFigures) -> Iterator[str]:
        """What follows the table, for today or for another timetable."""
        today = self.timetables[0]
        if one.breaches:
            heading = (
                "Today already breaks these standards, and a plan may not make that worse"
                if one is today
                else f"{one.name} breaks these standards"
            )
            yield bullets(heading, one.breaches)
        for day in one.other_days:
            yield summary(f"{one.name}: on {day.days}", day.rows(one.stops_lost))
            yield from (
                summary(f"Line {line}, on {day.days}", x) for line, x in day.accounts.items()
            )
        for title, (headings, rows) in (
            ("Major changes", major_rows(one)),
            ("Groups' shares", share_rows(one)),
        ):
            yield from [aligned([(title, headings), *rows])] if rows else ()
        if one.periods:
            headings, rows = period_rows(one)
            yield aligned([(f"{one.name}: by period", headings), *rows])
        if one.connections and one is self.timetables[-1]:
            words = (
                f"{x.words}: {x.here}"
                if one is today
                else f"{x.words}. Today: {x.today or 'few riders'}. Then: {x.here or 'few riders'}"
                for x in one.connections
            )
            yield bullets(f"{one.name}: the busiest changes of bus", words)
        for group, reach in one.equity.items() if one is not today else ():
            heading_row = f"{one.name}: today, and the change", [group, "everyone else"]
            yield aligned([heading_row, *equity_rows(today.equity[group], reach)])

    def __str__(self) -> str:
        today, *others = self.timetables
        parts = [self.heading, format_figures(self.timetables), *self._about(today)]
        for one in others:
            rows = {"gain": one.gain(today), "cost": one.cost(today)}
            rows |= {"the week": one.week(today)} if one.other_days else {}
            rows |= {f"change {i}": words for i, words in enumerate(one.changes, 1)}
            rows |= {f"note {i}": words for i, words in enumerate(one.notes, 1)}
            for name, stops in (
                ("lose service", one.stops_lost),
                ("gain service", one.stops_gained),
            ):
                rows |= {name: some(list(stops.values()), 100)} if stops else {}
            rows |= {"too full": some([*one.over_capacity], 10)} if one.over_capacity else {}
            rows |= {
                f"line {line} ": "; ".join(
                    textwrap.shorten(x, 200, placeholder=" ...") for x in words.split("; ")
                )
                for line, words in one.differences.items()
                if line not in one.accounts
            }
            parts.append(
                summary(
                    one.name,
                    rows | ({} if one.differences or one.other_days else {"lines": "none differs"}),
                )
            )
            parts += [summary(f"Line {line}", account) for line, account in one.accounts.items()]
            parts += self._about(one)
        return "\n\n".join([*parts, textwrap.fill(self.basis, 100)])
