"""Other plausible estimates of demand, to see how much of a gain is a fit to one of them."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from ndp_jax.city.city import City


def other_estimates(city: City) -> Iterator[tuple[str, Float[np.ndarray, "n n"]]]:
    """Each weighs the estimate's own trips anew. Their totals mean nothing."""
    demand, minutes = city.demand, np.minimum(city.drive_times, city.diameter)
    usual = np.average(minutes, weights=demand) or 1
    yield "shorter trips", demand * np.exp(-minutes / usual)
    yield "longer trips", demand * np.exp(np.minimum(minutes / usual, 4) / 2)
    trips = np.maximum(demand.sum(0) + demand.sum(1), 1e-300)
    busy = np.maximum(trips / trips.max(), 1e-3)
    yield "spread more evenly", demand / np.sqrt(np.outer(busy, busy))
    yield "more at busy stops", demand * (busy[:, None] + busy)
    # NumPy promises that this generator's stream never changes.
    luck = np.random.RandomState(0).lognormal(0, 0.7, len(trips))
    yield "other stops are busy", demand * np.outer(luck, luck)
