"""Making the search that a task asks for."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

import jax
import numpy as np

from ndp_jax.commands.designing.task import Task
from ndp_jax.errors import InputError
from ndp_jax.formats.policies import is_tuned
from ndp_jax.route_design.memory import lane_bytes, shared_bytes
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.policy.mdp import legal_starts
from ndp_jax.route_design.policy.nets import untrained_policy
from ndp_jax.route_design.policy.tuned import untrained_tuned_policy
from ndp_jax.route_design.rebuilding import AnyPolicy
from ndp_jax.routing.padding import pad_routes
from ndp_jax.runtime.checkpoints import fill
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.limits import Limits

WRITING_SECONDS = 1.2
SPARE_SHARE, MOST_SPARE_SECONDS = 0.02, 1.2
"""Of a time limit, for a machine that writes more slowly."""


def as_policy(weights: dict[str, np.ndarray]) -> AnyPolicy:
    untrained = untrained_tuned_policy if is_tuned(weights) else untrained_policy
    return fill(jax.eval_shape(lambda: untrained(jax.random.PRNGKey(0))), weights)


def start_and_policy(task: Task) -> tuple[Any, Any]:
    """As a search takes them."""
    width = min(task.rules.max_stops, len(task.city.ids))
    spare = [()] * (task.rules.routes - len(task.rules.kept) - len(task.start))
    start = pad_routes([*task.start, *spare], width) if task.start else None
    return start, task.weights and as_policy(task.weights)


def seeds_policies(task: Task) -> AnyPolicy | None:
    """Stacked, if each seed has its own."""
    if len(task.policies) < 2:
        return None
    return jax.tree.map(lambda *leaves: np.stack(leaves), *map(as_policy, task.policies))


def prepare_search(
    task: Task, problem: Problem, devices: Devices, scoring: float
) -> tuple[Any, Limits]:
    """The time limit keeps back what it takes to write files and the seconds of `scoring`."""
    if not legal_starts(jax.device_get(problem)).any():
        most = task.rules.max_stops
        raise InputError(f"no two terminals are within {most} stops. Raise --max-stops.")
    redesigning = not task.needs_path_table or is_tuned(task.weights)
    lane = lane_bytes(problem, redesigning=redesigning, reading=task.has_papers_policy)
    devices = devices.fitting(lane, shared_bytes(problem))
    spare = min(SPARE_SHARE * (task.limits.seconds or 0), MOST_SPARE_SECONDS)
    limits = replace(task.limits, reserve=WRITING_SECONDS + spare + scoring)
    prepare = resolve_name(f"ndp_jax.route_design.{task.method.prepare}")
    search, limits = prepare(problem, devices, limits, *start_and_policy(task))
    population = task.options.population
    return search.replace(population=int(population)) if population else search, limits
