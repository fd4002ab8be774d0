"""The usual weekday, Saturday and Sunday of a city's feeds, and the dates that run like each."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ndp_jax.city.stops import Leg, Points
from ndp_jax.formats.gtfs.feed import read_feed
from ndp_jax.formats.gtfs.importing.directions import directed_as
from ndp_jax.formats.gtfs.importing.feeds import sound_trips
from ndp_jax.formats.gtfs.importing.services import Feed, read_services
from ndp_jax.formats.gtfs.importing.shapes import cut_shapes, read_shapes
from ndp_jax.formats.gtfs.importing.timetable import departures_of
from ndp_jax.formats.gtfs.importing.trips import FeedTrip
from ndp_jax.formats.gtfs.importing.year import THIN, days_of_a_year
from ndp_jax.formats.gtfs.service_days import ServiceDays, TripKey
from ndp_jax.formats.tables.text import UTF_8
from ndp_jax.formats.timetables import source_file
from ndp_jax.phrases import as_it_looks
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip
from ndp_jax.timetable.week import DAY_KINDS, Dates, LikeDays, UsualDay, Week, kind_of, other_day

MOST_LACKING, MOST_ADDED = 0.2, 0.5
"""The shares of a usual day's trips that a date like it may lack, and have more."""
Keyed: TypeAlias = dict[TripKey, str]


class FeedWeek:
    """One feed's part. Its stops and lines are named as in today's timetable."""

    def __init__(self, feed: Feed, number: int, today: Timetable) -> None:
        self.feed, self.number, self.today = feed, number, today
        self.mark, own = (source := today.settings.sources[number]).mark, source.day
        self.calendar = calendar = ServiceDays(feed.tables, own)
        self.groups = [
            (dates, calendar.trips_on(dates[0])) for dates in calendar.alike(calendar.days)
        ]
        self.usual = {kind_of(today.day): own}
        for kind in DAY_KINDS:
            if kind not in self.usual and (day := self._commonest(kind, own)):
                self.usual[kind] = day
        self.trips = {kind: calendar.trips_on(day.toordinal()) for kind, day in self.usual.items()}
        index = {stop.id: i for i, stop in enumerate(today.stops)}
        names = (
            (x, index.get(self.mark + x, index.get(x, index.get(as_it_looks(x)))))
            for x in feed.tables["stops"].stop_id
        )
        self.index = {name: i for name, i in names if i is not None}
        self.places = pd.DataFrame(
            today.stops.degrees[list(self.index.values())], list(self.index), ["lon", "lat"]
        )
        by_route = {x.route_id: x.line for x in today.trips if x.source == number}
        routes = zip(feed.trips.line, self.mark + feed.trips.route_id, strict=True)
        self.lines = {line: by_route[route] for line, route in routes if route in by_route}

    def _commonest(self, kind: str, own: date) -> date | None:
        """In the season of the city's own day. None if most such days have no service."""
        keys = self.calendar.trips_on(own.toordinal()).keys()
        season = np.concatenate([dates for dates, trips in self.groups if trips.keys() == keys])
        alike = defaultdict[frozenset[TripKey], list[int]](list)
        for dates, trips in self.groups:
            near = dates[(season.min() - 6 <= dates) & (dates <= season.max() + 6)].tolist()
            alike[frozenset(trips)] += [x for x in near if kind_of(date.fromordinal(x)) == kind]
        best = max(alike, key=lambda trips: (len(alike[trips]), len(trips)))
        return date.fromordinal(min(alike[best])) if best and alike[best] else None

    @cached_property
    def like(self) -> list[tuple[str, Dates, Keyed]]:
        """Dates that run the same services, with the kind of day that they are like, or none."""
        found = []
        for dates, trips in (x for x in self.groups if x[1]):
            apart = {}
            for kind, usual in self.trips.items():
                lacking, added = len(usual.keys() - trips.keys()), len(trips.keys() - usual.keys())
                if lacking <= MOST_LACKING * len(usual) and added <= MOST_ADDED * len(usual):
                    apart[kind] = lacking + added
            nearest = [x for x in DAY_KINDS if x in apart and apart[x] == min(apart.values())] or [
                ""
            ]
            # Where several kinds have one timetable, a date is of its own. A holiday is of the
            # last.
            kinds = np.array([x if x in nearest else nearest[-1] for x in DAY_KINDS])
            own = kinds[np.maximum((dates - 1) % 7 - 4, 0)]
            found += [(str(kind), dates[own == kind], trips) for kind in np.unique(own)]
        return found

    @property
    def span(self) -> tuple[date, date]:
        sizes = [len(self.trips.get(kind, ())) for kind in DAY_KINDS]
        some = np.concatenate([dates for dates, trips in self.groups if trips])
        full = (
            dates[len(trips) >= THIN * min(filter(None, sizes))] for dates, trips in self.groups
        )
        return date.fromordinal(some.min()), date.fromordinal(max(x.max() for x in full if x.size))

    def read(self, ids: Collection[str], day: int) -> list[FeedTrip]:
        window, mark = self.today.settings.window, self.mark
        found = (
            sound_trips(self.feed, ids, date.fromordinal(day), window, self.places)[0]
            if ids
            else []
        )

        def line(name: str) -> str:
            return self.lines.get(
                name, name + f" [{mark[:-1]}]" * bool(mark and name in self.today.lines)
            )

        return [
            replace(
                x, id=mark + x.id, route_id=mark + x.route_id, line=line(x.line), source=self.number
            )
            for x in found
        ]

    def paths(self, trips: Sequence[FeedTrip]) -> dict[Leg, Points]:
        """Of the legs that today's timetable does not have."""
        known, index = self.today.stops.paths.keys() | self.today.driven, self.index
        ways = {tuple(x.stops): x for x in trips}
        new = [
            x
            for way, x in ways.items()
            if any(leg not in known for leg in pairwise(map(index.get, way)))
        ]
        found = cut_shapes(new, read_shapes(self.feed.tables), self.places) if new else {}
        return {(index[a], index[b]): x.round(5) for (a, b), x in found.items() if len(x) > 1}

    def like_days(
        self, kinds: Collection[str], year: Dates
    ) -> tuple[list[LikeDays], list[FeedTrip]]:
        """And the extras of those dates."""
        likes, known, extras = [], Keyed(), list[FeedTrip]()
        for kind, dates, trips in (x for x in self.like if x[0] in kinds):
            usual = self.trips[kind]
            more = [key for key in trips if key not in usual]
            extras += self.read([trips[key] for key in more if key not in known], dates[0])
            known = {key: trips[key] for key in more} | known
            lacks = [self.mark + name for key, name in usual.items() if key not in trips]
            share = 365 * float(np.isin(year, dates).mean())
            likes.append(
                LikeDays(
                    kind, self.number, dates, lacks, [self.mark + known[x] for x in more], share
                )
            )
        return likes, extras

    def timepoints(self) -> dict[str, list[int]]:
        calls = self.feed.calls
        exact = calls[calls.leaves.notna() & (calls.timepoint != "0")]
        lines = exact.trip_id.map(
            self.feed.trips.drop_duplicates("trip_id").set_index("trip_id").line
        )
        return {
            self.lines.get(line, line): sorted(
                {self.index[x] for x in stops.unique() if x in self.index}
            )
            for line, stops in exact.stop_id.groupby(lines)
        }


def _usual_day(
    parts: Sequence[FeedWeek], kinds: Sequence[str], today: Timetable, year: Dates
) -> UsualDay:
    def trips_of(part: FeedWeek, found: Sequence[FeedTrip]) -> list[Trip]:
        return list(departures_of(found, part.index))

    timetable, running = today, [part for part in parts if kinds[0] in part.usual]
    if kinds[0] != kind_of(today.day):
        found = {
            x: x.read(x.trips[kinds[0]].values(), x.usual[kinds[0]].toordinal()) for x in running
        }
        days = {part.number: part.usual[kinds[0]] for part in running}
        paths = {
            leg: path for part, trips in found.items() for leg, path in part.paths(trips).items()
        }
        trips = [trip for part, own in found.items() for trip in trips_of(part, own)]
        copies = {x.id: x.copies for own in found.values() for x in own if x.copies}
        timetable = other_day(today, days, directed_as(today, trips), paths, copies)
    each = {part: part.like_days(kinds, year) for part in running}
    extras = directed_as(
        timetable, [x for part, own in each.items() for x in trips_of(part, own[1])]
    )
    return UsualDay(kinds, timetable, [x for likes, _ in each.values() for x in likes], extras)


def find_week(feeds: Sequence[Feed], today: Timetable) -> Week:
    parts = [FeedWeek(feed, number, today) for number, feed in enumerate(feeds)]
    year, alike, main = (
        days_of_a_year(feeds, today.day)[0],
        defaultdict(list),
        parts[today.main_source],
    )
    for kind in dict.fromkeys([kind_of(today.day), *DAY_KINDS]):
        alike[tuple(frozenset(part.trips.get(kind, ())) for part in parts)].append(kind)
    days = (_usual_day(parts, kinds, today, year) for keys, kinds in alike.items() if any(keys))
    return Week(
        [day for day in days if day.timetable.buses],
        [part.span for part in parts],
        np.sort(np.concatenate([np.zeros(0, int), *(x for kind, x, _ in main.like if not kind)])),
        {line: stops for part in parts for line, stops in part.timepoints().items()},
    )


def week_of_kept_feeds(folder: Path, today: Timetable) -> Week:
    """For a city that was imported before cities had a week."""
    paths = (folder / source_file(number) for number in range(len(today.settings.sources)))
    return find_week(
        [read_services(read_feed(x, UTF_8, []), today.settings.bus_types, []) for x in paths], today
    )
