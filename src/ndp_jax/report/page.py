"""report.html: one file that holds its data, style and scripts, and so works offline."""

import base64
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from ndp_jax.city.basis import HasDemand, demand_words
from ndp_jax.city.city import City
from ndp_jax.city.geometry import Geometry, unpack
from ndp_jax.city.map import CityMap, chart_city
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.network.service import Service
from ndp_jax.city.walks import METRES_A_DEGREE
from ndp_jax.evaluation.atlas import Atlas, Layer
from ndp_jax.evaluation.networks.evaluation import Evaluation, view_of
from ndp_jax.evaluation.networks.records import FrontRecord, Provenance, ResultRecord
from ndp_jax.evaluation.timetables.comparison_record import ComparisonRecord
from ndp_jax.evaluation.timetables.figure_tables import (
    figure_rows,
    major_rows,
    period_rows,
    reach_rows,
    share_rows,
)
from ndp_jax.evaluation.timetables.figures import TimetableFigures
from ndp_jax.evaluation.timetables.reach import equity_rows
from ndp_jax.improvement.results import ImprovementRecord
from ndp_jax.phrases import counted, in_words
from ndp_jax.report.atlas import AtlasBuilder, short
from ndp_jax.report.board import Board, Card
from ndp_jax.report.routes_board import routes_board
from ndp_jax.report.timetable_board import clock_board, todays_board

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


@cache
def _modules(*folders: str) -> dict[str, str]:
    """The scripts import each other by name, from an import map that holds them."""
    scripts = (
        x
        for folder in folders
        for x in files("ndp_jax").joinpath(folder).iterdir()
        if x.name.endswith(".js")
    )
    return {
        x.name.removesuffix(
            ".js"
        ): f"data:text/javascript;base64,{base64.b64encode(x.read_bytes()).decode()}"
        for x in sorted(scripts, key=lambda x: x.name)
    }


@cache
def _leaflet(kind: str) -> str:
    text = files("xstatic.pkg.leaflet").joinpath("data", f"leaflet.{kind}").read_text("utf-8")
    return text.partition("//# sourceMappingURL")[0]


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ndp_jax", "."), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": vars}
    environment.globals |= {
        "figure_rows": figure_rows,
        "equity_rows": equity_rows,
        "reach_rows": reach_rows,
        "period_rows": period_rows,
        "major_rows": major_rows,
        "share_rows": share_rows,
        "in_words": in_words,
        "modules": _modules,
        "leaflet": _leaflet,
    }
    return environment


def render_page(
    name: str,
    chart: CityMap,
    geometry: Geometry | None,
    atlas: Atlas,
    boards: Sequence[Board],
    data: dict[str, object] | None = None,
    template: str = "report/assets/page.html",
    **words: object,
) -> str:
    builder, geometry = AtlasBuilder(chart), geometry or Geometry()
    links = [[chart.positions[stop] for stop in link] for link in chart.streets]
    timetabled = any(x.courses[0].trips for layer in atlas.layers for x in layer.lines)
    streets = list(map(unpack, geometry.streets)) or links * (not timetabled)
    names = defaultdict[str, list[int]](list)
    for number, street in enumerate(geometry.street_names):
        names[street] += [number] * bool(street)
    ground = {
        "atlas": atlas,
        "felt": template.startswith("editor")
        or any(x.figures and x.figures.perceived_time for x in boards),
        "centre": np.mean(chart.positions, 0).tolist() if chart.kind == "geographic" else None,
        "metres_a_degree": METRES_A_DEGREE,
        "main_streets": geometry.main_streets,
        "street_names": names,
        "waters": [builder.steps(unpack(line)) for line in geometry.waters],
        "towns": [[name, *builder.steps(point)] for name, *point in geometry.towns],
        "streets": list(map(builder.steps, streets)),
        "rail": [builder.steps(unpack(line)) for line in geometry.rail],
    }
    page = templates().get_template(template)
    return page.render(
        city=name,
        chart=chart,
        credit=geometry.credit,
        boards=boards,
        data=ground | (data or {}),
        **words,
    )


def _curve(run: Provenance | ImprovementRecord) -> dict[str, object]:
    stride = -(-len(run.history) // 500)
    return {"history": [*run.history[:-1:stride], run.history[-1]], "seconds": run.search_seconds}


def _about(run: Provenance | ImprovementRecord, method: str) -> str:
    cut_short = " It was interrupted." * (run.stopped_by == "interrupt")
    return f"{method}: {counted(run.iterations, 'iteration')} in {run.seconds:.0f} s.{cut_short}"


def titles(timetables: Sequence[TimetableFigures]) -> list[str]:
    """The only file of changes is the plan, whatever it is called."""
    alone = len(timetables) == 2 and bool(timetables[1].changes)
    return ["Today", "Plan"] if alone else [in_words(x.name) for x in timetables]


def comparison_page(record: ComparisonRecord, city: City, atlas: Atlas) -> str:
    today, *others = named = [
        replace(x, name=name)
        for x, name in zip(record.timetables, titles(record.timetables), strict=True)
    ]
    search = record if isinstance(record, ImprovementRecord) else None
    plans: Any = [(plan, search.goal) for plan in search.plans] if search else [()] * len(others)
    boards = [clock_board(record, today, one, i, *plans[i - 1]) for i, one in enumerate(others, 1)]
    if search:
        boards = [replace(x, verdict=search.too_short + x.verdict) for x in boards]
    return render_page(
        record.city,
        chart_city(city),
        city.geometry,
        atlas,
        boards or [todays_board(record, today)],
        _curve(search) if search else None,
        subtitle=(
            f"Journeys that set out {record.perceived_hours} on {today.day}, by the "
            "real departure times."
        ),
        timetables=named,
        method=[
            record.basis,
            *([_about(search, f"Annealing, seed {search.seed}")] if search else []),
        ],
        goal=search.goal if search else "journeys",
    )


def _settings(run: ResultRecord | FrontRecord, service: Service) -> list[str]:
    layover = f"a layover of {x:g}%" if (x := run.rules.get("layover")) else "no layover"
    return [
        f"A transfer counts as {run.rules['transfer_penalty']:g} "
        f"minutes. {view_of(run.rules).caveat}",
        "Passengers are counted over {period:g} hours, a bus holds {capacity:g}, headways run from "
        "{min_headway:g} to {max_headway:g} minutes, and there is {0}.".format(
            layover, **service.settings
        ),
    ]


def _estimated(run: HasDemand) -> list[str]:
    words = (
        f"The demand is {demand_words(run)}. So are the trip "
        f"times, loads and gains that rest on it."
    )
    return [words] * bool(demand_words(run))


def _beside(result: ResultRecord, before: Layer, after: Layer) -> list[Layer]:
    """The trips between stops are not kept, so a stop's all count if their mean changes by a
    minute."""
    if compared := result.comparison:
        before = replace(before, mean_times=short(compared.stops_before))
        after = replace(after, mean_times=short(compared.stops_after))
    change = np.array(after.mean_times, float) - np.array(before.mean_times, float)
    slower, quicker = (short(result.map.trips * x) for x in (change > 1, change < -1))
    return [before, replace(after, slower=slower, quicker=quicker)]


def _of_routes(result: ResultRecord) -> tuple[Atlas, Board]:
    builder, journeys, before = AtlasBuilder(result.map), result.journeys or {}, None
    layers = [
        replace(
            builder.routes("Plan", result.routes, result.service, result.geometry),
            journeys=journeys.get("after"),
        )
    ]
    if result.start_routes and result.start_metrics and result.start_service:
        name = "Today" if result.comparison and result.comparison.name == "today" else "Before"
        start = builder.routes(name, result.start_routes, result.start_service, result.geometry)
        layers = _beside(result, replace(start, journeys=journeys.get("before")), layers[0])
        before = name, result.start_metrics, result.start_service
    lost = set().union(*result.start_routes or []).difference(*result.routes)
    board = routes_board(result, result.service, len(layers) - 1, before, len(lost))
    lead = result.rows().get("all trips")
    notices = [
        *[f"The mean of all trips is {lead}."] * bool(lead),
        *board.notices,
        *_estimated(result) * (not board.verdict),
    ]
    return builder.atlas(layers, compared=bool(before)), replace(board, notices=notices)


def result_page(result: ResultRecord) -> str:
    method = [
        _about(
            result,
            f"Method {result.method}, {view_of(result.rules).goal(result)}, seed {result.seed}",
        )
    ]
    if result.atlas and result.timetables:
        atlas = result.atlas
        board = clock_board(result, result.timetables[0], result.timetables[1], 1)
        what = Card(
            "What changes",
            "A new network",
            f"{counted(len(result.routes), 'route')}. It is a "
            f"sketch, and cannot be driven as it is.",
        )
        board = replace(
            board,
            cards=[what, *board.cards[1:]],
            notices=[str(result.sketch)],
            broken=result.violations,
        )
    else:
        (atlas, board), method = _of_routes(result), [*_settings(result, result.service), *method]
    subtitle = counted(len(result.map.ids), "stop") + ", by the real departure times" * bool(
        result.atlas
    )
    words: dict[str, Any] = {
        "subtitle": f"{subtitle}.",
        "method": method,
        "timetables": result.timetables,
    }
    return render_page(
        result.city, result.map, result.geometry, atlas, [board], _curve(result), **words
    )


def front_page(front: FrontRecord, services: dict[int, Service]) -> str:
    """`services` are those of the points to show, by their position on the front."""
    points, plans, builder = front.points, front.plans, AtlasBuilder(front.map)
    layers = [
        builder.routes(f"Point {i + 1}", points[i].routes, x, front.geometry)
        for i, x in services.items()
    ]
    boards = [
        replace(routes_board(points[i], x, k), notices=_estimated(front))
        for k, (i, x) in enumerate(services.items())
    ]
    today = plans[0].comparison if plans else None
    trade_off = {
        "points": list(map(view_of(front.rules).point, points)),
        "shown": list(services),
        "today": today and [today.before.buses, today.before.journey_time],
        "labels": ["Buses", "Mean journey (minutes)"]
        if plans
        else ["Mean trip time (minutes)", "Route time (minutes)"],
    }
    goal = f"{len(front.runs)} runs" + f", hypervolume {front.hypervolume:.4f}" * (not plans)
    none = Board(layer=0, cards=[], broken=["no run found a network that keeps them"])
    return render_page(
        front.city,
        front.map,
        front.geometry,
        builder.atlas(layers, compared=False),
        boards or [none],
        _curve(front) | {"front": trade_off},
        subtitle=f"{counted(len(front.map.ids), 'stop')}.",
        answer=front.answer,
        method=[
            *(_settings(front, next(iter(services.values()))) if services else ()),
            _about(front, f"Method {front.method}, {goal}"),
        ],
    )
