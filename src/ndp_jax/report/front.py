"""A picture of the trade-off: against buses, or laid out as the paper's figure 2."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ndp_jax.city.basis import FITTED
from ndp_jax.evaluation.networks.evaluation import Evaluation, view_of
from ndp_jax.evaluation.networks.records import FrontRecord
from ndp_jax.report.figures import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def label_axes(axes: "Axes", title: str) -> None:
    axes.set(xlabel="Mean trip time (minutes)", ylabel="Route time, one way (minutes)")
    axes.set_title(title, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False)


def draw_runs(axes: "Axes", runs: Sequence[Evaluation], **style: Any) -> None:
    """Each alpha's mean and deviation over its feasible runs. A line joins adjacent alphas."""
    by_alpha = defaultdict(list)
    for run in sorted((run for run in runs if run.feasible), key=lambda run: run.alpha):
        by_alpha[run.alpha].append((run.metrics.mean_trip_time, run.metrics.route_time))
    if by_alpha:
        figures = [(*np.mean(times, 0), *np.std(times, 0)) for times in by_alpha.values()]
        x, y, x_spread, y_spread = np.transpose(figures)
        axes.errorbar(x, y, y_spread, x_spread, marker="o", markersize=4, linewidth=1, **style)


def _draw_fleets(front: FrontRecord, axes: "Axes") -> None:
    today = front.plans[0].comparison if front.plans else None
    buses = [plan.figures.buses for plan in front.plans]
    curves = ("journey_time", "", "-"), ("cautious_journey_time", ", cautious", ":")
    for name, label, style in curves:
        minutes = [getattr(plan.figures, name) for plan in front.plans]
        face = "none" if label else None
        axes.plot(buses, minutes, f"o{style}", color="#1f77b4", mfc=face, label=f"plans{label}")
        if today:
            at = today.before.buses, getattr(today.before, name)
            axes.plot(*at, "*", color="#d62728", ms=13, mfc=face, label=f"{today.name}{label}")
            axes.axhline(at[1], color="#d62728", linestyle=style, linewidth=0.6)
    caveat = _caveat(front)
    words = f"{front.city}: journey time against buses", front.answer, caveat
    label_axes(axes, "\n".join(textwrap.fill(line, 70) for line in words if line))
    axes.set(xlabel="Buses", ylabel="Mean journey time (minutes)")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def draw_front(front: FrontRecord, axes: "Axes | None" = None) -> "Figure":
    figure, axes = canvas(axes, 7, 5)
    if view_of(front.rules).has_headways:
        _draw_fleets(front, axes)
        return figure
    times = [(p.metrics.mean_trip_time, p.metrics.route_time) for p in front.points]
    if times:
        axes.plot(*np.transpose(times), ".", color="#1f77b4", label="the front", zorder=3, ms=4)
    draw_runs(axes, front.runs, color="#ff7f0e", label="each alpha's runs")
    caveat = f"\n{_caveat(front)}".rstrip()
    label_axes(axes, f"{front.city}: {front.method}, hypervolume {front.hypervolume:.4f}{caveat}")
    return figure


def _caveat(front: FrontRecord) -> str:
    return (
        f"The demand is {FITTED}."
        if front.demand_fitted
        else "The demand is an estimate." * front.demand_estimated
    )
