"""A city as a folder of tables or matrices, or as one workbook with a sheet for each."""

import difflib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ndp_jax.city.city import City
from ndp_jax.city.geometry import Geometry
from ndp_jax.city.network.rules import SIZES
from ndp_jax.city.reading import DETECT, Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.cities.assembly import assemble, check_stops, list_files
from ndp_jax.formats.cities.nodes import Nodes, has_ids, read_nodes
from ndp_jax.formats.documents import CONVERTER, read_document, unless_damaged
from ndp_jax.formats.line_table import read_lines
from ndp_jax.formats.outputs import refuse_unfinished
from ndp_jax.formats.tables.matrices import read_coordinates
from ndp_jax.formats.tables.pairs import footpaths, read_pairs
from ndp_jax.formats.tables.sources import SHEETS, read_source, sheet_names
from ndp_jax.formats.tables.text import read_text
from ndp_jax.phrases import some

RULES_VERSION = 2
"""Version 2 adds the rules for a fleet."""
GEOMETRY_VERSION = 1
RULES_FILE, RAIL_FILE, GEOMETRY_FILE = "rules.json", "rail.csv", "geometry.json"
TABLES = "nodes", "links", "demand"
TEXTS = ".csv", ".txt", ".tsv"
_STEMS = {
    "nodes": r"(nodes?|stops)$|coord",
    "links": r"(links?|edges|streets)$|travel[\W_]?times?|distance|times?([\W_]?matrix)?$",
    "demand": r"demand|(^|[\W_])od([\W_]?matrix)?$|^trips$",
    "walks": r"^(walks?|walking|footpaths)$",
}
_WORDS = {"nodes": r"(^|[\W_])nodes([\W_]|$)", "links": r"(^|[\W_])(links|edges)([\W_]|$)"}
"""Anywhere in a name, if no name ends as above."""


def _by_kind(names: dict[Any, str]) -> dict[str, list[Any]]:
    """Sort files or sheets by their names."""
    found = {kind: [x for x in names if re.search(stem, names[x])] for kind, stem in _STEMS.items()}
    if not found["links"]:
        for kind, word in _WORDS.items():
            found[kind] = found[kind] or [x for x in names if re.search(word, names[x])]
    # Beside `demand.csv`, a file such as `demand (old).csv` is no rival.
    return {kind: [x for x in xs if names[x] == kind] or xs for kind, xs in found.items()}


def _find(folder: Path, prefix: str) -> dict[str, list[Path]]:
    """The files of each kind. The prefix `Mumford1` does not pick those of `Mumford10`."""
    begins = re.escape(prefix) + (r"(?!\d)[\W_]*" if prefix else "")
    starts = {path: re.match(begins, path.stem, re.I) for path in list_files(folder)}
    rests = {path: path.stem[start.end() :].lower() for path, start in starts.items() if start}
    texts, others = (
        _by_kind({path: rest for path, rest in rests.items() if path.suffix.lower() in suffixes})
        for suffixes in (TEXTS, (*SHEETS, ".omx"))
    )
    # Text wins over the workbook that it was saved from.
    found = {kind: texts[kind] or others[kind] for kind in texts}
    taken = [path for paths in found.values() for path in paths]
    books = (path for path in rests if path.suffix.lower() in (*SHEETS, ".omx"))
    spare = [path for path in books if path not in taken]
    return found | {"demand": found["demand"] or spare}


def _sheet_for(kind: str, reading: Reading) -> tuple[Reading, Any]:
    """`--sheet` is the demand's. Alternative tables go by their sheets' names."""
    return replace(
        reading, sheet=reading.sheet if kind == "demand" else None
    ), lambda name: re.search(_STEMS[kind], name.lower())


def read_city(
    nodes_path: Path | None,
    links_path: Path,
    demand_path: Path,
    name: str,
    reading: Reading = DETECT,
    walks_path: Path | None = None,
) -> City:
    text, nodes = nodes_path and read_source(nodes_path, *_sheet_for("nodes", reading)), None
    if text and ("coord" not in text.path.name.lower() or has_ids(text)):
        nodes = read_nodes(text)
        check_stops(text.path, len(nodes.ids))
    listed_in = (nodes_path if nodes and nodes_path else links_path).name
    links = read_pairs(links_path, "travel time", *_sheet_for("links", reading))
    if nodes is None:
        check_stops(links_path, len(links.ids))
        nodes = Nodes(links.ids, positions=read_coordinates(text, len(links.ids)) if text else None)
    demand_path = Path(reading.demand or demand_path)
    trips = read_pairs(demand_path, "demand", *_sheet_for("demand", reading))
    city = assemble(name, nodes, listed_in, links, trips, reading, in_pieces=bool(walks_path))
    if not walks_path:
        return city
    in_minutes = replace(reading, time_unit=None)
    walks = read_pairs(walks_path, "walk time", *_sheet_for("walks", in_minutes))
    return replace(city, walks=footpaths(walks.among(city.index, listed_in)))


def _check_rules(path: Path, rules: object, names: tuple[str, ...]) -> dict[str, int]:
    if not isinstance(rules, dict):
        raise InputError(f"{path}: fleet must hold keys and values between {{ and }}")
    for name, value in rules.items():
        if name not in names:
            raise InputError(f"{path}: {name!r} is no rule. Use {', '.join(names)}.")
        least = 2 if name.endswith("stops") else 1
        if type(value) is not int or not least <= value <= 10**5:
            raise InputError(
                f"{path}: {name} must be a whole number from {least} up, not {value!r}"
            )
    return rules


def _read_geometry(path: Path) -> Geometry:
    with unless_damaged(path, ". It is only for drawing, and may be deleted."):
        geometry = CONVERTER.structure(read_document(path, GEOMETRY_VERSION), Geometry)
        lines = (
            geometry.streets
            + geometry.waters
            + [x for ends in geometry.paths.values() for x in ends.values()]
        )
        if any(len(line) % 2 or max(map(abs, line), default=0) >= 10**8 for line in lines):
            raise ValueError("no packed line")
        return geometry


def _with_own_files(city: City, folder: Path, reading: Reading) -> City:
    """Add what only the import writes."""
    for path in list_files(folder):
        for meant in difflib.get_close_matches(
            path.name.lower(), (RAIL_FILE, RULES_FILE, "walks.csv"), 1, 0.85
        ):
            if not (folder / meant).exists() and not (meant == "walks.csv" and city.walks):
                notice(f"{path} is not read. Did you mean {meant}?")
    if (path := folder / RAIL_FILE).exists():
        city = replace(city, rail=tuple(read_lines(read_text(path, reading), city)))
    if (path := folder / GEOMETRY_FILE).exists() and city.geographic:
        city = replace(city, geometry=_read_geometry(path))
    rules = read_document(path, RULES_VERSION) if (path := folder / RULES_FILE).exists() else {}
    rules.pop("format_version", None)
    for_fleet = _check_rules(path, rules.pop("fleet", {}), (*SIZES, "max_headway"))
    own = _check_rules(path, rules, SIZES)
    return replace(city, rules=own, fleet_rules=for_fleet, folder=folder)


def read_folder(folder: Path, prefix: str = "", reading: Reading = DETECT) -> City:
    """`prefix` picks the files of one city among several."""
    refuse_unfinished(folder)
    found = _find(folder, prefix) | ({"demand": [Path(reading.demand)]} if reading.demand else {})
    one_book = not found["links"] and len(found["demand"]) == 1
    if one_book and (city := _read_workbook(found["demand"][0], reading)):
        return city
    for kind, paths in found.items():
        if not paths and kind in ("links", "demand"):
            feed = (folder / "stop_times.txt").exists()
            advice = "A city needs links.csv and demand.csv, or matrices of the same."
            advice = "For a GTFS feed, use ndp-jax import-gtfs." if feed else advice
            raise InputError(f"{folder / prefix}: no {kind} file. {advice}")
        if len(paths) > 1:
            first = re.split(_STEMS[kind], paths[0].stem, flags=re.I)[0].strip("_- ")
            raise InputError(
                f"{folder}: more than one {kind} file ({some([p.name for p in paths])}). "
                f"Pick a city by the start of its files' names, as in {folder / (first or 'NAME')}"
                + ", or name one with --demand"
                * (kind == "demand")
            )
    nodes, links, demand, walks = (next(iter(paths), None) for paths in found.values())
    assert links and demand
    city = read_city(nodes, links, demand, prefix or folder.resolve().name, reading, walks)
    return city if prefix else _with_own_files(city, folder, reading)


def _read_workbook(path: Path, reading: Reading) -> City | None:
    if path.suffix.lower() not in SHEETS:
        return None
    sheets = _by_kind({name: name.lower() for name in sheet_names(path)})
    if not sheets["links"] or not (sheets["demand"] or reading.demand or reading.sheet):
        raise InputError(
            f"{path}: a city's workbook needs a sheet named links, and one named demand"
        )
    nodes, walks = (path if sheets[name] else None for name in ("nodes", "walks"))
    return read_city(nodes, path, path, path.stem, reading, walks)


def read(source: str | Path, reading: Reading) -> City | None:
    if (path := Path(source).expanduser()).is_dir():
        return read_folder(path, "", reading)
    if path.exists():
        return _read_workbook(path, reading)
    among = path.parent.is_dir() and _find(path.parent, path.name)["links"]
    return read_folder(path.parent, path.name, reading) if among else None
