"""How the temperature, the penalties and the mix of moves go through a round of cooling."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ndp_jax.routing.arrays import Count, Scalar

COOLED = (0, 0.6, 1), (0, 0.38, 1)
"""Shares of a round, and how far it has cooled by then. Ways and headways set while it is still
hot, so that part is slow. The rest only settles the minutes."""
TEMPERATURE, SWAP_TEMPERATURE, STRANDED = (0.024, 0.002), (0.06, 0.002), (0.004, 0.2)
"""At the start and the end of a round. Like `PART` and `DOUBT`, they are divided by the lines."""
QUENCH = (0.8, 1), (1, 0.1)
"""Two moments of the cooling, and a factor on the temperature at each."""
PART = 0.009
"""What an edit of a way must gain, to be kept."""
CHARGED = (0.3, 0.65), (0.3, 1)
"""Two moments of the cooling, and the share of that which is asked at each. Asking all from the
start would bar plans for many lines, whose parts only gain together."""
DOUBT = 0.012
HOURS_SQUARED, BUS = (0.6, 5.0), (0.01, 0.4)
HOURS, HOURS_POWER = 3.0, 12
"""A steep wall at the budget, which comes only late: until then a cut may follow what it pays
for."""
SWAPS = 0.45, 0.03
EARLY_ODDS, LATE_ODDS = (3, 1.2, 0.6, 3.5, 0.7, 0.2, 0.1), (6, 0.3, 1.2, 1.5, 1, 0.05, 0.02)
"""Of each of the `KINDS` of move."""


class Schedule(NamedTuple):
    """The schedule at one moment. Costs are shares of today's score."""

    cooled: Scalar
    scale: Scalar
    """What one line matters."""
    temperature: Scalar
    swap_temperature: Scalar
    """Higher, since the lines that a swap brings in are not yet timed to the others."""
    part: Scalar
    charged: Scalar
    """The share of `part` that a chain pays. Its best design always pays all."""
    error_margin: Scalar
    hours: Scalar
    hours_squared: Scalar
    bus: Scalar
    stranded: Scalar
    swaps: Scalar
    """Their share of the proposals."""
    odds: Float[Array, " kinds"]


def schedule_at(done: Scalar, lines: Count, many: Bool[Array, ""]) -> Schedule:
    """There are so many `lines` to choose from, and `many` says that more than a few may change."""
    cooled, scale = jnp.interp(done, *jnp.array(COOLED)), 1 / jnp.maximum(lines, 4)

    def ramp(ends: tuple[float, float]) -> Scalar:
        return ends[0] * (ends[1] / ends[0]) ** cooled

    return Schedule(
        cooled=cooled,
        scale=scale,
        temperature=scale * ramp(TEMPERATURE) * jnp.interp(cooled, *jnp.array(QUENCH)),
        swap_temperature=scale * ramp(SWAP_TEMPERATURE),
        part=scale * PART,
        charged=jnp.where(many, jnp.interp(cooled, *jnp.array(CHARGED)), 1),
        error_margin=scale * DOUBT,
        hours=HOURS * cooled**HOURS_POWER,
        hours_squared=ramp(HOURS_SQUARED),
        bus=ramp(BUS),
        stranded=scale * ramp(STRANDED),
        swaps=ramp(SWAPS),
        odds=jnp.array(EARLY_ODDS) * (1 - cooled**2) + jnp.array(LATE_ODDS) * cooled**2,
    )
