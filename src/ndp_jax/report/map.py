"""A picture of a network."""

import io
from collections import defaultdict
from itertools import pairwise

import numpy as np
from jaxtyping import Float
from scipy.linalg import eigh

from ndp_jax.problem.city import City
from ndp_jax.results import Evaluation

LABELLED_STOPS = 40
"""Stops are named on maps with no more than these, and routes on those with half as many."""
INCHES = 9.0


def layout(city: City) -> Float[np.ndarray, "n 2"]:
    """The city's positions or, if it has none, ones whose distances follow its driving times."""
    positions = city.flat_positions()
    if positions is not None and positions.any():
        return positions
    squares, n = city.drive_times**2, len(city.ids)
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=(n - 2, n - 1))
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def map_png(city: City, network: Evaluation) -> bytes:
    """Routes that share a street are drawn side by side."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    places = layout(city)
    routes = [[city.index[stop] for stop in route] for route in network.routes]
    palette = [*colormaps["tab10"](range(10)), *colormaps["tab20b"](range(0, 20, 2))]
    colours = [palette[i % len(palette)] for i in range(len(routes))]
    on_street: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number, route in enumerate(routes):
        for a, b in pairwise(route):
            on_street[min(a, b), max(a, b)].append(number)

    streets = places[np.argwhere(np.triu(np.isfinite(city.link_times)))]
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

    height = max(3.5, 0.85 * INCHES * extent[1] / extent.max() + 1.3)
    figure = Figure(figsize=(INCHES, height), layout="constrained")
    axes = figure.subplots()
    axes.add_collection(LineCollection(list(streets), colors="#dddddd", linewidths=0.8))
    axes.add_collection(LineCollection(segments, colors=tints, linewidths=0.9 * width))
    trips = city.demand.sum(0) + city.demand.sum(1)
    sizes = np.clip(street / 5, 2, 14) ** 2 * (0.4 + 1.2 * trips / trips.max())
    x, y = places.T
    axes.scatter(x, y, s=sizes, c="white", edgecolors="#333333", linewidths=0.8, zorder=3)
    if len(places) <= LABELLED_STOPS:
        for name, place in zip(city.ids, places, strict=True):
            axes.annotate(name, place, (8, 8), textcoords="offset points", parse_math=False)
    if len(routes) <= LABELLED_STOPS // 2:
        keys = [Line2D([], [], color=c, lw=3, label=str(i)) for i, c in enumerate(colours, 1)]
        figure.legend(handles=keys, loc="outside right center", frameon=False, title="Route")
    metrics = network.metrics
    axes.set_title(
        f"{city.name}: {len(routes)} routes{'' if network.feasible else ' (not feasible)'}\n"
        f"mean trip {metrics.mean_trip_time:.2f} min, route time {metrics.route_time:.0f} min; "
        "larger stops have more demand",
        parse_math=False,
    )
    axes.set_aspect("equal")
    axes.set_axis_off()
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
    return picture.getvalue()
