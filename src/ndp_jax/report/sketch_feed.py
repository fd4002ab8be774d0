"""A network as a GTFS feed: one trip each way on each route, repeated by frequencies.txt."""

import csv
import io
import re
import zlib
import zoneinfo
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from ndp_jax.city.basis import demand_words
from ndp_jax.city.map import PALETTE
from ndp_jax.city.walks import in_metres
from ndp_jax.dates import WEEKDAYS, format_clock, parse_clock, parse_date
from ndp_jax.errors import InputError, notice
from ndp_jax.evaluation.networks.records import ResultRecord
from ndp_jax.report.feed_options import FeedOptions
from ndp_jax.timetable.sketch import sketch_times

BUS = 3


def _agency(result: ResultRecord, options: FeedOptions) -> list[list[Any]]:
    zone = options.timezone or (result.sketch and result.sketch.timezone)
    if not zone:
        notice("The feed's time zone is UTC. Set it with --timezone.")
    elif options.timezone and zone not in zoneinfo.available_timezones():
        raise InputError(f"--timezone is a name such as Europe/Paris, not {options.timezone!r}")
    if not re.fullmatch(r"https?://\S+", options.agency_url):
        raise InputError(f"--agency-url must begin with http:// or https://: {options.agency_url}")
    row = [1, options.agency or result.city, options.agency_url, zone or "UTC"]
    return [["agency_id", "agency_name", "agency_url", "agency_timezone"], row]


def _dates(result: ResultRecord, options: FeedOptions) -> dict[str, list[list[Any]]]:
    first = parse_date("--start-date", options.start_date or date.today().isoformat())
    last = first + min(timedelta(365), date.max - first)
    last = parse_date("--end-date", options.end_date) if options.end_date else last
    if last < first:
        raise InputError(f"--end-date ({last}) is before --start-date ({first})")
    if not re.fullmatch(r"[a-z]{2,3}(-[A-Za-z0-9]{2,8})*", options.language):
        raise InputError(f"--language is a code such as en or pt-BR, not {options.language!r}")
    span = f"{first:%Y%m%d}", f"{last:%Y%m%d}"
    about = "publisher_name publisher_url lang start_date end_date version contact_url"
    version = f"{result.city_digest[:8]}-{zlib.crc32(repr(result.routes).encode()):08x}"
    publisher = options.agency or result.city, options.agency_url, options.language
    calendar = [["service_id", *WEEKDAYS, "start_date", "end_date"], ["daily", *[1] * 7, *span]]
    info = [[f"feed_{x}" for x in about.split()], [*publisher, *span, version, options.agency_url]]
    tables = {"calendar": calendar, "feed_info": info}
    if result.geometry and result.geometry.credit:
        credit = [result.geometry.credit, 1, "https://www.openstreetmap.org/copyright"]
        tables["attributions"] = [["organization_name", "is_producer", "attribution_url"], credit]
    return tables  # type: ignore[return-value]


def _feed_stops(result: ResultRecord) -> list[tuple[str, str, float, float]]:
    """The agency's own kerbs if the result knows them. Else the city's stops."""
    places = zip(result.map.ids, result.map.names, result.map.positions, strict=True)
    return (
        result.sketch.stops
        if result.sketch
        else [(stop, name, x, y) for stop, name, (x, y) in places]
    )


def _readable_on(colour: str) -> str:
    """Black or white, whichever has more contrast by WCAG's formula."""
    shares = (int(colour[i : i + 2], 16) / 255 for i in (1, 3, 5))
    red, green, blue = (x / 12.92 if x <= 0.04045 else ((x + 0.055) / 1.055) ** 2.4 for x in shares)
    light = 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05
    return "000000" if light / 0.05 > 1.05 / light else "FFFFFF"


def _shape(
    result: ResultRecord, stops: list[int], kerbs: Sequence[tuple[float, float]]
) -> tuple[list[list[float]], list[float]]:
    """Each point's latitude, longitude and metres from the start, and the metres to each stop."""
    rows, to_stops = [[*kerbs[0][::-1], 0.0]], [0.0]
    for leg, (start, end) in zip(pairwise(stops), pairwise(kerbs), strict=True):
        points = np.vstack([start, result.map.path(leg, result.geometry)[1:-1], end])
        along = np.cumsum(np.linalg.norm(np.diff(in_metres(points), axis=0), axis=1))
        for (lon, lat), metres in zip(points[1:].tolist(), along.tolist(), strict=True):
            # The reference wants distances to rise, even between two stops in one place.
            rows.append([lat, lon, round(max(to_stops[-1] + metres, rows[-1][2] + 0.1), 1)])
        to_stops.append(rows[-1][2])
    return rows, to_stops


def _timetable(result: ResultRecord, options: FeedOptions) -> dict[str, list[list[Any]]]:
    names, sketch = {stop: name for stop, name, *_ in _feed_stops(result)}, result.sketch
    opens = parse_clock("--start-time", options.start_time or "06:00")
    closes = opens + max(1, round(3600 * min(result.service.settings["period"], 24)))
    opens, closes = sketch.hours if sketch and not options.start_time else (opens, closes)
    positions = {stop: (lon, lat) for stop, _, lon, lat in _feed_stops(result)}
    about = demand_words(result) and f"The headway rests on demand that is {demand_words(result)}."
    headers = {
        "routes": "route_id agency_id route_short_name route_long_name route_desc route_type "
        "route_color route_text_color",
        "trips": "route_id service_id trip_id trip_headsign direction_id shape_id",
        "stop_times": (
            "trip_id arrival_time departure_time stop_id stop_sequence shape_dist_traveled "
            "timepoint"
        ),
        "shapes": "shape_id shape_pt_lat shape_pt_lon shape_dist_traveled shape_pt_sequence",
        "frequencies": "trip_id start_time end_time headway_secs exact_times",
    }
    tables: dict[str, list[list[Any]]] = {name: [text.split()] for name, text in headers.items()}
    for i, (stops, route) in enumerate(zip(result.routes, result.service.routes, strict=True), 1):
        ways = (
            [[sketch.stops[k][0] for k in way] for way in sketch.calls[i - 1]]
            if sketch
            else [stops, stops[::-1]]
        )
        title = f"{names[ways[0][0]]} - {names[ways[0][-1]]}"
        colour = PALETTE[(i - 1) % len(PALETTE)]
        tables["routes"].append(
            [i, 1, i, title, about, BUS, colour[1:].upper(), _readable_on(colour)]
        )
        offsets, every = sketch_times(route)
        for direction, way in enumerate((1, -1)):
            trip, calls = f"{i}-{direction}", ways[direction]
            tables["trips"].append([i, "daily", trip, names[calls[-1]], direction, trip])
            points, metres = _shape(
                result, result.map.indices([stops[::way]])[0], [positions[x] for x in calls]
            )
            for k, (lat, lon, far) in enumerate(points, 1):
                tables["shapes"].append([trip, f"{lat:.7f}", f"{lon:.7f}", far, k])
            times = (format_clock(opens + seconds) for seconds in offsets[direction])
            for sequence, (stop, time) in enumerate(zip(calls, times, strict=True), 1):
                far, at_an_end = metres[sequence - 1], int(sequence in (1, len(calls)))
                tables["stop_times"].append([trip, time, time, stop, sequence, far, at_an_end])
            hours = format_clock(opens), format_clock(closes)
            tables["frequencies"].append([trip, *hours, every, 0])
    return tables


def format_feed(result: ResultRecord, options: FeedOptions) -> dict[str, str]:
    """Each file's text. Times are rounded to whole seconds."""
    stops: list[list[Any]] = [["stop_id", "stop_name", "stop_lat", "stop_lon"]]
    stops += [
        [stop, name, f"{lat:.7f}", f"{lon:.7f}"] for stop, name, lon, lat in _feed_stops(result)
    ]
    tables = {"agency": _agency(result, options), **_dates(result, options), "stops": stops}
    files = {}
    for name, rows in (tables | _timetable(result, options)).items():
        # GTFS allows neither tabs nor line breaks in a value.
        cells = ([re.sub(r"[\t\r\n]", " ", str(cell)) for cell in row] for row in rows)
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(cells)
        files[f"{name}.txt"] = text.getvalue()
    return files
