"""The ways of an OpenStreetMap extract that buses may drive or people may walk."""

import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.errors import InputError
from ndp_jax.extras import need
from ndp_jax.formats.osm.exports import rewrite
from ndp_jax.formats.osm.tags import describe, stops_a_bus, turn_restriction
from ndp_jax.formats.tables.text import check_size

MOST_NODES = 10**7
"""On the ways near the stops."""
MAIN_ROADS = "motorway", "trunk", "primary", "secondary"
MALFORMED = (
    *(RuntimeError, ValueError, LookupError, TypeError, AttributeError),
    *(SyntaxError, EOFError, zlib.error),
)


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
    name: str = ""
    main: bool = False


@dataclass(frozen=True)
class TurnRule:
    ways: tuple[int, ...]
    """The way that a bus comes from, and any that it then passes."""
    node: int | None
    """Where it turns, if it passes no way."""
    to: int
    only: bool
    """Whether that turn is the only one allowed. Else it is forbidden."""


@contextmanager
def opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The library, and the file as it takes it."""
    osmium = need("osmium", "osm", "reading OpenStreetMap")
    try:
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(64)
        packed = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}
        kind = "pbf" if b"OSMHeader" in start else packed.get(start[:2], "osm")
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            copy = Path(folder, "streets.pbf")
            if kind != "pbf" and rewrite(path, kind, osmium, copy):
                yield osmium, osmium.io.File(str(copy))
            else:
                yield osmium, osmium.io.File(str(path), kind)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror or error})") from None
    except (*MALFORMED, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not OpenStreetMap's PBF, XML or JSON ({error})") from None


Part: TypeAlias = list[tuple[int, float, float]]
"""Nodes, each with its longitude and latitude."""


def _parts(way: Any, barriers: Container[int]) -> Iterator[tuple[Part, bool]]:
    """And whether a bus gets through it.

    An extract cuts ways off at its edge, and the part outside is no straight street.
    """
    part: Part = []
    for node in way.nodes:
        if not (location := node.location).valid():
            yield from _between_barriers(part, barriers)
            part = []
        else:
            part.append((node.ref, location.lon, location.lat))
    yield from _between_barriers(part, barriers)


def _between_barriers(part: Part, barriers: Container[int]) -> Iterator[tuple[Part, bool]]:
    stretches = groupby(
        range(len(part) - 1), lambda i: part[i][0] in barriers or part[i + 1][0] in barriers
    )
    for closed, steps in stretches:
        first, *rest = steps
        yield part[first : first + len(rest) + 2], not closed


def read_ways(path: Path, low: Float[np.ndarray, " 2"], high: Float[np.ndarray, " 2"]) -> list[Way]:
    """Those with a point between these two corners. The nodes may come in any order."""
    (west, south), (east, north), ways, count = low, high, [], 0
    with opened(path) as (osmium, file):
        store = osmium.index.create_map("flex_mem")
        locations = osmium.NodeLocationsForWays(store)
        locations.ignore_errors()
        nodes = (
            osmium.FileProcessor(file, osmium.osm.NODE)
            .with_filter(locations)
            .with_filter(osmium.filter.KeyFilter("barrier"))
        )
        barriers = {node.id for node in nodes if stops_a_bus(node.tags)}
        highways = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
            osmium.filter.KeyFilter("highway")
        )
        for way in highways.with_filter(locations):
            speed, one_way, walkable = describe(way.tags)
            if not (speed or walkable):
                continue
            parts = list(_parts(way, barriers))
            if any(
                west <= x <= east and south <= y <= north for part, _ in parts for _, x, y in part
            ):
                named = (
                    way.tags.get("name", way.tags.get("ref", "")),
                    way.tags["highway"].startswith(MAIN_ROADS),
                )
                for part, passable in parts:
                    ids, points = np.array([p[0] for p in part]), np.array([p[1:] for p in part])
                    ways.append(
                        Way(ids, points, speed * passable, one_way, walkable, way.id, *named)
                    )
                    count += len(part)
            if count > MOST_NODES:
                raise InputError(
                    f"{path}: more than the limit of {MOST_NODES:,} "
                    f"points of streets near the stops"
                )
    return ways


def read_turns(path: Path) -> list[TurnRule]:
    """The turn restrictions that bind a bus. Their `via` ways are in the file's order."""
    rules = []
    with opened(path) as (osmium, file):
        for relation in osmium.FileProcessor(file, osmium.osm.RELATION):
            if not (kind := turn_restriction(relation.tags)):
                continue
            members = [(m.role, m.type, m.ref) for m in relation.members]
            starts, passed, ends = (
                [ref for *x, ref in members if x == [role, "w"]] for role in ("from", "via", "to")
            )
            node = next((ref for *x, ref in members if x == ["via", "n"] and not passed), None)
            for start, end in product(starts, ends) if passed or node is not None else ():
                rules.append(TurnRule((start, *passed), node, end, kind.startswith("only_")))
    return rules
