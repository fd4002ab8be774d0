"""Running a task's search, and recording how it went."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from pathlib import Path
from time import monotonic
from typing import Any

import jax
import numpy as np

from ndp_jax.city.map import chart_city, chart_geometry
from ndp_jax.errors import InputError
from ndp_jax.objectives.cost import BETA
from ndp_jax.objectives.problem import Problem
from ndp_jax.options.search import SweepOptions
from ndp_jax.planning.journey_time import JourneyTime
from ndp_jax.planning.objective import Objective
from ndp_jax.planning.output import claim_output, finish
from ndp_jax.planning.paper_cost import PaperCost
from ndp_jax.planning.preparing import prepare_search, start_and_policy
from ndp_jax.planning.task import Task
from ndp_jax.results.evaluation import Evaluation
from ndp_jax.results.records import Provenance, Settings
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Run, Search, drive
from ndp_jax.runtime.hosts import all_agree
from ndp_jax.search.limits import Limits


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
        start, policy = start_and_policy(task)
        self.settings = Settings(
            iterations=task.limits.iterations,
            time_limit=task.limits.seconds,
            beta=BETA,
            policy=_digest(policy),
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
        out = options.out
        self.checkpoints = None if out is None else claim_output(out, files, run, options)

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
        keys: Any = np.stack([jax.random.PRNGKey(int(seed)) for seed in np.ravel(seeds)])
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

    def finish(self, run: Run, write: Callable[[Path], object]) -> None:
        finish(self.checkpoints, run, write)
