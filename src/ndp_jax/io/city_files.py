"""A city as a folder of three tables: nodes, links and demand."""

import logging
from pathlib import Path

import numpy as np
from jaxtyping import Bool, Float
from scipy.sparse.csgraph import connected_components

from ndp_jax.errors import InputError
from ndp_jax.io.tables import Table, read_table
from ndp_jax.phrases import counted, some
from ndp_jax.problem.city import City

MOST_STOPS = 3000
TABLES = ("nodes", "links", "demand")
_ID = {"id": ("id", "stopid", "nodeid", "stop", "node")}
_PLACE = {
    "lat": ("lat", "latitude", "stoplat"),
    "lon": ("lon", "lng", "long", "longitude", "stoplon"),
    "x": ("x",),
    "y": ("y",),
    "terminal": ("terminal", "isterminal", "terminus"),
}
_PAIR = {
    "from": ("from", "fromid", "fromstop", "fromstopid", "origin", "source"),
    "to": ("to", "toid", "tostop", "tostopid", "destination", "target"),
}
_TIME = {"travel time": ("traveltime", "time", "minutes", "duration")}
_TRIPS = {"demand": ("demand", "trips", "passengers", "flow")}
_FLAGS = dict.fromkeys(("1", "1.0", "true", "yes", "y", "x"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "no", "n", ""), False)

log = logging.getLogger(__name__)


def _find(folder: Path, kind: str) -> Path:
    found = [
        path
        for path in sorted(folder.iterdir())
        if path.stem.lower().endswith(kind)
        and path.suffix.lower() in (".csv", ".txt", ".tsv")
        and not path.name.startswith((".", "~"))
    ]
    if not found:
        raise InputError(
            f"{folder}: no {kind} file. A city needs nodes.csv, links.csv and demand.csv."
        )
    if len(found) > 1:
        raise InputError(f"{folder}: more than one {kind} file ({some([p.name for p in found])})")
    return found[0]


def _index(nodes: Table) -> dict[str, int]:
    index: dict[str, int] = {}
    for row, stop in enumerate(nodes.columns["id"]):
        if not stop or "\n" in stop:
            raise nodes.error(row, "the id is empty, or runs over several lines")
        if index.setdefault(stop, row) != row:
            raise nodes.error(row, f"stop {stop!r} is on line {nodes.lines[index[stop]]} already")
    if not 2 <= len(index) <= MOST_STOPS:
        raise InputError(
            f"{nodes.path}: {counted(len(index), 'stop')}; a city has 2 to {MOST_STOPS}"
        )
    return index


def _positions(nodes: Table) -> tuple[Float[np.ndarray, "n 2"] | None, bool]:
    for names in (("lon", "lat"), ("x", "y")):
        if all(any(nodes.columns.get(name, ())) for name in names):
            positions = np.array([nodes.numbers(name, signed=True) for name in names]).T
            # Mumford's files call grid coordinates "lat" and "lon", but no city is that wide.
            on_earth = (np.abs(positions) <= [180, 90]).all() and np.ptp(positions, 0).max() < 5
            return positions, bool(names[0] == "lon" and on_earth)
    return None, False


def _terminals(nodes: Table) -> Bool[np.ndarray, " n"]:
    cells = nodes.columns.get("terminal", [])
    if not any(cells):
        return np.ones(len(nodes.lines), bool)
    for row, cell in enumerate(cells):
        if cell.lower() not in _FLAGS:
            raise nodes.error(row, f"terminal is {cell!r}; it should be 1 or 0")
    terminals = np.array([_FLAGS[cell.lower()] for cell in cells])
    if terminals.sum() < 2:
        raise InputError(
            f"{nodes.path}: fewer than two stops are terminals, and a route has two ends"
        )
    return terminals


def _pairs(table: Table, index: dict[str, int], nodes: Path) -> list[tuple[int, int]]:
    pairs = list(zip(table.columns["from"], table.columns["to"], strict=True))
    for row, pair in enumerate(pairs):
        for stop in pair:
            if stop not in index:
                raise table.error(row, f"unknown stop {stop!r}: it is not in {nodes.name}")
    return [(index[a], index[b]) for a, b in pairs]


def _link_times(links: Table, pairs: list[tuple[int, int]], n: int) -> Float[np.ndarray, "n n"]:
    times = np.full((n, n), np.inf)
    for row, (pair, time) in enumerate(zip(pairs, links.numbers("travel time"), strict=True)):
        if times[pair] not in (np.inf, time):
            raise links.error(row, f"this link was given before, with the time {times[pair]:g}")
        if time > 1e9:
            raise links.error(
                row, f"no street takes {time:g}. Leave out the links that do not exist."
            )
        times[pair] = time
    np.fill_diagonal(times, np.inf)
    listed = np.isfinite(times)
    both = listed & listed.T
    if not times[listed].any():
        raise InputError(f"{links.path}: no link has a travel time above 0")
    if both.any() and (one_way := int((listed & ~both).sum())):
        found = counted(one_way, "link")
        log.warning(
            "%s: %s listed in one direction only; buses will run both ways.", links.path, found
        )
    if unequal := int((both & (times != times.T)).sum() // 2):
        found = counted(unequal, "link")
        log.warning("%s: %s with unequal times each way; the two are averaged.", links.path, found)
    if (longest := times[listed].max()) >= max(999, 100 * np.quantile(times[listed], 0.01)):
        log.warning(
            "%s: a time of %g is read as a street. If it means none, delete it.",
            links.path,
            longest,
        )
    return np.where(both, (times + times.T) / 2, np.minimum(times, times.T))


def _demand(table: Table, pairs: list[tuple[int, int]], n: int) -> Float[np.ndarray, "n n"]:
    demand = np.zeros((n, n))
    for row, (pair, trips) in enumerate(zip(pairs, table.numbers("demand"), strict=True)):
        if trips > 1e15:
            raise table.error(row, f"a demand of {trips:g} is too large to be trips")
        demand[pair] += trips
    if again := len(pairs) - len(set(pairs)):
        log.warning(
            "%s: %s repeat a pair of stops; their trips are added.",
            table.path,
            counted(again, "row"),
        )
    if within := demand.trace():
        log.warning("%s: %g trips start and end at one stop, and are left out.", table.path, within)
        np.fill_diagonal(demand, 0)
    if not demand.any():
        raise InputError(f"{table.path}: no demand between any two stops")
    return demand


def read_city(nodes_path: Path, links_path: Path, demand_path: Path, name: str) -> City:
    nodes = read_table(nodes_path, _ID, _PLACE)
    index = _index(nodes)
    links, trips = (
        read_table(links_path, {**_PAIR, **_TIME}),
        read_table(demand_path, {**_PAIR, **_TRIPS}),
    )
    city = City(
        name,
        tuple(index),
        _link_times(links, _pairs(links, index, nodes_path), len(index)),
        _demand(trips, _pairs(trips, index, nodes_path), len(index)),
        _terminals(nodes),
        *_positions(nodes),
    )
    count, pieces = connected_components(city.graph)
    if count > 1:
        outside = [city.ids[i] for i in np.flatnonzero(pieces != np.bincount(pieces).argmax())]
        raise InputError(
            f"{links_path}: the streets are in {count} pieces. "
            f"Not connected to the largest: stop {some(outside)}."
        )
    return city


def read_folder(folder: Path) -> City:
    try:
        nodes, links, demand = (_find(folder, kind) for kind in TABLES)
    except OSError as error:
        raise InputError(f"{folder}: cannot read it ({error.strerror})") from None
    return read_city(nodes, links, demand, folder.resolve().name)
