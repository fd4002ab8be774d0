"""The figures of timetables as the rows of tables, for a terminal and for the page."""

from collections.abc import Sequence
from typing import TypeAlias

from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.timetables.figures import TimetableFigures
from ndp_jax.phrases import adding_up, in_words
from ndp_jax.timetable.periods import PERIOD_NAMES, period_words

PART_NAMES = {
    "walk": "walking",
    "wait": "waiting",
    "ride": "riding",
    "transfer_penalty": "changing",
    "missed": "missed connections",
    "no_way": "no way",
}
TableRows: TypeAlias = list[tuple[str, list[str]]]


def figure_rows(timetables: Sequence[TimetableFigures]) -> TableRows:
    """The rows of the one table. A name that begins with a space is a part of the row above."""

    def row(name: str, key: str, form: str, *, today: bool = True) -> tuple[str, list[str]]:
        values = (getattr(one, key) for one in timetables)
        cells = [
            "" if x is None else form.format(len(x) if isinstance(x, dict) else x) for x in values
        ]
        return name, cells if today else ["", *cells[1:]]

    def parts(key: str) -> TableRows:
        each = [adding_up(getattr(one, key), 2) for one in timetables]
        return [(f"  {PART_NAMES[part]}", [f"{x[part]:.2f}" for x in each]) for part in each[0]]

    rows = [
        row("Day", "day", "{}"),
        row("A journey feels like, minutes", "perceived_time", "{:.2f}"),
        *parts("perceived_parts"),
        row(f"Feel over {SLOWER_BY:g} minutes quicker", "winners", "{:.1f}%", today=False),
        row(f"Feel over {SLOWER_BY:g} minutes slower", "losers", "{:.1f}%", today=False),
        row("By the plain clock, minutes", "journey_time", "{:.2f}"),
        *parts("parts"),
        row("With the first wait counted half", "half_first_wait", "{:.2f}"),
        row("Trips without a way", "no_way", "{:.2f}%"),
        row("Stops that lose all service", "stops_lost", "{}", today=False),
        row("Stops that gain service", "stops_gained", "{}", today=False),
        row("Bus trips", "bus_trips", "{:,}"),
        row("Bus-hours", "bus_hours", "{:,.1f}"),
        row("  in the plain clock's hours", "window_bus_hours", "{:,.1f}"),
        row("Paid hours", "paid_hours", "{:,.1f}"),
        row("Buses out at the peak", "peak_buses", "{}"),
        row("Bus-kilometres", "bus_km", "{:,.0f}"),
        row("Most buses in motion", "most_in_motion", "{}"),
        row("Buses needed", "buses", "{}"),
        row("Bus-hours a year", "yearly_bus_hours", "{:,.0f}"),
        row("Cost a year", "yearly_cost", "{:,.0f}"),
        row("Trips above capacity", "over_capacity", "{}"),
        row("Riders, a rough range", "rough_riders", "{0[0]:+.1f}% to {0[1]:+.1f}%", today=False),
    ]
    return [(name, cells) for name, cells in rows if any(cells)] + reach_rows(timetables)


def reach_rows(timetables: Sequence[TimetableFigures]) -> TableRows:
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


def aligned(rows: Sequence[tuple[str, Sequence[str]]]) -> str:
    widths = [max(map(len, column)) + 3 for column in zip(*(x for _, x in rows), strict=True)]
    first = 33 if sum(widths) < 68 else max(len(name) for name, _ in rows)
    lines = (f"  {name:<{first}}{''.join(map(str.rjust, cells, widths))}" for name, cells in rows)
    return "\n".join(line.rstrip() for line in lines)


def format_figures(timetables: Sequence[TimetableFigures]) -> str:
    return aligned([("", [one.name for one in timetables]), *figure_rows(timetables)])


def period_rows(one: TimetableFigures) -> tuple[list[str], TableRows]:
    """The headings, and who gains and loses in each period."""
    rows = [
        (
            period_words(PERIOD_NAMES.index(name)),
            [f"{x.trips:.1f}%", f"{x.minutes:+.1f}", f"{x.quicker:.1f}%", f"{x.slower:.1f}%"],
        )
        for name, x in one.periods.items()
    ]
    return ["Of all trips", "Minutes", "Feel quicker", "Feel slower"], rows


def major_rows(one: TimetableFigures) -> tuple[list[str], TableRows]:
    """The headings, with the thresholds, and each changed line on each day."""
    names = {"hours": "Bus-hours", "kilometres": "Bus-kilometres", "span": "Span, hours"}
    headings = [f"{names[key]} (over {x:g}%)" for key, x in one.major_thresholds.items()]
    several = len({x.days for x in one.line_changes}) > 1
    return [*headings, "Major"], [
        (x.line + f", {x.days}" * several, x.cells()) for x in one.line_changes
    ]


def share_rows(one: TimetableFigures) -> tuple[list[str], TableRows]:
    rows = [(in_words(name), x.cells()) for name, x in one.rider_shares.items()]
    return ["Of all riders", "Of those who gain", "Of those who lose", "Threshold"], rows
