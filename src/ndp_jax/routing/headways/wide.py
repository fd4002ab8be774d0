"""The journey-time kernel's passes, each as a few large operations over all calls at once."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ndp_jax.routing.arrays import Scalar
from ndp_jax.routing.headways.arrays import FAR, LineArrays, Matrix, WalkArrays

WALKS_IN_A_SWEEP = 2


def least_ahead(values: Float[Array, "lines width d"]) -> Float[Array, "lines width d"]:
    """The least at any later call of the same line."""
    later = jnp.pad(values[:, 1:], ((0, 0), (0, 1), (0, 0)), constant_values=FAR)
    return lax.cummin(later, 1, reverse=True)


def attractive(lines: LineArrays, bound: Matrix, later: Matrix) -> tuple[Matrix, Matrix]:
    """Of the lines that take less than the `bound`: their frequency, and that times their time."""
    driven = jnp.arange(lines.stops.shape[1]) < lines.calls[:, None] - 1
    stay = jnp.where(driven, lines.stay, 0)
    leaving = jnp.cumsum(stay, 1) - stay
    arriving = jnp.roll(jnp.where(driven, leaving + lines.alight, FAR), 1, 1)
    aboard = least_ahead(arriving[..., None] + later[lines.stops]) - leaving[..., None]
    quick = aboard < jnp.minimum(bound[lines.stops], FAR / 2)
    buses = jnp.where(quick, lines.frequency[..., None], 0)
    at_stops = jnp.zeros_like(later).at[lines.stops]
    return at_stops.add(buses), at_stops.add(buses * aboard)


def walk(walks: WalkArrays, times: Matrix, weight: Scalar, sweeps: int) -> Matrix:
    for _ in range(WALKS_IN_A_SWEEP * sweeps):
        times = times.at[walks.origins].min(times[walks.targets] + weight * walks.minutes[:, None])
    return times
