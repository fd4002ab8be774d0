"""Running a task's search, and recording how it went."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from time import monotonic
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ndp_jax.city.map import chart_city, chart_geometry
from ndp_jax.commands.designing.journey_time import JourneyTime
from ndp_jax.commands.designing.objective import Objective
from ndp_jax.commands.designing.paper_cost import PaperCost
from ndp_jax.commands.designing.preparing import as_policy, prepare_search, start_and_policy
from ndp_jax.commands.designing.task import Task
from ndp_jax.commands.options.search import SweepOptions
from ndp_jax.errors import InputError, notice
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.records import Provenance, Settings
from ndp_jax.formats.outputs import Output
from ndp_jax.route_design.objectives.cost import BETA
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Run, Search, drive
from ndp_jax.runtime.hosts import all_agree
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.output import claim_output, finish

BARELY_SHARE = 0.15
"""Of a time limit. A search that gets less is too short to judge by."""


def objective_for(task: Task) -> Objective:
    return JourneyTime(task) if task.rules.fleet_rules else PaperCost(task)


def _digest(tree: Any) -> str | None:
    leaves = [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(tree)]
    return hashlib.sha256(b"".join(leaves)).hexdigest()[:16] if leaves else None


class Runner:
    """Making one claims the output folder for these `files`."""

    def __init__(self, task: Task, devices: Devices, files: Sequence[str]) -> None:
        self.task, self.devices, options = task, devices, task.options
        self.objective = objective = objective_for(task)
        start, _ = start_and_policy(task)
        self.settings = Settings(
            iterations=task.limits.iterations,
            time_limit=task.limits.seconds,
            beta=BETA,
            policy=_digest([as_policy(weights) for weights in task.policies]),
            start=_digest(start),
            platform=self.devices.platform,
            devices=self.devices.count,
        )
        if options.population:
            self.settings["population"] = int(options.population)
        run = {
            "city": task.city.streets_digest[:16],
            "method": options.method,
            "seed": int(options.seed),
        }
        run |= {**task.rules.describe(task.city), **objective.settings, **self.settings}
        if not all_agree(json.dumps(run, default=str)):
            raise InputError("the hosts were given different cities, files or flags")
        self.checkpoints = None
        if options.out is not None:
            self.checkpoints = claim_output(task.output, files, run, resume=options.resume)

    def solve(self) -> Run:
        prepare = partial(prepare_search, self.task, scoring=self.objective.concluding_seconds)
        return self._drive(prepare, self.task.options.seed)

    def sweep(self, options: SweepOptions) -> Run:
        lanes = options.chosen_fleets or options.chosen_alphas
        self.settings |= self.objective.settings
        prepare = partial(self.objective.prepare_sweep, options=options)
        return self._drive(prepare, np.repeat(options.chosen_seeds, len(lanes)))

    def _drive(
        self, prepare: Callable[[Problem, Devices], tuple[Search, Limits]], seeds: Any
    ) -> Run:
        """`seeds` is one seed, or one for each lane."""
        keys = jnp.stack([jax.random.PRNGKey(int(seed)) for seed in np.ravel(seeds)])
        options = self.task.options
        with ThreadPoolExecutor(1) as pool:
            scoring = pool.submit(self.objective.score_start)  # Compiling leaves a core idle.
            problem = self.objective.make_problem().replace(wide=self.devices.wide)
            search, self.limits = prepare(problem, self.devices)
            run = drive(
                search,
                keys.reshape(*np.shape(seeds), -1),
                problem,
                devices=self.devices,
                limits=self.limits,
                label=f"{self.task.city.name}, {options.method}" * options.progress,
                checkpoints=self.checkpoints,
            )
            scoring.result()
        limit = options.time_limit
        if limit and run.stopped_by == "time limit" and run.seconds < BARELY_SHARE * limit:
            needed = 10 * math.ceil((monotonic() - self.limits.began + self.limits.reserve) / 5)
            notice(
                f"It barely searched: getting ready left {run.seconds:.1f} s. "
                f"It needs --time-limit {needed} or more."
            )
        return run

    def provenance(self, run: Run, drawn: Iterable[Evaluation | None]) -> Provenance:
        city, limits = self.task.city, self.limits
        routes = (route for network in drawn if network for route in network.routes)
        return Provenance(
            geometry=chart_geometry(city, routes, with_rail=bool(self.task.rules.fleet_rules)),
            map=chart_city(city),
            method=self.task.options.method,
            seconds=round(monotonic() - limits.began, 2),
            search_seconds=round(run.seconds, 3),
            iterations=limits.counted(run.steps),
            stopped_by=run.stopped_by,
            settings=self.settings,
            versions={name: version(name) for name in ("ndp-jax", "jax", "jaxlib")},
            city_digest=city.digest,
            history=[(at, limits.counted(steps), cost) for at, steps, cost in run.history],
        )

    def finish(self, run: Run, write: Callable[[Output], object]) -> None:
        finish(self.checkpoints, run, lambda: write(self.task.output))
