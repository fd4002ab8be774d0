"""What the page and the picture share, so that they show one map: colours, widths and lanes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ndp_jax.model.city_map import PALETTE
from ndp_jax.model.service import Service

THINNEST = 0.1
"""Of the widest line. A rarer one would not be seen."""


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


def lay_out(routes: Sequence[Sequence[int]], service: Service) -> Lanes:
    """Routes that share a street lie side by side, and the patterns of one line share a colour."""
    names = [getattr(route, "name", str(i)) for i, route in enumerate(service.routes, 1)]
    order = {name: i for i, name in enumerate(dict.fromkeys(names))}
    often = [(60 if route.load_backward else 30) / route.headway for route in service.routes]
    least = THINNEST * max(often)
    streets: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number in sorted(range(len(routes)), key=lambda i: order[names[i]]):
        for a, b in dict.fromkeys(tuple(sorted(leg)) for leg in pairwise(routes[number])):
            streets[a, b].append(number)
    middles, bands = {}, {}
    for street, numbers in streets.items():
        of_line: dict[str, float] = defaultdict(float)
        for number in numbers:
            of_line[names[number]] += often[number]
        room = np.array([often[i] * max(1, least / of_line[names[i]]) for i in numbers])
        middles[street] = dict(
            zip(numbers, np.cumsum(room) - room / 2 - room.sum() / 2, strict=True)
        )
        bands[street] = room.sum()
    busy = max(float(np.quantile([*bands.values(), 0], 0.9)), max(often))

    def aside(number: int, a: int, b: int) -> float:
        street = min(a, b), max(a, b)
        return round(
            float(middles[street][number] * min(1, 1.5 * busy / bands[street]))
            * (1 if a < b else -1),
            2,
        )

    return Lanes(
        names,
        [PALETTE[order[name] % len(PALETTE)] for name in names],
        [round(max(width, least), 3) for width in often],
        [[aside(number, *leg) for leg in pairwise(route)] for number, route in enumerate(routes)],
        busy,
    )
