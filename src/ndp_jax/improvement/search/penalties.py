"""What a design pays for its hours, its buses, its parts and the standards that it breaks."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Allowance, Design
from ndp_jax.improvement.problem.paid_time import PaidTime
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.search.schedule import Schedule
from ndp_jax.improvement.search.settings import COOLING, PRICING
from ndp_jax.routing.arrays import Count, Scalar


class Penalty(NamedTuple):
    """Without that for the buses needed, which are only counted for a move that may be taken."""

    cost: Scalar
    breach: Scalar
    """0 if it keeps its allowance and the standards."""
    overspent: Scalar
    """The larger share of the bus-hours and of the paid hours. Negative if some of both is left."""
    too_many_lines: Bool[Array, ""]


def parts(design: Design) -> Scalar:
    """How much there is to explain. A new way counts for most."""
    headways, ways = design.headways, (design.edits > 0).sum()
    differing = (headways != jnp.pad(headways, ((0, 0), (1, 0)))[:, :-1]) & (headways > 0)
    shifts = COOLING.shift_part * (design.shifts != 0).sum()
    return ways + COOLING.headway_part * (differing.sum() + design.removed.sum()) + shifts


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
        steep = self.schedule.squared
        share, over = jnp.maximum(overspent, -self.price / (2 * steep)), jnp.maximum(overspent, 0)
        wall = self.schedule.wall * over + steep * over**2
        return self.price * share + steep * (share**2 - over**2) + self.strictness * wall

    def too_many(self, buses: Count) -> Scalar:
        return jnp.maximum(buses - self.allowance.buses, 0) / self.allowance.buses

    def buses(self, buses: Count) -> Scalar:
        return self.strictness * self.schedule.bus * self.too_many(buses)

    def penalty(
        self,
        problem: ClockProblem,
        design: Design,
        seconds: Count,
        paid: PaidTime,
        excess: Int[Array, " standards"],
    ) -> Penalty:
        allowance, schedule = self.allowance, self.schedule
        overspent = jnp.maximum(
            seconds - allowance.seconds, paid.seconds - allowance.paid
        ) / jnp.maximum(allowance.seconds, 1)
        lines = jnp.maximum(problem.changed_lines(design).sum() - allowance.lines, 0)
        at_the_peak = jnp.maximum(paid.peak - allowance.peak, 0) / allowance.buses
        broken = lines + schedule.breach * excess.sum() + schedule.bus * at_the_peak
        return Penalty(
            cost=self.hours(overspent)
            + self.strictness * broken
            + schedule.charged * schedule.part * parts(design),
            breach=jnp.maximum(overspent, 0)
            + at_the_peak
            + schedule.scale * (lines + excess.sum()),
            overspent=overspent,
            too_many_lines=lines > 0,
        )

    def adjusted(
        self, penalty: Penalty, buses: Count, strict: Bool[Array, ""]
    ) -> tuple[Scalar, Scalar]:
        """The next step's price and strictness."""
        price = self.price + PRICING.step * jnp.clip(100 * penalty.overspent, -1, 1)
        broken = strict & (penalty.breach + self.too_many(buses) > 0)
        strictness = self.strictness * jnp.where(broken, PRICING.stricter, 0.5)
        return jnp.clip(price, 0, PRICING.highest), jnp.clip(strictness, 1, PRICING.strictest)
