"""What `solve` and `sweep` do in their own way for the paper's objective."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

import jax.numpy as jnp
import moocore
import numpy as np
from jaxtyping import Float

from ndp_jax.api.inputs import Inputs
from ndp_jax.api.options import SolveOptions, SweepOptions
from ndp_jax.api.scoring import appraise, operate, scoring_seconds
from ndp_jax.api.steps import prepare_search
from ndp_jax.io.policies import is_tuned
from ndp_jax.model.evaluation import Evaluation
from ndp_jax.model.impossible import least_route_time
from ndp_jax.model.limits import Limits
from ndp_jax.model.results import Lane
from ndp_jax.model.service import Service
from ndp_jax.problem.build import build_problem, pad_routes, unpad_routes
from ndp_jax.problem.types import Problem
from ndp_jax.report.page import shown_points, spread_along
from ndp_jax.runtime.devices import Devices
from ndp_jax.search import METHODS
from ndp_jax.search.sweep import independent

POINT_ALPHA = 0.5
"""The alpha of the cost among a point's metrics, as for `evaluate`."""


def _times(networks: Sequence[Evaluation]) -> Float[np.ndarray, "networks 2"]:
    both = [(n.metrics.mean_trip_time, n.metrics.route_time) for n in networks]
    # Rounded, so that the same times added in another order are one point.
    return np.reshape(both, (-1, 2)).round(9)


def _front_of(networks: Sequence[Evaluation]) -> list[Evaluation]:
    feasible = sorted((n for n in networks if n.feasible), key=lambda n: n.metrics.route_time)
    kept = moocore.is_nondominated(_times(feasible)) if feasible else []
    return [network for network, keep in zip(feasible, kept, strict=True) if keep]


def _rank(network: Evaluation) -> tuple[bool, float, float, float]:
    metrics = network.metrics
    return not network.feasible, metrics.cost, metrics.mean_trip_time, metrics.route_time


class ByCost:
    def __init__(self, given: Inputs) -> None:
        self.given, self.city, self.rules = given, given.city, given.rules
        self.method = METHODS[given.options.method]
        self.scoring_seconds = scoring_seconds(self.city, self.rules)

    @property
    def concluding_seconds(self) -> float:
        return 5 * self.scoring_seconds

    def aim(self, options: SolveOptions | SweepOptions) -> dict[str, Any]:
        """What defines the run, beside its rules."""
        if isinstance(options, SolveOptions):
            return {"alpha": options.chosen_alpha}
        apart = options.independent or not self.method.front
        return {
            "alphas": options.chosen_alphas,
            "seeds": options.chosen_seeds,
            "independent": apart,
        }

    def make_problem(self) -> Problem:
        alpha = getattr(self.given.options, "chosen_alpha", POINT_ALPHA)
        rounded = self.method.rounded or is_tuned(self.given.weights)
        precision: Any = "rounded" if rounded else "exact"
        return build_problem(
            self.city, self.rules, alpha, precision=precision, lean=self.given.lean
        )

    def score_start(self) -> None:
        """Compile what will score the result. The start's own figures are then quick."""
        routes = self.given.start or [[0] * min(self.rules.max_stops, len(self.city.ids))] * (
            self.rules.routes - len(self.rules.kept)
        )
        self._operate(self._score(pad_routes(routes), POINT_ALPHA))

    def _score(self, designed: Any, alpha: float) -> Evaluation:
        return appraise(self.city, self.rules, alpha, [*self.rules.kept, *unpad_routes(designed)])

    def _start(self, alpha: float) -> list[Evaluation]:
        return [self._score(pad_routes(self.given.start), alpha)] if self.given.start else []

    def _best(self, designed: Any, alpha: float) -> Evaluation:
        """The search may have rounded the times, so only exact figures can promise no loss."""
        return min([self._score(designed, alpha), *self._start(alpha)], key=_rank)

    def _operate(self, network: Evaluation) -> Service:
        return operate(self.city, self.rules, network.routes, self.given.options)

    def conclude(self, best: Any, options: SolveOptions) -> dict[str, Any]:
        """The fields of a result, from the search's best network."""
        alpha = options.chosen_alpha
        network, before = self._best(best.routes, alpha), next(iter(self._start(alpha)), None)
        return vars(replace(network, title=f"alpha {alpha:g}")) | {
            "service": self._operate(network),
            "start_metrics": before and before.metrics,
            "start_routes": before and before.routes,
            "start_service": before and self._operate(before),
        }

    def prepare_sweep(
        self, problem: Problem, devices: Devices, options: SweepOptions
    ) -> tuple[Any, Limits]:
        city, rules, apart = self.city, self.rules, self.aim(options)["independent"]
        grid = jnp.array([options.chosen_alphas] * options.seeds, jnp.float32)
        shown = shown_points(rules, len(city.ids))
        networks = grid.size + 4 * (min(grid.size, shown) if apart else shown)
        search, limits = prepare_search(
            self.given, problem, devices, networks * self.scoring_seconds
        )
        if apart:
            return independent(search, "alpha", grid.ravel(), search.spread), limits.stretched(
                grid.size
            )
        links = problem.rules.n_routes * (problem.rules.width - 1)
        most = city.graph.data.max() * (links + sum(len(line) - 1 for line in rules.kept))
        most = min(most, rules.max_route_time or most)
        least = max(least_route_time(city, rules), 1e-3 * most)
        archive = (least, max(most, 1.01 * least)), self.scoring_seconds
        prepare = resolve_name(f"ndp_jax.search.{self.method.front}")
        return prepare(problem, search.spread, limits, search, grid, *archive)

    def conclude_sweep(self, state: Any, options: SweepOptions) -> dict[str, Any]:
        lanes = [(seed, alpha) for seed in options.chosen_seeds for alpha in options.chosen_alphas]
        bests = np.asarray(state.best.routes)
        runs = [
            Lane(**vars(self._best(routes, alpha)), seed=seed)
            for (seed, alpha), routes in zip(lanes, bests, strict=True)
        ]
        found = [self._score(routes, POINT_ALPHA) for routes in bests] + self._start(POINT_ALPHA)
        points = _front_of(
            found + [self._score(routes, POINT_ALPHA) for routes in state.archived()]
        )
        # The scale of each term of the cost, so that runs on one city and its rules compare.
        corner = 2 * self.city.diameter, 3 * self.rules.routes * self.city.diameter
        return {
            "points": points,
            "runs": runs,
            "hypervolume": moocore.hypervolume(_times(points) / corner, ref=[1, 1])
            if points
            else 0.0,
            "reference": dict(zip(("mean_trip_time", "route_time"), corner, strict=True)),
        }

    def services(self, points: Sequence[Evaluation]) -> dict[int, Service]:
        """Those of the points that the page shows."""
        chosen = spread_along(points, shown_points(self.rules, len(self.city.ids)))
        return {i: self._operate(points[i]) for i in chosen}
