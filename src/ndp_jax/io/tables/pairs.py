"""Values for pairs of stops, from a table or a matrix: travel times and demand."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from jaxtyping import Bool, Float, Int

from ndp_jax.errors import InputError
from ndp_jax.io.tables.columns import find_header, read_table
from ndp_jax.io.tables.matrices import is_wide, read_matrix
from ndp_jax.io.tables.text import read_text
from ndp_jax.model.lines import Footpaths
from ndp_jax.model.options import Reading
from ndp_jax.phrases import counted

ESTIMATE = "estimate"
"""In a demand table's `basis` column, marks trips that nobody counted."""
_PAIR = {
    "from": ("from", "fromid", "fromstop", "fromstopid", "origin", "originid", "source"),
    "to": ("to", "toid", "tostop", "tostopid", "destination", "destinationid", "target"),
}
_VALUES = {
    "travel time": ("travel_time", "time", "minutes", "duration", "traveltimemin", "timemin"),
    "walk time": ("walk_time", "time", "minutes", "duration", "walktimemin", "traveltime"),
    "demand": ("demand", "trips", "passengers", "flow", "riders", "count"),
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pairs:
    path: Path
    ids: list[str]
    """The stops that the file names. A matrix without labels numbers them from 1."""
    ends: Int[np.ndarray, "2 pairs"]
    """From and to, as positions in `ids`."""
    values: Float[np.ndarray, " pairs"]
    lines: Int[np.ndarray, " pairs"]
    matrix: bool = False
    labelled: bool = True
    estimated: bool = False

    def error(self, pair: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[pair]}: {cause}")

    def only(self, chosen: Bool[np.ndarray, " pairs"]) -> "Pairs":
        return replace(
            self, ends=self.ends[:, chosen], values=self.values[chosen], lines=self.lines[chosen]
        )

    def among(self, index: dict[str, int], listed_in: str) -> "Pairs":
        """The same, with ends as the positions that `index` gives."""
        if not self.labelled:
            if len(self.ids) != len(index):
                raise InputError(
                    f"{self.path}: {len(self.ids)} rows for the {len(index)} stops in {listed_in}"
                )
            return self
        ends = np.array([index.get(stop, -1) for stop in self.ids], np.int32)[self.ends]
        for pair in np.flatnonzero((ends < 0).any(0))[:1]:
            stop = self.ids[self.ends[ends[:, pair].argmin(), pair]]
            raise self.error(pair, f"unknown stop {stop!r}: it is not in {listed_in}")
        return replace(self, ends=ends)

    def check_range(self, what: str, most: float, advice: str = "") -> None:
        for pair in np.flatnonzero((self.values < 0) | (self.values > most))[:1]:
            fault = "negative" if self.values[pair] < 0 else "too large"
            raise self.error(pair, f"the {what} is {fault} ({self.values[pair]:g}){advice}")


def read_pairs(path: Path, what: str, reading: Reading) -> Pairs:
    """`what` is "travel time", "walk time" or "demand"."""
    text, wanted = read_text(path, reading), {**_PAIR, what: _VALUES[what]}
    headed = len(find_header(text, wanted).places)
    if headed < len(wanted) and is_wide(text) and (headed < 2 or "matrix" in path.stem.lower()):
        matrix = read_matrix(text, what)
        ends = np.stack(np.nonzero(~np.isnan(matrix.values)))
        ids = matrix.labels or [str(i + 1) for i in range(len(matrix.values))]
        values, lines = matrix.values[*ends], np.array(matrix.lines)[ends[0]]
        return Pairs(path, ids, ends, values, lines, True, matrix.labels is not None)
    table = read_table(text, wanted, {"basis": ("basis",)})
    index: dict[str, int] = {}
    rows = zip(table.columns["from"], table.columns["to"], strict=True)
    ends = np.fromiter((index.setdefault(s, len(index)) for row in rows for s in row), np.int32)
    values, estimated = table.numbers(what, signed=True), ESTIMATE in table.columns.get("basis", ())
    lines = np.array(table.lines, np.int32)
    return Pairs(path, list(index), ends.reshape(-1, 2).T, values, lines, estimated=estimated)


def _stand_in(links: Pairs, n: int) -> float | None:
    """A time that is far above all the others, or that no street has and most of a matrix does."""
    values, counts = np.unique(links.values, return_counts=True)
    if len(values) < 2:
        return None
    common = counts > n * (n - 1) / 2 if links.matrix else counts < 0
    if values[-1] >= max(999, 10 * values[-2]) or (common[-1] and values[-1] >= 5 * values[-2] > 0):
        return float(values[-1])
    return float(values[0]) if common[0] and values[0] <= 0 else None


def link_times(links: Pairs, ids: list[str], reading: Reading) -> Float[np.ndarray, "n n"]:
    n, path = len(ids), links.path
    links = links.only(links.ends[0] != links.ends[1])
    no_link = reading.no_link
    if no_link is None and (no_link := _stand_in(links, n)) is not None:
        log.warning(
            '%s: a time of %g is read as "no link". If it is a real one, pass --no-link inf.',
            path,
            no_link,
        )
    links = links.only(links.values != (np.nan if no_link is None else no_link))
    links.check_range("travel time", 1e9, '. If it stands for "no link", pass it to --no-link.')
    if not links.values.any():
        raise InputError(f"{path}: no link has a travel time above 0")
    if reading.no_link is None and links.values.max() >= 999:
        log.warning(
            '%s: a time of %g minutes is read as a street. If it means "no link", use --no-link.',
            path,
            links.values.max(),
        )
    times = np.full((n, n), np.inf)
    _, firsts = np.unique(np.ravel_multi_index(tuple(links.ends), (n, n)), return_index=True)
    times[*links.ends[:, firsts]] = links.values[firsts]
    for pair in np.flatnonzero(times[*links.ends] != links.values)[:1]:
        before = times[*links.ends[:, pair]]
        raise links.error(pair, f"this link was given before, with the time {before:g}")
    listed = np.isfinite(times)
    both = listed & listed.T
    if both.any() and len(one_way := np.argwhere(listed & ~both)):
        if reading.one_way == "drop":
            times[~both] = np.inf
        elif reading.one_way is None:
            log.warning(
                "%s: %s listed in one direction only, such as %s to %s. Buses will run both "
                "ways; --one-way drop leaves such links out.",
                path,
                counted(len(one_way), "link"),
                *(ids[stop] for stop in one_way[0]),
            )
    if unequal := int((both & (times != times.T)).sum() // 2):
        found = counted(unequal, "link")
        log.warning("%s: %s with unequal times each way; the two are averaged.", path, found)
    if n > 10 and both.sum() == n * (n - 1):
        log.warning("%s: every pair of stops has a time, so each is read as a street.", path)
    return np.where(both, (times + times.T) / 2, np.minimum(times, times.T))


def footpaths(walks: Pairs) -> Footpaths:
    """Each row serves both ways. Of a pair's rows, the quickest counts."""
    walks.check_range("walk time", 1e6)
    walks = walks.only(walks.ends[0] != walks.ends[1])
    order = np.argsort(walks.values, kind="stable")
    ends, firsts = np.unique(np.sort(walks.ends, 0)[:, order], axis=1, return_index=True)
    return Footpaths(ends, walks.values[order][firsts])


def demand_matrix(trips: Pairs, n: int) -> Float[np.ndarray, "n n"]:
    """Trips between the same two stops are added up, and those within one stop left out."""
    trips.check_range("demand", 1e15)
    cells = np.ravel_multi_index(tuple(trips.ends), (n, n))
    demand = np.bincount(cells, trips.values, n * n).reshape(n, n).astype(float)
    if within := demand.trace():
        log.warning("%s: %g trips start and end at one stop, and are left out.", trips.path, within)
        np.fill_diagonal(demand, 0)
    if not demand.any():
        raise InputError(f"{trips.path}: no demand between any two stops")
    return demand
