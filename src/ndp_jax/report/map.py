"""A picture of a network."""

import textwrap
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from jaxtyping import Float

from ndp_jax.city.basis import demand_label
from ndp_jax.city.geometry import unpack
from ndp_jax.evaluation.networks.evaluation import all_trips_row
from ndp_jax.evaluation.networks.metrics import JourneyMetrics
from ndp_jax.evaluation.networks.records import ResultRecord
from ndp_jax.report.drawing import lay_out
from ndp_jax.report.figures import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABELLED_STOPS = 40
"""Stops are named on maps with no more than these."""
ROUTES_IN_KEY = 40
INCHES = 9.0


def _beside(points: Float[np.ndarray, "k 2"], aside: float) -> Float[np.ndarray, "k 2"]:
    ahead = np.vstack([points[1:], points[-1:]]) - np.vstack([points[:1], points[:-1]])
    return points + aside * ahead[:, ::-1] * [1, -1] / np.maximum(
        np.linalg.norm(ahead, axis=1, keepdims=True), 1e-300
    )


def _title(result: ResultRecord) -> str:
    routes = f"{result.city}: {len(result.routes)} routes"
    routes += "" if result.feasible else " (not feasible)"
    demand = demand_label(result)
    lines = (_fleet_caption if "fleet" in result.rules else _cost_caption)(result, routes)
    lines.append(f"Wider lines run more often, and larger stops have more {demand}.")
    return "\n".join(textwrap.fill(line, 90) for line in lines)


def draw_map(result: ResultRecord, axes: "Axes | None" = None) -> "Figure":
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    city, geometry = result.map, result.geometry
    places, routes = city.places, city.indices(result.routes)
    lanes, streets = lay_out(city, geometry, routes, result.service), places[city.streets]
    # Rail may run far out of the city, so only stops that a bus can reach set the frame.
    framed = streets.reshape(-1, 2)
    extent = np.ptp(framed, axis=0)
    point = extent.max() / (INCHES * 72 * 0.85)
    street = np.median(np.linalg.norm(streets[:, 0] - streets[:, 1], axis=1)) / point
    scale = min(np.clip(0.35 * street, 5, 14) / lanes.busy, 5 / max(lanes.widths))

    def beside(leg: tuple[int, int], aside: float) -> Float[np.ndarray, "k 2"]:
        return _beside(city.flat(city.path(leg, geometry)), aside * scale * point)

    each = zip(routes, lanes.asides, strict=True)
    paths = [np.vstack([*map(beside, pairwise(route), asides)]) for route, asides in each]
    inches = np.maximum(0.85 * INCHES * extent / extent.max() + (2.2, 1.5), (8, 4))
    figure, axes = canvas(axes, *inches)
    background = [city.flat(unpack(line)) for line in geometry.streets] if geometry else []
    ground = background if geometry else list(streets)
    axes.add_collection(LineCollection(ground, colors="#dddddd", linewidths=0.6), autolim=False)
    rail = [city.flat(unpack(line)) for line in geometry.rail] if geometry else []
    axes.add_collection(LineCollection(rail, colors="#333333", linewidths=1.5, linestyles="dashed"))
    widths = np.maximum(0.9 * scale * np.array(lanes.widths), 0.6)
    rounded: dict[str, Any] = {"joinstyle": "round", "capstyle": "round"}
    axes.add_collection(LineCollection(paths, colors=lanes.colours, linewidths=widths, **rounded))
    trips = np.array(city.trips)
    sizes = np.clip(street / 5, 1.1, 14) ** 2 * (0.4 + 1.2 * trips / trips.max())
    (x, y), edge = places.T, min(0.8, street / 20 + 0.2)
    axes.scatter(x, y, s=sizes, c="white", edgecolors="#333333", linewidths=edge, zorder=3)
    if len(places) <= LABELLED_STOPS:
        for name, place in zip(city.names, places, strict=True):
            short = textwrap.shorten(name, 30, placeholder="") or name[:30]
            axes.annotate(short, place, (8, 8), textcoords="offset points", parse_math=False)
    if len(routes) <= ROUTES_IN_KEY:
        keyed = zip(lanes.colours, lanes.names, result.service.routes, strict=True)
        keys = [Line2D([], [], color=c, lw=3, label=f"{k}: {r.headway:.3g}") for c, k, r in keyed]
        keys += [Line2D([], [], color="#333333", ls="dashed", label="rail")] * bool(rail)
        style: dict[str, Any] = {
            "frameon": False,
            "fontsize": 9,
            "loc": "center left",
            "bbox_to_anchor": (1.01, 0.5),
        }
        axes.legend(handles=keys, title="Route: every (min)", ncols=1 + len(keys) // 21, **style)
    if geometry and geometry.credit:
        corner: dict[str, Any] = {"transform": axes.transAxes, "ha": "right", "va": "top"}
        axes.text(1, 0, f"Streets {geometry.credit}", fontsize=8, parse_math=False, **corner)
    axes.ignore_existing_data_limits = True
    axes.update_datalim(np.vstack([framed, *paths]))
    axes.autoscale_view()
    axes.set_title(_title(result), fontsize=11, parse_math=False)
    axes.set_aspect("equal")
    axes.set_axis_off()
    return figure


def _cost_caption(result: ResultRecord, routes: str) -> list[str]:
    m = result.metrics
    means = f"Mean trip {m.mean_trip_time:.2f} min, route time {m.route_time:.0f} min"
    return [routes, *_caption_lead(m.mean_trip_time, result.no_way), means]


def _fleet_caption(result: ResultRecord, routes: str) -> list[str]:
    m = cast(JourneyMetrics, result.metrics)
    means = f"{m.buses:g} buses, mean journey {m.mean_journey_time:.1f} min"
    lead = _caption_lead(m.mean_journey_time, m.unserved)
    lines = [routes, *lead, means] if lead else [f"{routes}, {means}"]
    if result.timetables:
        today, plan = result.timetables
        on_the_clock = f"{plan.journey_time:.1f} min and {plan.buses} buses, against "
        on_the_clock += f"{today.journey_time:.1f} and {today.buses} today"
        return [f"A sketch: {routes}", f"On the clock: {on_the_clock}", plan.cost(today)]
    return lines + ([result.comparison.verdict] if result.comparison else [])


def _caption_lead(mean: float, no_way: float) -> list[str]:
    return [f"Mean of all trips {words}" for words in all_trips_row(mean, no_way).values()]
