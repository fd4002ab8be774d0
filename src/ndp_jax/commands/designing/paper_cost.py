"""The paper's objective, as `solve` and `sweep` use it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from pkgutil import resolve_name
from typing import Any

import jax.numpy as jnp
import numpy as np

from ndp_jax.city.network.impossible import least_route_time
from ndp_jax.city.network.network import Network, RouteList
from ndp_jax.city.network.service import Service
from ndp_jax.commands.designing.objective import Conclusion
from ndp_jax.commands.designing.preparing import prepare_search, seeds_policies
from ndp_jax.commands.designing.task import Task
from ndp_jax.commands.options.search import SolveOptions, SweepOptions
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.evaluator import Evaluator
from ndp_jax.evaluation.networks.records import Settings
from ndp_jax.formats.policies import is_tuned
from ndp_jax.report.page import shown_points, spread_along
from ndp_jax.route_design.objectives.cost_padding import Precision, build_problem
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.solutions import Solution
from ndp_jax.route_design.sweep import independent
from ndp_jax.routing.padding import unpad_routes
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Search
from ndp_jax.runtime.limits import Limits

POINT_ALPHA = 0.5
"""The alpha of the cost among a point's metrics, as for `evaluate`."""


def _rank(network: Evaluation) -> tuple[bool, float, float, float]:
    metrics = network.metrics
    return not network.feasible, metrics.cost, metrics.mean_trip_time, metrics.route_time


class PaperCost:
    def __init__(self, task: Task) -> None:
        self.task, self.city, self.rules, options = task, task.city, task.rules, task.options
        self.evaluator = Evaluator(task.city, task.rules)
        self.alpha = options.chosen_alpha if isinstance(options, SolveOptions) else POINT_ALPHA
        self.scoring_seconds = self.evaluator.trips.seconds(self.rules)
        self.concluding_seconds = 5 * self.scoring_seconds
        diameter, routes = self.city.diameter, self.rules.routes
        self.reference = {"mean_trip_time": 2 * diameter, "route_time": 3 * routes * diameter}
        self.settings = Settings(alpha=self.alpha)
        if isinstance(options, SweepOptions):
            apart, seeds = options.independent or not task.method.front, options.chosen_seeds
            self.settings = Settings(alphas=options.chosen_alphas, seeds=seeds, independent=apart)

    def make_problem(self) -> Problem:
        rounded = self.task.method.rounded or is_tuned(self.task.weights)
        precision: Precision = "rounded" if rounded else "exact"
        table = self.task.needs_path_table
        city, rules = self.city, self.rules
        return build_problem(city, rules, self.alpha, precision=precision, path_table=table)

    def score_start(self) -> None:
        rules, longest = self.rules, [0] * min(self.rules.max_stops, len(self.city.ids))
        routes = self.task.start or [longest] * (rules.routes - len(rules.kept))
        self._service(self._evaluate(routes, POINT_ALPHA))

    def _evaluate(self, designed: RouteList, alpha: float) -> Evaluation:
        return self.evaluator.evaluate(Network([*self.rules.kept, *designed]), alpha)

    def _start(self, alpha: float) -> list[Evaluation]:
        return [self._evaluate(self.task.start, alpha)] if self.task.start else []

    def _best(self, found: Any, alpha: float) -> Evaluation:
        """The search may have rounded the times, so only exact figures can promise no loss."""
        return min([self._evaluate(unpad_routes(found), alpha), *self._start(alpha)], key=_rank)

    def _service(self, network: Evaluation) -> Service:
        routes = [[self.city.index[stop] for stop in route] for route in network.routes]
        return self.evaluator.trips.service(routes, self.task.options)

    def conclude(self, best: Solution) -> Conclusion:
        networks = self._best(best.routes, self.alpha), *self._start(self.alpha)
        plan, *start = (replace(network, service=self._service(network)) for network in networks)
        return Conclusion(plan, start[0] if start else None)

    def prepare_sweep(
        self, problem: Problem, devices: Devices, options: SweepOptions
    ) -> tuple[Search, Limits]:
        city, rules, apart = self.city, self.rules, self.settings["independent"]
        grid = jnp.array([options.chosen_alphas] * options.seeds, jnp.float32)
        shown = shown_points(rules, len(city.ids))
        networks = grid.size + 4 * (min(grid.size, shown) if apart else shown)
        scoring = networks * self.scoring_seconds
        search, limits = prepare_search(self.task, problem, devices, scoring)
        if apart:
            lanes = independent(search, "alpha", grid.ravel(), seeds_policies(self.task))
            return lanes, limits.stretched(grid.size)
        links = problem.rules.n_routes * (problem.rules.width - 1)
        most = city.graph.data.max() * (links + sum(len(line) - 1 for line in rules.kept))
        most = min(most, rules.max_route_time or most)
        least = max(least_route_time(city, rules), 1e-3 * most)
        archive = (least, max(most, 1.01 * least)), self.scoring_seconds
        prepare = resolve_name(f"ndp_jax.route_design.{self.task.method.front}")
        return prepare(problem, search.spread, limits, search, grid, *archive)

    def conclude_sweep(
        self, state: Any, options: SweepOptions
    ) -> tuple[list[Evaluation], list[Evaluation]]:
        def points(found: Iterable[Any]) -> list[Evaluation]:
            return [self._evaluate(unpad_routes(routes), POINT_ALPHA) for routes in found]

        bests = np.asarray(state.best.routes)
        lanes = zip(product(options.chosen_seeds, options.chosen_alphas), bests, strict=True)
        runs = [replace(self._best(routes, alpha), seed=seed) for (seed, alpha), routes in lanes]
        return runs, points(bests) + self._start(POINT_ALPHA) + points(state.archived())

    def services(self, points: Sequence[Evaluation]) -> dict[int, Service]:
        chosen = spread_along(points, shown_points(self.rules, len(self.city.ids)))
        return {i: self._service(points[i]) for i in chosen}
