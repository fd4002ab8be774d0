"""How the temperature, the penalties and the mix of moves go through a round of cooling."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ndp_jax.routing.arrays import Count, Scalar

TEMPERATURE, LINE, STRANDED = (0.035, 0.003), (0.05, 0.4), (0.004, 0.2)
"""At the start and the end of a round. Like `PART` and `DOUBT`, they are divided by the lines."""
PART = 0.009
"""What an edit of a way must gain, to be kept."""
CHARGED = (0.5, 0.75), (0.25, 1.0)
"""Two moments of a round, and the share of that which is asked at each. Asking all from the start
would bar plans for many lines, whose parts only gain together."""
DOUBT = 0.004
HOURS_SQUARED, BUS = (0.3, 4.0), (0.01, 0.4)
HOURS, HOURS_POWER = 3.0, 12
"""A steep wall at the budget, which comes only late: until then a cut may follow what it pays
for."""
ROUGH_UNTIL, EXTRA_LINES, EXTRA_LINES_UNTIL = 0.25, 2, 0.7
BOLD_LINE, BOLD_HOURS_SQUARED, BOLD_BUS = (0.014, 0.5), (0.04, 4.0), (0.002, 0.4)
BOLD_ROUGH_UNTIL, BOLD_EXTRA_LINES = 0.45, 6
"""A bold round finds the best changes more often, but may not get back within the rules."""
RECALL = 0.2
EARLY_ODDS, LATE_ODDS = (1.5, 1.2, 0.6, 4, 0.7, 0.2, 0.15), (5, 0.7, 1.2, 2, 1, 0.1, 0.05)
"""Of each of the `KINDS` of move."""


class Round(NamedTuple):
    afresh: Bool[Array, ""]
    many: Bool[Array, ""]
    """Whether more than a few lines may change."""
    bold: Bool[Array, ""]
    ending: Bool[Array, ""]
    """Whether it has only just the steps left to get back within the rules."""


class Climate(NamedTuple):
    """The schedule at one moment. Costs are shares of today's score."""

    scale: Scalar
    """What one line matters."""
    temperature: Scalar
    part: Scalar
    charged: Scalar
    """The share of `part` that a chain pays. Its best design always pays all."""
    doubt: Scalar
    hours: Scalar
    hours_squared: Scalar
    line: Scalar
    bus: Scalar
    stranded: Scalar
    extra_lines: Count
    odds: Float[Array, " kinds"]
    recall: Scalar
    """The chance that a move takes lines from an earlier design."""
    rough: Bool[Array, ""]
    """Whether one tile of destinations stands for all."""
    progress: Scalar
    ending: Bool[Array, ""]
    first_tile: Count


def climate_at(progress: Scalar, lines: Count, first_tile: Count, kind: Round) -> Climate:
    def ramp(ends: tuple[float, float]) -> Scalar:
        return ends[0] * (ends[1] / ends[0]) ** progress

    scale = 1 / jnp.maximum(lines, 4)
    return Climate(
        scale=scale,
        temperature=scale * ramp(TEMPERATURE),
        part=scale * PART,
        charged=jnp.where(kind.many, jnp.interp(progress, *jnp.array(CHARGED)), 1),
        doubt=scale * DOUBT,
        hours=HOURS * progress**HOURS_POWER,
        hours_squared=jnp.where(kind.bold, ramp(BOLD_HOURS_SQUARED), ramp(HOURS_SQUARED)),
        line=scale * jnp.where(kind.bold, ramp(BOLD_LINE), ramp(LINE)),
        bus=jnp.where(kind.bold, ramp(BOLD_BUS), ramp(BUS)),
        stranded=scale * ramp(STRANDED),
        extra_lines=jnp.where(kind.bold, BOLD_EXTRA_LINES, EXTRA_LINES)
        * (progress < EXTRA_LINES_UNTIL),
        odds=jnp.array(EARLY_ODDS) * (1 - progress**2) + jnp.array(LATE_ODDS) * progress**2,
        recall=RECALL * ~kind.afresh,
        rough=progress < jnp.where(kind.bold, BOLD_ROUGH_UNTIL, ROUGH_UNTIL),
        progress=progress,
        ending=kind.ending,
        first_tile=first_tile,
    )
