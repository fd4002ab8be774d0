"""The rows of a feed for new and changed trips: their routes, stops, shapes and calls."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from ndp_jax.dates import format_clock
from ndp_jax.exporting.source import Row, SourceFeed
from ndp_jax.io.gtfs.feed import seconds_of
from ndp_jax.network.timetable import Timetable, Trip, by_line
from ndp_jax.phrases import unused

TIMES = "arrival_time", "departure_time"


class TripRows:
    def __init__(self, feed: SourceFeed, today: Timetable, made: Sequence[Trip]) -> None:
        self.feed, self.today = feed, today
        self.originals = {trip.origin: trip for trip in today.trips}
        like = {feed.own(trip.made_from) for trip in made}
        self.trips = {row["trip_id"]: row for row in self._rows("trips", "trip_id", like)}
        self.calls: dict[str, list[Row]] = {}
        for row in self._rows("stop_times", "trip_id", like):
            self.calls.setdefault(row["trip_id"], []).append(row)
        self.routes = {
            line: self._add_route(trips[0])
            for line, trips in by_line(x for x in made if not x.route_id).items()
        }
        patterns = sorted({trip.pattern for trip in made if not self._is_shifted(trip)})
        self.shapes = dict(zip(patterns, self._add_shapes(patterns), strict=True))
        known, stops = (
            set(feed["stops"].stop_id),
            (today.stops[i] for i in sorted({i for x in patterns for i in x})),
        )
        foreign = [stop for stop in stops if feed.own(stop.id) not in known]
        feed.add(
            "stops",
            [
                {
                    "stop_id": x.id,
                    "stop_name": x.name,
                    "stop_lat": str(x.lat),
                    "stop_lon": str(x.lon),
                }
                for x in foreign
            ],
        )

    def _rows(self, table: str, key: str, values: Collection[str]) -> list[Row]:
        return self.feed[table][self.feed.column(table, key).isin(values)].to_dict("records")  # type: ignore[no-any-return]

    def _is_shifted(self, trip: Trip) -> bool:
        was = self.originals.get(trip.made_from)
        return bool(was and was.shifted(trip.start - was.start).signature[1] == trip.signature[1])

    def _add_route(self, trip: Trip) -> str:
        """One that is split off has its line's colours and fares. A new one, the usual fares."""
        feed, was = self.feed, self.originals.get(trip.made_from)
        usual = Counter(
            x.route_id for x in self.today.buses if x.source == trip.source
        ).most_common(1)
        like = feed.own(was.route_id if was else usual[0][0])
        name, row = (
            unused(trip.line, set(feed["routes"].route_id)),
            self._rows("routes", "route_id", [like])[0],
        )
        kept = (
            "agency_id",
            "route_type",
            "network_id",
            *("route_color", "route_text_color") * bool(was),
        )
        ends = " - ".join(self.today.name(trip.pattern[i]) for i in (0, -1))
        names = {"route_id": name, "route_short_name": trip.line, "route_long_name": ends}
        feed.add("routes", [{key: row[key] for key in kept if key in row} | names])
        for table in ("fare_rules", "route_networks"):
            feed.add(
                table, [rule | {"route_id": name} for rule in self._rows(table, "route_id", [like])]
            )
        return name

    def _add_shapes(self, patterns: Sequence[tuple[int, ...]]) -> list[str]:
        taken, names, rows = set(self.feed.column("shapes", "shape_id")), [], []
        for number, pattern in enumerate(patterns, 1):
            names.append(name := unused(f"changed-{number}", taken))
            rows += [
                {
                    "shape_id": name,
                    "shape_pt_lat": f"{lat:.6f}",
                    "shape_pt_lon": f"{lon:.6f}",
                    "shape_pt_sequence": str(k),
                }
                for k, (lon, lat) in enumerate(self.today.path(pattern).tolist(), 1)
            ]
        self.feed.add("shapes", rows)
        return names

    def _shifted_calls(self, trip: Trip) -> Iterator[Row]:
        """The agency's own rows, so that times which it left blank stay blank."""
        rows = self.calls[self.feed.own(trip.made_from)]
        times = [{key: seconds_of(row.get(key, "")) for key in TIMES} for row in rows]
        was = self.originals[trip.made_from]
        if was.id == was.origin:
            shift = trip.start - was.start
        else:  # In frequencies.txt the first departure stands for any.
            shift = trip.start - min(
                x[TIMES[1]] or x[TIMES[0]] or 0 for x in times if set(x.values()) != {None}
            )
        for row, old in zip(rows, times, strict=True):
            yield row | {
                key: format_clock(max(0, x + shift)) for key, x in old.items() if x is not None
            }

    def _new_calls(self, trip: Trip) -> Iterator[Row]:
        for k, (stop, arrives, leaves, boards, alights) in enumerate(
            zip(*trip.calls, strict=True), 1
        ):
            yield {
                "arrival_time": format_clock(arrives),
                "departure_time": format_clock(leaves),
                "stop_id": self.feed.own(self.today.stops[stop].id),
                "stop_sequence": str(k),
                "pickup_type": "0" if boards else "1",
                "drop_off_type": "0" if alights else "1",
                **({"timepoint": "1"} if "timepoint" in self.feed["stop_times"] else {}),
            }

    def of(self, trip: Trip) -> tuple[Row, list[Row]]:
        """Its row of trips.txt and those of stop_times.txt, still without an id or a service."""
        row, was = (
            dict(self.trips.get(self.feed.own(trip.made_from), {})),
            self.originals.get(trip.made_from),
        )
        row["route_id"] = self.feed.own(trip.route_id) or self.routes[trip.line]
        if "trip_short_name" in row:
            row["trip_short_name"] = ""  # It must be the only one of its day.
        if self._is_shifted(trip):
            return row, list(self._shifted_calls(trip))
        if not was or was.pattern[-1] != trip.pattern[-1]:
            row["trip_headsign"] = self.today.name(trip.pattern[-1])
        if not was or row.get("direction_id"):
            row["direction_id"] = str(trip.direction)
        return row | {"shape_id": self.shapes[trip.pattern]}, list(self._new_calls(trip))
