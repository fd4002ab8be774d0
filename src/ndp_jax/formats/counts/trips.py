"""Counts by trip: the mean over the days on which each ran, and more for trips not counted."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ndp_jax.formats.counts.reading import Counts
from ndp_jax.formats.tables.columns import loose_id
from ndp_jax.phrases import counted, unused
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

MOSTLY = 0.8
NEARLY_ALL = 0.9
"""Of the day's trips. The hours of fewer say when trips were counted, not when people ride."""


def _todays(cells: pd.Series, today: Timetable) -> pd.Series:
    """Each row's trip in the timetable, by the `trip_id` that any of its feeds has."""
    known = dict[str, Trip]()
    for origin, trip in reversed(today.by_origin.items()):
        for name in (origin, *today.settings.copies.get(origin, ())):
            known[loose_id(name.removeprefix(today.settings.sources[trip.source].mark))] = trip
    return cells.map({cell: known.get(loose_id(cell)) for cell in cells.unique()})


def with_lines_of_trips(
    counts: Counts, today: Timetable, stops: pd.Series
) -> tuple[Counts, pd.Series | None]:
    """And each row's trip, if the file's trips are the feed's. `stops` are those of each row."""
    if (cells := counts.role("trip")) is None:
        return counts, None
    trips = _todays(cells, today)
    calls = [
        bool(x) and not {*own}.isdisjoint(x.pattern)
        for x, own in zip(trips.where(trips.notna(), None), stops, strict=True)
    ]
    if np.mean(calls) < MOSTLY:
        return counts, None
    name = unused("line of the trip", list(counts.cells))
    lines = trips.map(lambda trip: trip.line, na_action="ignore").fillna("")
    cells = counts.cells.assign(**{name: lines})
    return replace(counts, cells=cells, roles={**counts.roles, "line": name}), trips


def _by_known_trips(
    today: Timetable, stops: pd.Series, trips: pd.Series, when: pd.Series
) -> tuple[pd.Series, int, int]:
    origins = trips.map(lambda trip: trip.origin)
    departures, seen = Counter(trip.origin for trip in today.trips), set(origins)
    runs = when.groupby(origins).transform("nunique")
    # A trip of frequencies.txt runs several times a day, and any number of those may be counted.
    visits = (
        when.groupby([origins, stops.map(str)])
        .transform("size")
        .groupby(origins)
        .transform("median")
    )
    runs = runs.where(origins.map(departures) == 1, visits)
    scheduled, sampled = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
    lines = {trip.line for trip in trips.unique()}
    for trip in (x for x in today.trips if x.line in lines):
        calls = {(trip.line, stop) for stop in trip.pattern}
        scheduled.update(calls)
        sampled.update(calls if trip.origin in seen else ())
    pairs = list(zip((trip.line for trip in trips), stops, strict=True))
    more = {
        (line, own): sum(scheduled[line, x] for x in own)
        / max(sum(sampled[line, x] for x in own), 1)
        for line, own in set(pairs)
    }
    factors = origins.map(departures) / runs * np.maximum([more[pair] for pair in pairs], 1)
    everyone = sum(len(today.lines[line]) for line in lines)
    return factors, sum(departures[origin] for origin in seen), everyone


def _by_number(
    counts: Counts, today: Timetable, stops: pd.Series, lines: pd.Series, when: pd.Series
) -> tuple[pd.Series, int, int]:
    """The trips go by other names than the feed's, so only their number can be compared."""
    names = [counts.roles[role] for role in ("trip", "direction") if role in counts.roles]
    runs = when.groupby([lines, when, *(counts.cells[name] for name in names)]).ngroup()
    named = {stop for own in set(stops) for stop in own}
    scheduled = {line: len(trips) for line, trips in today.lines.items()}
    scheduled[""] = sum(
        len(trips)
        for trips in today.lines.values()
        if np.mean([stop in named for trip in trips for stop in trip.pattern]) >= MOSTLY
    )
    counted_runs, days = (x.groupby(lines).transform("nunique") for x in (runs, when))
    daily = np.maximum(lines.map(scheduled).fillna(0), counted_runs / days)
    a_day, everyone = (round(x.groupby(lines).first().sum()) for x in (counted_runs / days, daily))
    return daily / counted_runs, a_day, everyone


def per_day_by_trip(
    counts: Counts,
    today: Timetable,
    stops: pd.Series,
    lines: pd.Series,
    trips: pd.Series | None,
    when: pd.Series,
    notes: list[str],
) -> Counts:
    """A trip none of whose rows has a figure was not counted on that day."""
    run = [counts.cells[counts.roles["trip"]], when]
    wanted = counts.figures.on.notna().groupby(run).transform("any")
    if trips is not None and (strange := wanted & trips[wanted.index].isna()).any():
        number = counted(run[0][strange].nunique(), "trip")
        notes.append(f"Counts: left out {number} not in the timetable of {today.day}")
        wanted &= ~strange
    counts = counts.only(wanted)
    stops, lines, when = (x[counts.cells.index] for x in (stops, lines, when))
    if trips is None:
        factors, seen, everyone = _by_number(counts, today, stops, lines, when)
    else:
        factors, seen, everyone = _by_known_trips(today, stops, trips[when.index], when)
    if (days := when.nunique()) > 1:
        notes.append(f"Counts: took each trip's mean over up to {days} days")
    if seen < everyone:
        notes.append(f"Counts: {seen} of their lines' {everyone} trips were counted, and scaled up")
    if seen < NEARLY_ALL * everyone:
        counts = replace(counts, roles={x: name for x, name in counts.roles.items() if x != "hour"})
    return counts.scaled(factors)
