"""The steps that `solve` and `sweep` share, from checked input to a finished run."""

import hashlib
import json
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pkgutil import resolve_name
from typing import Any

import jax
import numpy as np

from ndp_jax.api.inputs import Inputs
from ndp_jax.api.options import SearchOptions
from ndp_jax.api.output import claim_output
from ndp_jax.api.policies import as_policy
from ndp_jax.errors import InputError
from ndp_jax.io.policies import is_tuned
from ndp_jax.model.city_map import chart_city, chart_geometry
from ndp_jax.model.limits import Limits
from ndp_jax.policy.mdp import legal_starts
from ndp_jax.problem.build import pad_routes
from ndp_jax.problem.cost.terms import BETA
from ndp_jax.problem.types import Problem
from ndp_jax.runtime.checkpoints import Checkpoints
from ndp_jax.runtime.devices import Devices, choose_devices
from ndp_jax.runtime.driver import Run, drive
from ndp_jax.runtime.hosts import all_agree
from ndp_jax.runtime.memory import lane_bytes, shared_bytes
from ndp_jax.search import METHODS

WRITING_SECONDS = 1.2
SPARE_SHARE, MOST_SPARE_SECONDS = 0.02, 1.2
"""Of a time limit, for a machine that writes more slowly."""


def devices_for(options: SearchOptions) -> Devices:
    return choose_devices(
        options.accelerator, repeatable=not options.time_limit and bool(options.iterations)
    )


def _digest(tree: Any) -> str | None:
    leaves = [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(tree)]
    return hashlib.sha256(b"".join(leaves)).hexdigest()[:16] if leaves else None


def _first(given: Inputs) -> tuple[Any, Any]:
    """The start and the policy, as a search takes them."""
    width = min(given.rules.max_stops, len(given.city.ids))
    spare = [()] * (given.rules.routes - len(given.rules.kept) - len(given.start))
    start = pad_routes([*given.start, *spare], width) if given.start else None
    return start, given.weights and as_policy(given.weights)


def _population(given: Inputs) -> dict[str, int]:
    return {"population": int(size)} if (size := given.options.population) else {}


def describe_settings(given: Inputs, devices: Devices) -> dict[str, Any]:
    start, policy = _first(given)
    limits = {"iterations": given.limits.iterations, "time_limit": given.limits.seconds}
    digests = {"beta": BETA, "policy": _digest(policy), "start": _digest(start)}
    hardware = {"platform": devices.platform, "devices": devices.count}
    return limits | digests | hardware | _population(given)


def open_checkpoints(given: Inputs, files: Sequence[str], settings: Any) -> Checkpoints | None:
    options, city = given.options, given.city
    run = {"city": city.digest[:16], "method": options.method, "seed": int(options.seed)}
    run |= given.rules.describe(city) | settings
    if not all_agree(json.dumps(run, default=str)):
        raise InputError("the hosts were given different cities, files or flags")
    return None if options.out is None else claim_output(options.out, files, run, options)


def prepare_search(
    given: Inputs, problem: Problem, devices: Devices, scoring: float
) -> tuple[Any, Limits]:
    """The time limit keeps back what it takes to write files and the seconds of `scoring`."""
    if not legal_starts(jax.device_get(problem)).any():
        most = given.rules.max_stops
        raise InputError(f"no two terminals are within {most} stops. Raise --max-stops.")
    tuned = is_tuned(given.weights)
    redesigning, reading = given.lean or tuned, bool(given.weights) and not tuned
    lane = lane_bytes(problem, redesigning=redesigning, reading=reading)
    devices = devices.fitting(lane, shared_bytes(problem))
    spare = min(SPARE_SHARE * (given.limits.seconds or 0), MOST_SPARE_SECONDS)
    reserve = WRITING_SECONDS + spare + scoring
    prepare = resolve_name(f"ndp_jax.search.{METHODS[given.options.method].prepare}")
    search, limits = prepare(
        problem, devices, replace(given.limits, reserve=reserve), *_first(given)
    )
    return search.replace(**_population(given)), limits


@contextmanager
def meanwhile(function: Callable[[], object]) -> Iterator[None]:
    """Compiling a search leaves a core idle."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(function)
        yield
        running.result()


def run_search(given: Inputs, search: Any, problem: Problem, seeds: Any, **driving: Any) -> Run:
    """`seeds` is one seed, or one for each lane. The keywords go to the driver."""
    keys: Any = np.stack([jax.random.PRNGKey(int(seed)) for seed in np.ravel(seeds)])
    label = f"{given.city.name}, {given.options.method}" * given.options.progress
    return drive(search, keys.reshape(*np.shape(seeds), -1), problem, label=label, **driving)


def provenance(
    given: Inputs, limits: Limits, run: Run, routes: Iterable[Sequence[str]]
) -> dict[str, Any]:
    """The `routes` are all that will be drawn."""
    return {
        "geometry": chart_geometry(given.city, routes, with_rail=bool(given.rules.operation)),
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
