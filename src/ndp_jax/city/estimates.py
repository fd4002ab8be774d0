"""Other plausible estimates of demand, to see how much of a gain is a fit to one of them."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import City

MISPLACED = 0.6
"""The share of trips that each puts elsewhere: as many as fitting to Santa Cruz's counts does."""
STEEPEST = 6.0
SAMPLED_PAIRS = 50_000


def misplaced(one: Float[np.ndarray, "*pairs"], other: Float[np.ndarray, "*pairs"]) -> float:
    return float(np.abs(one / one.sum() - other / other.sum()).sum() / 2)


def _far_from(
    demand: Float[np.ndarray, "n n"], leaning: Float[np.ndarray, "n n"]
) -> Float[np.ndarray, "n n"]:
    """Each trip weighs exp(its `leaning` times a slope), which is found by bisection."""
    pairs = np.flatnonzero(demand)
    pairs = pairs[:: len(pairs) // SAMPLED_PAIRS + 1]
    trips, own = demand.take(pairs), leaning.take(pairs)
    mean = np.average(own, weights=trips)
    spread = np.sqrt(np.average((own - mean) ** 2, weights=trips))
    scores = np.clip((leaning - mean) / max(spread, 1e-9), -3, 3)
    low, high = 0.0, STEEPEST
    for _ in range(12):
        slope = (low + high) / 2
        too_far = misplaced(trips, trips * np.exp(slope * scores.take(pairs))) > MISPLACED
        low, high = (low, slope) if too_far else (slope, high)
    return demand * np.exp(slope * scores)


def other_estimates(city: City) -> Iterator[tuple[str, Float[np.ndarray, "n n"]]]:
    """Each weighs the estimate's own trips anew. Their totals mean nothing."""
    demand, minutes = city.demand, np.minimum(city.drive_times, city.diameter)
    length, busy = np.log1p(minutes), np.log(np.maximum(demand.sum(0) + demand.sum(1), 1e-300))
    # NumPy promises that this generator's stream never changes.
    luck = np.random.RandomState(0).normal(size=len(busy))
    yield "shorter trips", _far_from(demand, -length)
    yield "longer trips", _far_from(demand, length)
    yield "spread more evenly", _far_from(demand, -np.add.outer(busy, busy))
    yield "more at busy stops", _far_from(demand, np.maximum.outer(busy, busy))
    yield "other stops are busy", _far_from(demand, np.add.outer(luck, luck))
