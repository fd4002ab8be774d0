"""The CSV files that `solve` and `sweep` write."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TypeAlias

from ndp_jax.city.basis import basis_of
from ndp_jax.city.network.service import LineService
from ndp_jax.evaluation.networks.evaluation import view_of
from ndp_jax.evaluation.networks.records import FrontRecord, ResultRecord
from ndp_jax.formats.tables.columns import format_table

Cells: TypeAlias = dict[str, str | float | None]


def route_figures(result: ResultRecord) -> Iterator[Cells]:
    routes = zip(result.map.indices(result.routes), result.service.routes, strict=True)
    for number, (stops, route) in enumerate(routes, 1):
        cells: Cells = {
            "route": number,
            "stops": len(stops),
            "route_time": round(route.route_time, 4),
            "boardings": round(route.boardings, 2),
            "peak_load": round(route.peak_load, 2),
            "headway": round(route.headway, 4),
            "buses": route.buses,
        }
        if isinstance(route, LineService):
            cells["fullest_bus"] = round(route.fullest_bus, 1)
        cells["flags"] = "; ".join(route.flags)
        if result.map.kind == "geographic":
            cells["km"] = round(float(result.map.kilometres(stops, result.geometry)[-1]), 2)
        yield cells


def _table(rows: Sequence[Cells], basis: str) -> str:
    body = ([*row.values(), basis] for row in rows)
    return format_table([[*rows[0], "demand"], *body], for_excel=True)


def format_route_table(result: ResultRecord) -> str:
    names = dict(zip(result.map.ids, result.map.names, strict=True))
    # Joined by dashes, a spreadsheet would take 1-2-3 for a date.
    rows = [
        cells | {"from": names[stops[0]], "to": names[stops[-1]], "stop_ids": " > ".join(stops)}
        for cells, stops in zip(route_figures(result), result.routes, strict=True)
    ]
    return _table(rows, basis_of(result))


def format_run_table(front: FrontRecord) -> str:
    rows: list[Cells] = [
        {"city": run.city, "method": front.method, **view_of(front.rules).lane(run)}
        | {"seed": run.seed, "feasible": run.feasible, **asdict(run.metrics)}
        for run in front.runs
    ]
    return _table(rows, basis_of(front))
