"""Weighing the journeys to a sample of destinations, so that they stand for all journeys."""

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order, minimum_spanning_tree

SYMMETRY = 0.6
"""How far a journey is trusted to take as long as its reverse."""
FITTING_ROUNDS = 50
Shares = Float[np.ndarray, "n chosen"]


def _tour(streets: csr_array) -> Int[np.ndarray, " n"]:
    """All stops, in an order that keeps neighbours together."""
    tree = minimum_spanning_tree(streets)
    roots = np.unique(connected_components(tree, directed=False)[1], return_index=True)[1]
    return np.concatenate([depth_first_order(tree, root, directed=False)[0] for root in roots])


def sample(
    streets: csr_array, trips: Float[np.ndarray, " n"], count: int
) -> Float[np.ndarray, " n"]:
    """How many stops each stands for, or 0. They are taken at even steps of trips along a tour."""
    chances, order = np.zeros(len(trips)), _tour(streets)
    for _ in range(20):
        rest = (chances < 1) * trips
        scale = (count - (chances >= 1).sum()) / (rest.sum() or 1)
        chances = np.where(chances < 1, np.minimum(1, rest * scale), 1)
    taken = np.zeros(len(trips))
    taken[order] = np.diff(np.floor(np.cumsum(chances[order]) + 0.5), prepend=0) > 0
    return taken / np.maximum(chances, 1e-300)


def _fit(table: Shares, rows: Float[np.ndarray, " n"], columns: Float[np.ndarray, " c"]) -> Shares:
    """Scale the rows and columns in turn towards these sums. The columns reach theirs."""
    for _ in range(FITTING_ROUNDS):
        table = table * (rows / np.maximum(table.sum(1), 1e-100))[:, None]
        table = table * (columns / np.maximum(table.sum(0), 1e-100))
    return table


def weigh_sample(
    demand: Float[np.ndarray, "n n"],
    chosen: Int[np.ndarray, " chosen"],
    stands_for: Float[np.ndarray, " chosen"],
) -> tuple[Shares, Shares]:
    """The weights of a mean journey, and each pair's share of the trips in either direction.

    A search would lavish buses on the chosen stops, because each counts for many. So every journey
    also stands for its reverse, and those between two chosen stops, now counted twice, are taken
    off again. With full trust, a stop would weigh as its own trips do, chosen or not.
    """
    trips = demand.sum(0) + demand.sum(1)
    both_ways = (demand[:, chosen] + demand[chosen].T) * stands_for
    arriving = both_ways.sum(0)
    both_ways = _fit(both_ways, trips, arriving)
    twice = _fit(both_ways[chosen] * stands_for[:, None], arriving, arriving)
    # Where few pairs have trips the fit fails, and no stop may be left with a negative weight.
    twice *= np.minimum(1, arriving / np.maximum(twice.sum(1), 1e-100))[:, None]
    weights = (1 + SYMMETRY) * both_ways
    weights[chosen] -= SYMMETRY * twice
    return weights / weights.sum(), 2 * both_ways / both_ways.sum()
