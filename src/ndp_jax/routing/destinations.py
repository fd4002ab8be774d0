"""A few destinations that stand for all, each for those that riders reach most alike today."""

from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np
from jaxtyping import Float, Int

ALIKE = 0.02
"""The share of the mean journey by which journeys to a place and to its stand-in may differ."""
SYMMETRY = 0.3
"""How far a change to a journey is trusted to show that to its reverse."""
Square = Float[np.ndarray, "n n"]


def _apart(minutes: Square, origins: Float[np.ndarray, " n"]) -> Square:
    """Between two destinations: the root mean square of the difference in the journeys to them."""
    columns = (minutes - minutes.mean(1, keepdims=True)) * np.sqrt(origins)[:, None]
    products = columns.T @ columns
    squares = products.diagonal()
    return np.sqrt(np.maximum(squares[:, None] + squares - 2 * products, 0))  # type: ignore[no-any-return]


def _medoids(apart: Square, trips: Float[np.ndarray, " n"]) -> Iterator[tuple[int, float]]:
    """Greedily, each with the mean distance that is then left. A place's gain can only fall."""
    nearest, queue = np.full(len(trips), apart.max()), [(-np.inf, i) for i in range(len(trips))]
    while queue:
        place = heappop(queue)[1]
        gain = np.maximum(nearest - apart[place], 0) @ trips
        if queue and gain < -queue[0][0]:
            heappush(queue, (-gain, place))
        else:
            nearest = np.minimum(nearest, apart[place])
            yield place, nearest @ trips


def merge_destinations(
    weights: Square, minutes: Square, tile: int, most: int
) -> tuple[Int[np.ndarray, " d"], Float[np.ndarray, "n d"]]:
    """As few whole tiles of them as will do, and the weights of the journeys to each.

    A search would neglect the places that only set out. So their journeys also stand for the
    reverse ones, and those between two stand-ins, now counted twice, are taken off again.
    """
    if len(wanted := np.flatnonzero(weights.any(0))) <= tile:
        return wanted, weights[:, wanted]
    shares, minutes = (x.astype(np.float32) for x in (weights / weights.sum(), minutes))
    apart, close, chosen = _apart(minutes, shares.sum(1)), ALIKE * np.vdot(shares, minutes), []
    for place, left in _medoids(apart, shares.sum(0)):
        chosen.append(place)
        if len(chosen) == most or (len(chosen) % tile == 0 and left <= close):
            break
    merging = np.eye(len(chosen), dtype=np.float32)[apart[chosen].argmin(0)]
    reverse = weights.T @ merging
    reverse[chosen] -= merging.T @ reverse
    return np.array(chosen), weights @ merging + SYMMETRY * reverse
