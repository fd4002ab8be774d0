"""OpenStreetMap's ways as a graph, with the stops placed on it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from ndp_jax.city.walks import in_metres
from ndp_jax.formats.osm.pieces import cut_up
from ndp_jax.formats.osm.reading import Way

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
    pieces = cut_up([replace(way, speed=1 / cost(way), one_way=1) for way in ways])
    ids = np.stack([pieces.tail, pieces.head], 1).ravel()
    _, firsts, nodes = np.unique(ids, return_index=True, return_inverse=True)
    points, ends = pieces.ends.reshape(-1, 2)[firsts], np.sort(nodes.reshape(-1, 2).T, 0)
    quickest = np.argsort(-pieces.speed, kind="stable")
    (a, b), once = np.unique(ends[:, quickest], axis=1, return_index=True)
    lengths = np.linalg.norm(in_metres(points[a]) - in_metres(points[b]), axis=1) + 1e-3
    each = np.tile(lengths / pieces.speed[quickest][once], 2)
    costs = csr_array((each, (np.append(a, b), np.append(b, a))), (len(points),) * 2)
    labels = connected_components(costs)[1]
    extents = np.bincount(labels[a], lengths, len(labels))[labels]
    usable = np.flatnonzero(extents >= min(SMALLEST_PIECE, lengths.sum() / 10))
    tree = KDTree(in_metres(points[usable]))
    gap, nearest = tree.query(np.nan_to_num(stops), distance_upper_bound=reach)
    return Graph(points, costs, np.append(usable, -1)[nearest], gap)
