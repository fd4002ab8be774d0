"""The rows that refer to a trip: they follow it, and go only if nothing is left to refer to."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.archives import is_table
from ndp_jax.formats.gtfs.writing.source import SourceFeed
from ndp_jax.formats.gtfs.writing.table import Cells, Row
from ndp_jax.timetable.heirs import TripSuccessors
from ndp_jax.timetable.trip import Transfer, Trip

ENDS = "from", "to"


class Successor(NamedTuple):
    """A row of trips.txt that is made from another."""

    id: str
    changed: Collection[str]
    """Its fields that differ."""
    sequences: Mapping[str, str]
    """For each `stop_sequence` that is kept, the new one."""


class Succession(NamedTuple):
    successors: Mapping[str, Sequence[Successor]]
    """By the `trip_id` that they are made from."""
    ended: Collection[str]
    """The ids of trips that no longer run as they did on any day."""


class DayIds(NamedTuple):
    """On the days that have one set of ids."""

    origins: Mapping[str, str]
    """For each `trip_id`, what the timetable calls that trip."""
    written: Mapping[Trip, str]


def copy_translations(
    feed: SourceFeed, table: str, old: str, new: str, but: Collection[str] = ()
) -> None:
    for line, cells in feed["translations"].find("record_id", [old]).items():
        if cells.get("table_name") == table and cells.get("field_name") not in but:
            feed["translations"].add(Row(line, {"record_id": new}))


def _put(feed: SourceFeed, table: str, line: int, rows: Sequence[Row], why: str | None) -> None:
    """With a reason `why` it would have to go, the old row makes way. Else it stays beside them."""
    if why is None:
        return feed[table].add(*rows)
    feed[table].replace([line], rows)
    if not rows:
        feed.lose(table, line, why)


def follow_attributions(feed: SourceFeed, succession: Succession) -> None:
    successors, ended = succession
    for line, cells in feed["attributions"].find("trip_id", {*successors, *ended}).items():
        trip, name, rows = cells["trip_id"], cells.get("attribution_id", ""), []
        heirs = sorted((x.id for x in successors.get(trip, ())), key=lambda x: x != trip)
        for heir in heirs:
            own = name if not name or (trip in ended and heir == heirs[0]) else f"{name}-{heir}"
            rows.append(Row(line, {"trip_id": heir, "attribution_id": own}))
            if own != name:
                copy_translations(feed, "attributions", name, own)
        _put(feed, "attributions", line, rows, "its trip is gone" if trip in ended else None)
        for at, said in feed["translations"].find("record_id", [name] * (not rows)).items():
            if trip in ended and name and said.get("table_name") == "attributions":
                _put(feed, "translations", at, [], "what it translates is gone")


def follow_translations(feed: SourceFeed, succession: Succession) -> None:
    successors, ended = succession
    for line, cells in feed["translations"].find("record_id", {*successors, *ended}).items():
        trip, table, rows = cells["record_id"], cells.get("table_name"), []
        for heir in successors.get(trip, ()):
            if table == "trips" and cells.get("field_name") not in heir.changed:
                rows.append(Row(line, {"record_id": heir.id}))
            elif table == "stop_times" and (
                call := heir.sequences.get(cells.get("record_sub_id", ""))
            ):
                rows.append(Row(line, {"record_id": heir.id, "record_sub_id": call}))
        if table in ("trips", "stop_times"):
            why = "what it translates is gone" if trip in ended else None
            _put(feed, "translations", line, rows, why)


class Transfers:
    def __init__(
        self,
        feed: SourceFeed,
        heirs: TripSuccessors,
        stops: Mapping[int, str],
        routes: Mapping[str, str],
    ) -> None:
        self.feed, self.heirs, self.routes = feed, heirs, routes
        self.known_routes = {own: route for route, own in routes.items()}
        stations = dict(feed.tables["stops"][["stop_id", "parent_station"]].to_numpy().tolist())
        self.stops = defaultdict(list)
        for stop, name in stops.items():
            for key in filter(None, (name, stations.get(name))):
                self.stops[key].append(stop)
        self.linked = set[tuple[str, str]]()
        """The trips between which a row says whether passengers may stay aboard."""

    def _on_one_day(self, cells: Cells, kind: int, day: DayIds) -> Iterator[Cells]:
        """The cells that change, for each row that takes its place."""
        stops = [tuple(self.stops.get(cells.get(f"{x}_stop_id", ""), ())) for x in ENDS]
        origins = (day.origins.get(cells.get(f"{x}_trip_id", ""), "") for x in ENDS)
        pairs = self.heirs.trips(Transfer(kind, 0, stops[0], stops[1], "", "", *origins))
        for pair in (x for x in pairs if all(not trip or trip in day.written for trip in x)):
            choices = []
            for end, trip, at in zip(ENDS, pair, stops, strict=True):
                route, own = cells.get(key := f"{end}_route_id", ""), list[Cells]([{}])
                if trip:
                    own = [
                        {
                            f"{end}_trip_id": day.written[trip],
                            key: route and self.routes[trip.route_id],
                        }
                    ]
                elif route and not cells.get(f"{end}_trip_id"):
                    others = self.heirs.routes(self.known_routes.get(route, ""), at)
                    own += [{key: self.routes[other]} for other in others]
                choices.append(own)
            yield from (a | b for a, b in product(*choices))

    def follow(
        self, days: Sequence[DayIds], gone: Collection[str], on_other_days: Callable[[str], bool]
    ) -> None:
        """`gone` are the trips that no longer run on the changed `days`."""
        table, running = self.feed["transfers"], {x for day in days for x in day.origins}
        rows = table.find("transfer_type", set(table.column("transfer_type")))
        keys = [f"{end}_{key}_id" for end in ENDS for key in ("stop", "route", "trip")]
        taken = {tuple(cells.get(key, "") for key in keys) for cells in rows.values()}
        for line, cells in rows.items():
            trips = {cells.get(f"{end}_trip_id", "") for end in ENDS} - {""}
            kind = (
                int(found[0]) if (found := re.match(r"\d", cells.get("transfer_type", ""))) else 0
            )
            fitting = [day for day in days if trips & running <= day.origins.keys()]
            own = tuple(cells.get(key, "") for key in keys)
            stays = trips.isdisjoint(gone) or all(map(on_other_days, trips))
            taken -= set() if stays else {own}
            new, pairs = [], [x for day in fitting for x in self._on_one_day(cells, kind, day)]
            for changed in pairs:
                if (key := tuple((cells | changed).get(x, "") for x in keys)) not in taken:
                    taken.add(key)
                    new.append(Row(line, changed))
            why = "its trips no longer meet there"
            _put(self.feed, "transfers", line, new, None if stays else why)
            if stays and fitting and not pairs:
                self.feed.lose("transfers", line, f"{why} (it stays for the other days)")
            for changed in [*(row.cells for row in new), *[{}] * stays] if kind > 3 else ():
                ends = cells | changed
                self.linked.add((ends.get("from_trip_id", ""), ends.get("to_trip_id", "")))


def unknown_references(feed: SourceFeed, gone: Collection[str]) -> Iterator[str]:
    """Files that GTFS does not define stay as they are, even if they name trips that are gone."""
    for name in (x for x in feed.files if x.endswith(".txt") and not is_table(x)):
        with suppress(InputError):
            table = feed[name[:-4]]
            keys = [key for key in table.keys if key.endswith("trip_id")]
            if any(table.column(key).isin(gone).any() for key in keys):
                yield f"{name} is no table of GTFS and stays as it is, but names changed trips"
