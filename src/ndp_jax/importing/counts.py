"""Matching a file of counts to a timetable's stops and lines."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ndp_jax.errors import InputError
from ndp_jax.io.counts import Counts
from ndp_jax.io.tables.columns import plain_id
from ndp_jax.io.tables.units import words_of
from ndp_jax.network.tallies import Tally
from ndp_jax.network.timetable import DAY, Timetable
from ndp_jax.phrases import counted, hours_of, some

LEAST_MATCHED = 0.5
KEYS = {"stop_id": "id", "stop_code": "code", "stop_name": "name"}
Matches: TypeAlias = list[tuple[int, ...]]
"""For each row, the stops that it may mean."""


def _loosely(key: str, text: str) -> str:
    """Without the zeros that a spreadsheet drops, or the ways in which names are spelt."""
    if key != "stop_name":
        return plain_id(text).lstrip("0").casefold() or text[:1]
    text = re.sub(r"\s*[\[(]#?\d+[\])]\s*$", "", text)
    return " ".join(word for word in words_of(text).split() if word not in ("and", "at"))


def _match(today: Timetable, key: str, cells: Sequence[str]) -> Matches:
    exact, loose = defaultdict(list), defaultdict(list)
    for i, stop in enumerate(today.stops):
        if value := getattr(stop, KEYS[key]):
            exact[value].append(i)
            loose[_loosely(key, value)].append(i)
    known = {x: tuple(exact.get(x) or loose.get(_loosely(key, x), ())) for x in set(cells)}
    return [known[cell] for cell in cells]


def _choose_key(counts: Counts, today: Timetable) -> tuple[str, str, Matches]:
    """The column and the kind of key that match most boardings, and the names beside them."""
    ons = np.nan_to_num(counts.ons)
    found = {(name, key): _match(today, key, x) for name, x in counts.keys.items() for key in KEYS}

    def share(matches: Iterable[object]) -> float:
        return float(ons[[bool(stops) for stops in matches]].sum() / ons.sum())

    names = max((x for (_, key), x in found.items() if key == "stop_name"), key=share, default=[])

    def merit(choice: tuple[str, str]) -> tuple[float, bool]:
        pairs = zip(found[choice], names, strict=True)
        agreeing = share(own and (not named or {*own} & {*named}) for own, named in pairs)
        # Names are shared by kerbs, so they win only by a margin. The heading settles a tie.
        return round(agreeing - 0.05 * (choice[1] == "stop_name"), 3), KEYS[choice[1]] in choice[
            0
        ].lower()

    best = max(found, key=merit, default=None)
    if not best or share(found[best]) < LEAST_MATCHED:
        tried = f"{best[0]!r} as {best[1]}, with {share(found[best]):.0%}" if best else "none"
        raise InputError(
            f"{counts.path}: under half of the boardings are at stops of the feed. A column must "
            f"hold each stop's stop_id, stop_code or name. The best is {tried}."
        )
    return *best, found[best]


def _lines(counts: Counts, today: Timetable, notes: list[str]) -> list[str]:
    """All are left empty unless nearly all boardings are on lines that the feed has."""
    if counts.lines is None:
        return [""] * len(counts.ons)
    known = {trip.route_id.casefold().lstrip("0"): trip.line for trip in today.trips}
    known |= {
        x.casefold().lstrip("0"): line for line in today.lines for x in (*line.split(" / "), line)
    }

    def line_of(cell: str) -> str:
        words = plain_id(cell).casefold()
        short = re.split(r"[\s:]", re.sub(r"^(route|line|rt)\W*", "", words))[0]
        return known.get(words.lstrip("0")) or known.get(short.lstrip("0"), "")

    lines = list(map(line_of, counts.lines))
    strange = sorted({cell for cell, line in zip(counts.lines, lines, strict=True) if not line})
    usable = np.nansum(counts.ons[np.array(lines) == ""]) <= 0.1 * np.nansum(counts.ons)
    if strange:
        done = "Their counts are left out" if usable else "So counts are added up by stop"
        notes.append(f"Counts: no line that runs that day is called {some(strange)}. {done}")
    return [line or "?" for line in lines] if usable else [""] * len(lines)


def _groups(today: Timetable, matches: Matches) -> Int[np.ndarray, " stops"]:
    """Counted stops are added up with others of their place, and with those that share a row."""
    n = len(today.stops)
    pairs = [(stops[0], stop) for stops in set(matches) for stop in stops]
    pairs += [(i, n + today.stops[i].place) for _, i in pairs if today.stops[i].place >= 0]
    size = n + 1 + max(stop.place for stop in today.stops)
    graph = coo_array((np.ones(len(pairs)), tuple(np.transpose(pairs))), (size, size))
    return connected_components(graph, directed=False)[1][:n]  # type: ignore[no-any-return]


def _in_window(counts: Counts, today: Timetable, notes: list[str]) -> Float[np.ndarray, " rows"]:
    """The share of each row that falls in the window."""
    opens, closes = today.window
    if counts.hours is not None:
        starts = 3600 * counts.hours + np.array([[0], [DAY]])
        return (
            np.clip(np.minimum(starts + 3600, closes) - np.maximum(starts, opens), 0, None).max(0)
            / 3600
        )  # type: ignore[no-any-return]
    leaves = np.concatenate([trip.leaves for trip in today.running])
    share = float(((opens <= leaves) & (leaves < closes)).mean())
    notes.append(
        f"Counts: {share:.0%} are taken to fall in {hours_of(today.window)}, as the calls do"
    )
    return np.full(len(counts.ons), share)


def match_counts(
    counts: Counts, today: Timetable, days: float, notes: list[str], *, whole_day: bool
) -> tuple[list[Tally], dict[int, float] | None]:
    """A day's counts, and their profile if they have hours. Stops without a row have no tally."""
    if not np.nansum(counts.ons):
        raise InputError(f"{counts.path}: no boardings in it")
    column, key, matches = _choose_key(counts, today)
    notes.append(f"Counts: read {counts.columns}. The column {column!r} is taken as {key}")
    lines, groups = _lines(counts, today, notes), _groups(today, matches)
    weights = (1 if whole_day else _in_window(counts, today, notes)) / days
    calling = {
        (stop, name)
        for line, trips in today.lines.items()
        for x in trips
        for stop in x.stops[x.boards | x.alights].tolist()
        for name in (line, "")
    }
    rows, lost = defaultdict(list), Counter[str]()
    for i, (stops, line) in enumerate(zip(matches, lines, strict=True)):
        if any((stop, line) in calling for stop in stops):
            rows[groups[stops[0]], line].append(i)
        elif counts.ons[i] > 0:
            lost[counts.keys[column][i] or "(empty)"] += counts.ons[i]
    if (share := lost.total() / np.nansum(counts.ons)) > 1 - LEAST_MATCHED:
        served = f"stops that buses serve on {today.day}"
        raise InputError(f"{counts.path}: under half of the boardings are at {served}")
    if lost:
        worst = some([name for name, _ in lost.most_common()])
        what = f"{share:.1%} of the boardings match no stop that is served that day"
        notes.append(f"Counts: {what}: {worst}")

    def total(values: Float[np.ndarray, " rows"], at: list[int]) -> float:
        return np.nan if np.isnan(values[at]).all() else float(np.nansum(values[at]))

    ons, offs = counts.ons * weights, counts.offs * weights
    tallies = [
        Tally(
            frozenset(stop for i in at for stop in matches[i]),
            line,
            total(ons, at),
            total(offs, at),
        )
        for (_, line), at in rows.items()
    ]
    if not sum(tally.ons for tally in tallies if tally.ons > 0):
        raise InputError(f"{counts.path}: no boardings in {hours_of(today.window)}")
    if uncounted := {*np.flatnonzero(today.served)} - {x for tally in tallies for x in tally.stops}:
        notes.append(
            f"Counts: no row has {counted(len(uncounted), 'stop')}, whose riders stay an estimate"
        )
    by_hour = None if counts.hours is None else np.bincount(counts.hours, np.nan_to_num(counts.ons))
    return tallies, None if by_hour is None or (by_hour > 0).sum() < 2 else dict(
        enumerate(by_hour.tolist())
    )
