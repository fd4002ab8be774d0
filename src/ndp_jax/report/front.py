"""A picture of the trade-off, laid out as the paper's figure 2."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ndp_jax.model.results import Lane, TradeOff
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


def draw_runs(axes: "Axes", runs: Sequence[Lane], **style: Any) -> None:
    """Each alpha's mean and deviation over its feasible runs. A line joins adjacent alphas."""
    by_alpha = defaultdict(list)
    for run in sorted((run for run in runs if run.feasible), key=lambda run: run.alpha):
        by_alpha[run.alpha].append((run.metrics.mean_trip_time, run.metrics.route_time))
    if by_alpha:
        x, y, x_spread, y_spread = np.transpose(
            [(*np.mean(times, 0), *np.std(times, 0)) for times in by_alpha.values()]
        )
        axes.errorbar(x, y, y_spread, x_spread, marker="o", markersize=4, linewidth=1, **style)


def draw_front(front: TradeOff, axes: "Axes | None" = None) -> "Figure":
    figure, axes = canvas(axes, 7, 5)
    times = [(p.metrics.mean_trip_time, p.metrics.route_time) for p in front.points]
    if times:
        axes.plot(*np.transpose(times), ".", color="#1f77b4", label="the front", zorder=3, ms=4)
    draw_runs(axes, front.runs, color="#ff7f0e", label="each alpha's runs")
    caveat = "\nThe demand is an estimate." if front.demand_estimated else ""
    label_axes(axes, f"{front.city}: {front.method}, hypervolume {front.hypervolume:.4f}{caveat}")
    return figure
