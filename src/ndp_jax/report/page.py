"""report.html: one file that holds its data, style and scripts, and so works offline."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from typing import Any

import jinja2
import numpy as np

from ndp_jax.model.city_map import PALETTE, CityMap
from ndp_jax.model.evaluation import ESTIMATED, Evaluation, Metrics
from ndp_jax.model.results import Design, TradeOff
from ndp_jax.model.rules import Rules
from ndp_jax.model.service import CAVEAT, Service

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
    city: CityMap, routes: list[list[str]], metrics: Metrics, service: Service
) -> dict[str, Any]:
    lines = [
        {
            "stops": stops,
            "minutes": round(route.route_time, 2),
            "forward": _short(route.load_forward),
            "backward": _short(route.load_backward),
            "boardings": round(route.boardings, 1),
            "headway": route.headway,
            "buses": route.buses,
            "flags": route.flags,
        }
        for stops, route in zip(city.indices(routes), service.routes, strict=True)
    ]
    return {
        "routes": lines,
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


def _page(run: Design | TradeOff, shown: dict[str, Any], **words: Any) -> str:
    city, places = run.map, run.map.places
    places = (places - places.min(0)) / np.ptp(places, axis=0).max()
    stride = -(-len(run.history) // 500)
    data = {
        "stops": {"ids": city.ids, "names": city.names, "trips": _short(city.trips)},
        "places": places.round(5).tolist(),
        "streets": city.streets,
        "palette": PALETTE,
        "history": [*run.history[:-1:stride], run.history[-1]],
        "seconds": run.search_seconds,
    }
    estimate = f"The demand is {ESTIMATED}." if run.demand_estimated else ""
    return _template().render(run=run, data=data | shown, estimate=estimate, caveat=CAVEAT, **words)


def design_page(design: Design) -> str:
    shown = {"networks": [_network(design.map, design.routes, design.metrics, design.service)]}
    if design.start_routes and design.start_metrics and design.start_service:
        before = design.start_routes, design.start_metrics, design.start_service
        shown["before"] = [_network(design.map, *before)]
    aim = f"alpha {design.alpha:g}, seed {design.seed}"
    return _page(design, shown, aim=aim, problems=design.violations)


def front_page(front: TradeOff, services: dict[int, Service]) -> str:
    """`services` are those of the points to show, by their position on the front."""
    points = front.points
    networks = [
        _network(front.map, points[i].routes, points[i].metrics, service) | {"point": i}
        for i, service in services.items()
    ]
    line = [[round(p.metrics.mean_trip_time, 4), round(p.metrics.route_time, 2)] for p in points]
    aim = f"{len(front.runs)} runs, hypervolume {front.hypervolume:.4f}"
    problems = [] if points else ["no run found a network that keeps them"]
    return _page(front, {"networks": networks, "front": line}, aim=aim, problems=problems)
