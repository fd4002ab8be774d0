"""Timetables on the clock, beside today's."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

from ndp_jax.city.basis import demand_words
from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.reach import GroupReach, Reach, equity_rows
from ndp_jax.phrases import adding_up, some, summary

SAME_COST = 0.005
"""The share by which bus-hours may differ, and count as equal."""


@dataclass(frozen=True, kw_only=True)
class LineFigures:
    trips: int
    headway: float | None
    """The mean in the window."""
    bus_hours: float
    boardings: float


@dataclass(frozen=True, kw_only=True)
class TimetableFigures:
    """Times are minutes, shares are percent of all trips, and costs are for the whole day."""

    name: str
    day: str
    journey_time: float
    parts: dict[str, float]
    """They add up to the `journey_time`: walk, wait, ride, transfer_penalty and no_way."""
    transfers: float
    half_first_wait: float
    """The journey time if the wait for the first bus counts half."""
    no_way: float
    slower: float
    quicker: float
    bus_trips: int
    bus_hours: float
    window_bus_hours: float
    bus_km: float
    most_in_motion: int
    buses: int
    yearly_bus_hours: float
    yearly_cost: float | None
    """If a price is given."""
    rough_riders: list[float]
    """The least and the most by which riders may change, in percent."""
    over_capacity: dict[str, float]
    """The peak load of each such trip, by its line, start and id."""
    access: dict[str, float] | None
    """With zones: the jobs that the mean resident reaches, by the minutes."""
    reach: Reach | None
    equity: dict[str, GroupReach]
    gains: dict[str, float]
    """If the demand is an estimate: the percent of time saved under some other estimates."""
    changes: list[str]
    notes: list[str]
    differences: dict[str, str]
    """From today, for each line that has any."""
    stops_lost: dict[str, str]
    stops_gained: dict[str, str]
    """Their names, by their ids."""
    lines: dict[str, LineFigures] = field(repr=False)
    boardings: dict[str, float] = field(repr=False)
    """A day's, transfers included, by the place's id."""

    def gain(self, today: "TimetableFigures", *, estimates: bool = True) -> str:
        def change(before: float, after: float) -> str:
            share = abs(1 - after / before) if before else 0
            verb = "quicker" if after < before else "SLOWER"
            words = f"{share:.{1 if share >= 0.001 else 2}%} {verb}"
            return words if share >= 5e-5 else "no quicker or slower"

        whole = change(today.journey_time, self.journey_time)
        half = change(today.half_first_wait, self.half_first_wait)
        words = f"On the clock, journeys are {whole} than today, "
        words += f"and {half} with the first wait counted half."
        if estimates and any(gains := sorted(self.gains.values())):
            span = f"{gains[0]:.1f}% to {gains[-1]:.1f}%"
            words += f" Under {len(gains)} other estimates of demand the gain is {span}."
        return words

    def cost(self, today: "TimetableFigures") -> str:
        hours, buses = self.bus_hours - today.bus_hours, self.buses - today.buses
        if abs(hours) <= SAME_COST * today.bus_hours and not buses:
            return f"The cost is the same, to within {SAME_COST:.1%} of the bus-hours."
        more = f"{abs(hours):.1f} {'more' if hours > 0 else 'fewer'} bus-hours a day"
        more += f" ({hours / (today.bus_hours or 1):+.1%})"
        fleet = f"{abs(buses)} {'more' if buses > 0 else 'fewer'} bus{'es' * (abs(buses) > 1)}"
        more = more if abs(hours) >= 0.05 else "the same bus-hours"
        return f"The cost is NOT equal: {more}, and {fleet if buses else 'as many buses'}."


def figure_rows(timetables: Sequence[TimetableFigures]) -> list[tuple[str, list[str]]]:
    """The rows of the one table. A name that begins with a space is a part of the row above."""

    def row(name: str, key: str, form: str, *, today: bool = True) -> tuple[str, list[str]]:
        values = (
            adding_up(one.parts, 2)[key[1:]] if key[0] == "." else getattr(one, key)
            for one in timetables
        )
        cells = [
            "" if x is None else form.format(len(x) if isinstance(x, dict) else x) for x in values
        ]
        return name, cells if today else ["", *cells[1:]]

    rows = [
        row("Day", "day", "{}"),
        row("Mean journey, minutes", "journey_time", "{:.2f}"),
        *(row(f"  {key}", f".{key}", "{:.2f}") for key in ("walk", "wait", "ride")),
        row("  penalty for changes", ".transfer_penalty", "{:.2f}"),
        row(f"  no way, as {NO_WAY_MINUTES:g} minutes", ".no_way", "{:.2f}"),
        row("With the first wait counted half", "half_first_wait", "{:.2f}"),
        row("Trips without a way", "no_way", "{:.2f}%"),
        row(f"Trips over {SLOWER_BY:g} minutes quicker", "quicker", "{:.1f}%", today=False),
        row(f"Trips over {SLOWER_BY:g} minutes slower", "slower", "{:.1f}%", today=False),
        row("Stops that lose all service", "stops_lost", "{}", today=False),
        row("Stops that gain service", "stops_gained", "{}", today=False),
        row("Bus trips", "bus_trips", "{:,}"),
        row("Bus-hours", "bus_hours", "{:,.1f}"),
        row("  in the hours scored", "window_bus_hours", "{:,.1f}"),
        row("Bus-kilometres", "bus_km", "{:,.0f}"),
        row("Most buses in motion", "most_in_motion", "{}"),
        row("Buses needed", "buses", "{}"),
        row("Bus-hours a year", "yearly_bus_hours", "{:,.0f}"),
        row("Cost a year", "yearly_cost", "{:,.0f}"),
        row("Trips above capacity", "over_capacity", "{}"),
        row("Riders, a rough range", "rough_riders", "{0[0]:+.1f}% to {0[1]:+.1f}%", today=False),
    ]
    return [(name, cells) for name, cells in rows if any(cells)] + reach_rows(timetables)


def reach_rows(timetables: Sequence[TimetableFigures]) -> list[tuple[str, list[str]]]:
    if not (reaches := [one.reach for one in timetables if one.reach]):
        return []
    each = [reach.figures() for reach in reaches]
    rows = [(name, [form.format(x[name][0]) for x in each]) for name, (_, form) in each[0].items()]
    for verb in ("gain", "lose") if reaches[1:] else ():
        rows.append(
            (
                f"Residents who {verb} access",
                ["", *(f"{getattr(x, verb):.1f}%" for x in reaches[1:])],
            )
        )
    return rows


def _aligned(rows: Sequence[tuple[str, Sequence[str]]]) -> str:
    widths = [max(map(len, column)) + 3 for column in zip(*(x for _, x in rows), strict=True)]
    lines = (f"  {name:<33}{''.join(map(str.rjust, cells, widths))}" for name, cells in rows)
    return "\n".join(line.rstrip() for line in lines)


def format_figures(timetables: Sequence[TimetableFigures]) -> str:
    return _aligned([("", [one.name for one in timetables]), *figure_rows(timetables)])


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

    @property
    def heading(self) -> str:
        return f"{self.city}, for journeys that set out {self.hours}"

    @property
    def basis(self) -> str:
        demand = demand_words(self) or "the table of trips that was given"
        return (
            f"The demand is {demand}, and does not react to service. A change of bus counts "
            f"{self.settings['transfer_penalty']:g} minutes. Buses rest for "
            f"{self.settings['layover']:g}% of each trip. Delays and crowding are left out. The "
            f"range of riders is rough: it assumes an elasticity to journey time of "
            f"{self.settings['elasticity'] / 2:g} to {self.settings['elasticity'] * 1.5:g}."
        )

    def __str__(self) -> str:
        today, *others = self.timetables
        parts = [
            self.heading,
            format_figures(self.timetables),
        ]
        for one in others:
            rows = {"gain": one.gain(today), "cost": one.cost(today)}
            rows |= {f"change {i}": words for i, words in enumerate(one.changes, 1)}
            rows |= {f"note {i}": words for i, words in enumerate(one.notes, 1)}
            for name, stops in (
                ("lose service", one.stops_lost),
                ("gain service", one.stops_gained),
            ):
                rows |= {name: some(list(stops.values()), 100)} if stops else {}
            rows |= {"too full": some([*one.over_capacity], 10)} if one.over_capacity else {}
            rows |= {f"line {line} ": words for line, words in one.differences.items()}
            parts.append(
                summary(one.name, rows | ({} if one.differences else {"lines": "none differs"}))
            )
            for group, reach in one.equity.items():
                heading = f"{one.name}: today, and the change", [group, "everyone else"]
                parts.append(_aligned([heading, *equity_rows(today.equity[group], reach)]))
        return "\n\n".join([*parts, textwrap.fill(self.basis, 100)])
