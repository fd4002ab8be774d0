"""Values for pairs of stops, from a table or a matrix: travel times and demand."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from ndp_jax.city.basis import ESTIMATE, FITTED
from ndp_jax.city.city import Footpaths
from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.tables.columns import (
    Table,
    by_loose_id,
    find_header,
    heading_key,
    loose_id,
    plain_id,
    plain_ids,
    read_all_columns,
    read_table,
)
from ndp_jax.formats.tables.matrices import TOTAL, Matrix, is_wide, read_matrix
from ndp_jax.formats.tables.numbers import is_number, parse_counts
from ndp_jax.formats.tables.omx import read_omx
from ndp_jax.formats.tables.sources import read_source
from ndp_jax.formats.tables.units import (
    MINUTES_IN,
    clock_minutes,
    driving_minutes,
    has_clock_times,
    time_unit,
)
from ndp_jax.phrases import some

_PAIR = {
    "from": (
        "from",
        "fromid",
        "fromstop",
        "fromstopid",
        "origin",
        "originid",
        "source",
        "orig",
        "start",
        "fromnode",
        "initnode",
        "originzone",
        "fromzone",
    ),
    "to": (
        "to",
        "toid",
        "tostop",
        "tostopid",
        "destination",
        "destinationid",
        "target",
        "dest",
        "end",
        "tonode",
        "termnode",
        "destinationzone",
        "tozone",
    ),
}
_VALUES = {
    "travel time": (
        "travel_time",
        "time",
        "minutes",
        "duration",
        "traveltimemin",
        "timemin",
        "seconds",
        "runtime",
        "runningtime",
        "freeflowtime",
    ),
    "walk time": ("walk_time", "time", "minutes", "duration", "walktimemin", "traveltime"),
    "demand": ("demand", "trips", "passengers", "flow", "riders", "count", "volume"),
}
_DRIVE = {"length": ("length", "distance"), "speed": ("speed", "freeflowspeed", "freespeed")}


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
    fitted: bool = False
    minutes: float = 1.0
    """In one unit of the values, if they are times."""

    def in_minutes(self) -> "Pairs":
        # Dividing keeps 90 seconds at exactly 1.5 minutes.
        scale = self.minutes
        values = self.values * scale if scale >= 1 else self.values / round(1 / scale)
        return replace(self, values=values, minutes=1.0)

    def error(self, pair: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[pair]}: {cause}")

    def only(self, chosen: Bool[np.ndarray, " pairs"]) -> "Pairs":
        values, lines = self.values[chosen], self.lines[chosen]
        return replace(self, ends=self.ends[:, chosen], values=values, lines=lines)

    def among(self, index: dict[str, int], listed_in: str) -> "Pairs":
        """The same, with ends as the positions that `index` gives."""
        if not self.labelled:
            if len(self.ids) != len(index):
                raise InputError(
                    f"{self.path}: {len(self.ids)} rows for the {len(index)} stops in {listed_in}"
                )
            return self
        numbers = [index.get(stop, index.get(plain_id(stop), -1)) for stop in self.ids]
        if -1 in numbers:
            spelled = by_loose_id(index)
            numbers = [index.get(x, index.get(spelled.get(loose_id(x), x), -1)) for x in self.ids]
        ends = np.array(numbers, np.int32)[self.ends]
        for pair in np.flatnonzero((ends < 0).any(0))[:1]:
            stop = self.ids[self.ends[ends[:, pair].argmin(), pair]]
            raise self.error(pair, f"unknown stop {stop!r}: it is not in {listed_in}")
        return replace(self, ends=ends)

    def check_range(self, what: str, most: float, advice: str = "") -> None:
        for pair in np.flatnonzero((self.values < 0) | (self.values > most))[:1]:
            fault = "negative" if self.values[pair] < 0 else "too large"
            raise self.error(pair, f"the {what} is {fault} ({self.values[pair]:g}){advice}")


def _of_matrix(path: Path, matrix: Matrix) -> Pairs:
    ends = np.stack(np.nonzero(~np.isnan(matrix.values)))
    ids = matrix.labels or [str(i + 1) for i in range(len(matrix.values))]
    lines = np.array(matrix.lines)[ends[0]]
    listed = ends[::-1] if matrix.turned else ends, matrix.values[*ends], lines
    return Pairs(path, ids, *listed, True, matrix.labels is not None, minutes=matrix.minutes)


def _times(table: Table, what: str) -> tuple[Float[np.ndarray, " pairs"], float]:
    """The values, and the minutes in one unit of them."""
    asked = table.text.reading.time_unit
    if what not in table.columns:
        lengths, speeds = table.numbers("length"), table.numbers("speed")
        for row in np.flatnonzero(speeds == 0)[:1]:
            raise table.error(row, "the speed is 0")
        headings = table.headings["length"], table.headings["speed"]
        return (
            driving_minutes(lengths, speeds, headings, asked, table.path) if len(speeds) else speeds
        ), 1.0
    unit = time_unit(table.headings.get(what, "")) or asked
    if has_clock_times(table.columns[what]):
        return clock_minutes(table.columns[what], unit, table.blame(what)), 1.0
    return table.numbers(what, signed=True), MINUTES_IN[unit or "minutes"]


def _without_totals(table: Table) -> Table:
    """A total's label stands where a stop should, but never at both ends of different rows."""
    ends = table.columns["from"], table.columns["to"]
    labels = {x for x in {*ends[0], *ends[1]} if TOTAL.fullmatch(x) and "total" in x.lower()}
    labels |= {stop for stop in set(ends[0]) - set(ends[1]) if stop.lower().endswith(" total")}
    if not labels:
        return table
    kept = [row for row, pair in enumerate(zip(*ends, strict=True)) if labels.isdisjoint(pair)]
    columns = {name: [cells[row] for row in kept] for name, cells in table.columns.items()}
    return replace(table, lines=[table.lines[row] for row in kept], columns=columns)


def pairs_of(table: Table, what: str) -> Pairs:
    """From a table with the columns `from` and `to`, and `what` or a length and a speed."""
    table, index = _without_totals(table), dict[str, int]()
    rows = zip(table.columns["from"], table.columns["to"], strict=True)
    ends = np.fromiter((index.setdefault(s, len(index)) for row in rows for s in row), np.int32)
    plain = dict[str, int]()
    numbers = [plain.setdefault(stop, len(plain)) for stop in plain_ids(list(index))]
    ends = np.array(numbers, np.int32)[ends].reshape(-1, 2).T
    if what == "demand":
        cells = table.columns[what], table.delimiter, table.text.reading.decimal
        values, minutes = parse_counts(*cells, table.blame(what), signed=True), 1.0
    else:
        values, minutes = _times(table, what)
    marks, lines = set(table.columns.get("basis", ())), np.array(table.lines, np.int32)
    basis: dict[str, Any] = {"estimated": ESTIMATE in marks, "fitted": FITTED in marks}
    return Pairs(table.path, list(plain), ends, values, lines, **basis, minutes=minutes)


def value_column(table: Table) -> str:
    """Of a table's columns other than the ends, the one with the trips."""
    keys = {heading_key(name): name for name in table.columns}
    asked = table.text.reading.demand_column
    numeric = [k for k, cells in table.columns.items() if k and any(map(is_number, cells[:99]))]
    headings = [heading_key(asked)] if asked else _VALUES["demand"]
    usual = [keys[key] for key in headings if key in keys]
    if usual or (len(numeric) == 1 and not asked):
        return (usual or numeric)[0]
    if not numeric:
        raise InputError(f"{table.path}: no column for 'demand', and no other one has numbers")
    raise InputError(
        f"{table.path}: no column for 'demand'. Which has the trips? Name one of "
        f"{some(numeric, 30)} with --demand-column."
    )


def read_pairs(
    path: Path, what: str, reading: Reading, fits: Callable[[str], object] = lambda _: False
) -> Pairs:
    """`what` is "travel time", "walk time" or "demand". `fits` knows the name of its sheet."""
    if path.suffix.lower() == ".omx":
        matrix = read_omx(path, reading.sheet)
        unit = reading.time_unit if what != "demand" else None
        turned = what == "demand" and reading.rows == "destinations"
        matrix = replace(matrix, turned=turned, minutes=MINUTES_IN[unit or "minutes"])
        return _of_matrix(path, matrix)
    own = (reading.demand_column,) if what == "demand" and reading.demand_column else _VALUES[what]
    text, wanted = read_source(path, reading, fits), {**_PAIR, what: own}
    headed = find_header(text, wanted).places
    lacks_times = what == "travel time" and what not in headed
    if lacks_times and len(find_header(text, _PAIR | _DRIVE).places) == 4:
        return pairs_of(read_table(text, _PAIR | _DRIVE), what)
    may_be_matrix = len(headed) < 2 or "matrix" in path.stem.lower()
    if len(headed) < len(wanted) and may_be_matrix and is_wide(text):
        return _of_matrix(text.path, read_matrix(text, what))
    if what == "demand" and set(headed) == set(_PAIR):
        table, ends = read_all_columns(text, 99), {key for keys in _PAIR.values() for key in keys}
        others = {k: cells for k, cells in table.columns.items() if heading_key(k) not in ends}
        wanted[what] = (value_column(replace(table, columns=others)),)
        notice(f"{text.path}: read the trips from the column {wanted[what][0]!r}.")
    return pairs_of(read_table(text, wanted, {"basis": ("basis",)}), what)


def footpaths(walks: Pairs) -> Footpaths:
    """Each row serves both ways. Of a pair's rows, the quickest counts."""
    (walks := walks.in_minutes()).check_range("walk time", 1e6)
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
        notice(f"{trips.path}: {within:g} trips start and end at one stop, and are left out.")
        np.fill_diagonal(demand, 0)
    if not demand.any():
        raise InputError(f"{trips.path}: no demand between any two stops")
    return demand
