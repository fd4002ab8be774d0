"""`solve`."""

import hashlib
import os
import time
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ndp_jax.api.cities import CitySource, RouteSource, load_city, load_routes
from ndp_jax.api.evaluation import appraise
from ndp_jax.api.methods import Method, plan_search
from ndp_jax.api.options import SolveOptions
from ndp_jax.api.rules import check_possible, describe_rules, free_part, settle_rules
from ndp_jax.errors import InputError
from ndp_jax.io import result_files
from ndp_jax.io.files import claim_folder, write_atomically
from ndp_jax.io.policies import load_policy
from ndp_jax.policy.mdp import legal_starts
from ndp_jax.problem.build import build_problem, pad_routes, unpad_routes
from ndp_jax.problem.cost import BETA, TRANSFER_PENALTY
from ndp_jax.report.map import map_png
from ndp_jax.results import Evaluation, Result
from ndp_jax.runtime.checkpoints import Checkpoints
from ndp_jax.runtime.devices import Accelerator, choose_devices
from ndp_jax.runtime.driver import drive


def _digest(tree: Any) -> str | None:
    leaves = [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(tree)]
    return hashlib.sha256(b"".join(leaves)).hexdigest()[:16] if leaves else None


def _rank(network: Evaluation) -> tuple[bool, float, float, float]:
    metrics = network.metrics
    return not network.feasible, metrics.cost, metrics.mean_trip_time, metrics.route_time


def run_solve(
    source: CitySource,
    options: SolveOptions,
    *,
    start: RouteSource | None,
    keep: RouteSource | None,
    policy_path: str | os.PathLike[str] | None,
    out: Path | None,
    progress: bool,
    began: float,
) -> Result:
    """`solve`, with the time limit counted from `began` on the clock of `time.monotonic`."""
    options.check()
    method, seed, alpha = options.method, int(options.seed), options.chosen_alpha
    if options.resume and out is None:
        raise InputError("--resume needs the --out folder of the run to carry on")
    if policy_path and method == "ea":
        raise InputError("--method ea uses no policy. Leave out --policy, or use --method nea.")
    devices = choose_devices(options.accelerator)
    city = load_city(source)
    first = load_routes(city, start, "--start")
    kept = load_routes(city, keep, "--keep")
    brief = settle_rules(city, options, first, kept, tell=True)
    check_possible(city, brief)
    free = free_part(city, brief, first) if first else []
    policy = load_policy(policy_path) if policy_path or method in ("nea", "lc") else None
    padded = pad_routes(free, min(brief.max_stops, len(city.ids))) if first else None
    settings = {
        "iterations": options.iterations and int(options.iterations),
        "time_limit": options.time_limit and float(options.time_limit),
        "beta": BETA,
        "policy": _digest(policy),
        "start": _digest(padded),
        "platform": devices.platform,
        "devices": devices.count,
    }
    checkpoints = saved = None
    if out is not None:
        run_is = {"city": city.digest[:16], "method": method, "alpha": alpha, "seed": seed}
        checkpoints = Checkpoints(
            out / "checkpoint", run_is | describe_rules(city, brief) | settings
        )
        saved = checkpoints.begin(resume=options.resume, overwrite=options.overwrite)
        claim_folder(out, result_files.NAMES, overwrite=options.overwrite or saved is not None)

    problem = build_problem(
        city, brief, alpha, precision="rounded" if method == "anneal" else "exact"
    )
    if not legal_starts(jax.device_get(problem)).any():
        raise InputError(f"no two terminals are within {brief.max_stops} stops. Raise --max-stops.")
    before = appraise(city, brief, alpha, [*kept, *free]) if first else None
    plan = plan_search(
        method,
        problem,
        devices,
        policy=policy,
        start=padded,
        iterations=options.iterations,
        time_limit=options.time_limit,
        began=began,
    )
    run = drive(
        plan.search,
        jax.random.PRNGKey(seed),
        problem,
        devices=devices,
        limits=plan.limits,
        cost=lambda state: float(state.best.score.cost),
        label=f"{city.name}, {method}",
        progress=progress,
        checkpoints=checkpoints,
        saved=saved,
    )
    found = appraise(city, brief, alpha, kept + unpad_routes(run.state.best.routes))
    # The search may have rounded the times, so only exact figures can promise "never worse".
    best = min(found, before, key=_rank) if before else found
    result = Result(
        **vars(replace(best, title=f"{city.name}: {method}, alpha {alpha:g}, seed {seed}")),
        method=method,
        seed=seed,
        seconds=round(time.monotonic() - began, 2),
        iterations=plan.iterations(run.steps),
        stopped_by=run.stopped_by,
        start_metrics=before.metrics if before else None,
        settings=settings,
        versions={name: version(name) for name in ("ndp-jax", "jax", "jaxlib")},
        city_digest=city.digest,
        history=[(seconds, plan.iterations(steps), cost) for seconds, steps, cost in run.history],
    )
    if out is not None and checkpoints is not None:
        result_files.write_result(out, result)
        write_atomically(out / "map.png", map_png(city, result))
        if run.stopped_by != "interrupt":
            checkpoints.clear()
    return result


def solve(
    city: CitySource = "demo",
    *,
    method: Method = "anneal",
    alpha: float | None = None,
    routes: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    max_route_time: float | None = None,
    transfer_penalty: float = TRANSFER_PENALTY,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    start: RouteSource | None = None,
    keep: RouteSource | None = None,
    policy: str | os.PathLike[str] | None = None,
    accelerator: Accelerator = "auto",
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Design a network. Each keyword is the flag of that name in `ndp-jax solve --help`.

    Nothing is written unless `out` is given. Ctrl-C ends the search and returns the best
    network so far. Check `Result.feasible`: a network is returned even if it breaks a rule.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    began, given = time.monotonic(), locals()
    options = SolveOptions(**{name: given[name] for name in SolveOptions.__dataclass_fields__})
    folder = None if out is None else Path(out)
    return run_solve(
        city,
        options,
        start=start,
        keep=keep,
        policy_path=policy,
        out=folder,
        progress=progress,
        began=began,
    )
