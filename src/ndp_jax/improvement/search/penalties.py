"""What a design pays for its bus-hours, its parts and the rules that it breaks."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ndp_jax.improvement.problem.arrays import Allowance, ClockProblem, Design
from ndp_jax.improvement.problem.running import Running, changed_lines, seconds_over, stranded
from ndp_jax.improvement.search.schedule import Schedule
from ndp_jax.routing.arrays import Count, Scalar

PRICE_STEP, HIGHEST_PRICE = 0.02, 3
STRICTER, STRICTEST = 1.6, 1e4


class Penalty(NamedTuple):
    """Without that for the buses."""

    cost: Scalar
    breach: Scalar
    overspent: Scalar
    """A share of the budget. Negative if some is left."""
    short: Scalar
    """Places with too few calls, and trips too few for their passengers."""
    too_many_lines: Bool[Array, ""]


def parts(design: Design) -> Scalar:
    """How much there is to explain. A new way counts for most."""
    headways, ways = design.headways, (design.edits > 0).sum()
    differing = (headways != jnp.pad(headways, ((0, 0), (1, 0)))[:, :-1]) & (headways > 0)
    return (
        ways + 0.25 * (differing.sum() + design.removed.sum()) + 0.06 * (design.shifts != 0).sum()
    )


class Penalties(NamedTuple):
    """One chain's, for one step."""

    allowance: Allowance
    schedule: Schedule
    price: Scalar
    """Of all the bus-hours of the budget. It rises while they are overspent, and else falls."""
    strictness: Scalar
    """A factor on the penalties."""

    def hours(self, overspent: Float[Array, "*many"]) -> Float[Array, "*many"]:
        """An augmented Lagrangian: the more is left over, the less it earns to save."""
        steep = self.schedule.hours_squared
        share, over = jnp.maximum(overspent, -self.price / (2 * steep)), jnp.maximum(overspent, 0)
        wall = self.schedule.hours * over + steep * over**2
        return self.price * share + steep * (share**2 - over**2) + self.strictness * wall

    def too_many(self, buses: Count) -> Scalar:
        return jnp.maximum(buses - self.allowance.buses, 0) / self.allowance.buses

    def buses(self, buses: Count) -> Scalar:
        return self.strictness * self.schedule.bus * self.too_many(buses)

    def penalty(self, problem: ClockProblem, design: Design, running: Running) -> Penalty:
        allowance, schedule = self.allowance, self.schedule
        budgets = jnp.maximum(allowance.seconds[jnp.array([0, 1, 1])], 1)
        over = seconds_over(running, allowance) / budgets
        overspent, raided = over[:2].max(), jnp.maximum(over[2], 0)
        lines = jnp.maximum(changed_lines(problem, design).sum() - allowance.lines, 0)
        short = stranded(problem, running) + running.missing.sum()
        broken = (schedule.hours + schedule.hours_squared * raided) * raided
        broken += lines + schedule.stranded * short
        explaining = schedule.charged * schedule.part * parts(design)
        return Penalty(
            self.hours(overspent) + self.strictness * broken + explaining,
            jnp.maximum(overspent, 0) + raided + schedule.scale * (lines + short),
            overspent,
            short,
            lines > 0,
        )

    def adjusted(
        self, penalty: Penalty, buses: Count, strict: Bool[Array, ""]
    ) -> tuple[Scalar, Scalar]:
        """The next step's price and strictness."""
        price = self.price + PRICE_STEP * jnp.clip(100 * penalty.overspent, -1, 1)
        broken = strict & (penalty.breach + self.too_many(buses) > 0)
        strictness = self.strictness * jnp.where(broken, STRICTER, 0.5)
        return jnp.clip(price, 0, HIGHEST_PRICE), jnp.clip(strictness, 1, STRICTEST)
