"""Changes made to each day of the week that they name."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import chain

import numpy as np

from ndp_jax.errors import InputError
from ndp_jax.phrases import by_name
from ndp_jax.timetable.blocking import USUAL_LAYOVERS, Layovers
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.kinds import Changed, Changes, ChangesError, try_changes
from ndp_jax.timetable.changes.naming import ChangeError, find_line
from ndp_jax.timetable.patterns import keeps_departures, usual_trips
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip
from ndp_jax.timetable.week import (
    ALL_DAYS,
    Dates,
    LikeDays,
    UsualDay,
    Validity,
    Week,
    dates_words,
    days_words,
    kind_of,
)


def changed_lines(today: Timetable, plan: Timetable) -> list[str]:
    """Those that passengers find changed."""
    old, new = today.lines, plan.lines

    def runs(trips: Sequence[Trip]) -> Counter[object]:
        return Counter(trip.signature for trip in trips)

    touched = (x for x in old | new if old.get(x) != new.get(x))
    return sorted((x for x in touched if runs(old.get(x, ())) != runs(new.get(x, ()))), key=by_name)


@dataclass(frozen=True, eq=False)
class DayPlan:
    """For the kinds of day that share a timetable, and get the same changes."""

    kinds: Sequence[str]
    usual: UsualDay
    changes: Changes
    wanted: Sequence[bool]
    changed: Changed

    @property
    def timetable(self) -> Timetable:
        return self.changed.timetable

    @cached_property
    def lines(self) -> list[str]:
        return changed_lines(self.usual.timetable, self.timetable)

    @cached_property
    def like(self) -> dict[LikeDays, bool]:
        """Whether each gets the changes.

        A new headway does not fit a date with other departures.
        """
        today, plan = self.usual.timetable, self.timetable
        relaid = {
            x
            for x in self.lines
            if x in plan.lines and not keeps_departures(today.lines.get(x, []), plan.lines[x])
        }
        line_of = {x.origin: x.line for x in (*today.trips, *self.usual.extras)}
        return {
            x: not relaid & {*map(line_of.get, x.lacks)} & {*map(line_of.get, x.more)}
            for x in self.usual.like
            if x.kind in self.kinds
        }

    def dates(self, week: Week, validity: Validity, source: int) -> Dates:
        """Those on which one of the feeds has these changes."""
        each = (
            validity.dates_of(week, x)
            for x, fits in self.like.items()
            if fits and x.source == source
        )
        return np.sort(np.concatenate([np.zeros(0, int), *each]))

    @property
    def sources(self) -> set[int]:
        today, plan = self.with_extras
        return today.sources_changed_in(plan)

    @property
    def days_a_year(self) -> float:
        today = self.usual.timetable
        each = [x.a_year * fits for x, fits in self.like.items() if x.source == today.main_source]
        return sum(each) if each else today.settings.days_a_year

    @cached_property
    def with_extras(self) -> tuple[Timetable, Timetable]:
        """Today and the plan, each with the trips that only some dates have, on the same stops."""
        today, plan, extras = self.usual.timetable, self.timetable, list(self.usual.extras)
        changed, lines = extras, {trip.line for trip in extras}
        if any(trip.is_bus for trip in extras):
            trips = [replace(x, block="") for x in (*today.trips, *extras) if x.line in lines]
            part = replace(
                today, trips=trips, borrowed=today.known_buses, stops=plan.stops, transfers=()
            )
            wanted = [
                own and x.alters_extras
                for own, x in zip(self.wanted, self.changes.changes, strict=True)
            ]
            made = try_changes(self.changes, part, USUAL_LAYOVERS, wanted).timetable
            origins = {trip.origin: trip for trip in extras}
            changed = [x for x in extras if x.origin in made.by_origin]
            changed += [
                replace(x, block=origins[x.made_from].block)
                for x in made.trips
                if x.made_from in origins
            ]
            plan = replace(plan, stops=made.stops)
        return replace(today, trips=[*today.trips, *extras], stops=plan.stops), replace(
            plan, trips=[*plan.trips, *changed]
        )


def _ways(timetable: Timetable, line: str) -> set[tuple[str, ...]]:
    usual = usual_trips(timetable.lines.get(line, [])).values()
    return {tuple(timetable.stops[stop].id for stop in x.pattern) for x in usual}


@dataclass(frozen=True, eq=False)
class WeekPlan:
    week: Week
    days: Sequence[DayPlan]
    """The city's own day comes first."""
    words: list[str]
    """For each change that is not `off`."""
    skipped: list[str]
    """Why a change for all days is not made on one."""

    @property
    def timetable(self) -> Timetable:
        return self.days[0].timetable

    @property
    def touched(self) -> list[DayPlan]:
        return [day for day in self.days if any(day.changed.words)]

    @property
    def sources(self) -> set[int]:
        """The feeds that change."""
        return {source for day in self.touched for source in day.sources}

    def _dates_left(self, validity: Validity) -> list[str]:
        """Words for the dates that keep today's timetable, although their day of the week
        changes."""
        unfit = (x.dates for day in self.touched for x, fits in day.like.items() if not fits)
        kinds = {kind for day in self.touched for kind in day.kinds}
        own = (x for x in self.week.unlike.tolist() if kind_of(date.fromordinal(x)) in kinds)
        dates = np.array([*own, *chain(*unfit)], int)
        if not len(dates := dates[dates >= (validity.start or date.min).toordinal()]):
            return []
        return [
            (
                f"The feed has another timetable on {dates_words(dates)}, which stays as it "
                "is. To change it too, import such a day with --date"
            )
        ]

    @cached_property
    def other_ways(self) -> dict[str, str]:
        """Words for each line that goes different ways on different days, because of the
        changes."""
        found = {}
        for line in dict.fromkeys(line for day in self.days for line in day.lines):
            ways = {
                x: (_ways(x.usual.timetable, line), _ways(x.timetable, line)) for x in self.days
            }
            if not (own := next((x for x, (old, new) in ways.items() if old and old != new), None)):
                continue
            old, new = ways[own]
            others = [
                x for x, (was, now) in ways.items() if now and now != new and was in (now, old)
            ]
            if others:
                these, those = (
                    days_words([kind for x in each for kind in x.kinds])
                    for each in (
                        [x for x in ways if ways[x][0] != ways[x][1] and x not in others],
                        others,
                    )
                )
                stays = (
                    "keeps today's way"
                    if all(ways[x][0] == ways[x][1] for x in others)
                    else "goes yet another way"
                )
                found[line] = (
                    (
                        f"{line} goes different ways on different days: it changes on "
                        f"{these}, and {stays} on {those}"
                    )
                    if new
                    else f"{line} no longer runs on {these}, but still does on {those}"
                )
        return found

    def check_dates(self, validity: Validity) -> None:
        for day in (x for x in self.touched if validity.start and x.sources):
            if not any(len(day.dates(self.week, validity, source)) for source in day.sources):
                cause = (
                    f"from {validity.start} on, the feed never runs the timetable of "
                    f"{day.timetable.day}"
                )
                raise InputError(
                    f"{cause}, which is changed for {days_words(day.kinds)}. Extend it "
                    "with --until, or import it with a later --date."
                )

    def notes(self, validity: Validity) -> list[str]:
        own = dict.fromkeys(words for day in self.days for words in day.changed.notes)
        return [*self.other_ways.values(), *self.skipped, *self._dates_left(validity), *own]


def _day_plans(changes: Changes, week: Week, layovers: Layovers) -> Iterator[DayPlan]:
    for usual in week.days:
        kinds = defaultdict(list)
        for kind in usual.kinds:
            kinds[
                tuple(
                    x.names_day(kind) if x.days else usual is week.days[0] for x in changes.changes
                )
            ].append(kind)
        for wanted, own in kinds.items():
            if any(wanted) or usual is week.days[0]:
                changed = try_changes(changes, usual.timetable, layovers, wanted)
            else:
                changed = Changed(
                    usual.timetable, [""] * sum(not x.off for x in changes.changes), []
                )
            yield DayPlan(own, usual, changes, wanted, changed)


def _cause(week: Week, day: DayPlan, change: Change, key: str, cause: str) -> tuple[str, str]:
    """A failure, with the day on which it is one."""
    known = [line for x in week.days for line in x.timetable.lines]
    for name in change.lines_named if cause.startswith("there is no line") else ():
        with suppress(ChangeError):
            if (line := find_line(set(known), key, name)) not in day.usual.timetable.lines:
                runs = f"It runs on {days_words(week.days_of(line))}"
                return "days", f"{line} does not run on {days_words(day.kinds)}. {runs}"
    return key, f"on {days_words(day.kinds)}, {cause}" if change.days else cause


def apply_to_week(changes: Changes, week: Week, layovers: Layovers = USUAL_LAYOVERS) -> WeekPlan:
    """A change for all days is left out on another day than the city's, if it cannot be made
    then."""
    days, words, skipped = list(_day_plans(changes, week, layovers)), [], []
    failures: dict[int, tuple[str, str]] = {
        number: x for number, x in days[0].changed.failures.items() if not number
    }
    for position, (number, change) in enumerate(
        (i, x) for i, x in enumerate(changes.changes, 1) if not x.off
    ):
        made = [day for day in days if day.changed.words[position]]
        kinds = [kind for day in made for kind in day.kinds]
        words.append(
            made[0].changed.words[position] + f", on {days_words(kinds)}" * bool(change.days)
            if made
            else ""
        )
        for day in (day for day in days if number in day.changed.failures):
            key, cause = _cause(week, day, change, *day.changed.failures[number])
            if not (ALL_DAYS in change.days and made and (key == "days" or day is not days[0])):
                failures.setdefault(number, (key, cause))
            elif key != "days":
                skipped.append(f"Change {number} is left out: {cause}")
        if idle := set(change.days).difference([ALL_DAYS], *(day.kinds for day in days)):
            failures.setdefault(number, ("days", f"no bus runs on {days_words(idle)}"))
    if failures:
        raise ChangesError(changes, failures)
    return WeekPlan(week, days, words, skipped)
