"""report.html: one file that holds its data, style and scripts, and so works offline."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from typing import Any, TypeAlias

import jinja2
import numpy as np

from ndp_jax.city.basis import demand_words
from ndp_jax.city.geometry import UNIT, Geometry, pack, unpack
from ndp_jax.city.map import CityMap
from ndp_jax.network.rules import Rules
from ndp_jax.network.service import Service
from ndp_jax.report.drawing import lay_out
from ndp_jax.results.access import equity_rows
from ndp_jax.results.evaluation import Evaluation
from ndp_jax.results.metrics import Metrics
from ndp_jax.results.records import FrontRecord, ResultRecord
from ndp_jax.results.timetables import figure_rows
from ndp_jax.results.views import view_of

PageData: TypeAlias = dict[str, object]
"""For the scripts, as JSON."""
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
    run: ResultRecord | FrontRecord, routes: list[list[str]], metrics: Metrics, service: Service
) -> PageData:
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
def load_template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("ndp_jax.report", "assets")
    environment = jinja2.Environment(loader=loader, autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {"figure_rows": figure_rows, "equity_rows": equity_rows}
    return environment.get_template(name)


def _ground(city: CityMap, geometry: Geometry | None) -> PageData:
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


def _page(run: ResultRecord | FrontRecord, shown: PageData, **words: object) -> str:
    city, stride, view = run.map, -(-len(run.history) // 500), view_of(run.rules)
    data = {
        "stops": {"ids": city.ids, "names": city.names, "trips": _short(city.trips)},
        "history": [*run.history[:-1:stride], run.history[-1]],
        "seconds": run.search_seconds,
        "fleet": view.has_headways,
        "layover": run.rules.get("layover", 0),
    }
    estimate = demand_words(run) and f"The demand is {demand_words(run)}."
    whole = data | _ground(city, run.geometry) | shown
    return load_template("report.html").render(
        run=run, data=whole, estimate=estimate, caveat=view.caveat, **words
    )


def result_page(result: ResultRecord) -> str:
    compared, after = result.comparison, result.routes
    names = ("Today", "Plan") if compared and compared.name == "today" else ("Before", "After")
    shown: PageData = {"journeys": result.journeys, "names": names}
    shown["networks"] = [_network(result, after, result.metrics, result.service)]
    if (before := result.start_routes) and result.start_metrics and result.start_service:
        shown["before"] = [_network(result, before, result.start_metrics, result.start_service)]
    if compared:
        by_stop = {key: _short(getattr(compared, key)) for key in ("stops_before", "stops_after")}
        shown["compared"] = asdict(compared) | by_stop
    view = view_of(result.rules)
    goal = f"{view.goal(result)}, seed {result.seed}"
    lead = view.result_rows(result).get("all trips")
    return _page(result, shown, goal=goal, lead=lead, problems=result.violations, compared=compared)


def front_page(front: FrontRecord, services: dict[int, Service]) -> str:
    """`services` are those of the points to show, by their position on the front."""
    points, plans = front.points, front.plans
    networks = [
        _network(front, points[i].routes, points[i].metrics, service) | {"point": i}
        for i, service in services.items()
    ]
    shown: PageData = {"networks": networks, "front": list(map(view_of(front.rules).point, points))}
    if plans and (today := plans[0].comparison):
        shown["today"] = [today.before.buses, today.before.journey_time]
    goal = f"{len(front.runs)} runs" + f", hypervolume {front.hypervolume:.4f}" * (not plans)
    problems = [] if points else ["no run found a network that keeps them"]
    return _page(front, shown, goal=goal, problems=problems, answer=front.answer)
