"""The trade-off among some networks. A reference names its two metrics, and gives their scale."""

from collections.abc import Iterable, Sequence

import moocore
import numpy as np
from jaxtyping import Float

from ndp_jax.evaluation.networks.evaluation import Evaluation


def _figures(networks: Sequence[Evaluation], names: Iterable[str]) -> Float[np.ndarray, "k 2"]:
    both = [[getattr(network.metrics, name) for name in names] for network in networks]
    # Rounded, so that the same times added in another order are one point.
    return np.reshape(both, (-1, 2)).round(9)


def front_of(networks: Sequence[Evaluation], reference: dict[str, float]) -> list[Evaluation]:
    """The feasible ones that no other beats on both metrics, as the second rises."""
    _, second = reference
    feasible = sorted((n for n in networks if n.feasible), key=lambda n: getattr(n.metrics, second))
    kept = moocore.is_nondominated(_figures(feasible, reference)) if feasible else []
    return [network for network, keep in zip(feasible, kept, strict=True) if keep]


def hypervolume(points: Sequence[Evaluation], reference: dict[str, float]) -> float:
    scaled = _figures(points, reference) / list(reference.values())
    return float(moocore.hypervolume(scaled, ref=[1, 1])) if points else 0.0
