"""The rows of trips.txt, with their calls, for the changed trips of one feed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ndp_jax.formats.gtfs.writing.calendar import Days, EquivalentDays
from ndp_jax.formats.gtfs.writing.calls import Template, call_rows, kept_calls
from ndp_jax.formats.gtfs.writing.frequencies import band_rows
from ndp_jax.formats.gtfs.writing.references import DayIds, Succession, Successor
from ndp_jax.formats.gtfs.writing.routes import route_ids, stop_ids
from ndp_jax.formats.gtfs.writing.shapes import DISTANCE, Shapes, distances_of
from ndp_jax.formats.gtfs.writing.source import SourceFeed
from ndp_jax.formats.gtfs.writing.table import Cells, Row
from ndp_jax.phrases import unused
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip


@dataclass
class Written:
    """What becomes one row of trips.txt."""

    departures: Sequence[Trip]
    """Several, if frequencies.txt gives them."""
    like: str
    """The `trip_id` that it is made from, or empty."""
    block: str
    twins: list[EquivalentDays]
    id: str = ""


class TripWriter:
    def __init__(self, feed: SourceFeed, days: Days, today: Timetable, plan: Timetable) -> None:
        self.feed, self.days, self.today = feed, days, today
        own = [trip for trip in plan.trips if trip.source == feed.number]
        own = [
            x for x in own if self._names(x.origin or x.made_from) or not (x.origin or x.made_from)
        ]
        self.made, self.kept = (
            [x for x in own if bool(x.origin) == kept] for kept in (False, True)
        )
        todays = {x: trip for x, trip in today.by_origin.items() if trip.source == feed.number}
        self.origins = {feed.own(origin): origin for origin in todays}
        gone = todays.keys() - plan.by_origin.keys()
        copies = (x for origin in gone for x in (origin, *today.settings.copies.get(origin, ())))
        self.gone = {name for x in copies for name in self._names(x)}
        """The ids of the trips that no longer run on the changed days."""
        self.routes = route_ids(feed, today, self.made)
        self.stops = stop_ids(feed, today, self.made)
        self.shapes, self._usual = Shapes(feed, today), cache(lambda x: usual_trips(today.lines[x]))
        self._by_way = {x.pattern: origin for origin, x in todays.items() if self._names(origin)}
        everyone = {x for twins in days.twins for pair in twins.trips.items() for x in pair}
        self.trips = feed["trips"].grouped("trip_id", everyone)
        used = {
            x for trip in self.made for x in (*self._sources(trip), self._by_way.get(trip.pattern))
        }
        wanted = self.gone | {name for x in used if x for name in self._names(x)}
        self.calls, self.bands = (
            feed[x].grouped("trip_id", wanted) for x in ("stop_times", "frequencies")
        )
        self._template = cache(lambda x, name: Template(today.by_origin[x], self.calls[name]))
        self._uses = cache(lambda table, key: feed[table].uses(key))
        self._has_other_days = cache(lambda service: bool(len(days.left_to(service))))
        self.old_signs = set[str]()
        """The lines whose calls keep their signs, although the trip ends elsewhere."""

    def _names(self, origin: str, first: Sequence[EquivalentDays] = ()) -> list[str]:
        """The ids under which a trip of today runs on the changed dates, those of the `first`
        first."""
        own = self.feed.own(origin)
        return [twins.trips[own] for twins in (*first, *self.days.twins) if own in twins.trips]

    def _sources(self, trip: Trip) -> list[str]:
        """The trips of today in this feed whose calls it may have kept, the likeliest first."""
        if not (was := self.today.by_origin.get(trip.made_from)):
            return []
        origins = trip.made_from, *trip.joined, self._usual(was.line)[was.direction].origin
        own = (x for x in dict.fromkeys(origins) if self.today.by_origin[x].source == trip.source)
        return [x for x in own if self._names(x)]

    def _cells(self, name: str) -> Cells:
        return next(iter(self.trips.get(name, {}).values()), {})

    def _busy(self, twins: EquivalentDays) -> dict[str, list[Trip]]:
        """The trips that stay in each block.

        Other dates' blocks may leave no room for a changed one.
        """
        busy = defaultdict(list)
        for trip in self.kept:
            busy[
                self._cells(twins.trips.get(self.feed.own(trip.origin), "")).get("block_id", "")
            ].append(trip)
        return busy

    def _gather(self, blocks: Mapping[Trip, str]) -> list[Written]:
        """Days with ids of their own get rows of their own."""
        runs, found = defaultdict(list), dict[object, Written]()
        for trip in self.made:
            shape = trip.made_from, trip.route_id, trip.shifted(-trip.start).signature
            runs[shape if trip.repeats else trip].append(trip)
        for twins in self.days.twins:
            theirs = {
                self._cells(a).get("block_id"): self._cells(b).get("block_id", "")
                for a, b in twins.trips.items()
            }
            busy = self._busy(twins)
            for key, (trip, *_) in runs.items():
                like = twins.trips.get(self.feed.own(trip.made_from), "")
                if trip.made_from and not like:
                    continue
                was = self.today.by_origin.get(trip.made_from)
                if was and was.block == trip.block:
                    block = self._cells(like).get("block_id", "")
                else:
                    block = trip.block and (theirs.get(self.feed.own(trip.block)) or trip.block)
                block = block or blocks.get(trip, "")
                if block and not (twins.usual or trip.repeats):
                    clash = any(x.start < trip.end and trip.start < x.end for x in busy[block])
                    busy[block := f"{block}-{trip.id}" if clash else block].append(trip)
                found.setdefault((key, like, block), Written(runs[key], like, block, []))
                found[key, like, block].twins.append(twins)
        return list(found.values())

    def _likeness(self, written: Written) -> tuple[bool, int]:
        """Of several made from one trip, the first by this takes over its id."""
        trip = written.departures[0]
        was = self.today.by_origin.get(trip.made_from, trip)
        return trip.route_id != was.route_id, abs(trip.start - was.start)

    def _way(
        self, written: Written, templates: Sequence[Template]
    ) -> tuple[Cells, list[str] | None]:
        """Its shape and its sign where they differ, and its distances unless they stay."""
        trip, old, today = written.departures[0], self._cells(written.like), self.today
        was, cells = templates[0].trip if templates else None, Cells()
        if was and was.pattern == trip.pattern:
            return cells, None
        if not (was and today.stops.same_place(was.pattern[-1], trip.pattern[-1])):
            if old.get("trip_headsign") or (not was and self._uses("trips", "trip_headsign")):
                cells["trip_headsign"] = today.stops.name(trip.pattern[-1])
            if templates and any(x.get("stop_headsign") for x in templates[0].cells):
                self.old_signs.add(trip.line)
        if origin := self._by_way.get(trip.pattern):
            name = self._names(origin, written.twins)[0]
            distances = [x.get(DISTANCE, "") for x in self._template(origin, name).cells]
            return cells | {"shape_id": self._cells(name).get("shape_id", "")}, distances
        distances = [""] * len(trip.stops)
        if templates:
            distances = distances_of(today, trip, kept_calls(trip, templates), templates[0])
        if old.get("shape_id") or (not was and self._uses("trips", "shape_id")):
            cells["shape_id"] = self.shapes.of(trip.pattern, distances)
        return cells, distances

    def _write(self, written: Written, *, namesake: bool) -> Successor:
        """The `namesake` keeps the trip's short name, which must be the only one of its day."""
        feed, trip, old = self.feed, written.departures[0], self._cells(written.like)
        templates = [
            self._template(x, self._names(x, written.twins)[0]) for x in self._sources(trip)
        ]
        kept, (cells, distances) = kept_calls(trip, templates), self._way(written, templates)
        days = np.sort(np.concatenate([twins.days for twins in written.twins]))
        cells |= {
            "route_id": self.routes[trip.route_id],
            "service_id": self.days.service_for(days, old.get("service_id", ""), "changed"),
            "trip_id": written.id,
            "block_id": written.block,
        }
        was = self.today.by_origin.get(trip.made_from)
        if (
            (was.direction != trip.direction and old.get("direction_id"))
            if was
            else self._uses("trips", "direction_id")
        ):
            cells["direction_id"] = str(trip.direction)
        cells |= {} if namesake else {"trip_short_name": ""}
        if trip.repeats and (first := next(((i, x) for i, x in enumerate(kept) if x), None)):
            call, own = first  # The rows' times are only a pattern, so they need not move.
            trip = trip.shifted(
                (own.template.trip.start - trip.start) % 60 * (call == own.call == 0)
            )
            later = own.template.stated[own.call][1] - int(trip.stated[1, call])
            trip = trip.shifted(60 * max(round(later / 60), -(trip.start // 60)))
        marks = self._uses("stop_times", "timepoint") or any(not all(x.timed) for x in templates)
        stops = [self.stops[stop] for stop in trip.pattern]
        calls = call_rows(trip, kept, stops, distances, marks)
        starts = [x.start for x in written.departures]
        tables = {
            "trips": (self.trips, [Row(next(iter(self.trips.get(written.like, [0]))), cells)]),
            "stop_times": (self.calls, calls.rows),
            "frequencies": (
                self.bands,
                band_rows(starts, self.bands[written.like]) if trip.repeats else [],
            ),
        }
        for table, (before, rows) in tables.items():
            rows = [Row(row.like, {**row.cells, "trip_id": written.id}) for row in rows]
            feed[table].replace(before[written.id] if written.id == written.like else (), rows)
        sequences = {
            x["stop_sequence"]: calls.sequences[line]
            for line, x in self.calls.get(written.like, {}).items()
            if line in calls.sequences
        }
        return Successor(written.id, [k for k in cells if cells[k] != old.get(k, "")], sequences)

    def runs_on_other_days(self, name: str) -> bool:
        return name not in self.trips or self._has_other_days(self._cells(name)["service_id"])

    def _withdraw(self, name: str) -> bool:
        """It keeps only the days that do not change. Gives whether there are any."""
        service = self._cells(name)["service_id"]
        if len(left := self.days.left_to(service)):
            for line in self.trips[name]:
                other = self.days.service_for(
                    left, service, f"{service.partition('-other-days')[0]}-other-days"
                )
                self.feed["trips"].edit(line, service_id=other)
        else:
            for table, rows in (
                ("trips", self.trips),
                ("stop_times", self.calls),
                ("frequencies", self.bands),
            ):
                self.feed[table].replace(rows[name])
        return bool(len(left))

    def write(self, blocks: Mapping[Trip, str]) -> tuple[Succession, list[DayIds]]:
        """`blocks` are for trips that have none, whether they have changed or not."""
        ended = {name for name in sorted(self.gone) if not self._withdraw(name)}
        taken = set(self.feed["trips"].column("trip_id"))
        successors = defaultdict[str, list[Successor]](list)
        ids = {id(twins): dict[Trip, str]() for twins in self.days.twins}
        for written in sorted(self._gather(blocks), key=self._likeness):
            first = written.like in self.gone and not successors[written.like]
            wished = written.like if written.departures[0].repeats else written.departures[0].id
            written.id = written.like if first and written.like in ended else unused(wished, taken)
            taken.add(written.id)
            successors[written.like].append(self._write(written, namesake=first))
            for twins in written.twins:
                ids[id(twins)] |= dict.fromkeys(written.departures, written.id)
        for twins in self.days.twins:
            for trip in (x for x in self.kept if self.feed.own(x.origin) in twins.trips):
                ids[id(twins)][trip] = name = twins.trips[self.feed.own(trip.origin)]
                for line, cells in self.trips[name].items():
                    if trip in blocks and not cells.get("block_id"):
                        self.feed["trips"].edit(line, block_id=blocks[trip])
        successors.pop("", None)
        return Succession(successors, ended), [
            DayIds({x: self.origins.get(own, "") for own, x in twins.trips.items()}, ids[id(twins)])
            for twins in self.days.twins
        ]
