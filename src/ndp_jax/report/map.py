"""A picture of a network."""

from collections import defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ndp_jax.model.city_map import PALETTE, CityMap
from ndp_jax.model.evaluation import Evaluation
from ndp_jax.report.figures import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABELLED_STOPS = 40
"""Stops are named on maps with no more than these, and routes on those with half as many."""
INCHES = 9.0


def draw_map(city: CityMap, network: Evaluation, axes: "Axes | None" = None) -> "Figure":
    """Routes that share a street are drawn side by side."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    places, routes = city.places, city.indices(network.routes)
    colours = [PALETTE[i % len(PALETTE)] for i in range(len(routes))]
    on_street: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number, route in enumerate(routes):
        for a, b in pairwise(route):
            on_street[min(a, b), max(a, b)].append(number)

    streets = places[city.streets]
    extent = np.ptp(places, axis=0)
    point = extent.max() / (INCHES * 72 * 0.85)
    street = np.median(np.linalg.norm(streets[:, 0] - streets[:, 1], axis=1)) / point
    busiest = max(map(len, on_street.values()), default=1)
    width = float(np.clip(0.35 * street / busiest, 0.4, 3))
    segments, tints = [], []
    for (a, b), numbers in on_street.items():
        dx, dy = places[b] - places[a]
        aside = np.array([-dy, dx]) / (np.hypot(dx, dy) or 1) * width * point
        for lane, number in enumerate(numbers):
            segments.append(places[[a, b]] + (lane - (len(numbers) - 1) / 2) * aside)
            tints.append(colours[number])

    size = np.maximum(0.85 * INCHES * extent / extent.max() + 1.3, (6.5, 3.5))
    figure, axes = canvas(axes, *size)
    axes.add_collection(LineCollection(list(streets), colors="#dddddd", linewidths=0.8))
    axes.add_collection(LineCollection(segments, colors=tints, linewidths=0.9 * width))
    trips = np.array(city.trips)
    sizes = np.clip(street / 5, 2, 14) ** 2 * (0.4 + 1.2 * trips / trips.max())
    x, y = places.T
    axes.scatter(x, y, s=sizes, c="white", edgecolors="#333333", linewidths=0.8, zorder=3)
    if len(places) <= LABELLED_STOPS:
        for name, place in zip(city.names, places, strict=True):
            axes.annotate(name, place, (8, 8), textcoords="offset points", parse_math=False)
    if len(routes) <= LABELLED_STOPS // 2:
        keys = [Line2D([], [], color=c, lw=3, label=str(i)) for i, c in enumerate(colours, 1)]
        axes.legend(handles=keys, loc=(1.01, 0.1), frameon=False, title="Route")
    metrics = network.metrics
    axes.set_title(
        f"{network.city}: {len(routes)} routes{'' if network.feasible else ' (not feasible)'}\n"
        f"mean trip {metrics.mean_trip_time:.2f} min, route time {metrics.route_time:.0f} min; "
        f"larger stops have more {'estimated ' * network.demand_estimated}demand",
        fontsize=11,
        parse_math=False,
    )
    axes.set_aspect("equal")
    axes.set_axis_off()
    return figure
