"""Checking the chains' best designs exactly, now and then, and telling what held them back."""

from collections.abc import Iterator
from dataclasses import dataclass

import jax
import numpy as np

from ndp_jax.commands.improving.judging import Judge
from ndp_jax.commands.improving.searching import Searching
from ndp_jax.commands.improving.trials import Trial
from ndp_jax.improvement.problem.arrays import Allowance
from ndp_jax.improvement.search.annealer import ImproveState
from ndp_jax.improvement.search.chain import Found, ImproveChain, Refused
from ndp_jax.runtime.searches import pick
from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.standards.checking import STANDARDS
from ndp_jax.timetable.standards.cost import Spending
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.standards.week import yearly_overspending

PAID_MARGIN = 0.001
"""The share of the paid hours that a chain keeps in hand, once it has gone over them."""
LEAST_REFUSED, MOST_NAMED = 0.0002, 3
"""The gain that makes a refused move worth telling of, and how many standards are named."""


def _within_the_year(allowance: Allowance, best: Found, trial: Trial, budget: Budget) -> Allowance:
    """The day pays for what its ways cost on the other days."""
    over = (
        3600
        * yearly_overspending(trial.baseline, trial.applied, budget)
        / trial.applied.days[0].days_a_year
    )
    limit, spent = (
        3600 * budget.share * bus_hours(trial.baseline.today.buses),
        3600 * trial.spending.bus_hours,
    )
    seconds, paid = np.array([spent, best.paid.seconds]) - over - PAID_MARGIN * limit
    seconds = seconds if over[0] > 0 else max((seconds + allowance.seconds) / 2, allowance.seconds)
    return allowance.replace(
        seconds=np.int32(min(seconds, limit)),
        paid=np.int32(min(paid, allowance.paid) if over[1] > 0 else allowance.paid),
    )


@dataclass(frozen=True)
class Reviewer:
    """The search only estimates the blocks, and sees neither loads nor the plain clock.

    A best design that fails by the exact figures is forgotten, and its chain's allowance is
    corrected.
    """

    searching: Searching
    judge: Judge

    def _reviewed(self, chain: ImproveChain, budget: Budget) -> ImproveChain:
        best, allowance = chain.best, chain.allowance
        if best.breach > 0 or not best.beats(chain.checked):
            return chain
        trial = self.searching.trial(best.design)
        limit, spent = Spending.allowed(trial.baseline, budget), trial.spending
        paid = best.paid.seconds + 3600 * (limit.paid_hours - spent.paid_hours)
        over = spent.paid_hours > limit.paid_hours
        paid = paid - 3600 * PAID_MARGIN * limit.paid_hours if over else (paid + allowance.paid) / 2
        peak = best.paid.peak + limit.peak_buses - spent.peak_buses
        peak = peak if spent.peak_buses > limit.peak_buses else max(peak, allowance.peak)
        allowance = allowance.replace(paid=np.int32(paid), peak=np.int32(peak))
        if len(trial.applied.touched) > 1:
            allowance = _within_the_year(allowance, best, trial, budget)
        kept = chain.checked if self.judge.broken(trial, budget, quick=True) else best
        return chain.replace(best=kept, checked=kept, allowance=allowance)

    def __call__(self, state: ImproveState) -> ImproveState:
        chains, budgets = (
            jax.device_get(state.chains),
            list(self.searching.request.budgets.values()),
        )
        each = (
            self._reviewed(pick(chains, i), budgets[lane])
            for i, lane in enumerate(self.searching.lanes)
        )
        return state.replace(chains=jax.tree.map(lambda *x: np.stack(x), *each))


def binding_standards(refused: Refused, *, feasible: bool) -> Iterator[str]:
    """From what the chains of one budget have noted."""
    names = [*(kind.name() for kind in STANDARDS), "The capacity"]
    gains, saved = np.max(refused.gain, 0), np.sum(refused.seconds, 0)
    if not feasible and saved.any():
        worst = [
            f"{names[i]} ({saved[i] / saved.sum():.0%})"
            for i in np.argsort(-saved)[:MOST_NAMED]
            if saved[i]
        ]
        yield (
            "These standards refused most of the cuts that would have reached the budget: "
            f"{'; '.join(worst)}"
        )
    if best := [i for i in np.argsort(-gains)[:MOST_NAMED] if gains[i] >= LEAST_REFUSED]:
        each = "; ".join(f"{names[i]} (about {gains[i]:.2%})" for i in best)
        yield (
            "These standards stopped the best moves that were refused, with what one would "
            f"have gained: {each}"
        )
