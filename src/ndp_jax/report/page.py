"""report.html: one file that holds its data, style and scripts, and so works offline."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from typing import Any

import jinja2
import numpy as np

from ndp_jax.model.city_map import CityMap
from ndp_jax.model.evaluation import ESTIMATED, Evaluation, Metrics
from ndp_jax.model.geometry import UNIT, Geometry, pack, unpack
from ndp_jax.model.journeys import CAUTIOUS, LEFT_OUT
from ndp_jax.model.results import Design, TradeOff
from ndp_jax.model.rules import Rules
from ndp_jax.model.service import CAVEAT, Service
from ndp_jax.report.drawing import lay_out

MOST_SHOWN = 80
SLOTS_ON_A_PAGE = 70_000
"""Stops on routes, over all the networks of a page. That keeps it near 2 MB."""


def shown_points(rules: Rules, stops: int) -> int:
    """How many networks of a front its page holds."""
    slots = rules.routes * min(rules.max_stops, stops)
    return max(3, min(MOST_SHOWN, SLOTS_ON_A_PAGE // slots))


def spread_along(points: Sequence[Evaluation], count: int) -> list[int]:
    """The positions of up to `count` points at even steps along the front, its ends included."""
    if len(points) <= count:
        return list(range(len(points)))
    times = np.array([(p.metrics.mean_trip_time, p.metrics.route_time) for p in points])
    steps = np.linalg.norm(np.diff(times / np.ptp(times, axis=0), axis=0), axis=1)
    along = np.append(0, np.cumsum(steps))
    return sorted({int(np.abs(along - at).argmin()) for at in np.linspace(0, along[-1], count)})


def _short(numbers: Sequence[float | None]) -> list[float | None]:
    return [x and (round(x) if x >= 100 else float(f"{x:.4g}")) for x in numbers]


def _network(
    run: Design | TradeOff, routes: list[list[str]], metrics: Metrics, service: Service
) -> dict[str, Any]:
    city, stops = run.map, run.map.indices(routes)
    lanes, per_bus = lay_out(city, run.geometry, stops, service), 60 * service.settings["period"]
    lines = [
        {
            "name": lanes.names[i],
            "colour": lanes.colours[i],
            "width": lanes.widths[i],
            "asides": lanes.asides[i],
            "stops": stops[i],
            "minutes": round(route.route_time, 2),
            "km": round(city.kilometres(stops[i], run.geometry)[-1], 1)
            if city.kind == "geographic"
            else None,
            "forward": _short(route.load_forward),
            "backward": _short(route.load_backward),
            "boardings": round(route.boardings, 1),
            "headway": round(route.headway, 1),
            "buses": round(route.buses, 2),
            "fullest": round(route.peak_load * route.headway / per_bus, 1),
            "flags": route.flags,
        }
        for i, route in enumerate(service.routes)
    ]
    return {
        "routes": lines,
        "busy": lanes.busy,
        "metrics": asdict(metrics),
        "fleet": service.fleet,
        "settings": service.settings,
        "boardings": _short(service.stop_boardings),
        "tripTimes": _short(service.stop_trip_times),
    }


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("ndp_jax.report", "assets")
    environment = jinja2.Environment(loader=loader, autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("report.html")


def _ground(city: CityMap, geometry: Geometry | None) -> dict[str, Any]:
    """Everything in a square of side 1. Lines are packed as in `Geometry`, in millionths."""
    corner, side = city.places.min(0), np.ptp(city.places, axis=0).max()
    index = {stop: i for i, stop in enumerate(city.ids)}

    def packed(degrees: Any) -> list[int]:
        return pack((city.flat(degrees) - corner) / side * 1e6 * UNIT)

    bends = {}
    for a, b in ((a, b) for a, ends in geometry.paths.items() for b in ends) if geometry else ():
        low, high = sorted((index[a], index[b]))
        if len(between := city.path((low, high), geometry)[1:-1]):
            bends[low * len(index) + high] = packed(between)
    return {
        "places": ((city.places - corner) / side).round(6).tolist(),
        "streets": city.streets,
        "bends": bends,
        "rail": [packed(unpack(line)) for line in geometry.rail] if geometry else [],
        "background": geometry and [packed(unpack(line)) for line in geometry.streets],
    }


def _page(run: Design | TradeOff, shown: dict[str, Any], **words: Any) -> str:
    city, stride, by_fleet = run.map, -(-len(run.history) // 500), "fleet" in run.rules
    data = {
        "stops": {"ids": city.ids, "names": city.names, "trips": _short(city.trips)},
        "history": [*run.history[:-1:stride], run.history[-1]],
        "seconds": run.search_seconds,
        "fleet": by_fleet,
        "layover": run.rules.get("layover", 0),
    }
    return _template().render(
        run=run,
        data=data | _ground(city, run.geometry) | shown,
        estimate=f"The demand is {ESTIMATED}." if run.demand_estimated else "",
        caveat=f"{LEFT_OUT} {CAUTIOUS}" if by_fleet else CAVEAT,
        **words,
    )


def design_page(design: Design) -> str:
    shown: dict[str, Any] = {
        "networks": [_network(design, design.routes, design.metrics, design.service)]
    }
    if design.start_routes and design.start_metrics and design.start_service:
        shown["before"] = [
            _network(design, design.start_routes, design.start_metrics, design.start_service)
        ]
    names = (
        ("Today", "Plan")
        if design.comparison and design.comparison.name == "today"
        else ("Before", "After")
    )
    if compared := design.comparison:
        shown["compared"] = asdict(compared) | {
            name: _short(getattr(compared, name)) for name in ("stops_before", "stops_after")
        }
    aim = f"{design.rules['fleet']} buses" if "fleet" in design.rules else f"alpha {design.alpha:g}"
    shown |= {"journeys": design.journeys, "names": names}
    return _page(
        design,
        shown,
        aim=f"{aim}, seed {design.seed}",
        problems=design.violations,
        compared=compared,
    )


def front_page(front: TradeOff, services: dict[int, Service]) -> str:
    """`services` are those of the points to show, by their position on the front."""
    points, plans = front.points, front.plans
    networks = [
        _network(front, points[i].routes, points[i].metrics, service) | {"point": i}
        for i, service in services.items()
    ]
    shown: dict[str, Any] = {"networks": networks}
    if plans:
        shown["front"] = [[p.figures.buses, round(p.figures.journey_time, 4)] for p in plans]
        shown["today"] = (today := plans[0].comparison) and [
            today.before.buses,
            today.before.journey_time,
        ]
    else:
        shown["front"] = [
            [round(p.metrics.mean_trip_time, 4), round(p.metrics.route_time, 2)] for p in points
        ]
    aim = f"{len(front.runs)} runs" + f", hypervolume {front.hypervolume:.4f}" * (not plans)
    problems = [] if points else ["no run found a network that keeps them"]
    return _page(front, shown, aim=aim, problems=problems, answer=front.answer)
