"""The ways of an OpenStreetMap extract that buses may drive or people may walk."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.errors import InputError
from ndp_jax.extras import need
from ndp_jax.io.tables.text import check_size

SPEEDS = {
    "motorway": 80,
    "trunk": 60,
    "primary": 50,
    "secondary": 45,
    "tertiary": 40,
    "busway": 40,
    "unclassified": 30,
    "road": 30,
    "residential": 22,
}
"""Km/h on the kinds of street that a bus may drive. Only their ratios matter, after calibration."""
FOR_BUSES_ONLY = 20
NO_WALKING = (
    "motorway",
    "motorway_link",
    "construction",
    "proposed",
    "abandoned",
    "raceway",
    "busway",
    "bus_guideway",
)
MOST_NODES = 10**7
"""On the ways near the stops."""
_ONE_WAY = {"no": 0, "false": 0, "0": 0, "-1": -1, "reverse": -1}
_YES, _NO = ("yes", "designated", "permissive", "official"), ("no", "private")


@dataclass(frozen=True)
class Way:
    nodes: Int[np.ndarray, " k"]
    points: Float[np.ndarray, "k 2"]
    speed: float
    """0 if no bus may drive it."""
    one_way: int
    """1 if buses may drive it only forwards, -1 if only backwards, and else 0."""
    walkable: bool
    id: int = 0


@dataclass(frozen=True)
class TurnRule:
    ways: tuple[int, ...]
    """The way that a bus comes from, and any that it then passes."""
    node: int | None
    """Where it turns, if it passes no way."""
    to: int
    only: bool
    """Whether that turn is the only one allowed. Else it is forbidden."""


def _allowed(
    tags: Mapping[str, str], keys: tuple[str, ...], closed: tuple[str, ...]
) -> bool | None:
    """The most specific tag decides. None if there is none."""
    return next((tags[key] not in closed for key in keys if key in tags), None)


def _describe(tags: Mapping[str, str]) -> tuple[float, int, bool]:
    kind = tags["highway"]
    minor = kind in ("service", "pedestrian", "living_street")
    for_buses = minor and tags.get("bus", tags.get("psv")) in _YES
    speed: float = SPEEDS.get(kind.removesuffix("_link"), FOR_BUSES_ONLY * for_buses)
    speed *= 0.7 if "_link" in kind else 1
    vehicles = "bus", "psv", "motor_vehicle", "vehicle", "access"
    drives = _allowed(tags, vehicles, (*_NO, "agricultural", "forestry"))
    implied = kind.startswith("motorway") or tags.get("junction") in ("roundabout", "circular")
    stated = (tags[key] for key in ("oneway:bus", "oneway:psv", "oneway") if key in tags)
    one_way = _ONE_WAY.get(next(stated, "yes" if implied else "no"), 1)
    walks = _allowed(tags, ("foot", "access"), _NO) is not False
    walks &= tags.get("foot") in _YES or (kind not in NO_WALKING and tags.get("motorroad") != "yes")
    return speed * (drives is not False and tags.get("area") != "yes"), one_way, walks


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The library, and the file as it takes it."""
    osmium = need("osmium", "osm", "reading OpenStreetMap")
    try:
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(64)
        packed = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}
        kind = "pbf" if b"OSMHeader" in start else packed.get(start[:2], "osm")
        yield osmium, osmium.io.File(str(path), kind)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not OpenStreetMap's PBF or XML ({error})") from None


def read_ways(path: Path, low: Float[np.ndarray, " 2"], high: Float[np.ndarray, " 2"]) -> list[Way]:
    """Those with a point between these two corners."""
    (west, south), (east, north), ways, count = low, high, [], 0
    with _opened(path) as (osmium, file):
        reader = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY)
        highways = osmium.filter.EntityFilter(osmium.osm.WAY), osmium.filter.KeyFilter("highway")
        for way in reader.with_locations().with_filter(highways[0]).with_filter(highways[1]):
            if not any((about := _describe(way.tags))[::2]):
                continue
            # An extract cuts ways off at its edge, and the part outside is no straight street.
            parts: list[list[tuple[int, float, float]]] = [[]]
            for node in way.nodes:
                if node.location.valid():
                    parts[-1].append((node.ref, node.lon, node.lat))
                else:
                    parts.append([])
            for part in parts:
                inside = any(west <= x <= east and south <= y <= north for _, x, y in part)
                if inside and len(part) > 1:
                    nodes, points = [p[0] for p in part], [p[1:] for p in part]
                    ways.append(Way(np.array(nodes), np.array(points), *about, way.id))
                    count += len(part)
            if count > MOST_NODES:
                raise InputError(
                    f"{path}: more than the limit of {MOST_NODES:,} points of streets near the "
                    "stops"
                )
    return ways


def read_turns(path: Path) -> list[TurnRule]:
    """The turn restrictions that bind a bus."""
    rules = []
    with _opened(path) as (osmium, file):
        for relation in osmium.FileProcessor(file, osmium.osm.RELATION):
            tags, members = relation.tags, [(m.role, m.type, m.ref) for m in relation.members]
            general = (
                ""
                if {"bus", "psv"} & {*re.split(r"\W+", tags.get("except", ""))}
                else tags.get("restriction", "")
            )
            kind = tags.get("restriction:bus", tags.get("restriction:psv", general))
            if not kind.startswith(("no_", "only_")):
                continue
            starts, passed, ends = (
                [ref for *x, ref in members if x == [role, "w"]] for role in ("from", "via", "to")
            )
            node = next((ref for *x, ref in members if x == ["via", "n"]), None)
            for start, end in product(starts, ends) if passed or node is not None else ():
                rules.append(TurnRule((start, *passed), node, end, kind.startswith("only_")))
    return rules
