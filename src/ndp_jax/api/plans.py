"""Scoring plans and today's lines by journey time, and comparing them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ndp_jax.api.buses import first_buses, fullest_buses, improve_buses, reschedule
from ndp_jax.api.journeys import JourneyModel, Times
from ndp_jax.api.scoring import appraise
from ndp_jax.io.routes import RouteSet
from ndp_jax.model.coverage import plan_violations, uncovered_stops
from ndp_jax.model.estimates import other_estimates
from ndp_jax.model.evaluation import Metrics
from ndp_jax.model.headways import both_ways, buses_for, buses_in_service, cycle_time, headway_of
from ndp_jax.model.journeys import SLOWER_BY, Comparison, Figures, JourneyMetrics, Operated
from ndp_jax.model.lines import Line
from ndp_jax.model.options import ServiceOptions
from ndp_jax.model.rules import Lines
from ndp_jax.model.service import NEAR_EMPTY, LineService, Service, overlap

FREQUENCY_ROUNDING = 0.005
"""Published frequencies have two decimals, so 12.001 buses are 12."""


@dataclass(frozen=True)
class Scored:
    network: Operated
    times: Times
    cautious: Times


def _by_stop(model: JourneyModel, times: Times) -> list[float | None]:
    demand = model.city.demand * np.isfinite(times)
    pairs = zip(np.nansum(demand * times, 1).tolist(), demand.sum(1).tolist(), strict=True)
    return [round(minutes / trips, 6) if trips else None for minutes, trips in pairs]


def _service(
    model: JourneyModel, lines: Sequence[Line], buses: Sequence[float], times: Times, loads: Any
) -> Service:
    """There is a count of `buses` for each line, or for each two that are one route."""
    operation, ways = model.rules.operating, len(lines) // len(buses)
    fullest = fullest_buses(model, lines, loads.on_board).reshape(-1, ways).max(1)
    boardings, at_stops = (
        loads.boardings[: len(lines)].sum(1).reshape(-1, ways).sum(1),
        np.zeros(len(times)),
    )
    for line, counts in zip((*lines, *model.city.rail), loads.boardings, strict=False):
        np.add.at(at_stops, list(line.stops), counts[: len(line.stops)])
    routes = []
    for i, line in enumerate(lines[::ways]):
        on_board = loads.on_board[i * ways : (i + 1) * ways, : len(line.legs)].round(6).tolist()
        flags = overlap(line.stops, i + 1, [x.stops for x in lines[::2]]) if ways == 2 else []
        flags += ["near-empty"] * bool(boardings[i] < NEAR_EMPTY * boardings.mean())
        if fullest[i] > operation.capacity * (1 + 1e-9):
            flags.append(f"overloaded ({fullest[i] / operation.capacity:.0%} of its places)")
        routes.append(
            LineService(
                link_times=list(line.legs),
                load_forward=on_board[0],
                load_backward=on_board[1][::-1] if ways == 2 else [],
                boardings=round(float(boardings[i]), 6),
                headway=line.headway,
                buses=buses[i],
                flags=flags,
                name=line.name or str(i + 1),
                fullest_bus=round(float(fullest[i]), 6),
            )
        )
    return Service(
        settings={f.name: float(getattr(operation, f.name)) for f in fields(ServiceOptions)},
        fleet=sum(buses),
        routes=routes,
        stop_boardings=at_stops.round(6).tolist(),
        stop_trip_times=_by_stop(model, times),
    )


def _passenger_violations(
    model: JourneyModel, routes: Lines, service: Any, times: Times
) -> Iterator[str]:
    city, operation = model.city, model.rules.operating
    if (lost := city.demand * np.isnan(times)).any():
        a, b = (city.ids[stop] for stop in np.unravel_index(lost.argmax(), lost.shape))
        share = 100 * lost.sum() / city.demand.sum()
        yield f"{share:.3g}% of trips have no way, such as from stop {a} to {b}"
    over = [
        i
        for i, route in enumerate(service.routes)
        if route.fullest_bus > operation.capacity * (1 + 1e-9)
    ]
    if over and operation.limits_loads:
        route = service.routes[worst := max(over, key=lambda i: service.routes[i].fullest_bus)]
        back, leg = divmod(
            int(np.argmax(route.load_forward + route.load_backward)), len(route.link_times)
        )
        a, b = (city.ids[stop] for stop in routes[worst][leg : leg + 2][:: 1 - 2 * back])
        yield (
            f"the worst overload is on route {route.name} from stop {a} to {b}: "
            f"{route.fullest_bus:.1f} on a bus for {operation.capacity:g}"
        )


def _score(
    model: JourneyModel,
    routes: Lines,
    lines: Sequence[Line],
    buses: Sequence[float],
    violations: Iterator[str],
    paper: Any,
    alpha: float,
) -> Scored:
    city, (times, loads) = model.city, model.assign(lines)
    cautious, service = model.cautious(lines, times), _service(model, lines, buses, times, loads)
    trips = city.demand.sum(where=np.isfinite(times)) or 1
    metrics = JourneyMetrics(
        **paper,
        mean_journey_time=model.mean(times),
        mean_walk_time=float(loads.walking / trips),
        mean_wait_time=float(loads.waiting / trips),
        mean_ride_time=float(loads.riding / trips),
        mean_transfers=float(loads.transfers / trips),
        cautious_journey_time=model.mean(cautious),
        buses=service.fleet,
        unserved=float(100 * city.demand.sum(where=np.isnan(times)) / city.demand.sum()),
        fullest_bus=max(getattr(route, "fullest_bus", 0) for route in service.routes),
    )
    network = Operated(
        city=city.name,
        alpha=float(alpha),
        rules=model.rules.describe(city),
        routes=city.named(routes),
        violations=[*violations, *_passenger_violations(model, routes, service, times)],
        metrics=metrics,
        demand_estimated=city.demand_estimated,
        service=service,
    )
    return Scored(network, times, cautious)


def score_lines(model: JourneyModel, lines: Sequence[Line]) -> Scored:
    """Today's network is what it is: the limits on routes and headways do not apply to it."""
    routes, buses = [line.stops for line in lines], buses_in_service(lines, model.rules.operating)
    undefined = dict.fromkeys(Metrics.__dataclass_fields__)
    return _score(model, routes, lines, buses, uncovered_stops(model.city, routes), undefined, 0.5)


def score_plan(
    model: JourneyModel,
    routes: Lines,
    buses: Sequence[int],
    alpha: float = 0.5,
    headways: Sequence[float] = (),
) -> Scored:
    city, rules = model.city, model.rules
    cycles = (cycle_time(city, route, rules.operating) for route in routes)
    headways = headways or [
        headway_of(c, b, rules.operating) for c, b in zip(cycles, buses, strict=True)
    ]
    paper = vars(appraise(city, replace(rules, routes=len(routes)), alpha, routes).metrics)
    violations = plan_violations(city, rules, routes, headways, sum(buses))
    return _score(model, routes, both_ways(city, routes, headways), buses, violations, paper, alpha)


def score_set(
    model: JourneyModel, given: RouteSet, fleet: int | None, alpha: float = 0.5
) -> Scored:
    """With its own headways or buses or, given a `fleet`, with the best that we can find."""
    if given.lines:
        return score_lines(model, reschedule(model, given.lines, fleet) if fleet else given.lines)
    if fleet:
        own = (
            given.buses
            if 0 < sum(given.buses) == fleet
            else first_buses(model, given.routes, fleet)
        )
        return score_plan(
            model, given.routes, improve_buses(model, given.routes, own, fleet, 5), alpha
        )
    if given.buses:
        return score_plan(model, given.routes, given.buses, alpha)
    cycles = [cycle_time(model.city, route, model.rules.operating) for route in given.routes]
    buses = [
        buses_for(c, 60 / max(f - FREQUENCY_ROUNDING, f / 2))
        for c, f in zip(cycles, given.frequencies, strict=True)
    ]
    return score_plan(model, given.routes, buses, alpha, [60 / f for f in given.frequencies])


def compare(
    model: JourneyModel, name: str, before: Scored, rescheduled: Scored | None, after: Scored
) -> Comparison:
    change, demand = after.times - before.times, model.city.demand

    def figures(one: Scored) -> Figures:
        return Figures(
            model.mean(one.times, change),
            model.mean(one.cautious, change),
            one.network.metrics.buses,
        )

    def gain(trips: Times) -> float:
        return float(
            -100 * np.nansum(trips * change) / (np.nansum(trips * (before.times + 0 * change)) or 1)
        )

    estimates = other_estimates(model.city) if model.city.demand_estimated else ()
    return Comparison(
        gains={name: gain(trips) for name, trips in estimates},
        name=name,
        before=figures(before),
        rescheduled=figures(rescheduled) if rescheduled else None,
        after=figures(after),
        left_out=float(100 * demand.sum(where=np.isnan(change)) / demand.sum()),
        slower=float(
            100
            * demand.sum(where=change > SLOWER_BY)
            / (demand.sum(where=np.isfinite(change)) or 1)
        ),
        stops_before=_by_stop(model, before.times + 0 * change),
        stops_after=_by_stop(model, after.times + 0 * change),
    )
