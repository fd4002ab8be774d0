"""A network as a GTFS feed: one trip each way on each route, repeated by frequencies.txt."""

import csv
import io
import re
import zipfile
import zlib
import zoneinfo
from datetime import date, timedelta
from itertools import accumulate, pairwise
from typing import Any

from ndp_jax.city.map import PALETTE
from ndp_jax.errors import InputError, notice
from ndp_jax.io.gtfs.dates import WEEKDAYS, format_clock, parse_clock, parse_date
from ndp_jax.options.feeds import FeedOptions
from ndp_jax.results.records import ResultRecord
from ndp_jax.results.views import ESTIMATED

BUS = 3


def _agency(result: ResultRecord, options: FeedOptions) -> list[list[Any]]:
    if options.timezone is None:
        notice("The feed's time zone is UTC. Set it with --timezone.")
    elif options.timezone not in zoneinfo.available_timezones():
        raise InputError(f"--timezone is a name such as Europe/Paris, not {options.timezone!r}")
    if not re.fullmatch(r"https?://\S+", options.agency_url):
        raise InputError(f"--agency-url must begin with http:// or https://: {options.agency_url}")
    row = [1, options.agency or result.city, options.agency_url, options.timezone or "UTC"]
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


def _shape(result: ResultRecord, stops: list[int]) -> tuple[list[list[float]], list[float]]:
    """Each point's latitude, longitude and metres from the start, and the metres to each stop."""
    rows, to_stops = [[*result.map.positions[stops[0]][::-1], 0.0]], [0.0]
    for leg in pairwise(stops):
        points = result.map.path(leg, result.geometry)[1:]
        along = result.map.kilometres(leg, result.geometry)[1:]
        for (lon, lat), km in zip(points.tolist(), along.tolist(), strict=True):
            # The reference wants distances to rise, even between two stops in one place.
            rows.append([lat, lon, round(max(to_stops[-1] + 1000 * km, rows[-1][2] + 0.1), 1)])
        to_stops.append(rows[-1][2])
    return rows, to_stops


def _timetable(result: ResultRecord, options: FeedOptions) -> dict[str, list[list[Any]]]:
    names = dict(zip(result.map.ids, result.map.names, strict=True))
    opens = parse_clock("--start-time", options.start_time)
    closes = opens + max(1, round(3600 * min(result.service.settings["period"], 24)))
    about = f"The headway rests on demand that is {ESTIMATED}." if result.demand_estimated else ""
    headers = {
        "routes": "route_id agency_id route_short_name route_long_name route_desc route_type "
        "route_color",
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
        title, colour = f"{names[stops[0]]} - {names[stops[-1]]}", PALETTE[(i - 1) % len(PALETTE)]
        tables["routes"].append([i, 1, i, title, about, BUS, colour[1:].upper()])
        legs = [round(60 * minutes) for minutes in route.link_times]
        for direction, way in enumerate((1, -1)):
            trip, calls = f"{i}-{direction}", stops[::way]
            tables["trips"].append([i, "daily", trip, names[calls[-1]], direction, trip])
            points, metres = _shape(result, result.map.indices([calls])[0])
            for k, (lat, lon, far) in enumerate(points, 1):
                tables["shapes"].append([trip, f"{lat:.7f}", f"{lon:.7f}", far, k])
            times = map(format_clock, accumulate(legs[::way], initial=opens))
            for sequence, (stop, time) in enumerate(zip(calls, times, strict=True), 1):
                far, at_an_end = metres[sequence - 1], int(sequence in (1, len(calls)))
                tables["stop_times"].append([trip, time, time, stop, sequence, far, at_an_end])
            hours = format_clock(opens), format_clock(closes)
            tables["frequencies"].append([trip, *hours, max(1, round(60 * route.headway)), 0])
    return tables


def format_feed(result: ResultRecord, options: FeedOptions) -> dict[str, str]:
    """Each file's text. Times are rounded to whole seconds."""
    city = result.map
    places = zip(city.ids, city.names, city.positions, strict=True)
    stops: list[list[Any]] = [["stop_id", "stop_name", "stop_lat", "stop_lon"]]
    stops += [[stop, name, f"{lat:.7f}", f"{lon:.7f}"] for stop, name, (lon, lat) in places]
    tables = {"agency": _agency(result, options), **_dates(result, options), "stops": stops}
    files = {}
    for name, rows in (tables | _timetable(result, options)).items():
        # GTFS allows neither tabs nor line breaks in a value.
        cells = ([re.sub(r"[\t\r\n]", " ", str(cell)) for cell in row] for row in rows)
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(cells)
        files[f"{name}.txt"] = text.getvalue()
    return files


def zipped(files: dict[str, str]) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()
