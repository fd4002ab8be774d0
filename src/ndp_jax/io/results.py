"""The JSON and CSV files that `solve` and `sweep` write."""

from collections.abc import Callable
from dataclasses import asdict, astuple, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from ndp_jax.errors import InputError
from ndp_jax.io.documents import format_document, read_document
from ndp_jax.io.routes import RESULT_VERSION
from ndp_jax.io.tables.columns import format_table
from ndp_jax.model.city_map import CityMap
from ndp_jax.model.evaluation import Evaluation, Metrics
from ndp_jax.model.results import Design, Lane, TradeOff
from ndp_jax.model.service import RouteService, Service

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
            "headway": route.headway,
            "buses": route.buses,
            "flags": "; ".join(route.flags),
        }
        for number, (stops, route) in enumerate(
            zip(design.routes, design.service.routes, strict=True), 1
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
    return format_table([list(rows[0]), *(list(row.values()) for row in rows)])


def format_run_table(front: TradeOff) -> str:
    header = ["city", "method", "alpha", "seed", "feasible", *(f.name for f in fields(Metrics))]
    rows = (
        [
            r.city,
            front.method,
            r.alpha,
            r.seed,
            r.feasible,
            *astuple(r.metrics),
            _demand_basis(front),
        ]
        for r in front.runs
    )
    return format_table([[*header, "demand"], *rows])


def format_design(design: Design) -> str:
    return format_document(RESULT_VERSION, design.to_dict())


def format_trade_off(front: TradeOff) -> str:
    def brief(network: Evaluation) -> dict[str, Any]:
        own = {k: v for k, v in vars(network).items() if k not in (*_SHARED, "title")}
        return own | {"feasible": network.feasible, "metrics": asdict(network.metrics)}

    networks = {name: list(map(brief, getattr(front, name))) for name in ("points", "runs")}
    return format_document(RESULT_VERSION, vars(front) | {"map": asdict(front.map)} | networks)


def _service(content: dict[str, Any]) -> Service:
    return replace(Service(**content), routes=[RouteService(**r) for r in content["routes"]])


_PARTS: dict[str, Callable[[Any], Any]] = {
    "metrics": lambda content: Metrics(**content),
    "start_metrics": lambda content: Metrics(**content),
    "service": _service,
    "start_service": _service,
    "map": lambda content: CityMap(**content),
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
        points = [_build(Evaluation, shared | point) for point in content["points"]]
        runs = [_build(Lane, shared | run) for run in content["runs"]]
        return _build(TradeOff, content | {"points": points, "runs": runs})

    return _read(path, "front.json", build)
