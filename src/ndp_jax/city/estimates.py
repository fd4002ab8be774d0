"""Other plausible estimates of demand, to see how much of a gain is a fit to one of them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import City

MISPLACED = 0.6
"""The share of trips that each puts elsewhere: as many as fitting to Santa Cruz's counts does."""
MISPAIRED = 0.23
"""The same if the counts are known: as many as fitting to Xiamen's counts gets wrong."""
FITTING_ROUNDS = 16
STEEPEST = 6.0
SAMPLED_PAIRS = 50_000
Square = Float[np.ndarray, "n n"]


def misplaced(one: Float[np.ndarray, "*pairs"], other: Float[np.ndarray, "*pairs"]) -> float:
    return float(np.abs(one / one.sum() - other / other.sum()).sum() / 2)


def _standardised(leaning: Float[np.ndarray, "*pairs"], trips: Float[np.ndarray, "*pairs"]) -> Any:
    centred = leaning - np.average(leaning, weights=trips)
    return np.clip(centred / max(np.sqrt(np.average(centred**2, weights=trips)), 1e-9), -3, 3)


def _far_from(
    trips: Float[np.ndarray, " pairs"], leaning: Float[np.ndarray, " pairs"]
) -> Float[np.ndarray, " pairs"]:
    """Each trip weighs exp(its `leaning` times a slope), which is found by bisection."""
    scores = _standardised(leaning, trips)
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


def _with_the_totals_of(demand: Square, seed: Square, changes: Sequence[Square]) -> Square:
    """By proportional fitting: as many trips set out from each place, end at each, and change
    bus."""
    totals = [np.vdot(demand, x) for x in changes]
    for _ in range(FITTING_ROUNDS):
        for each, total in zip(changes, totals, strict=True):
            seed *= np.exp(each * np.log(total / np.vdot(seed, each)))
        for axis in (0, 1):
            seed *= demand.sum(axis, keepdims=True) / np.maximum(
                seed.sum(axis, keepdims=True), 1e-20
            )
    return seed


def other_pairings(city: City, changes: Sequence[Square] = ()) -> Iterator[tuple[str, Square]]:
    """Each has as many trips from each place and to each as the demand has, so it fits the same
    counts.

    It also keeps the sums of the `changes` of bus that each pair makes, at some places.
    """
    demand = (city.demand / city.demand.mean()).astype(np.float32)
    length = np.log1p(np.minimum(city.drive_times, city.diameter))
    busy = np.argsort(np.argsort(demand.sum(0) + demand.sum(1))) / len(demand)
    luck = np.random.RandomState(0).normal(size=(len(demand), 4))
    for name, leaning in {
        "shorter trips": -length,
        "longer trips": length,
        "more trips between busy stops": np.outer(busy, busy),
        "more trips between busy and quiet stops": -np.outer(busy, busy),
        "other pairs of stops": luck @ luck.T,
    }.items():
        scores, slope = _standardised(leaning, demand).astype(np.float32), 1.0
        for _ in range(3):
            other = _with_the_totals_of(demand, demand * np.exp(slope * scores), changes)
            slope = min(slope * MISPAIRED / max(misplaced(demand, other), 1e-6), STEEPEST / 2)
        yield name, other
