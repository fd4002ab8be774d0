"""The steps from the rows of a file of counts to a day's tally for each place and line."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
from jaxtyping import Int
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ndp_jax.errors import InputError
from ndp_jax.formats.counts.days import one_kind_of_day, per_day
from ndp_jax.formats.counts.hours import note_hours, spans_of, wider_spans
from ndp_jax.formats.counts.matching import LEAST_MATCHED, choose_key, lines_of, stops_of
from ndp_jax.formats.counts.reading import Counts
from ndp_jax.formats.counts.totals import (
    filled_down,
    look_like_totals,
    without_blank_stops,
    without_totals,
)
from ndp_jax.formats.counts.trips import per_day_by_trip, with_lines_of_trips
from ndp_jax.hours import DAY, Window, by_hour, overlap
from ndp_jax.phrases import counted, hours_of, some
from ndp_jax.timetable.tallies import StopCount
from ndp_jax.timetable.timetable import Timetable

MOST_WITHOUT_HOURS = 0.1
"""The share of the boardings up to which the others' hours are still used."""


def _dividing(counts: Counts, key: str) -> list[str]:
    """The columns in which the rows of one stop differ, but for those that measure something."""
    names = [x for x in dict.fromkeys([*counts.keys, *counts.roles.values()]) if x != key]
    varies = counts.cells.groupby(key)[names].nunique().max() > 1
    few = counts.cells[names].nunique() <= 30
    return [x for x in names if x in counts.roles.values() or (varies[x] and few[x])]


def _without_totals(counts: Counts, key: str, zone: str, notes: list[str]) -> Counts:
    names = _dividing(counts, key)
    for name in names:
        # A total over trips has no hour either, so other columns count only if they are filled.
        totals = look_like_totals(counts, name, [key, *(x for x in names if x != name)])
        if name == counts.roles.get("hour"):
            totals |= wider_spans(counts, spans_of(counts, zone).mask(totals))
        filled = (x for x in names if x != name and (counts.cells[x][totals] != "").all())
        counts = without_totals(counts, name, [key, *filled], totals, notes)
    return counts


def _note_what_is_added(counts: Counts, key: str, days: float | None, notes: list[str]) -> None:
    """Rows that nothing tells apart may be two kerbs, or a file that was pasted twice."""
    again = pd.concat([counts.cells, counts.figures[["on", "off"]]], axis=1).duplicated(keep=False)
    if again.all() and counts.figures.on.nunique() > 2 and not days:
        position = int(counts.cells.duplicated().argmax())
        raise counts.error(
            position, "every row is given again. Delete the copies, or give --count-days"
        )
    if names := [repr(x) for x in _dividing(counts, key) if x not in counts.roles.values()]:
        notes.append(f"Counts: a stop's rows that differ in {some(names)} are added up")
    elif counts.cells.duplicated().any() and not days:
        notes.append(
            "Counts: a stop's several rows are added up. If they are days, give --count-days"
        )


def _groups(today: Timetable, matches: Iterable[tuple[int, ...]]) -> Int[np.ndarray, " stops"]:
    """Counted stops are added up with others of their place, and with those that share a row."""
    n = len(today.stops)
    pairs = [(stops[0], stop) for stops in set(matches) for stop in stops]
    pairs += [(i, n + today.stops[i].place) for _, i in pairs if today.stops[i].place >= 0]
    size = n + 1 + max(stop.place for stop in today.stops)
    graph = coo_array(
        (np.ones(len(pairs)), tuple(np.reshape(pairs, (-1, 2)).astype(int).T)), (size, size)
    )
    return connected_components(graph, directed=False)[1][:n]  # type: ignore[no-any-return]


def _in_window(spans: pd.Series, today: Timetable, notes: list[str]) -> pd.Series:
    """The share of each row that falls in the window."""

    def share(span: Window) -> float:
        later = span[0] + DAY, span[1] + DAY
        return max(overlap(x, today.settings.window) for x in (span, later)) / (span[1] - span[0])

    opens, closes = today.settings.window
    leaves = np.concatenate([trip.leaves for trip in today.running])
    usual = float(((opens <= leaves) & (leaves < closes)).mean())
    if spans.isna().all():
        hours = hours_of(today.settings.window)
        notes.append(f"Counts: {usual:.0%} are taken to fall in {hours}, as the calls do")
    return spans.map(share, na_action="ignore").astype(float).fillna(usual)


def _tally(
    counts: Counts, today: Timetable, key: str, stops: pd.Series, lines: pd.Series, notes: list[str]
) -> list[StopCount]:
    calling = {
        (stop, name)
        for line, trips in today.lines.items()
        for x in trips
        for stop in x.stops[x.boards | x.alights].tolist()
        for name in (line, "")
    }
    own_stops = dict(zip(counts.cells[key], stops, strict=True))
    sums = (
        counts.figures[["on", "off"]]
        .groupby([counts.cells[key], lines], sort=False)
        .sum(min_count=1)
    )
    groups, rows, lost = _groups(today, own_stops.values()), defaultdict(list), Counter[str]()
    for (name, line), on, off in sums.itertuples():
        if any((stop, line) in calling for stop in own_stops[name]):
            rows[groups[own_stops[name][0]], line].append((own_stops[name], on, off))
        elif on > 0:
            lost[name or "(empty)"] += on
    if (share := lost.total() / (sums.on.sum() or 1)) > 1 - LEAST_MATCHED:
        served = f"stops that buses serve on {today.day}"
        raise InputError(f"{counts.path}: under half of the boardings are at {served}")
    if lost:
        worst = some([name for name, _ in lost.most_common()])
        what = f"{share:.1%} of the boardings match no stop that is served that day"
        notes.append(f"Counts: {what}: {worst}")

    def total(values: Iterable[float]) -> float:
        known = [x for x in values if not np.isnan(x)]
        return float(sum(known)) if known else np.nan

    tallies = []
    for (_, line), own in rows.items():
        at, ons, offs = zip(*own, strict=True)
        tallies.append(StopCount(frozenset().union(*at), line, total(ons), total(offs)))
    return tallies


def count_by_stop(
    counts: Counts, today: Timetable, days: float | None, notes: list[str], *, whole_day: bool
) -> tuple[list[StopCount], dict[int, float] | None]:
    """A day's counts, and their profile if they have hours. Stops without a row have no tally."""
    if not counts.figures.on.sum():
        raise InputError(f"{counts.path}: no boardings in it")
    key, kind = choose_key(counts, today)
    read = some([*map(repr, (*counts.read, *counts.roles.values()))], 7)
    notes.append(f"Counts: read {read}. The column {key!r} is taken as {kind}")
    counts = filled_down(without_blank_stops(counts, key, notes), ("date", "day", "year", "span"))
    counts = filled_down(
        _without_totals(counts, key, today.settings.timezone, notes), ("line", "trip")
    )
    counts, when = one_kind_of_day(counts, today.day, days, notes)
    _note_what_is_added(counts, key, days, notes)
    stops = stops_of(counts, today, key, kind)
    counts, trips = with_lines_of_trips(counts, today, stops)
    lines = lines_of(counts, today, notes)
    if "trip" in counts.roles:
        counts = counts.scaled(1 if "date" in counts.roles else 1 / (days or 1))
        counts = per_day_by_trip(counts, today, stops, lines, trips, when, notes)
    else:
        counts = per_day(counts, counts.cells[key], when, days, notes)
    spans, ons = spans_of(counts, today.settings.timezone), counts.figures.on.fillna(0)
    note_hours(counts, spans, notes)
    if ons[spans.isna()].sum() > MOST_WITHOUT_HOURS * ons.sum():
        spans = spans.where(spans.isna(), None)
    notes.append(f"Counts: a day has {ons.sum():,.0f} boardings")
    counts = counts if whole_day else counts.scaled(_in_window(spans, today, notes))
    tallies = _tally(counts, today, key, stops[ons.index], lines[ons.index], notes)
    if not sum(tally.ons for tally in tallies if tally.ons > 0):
        raise InputError(f"{counts.path}: no boardings in {hours_of(today.settings.window)}")
    if uncounted := {*np.flatnonzero(today.served)} - {x for tally in tallies for x in tally.stops}:
        stops_left = counted(len(uncounted), "stop")
        notes.append(f"Counts: no row has {stops_left}, whose riders stay an estimate")
    sums = ons.groupby(spans).sum()
    profile = by_hour(sums.index, sums.tolist())
    return tallies, profile if sum(x > 0 for x in profile.values()) > 1 else None
