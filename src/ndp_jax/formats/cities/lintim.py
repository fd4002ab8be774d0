"""A data set of LinTim: Stop.giv, Edge.giv, OD.giv and Config.cnf, in a folder or its basis/."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ndp_jax.city.city import City
from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.cities.assembly import assemble, check_stops, one_file
from ndp_jax.formats.cities.nodes import nodes_of
from ndp_jax.formats.tables.columns import Table, table_of
from ndp_jax.formats.tables.pairs import pairs_of, read_pairs
from ndp_jax.formats.tables.text import read_text


def _table(path: Path, reading: Reading, places: dict[str, int]) -> Table:
    text = read_text(path, reading)
    lines = enumerate((line.partition("#")[0].strip() for line in text.lines), 1)
    rows = [(at, [cell.strip(' \t"') for cell in line.split(";")]) for at, line in lines if line]
    return table_of(text, rows, places)


def _units_a_minute(folder: Path, reading: Reading) -> float | None:
    """What the configuration says, if it does. The last setting counts."""
    if not (path := one_file(folder, r"^config\.cnf$", "configuration", needed=False)):
        return None
    table = _table(path, reading, {"name": 0, "value": 1})
    for row in reversed(range(len(table.lines))):
        if table.columns["name"][row] == "time_units_per_minute":
            value = {"value": [table.columns["value"][row]]}
            setting = replace(table, lines=[table.lines[row]], columns=value)
            if not 0 < (units := float(setting.numbers("value")[0])) < math.inf:
                raise InputError(
                    f"{path}, line {table.lines[row]}: time_units_per_minute must be above 0"
                )
            return units
    return None


def read(source: str | Path, reading: Reading) -> City | None:
    named = Path(source).expanduser()
    folder = named / "basis" if (named / "basis").is_dir() else named
    edges = one_file(folder, r"^edge\.giv$", "edges", needed=False) if folder.is_dir() else None
    if not edges:
        return None
    reading = replace(reading, decimal="point", no_link=reading.no_link or np.inf)
    places = {"id": 0, "name": 2, "x": 3, "y": 4}
    stops = _table(one_file(folder, r"^stop\.giv$", "Stop.giv"), reading, places)
    check_stops(stops.path, len(stops.lines))
    nodes = nodes_of(stops)
    if path := one_file(folder, r"^stop\.giv\.geo$", "positions", needed=False):
        placed = nodes_of(_table(path, reading, {"id": 0, "lat": 1, "lon": 2}))
        if placed.geographic and placed.positions is not None and set(placed.ids) >= set(nodes.ids):
            positions = placed.positions[[*map(placed.ids.index, nodes.ids)]]
            nodes = replace(nodes, positions=positions, geographic=True)
    if (units := _units_a_minute(folder, reading)) is None and not reading.time_unit:
        notice(
            f"{folder}: no time_units_per_minute, so times are read as minutes. See --time-unit."
        )
    # The lower bound is the drive itself. The upper one is for timetabling.
    in_units = replace(reading, time_unit=None if units else reading.time_unit)
    times = _table(edges, in_units, {"from": 1, "to": 2, "travel time": 4})
    links = pairs_of(times, "travel time")
    if reading.demand:
        trips = read_pairs(Path(reading.demand), "demand", reading)
    else:
        file = one_file(folder, r"^od\.giv$", "OD.giv")
        trips = pairs_of(_table(file, reading, {"from": 0, "to": 1, "demand": 2}), "demand")
    links = replace(links, values=links.values / (units or 1))
    return assemble(named.resolve().name, nodes, stops.path.name, links, trips, reading)
