"""The mean journey as a differentiable function of the routes' frequencies."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ndp_jax.problem.fleet.lines import FAR, total
from ndp_jax.problem.fleet.loads import load_lines
from ndp_jax.problem.fleet.objective import FleetProblem
from ndp_jax.problem.fleet.strategies import find_strategies
from ndp_jax.problem.types import Routes, Scalar


def _with_slopes(
    problem: FleetProblem, routes: Routes, frequencies: Float[Array, " routes"]
) -> tuple[Scalar, Float[Array, " routes"]]:
    targets = problem.targets
    network = problem.running(routes, frequencies), problem.walks, problem.passengers
    found = find_strategies(*network, targets.on_foot, 1e-7, wide=problem.wide)
    times = found.first(targets.on_foot)
    demand = jnp.where(times < FAR, targets.demand, 0)
    demand /= jnp.maximum(total(demand), 1e-30)
    worth = load_lines(*network, targets.on_foot, found, demand, 1e-7).worth
    return total(demand * times), -worth[: 2 * len(routes)].reshape(2, -1).sum(0)


@jax.custom_jvp
def mean_journey(
    problem: FleetProblem, routes: Routes, frequencies: Float[Array, " routes"]
) -> Scalar:
    """JAX cannot run the kernel's loops backwards, but the loads give the slopes exactly."""
    return _with_slopes(problem, routes, frequencies)[0]


@mean_journey.defjvp
def _along(inputs: Any, tangents: Any) -> tuple[Scalar, Scalar]:
    minutes, slopes = _with_slopes(*inputs)
    return minutes, (slopes * tangents[2]).sum()
