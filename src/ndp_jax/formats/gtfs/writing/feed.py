"""The agency's own feed, with the changes made on the dates that run like the days they name.

Whatever a change does not have to touch comes back as it was.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ndp_jax.city.stops import SAME_STAND
from ndp_jax.formats.gtfs.service_days import ServiceDays
from ndp_jax.formats.gtfs.writing.calendar import (
    Days,
    EquivalentDays,
    equivalent_days,
    extend_calendar,
)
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
from ndp_jax.timetable.changes.week_plan import DayPlan, WeekPlan
from ndp_jax.timetable.heirs import IN_SEAT, NOT_IN_SEAT, TripSuccessors
from ndp_jax.timetable.timetable import STAY_ABOARD, Timetable
from ndp_jax.timetable.trip import Trip
from ndp_jax.timetable.week import Validity, Week, dates_words


class WrittenFeeds(NamedTuple):
    files: dict[str, bytes]
    ids: dict[Trip, str]
    """The `trip_id` of each changed trip, on its usual day."""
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
        for a, b in (pair for pair in pairs if all(trip in day.written for trip in pair)):
            if (names := (day.written[a], day.written[b])) not in linked:
                linked.add(names)
                ends = {"from_stop_id": stops[a.pattern[-1]], "to_stop_id": stops[b.pattern[0]]}
                trips = {"from_trip_id": names[0], "to_trip_id": names[1]}
                feed["transfers"].add(Row(0, ends | trips | {"transfer_type": str(NOT_IN_SEAT)}))


def _change_feed(
    feed: SourceFeed,
    day: DayPlan,
    twins: Sequence[EquivalentDays],
    blocks: Sequence[Sequence[Trip]],
    written: WrittenFeeds,
) -> list[str]:
    """Gives notes on what had to go."""
    today, plan = day.with_extras
    trips = TripWriter(feed, Days(feed, twins), today, plan)
    given = _given_blocks(trips, day.usual.timetable, blocks)
    succession, ids = trips.write(given)
    follow_attributions(feed, succession)
    follow_translations(feed, succession)
    transfers = Transfers(feed, TripSuccessors(today, plan), trips.stops, trips.routes)
    transfers.follow(ids, trips.gone, trips.runs_on_other_days)
    pairs = list(_only_share_a_bus(today, plan, given))
    _bar_staying_aboard(feed, pairs, ids, trips.stops, transfers.linked)
    written.blocks.update(given)
    written.ids.update(
        {x: own for each in ids[::-1] for x, own in each.written.items() if not x.origin}
    )
    notes = feed.losses()
    if removed := sorted(x for x in succession.ended if not succession.successors.get(x)):
        notes.append(f"{counted(len(removed), 'trip')} had to go: {some(removed)}")
    if trips.old_signs:
        lines = some(sorted(trips.old_signs))
        notes.append(f"trips of {lines} end elsewhere now. Check their stop_headsign, which stays")
    return [*notes, *unknown_references(feed, trips.gone)]


def _extended(feed: SourceFeed, week: Week, until: date | None) -> Iterator[str]:
    if len(dates := week.beyond(feed.number, until)):
        end = week.spans[feed.number][1]
        models = {
            weekday: int(x.dates[(x.dates - 1) % 7 == weekday][-1])
            for weekday, x in week.models(feed.number).items()
        }
        extend_calendar(feed, ServiceDays(feed.tables, end), dates, models)
        feed.settle()
        yield (
            f" is extended from {end} to {until} by its usual week. Add the holidays to "
            "calendar_dates.txt"
        )


def _dated_days(
    feed: SourceFeed, plan: WeekPlan, validity: Validity
) -> dict[DayPlan, list[EquivalentDays]]:
    """Of the days that change this feed. They are found before any of its trips is changed."""
    found, calendar = {}, ServiceDays(feed.tables, plan.week.spans[feed.number][0])
    for day in (x for x in plan.touched if feed.number in x.sources):
        usual, dates = day.usual, day.dates(plan.week, validity, feed.number)
        extras = [feed.own(x.origin) for x in usual.extras if x.source == feed.number]
        own = usual.timetable.settings.sources[feed.number].day
        found[day] = equivalent_days(calendar, own, [*dict.fromkeys(extras)], dates)
    return {day: twins for day, twins in found.items() if twins}


def write_feeds(
    folder: Path,
    plan: WeekPlan,
    validity: Validity,
    blocks_of: Callable[[DayPlan], Sequence[Sequence[Trip]]],
) -> WrittenFeeds:
    """feed.zip is the city's feed with most buses. Any others are written if they change."""
    written, today = WrittenFeeds({}, {}, {}, []), plan.week.today
    for number, name in feed_names(today, plan.sources).items():
        feed = SourceFeed(folder / source_file(number), number, today.settings.sources[number].mark)
        notes = list(_extended(feed, plan.week, validity.until))
        days = _dated_days(feed, plan, validity) if number in plan.sources else {}
        # A block on a trip that stays would be there before the changes begin, too.
        dated = bool(validity.start and validity.start > plan.week.spans[number][0])
        if days:
            dates = np.concatenate([twins.days for each in days.values() for twins in each])
            notes.append(f" has the changes on {dates_words(dates)}. Its other days stay")
        for day, twins in days.items():
            feed.settle()
            notes += (
                f": {x}"
                for x in _change_feed(feed, day, twins, [] if dated else blocks_of(day), written)
            )
        written.notes.extend(name + words for words in dict.fromkeys(notes))
        written.files[name] = feed.zipped()
    return written
