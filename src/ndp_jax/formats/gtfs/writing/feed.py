"""The agency's own feed, with the changes made on the days that have the chosen day's timetable.

Whatever a change does not have to touch comes back as it was.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ndp_jax.city.stops import SAME_STAND
from ndp_jax.formats.gtfs.writing.calendar import Days
from ndp_jax.formats.gtfs.writing.references import (
    DayIds,
    Transfers,
    follow_attributions,
    follow_translations,
    unknown_references,
)
from ndp_jax.formats.gtfs.writing.source import SourceFeed
from ndp_jax.formats.gtfs.writing.table import Row
from ndp_jax.formats.gtfs.writing.trips import TripWriter
from ndp_jax.formats.timetables import feed_names, source_file
from ndp_jax.phrases import counted, some, unused
from ndp_jax.timetable.blocks import in_blocks, stays_aboard
from ndp_jax.timetable.heirs import IN_SEAT, NOT_IN_SEAT, TripSuccessors
from ndp_jax.timetable.timetable import STAY_ABOARD, Timetable
from ndp_jax.timetable.trip import Trip


class WrittenFeeds(NamedTuple):
    files: dict[str, bytes]
    ids: dict[Trip, str]
    """The `trip_id` of each changed trip, on the chosen day."""
    blocks: dict[Trip, str]
    """The `block_id` of each trip that had none, and has got one."""
    notes: list[str]


def _given_blocks(
    trips: TripWriter, today: Timetable, blocks: Sequence[Sequence[Trip]]
) -> dict[Trip, str]:
    """If the day's buses have no blocks, they get the scheduler's."""
    if any(trip.block for trip in today.buses):
        return {}
    feed = trips.feed
    links = [(x.from_trip, x.to_trip) for x in today.transfers if x.kind == IN_SEAT]
    taken, linked = set(feed["trips"].column("block_id")), {x for link in links for x in link}
    # On other days such a trip would be linked to one that has no block.
    apart = any(x in trips.gone and trips.runs_on_other_days(x) for x in map(feed.own, linked))
    return {
        trip: unused(f"bus-{number}", taken)
        for number, block in enumerate(blocks, 1)
        for trip in block
        if trip.source == feed.number
        and not trip.repeats
        and not (apart and linked & {trip.origin, trip.made_from, *trip.joined})
    }


def _only_share_a_bus(
    today: Timetable, plan: Timetable, given: Mapping[Trip, str]
) -> Iterator[tuple[Trip, Trip]]:
    """Trips between which a reader would let passengers stay aboard, though no one promised it."""
    seated = stays_aboard(plan, blocks=today.has_blocks)
    known = {(plan.running[a].id, plan.running[b].id) for a, b in seated}
    todays = {(a.id, b.id) for block in in_blocks(today.trips).values() for a, b in pairwise(block)}
    barred = {(x.from_trip, x.to_trip) for x in plan.transfers if x.kind == NOT_IN_SEAT}
    trips = {replace(x, block=given.get(x, x.block)): x for x in plan.trips if not x.repeats}
    for a, b in (pair for block in in_blocks(trips).values() for pair in pairwise(block)):
        near = plan.stops.apart(a.stops[-1], b.stops[0]) <= 2 * SAME_STAND
        new = (a.made_from or a.id, b.made_from or b.id) not in todays or (a.id, b.id) in barred
        if near and new and b.start - a.end <= STAY_ABOARD and (a.id, b.id) not in known:
            yield trips[a], trips[b]


def _bar_staying_aboard(
    feed: SourceFeed,
    pairs: Sequence[tuple[Trip, Trip]],
    days: Sequence[DayIds],
    stops: Mapping[int, str],
    linked: set[tuple[str, str]],
) -> None:
    for day in days:
        for a, b in (pair for pair in pairs if pair[0].source == feed.number):
            if (names := (day.written[a], day.written[b])) not in linked:
                linked.add(names)
                ends = {"from_stop_id": stops[a.pattern[-1]], "to_stop_id": stops[b.pattern[0]]}
                trips = {"from_trip_id": names[0], "to_trip_id": names[1]}
                feed["transfers"].add(Row(0, ends | trips | {"transfer_type": str(NOT_IN_SEAT)}))


def _change_feed(
    feed: SourceFeed, today: Timetable, plan: Timetable, blocks: Sequence[Sequence[Trip]]
) -> tuple[Mapping[Trip, str], Mapping[Trip, str], list[str]]:
    days = Days(feed, today.settings.sources[feed.number].day)
    trips = TripWriter(feed, days, today, plan)
    given = _given_blocks(trips, today, blocks)
    succession, ids = trips.write(given)
    follow_attributions(feed, succession)
    follow_translations(feed, succession)
    transfers = Transfers(feed, TripSuccessors(today, plan), trips.stops, trips.routes)
    transfers.follow(ids, trips.gone, trips.runs_on_other_days)
    pairs = list(_only_share_a_bus(today, plan, given))
    _bar_staying_aboard(feed, pairs, ids, trips.stops, transfers.linked)
    notes = [f"has the changes on {days}. Its other days stay", *feed.losses()]
    if removed := sorted(x for x in succession.ended if not succession.successors.get(x)):
        notes.append(
            f"{counted(len(removed), 'trip')} had to go, with their calls: {some(removed)}"
        )
    if trips.old_signs:
        lines = some(sorted(trips.old_signs))
        notes.append(f"trips of {lines} end elsewhere now. Check their stop_headsign, which stays")
    return ids[0].written, given, [*notes, *unknown_references(feed, trips.gone)]


def write_feeds(
    folder: Path, today: Timetable, plan: Timetable, blocks: Sequence[Sequence[Trip]]
) -> WrittenFeeds:
    """feed.zip is the city's feed with most buses. Any others are written if they change."""
    written, touched = WrittenFeeds({}, {}, {}, []), today.sources_changed_in(plan)
    for number, name in feed_names(today, touched).items():
        feed = SourceFeed(folder / source_file(number), number, today.settings.sources[number].mark)
        if number in touched:
            ids, given, (days, *notes) = _change_feed(feed, today, plan, blocks)
            written.blocks.update(given)
            written.ids.update({trip: own for trip, own in ids.items() if not trip.origin})
            written.notes.extend([f"{name} {days}", *(f"{name}: {words}" for words in notes)])
        written.files[name] = feed.zipped()
    return written
