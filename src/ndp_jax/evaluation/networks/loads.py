"""The loads on lines that run at headways, and the rules that passengers show to be broken."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ndp_jax.city.city import City
from ndp_jax.city.line import Line
from ndp_jax.city.network.network import RouteList
from ndp_jax.city.network.service import NEAR_EMPTY, LineService, RouteService, Service, overlap
from ndp_jax.evaluation.networks.journeys import JourneyRouter, Journeys, Times
from ndp_jax.evaluation.networks.metrics import JourneyMetrics


def loaded_service(router: JourneyRouter, lines: Sequence[Line], buses: Sequence[float]) -> Service:
    """There is a count of `buses` for each line, or for each two that are one route."""
    fleet, ways = router.rules.fleet, len(lines) // len(buses)
    times, _, loads = router.journeys(lines)
    fullest = router.fullest_buses(lines, loads).reshape(-1, ways).max(1)
    boardings = loads.boardings[: len(lines)].sum(1).reshape(-1, ways).sum(1)
    at_stops, routes = np.zeros(len(times)), list[RouteService]()
    for line, counts in zip((*lines, *router.city.rail), loads.boardings, strict=False):
        np.add.at(at_stops, list(line.stops), counts[: len(line.stops)])
    for i, line in enumerate(lines[::ways]):
        on_board = loads.on_board[i * ways : (i + 1) * ways, : len(line.legs)].round(6).tolist()
        flags = overlap(line.stops, i + 1, [x.stops for x in lines[::2]]) if ways == 2 else []
        flags += ["near-empty"] * bool(boardings[i] < NEAR_EMPTY * boardings.mean())
        if fullest[i] > fleet.capacity * (1 + 1e-9):
            flags.append(f"overloaded ({fullest[i] / fleet.capacity:.0%} of its places)")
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
        settings=fleet.settings,
        fleet=sum(buses),
        routes=routes,
        stop_boardings=at_stops.round(6).tolist(),
        stop_trip_times=router.means_by_stop(times),
    )


def journey_metrics(router: JourneyRouter, journeys: Journeys, service: Any) -> JourneyMetrics:
    times, cautious, loads = journeys
    trips = router.city.demand.sum(where=np.isfinite(times)) or 1
    return JourneyMetrics(
        mean_journey_time=router.mean(times),
        mean_walk_time=float(loads.walking / trips),
        mean_wait_time=float(loads.waiting / trips),
        mean_ride_time=float(loads.riding / trips),
        mean_transfers=float(loads.transfers / trips),
        cautious_journey_time=router.mean(cautious),
        buses=service.fleet,
        unserved=router.percent(np.isnan(times)),
        fullest_bus=max(route.fullest_bus for route in service.routes),
    )


def passenger_violations(
    router: JourneyRouter, city: City, routes: RouteList, times: Times, service: Any
) -> Iterator[str]:
    """The `city` has only the trips that some plan could serve."""
    fleet = router.rules.fleet
    if (lost := city.demand * np.isnan(times)).any():
        a, b = (city.ids[stop] for stop in np.unravel_index(lost.argmax(), lost.shape))
        yield f"{router.percent(lost > 0):.3g}% of trips have no way, such as from stop {a} to {b}"
    stops, worst = max(zip(routes, service.routes, strict=True), key=lambda x: x[1].fullest_bus)
    if fleet.limits_loads and worst.fullest_bus > fleet.capacity * (1 + 1e-9):
        back, leg = divmod(int(np.argmax(worst.load_forward + worst.load_backward)), len(stops) - 1)
        a, b = (city.ids[stop] for stop in stops[leg : leg + 2][:: 1 - 2 * back])
        yield (
            f"the worst overload is on route {worst.name} from stop {a} to {b}: "
            f"{worst.fullest_bus:.1f} on a bus for {fleet.capacity:g}"
        )
