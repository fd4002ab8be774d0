"""What a map shows behind the lines: streets, water and the names of places."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ndp_jax.city.geometry import OSM_CREDIT, Geometry, pack
from ndp_jax.city.stops import Points
from ndp_jax.formats.gtfs.importing.shapes import simplified
from ndp_jax.formats.osm.reading import Way, opened
from ndp_jax.formats.osm.streets import MARGIN

STREET_POINTS, WATER_POINTS, MOST_TOWNS = 80_000, 15_000, 400
"""What a page has room for."""
COARSE = 1e-4
"""Degrees."""
TOWNS = "city", "town", "suburb", "village", "quarter", "neighbourhood", "hamlet"


def _fitting(lines: Sequence[Points], most: int) -> list[list[int]]:
    lines = [simplified(line, COARSE) for line in lines]
    return list(map(pack, lines[: np.searchsorted(np.cumsum(list(map(len, lines))), most)]))


def _is_water(tags: Any) -> bool:
    inland = tags.get("waterway") in ("river", "riverbank", "canal") and "tunnel" not in tags
    return (
        inland
        or tags.get("natural") in ("water", "coastline")
        or tags.get("landuse") == "reservoir"
    )


def _known_parts(way: Any) -> Iterator[list[tuple[float, float]]]:
    for known, nodes in groupby(way.nodes, lambda node: node.location.valid()):
        part = [(node.lon, node.lat) for node in nodes if known]
        # An island's coast is closed as a lake's is, but must not be filled.
        part = (
            part[:-1] if way.tags.get("natural") == "coastline" and part[:1] == part[-1:] else part
        )
        yield from [part] * (len(part) > 1)


def _towns_and_waters(path: Path) -> tuple[list[tuple[int, str, float, float]], list[Any]]:
    """An outline may be in several ways, which are joined. The extract may have cut some off."""
    with opened(path) as (osmium, file):
        locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locations.ignore_errors()
        nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locations)
        towns = [
            (TOWNS.index(x.tags["place"]), x.tags["name"], x.lon, x.lat)
            for x in nodes.with_filter(osmium.filter.KeyFilter("place"))
            if x.tags["place"] in TOWNS and "name" in x.tags and x.location.valid()
        ]
        relations = (
            x for x in osmium.FileProcessor(file, osmium.osm.RELATION) if _is_water(x.tags)
        )
        outlines = {
            m.ref: x.id for x in relations for m in x.members if (m.type, m.role) == ("w", "outer")
        }
        each = osmium.FileProcessor(file, osmium.osm.WAY)
        tagged = each.with_filter(
            osmium.filter.KeyFilter("natural", "waterway", "landuse")
        ).with_filter(locations)
        lines = defaultdict(
            list, {-x.id: list(_known_parts(x)) for x in tagged if _is_water(x.tags)}
        )
        members = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
            osmium.filter.IdFilter(outlines)
        )
        for way in members.with_filter(locations):
            lines[outlines[way.id]] += _known_parts(way)
    return towns, [
        part
        for x in lines.values()
        if x
        for part in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(x)))
    ]


def background(path: Path, ways: Sequence[Way], stops: Points) -> Geometry:
    """The larger come first, while the page has room."""
    streets = sorted((x for x in ways if x.speed), key=lambda way: (not way.main, -way.speed))
    packed, (towns, waters) = (
        _fitting([x.points for x in streets], STREET_POINTS),
        _towns_and_waters(path),
    )
    box = shapely.box(*stops.min(0) - MARGIN, *stops.max(0) + MARGIN)
    waters = sorted(
        (x for x in waters if x.envelope.intersects(box) and x.length > 10 * COARSE),
        key=lambda x: -x.length,
    )
    return Geometry(
        streets=packed,
        credit=OSM_CREDIT,
        street_names=[x.name for x in streets[: len(packed)]],
        main_streets=sum(x.main for x in streets[: len(packed)]),
        waters=_fitting(list(map(shapely.get_coordinates, waters)), WATER_POINTS),
        towns=[
            (name, round(x, 5), round(y, 5))
            for _, name, x, y in sorted(towns)
            if shapely.contains_xy(box, x, y)
        ][:MOST_TOWNS],
    )
