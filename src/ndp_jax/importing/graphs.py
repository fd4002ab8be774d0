"""OpenStreetMap's ways as a graph, with the stops placed on it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from ndp_jax.city.walks import in_metres
from ndp_jax.io.osm import Way

LONGEST_EDGE = 30
"""Metres. Longer ones are cut up, so that every stop has a node beside it."""
SMALLEST_PIECE = 150
"""Metres. A platform or a yard that joins nothing would cut its stop off."""


@dataclass(frozen=True)
class Graph:
    """Its edges serve both ways."""

    points: Float[np.ndarray, "nodes 2"]
    costs: csr_array
    node: Int[np.ndarray, " stops"]
    """Where each stop is, or -1 if it is too far from every way."""
    gap: Float[np.ndarray, " stops"]
    """The metres between the two."""

    def search(
        self, stop: int, limit: float
    ) -> tuple[Float[np.ndarray, " nodes"], Int[np.ndarray, " nodes"]]:
        """The cost to each node within the limit, and the node before it on the way."""
        return dijkstra(self.costs, indices=self.node[stop], limit=limit, return_predecessors=True)

    def path(self, before: Int[np.ndarray, " nodes"], stop: int) -> Float[np.ndarray, "k 2"]:
        nodes = [self.node[stop]]
        while before[nodes[-1]] >= 0:
            nodes.append(before[nodes[-1]])
        return self.points[nodes[::-1]]

    def neighbours(self) -> Iterator[tuple[int, int]]:
        """The pairs of stops between which a way leads that is nowhere nearer to a third."""
        stops = np.flatnonzero(self.node >= 0)
        if len(stops) > 1:
            nodes = np.unique(self.node[stops])
            nearest = dijkstra(self.costs, indices=nodes, min_only=True, return_predecessors=True)[
                2
            ]
            stop_at = np.full(len(nearest) + 1, -1)
            stop_at[self.node[stops]] = stops
            a, b = (stop_at[np.maximum(nearest[nodes], -1)] for nodes in self.costs.nonzero())
            once = (a < b) & (a >= 0)
            yield from sorted({*zip(a[once].tolist(), b[once].tolist(), strict=True)})


def make_graph(
    ways: Sequence[Way],
    cost: Callable[[Way], float],
    stops: Float[np.ndarray, "stops 3"],
    reach: float,
) -> Graph:
    """`cost` is that of a metre. `stops` are in metres, or NaN, and must be within `reach`."""
    if not ways:
        nowhere = np.full(len(stops), -1)
        return Graph(np.zeros((0, 2)), csr_array((0, 0)), nowhere, np.zeros(len(stops)))
    ids = np.concatenate([way.nodes for way in ways])
    _, firsts, nodes = np.unique(ids, return_index=True, return_inverse=True)
    points = np.concatenate([way.points for way in ways])[firsts]
    sizes = [len(way.nodes) for way in ways]
    inner = np.delete(np.arange(len(nodes)), np.cumsum(sizes) - 1)
    ends = np.sort([nodes[inner], nodes[inner + 1]], 0)
    rates = np.repeat([cost(way) for way in ways], sizes)[inner]
    order = np.argsort(rates, kind="stable")
    (a, b), once = np.unique(ends[:, order], axis=1, return_index=True)
    metres = np.linalg.norm(in_metres(points[a]) - in_metres(points[b]), axis=1) + 1e-3

    parts = np.minimum(np.ceil(metres / LONGEST_EDGE), 300).astype(int)
    edge = np.repeat(np.arange(len(a)), parts)
    step = np.arange(len(edge)) - (np.cumsum(parts) - parts)[edge]
    starts = np.where(step == 0, a[edge], len(points) + np.cumsum(step > 0) - 1)
    finishes = np.where(step == parts[edge] - 1, b[edge], np.roll(starts, -1))
    between = points[a[edge]] + (points[b[edge]] - points[a[edge]]) * (step / parts[edge])[:, None]
    points, lengths = np.concatenate([points, between[step > 0]]), (metres / parts)[edge]
    both_ways = np.append(starts, finishes), np.append(finishes, starts)
    each = np.tile(lengths * rates[order][once][edge], 2)
    costs = csr_array((each, both_ways), (len(points),) * 2)

    pieces = connected_components(costs)[1]
    extents = np.bincount(pieces[starts], lengths, len(pieces))[pieces]
    usable = np.flatnonzero(extents >= min(SMALLEST_PIECE, lengths.sum() / 10))
    tree = KDTree(in_metres(points[usable]))
    gap, nearest = tree.query(np.nan_to_num(stops), distance_upper_bound=reach)
    return Graph(points, costs, np.append(usable, -1)[nearest], gap)
