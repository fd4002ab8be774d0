"""The table of stops."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from ndp_jax.city.city import MOST_STOPS
from ndp_jax.errors import InputError
from ndp_jax.formats.tables.columns import Table, find_header, plain_ids, read_table
from ndp_jax.formats.tables.text import Text

_ID = {"id": ("id", "stopid", "nodeid", "stop", "node", "code", "name", "stopname")}
_DETAILS = {
    "name": ("name", "stopname", "label"),
    "lat": ("lat", "latitude", "stoplat"),
    "lon": ("lon", "lng", "long", "longitude", "stoplon"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "terminal": ("terminal", "isterminal", "terminus"),
    "required": ("required",),
}
_FLAGS = dict.fromkeys(("1", "1.0", "true", "yes", "y", "x"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "no", "n", ""), False)


@dataclass(frozen=True)
class Nodes:
    ids: list[str]
    names: tuple[str, ...] | None = None
    terminals: Bool[np.ndarray, " n"] | None = None
    positions: Float[np.ndarray, "n 2"] | None = None
    geographic: bool = False
    required: Bool[np.ndarray, " n"] | None = None


def _ids(nodes: Table) -> list[str]:
    index: dict[str, int] = {}
    for row, stop in enumerate(plain_ids(nodes.columns["id"])):
        if not stop or "\n" in stop:
            raise nodes.error(row, "the id is empty, or runs over several lines")
        if index.setdefault(stop, row) != row:
            raise nodes.error(row, f"stop {stop!r} is on line {nodes.lines[index[stop]]} already")
    return list(index)


def _positions(nodes: Table) -> tuple[Float[np.ndarray, "n 2"] | None, bool]:
    for names in (("lon", "lat"), ("x", "y")):
        if all(any(nodes.columns.get(name, ())) for name in names):
            positions = np.array([nodes.numbers(name, signed=True) for name in names]).T
            placed = positions[positions.any(1)]
            if (
                names[0] == "lon"
                and 1 < len(placed) < len(positions)
                and np.ptp(placed, 0).max() < min(5, abs(placed).max(1).min() / 10)
            ):
                raise nodes.error(
                    int(positions.any(1).argmin()),
                    "this stop is at 0, 0, far from all others. Give its position.",
                )
            # Mumford's files call grid coordinates "lat" and "lon", but no city is that wide.
            on_earth = (np.abs(positions) <= [180, 90]).all() and np.ptp(positions, 0).max() < 5
            return positions, bool(names[0] == "lon" and on_earth and positions.any())
    return None, False


def _marks(nodes: Table, column: str) -> Bool[np.ndarray, " n"] | None:
    if not any(cells := nodes.columns.get(column, [])):
        return None
    for row, cell in enumerate(cells):
        if cell.lower() not in _FLAGS:
            raise nodes.error(row, f"{column} is {cell!r}; it should be 1 or 0")
    return np.array([_FLAGS[cell.lower()] for cell in cells])


def _terminals(nodes: Table) -> Bool[np.ndarray, " n"] | None:
    if (terminals := _marks(nodes, "terminal")) is not None and terminals.sum() < 2:
        raise InputError(
            f"{nodes.path}: fewer than two stops are terminals, and a route has two ends"
        )
    return terminals


def has_ids(text: Text) -> bool:
    return bool(find_header(text, _ID).places)


def read_nodes(text: Text) -> Nodes:
    return nodes_of(read_table(text, _ID, _DETAILS, most_rows=MOST_STOPS + 1))


def nodes_of(table: Table) -> Nodes:
    ids, names = _ids(table), table.columns.get("name", [])
    known = tuple(names) if any(names) else None
    return Nodes(ids, known, _terminals(table), *_positions(table), _marks(table, "required"))
