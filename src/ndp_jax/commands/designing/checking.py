"""`check`: the wide step on an accelerator, against the CPU's step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np

from ndp_jax.commands.designing.preparing import prepare_search
from ndp_jax.commands.designing.runner import objective_for
from ndp_jax.commands.designing.task import Task
from ndp_jax.route_design.anneal.energies import energy_of
from ndp_jax.route_design.objectives.problem import Plan, Problem
from ndp_jax.routing.arrays import Scalar
from ndp_jax.runtime.devices import Devices, choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.runtime.limits import Limits

TOLERANCES = {"the paper's cost": 1e-5, "journey time": 1e-3}
"""A search's journey times are not quite converged, so those may differ more."""


@dataclass(frozen=True)
class Checked:
    objective: str
    platform: str
    costs: tuple[float, float]
    """Of the best plan: on the CPU, and by the wide step."""
    rates: tuple[float, float]
    """Redesigns a second."""
    difference: float
    """The largest share by which the two steps disagree on a plan that either found."""

    @property
    def agrees(self) -> bool:
        return self.difference <= TOLERANCES[self.objective]

    def __str__(self) -> str:
        (cpu, wide), (slow, quick) = self.costs, self.rates
        verdict = "agree" if self.agrees else "DISAGREE"
        return (
            f"{self.objective}: the wide step on the {self.platform.upper()}, and the CPU's step\n"
            f"  scores     {verdict}, within {self.difference:.1e} "
            f"(allowed: {TOLERANCES[self.objective]:.0e})\n"
            f"  redesigns  {quick:,.0f} and {slow:,.0f} a second: "
            f"a speed-up of {quick / slow:.2f}\n"
            f"  best cost  {wide:.4f} and {cpu:.4f}"
        )


def _cost(problem: Problem, plan: Plan) -> Scalar:
    energy = energy_of(problem)
    return energy.score(energy.terms(plan, energy.trips(plan))).cost


def _anneal(task: Task, problem: Problem, devices: Devices, seconds: float) -> tuple[Any, float]:
    search, _ = prepare_search(task, problem, devices, 0)
    limits = Limits(seconds=0, least_seconds=seconds)
    run = drive(search, jax.random.PRNGKey(0), problem, devices=devices, limits=limits)
    redesigns = run.steps * search.chains * search.redesigns
    return jax.device_get(run.state.best), redesigns / run.seconds


def check_steps(cases: list[Task], accelerator: str, seconds: float) -> Iterator[Checked]:
    wide = replace(choose_devices(accelerator), wide=True)
    sides = replace(choose_devices("cpu"), wide=False), wide
    for name, task in zip(TOLERANCES, cases, strict=True):
        problem = objective_for(task).make_problem()
        problems = [problem.replace(wide=side.wide) for side in sides]
        runs = map(partial(_anneal, task, seconds=seconds), problems, sides)
        bests, rates = zip(*runs, strict=True)
        claimed = [float(best.score.cost) for best in bests]
        plans = [Plan(best.routes, buses=best.score.buses) for best in bests]
        # Each side scores the plan that the other found.
        crossed = zip(sides[::-1], problems[::-1], plans, strict=True)
        scored = [float(side.jit(_cost, once=True)(*side.put(both))) for side, *both in crossed]
        difference = float(np.abs(np.divide(scored, claimed) - 1).max())
        yield Checked(name, wide.platform, (claimed[0], claimed[1]), rates, difference)
