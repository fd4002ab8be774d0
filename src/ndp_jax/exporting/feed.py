"""The agency's own feed, with the changes made on the days that have the chosen day's timetable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ndp_jax.exporting.calendar import Days, Twins
from ndp_jax.exporting.rows import TripRows
from ndp_jax.exporting.source import Row, SourceFeed
from ndp_jax.io.timetables import source_file
from ndp_jax.network.timetable import SAME_STAND, STAY_ABOARD, Timetable, Trip
from ndp_jax.phrases import unused


class Written(NamedTuple):
    files: dict[str, bytes]
    ids: dict[Trip, str]
    """The `trip_id` of each changed trip, on the chosen day."""
    notes: list[str]


def _withdraw(feed: SourceFeed, days: Days, gone: set[str]) -> set[str]:
    """These trips keep only the days that do not change. Gives those that have none left."""
    services = {}
    for service in sorted(set(days.service_of[sorted(gone)])):
        if len(left := days.left_to(service)):
            services[service] = days.new_service(f"{service}-other-days", left)
    trips = feed["trips"]
    moved = trips.trip_id.isin(gone) & trips.service_id.isin(services)
    feed["trips"] = trips.assign(
        service_id=trips.service_id.mask(moved, trips.service_id.map(services))
    )
    deleted = gone - set(trips.trip_id[moved])
    for table in ("trips", "stop_times", "frequencies", "attributions", "transfers"):
        for key in ("trip_id", "from_trip_id", "to_trip_id"):
            feed.drop(table, feed.column(table, key).isin(deleted))
    of_trips = feed.column("translations", "table_name").isin(["trips", "stop_times"])
    feed.drop("translations", of_trips & feed.column("translations", "record_id").isin(deleted))
    return deleted


def _give_blocks(
    feed: SourceFeed,
    changed: Timetable,
    blocks: Sequence[Sequence[Trip]],
    ids: Sequence[Mapping[Trip, str]],
) -> None:
    """For a feed without any. They are the scheduler's, and do not let passengers stay aboard."""
    numbers = {trip: f"bus-{number}" for number, block in enumerate(blocks, 1) for trip in block}
    named = {own[trip]: block for own in ids for trip, block in numbers.items() if trip in own}
    feed["trips"] = feed["trips"].assign(block_id=feed["trips"].trip_id.map(named).fillna(""))
    links = {(rule.from_trip, rule.to_trip) for rule in changed.transfers if rule.kind > 3}
    rows = {}
    for a, b in (
        pair
        for block in blocks
        for pair in pairwise(block)
        if (pair[0].id, pair[1].id) not in links
    ):
        if (
            b.start - a.end <= STAY_ABOARD
            and changed.apart(a.stops[-1], b.stops[0]) <= 2 * SAME_STAND
        ):
            stops = (feed.own(changed.stops[stop].id) for stop in (a.pattern[-1], b.pattern[0]))
            row = dict(zip(("from_stop_id", "to_stop_id"), stops, strict=True)) | {
                "transfer_type": "5"
            }
            for own in (own for own in ids if a in own and b in own):
                rows[own[a], own[b]] = row | {"from_trip_id": own[a], "to_trip_id": own[b]}
    feed.add("transfers", list(rows.values()))


def _change_feed(
    feed: SourceFeed,
    days: Days,
    today: Timetable,
    changed: Timetable,
    number: int,
    blocks: Sequence[Sequence[Trip]],
) -> dict[Trip, str]:
    kept = {trip for trip in changed.trips if trip.origin and trip.source == number}
    made = [trip for trip in changed.trips if not trip.origin and trip.source == number]
    origins = {x.origin for x in today.trips if x.source == number and x not in kept}
    gone = {x for origin in origins for x in (feed.own(origin), *today.copies.get(origin, ()))}
    maker, taken = TripRows(feed, today, made), set(feed["trips"].trip_id)
    block_of = dict(zip(feed["trips"].trip_id, feed.column("trips", "block_id"), strict=True))
    free = _withdraw(feed, days, {twins.trips[trip] for twins in days.twins for trip in gone})
    templates, trips, calls = list(map(maker.of, made)), list[Row](), list[Row]()

    def write(twins: Twins) -> dict[Trip, str]:
        service = days.new_service("changed", twins.days) if made else ""
        own = {x: twins.trips[feed.own(x.origin)] for x in kept if x.id == x.origin}
        their_blocks = {block_of[a]: block_of[b] for a, b in twins.trips.items()}
        for trip, (row, rows) in zip(made, templates, strict=True):
            was = twins.trips.get(feed.own(trip.made_from))
            own[trip] = name = was if was in free else unused(trip.id, taken)
            free.discard(name)
            taken.add(name)
            block = {"block_id": their_blocks.get(trip.block, trip.block)} if trip.block else {}
            trips.append(row | {"trip_id": name, "service_id": service} | block)
            calls.extend(call | {"trip_id": name} for call in rows)
        return own

    ids = list(map(write, days.twins))
    feed.add("trips", trips)
    feed.add("stop_times", calls)
    if not today.has_blocks:
        _give_blocks(feed, changed, blocks, ids)
    unused_shapes = set(feed.tables["trips"].shape_id) - set(feed.column("trips", "shape_id"))
    feed.drop("shapes", feed.column("shapes", "shape_id").isin(unused_shapes))
    return ids[0]


def write_feeds(
    folder: Path, today: Timetable, changed: Timetable, blocks: Sequence[Sequence[Trip]]
) -> Written:
    """feed.zip is the city's feed with most buses. Any others are written if they change."""
    main = Counter(trip.source for trip in today.buses).most_common(1)[0][0]
    touched = {trip.source for trip in set(today.trips) ^ set(changed.trips)}
    written = Written({}, {}, [])
    for number in sorted({main, *touched}):
        source = today.sources[number]
        feed = SourceFeed(folder / source_file(number), source.mark)
        name = "feed.zip" if number == main else f"feed{number + 1}.zip"
        if number in touched:
            days = Days(feed, source.day)
            written.ids.update(_change_feed(feed, days, today, changed, number, blocks))
            written.notes.append(f"{name} has the changes on {days}. Its other days stay")
        written.files[name] = feed.zipped()
    return written
