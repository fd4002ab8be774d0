"""Matching a file of counts to a timetable's stops and lines."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import pandas as pd

from ndp_jax.errors import InputError
from ndp_jax.formats.counts.reading import Counts
from ndp_jax.formats.tables.columns import plain_id
from ndp_jax.formats.tables.units import words_of
from ndp_jax.phrases import as_it_looks, some
from ndp_jax.timetable.timetable import Timetable

LEAST_MATCHED = 0.5
KEYS = {"stop_id": "id", "stop_code": "code", "stop_name": "name"}
Matches: TypeAlias = list[tuple[int, ...]]
"""For each row, the stops that it may mean."""


def _loosely(key: str, text: str) -> str:
    """Without the zeros that a spreadsheet drops, or the ways in which names are spelt."""
    if key != "stop_name":
        return as_it_looks(plain_id(text)).lstrip("0").casefold() or text[:1]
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


def choose_key(counts: Counts, today: Timetable) -> tuple[str, str]:
    """The column and the kind of key that match most boardings, and the names beside them."""
    rows = (
        counts.figures.on.fillna(0)
        .groupby([counts.cells[x] for x in counts.keys] or (lambda _: 0))
        .sum()
    )
    ons, cells = rows.to_numpy(), rows.index.to_frame()
    found = {
        (name, key): _match(today, key, cells[name].tolist())
        for name in counts.keys
        for key in KEYS
    }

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
    # Rows without a stop may be totals, or go on from the row above.
    named = share(cells[best[0]]) if best else 1
    if not best or share(found[best]) < max(LEAST_MATCHED * named, 1e-9):
        tried = f"{best[0]!r} as {best[1]}, with {share(found[best]):.0%}" if best else "none"
        raise InputError(
            f"{counts.path}: under half of the boardings are at stops of the feed. A column must "
            f"hold each stop's stop_id, stop_code or name. The best is {tried}."
        )
    return best


def stops_of(counts: Counts, today: Timetable, column: str, key: str) -> pd.Series:
    return pd.Series(_match(today, key, counts.cells[column].tolist()), counts.cells.index, object)


def lines_of(counts: Counts, today: Timetable, notes: list[str]) -> pd.Series:
    """All are left empty unless nearly all boardings are on lines that the feed has."""
    none = pd.Series("", counts.cells.index, object)
    if (cells := counts.role("line")) is None:
        return none
    known = {trip.route_id.casefold().lstrip("0"): trip.line for trip in today.trips}
    known |= {
        x.casefold().lstrip("0"): line for line in today.lines for x in (*line.split(" / "), line)
    }

    def line_of(cell: str) -> str:
        words = plain_id(cell).casefold()
        short = re.split(r"[\s:]", re.sub(r"^(route|line|rt)\W*", "", words))[0]
        return known.get(words.lstrip("0")) or known.get(short.lstrip("0"), "")

    lines, ons = cells.map({cell: line_of(cell) for cell in cells.unique()}), counts.figures.on
    usable = ons[lines == ""].sum() <= 0.1 * ons.sum()
    if strange := sorted({*cells[lines == ""]} - {""}):
        done = "Their counts are left out" if usable else "So counts are added up by stop"
        notes.append(f"Counts: no line that runs that day is called {some(strange)}. {done}")
    return lines.replace("", "?") if usable else none
