"""The gain of each of `improve`'s plans, against its budget."""

from itertools import groupby

from ndp_jax.city.basis import demand_label, demand_words
from ndp_jax.city.map import PALETTE
from ndp_jax.improvement.results import ImprovementRecord
from ndp_jax.report.figures import canvas, to_png

AXES = {
    "most_lines": ("Lines that may change", "{} lines"),
    "most_bus_hours": ("Bus-hours a day", "{:,.0f} bus-hours"),
    "most_buses": ("Buses", "{} buses"),
}


def gain_png(record: ImprovementRecord) -> bytes:
    """The budget with most values runs along the bottom, and the others get a curve each."""
    figure, axes = canvas(None, 7, 4)
    every = max(len(x.lines) for x in record.timetables)
    rows = [
        ({key: every if (x := getattr(plan, key)) is None else x for key in AXES}, plan)
        for plan in record.plans
    ]
    values = {key: sorted({row[key] for row, _ in rows}) for key in AXES}
    along = max(AXES, key=lambda key: len(values[key]))
    others = [key for key in AXES if key != along and len(values[key]) > 1]
    rows.sort(key=lambda pair: [pair[0][key] for key in (*others, along)])
    curves = groupby(
        rows, lambda pair: ", ".join(AXES[key][1].format(pair[0][key]) for key in others)
    )
    for i, (label, curve) in enumerate(curves):
        points = [(row[along], plan.gain) for row, plan in curve if not plan.broken]
        axes.plot(
            [x for x, _ in points],
            [y for _, y in points],
            "o-",
            color=PALETTE[i % len(PALETTE)],
            label=label,
        )
        for point in points:
            axes.annotate(
                f"{point[1]:.1f}%", point, (0, 7), textcoords="offset points", ha="center"
            )
    any_lines = along == "most_lines" and any(plan.most_lines is None for plan in record.plans)
    axes.set_xticks(
        values[along], ["all" if any_lines and x == every else f"{x:,.0f}" for x in values[along]]
    )
    gain = "More jobs within 45 minutes" if record.goal == "access" else "Perceived time saved"
    basis = (
        ""
        if record.goal == "access"
        else f", on {demand_label(record)}" * bool(demand_words(record))
    )
    axes.axhline(0, color="#888", linewidth=0.8)
    axes.margins(0.08, 0.15)
    axes.set(xlabel=AXES[along][0], ylabel=f"{gain}, percent")
    axes.set_title(f"{record.city}: the gain over today{basis}", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if others:
        axes.legend(frameon=False)
    return to_png(figure)
