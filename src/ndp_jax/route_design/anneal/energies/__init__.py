"""What the annealer minimises for each objective, how it estimates that, and how it cools."""

from collections.abc import Callable
from typing import Any

from ndp_jax.route_design.anneal.energies.cost import CostEnergy
from ndp_jax.route_design.anneal.energies.energy import Energy
from ndp_jax.route_design.anneal.energies.fleet import FleetEnergy
from ndp_jax.route_design.anneal.energies.general import GeneralEnergy
from ndp_jax.route_design.objectives.cost import CostProblem
from ndp_jax.route_design.objectives.fleet import FleetProblem
from ndp_jax.route_design.objectives.problem import Problem, Score

_FOR_SCORE: dict[Callable[..., Score], Callable[[Any], Energy]] = {
    CostProblem.score: CostEnergy,
    FleetProblem.score: FleetEnergy,
}


def energy_of(problem: Problem) -> Energy:
    """A quick energy stands for one `score`. A subclass that overrides it gets the general one."""
    return _FOR_SCORE.get(type(problem).score, GeneralEnergy)(problem)
