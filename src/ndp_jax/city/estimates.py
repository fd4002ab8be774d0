"""Alternative plausible estimates of demand, to see how much of a gain is a fit to one of them."""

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
    trips: Float[np.ndarray, " pairs"], leaning: Float[np.ndarray, " pairs"]
) -> Float[np.ndarray, " pairs"]:
    """Each trip weighs exp(its `leaning` times a slope), which is found by bisection."""
    centred = leaning - np.average(leaning, weights=trips)
    scores = np.clip(centred / max(np.sqrt(np.average(centred**2, weights=trips)), 1e-9), -3, 3)
    some, (low, high) = slice(None, None, len(trips) // SAMPLED_PAIRS + 1), (0.0, STEEPEST)
    for _ in range(12):
        slope = (low + high) / 2
        too_far = misplaced(trips[some], trips[some] * np.exp(slope * scores[some])) > MISPLACED
        low, high = (low, slope) if too_far else (slope, high)
    return trips * np.exp(slope * scores)  # type: ignore[no-any-return]


def other_estimates(city: City) -> Iterator[tuple[str, Float[np.ndarray, "n n"]]]:
    """Each weighs the estimate's own trips anew. Their totals mean nothing."""
    demand, (a, b) = city.demand, np.nonzero(city.demand)
    length = np.log1p(np.minimum(city.drive_times[a, b], city.diameter))
    busy = np.log(np.maximum(demand.sum(0) + demand.sum(1), 1e-300))
    # NumPy promises that this generator's stream never changes.
    luck = np.random.RandomState(0).normal(size=len(busy))
    for name, leaning in {
        "shorter trips": -length,
        "longer trips": length,
        "spread more evenly": -busy[a] - busy[b],
        "more at busy stops": np.maximum(busy[a], busy[b]),
        "other stops are busy": luck[a] + luck[b],
    }.items():
        other = np.zeros_like(demand)
        other[a, b] = _far_from(demand[a, b], leaning)
        yield name, other
