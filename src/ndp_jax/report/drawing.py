"""What the page and the picture share, so that they show one map: colours, widths and lanes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from ndp_jax.city.geometry import Geometry
from ndp_jax.city.map import PALETTE, CityMap
from ndp_jax.city.network.service import Service
from ndp_jax.city.walks import in_metres

THINNEST = 0.1
"""Of the widest line. A rarer one would not be seen."""
SPACING = 25
"""Metres between the points at which links are compared."""
MOST_POINTS = 100_000
Link = tuple[int, int]


@dataclass(frozen=True)
class Lanes:
    """Widths are buses an hour in each direction, so a one-way line is half as wide."""

    names: list[str]
    colours: list[str]
    widths: list[float]
    asides: list[list[float]]
    """For each leg of each route, how far to the right of its street it lies."""
    busy: float
    """The width of a busy street. On busier ones lines overlap, to spare their neighbours."""


def _alongside(city: CityMap, geometry: Geometry, links: Sequence[Link]) -> list[dict[int, int]]:
    """For each link, those that share much of a street with it: 1 if the same way round, or -1."""
    paths = [in_metres(city.path(link, geometry)) for link in links]
    along = [np.append(0, np.linalg.norm(np.diff(p, axis=0), axis=1).cumsum()) for p in paths]
    spacing, cuts = max(SPACING, sum(x[-1] for x in along) / MOST_POINTS), []
    for path, metres in zip(paths, along, strict=True):
        at = np.linspace(0, metres[-1], 2 + int(metres[-1] / spacing))
        cuts.append(np.stack([np.interp(at, metres, axis) for axis in path.T], 1))
    steps, sizes = np.vstack([np.diff(cut, axis=0) for cut in cuts]), [len(c) - 1 for c in cuts]
    middles = np.vstack([cut[:-1] for cut in cuts]) + steps / 2
    owner, lengths = np.repeat(np.arange(len(links)), sizes), np.linalg.norm(steps, axis=1)
    a, b = KDTree(middles).query_pairs(0.8 * spacing, output_type="ndarray").T
    cosine = (steps[a] * steps[b]).sum(1) / np.maximum(lengths[a] * lengths[b], 1e-9)
    met = np.stack([owner[a], owner[b], np.sign(cosine).astype(int)], 1)
    met = met[(np.abs(cosine) > 0.9) & (owner[a] != owner[b])]
    found: list[dict[int, int]] = [{} for _ in links]
    for (i, j, way), count in zip(*np.unique(met, axis=0, return_counts=True), strict=True):
        if count > min(sizes[i], sizes[j], 30) / 2:
            found[i][j] = found[j][i] = way
    return found


def _shifts(
    city: CityMap, geometry: Geometry | None, bands: Mapping[Link, float], most: float
) -> dict[Link, float]:
    """A link that passes stops by makes room for the shorter ones on its street."""
    if not (geometry and bands and city.kind == "geographic"):
        return dict.fromkeys(bands, 0)
    links = sorted(bands, key=lambda link: city.kilometres(link, geometry)[-1])
    shifts: list[float] = []
    for i, others in enumerate(_alongside(city, geometry, links)):
        earlier = ((j, way) for j, way in others.items() if j < i)
        taken = [(way * shifts[j], (bands[links[i]] + bands[links[j]]) / 2) for j, way in earlier]
        edges = [0, *(middle + side * room for middle, room in taken for side in (1, -1))]
        free = (x for x in edges if all(abs(x - middle) > room - 1e-9 for middle, room in taken))
        shifts.append(float(np.clip(min(free, key=abs), -most, most)))
    return dict(zip(links, shifts, strict=True))


def lay_out(
    city: CityMap, geometry: Geometry | None, routes: Sequence[Sequence[int]], service: Service
) -> Lanes:
    """Routes that share a street lie side by side, and the patterns of one line share a colour."""
    names = [getattr(route, "name", str(i)) for i, route in enumerate(service.routes, 1)]
    order = {name: i for i, name in enumerate(dict.fromkeys(names))}
    often = [(60 if route.load_backward else 30) / route.headway for route in service.routes]
    least = THINNEST * max(often)
    streets: dict[Link, list[int]] = defaultdict(list)
    for number in sorted(range(len(routes)), key=lambda i: order[names[i]]):
        for a, b in dict.fromkeys(tuple(sorted(leg)) for leg in pairwise(routes[number])):
            streets[a, b].append(number)
    middles, bands = {}, {}
    for street, numbers in streets.items():
        of_line: dict[str, float] = defaultdict(float)
        for number in numbers:
            of_line[names[number]] += often[number]
        room = np.array([often[i] * max(1, least / of_line[names[i]]) for i in numbers])
        centres = np.cumsum(room) - room / 2 - room.sum() / 2
        middles[street] = dict(zip(numbers, centres, strict=True))
        bands[street] = room.sum()
    busy = max(float(np.quantile([*bands.values(), 0], 0.9)), max(often))
    drawn = {street: min(band, 1.5 * busy) for street, band in bands.items()}
    shifts = _shifts(city, geometry, drawn, 1.5 * busy)

    def aside(number: int, a: int, b: int) -> float:
        street = min(a, b), max(a, b)
        right = shifts[street] + middles[street][number] * drawn[street] / bands[street]
        return round(float(right if a < b else -right), 2)

    colours = [PALETTE[order[name] % len(PALETTE)] for name in names]
    asides = [[aside(i, *leg) for leg in pairwise(route)] for i, route in enumerate(routes)]
    return Lanes(names, colours, [round(max(width, least), 3) for width in often], asides, busy)
