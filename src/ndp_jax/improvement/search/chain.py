"""One chain: its design, the best that it has seen, and whether it takes a move."""

from typing import NamedTuple

import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Allowance, Design
from ndp_jax.improvement.problem.handovers import count_buses
from ndp_jax.improvement.problem.paid_time import PaidTime
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.problem.running import Running
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.mending import mend
from ndp_jax.improvement.search.moves.choices import MoveChoices
from ndp_jax.improvement.search.penalties import Penalties, Penalty, parts
from ndp_jax.improvement.search.proposing import Opening, open_plan
from ndp_jax.improvement.search.settings import PRICING, PROPOSING
from ndp_jax.improvement.search.swapping import Shortlist, swap
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.rows import at, count_up, put
from ndp_jax.timetable.standards.checking import STANDARDS
from ndp_jax.timetable.standards.first_and_last import FirstAndLast


class Found(struct.PyTreeNode):
    design: Design
    cost: Scalar
    breach: Scalar
    """0 if it keeps its allowance and the standards."""
    paid: PaidTime

    def beats(self, other: "Found") -> Bool[Array, ""]:
        return jnp.where(
            self.breach == other.breach, self.cost < other.cost, self.breach < other.breach
        )


class Refused(NamedTuple):
    """For each standard, of the moves that it has refused."""

    gain: Float[Array, " standards"]
    """The most that one would have gained, late in a round."""
    seconds: Float[Array, " standards"]
    """The sum of the bus time that they would have saved, while the budget was overspent."""


class ImproveChain(struct.PyTreeNode):
    allowance: Allowance
    design: Design
    handovers: Int[Array, "lines slots"]
    best: Found
    checked: Found
    """The last best that has passed the exact checks, which the host makes now and then."""
    price: Scalar
    strictness: Scalar
    """Those of its `Penalties`."""
    edit_weights: Float[Array, " edits"]
    """How near each edit has lately come to being taken."""
    refused: Refused

    @classmethod
    def first(
        cls, problem: ClockProblem, choices: MoveChoices, allowance: Allowance
    ) -> "ImproveChain":
        today, zero = Design.today(len(choices.free)), jnp.int32(0)
        never, price, strictness = jnp.array([jnp.inf, PRICING.usual, 1], jnp.float32)
        nothing = Found(today, never, never, PaidTime(zero, zero))
        weights = jnp.full(len(choices.partners), PROPOSING.first_weight, jnp.float32)
        refused = Refused(*jnp.zeros((2, len(problem.constraints.standards) + 1), jnp.float32))
        return cls(
            allowance,
            today,
            problem.handovers,
            nothing,
            nothing,
            price,
            strictness,
            weights,
            refused,
        )


class Tried(NamedTuple):
    """A design, with all that is known of it."""

    design: Design
    running: Running
    excess: Int[Array, " standards"]
    paid: PaidTime
    penalty: Penalty
    sums: Float[Array, " stages"]
    buses: Count


class Annealing(NamedTuple):
    """A chain's part in one step."""

    problem: ClockProblem
    choices: MoveChoices
    penalties: Penalties
    shortlist: Shortlist

    def opening(self, key: Key, design: Design) -> Opening:
        changed = self.problem.changed_lines(design)
        return open_plan(
            key, self.choices, design, changed, self.penalties.allowance.lines - changed.sum()
        )

    def swap(self, key: Key, now: Tried) -> Design:
        changed, added = (
            self.problem.changed_lines(now.design),
            now.running.service.seconds - self.choices.seconds,
        )
        return swap(
            key,
            self.choices,
            self.shortlist,
            self.penalties,
            now.design,
            changed,
            added,
            now.penalty.overspent,
        )

    def mended(
        self, key: Key, now: Tried, new: Tried, wanted: Bool[Array, ""]
    ) -> tuple[Design, Bool[Array, ""]]:
        """And whether it is worth a try: only first and last buses were wrong."""
        others = jnp.arange(len(new.excess)) != STANDARDS.index(FirstAndLast)
        opens = self.problem.changed_lines(new.design).sum() < self.penalties.allowance.lines
        return count_up(
            wanted & ~(others & (new.excess > now.excess)).any(),
            lambda zero, _: mend(
                key.fold(zero).fold("mend"),
                self.problem,
                self.choices,
                new.design,
                new.running,
                opens,
            ),
            (new.design, jnp.bool_(False)),
        )

    def slack(self, now: Tried, new: Tried) -> Scalar:
        """By how much the score may rise, for the move to be no loss."""
        return now.penalty.cost + self.penalties.buses(now.buses) - new.penalty.cost

    def with_buses(
        self, chain: ImproveChain, new: Tried, viable: Bool[Array, ""]
    ) -> tuple[Tried, Array]:
        """And the handovers between its trips."""
        handovers, buses = count_up(
            viable,
            lambda _, x: count_buses(self.problem, new.running.trips, x[0], chain.allowance.buses),
            (chain.handovers, new.buses),
        )
        return new._replace(buses=buses), handovers

    def note_best(self, chain: ImproveChain, new: Tried, viable: Bool[Array, ""]) -> ImproveChain:
        cost = new.sums.sum() + self.penalties.schedule.part * parts(new.design)
        found = Found(
            new.design, cost, new.penalty.breach + self.penalties.too_many(new.buses), new.paid
        )
        return chain.replace(
            best=optax.tree.where(viable & found.beats(chain.best), found, chain.best)
        )

    def note_edit(self, chain: ImproveChain, edit: Count, gain: Scalar) -> ImproveChain:
        near = jnp.exp(
            jnp.minimum(gain, 0) / (PROPOSING.near * self.penalties.schedule.temperature)
        )
        near = jnp.where(gain > -jnp.inf, near + PROPOSING.scored_weight, 0)
        weight = PROPOSING.memory * at(chain.edit_weights, edit) + (1 - PROPOSING.memory) * near
        return chain.replace(edit_weights=put(chain.edit_weights, weight, edit))

    def note_refusal(
        self, chain: ImproveChain, now: Tried, new: Tried, gain: Scalar
    ) -> ImproveChain:
        by, saved = (
            new.excess > now.excess,
            (now.running.service.seconds - new.running.service.seconds).sum(),
        )
        # Its gain is not to include the penalties that it would have eased.
        gain = jnp.minimum(
            gain, (now.sums - new.sums).sum() + PRICING.usual * saved / chain.allowance.seconds
        )
        saved = (
            jnp.maximum(saved, 0)
            * (now.penalty.overspent > 0)
            * (new.running.service.undrivable.sum() == 0)
        )
        return chain.replace(
            refused=Refused(
                jnp.maximum(chain.refused.gain, by * gain), chain.refused.seconds + by * saved
            )
        )
