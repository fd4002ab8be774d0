"""What `solve` and `sweep` share: checked input, the output folder, and running a plan."""

import hashlib
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from ndp_jax.api.cities import CitySource, RouteSource, find_city, load_routes
from ndp_jax.api.evaluation import appraise
from ndp_jax.api.methods import Plan, Request
from ndp_jax.api.options import SearchOptions
from ndp_jax.api.rules import check_possible, describe_rules, free_part, settle_rules
from ndp_jax.errors import InputError
from ndp_jax.io.files import claim_folder
from ndp_jax.io.policies import load_policy
from ndp_jax.policy.mdp import legal_starts
from ndp_jax.problem.build import Brief, build_problem, pad_routes, unpad_routes
from ndp_jax.problem.city import City
from ndp_jax.problem.cost import BETA
from ndp_jax.problem.types import Problem
from ndp_jax.results.city_map import CityMap, chart_city
from ndp_jax.results.networks import Evaluation
from ndp_jax.runtime.checkpoints import Checkpoints, Saved
from ndp_jax.runtime.devices import Devices, choose_devices
from ndp_jax.runtime.driver import Run, drive
from ndp_jax.runtime.hosts import on_first


@dataclass(frozen=True, kw_only=True)
class Sources:
    """Where a run's input comes from, and where its output goes."""

    city: CitySource
    start: RouteSource | None
    keep: RouteSource | None
    policy: str | os.PathLike[str] | None
    out: str | os.PathLike[str] | None
    progress: bool
    began: float
    """When the time limit began, on the clock of `time.monotonic`."""


def _digest(tree: Any) -> str | None:
    leaves = [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(tree)]
    return hashlib.sha256(b"".join(leaves)).hexdigest()[:16] if leaves else None


def _rank(network: Evaluation) -> tuple[bool, float, float, float]:
    metrics = network.metrics
    return not network.feasible, metrics.cost, metrics.mean_trip_time, metrics.route_time


@dataclass(frozen=True)
class Job:
    sources: Sources
    city: City
    map: CityMap
    brief: Brief
    devices: Devices
    request: Request
    settings: dict[str, Any]
    checkpoints: Checkpoints | None
    saved: Saved | None

    def problem(self, alpha: float) -> Problem:
        precision: Any = "rounded" if self.request.method == "anneal" else "exact"
        problem = build_problem(self.city, self.brief, alpha, precision=precision)
        if not legal_starts(jax.device_get(problem)).any():
            raise InputError(
                f"no two terminals are within {self.brief.max_stops} stops. Raise --max-stops."
            )
        return problem

    def appraise(self, alpha: float, designed: Any) -> Evaluation:
        """Score a search's padded routes, together with the kept lines."""
        return appraise(self.city, self.brief, alpha, [*self.brief.kept, *unpad_routes(designed)])

    def before(self, alpha: float) -> Evaluation | None:
        return None if self.request.start is None else self.appraise(alpha, self.request.start)

    def better(self, designed: Any, alpha: float, before: Evaluation | None) -> Evaluation:
        """The search may have rounded the times, so only exact figures can promise no loss."""
        return min(filter(None, (self.appraise(alpha, designed), before)), key=_rank)

    def run(self, plan: Plan, key: PRNGKeyArray, problem: Problem) -> Run:
        return drive(
            plan.search,
            key,
            problem,
            devices=self.devices,
            limits=plan.limits,
            cost=lambda state: float(np.asarray(state.best.score.cost).mean()),
            label=f"{self.city.name}, {self.request.method}",
            progress=self.sources.progress,
            checkpoints=self.checkpoints,
            saved=self.saved,
        )

    def provenance(self, plan: Plan, run: Run) -> dict[str, Any]:
        return {
            "method": self.request.method,
            "seconds": round(time.monotonic() - self.sources.began, 2),
            "search_seconds": round(run.seconds, 3),
            "iterations": plan.iterations(run.steps),
            "stopped_by": run.stopped_by,
            "settings": self.settings,
            "versions": {name: version(name) for name in ("ndp-jax", "jax", "jaxlib")},
            "city_digest": self.city.digest,
            "history": [(at, plan.iterations(steps), cost) for at, steps, cost in run.history],
            "map": self.map,
        }

    def finish(self, run: Run, write: Callable[[Path], object]) -> None:
        """Write the results, if there is a folder, and only then give up the checkpoint."""

        def conclude() -> None:
            if self.checkpoints:
                write(self.checkpoints.folder.parent)
                if run.stopped_by != "interrupt":
                    self.checkpoints.clear()

        on_first(conclude)


def claim_output(
    checkpoints: Checkpoints, files: Sequence[str], *, resume: bool, overwrite: bool
) -> Saved | None:
    """Check that the `files` can go beside the checkpoints, and give the one to resume from."""

    def claim() -> Saved | None:
        saved = checkpoints.begin(resume=resume, overwrite=overwrite)
        claim_folder(checkpoints.folder.parent, files, overwrite=overwrite or saved is not None)
        return saved

    return on_first(claim)


def open_job(
    sources: Sources, options: SearchOptions, files: Sequence[str], aim: dict[str, Any]
) -> Job:
    """Check all input, and that the `files` can be written. `aim` also defines the run."""
    method = options.method
    if options.resume and sources.out is None:
        raise InputError("--resume needs the --out folder of the run to carry on")
    if sources.policy and method == "ea":
        raise InputError("--method ea uses no policy. Leave out --policy, or use --method nea.")
    devices = choose_devices(options.accelerator)
    city = find_city(sources.city, options)
    first = load_routes(city, sources.start, "--start", options)
    kept = load_routes(city, sources.keep, "--keep", options)
    brief = settle_rules(city, options, first, kept, tell=True)
    check_possible(city, brief)
    width = min(brief.max_stops, len(city.ids))
    start = pad_routes(free_part(city, brief, first), width) if first else None
    policy = load_policy(sources.policy) if sources.policy or method in ("nea", "lc") else None
    iterations = options.iterations and int(options.iterations)
    time_limit = options.time_limit and float(options.time_limit)
    request = Request(method, policy, start, iterations, time_limit, sources.began)
    settings = {
        "iterations": iterations,
        "time_limit": time_limit,
        "beta": BETA,
        "policy": _digest(policy),
        "start": _digest(start),
        "platform": devices.platform,
        "devices": devices.count,
    }
    checkpoints = saved = None
    if sources.out is not None:
        run_is = {"city": city.digest[:16], "method": method, "seed": int(options.seed), **aim}
        run_is |= describe_rules(city, brief) | settings
        checkpoints = Checkpoints(Path(sources.out) / "checkpoint", run_is)
        saved = claim_output(checkpoints, files, resume=options.resume, overwrite=options.overwrite)
    city_map = chart_city(city)
    return Job(sources, city, city_map, brief, devices, request, settings, checkpoints, saved)
