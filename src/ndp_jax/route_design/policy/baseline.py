"""The learned baseline: an MLP that predicts the policy's cost from the city and alpha."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.nets import Head, apply
from ndp_jax.routing.arrays import Scalar

_MODEL = Head(width=32)
_FEATURES = 18


def _summarise(problem: Problem) -> Float[Array, " features"]:
    """Figures that drive the cost, each scaled to vary by about 1."""
    city, streets = problem.city, problem.streets
    linked = jnp.isfinite(city.link_times)
    drive = streets.drive_times / streets.diameter
    shape = jnp.stack(
        [
            10 * (jnp.average(drive, weights=city.demand) - 0.45),
            10 * (drive.mean(where=linked) - 0.2),
            10 * (city.link_times.min(1).mean() / streets.diameter - 0.15),
            10 * (problem.transfer_penalty / streets.diameter - 0.1),
            linked.sum(1).mean() - 3,
            (linked.sum(1) == 1).sum() / 3 - 1,
            streets.path_stops.mean() - 4,
            streets.path_stops.max() / 3 - 3,
            1,
        ]
    )
    return jnp.concatenate([problem.alpha * shape, (1 - problem.alpha) * shape])


def init_baseline(key: PRNGKeyArray) -> Any:
    return _MODEL.init(key, jnp.zeros(_FEATURES))


def predict_cost(params: Any, problem: Problem) -> Scalar:
    """The paper's b, with the sign of a cost."""
    return 0.5 + 0.25 * apply(_MODEL, params, _summarise(problem))
