"""A folder in the format of Transportation Networks for Research: *_net.tntp and its companions."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ndp_jax.city.city import City, Footpaths
from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.cities.assembly import assemble, check_stops, one_file
from ndp_jax.formats.cities.nodes import Nodes, read_nodes
from ndp_jax.formats.tables.columns import table_of
from ndp_jax.formats.tables.pairs import Pairs, pairs_of, read_pairs
from ndp_jax.formats.tables.text import Text, read_text


def _rows(text: Text) -> list[tuple[int, str]]:
    lines = enumerate((line.strip() for line in text.lines), 1)
    return [(number, line) for number, line in lines if line and line[0] not in "<~"]


def _links(text: Text) -> Pairs:
    rows = [(number, line.replace(";", " ").split()) for number, line in _rows(text)]
    return pairs_of(table_of(text, rows, {"from": 0, "to": 1, "travel time": 4}), "travel time")


def _trips(text: Text) -> Pairs:
    rows, origin = [], None
    for number, line in _rows(text):
        if found := re.fullmatch(r"origin\s+(\S+)", line, re.I):
            origin = found[1]
            continue
        for entry in filter(str.strip, line.split(";")):
            if origin is None or entry.count(":") != 1:
                raise InputError(
                    f"{text.path}, line {number}: expected `Origin 1`, and then `2 : 100.0;`"
                )
            rows.append((number, [origin, *map(str.strip, entry.split(":"))]))
    return pairs_of(table_of(text, rows, {"from": 0, "to": 1, "demand": 2}), "demand")


def _nodes(folder: Path, ids: list[str], reading: Reading) -> Nodes:
    """Positions are only for the map, so a file that does not give them all is passed over."""
    places: dict[str, list[float]] = {}
    if path := one_file(folder, r"nodes?\.tntp$", "nodes", needed=False):
        text = read_text(path, reading)
        spaced = [" ".join(line.replace(";", " ").split()) for line in text.lines]
        listed = read_nodes(replace(text, lines=spaced))
        points = [] if listed.positions is None else listed.positions.tolist()
        places = dict(zip(listed.ids, points, strict=False))
    elif path := one_file(folder, r"nodes?\.geojson$", "nodes", needed=False):
        try:
            features = json.loads("\n".join(read_text(path, reading).lines))["features"]
            places = {
                str(f["properties"]["id"]): [float(f["geometry"]["coordinates"][i]) for i in (0, 1)]
                for f in features
            }
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{path}: expected GeoJSON points, each with an id") from None
    positions = np.array([places.get(stop, [np.nan] * 2) for stop in ids])
    if not np.isfinite(positions).all():
        return Nodes(ids)
    # The format calls degrees X and Y too. A small grid has whole numbers.
    on_earth = (np.abs(positions) <= [180, 90]).all()
    degrees = on_earth and np.ptp(positions, 0).max() < 5 and (positions % 1).any()
    return Nodes(ids, positions=positions, geographic=bool(degrees))


def _close_zones(city: City, zones: int, path: Path) -> City:
    """No one drives through a zone: it keeps its quickest connector, and the others are walks."""
    inner = np.array([stop.isdecimal() and int(stop) <= zones for stop in city.ids])
    times = city.link_times.copy()
    connectors = np.argwhere(np.isfinite(times) & inner[:, None])
    quickest = np.where(inner, np.inf, times).argmin(1)
    a, b = connectors[quickest[connectors[:, 0]] != connectors[:, 1]].T
    walks = Footpaths(np.stack([a, b]), times[a, b])
    times[a, b] = times[b, a] = np.inf
    notice(
        f"{path}: no one drives through the first {zones} nodes, so each is a dead end on its "
        f"quickest link. Their {len(a)} other links are walks."
    )
    return replace(city, link_times=times, walks=walks)


def read(source: str | Path, reading: Reading) -> City | None:
    folder = Path(source).expanduser()
    if not folder.is_dir() or not (net := one_file(folder, r"net\.tntp$", "network", needed=False)):
        return None
    reading = replace(reading, decimal="point", no_link=reading.no_link or np.inf)
    links = _links(text := read_text(net, reading))
    check_stops(net, len(links.ids))
    named = reading.demand or one_file(folder, r"trips\.tntp$", "", needed=False)
    path = Path(named or one_file(folder, r"\.omx$", "trips"))
    is_tntp = path.suffix.lower() == ".tntp"
    trips = _trips(read_text(path, reading)) if is_tntp else read_pairs(path, "demand", reading)
    nodes = _nodes(folder, sorted(links.ids, key=lambda stop: (len(stop), stop)), reading)
    city = assemble(folder.resolve().name, nodes, net.name, links, trips, reading)
    first = re.search(r"<FIRST THRU NODE>\s*(\d{1,9})", "\n".join(text.lines[:20]))
    return _close_zones(city, int(first[1]) - 1, net) if first and int(first[1]) > 1 else city
