"""The routes and the stops that changed trips need, and that their feed lacks."""

from collections import Counter
from collections.abc import Sequence

from ndp_jax.formats.gtfs.writing.references import copy_translations
from ndp_jax.formats.gtfs.writing.source import SourceFeed
from ndp_jax.formats.gtfs.writing.table import Row
from ndp_jax.phrases import unused
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

SAME_SPOT = 1e-4
"""Degrees within which another feed's stop of the same id is the same stop."""
FARES = "fare_rules", "route_networks"
OF_ITS_OWN = "route_id", "route_short_name", "route_long_name"


def _add_route(feed: SourceFeed, today: Timetable, trip: Trip, name: str) -> None:
    """One made from another line has all that line's fields. A new one has the usual fares."""
    buses = Counter(x.route_id for x in today.buses if x.source == feed.number)
    was = today.by_origin.get(trip.made_from)
    like = feed.own(was.route_id if was else buses.most_common(1)[0][0])
    line, cells = next(iter(feed["routes"].find("route_id", [like]).items()))
    ends = " - ".join(today.stops.name(trip.pattern[i]) for i in (0, -1))
    names = {"route_id": name, "route_short_name": trip.line}
    if "route_short_name" not in cells:
        names = {"route_id": name, "route_long_name": trip.line}
    elif cells.get("route_long_name"):
        names["route_long_name"] = ends
    usual = {key: cells.get(key, "") for key in ("agency_id", "route_type", "network_id")}
    feed["routes"].add(Row(line, names) if was else Row(0, usual | names))
    for table in (*FARES, "attributions") if was else FARES:
        for line, cells in feed[table].find("route_id", [like]).items():
            own = {"attribution_id": f"{x}-{name}"} if (x := cells.get("attribution_id")) else {}
            feed[table].add(Row(line, {"route_id": name} | own))
    if was:
        copy_translations(feed, "routes", like, name, but=OF_ITS_OWN)


def route_ids(feed: SourceFeed, today: Timetable, made: Sequence[Trip]) -> dict[str, str]:
    """The feed's own for each `route_id` of these trips."""
    ids = {x.route_id: feed.own(x.route_id) for x in today.trips if x.source == feed.number}
    taken = set(feed["routes"].column("route_id"))
    for trip in made:
        if trip.route_id not in ids:
            ids[trip.route_id] = name = unused(trip.line, taken)
            taken.add(name)
            _add_route(feed, today, trip, name)
    return ids


def stop_ids(feed: SourceFeed, today: Timetable, made: Sequence[Trip]) -> dict[int, str]:
    """The feed's own for each of its stops, and for those that these trips use and it lacks.

    Those get the fare zone of the nearest.
    """
    ids = {i: feed.own(x.id) for i, x in enumerate(today.stops) if x.source == feed.number}
    known, taken = feed.tables["stops"].stop_id, set(feed["stops"].column("stop_id"))
    lon, lat = (feed.tables.numbers("stops", f"stop_{axis}") for axis in ("lon", "lat"))
    shared = dict(zip(known, zip(lon, lat, strict=True), strict=True))
    used = {stop for trip in made for stop in trip.pattern}
    for i, stop in ((i, x) for i, x in enumerate(today.stops) if i not in ids):
        there = shared.get(own := feed.own(stop.id))
        if there and max(abs(there[0] - stop.lon), abs(there[1] - stop.lat)) < SAME_SPOT:
            ids[i] = own
        elif i in used:
            ids[i] = name = unused(stop.id, taken)
            taken.add(name)
            place = {"stop_lat": str(stop.lat), "stop_lon": str(stop.lon)}
            nearest = min(
                (x for x in ids if today.stops[x].source == feed.number),
                key=lambda x: today.stops.apart(x, i),
            )
            cells = next(iter(feed["stops"].find("stop_id", [ids[nearest]]).values()), {})
            fares = {key: cells.get(key, "") for key in ("zone_id", "stop_timezone")}
            feed["stops"].add(Row(0, {"stop_id": name, "stop_name": stop.name, **place, **fares}))
    return ids
