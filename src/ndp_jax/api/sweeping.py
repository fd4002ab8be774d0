"""`sweep`."""

from collections.abc import Sequence

import moocore
import numpy as np
from jaxtyping import Float

from ndp_jax.api.inputs import read_inputs
from ndp_jax.api.options import SweepOptions
from ndp_jax.api.results import Front
from ndp_jax.model.declaring import takes
from ndp_jax.model.evaluation import Evaluation
from ndp_jax.model.results import Lane
from ndp_jax.model.service import Service
from ndp_jax.report.page import shown_points, spread_along
from ndp_jax.search import METHODS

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


@takes(SweepOptions)
def sweep(options: SweepOptions) -> Front:
    """Run many alphas and seeds as one compiled program, and return the trade-off.

    Nothing is written unless `out` is given. Ctrl-C ends the search and returns the front so far.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    given = read_inputs(options, Front.FILES)
    city, rules, method = given.city, given.rules, options.method
    alphas, seeds = options.chosen_alphas, [int(options.seed) + i for i in range(options.seeds)]
    shared = bool(METHODS[method].front) and not options.independent
    lanes = [(seed, alpha) for seed in seeds for alpha in alphas]

    from ndp_jax.api import output, scoring, steps  # Only sound input waits for JAX.
    from ndp_jax.runtime.devices import choose_devices

    devices = choose_devices(options.accelerator)
    settings = steps.describe_settings(given, devices)
    settings |= {"alphas": alphas, "seeds": seeds, "independent": not shared}
    checkpoints = steps.open_checkpoints(given, Front.FILES, settings)
    before = {alpha: steps.score_start(given, alpha) for alpha in (*alphas, POINT_ALPHA)}
    problem, grid = steps.make_problem(given, POINT_ALPHA), [alphas] * len(seeds)
    search, limits = steps.prepare_sweep(given, problem, devices, grid, shared=shared)
    each = [seed for seed, _ in lanes]
    run = steps.run_search(
        given, search, problem, each, devices=devices, limits=limits, checkpoints=checkpoints
    )

    bests = np.asarray(run.state.best.routes)
    runs = [
        Lane(**vars(steps.best_of(steps.score_found(given, a, routes), before[a])), seed=seed)
        for (seed, a), routes in zip(lanes, bests, strict=True)
    ]
    found = [steps.score_found(given, POINT_ALPHA, routes) for routes in bests]
    found += filter(None, [before[POINT_ALPHA]])
    found += [steps.score_found(given, POINT_ALPHA, routes) for routes in run.state.archived()]
    points = _front_of(found)
    # The scale of each term of the cost, so that runs on one city and its rules compare.
    diameter = float(city.drive_times.max())
    corner = 2 * diameter, 3 * rules.routes * diameter
    front = Front(
        city=city.name,
        rules=rules.describe(city),
        demand_estimated=city.demand_estimated,
        points=points,
        runs=runs,
        hypervolume=moocore.hypervolume(_times(points) / corner, ref=[1, 1]) if points else 0.0,
        reference=dict(zip(("mean_trip_time", "route_time"), corner, strict=True)),
        settings=settings,
        **steps.provenance(given, limits, run),
    )

    def services() -> dict[int, Service]:
        chosen = spread_along(points, shown_points(rules, len(city.ids)))
        return {i: scoring.operate(city, rules, points[i].routes, options) for i in chosen}

    output.finish(checkpoints, run, lambda out: front._write(out, services()))
    return front
