"""A city's usual weekday, Saturday and Sunday, and the dates that run like each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Int

from ndp_jax.city.stops import Leg, Points
from ndp_jax.dates import WEEKDAYS
from ndp_jax.phrases import counted, listing
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

DAY_KINDS = "weekday", "saturday", "sunday"
ALL_DAYS = "all"
Dates: TypeAlias = Int[np.ndarray, " dates"]
"""Ordinals, of which 1 is a Monday."""


def kind_of(day: date) -> str:
    return DAY_KINDS[max(day.weekday() - 4, 0)]


def days_words(kinds: Collection[str]) -> str:
    """Such as "weekdays and Saturdays"."""
    names = zip(DAY_KINDS, ("weekdays", "Saturdays", "Sundays"), strict=True)
    return listing([words for kind, words in names if kind in kinds])


def dates_words(dates: Dates) -> str:
    names = [WEEKDAYS[i][:3].capitalize() for i in np.unique((dates - 1) % 7)]
    first, last = (date.fromordinal(int(x)) for x in (dates.min(), dates.max()))
    span = f"from {first} to {last}" if first < last else f"on {first}"
    return f"{counted(len(dates), 'day')} {span} ({', '.join(names)})"


@dataclass(frozen=True, eq=False)
class LikeDays:
    """Dates on which one feed runs the same trips: those of a usual day, or nearly."""

    kind: str
    source: int
    dates: Dates
    lacks: Collection[str] = ()
    more: Collection[str] = ()
    """The `origin` of each trip of the usual day that does not run, and of each extra that does."""
    a_year: float = 0
    """How many such days a year has."""


@dataclass(frozen=True, eq=False)
class UsualDay:
    kinds: Sequence[str]
    """Several, if they have the very same timetable."""
    timetable: Timetable
    like: Sequence[LikeDays] = ()
    extras: Sequence[Trip] = ()
    """The trips that only some of those dates have, such as Friday's night buses."""


@dataclass(frozen=True, eq=False)
class Week:
    days: Sequence[UsualDay]
    """The city's own day comes first. A kind of day without buses is missing."""
    spans: Sequence[tuple[date, date]] = ()
    """For each feed: its first day, and its last with full service."""
    unlike: Dates = field(default_factory=lambda: np.zeros(0, int))
    """The dates with a timetable of their own."""
    timepoints: Mapping[str, Collection[int]] = field(default_factory=dict)
    """The stops at which each line's times are exact."""

    @classmethod
    def of_one_day(cls, today: Timetable) -> "Week":
        return cls([UsualDay([kind_of(today.day)], today)])

    @property
    def today(self) -> Timetable:
        return self.days[0].timetable

    def days_of(self, line: str) -> list[str]:
        """The kinds of day on which it runs."""
        return [kind for day in self.days if line in day.timetable.lines for kind in day.kinds]

    def models(self, source: int) -> dict[int, LikeDays]:
        """For each day of the week that has buses, from Monday as 0: its commonest trips."""
        each = (
            (int(((like.dates - 1) % 7 == weekday).sum()), weekday, like)
            for day in self.days
            for like in day.like
            for weekday in range(7)
            if like.source == source and like.kind == DAY_KINDS[max(weekday - 4, 0)]
        )
        return {weekday: like for count, weekday, like in sorted(each, key=itemgetter(0)) if count}

    def beyond(self, source: int, until: date | None) -> Dates:
        """The dates by which a feed is extended."""
        end = self.spans[source][1]
        return np.arange(end.toordinal(), (until or end).toordinal()) + 1


class Validity(NamedTuple):
    """The dates on which the written feed has the changes."""

    start: date | None = None
    until: date | None = None
    """To which the feed is extended."""

    def dates_of(self, week: Week, like: LikeDays) -> Dates:
        weekdays = [day for day, model in week.models(like.source).items() if model is like]
        added = week.beyond(like.source, self.until)
        dates = np.union1d(
            np.setdiff1d(like.dates, added), added[np.isin((added - 1) % 7, weekdays)]
        )
        return dates[dates >= (self.start or date.min).toordinal()]


def other_day(
    today: Timetable,
    dates: Mapping[int, date],
    trips: Sequence[Trip],
    paths: Mapping[Leg, Points],
    copies: Mapping[str, Sequence[str]],
) -> Timetable:
    """Another usual day of the same city. `dates` has its own in each feed that runs then."""
    sources = [replace(x, day=dates.get(i, x.day)) for i, x in enumerate(today.settings.sources)]
    return replace(
        today,
        day=dates.get(today.main_source, min(dates.values())),
        trips=trips,
        overnight=(),
        borrowed=today.buses,
        stops=replace(today.stops, paths={**paths, **today.stops.paths}),
        settings=replace(today.settings, sources=sources, copies=copies),
    )
