"""From timetables, or from routes with headways, to what the page draws."""

import colorsys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import City
from ndp_jax.city.geometry import Geometry
from ndp_jax.city.map import PALETTE, CityMap, chart_city
from ndp_jax.city.network.service import Service
from ndp_jax.city.stops import Points, Stop
from ndp_jax.city.walks import METRES_A_DEGREE
from ndp_jax.evaluation.atlas import Atlas, Course, DrawnLine, Layer, LostStop, StopOutcomes
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.networks.records import pack_times
from ndp_jax.phrases import unused
from ndp_jax.report.drawing import lay_out
from ndp_jax.timetable.accounts import headways_by_period, minutes_like_for_like
from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.lost_stops import nearest_buses, only_served_in, signposts, told_apart
from ndp_jax.timetable.patterns import mean_headway
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

SIDE = 20_000
"""Of a city without real coordinates."""


class LoadedTimetable(NamedTuple):
    """A timetable with what its passengers do. The editor's first answer leaves the loads out."""

    name: str
    timetable: Timetable
    times: Float[np.ndarray, "n n"] | None
    """By the plain clock, if the page is to hold them."""
    at_stops: StopOutcomes
    differences: Mapping[str, str] | None
    boardings: Mapping[Trip, Float[np.ndarray, " calls"]] = {}
    on_board: Mapping[Trip, Float[np.ndarray, " calls"]] = {}
    at_places: Sequence[float] = ()


def short(numbers: Any) -> list[Any]:
    return [x and (round(x) if x >= 100 else float(f"{x:.4g}")) for x in numbers]


class AtlasBuilder:
    """Numbers the stops and the legs that its layers share."""

    def __init__(self, chart: CityMap) -> None:
        self.chart, self.legs, self._numbers = chart, list[list[int]](), dict[Hashable, int]()
        self.scale = (
            METRES_A_DEGREE
            if chart.kind == "geographic"
            else SIDE / (np.ptp(chart.places, axis=0).max() or 1)
        )
        self.ids, self.names, self.positions = [*chart.ids], [*chart.names], [*chart.positions]
        self.other_names, self._colours = defaultdict[int, set[str]](set), dict[str, str]()
        self.own: dict[str, int] = {}
        """The numbers of the stops that the city does not have, by their ids."""
        self.kerbs = defaultdict[int, set[tuple[str, str]]](set)

    def colour(self, line: str) -> str:
        """Beyond the palette, each hue is a golden angle from the last."""
        if line not in self._colours:
            k = len(self._colours)
            rgb = colorsys.hls_to_rgb(0.381966 * k % 1, 0.3 + 0.1 * (k % 3), 0.7)
            self._colours[line] = (
                PALETTE[k] if k < len(PALETTE) else "#" + bytes(round(255 * x) for x in rgb).hex()
            )
        return self._colours[line]

    def plane(self, positions: Any) -> Any:
        return np.round(self.scale * self.chart.flat(np.reshape(positions, (-1, 2)))).astype(int)

    def steps(self, positions: Any) -> list[int]:
        return np.diff(self.plane(positions), axis=0, prepend=0).ravel().tolist()  # type: ignore[no-any-return]

    def _leg(self, key: Hashable, path: Callable[[], Points]) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.legs)
            self.legs.append(self.steps(path()[1:-1]))
        return self._numbers[key]

    def _place(self, stop: Stop) -> int:
        """One that the city does not have is added."""
        if stop.place >= 0:
            self.other_names[stop.place].add(stop.name)
            return stop.place
        if stop.id not in self.own:
            self.own[stop.id] = len(self.ids)
            self.ids.append(unused(stop.id, self.ids))
            self.names.append(stop.name or stop.id)
            self.positions.append([stop.lon, stop.lat])
        return self.own[stop.id]

    def _course(self, seen: LoadedTimetable, trips: Sequence[Trip]) -> Course:
        timetable, like, timings = seen.timetable, trips[0], dict[tuple[int, ...], int]()
        stops = [timetable.stops[stop] for stop in like.pattern]
        return Course(
            stops=list(map(self._place, stops)),
            legs=[
                self._leg((a.lon, a.lat, b.lon, b.lat), partial(timetable.stops.path, leg))
                for (a, b), leg in zip(pairwise(stops), pairwise(like.pattern), strict=True)
            ],
            trips=sorted(
                (
                    x.start // 60,
                    timings.setdefault(
                        tuple((x.leaves // 60 - x.start // 60).tolist()), len(timings)
                    ),
                )
                for x in trips
            ),
            timings=list(map(list, timings)),
            loads=np.sum([seen.on_board[x][:-1] for x in trips], 0).round(1).tolist()
            if seen.on_board
            else [],
            direction=like.direction,
            closed=np.flatnonzero(~like.boards).tolist(),
        )

    def _line(
        self, seen: LoadedTimetable, today: Timetable, name: str, trips: Sequence[Trip]
    ) -> DrawnLine:
        alike, timetable = defaultdict(list), seen.timetable
        for trip in trips:
            alike[trip.direction, trip.pattern, trip.boards.tobytes()].append(trip)
        ranked = sorted(alike.values(), key=lambda x: -len(x) * len(x[0].stops))
        usual, loaded = ranked[0][0], bool(seen.on_board)
        boardings = float(sum(seen.boardings[x].sum() for x in trips if loaded))
        hours = bus_hours(trips) * usual.is_bus
        figures = {
            "Stops": len(usual.stops),
            "Minutes": round(minutes_like_for_like(today.lines.get(name, trips), trips)[1]),
            "Length (km)": round(timetable.stops.kilometres(usual.pattern), 1),
            "Trips": len(trips),
            "Headway (min)": (every := mean_headway(trips, timetable.settings.window))
            and round(every),
            "Bus-hours": round(hours, 1) if usual.is_bus else None,
            "Boardings": round(boardings) if loaded else None,
            "Boardings a bus-hour": round(boardings / hours, 1) if loaded and hours else None,
            "Fullest bus": round(max(seen.on_board[x].max() for x in trips)) if loaded else None,
        }
        return DrawnLine(
            name=name,
            colour=self.colour(name),
            courses=[self._course(seen, each) for each in ranked],
            figures=figures,
            remark=(seen.differences or {}).get(name, ""),
            rail=not usual.is_bus,
            headways=headways_by_period(trips),
        )

    def _lost(self, today: Timetable, plan: Timetable) -> Iterator[LostStop]:
        names = told_apart(today, only_served_in(today, plan))
        nearest = nearest_buses(today, plan, names)
        for stop, name in names.items():
            x, y = self.plane(today.stops.degrees[stop])[0].tolist()
            lost = LostStop(stop=self._place(today.stops[stop]), name=name, point=(x, y))
            if bus := nearest.get(stop):
                other, metres = plan.stops[bus.stop], int(round(bus.metres, -1))
                lost = replace(
                    lost,
                    nearest=self._place(other),
                    nearest_name=other.name or other.id,
                    metres=metres,
                    lines=bus.lines,
                )
            yield lost

    def timetable(self, seen: LoadedTimetable, today: Timetable) -> Layer:
        times = seen.times
        for stop, end in signposts(today).items() if seen.timetable is today else ():
            self.kerbs[self._place(today.stops[stop])].add((today.stops.name(stop), end))
        return Layer(
            name=seen.name,
            lines=[self._line(seen, today, *line) for line in seen.timetable.lines.items()],
            boardings=short(seen.at_places),
            mean_times=short(x or None for x in seen.at_stops.minutes.tolist()),
            journeys=None
            if times is None
            else pack_times(np.where(times < NO_WAY_MINUTES - 0.01, times, np.nan)),
            slower=short(seen.at_stops.slower.tolist()),
            quicker=short(seen.at_stops.quicker.tolist()),
            differing=None if seen.differences is None else list(seen.differences),
            lost=list(self._lost(today, seen.timetable)),
        )

    def routes(
        self, name: str, routes: list[list[str]], service: Service, geometry: Geometry | None
    ) -> Layer:
        """Rows of one name, as today.csv has them, are one line."""
        chart, stops = self.chart, self.chart.indices(routes)
        lanes, per_bus = lay_out(chart, geometry, stops, service), 60 * service.settings["period"]
        numbers, lines = defaultdict(list), []
        for i, line in enumerate(lanes.names):
            numbers[line].append(i)

        def course(i: int, way: int) -> Course:
            route, calls = service.routes[i], stops[i][::way]
            return Course(
                stops=calls,
                legs=[
                    self._leg(leg, partial(chart.path, leg, geometry)) for leg in pairwise(calls)
                ],
                timings=[np.cumsum([0, *route.link_times[::way]]).round().astype(int).tolist()],
                trips=[],
                loads=short((route.load_forward if way > 0 else route.load_backward)[::way]),
                headway=round(route.headway, 1),
                width=lanes.widths[i] * (way > 0),
                asides=lanes.asides[i] if way > 0 else None,
            )

        for line, own in numbers.items():
            each, first = [service.routes[i] for i in own], own[0]
            figures = {
                "Stops": len(stops[first]),
                "Minutes": round(each[0].route_time, 1),
                "Length (km)": round(chart.kilometres(stops[first], geometry)[-1], 1)
                if chart.kind == "geographic"
                else None,
                "Headway (min)": round(each[0].headway, 1),
                "Buses": round(sum(x.buses for x in each), 2),
                "Boardings": round(sum(x.boardings for x in each), 1),
                "Peak load": round(max(x.peak_load for x in each), 1),
                "Fullest bus": round(max(x.peak_load * x.headway for x in each) / per_bus, 1),
            }
            courses = [
                course(i, way)
                for i in own
                for way in (1, -1)[: 1 + bool(service.routes[i].load_backward)]
            ]
            remark = "; ".join(flag for x in each for flag in x.flags)
            lines.append(
                DrawnLine(
                    name=line,
                    colour=lanes.colours[first],
                    courses=courses,
                    figures=figures,
                    remark=remark,
                )
            )
        return Layer(
            name=name,
            lines=lines,
            boardings=short(service.stop_boardings),
            mean_times=short(service.stop_trip_times),
            busy=lanes.busy,
        )

    def atlas(self, layers: Sequence[Layer], *, compared: bool) -> Atlas:
        return Atlas(
            ids=self.ids,
            names=self.names,
            other_names=[
                sorted(self.other_names[i] - {"", name}) for i, name in enumerate(self.names)
            ],
            points=list(map(tuple, self.plane(self.positions).tolist())),
            trips=short(self.chart.trips),
            legs=self.legs,
            layers=list(layers),
            compared=compared,
            kerbs=[sorted(self.kerbs[i]) for i in range(len(self.ids))],
        )


def atlas_of(city: City, everyone: Sequence[LoadedTimetable]) -> Atlas:
    """Today comes first."""
    builder = AtlasBuilder(chart_city(city))
    changed = [
        (line, words) for seen in everyone for line, words in (seen.differences or {}).items()
    ]
    # The palette's first colours differ most, so they go to the lines that change most.
    for line, _ in sorted(changed, key=lambda pair: -len(pair[1])):
        builder.colour(line)
    layers = [builder.timetable(seen, everyone[0].timetable) for seen in everyone]
    return builder.atlas(layers, compared=len(layers) > 1)
