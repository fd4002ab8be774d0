"""A timetable while changes are being made to it."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ndp_jax.city.stops import Leg, Points, Stop
from ndp_jax.dates import format_clock
from ndp_jax.hours import Window
from ndp_jax.phrases import clock, unused
from ndp_jax.timetable.blocking import Layovers, blocker_of
from ndp_jax.timetable.changes.driving import Driver
from ndp_jax.timetable.changes.naming import ChangeError, Kerbs, find_line, find_stop
from ndp_jax.timetable.heirs import TripSuccessors
from ndp_jax.timetable.minutes import whole_minutes_of
from ndp_jax.timetable.patterns import (
    nearest_in_time,
    on_the_usual_way,
    rare_trips,
)
from ndp_jax.timetable.running_times import without_calls
from ndp_jax.timetable.timetable import MOST_CALLS, Timetable
from ndp_jax.timetable.trip import Trip

NEW_ROUTE = "new route: "
"""Before a line's name, it stands for a `route_id` until the feed is written."""


class Drawing(NamedTuple):
    """What the regular trips of a line are made from. All is by direction."""

    ways: dict[int, list[int]]
    models: dict[int, list[Trip]]
    """The trips whose times they keep, by their start. A new line has none."""
    rare: set[object]
    """The signatures of the trips that stay as they are."""


def _calls_of(trips: Sequence[Trip]) -> int:
    return sum(len(trip.stops) for trip in trips)


class Draft:
    def __init__(self, today: Timetable, turns: Collection[int], layovers: Layovers) -> None:
        self.blocker, self.closed = blocker_of(today, layovers), set[int]()
        self.today, self.driver = today, Driver(today, turns)
        self.lines, self.minutes = dict(today.lines), whole_minutes_of(today)
        self._calls = Counter({x: _calls_of(trips) for x, trips in self.lines.items()})
        self.where = ""
        """How messages refer to the change that is being made."""
        self.drawn: dict[str, Drawing] = {}
        """Of the lines whose last change laid their trips out anew."""
        self._gone: dict[str, str] = {}
        self._claims: list[tuple[str, str, set[int], Window, str]] = []
        self._required: list[tuple[str, Kerbs, bool, str]] = []

    def line(self, name: str, key: str = "line") -> tuple[str, list[Trip]]:
        name = find_line([*self.lines, *self._gone], key, name)
        if name not in self.lines:
            raise ChangeError(
                key, f"this contradicts {self._gone[name]}, after which there is no line {name}"
            )
        if not self.lines[name][0].is_bus:
            raise ChangeError(key, f"{name} is not a bus line, so it runs as it is")
        return name, self.lines[name]

    def new_line(self, name: str, key: str) -> str:
        if name in self.lines:
            raise ChangeError(key, f"there is already a line {name}")
        if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", name):
            raise ChangeError(key, f"a line's name is one line of text, not {name!r}")
        return name

    def stop(self, key: str, name: str) -> Kerbs:
        kerbs = find_stop(self.today, key, name, {*np.flatnonzero(self.today.served).tolist()})
        if kerbs.named <= self.closed:
            raise ChangeError(key, f"this contradicts an earlier change, which closed {kerbs.name}")
        return kerbs

    def with_legs(self, legs: Mapping[Leg, tuple[float, Points]], *new: Stop) -> None:
        """Make these legs known, with their seconds and paths, and these stops."""
        stops, driver = self.today.stops, self.driver
        legs = {
            leg: x for leg, x in legs.items() if leg[1] not in driver.legs.onward.get(leg[0], ())
        }
        if legs or new:
            paths = {**stops.paths, **{leg: path for leg, (_, path) in legs.items()}}
            made = {**stops.made_legs, **{leg: max(round(x), 1) for leg, (x, _) in legs.items()}}
            stops = replace(stops, kerbs=[*stops, *new], paths=paths, made_legs=made)
            self.today = replace(self.today, stops=stops)
            self.driver, self.minutes = (
                Driver(self.today, driver.turns),
                whole_minutes_of(self.today),
            )
            self.driver.notes = driver.notes

    def passing(self, trips: Sequence[Trip], stops: Collection[int]) -> list[Trip]:
        """These trips on the same streets, without their calls at these stops."""
        legs, seconds = {}, self.driver.legs.usual_seconds
        for way in {trip.pattern for trip in trips}:
            for a, b in pairwise(i for i, stop in enumerate(way) if stop not in stops):
                if len(part := way[a : b + 1]) > 2:
                    legs[way[a], way[b]] = (
                        sum(map(seconds, pairwise(part))),
                        self.today.stops.path(part),
                    )
        self.with_legs(legs)
        shorter = (
            without_calls(x, np.isin(x.stops, list(stops)), self.minutes.grain) for x in trips
        )
        return list(filter(None, shorter))

    def stop_of(self, line: str, key: str, name: str) -> Kerbs:
        own = {stop for trip in self.lines[line] for stop in trip.pattern}
        if not (kerbs := find_stop(self.today, key, name, own)) & own:
            if kerbs & {stop for trip in self.today.lines.get(line, ()) for stop in trip.pattern}:
                raise ChangeError(
                    key, f"this contradicts an earlier change, which took {line} away from {name!r}"
                )
            nearest = min(own, key=lambda stop: self.today.stops.apart(stop, min(kerbs)))
            cause = (
                f"{line} does not call at {name!r}. Its nearest stop is "
                f"{self.today.stops.name(nearest)}"
            )
            raise ChangeError(key, cause)
        return kerbs

    def way(self, line: str, key: str, names: Sequence[str]) -> list[int]:
        """By these very kerbs, and not those opposite.
        A leg that can be driven is taken as it is."""
        if len(names) < 2:
            raise ChangeError(key, f"`{key}` are the two ends, and any stops between")
        goals = [self.stop(key, name).named for name in names]
        if all(len(goal) == 1 for goal in goals):
            stops = [min(goal) for goal in goals]
            if all(self.driver.legs.is_open(leg, [line]) for leg in pairwise(stops)):
                return stops
        return self.driver.path(key, goals, [line])

    def departures(self, first: int, closes: int, step: int) -> list[int]:
        """Every 7.5 minutes is every 8 and 7 in turn, where the agency keeps to whole minutes."""
        starts = range(first, closes, step)
        return list(map(self.minutes.nearest, starts) if step % 60 else starts)

    def drawing(self, line: str) -> Drawing:
        if line in self.drawn:
            return self.drawn[line]
        models = on_the_usual_way(trips := self.lines[line])
        ways = {way: each[0].stops.tolist() for way, each in models.items()}
        return Drawing(ways, models, {trip.signature for trip in rare_trips(trips)})

    def drawn_trip(self, drawing: Drawing, like: Trip, start: int) -> Trip:
        """On the way that is drawn for its direction, with the times of that hour."""
        way, models = drawing.ways[like.direction], drawing.models.get(like.direction)
        model = nearest_in_time(models, start) if models else like
        trip = self.driver.drive_as(model, way, start, new=not models)
        return (
            trip
            if like.start != start
            else replace(trip, origin=like.origin, id=like.id, block=like.block)
        )

    def forget(self, lines: Collection[str]) -> None:
        """What earlier changes decided for these lines binds no longer."""
        self.drawn = {line: x for line, x in self.drawn.items() if line not in lines}
        self._claims = [x for x in self._claims if x[0] not in lines]
        self._required = [x for x in self._required if x[0] not in lines]

    def claim(self, line: str, what: str, directions: set[int], hours: Window) -> None:
        """No two changes may decide the same thing for the same trips."""
        for other, decided, ways, (opens, closes), where in self._claims:
            if (
                (other, decided) == (line, what)
                and ways & directions
                and max(opens, hours[0]) < min(closes, hours[1])
            ):
                raise ChangeError(
                    "line", f"this contradicts {where}, which also sets the {what} of {line}"
                )
        self._claims.append((line, what, directions, hours, self.where))

    def require(self, line: str, *stops: Kerbs, served: bool = True) -> None:
        """Later changes must leave the line calling at these stops, or away from them."""
        self._required += [(line, kerbs, served, self.where) for kerbs in stops]

    def put(self, lines: Mapping[str, Sequence[Trip]]) -> None:
        """Replace these lines. One without trips is no more."""
        called = {stop for trips in lines.values() for trip in trips for stop in trip.pattern}
        for line, kerbs, served, where in self._required:
            if line in lines and where != self.where and bool(kerbs & called) != served:
                does = f"takes {line} {'to' if served else 'away from'} {self.driver.label(kerbs)}"
                raise ChangeError("line", f"this contradicts {where}, which {does}")
        self._required = [
            x
            for x in self._required
            if x[0] not in lines or (len(lines) == 1 or x[3] == self.where)
        ]
        for line, trips in lines.items():
            trips = self.passing(trips, self.closed) if self.closed & called else trips
            if any(trip.start < 0 for trip in trips):
                raise ChangeError("kind", f"a trip of {line} would set out before the day begins")
            for other, what, *_, where in self._claims if not called else ():
                if other == line and where != self.where:
                    raise ChangeError(
                        "line", f"this contradicts {where}, which sets the {what} of {line}"
                    )
            self.drawn.pop(line, None)
            self._calls[line] = _calls_of(trips)
            self.lines[line] = [replace(trip, line=line) for trip in trips]
            if not trips:
                self._gone[line] = self.where
                del self.lines[line]
        self.check_size("kind", 0)

    def check_size(self, key: str, more_calls: float) -> None:
        if (calls := more_calls + self._calls.total()) > MOST_CALLS:
            raise ChangeError(
                key, f"that makes {calls:,.0f} calls in a day, above the limit of {MOST_CALLS:,}"
            )

    def _published(self, trip: Trip) -> Trip:
        was = self.today.by_origin.get(trip.origin)
        if was and (trip.arrives is was.arrives or trip.runs_like(was)):
            return trip
        return self.minutes.publish(trip, was)

    def _as_changed(self, trips: Sequence[Trip], others: Sequence[Trip] = ()) -> Iterator[Trip]:
        ids = {trip.id for trip in (*self.today.trips, *others)}
        for trip in trips:
            name = f"{trip.line}-{trip.direction}-{clock(trip.start).replace(':', '')}"
            name = re.sub(r"[^\w-]+", "_", name)
            name = f"{trip.origin}@{format_clock(trip.start)}" if trip.repeats else name
            ids.add(name := unused(name, ids))
            route = trip.route_id or f"{NEW_ROUTE}{trip.line}"
            yield replace(trip, id=name, origin="", made_from=trip.origin, route_id=route)

    def finish(self) -> Timetable:
        """A trip that has come out as it was is today's own, with its id and its block."""
        today, same, made = self.today, set[Trip](), list[Trip]()
        todays = {(trip.origin, trip.signature): trip for trip in today.trips}
        for trip in (self._published(x) for trips in self.lines.values() for x in trips):
            if own := todays.pop((trip.origin, trip.signature), None):
                same.add(own)
            else:
                made.append(trip)
        # A trip of frequencies.txt is one trip to its feed, so all its departures change together.
        broken = {trip.origin for trip in (*todays.values(), *made) if trip.repeats}
        made += [trip for trip in today.trips if trip in same and trip.origin in broken]
        kept = [trip for trip in today.trips if trip in same and trip.origin not in broken]
        made = list(self._as_changed(made))
        blocks = self.blocker.reblock(today, kept, made)
        # To its feed, a trip that only goes to another block has changed too.
        moved = [trip for trip in kept if blocks.get(trip, trip.block) != trip.block]
        renamed = self._as_changed(moved, made)
        made = [
            replace(new, block=blocks.get(old, old.block))
            for old, new in (*zip(made, made, strict=True), *zip(moved, renamed, strict=True))
        ]
        gone = set(moved)
        plan = replace(today, trips=[*(trip for trip in kept if trip not in gone), *made])
        return replace(plan, transfers=TripSuccessors(today, plan).transfers())
