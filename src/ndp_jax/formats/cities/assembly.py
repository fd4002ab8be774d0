"""What every format of a city shares: from its stops, links and trips to a checked `City`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ndp_jax.city.city import MOST_STOPS, City
from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.cities.links import link_times
from ndp_jax.formats.cities.nodes import Nodes
from ndp_jax.formats.tables.columns import by_loose_id
from ndp_jax.formats.tables.pairs import Pairs, demand_matrix, read_pairs
from ndp_jax.phrases import counted, some


def list_files(folder: Path) -> list[Path]:
    """Without hidden ones, and those that a spreadsheet keeps while a file is open."""
    try:
        return [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~"))]
    except OSError as error:
        raise InputError(f"{folder}: cannot read it ({error.strerror})") from None


def one_file(folder: Path, pattern: str, kind: str, *, needed: bool = True) -> Any:
    """The path whose name has the pattern, or None."""
    paths = [path for path in list_files(folder) if re.search(pattern, path.name.lower())]
    if len(paths) > 1 or (needed and not paths):
        several = f"more than one of {some([path.name for path in paths])}"
        names = several if paths else f"no {kind} file"
        raise InputError(f"{folder}: {names}")
    return next(iter(paths), None)


def check_stops(path: Path, stops: int) -> None:
    if not 2 <= stops <= MOST_STOPS:
        found = counted(stops, "stop") if stops < 2 else f"more than {MOST_STOPS} stops"
        raise InputError(f"{path}: {found}; a city has 2 to {MOST_STOPS}")


def assemble(
    name: str,
    nodes: Nodes,
    listed_in: str,
    links: Pairs,
    trips: Pairs,
    reading: Reading,
    *,
    in_pieces: bool = False,
) -> City:
    """`listed_in` names the file of the `nodes`. With walks, streets may be `in_pieces`."""
    links_path, demand_path, listed = links.path, trips.path, set(nodes.ids)
    if links.labelled and (
        longer := {
            k: x for k, x in by_loose_id(links.ids).items() if x.startswith("0") and x not in listed
        }
    ):
        nodes = replace(
            nodes, ids=[longer.get(stop, stop) for stop in nodes.ids]
        )  # A spreadsheet drops zeros.
    n, index = len(nodes.ids), {stop: i for i, stop in enumerate(nodes.ids)}
    times = link_times(links.among(index, listed_in), nodes.ids, reading)
    trips = trips.among(index, listed_in)
    if again := len(trips.values) - len(np.unique(trips.ends[0] * n + trips.ends[1])):
        found = counted(again, "row")
        notice(f"{demand_path}: {found} repeat a pair of stops; their trips are added.")
    city = City(
        name,
        tuple(nodes.ids),
        times,
        demand_matrix(trips, n),
        np.ones(n, bool) if nodes.terminals is None else nodes.terminals,
        nodes.positions,
        nodes.geographic,
        names=nodes.names,
        demand_estimated=trips.estimated,
        demand_fitted=trips.fitted,
        from_matrix=links.matrix,
        required=nodes.required,
    )
    count, pieces = connected_components(city.graph)
    if count > 1 and not in_pieces:
        outside = [city.ids[i] for i in np.flatnonzero(pieces != np.bincount(pieces).argmax())]
        raise InputError(
            f"{links_path}: the streets are in {count} pieces. "
            f"Not connected to the largest: stop {some(outside)}."
        )
    return city


def with_demand(city: City, reading: Reading) -> City:
    """A city that has no files of its own, with the demand that the user names, if any."""
    if not reading.demand:
        return city
    trips = read_pairs(Path(reading.demand), "demand", reading).among(city.index, city.name)
    demand = demand_matrix(trips, len(city.ids))
    return replace(
        city, demand=demand, demand_estimated=trips.estimated, demand_fitted=trips.fitted
    )
