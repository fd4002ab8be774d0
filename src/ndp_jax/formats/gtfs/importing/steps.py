"""The whole import, from feeds to a city's folder."""

import math
import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ndp_jax.city.basis import demand_words
from ndp_jax.city.city import NO_WALKS, City
from ndp_jax.city.geometry import Geometry, pack
from ndp_jax.city.network.options import LAYOVER
from ndp_jax.city.pieces import in_largest_piece
from ndp_jax.city.reading import DemandReading, Reading
from ndp_jax.dates import parse_date
from ndp_jax.errors import InputError
from ndp_jax.formats.cities.writing import CITY_FILES, format_city
from ndp_jax.formats.gtfs.archives import is_table, read_files, zipped
from ndp_jax.formats.gtfs.importing.city import Imported, build_city, note_pieces, with_rules
from ndp_jax.formats.gtfs.importing.demand import by_stop_id
from ndp_jax.formats.gtfs.importing.feeds import Day, read_day
from ndp_jax.formats.gtfs.importing.first_demand import with_first_demand
from ndp_jax.formats.gtfs.importing.options import ImportOptions
from ndp_jax.formats.gtfs.importing.patterns import two_way_routes, with_stays
from ndp_jax.formats.gtfs.importing.services import BUS_TYPES
from ndp_jax.formats.gtfs.importing.shapes import Paths, between_places, cut_shapes
from ndp_jax.formats.gtfs.importing.timetable import todays_timetable
from ndp_jax.formats.gtfs.importing.transfers import stated_walks
from ndp_jax.formats.gtfs.importing.week import find_week
from ndp_jax.formats.line_table import format_lines
from ndp_jax.formats.osm.background import background
from ndp_jax.formats.osm.reading import Way, read_turns
from ndp_jax.formats.osm.street_legs import with_street_legs
from ndp_jax.formats.osm.streets import add_streets, streets_of
from ndp_jax.formats.outputs import Output
from ndp_jax.formats.routes import format_routes
from ndp_jax.formats.standards import STANDARDS_FILE, format_default_standards
from ndp_jax.formats.tables.columns import format_table
from ndp_jax.formats.tables.pairs import read_pairs
from ndp_jax.formats.tables.text import decode, read_bytes
from ndp_jax.formats.timetables import TIMETABLE_FILE, format_timetable, source_file
from ndp_jax.formats.week import WEEK_FILE, format_week
from ndp_jax.formats.zones.reading import read_zones
from ndp_jax.formats.zones.residents import keep_zones
from ndp_jax.formats.zones.residents_file import ZONES_FILE, format_residents
from ndp_jax.hours import parse_hours
from ndp_jax.phrases import counted, hours_of, summary
from ndp_jax.timetable.blocks import bus_hours, fewest_blocks
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import Week, dates_words, days_words

FILES = (
    *CITY_FILES,
    "routes.txt",
    "today.csv",
    TIMETABLE_FILE,
    WEEK_FILE,
    "import.txt",
    "merges.csv",
)
"""Those that every import writes."""
Fitter: TypeAlias = Callable[
    [City, Timetable, ImportOptions, list[str]], tuple[City, Timetable, dict[str, str]]
]


def _with_geometry(
    found: Imported, paths: Paths, ways: Sequence[Way], options: ImportOptions, notes: list[str]
) -> Imported:
    city, geometry = found.city, Geometry()
    if options.osm:
        city, driven = add_streets(city, ways, found.points, options.max_walk, notes)
        paths, geometry = paths | driven, background(options.osm, ways, np.asarray(city.positions))
    packed: dict[str, dict[str, list[int]]] = {}
    for (a, b), path in sorted(paths.items()):
        packed.setdefault(city.ids[a], {})[city.ids[b]] = pack(path)
    geometry = replace(geometry, paths=packed)
    return replace(found, city=replace(city, geometry=geometry if packed or ways else None))


def _with_directions(city: City, timetable: Timetable) -> City:
    """Where buses drive a link, each direction is drawn as they drive it."""
    geometry = city.geometry or Geometry()
    paths = {stop: dict(ends) for stop, ends in geometry.paths.items()}
    for leg in sorted(timetable.driven & timetable.stops.paths.keys()):
        if min(places := timetable.stops.places[list(leg)]) >= 0 and places[0] != places[1]:
            a, b = (city.ids[place] for place in places)
            paths.setdefault(a, {})[b] = pack(timetable.stops.paths[leg])
    return replace(city, geometry=replace(geometry, paths=paths))


def _kept_feed(path: Path, reading: Reading) -> bytes:
    """All its files, from which a changed feed is written. GTFS wants its tables in UTF-8."""
    files = read_files(path, None, [])
    for name in filter(is_table, files):
        with suppress(InputError):  # One that matters has been refused already.
            text = decode(path / name, files[name], reading, quietly=True).encode()
            files[name] = files[name] if files[name].endswith(text) else text
    return zipped(files)


def _bus_hours(found: Imported, day: Day) -> str:
    whole, kept = day.hours["in all"], found.buses * (day.window[1] - day.window[0]) / 3600
    lost = {why: hours for why, hours in day.hours.items() if why != "in all"}
    lost["of trips within one merged stop"] = whole - kept - sum(lost.values())
    rest = "".join(f"; {hours:.1f} are {why}" for why, hours in lost.items() if hours >= 0.05)
    return f"today.csv keeps {kept / (whole or 1):.1%} of the feed's {whole:.1f} bus-hours{rest}"


def _usual_days(week: Week) -> Iterator[tuple[str, str]]:
    for usual in week.days:
        timetable, extras = usual.timetable, sum(trip.is_bus for trip in usual.extras)
        for kind in usual.kinds:
            own = [
                x.dates for x in usual.like if (x.kind, x.source) == (kind, week.today.main_source)
            ]
            trips = f"{counted(len(timetable.buses), 'bus trip')} as on {timetable.day}"
            more = f". Some have more trips, {extras} in all" * bool(extras)
            yield from (
                [(days_words([kind]), f"{trips}, on {dates_words(np.concatenate(own))}{more}")]
                if own
                else ()
            )
    if len(week.unlike):
        yield "other days", f"{dates_words(week.unlike)} have another timetable"


def _account(
    found: Imported,
    week: Week,
    day: Day,
    routes: list[tuple[str, list[int]]],
    out: Path,
    notes: list[str],
) -> str:
    city, timetable, needed = found.city, week.today, len(fewest_blocks(week.today))
    legs = (leg for _, route in routes for leg in pairwise(route))
    minutes = f"{math.fsum(city.link_times[leg] for leg in legs):.2f}"
    names = [name for name, _ in routes if name]
    parts = len(routes) - len(names)
    buses = [trip for trip in day.trips if trip.is_bus]
    hours = hours_of(day.window)
    lines, route_ids = ({getattr(trip, key) for trip in buses} for key in ("line", "route_id"))
    walks, patterns = len((city.walks or NO_WALKS).minutes), counted(len(found.today), "pattern")
    sizes = "{routes}, of {min_stops} to {max_stops} stops".format(**city.rules)
    rows = {
        "stops": f"{len(city.ids)}, with {city.graph.nnz // 2} links and {walks} walks",
        "lines": f"{len(lines)}, from {len(route_ids)} route_ids",
        "today": f"{patterns} and {found.buses:.2f} buses in motion on average, {hours}",
        "whole day": f"{counted(len(timetable.buses), 'bus trip')}, "
        f"{bus_hours(timetable.buses):.1f} bus-hours and {needed} buses needed, with "
        f"{LAYOVER:g}% layover",
        **dict(_usual_days(week)),
        "bus-hours": _bus_hours(found, day),
        "longest headway": f"{city.fleet_rules['max_headway']} min, for plans",
        "demand": f"{city.demand.sum():.0f} trips"
        + f": {demand_words(city)}" * bool(demand_words(city)),
        "routes": f"{sizes}, in routes.txt",
        "lines, in order": ", ".join(names)
        + f", and {counted(parts, 'part')} of them" * bool(parts),
        "route time": f"{minutes} min one way",
    }
    # A folder that is named like a benchmark must be written as a path.
    solve = "ndp-jax", "solve", str(out) if out.is_absolute() or len(out.parts) > 1 else f"./{out}"
    seconds = "--time-limit", str(60 * math.ceil(len(city.ids) / 400))
    by_fleet = *solve, "--fleet", str(_fleet(found)), "--start", str(out / "today.csv"), *seconds
    by_cost = *solve, "--start", str(out / "routes.txt"), "--max-route-time", minutes, *seconds
    return "\n".join(
        [
            summary(f"{city.name}: the timetable of {day.day:%A} {day.day}", rows),
            *(f"  - {note}" for note in notes),
            "merges.csv says what became of each stop. To find "
            "the best few changes, or draw your own:",
            *(f"  {shlex.join(['ndp-jax', name, solve[-1]])}" for name in ("improve", "serve")),
            "To sketch a network from scratch, for today's buses in motion:",
            f"  {shlex.join(by_fleet)}",
            "Or by the paper's objective, in which no one waits, at today's route time:",
            f"  {shlex.join(by_cost)}",
        ]
    )


def _fleet(found: Imported) -> int:
    return max(1, math.floor(found.buses + 1e-4))


def import_feeds(options: ImportOptions, fit: Fitter) -> str:
    """Write the city, and return the account of it that goes into import.txt."""
    out, reading, notes = options.out, Reading(**options.chosen(DemandReading)), list[str]()
    given = *options.feeds, options.demand, options.zones, options.osm, options.counts
    inputs = [path.resolve() for path in given if path]
    if out.resolve() in inputs:
        raise InputError(
            f"{out} is the feed, whose routes.txt would be lost. Choose another --out."
        )
    if len(set(inputs[: len(options.feeds)])) < len(options.feeds):
        raise InputError("a feed is named twice, which would double its service")
    if options.groups and not options.zones:
        raise InputError("--groups names columns of --zones, which is not given")
    kept = [source_file(number) for number in range(len(options.feeds))]
    (output := Output(out, "city", options.overwrite, inputs)).check([*FILES, *kept])
    asked = parse_date("--date", options.date) if options.date else None
    window = parse_hours(options.hours) if options.hours else None
    day = read_day(options.feeds, reading, options.route_types or BUS_TYPES, asked, window, notes)
    trips, travelled = None, set()
    if options.demand and not options.zones:
        trips = by_stop_id(
            read_pairs(options.demand, "demand", reading), day.places.code.to_dict(), notes
        )
        travelled = {trips.ids[i] for i in np.unique(trips.ends[:, trips.values > 0])}
    name, metres = out.resolve().name, (options.merge_radius, options.max_walk)
    found = build_city(day, name, *metres, travelled, notes, window_times=bool(window))
    paths = cut_shapes(day.trips, day.shapes, day.places)
    ways = streets_of(found.city, options.osm) if options.osm else []
    found = _with_geometry(found, between_places(paths, found.index), ways, options, notes)
    walks = stated_walks(found, day, notes)
    # The demand goes by the walks to a door. The city that is written has those between buses.
    found = replace(found, city=replace(found.city, walks=walks.to_a_door))
    layer = options.zones_crs, options.zones_layer
    zones = read_zones(options.zones, reading, *layer) if options.zones else None
    found = with_first_demand(found, day, options, reading, trips, zones, notes)
    timetable = todays_timetable(day, found, paths, options, walks)
    more = dict[str, str]()
    if zones and (residents := keep_zones(zones, options, notes)):
        more[ZONES_FILE] = format_residents(residents)
    if options.counts:
        fitted, timetable, tables = fit(found.city, timetable, options, notes)
        found, more = replace(found, city=fitted), more | tables
    note_pieces(found, notes)
    found = replace(found, city=replace(found.city, walks=walks.to_a_bus))

    buses = [trip for trip in day.trips if trip.is_bus]
    everywhere = two_way_routes(found.city, buses, found.index, notes)
    largest = in_largest_piece(found.city)
    routes = [(name, route) for name, route in everywhere if largest[route[0]]]
    stops = [route for _, route in routes]
    city = with_rules(found, stops, len(everywhere) - len(routes), _fleet(found))
    if options.osm:
        timetable = with_street_legs(timetable, ways, read_turns(options.osm), notes)
        city = _with_directions(city, timetable)
    week = find_week(day.feeds, timetable)
    account = _account(replace(found, city=city), week, day, routes, out, notes)
    merges = [["stop_id", "name", "demand_goes_to", "fate"], *found.fates]
    own = out / STANDARDS_FILE
    edited_standards = own.exists() and read_bytes(own) != format_default_standards().encode()
    files: dict[str, str | bytes] = {
        **format_city(city),
        **more,
        TIMETABLE_FILE: format_timetable(city, timetable),
        WEEK_FILE: format_week(week),
        **{source_file(i): _kept_feed(path, reading) for i, path in enumerate(options.feeds)},
        **({} if edited_standards else {STANDARDS_FILE: format_default_standards()}),
        "routes.txt": format_routes(f"Routes of {day.day}", city.named(stops)),
        "today.csv": format_lines(city, with_stays(found.today, timetable)),
        "merges.csv": format_table(merges, for_excel=True),
        "import.txt": account + "\n",
    }
    output.check(files)
    output.write(files)
    return account
