"""How the temperature, the penalties and the mix of moves go through a round of cooling."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ndp_jax.improvement.search.moves.table import odds
from ndp_jax.improvement.search.settings import COOLING, PRICING, Ramp
from ndp_jax.routing.arrays import Count, Scalar


class Schedule(NamedTuple):
    """At one moment. `settings.py` explains the fields."""

    cooled: Scalar
    scale: Scalar
    """What one line matters."""
    temperature: Scalar
    swap_temperature: Scalar
    part: Scalar
    charged: Scalar
    """The share of `part` that a chain pays. Its best design always pays all."""
    error_margin: Scalar
    wall: Scalar
    squared: Scalar
    bus: Scalar
    breach: Scalar
    swaps: Scalar
    odds: Float[Array, " moves"]


def schedule_at(done: Scalar, lines: Count, many: Bool[Array, ""]) -> Schedule:
    """There are so many `lines` to choose from, and `many` says that more than a few may change."""
    cooled, scale = jnp.interp(done, *jnp.array(COOLING.cooled)), 1 / jnp.maximum(lines, 4)

    def ramp(ends: Ramp) -> Scalar:
        return ends.start * (ends.end / ends.start) ** cooled

    return Schedule(
        cooled=cooled,
        scale=scale,
        temperature=scale
        * ramp(COOLING.temperature)
        * jnp.interp(cooled, *jnp.array(COOLING.quench)),
        swap_temperature=scale * ramp(COOLING.swap_temperature),
        part=scale * COOLING.part,
        charged=jnp.where(many, jnp.interp(cooled, *jnp.array(COOLING.charged)), 1),
        error_margin=scale * COOLING.error_margin,
        wall=PRICING.wall * cooled**PRICING.wall_power,
        squared=ramp(PRICING.squared),
        bus=ramp(PRICING.bus),
        breach=scale * ramp(PRICING.breach),
        swaps=ramp(COOLING.swaps),
        odds=odds("hot") * (1 - cooled**2) + odds("cold") * cooled**2,
    )
