"""The mean journey as a differentiable function of the routes' frequencies."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float

from ndp_jax.errors import InputError
from ndp_jax.route_design.objectives.fleet import FleetProblem
from ndp_jax.routing.arrays import Routes, Scalar
from ndp_jax.routing.headways.arrays import FAR, total
from ndp_jax.routing.headways.loads import load_lines
from ndp_jax.routing.headways.optimal import find_strategies


def _with_slopes(
    problem: FleetProblem,
    routes: Routes,
    frequencies: Float[Array, " routes"],
    no_way: Scalar | None,
) -> tuple[Scalar, Float[Array, " routes"]]:
    targets = problem.targets
    network = problem.running(routes, frequencies), problem.walks, problem.passengers
    found = find_strategies(*network, targets.on_foot, 1e-7, wide=problem.wide)
    times = found.first(targets.on_foot)
    demand = jnp.where(times < FAR, targets.demand, 0)
    if no_way is None:
        demand, stranded = demand / jnp.maximum(total(demand), 1e-30), jnp.zeros(())
    else:
        stranded = no_way * total(targets.demand - demand)
    worth = load_lines(*network, targets.on_foot, found, demand, 1e-7).worth
    return total(demand * times) + stranded, -worth[: 2 * len(routes)].reshape(2, -1).sum(0)


@jax.custom_jvp
def mean_journey(
    problem: FleetProblem,
    routes: Routes,
    frequencies: Float[Array, " routes"],
    no_way: Scalar | None,
) -> Scalar:
    """JAX cannot run the kernel's loops backwards, but the loads give the slopes exactly."""
    return _with_slopes(problem, routes, frequencies, no_way)[0]


@partial(mean_journey.defjvp, symbolic_zeros=True)
def _along(inputs: Any, tangents: Any) -> tuple[Scalar, Scalar]:
    by_problem, _, by_frequencies, by_no_way = tangents
    if not all(isinstance(x, SymbolicZero) for x in jax.tree.leaves((by_problem, by_no_way))):
        raise InputError(
            "journey_time has a slope only by the frequencies. Use stop_gradient on the rest."
        )
    minutes, slopes = _with_slopes(*inputs)
    return minutes, (slopes * by_frequencies).sum()
