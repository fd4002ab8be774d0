"""What the annealer minimises for each objective, how it estimates that, and how it cools."""

from collections.abc import Callable
from typing import Any

from ndp_jax.objectives.cost import CostProblem
from ndp_jax.objectives.fleet import FleetProblem
from ndp_jax.objectives.problem import Problem, Score
from ndp_jax.search.anneal.energies.cost import CostEnergy
from ndp_jax.search.anneal.energies.energy import Energy
from ndp_jax.search.anneal.energies.fleet import FleetEnergy
from ndp_jax.search.anneal.energies.general import GeneralEnergy

_FOR_SCORE: dict[Callable[..., Score], Callable[[Any], Energy]] = {
    CostProblem.score: CostEnergy,
    FleetProblem.score: FleetEnergy,
}


def energy_of(problem: Problem) -> Energy:
    """A quick energy stands for one `score`. A subclass that overrides it gets the general one."""
    return _FOR_SCORE.get(type(problem).score, GeneralEnergy)(problem)
