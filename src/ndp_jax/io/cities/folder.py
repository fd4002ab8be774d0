"""A city as a folder of files: travel times, demand, and perhaps stops and rules."""

import json
import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components

from ndp_jax.errors import InputError
from ndp_jax.io.cities.nodes import Nodes, has_ids, read_nodes
from ndp_jax.io.documents import read_document
from ndp_jax.io.lines import format_lines, read_lines
from ndp_jax.io.tables.columns import format_table
from ndp_jax.io.tables.matrices import read_coordinates
from ndp_jax.io.tables.pairs import ESTIMATE, demand_matrix, footpaths, link_times, read_pairs
from ndp_jax.io.tables.text import read_text
from ndp_jax.model.city import MOST_STOPS, City
from ndp_jax.model.options import DETECT, Reading
from ndp_jax.model.rules import SIZES
from ndp_jax.phrases import counted, some

RULES_VERSION = 2
"""Version 2 adds `max_headway`."""
RULES_FILE = "rules.json"
TABLES = "nodes", "links", "demand"
_STEMS = {
    "nodes": r"(nodes?|stops)$|coord",
    "links": r"(links?|edges|streets)$|travel[\W_]?times?|distance|times?([\W_]?matrix)?$",
    "demand": r"demand|(^|[\W_])od([\W_]?matrix)?$|^trips$",
    "walks": r"^walks$",
}

log = logging.getLogger(__name__)


def _find(folder: Path, prefix: str) -> dict[str, list[Path]]:
    """The files of each kind. The prefix `Mumford1` does not pick those of `Mumford10`."""
    begins = re.escape(prefix) + (r"(?!\d)[\W_]*" if prefix else "")
    try:
        files = [
            p for p in sorted(folder.iterdir()) if p.suffix.lower() in (".csv", ".txt", ".tsv")
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot read it ({error.strerror})") from None
    rests = {
        path: path.stem[start.end() :].lower()
        for path in files
        if (start := re.match(begins, path.stem, re.I)) and not path.name.startswith((".", "~"))
    }
    found = {k: [p for p in rests if re.search(stem, rests[p])] for k, stem in _STEMS.items()}
    # Beside `demand.csv`, a file such as `demand (old).csv` is no rival.
    return {k: [p for p in paths if rests[p] == k] or paths for k, paths in found.items()}


def _check_size(path: Path, stops: int) -> None:
    if not 2 <= stops <= MOST_STOPS:
        found = counted(stops, "stop") if stops < 2 else f"more than {MOST_STOPS} stops"
        raise InputError(f"{path}: {found}; a city has 2 to {MOST_STOPS}")


def read_city(
    nodes_path: Path | None,
    links_path: Path,
    demand_path: Path,
    name: str,
    reading: Reading = DETECT,
) -> City:
    text, nodes = nodes_path and read_text(nodes_path, reading), None
    if text and ("coord" not in text.path.stem.lower() or has_ids(text)):
        nodes = read_nodes(text)
        _check_size(text.path, len(nodes.ids))
    listed_in = (nodes_path if nodes and nodes_path else links_path).name
    links = read_pairs(links_path, "travel time", reading)
    if nodes is None:
        _check_size(links_path, len(links.ids))
        nodes = Nodes(links.ids, positions=read_coordinates(text, len(links.ids)) if text else None)
    n, index = len(nodes.ids), {stop: i for i, stop in enumerate(nodes.ids)}
    times = link_times(links.among(index, listed_in), nodes.ids, reading)
    trips = read_pairs(demand_path, "demand", reading).among(index, listed_in)
    if again := len(trips.values) - len(np.unique(trips.ends[0] * n + trips.ends[1])):
        found = counted(again, "row")
        log.warning("%s: %s repeat a pair of stops; their trips are added.", demand_path, found)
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
        from_matrix=links.matrix,
        required=nodes.required,
    )
    count, pieces = connected_components(city.graph)
    if count > 1:
        outside = [city.ids[i] for i in np.flatnonzero(pieces != np.bincount(pieces).argmax())]
        raise InputError(
            f"{links_path}: the streets are in {count} pieces. "
            f"Not connected to the largest: stop {some(outside)}."
        )
    return city


def _read_rules(path: Path) -> dict[str, int]:
    content = read_document(path, RULES_VERSION)
    for name, value in content.items():
        if name not in (*SIZES, "max_headway", "format_version"):
            raise InputError(f"{path}: {name!r} is no rule. Use {', '.join(SIZES)}, max_headway.")
        least = 2 if name.endswith("stops") else 1
        if type(value) is not int or not least <= value <= 10**5:
            raise InputError(
                f"{path}: {name} must be a whole number from {least} up, not {value!r}"
            )
    return content


def read_folder(folder: Path, prefix: str = "", reading: Reading = DETECT) -> City:
    """`prefix` picks the files of one city among several."""
    found = _find(folder, prefix)
    found_walks = found.pop("walks")
    for kind, paths in found.items():
        if not paths and kind != "nodes":
            feed = (folder / "stop_times.txt").exists()
            advice = "A city needs links.csv and demand.csv, or matrices of the same."
            advice = "For a GTFS feed, use ndp-jax import-gtfs." if feed else advice
            raise InputError(f"{folder / prefix}: no {kind} file. {advice}")
        if len(paths) > 1:
            first = re.split(_STEMS[kind], paths[0].stem, flags=re.I)[0].strip("_- ")
            raise InputError(
                f"{folder}: more than one {kind} file ({some([p.name for p in paths])}). "
                f"Pick a city by the start of its files' names, as in {folder / (first or 'NAME')}"
            )
    nodes, (links,), (demand,) = found.values()
    city = read_city(
        next(iter(nodes), None), links, demand, prefix or folder.resolve().name, reading
    )
    for path in found_walks[:1]:
        walks = read_pairs(path, "walk time", reading).among(city.index, "the city")
        city = replace(city, walks=footpaths(walks))
    if prefix:
        return city
    if (rail := folder / "rail.csv").exists():
        city = replace(city, rail=tuple(read_lines(read_text(rail, reading), city)))
    rules = _read_rules(folder / RULES_FILE) if (folder / RULES_FILE).exists() else {}
    sizes = {name: rules[name] for name in SIZES if name in rules}
    return replace(city, rules=sizes, max_headway=rules.get("max_headway"), folder=folder)


def read(source: str | Path, reading: Reading) -> City | None:
    if (path := Path(source).expanduser()).is_dir():
        return read_folder(path, "", reading)
    among = not path.exists() and path.parent.is_dir() and _find(path.parent, path.name)["links"]
    return read_folder(path.parent, path.name, reading) if among else None


def format_city(city: City) -> dict[str, str]:
    """The files of a folder from which `read_folder` gives this city back. It has positions."""
    assert city.positions is not None
    ids, marks = city.ids, [ESTIMATE] * city.demand_estimated
    places = zip(ids, city.names or ids, city.positions.tolist(), city.terminals, strict=True)
    streets = zip(*np.nonzero(np.isfinite(city.link_times)), strict=True)
    nodes = [["id", "name", *(("lon", "lat") if city.geographic else "xy"), "terminal"]]
    nodes += [[stop, name, *place, int(terminal)] for stop, name, place, terminal in places]
    links = ([ids[a], ids[b], float(city.link_times[a, b])] for a, b in streets)
    trips = (
        format_table([origin, ids[b], row[b], *marks] for b in range(len(ids)) if row[b])
        for origin, row in zip(ids, map(np.ndarray.tolist, city.demand), strict=True)
    )
    rules = city.rules | ({"max_headway": round(city.max_headway)} if city.max_headway else {})
    files = {
        "nodes.csv": format_table(nodes, for_excel=True),
        "links.csv": format_table([["from", "to", "travel_time"], *links]),
        "demand.csv": "".join([f"from,to,demand{',basis' * len(marks)}\n", *trips]),
        RULES_FILE: json.dumps({"format_version": RULES_VERSION, **rules}, indent=1) + "\n",
    }
    if walks := city.walks:
        rows = (
            [ids[a], ids[b], round(float(t), 4)]
            for a, b, t in zip(*walks.ends, walks.minutes, strict=True)
        )
        files["walks.csv"] = format_table([["from", "to", "walk_time"], *rows])
    return files | ({"rail.csv": format_lines(city, city.rail)} if city.rail else {})
