"""The steps that `solve` and `sweep` share, from checked input to a finished run."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pkgutil import resolve_name
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ndp_jax.api.inputs import Inputs
from ndp_jax.api.output import claim_output
from ndp_jax.api.policies import as_policy
from ndp_jax.api.scoring import appraise, scoring_seconds
from ndp_jax.errors import InputError
from ndp_jax.model.city_map import chart_city
from ndp_jax.model.evaluation import Evaluation
from ndp_jax.model.impossible import least_route_time
from ndp_jax.model.limits import Limits
from ndp_jax.policy.mdp import legal_starts
from ndp_jax.problem.build import build_problem, pad_routes, unpad_routes
from ndp_jax.problem.cost.terms import BETA
from ndp_jax.problem.types import Problem
from ndp_jax.report.page import shown_points
from ndp_jax.runtime.checkpoints import Checkpoints
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Run, drive
from ndp_jax.search import METHODS
from ndp_jax.search.sweep import independent

WRITING_SECONDS = 2.5


def _digest(tree: Any) -> str | None:
    leaves = [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(tree)]
    return hashlib.sha256(b"".join(leaves)).hexdigest()[:16] if leaves else None


def _first(given: Inputs) -> tuple[Any, Any]:
    """The start and the policy, as a search takes them."""
    width = min(given.rules.max_stops, len(given.city.ids))
    start = pad_routes(given.start, width) if given.start else None
    return start, given.weights and as_policy(given.weights)


def describe_settings(given: Inputs, devices: Devices) -> dict[str, Any]:
    start, policy = _first(given)
    limits = {"iterations": given.limits.iterations, "time_limit": given.limits.seconds}
    digests = {"beta": BETA, "policy": _digest(policy), "start": _digest(start)}
    return limits | digests | {"platform": devices.platform, "devices": devices.count}


def open_checkpoints(given: Inputs, files: Sequence[str], settings: Any) -> Checkpoints | None:
    options, city = given.options, given.city
    run = {"city": city.digest[:16], "method": options.method, "seed": int(options.seed)}
    run |= given.rules.describe(city) | settings
    return None if options.out is None else claim_output(options.out, files, run, options)


def make_problem(given: Inputs, alpha: float) -> Problem:
    precision: Any = "rounded" if METHODS[given.options.method].rounded else "exact"
    problem = build_problem(given.city, given.rules, alpha, precision=precision)
    if not legal_starts(jax.device_get(problem)).any():
        most = given.rules.max_stops
        raise InputError(f"no two terminals are within {most} stops. Raise --max-stops.")
    return problem


def prepare_search(
    given: Inputs, problem: Problem, devices: Devices, networks: int = 5
) -> tuple[Any, Limits]:
    """The time limit keeps back what it takes to write files and to score so many `networks`."""
    n, rules, hops = len(problem.city.is_stop), problem.rules, problem.streets.paths.shape[-1]
    for_policy = n * n * (500 + 8 * hops) if given.weights else 0
    devices = devices.fitting(24 * n * n + 4 * n * rules.width * (rules.n_routes + 64) + for_policy)
    reserve = WRITING_SECONDS + networks * scoring_seconds(given.city, given.rules)
    prepare = resolve_name(f"ndp_jax.search.{METHODS[given.options.method].prepare}")
    return prepare(problem, devices, replace(given.limits, reserve=reserve), *_first(given))


def run_search(given: Inputs, search: Any, problem: Problem, seeds: Any, **driving: Any) -> Run:
    """`seeds` is one seed, or one for each lane. The keywords go to the driver."""
    keys: Any = np.stack([jax.random.PRNGKey(int(seed)) for seed in np.ravel(seeds)])
    label = f"{given.city.name}, {given.options.method}" * given.options.progress
    return drive(search, keys.reshape(*np.shape(seeds), -1), problem, label=label, **driving)


def prepare_sweep(
    given: Inputs, problem: Problem, devices: Devices, grid: Any, *, shared: bool
) -> tuple[Any, Limits]:
    """`grid` has a row of alphas for each seed. If `shared`, the lanes work together."""
    city, rules, grid = given.city, given.rules, jnp.array(grid, jnp.float32)
    shown = shown_points(rules, len(city.ids))
    networks = grid.size + 4 * (shown if shared else min(grid.size, shown))
    search, limits = prepare_search(given, problem, devices, networks)
    if not shared:
        return independent(search, grid.ravel(), search.spread), limits.stretched(grid.size)
    links = problem.rules.n_routes * (problem.rules.width - 1)
    most = city.graph.data.max() * (links + sum(len(line) - 1 for line in rules.kept))
    most = min(most, rules.max_route_time or most)
    least = max(least_route_time(city, rules), 1e-3 * most)
    archive = (least, max(most, 1.01 * least)), scoring_seconds(city, rules)
    prepare = resolve_name(f"ndp_jax.search.{METHODS[given.options.method].front}")
    return prepare(problem, search.spread, limits, search, grid, *archive)


def score_found(given: Inputs, alpha: float, designed: Any) -> Evaluation:
    """Score a search's padded routes, together with the kept lines."""
    return appraise(given.city, given.rules, alpha, [*given.rules.kept, *unpad_routes(designed)])


def score_start(given: Inputs, alpha: float) -> Evaluation | None:
    return score_found(given, alpha, pad_routes(given.start)) if given.start else None


def best_of(*networks: Evaluation | None) -> Evaluation:
    """The search may have rounded the times, so only exact figures can promise no loss."""

    def rank(network: Evaluation) -> tuple[bool, float, float, float]:
        metrics = network.metrics
        return not network.feasible, metrics.cost, metrics.mean_trip_time, metrics.route_time

    return min(filter(None, networks), key=rank)


def provenance(given: Inputs, limits: Limits, run: Run) -> dict[str, Any]:
    return {
        "method": given.options.method,
        "map": chart_city(given.city),
        "seconds": round(time.monotonic() - limits.began, 2),
        "search_seconds": round(run.seconds, 3),
        "iterations": limits.counted(run.steps),
        "stopped_by": run.stopped_by,
        "versions": {name: version(name) for name in ("ndp-jax", "jax", "jaxlib")},
        "city_digest": given.city.digest,
        "history": [(at, limits.counted(steps), cost) for at, steps, cost in run.history],
    }
