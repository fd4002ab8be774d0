"""The JSON and CSV files that `solve` and `sweep` write."""

from collections.abc import Callable
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from ndp_jax.errors import InputError
from ndp_jax.io.documents import format_document, read_document
from ndp_jax.io.routes import RESULT_VERSION
from ndp_jax.io.tables.columns import format_table
from ndp_jax.model.city_map import CityMap
from ndp_jax.model.evaluation import Evaluation, Metrics
from ndp_jax.model.geometry import Geometry
from ndp_jax.model.journeys import Comparison, Figures, JourneyMetrics
from ndp_jax.model.results import Design, FleetLane, Lane, TradeOff
from ndp_jax.model.service import LineService, RouteService, Service

T = TypeVar("T")
_SHARED = "city", "rules", "demand_estimated"
"""What a front says once for all its networks."""


def route_figures(design: Design) -> list[dict[str, Any]]:
    return [
        {
            "route": number,
            "stops": len(stops),
            "route_time": round(route.route_time, 4),
            "boardings": round(route.boardings, 2),
            "peak_load": round(route.peak_load, 2),
            "headway": round(route.headway, 4),
            "buses": route.buses,
            **(
                {"fullest_bus": round(route.fullest_bus, 1)}
                if isinstance(route, LineService)
                else {}
            ),
            "flags": "; ".join(route.flags),
            **(
                {"km": round(float(design.map.kilometres(stops, design.geometry)[-1]), 2)}
                if design.map.kind == "geographic"
                else {}
            ),
        }
        for number, (stops, route) in enumerate(
            zip(design.map.indices(design.routes), design.service.routes, strict=True), 1
        )
    ]


def _demand_basis(run: Design | TradeOff) -> str:
    return "estimate" if run.demand_estimated else "given"


def format_route_table(design: Design) -> str:
    names = dict(zip(design.map.ids, design.map.names, strict=True))
    # Joined by dashes, a spreadsheet would take 1-2-3 for a date.
    rows = [
        figures
        | {"from": names[stops[0]], "to": names[stops[-1]], "stop_ids": " > ".join(stops)}
        | {"demand": _demand_basis(design)}
        for figures, stops in zip(route_figures(design), design.routes, strict=True)
    ]
    return format_table([list(rows[0]), *(list(row.values()) for row in rows)], for_excel=True)


def format_run_table(front: TradeOff) -> str:
    rows = [
        {"city": run.city, "method": front.method}
        | ({"fleet": run.rules["fleet"]} if "fleet" in run.rules else {"alpha": run.alpha})
        | {"seed": run.seed, "feasible": run.feasible, **asdict(run.metrics)}
        | {"demand": _demand_basis(front)}
        for run in front.runs
    ]
    return format_table([list(rows[0]), *(list(row.values()) for row in rows)], for_excel=True)


def _version(run: Design | TradeOff) -> int:
    return RESULT_VERSION if "fleet" in run.rules else 1


def format_design(design: Design) -> str:
    return format_document(_version(design), design.to_dict())


def format_trade_off(front: TradeOff) -> str:
    def brief(network: Evaluation) -> dict[str, Any]:
        shared = [name for name in _SHARED if getattr(network, name) == getattr(front, name)]
        return {k: v for k, v in network.to_dict().items() if k not in (*shared, "title")}

    drawn = {"map": asdict(front.map), "geometry": front.geometry and asdict(front.geometry)}
    networks = {name: list(map(brief, getattr(front, name))) for name in ("points", "runs")}
    return format_document(_version(front), vars(front) | drawn | networks)


def _metrics(content: dict[str, Any]) -> Metrics:
    return (JourneyMetrics if "mean_journey_time" in content else Metrics)(**content)


def _service(content: dict[str, Any]) -> Service:
    routes = [(LineService if "name" in r else RouteService)(**r) for r in content["routes"]]
    return replace(Service(**content), routes=routes)


_PARTS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("metrics", "start_metrics"), _metrics),
    **dict.fromkeys(("service", "start_service"), _service),
    **dict.fromkeys(("before", "rescheduled", "after"), lambda content: Figures(**content)),
    "comparison": lambda content: _build(Comparison, content),
    "map": lambda content: CityMap(**content),
    "geometry": lambda content: Geometry(**content),
    "history": lambda rows: [tuple(row) for row in rows],
}


def _build(kind: Callable[..., T], content: dict[str, Any]) -> T:
    known = {f.name: content[f.name] for f in fields(kind) if f.name in content}  # type: ignore[arg-type]
    return kind(**{k: _PARTS[k](v) if k in _PARTS and v else v for k, v in known.items()})


def _read(path: Path, name: str, build: Callable[[dict[str, Any]], T]) -> T:
    path = path / name if path.is_dir() else path
    content = read_document(path, RESULT_VERSION)
    try:
        return build(content)
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: damaged, or not a {name} that ndp-jax wrote") from None


def read_design(path: Path) -> Design:
    def build(content: dict[str, Any]) -> Design:
        design = _build(Design, content)
        stretches = [len(route) - 1 for route in design.map.indices(design.routes)]
        if stretches != [len(route.link_times) for route in design.service.routes]:
            raise ValueError("the routes have been edited")
        return design

    if (path / "front.json").exists() and not (path / "result.json").exists():
        raise InputError(
            f"{path} holds a sweep. Save one network's routes from its report.html, and give "
            "them to ndp-jax solve with --start."
        )
    return _read(path, "result.json", build)


def read_trade_off(path: Path) -> TradeOff:
    def build(content: dict[str, Any]) -> TradeOff:
        shared = {name: content[name] for name in _SHARED}
        point_is, run_is = (
            (FleetLane, FleetLane) if "fleet" in shared["rules"] else (Evaluation, Lane)
        )
        points = [_build(point_is, shared | point) for point in content["points"]]
        runs = [_build(run_is, shared | run) for run in content["runs"]]
        return _build(TradeOff, content | {"points": points, "runs": runs})

    return _read(path, "front.json", build)
