"""Running a recipe, and writing its policy and curve."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ndp_jax.commands.options.training import TrainOptions
from ndp_jax.formats import policies
from ndp_jax.formats.outputs import Output
from ndp_jax.report.curve import curve_csv, curve_png
from ndp_jax.route_design.memory import TRAINING_LANE_BYTES
from ndp_jax.route_design.policy.cities import cities_of_many_sizes, synthetic_cities
from ndp_jax.route_design.policy.recipe import Recipe, TunedRecipe
from ndp_jax.route_design.policy.reinforce import Reinforce
from ndp_jax.route_design.policy.tuning import Tune
from ndp_jax.runtime.checkpoints import named_arrays
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Search, drive
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.output import claim_output, finish

DATASET_SEED = 0
"""As in the paper, runs with different seeds share their cities."""


def _recent_cost(state: Any) -> float:
    step = int(state.step)
    return float(np.asarray(state.curve)[max(0, step - 20) : step, 0].mean())


def run_recipe(recipe: Recipe, devices: Devices, out: Path, options: TrainOptions) -> None:
    seed = int(options.seed)
    devices = devices.fitting(TRAINING_LANE_BYTES)
    settings = {"seed": seed, **asdict(recipe)}
    files = policies.FILE_NAME, "curve.csv", "curve.png"
    output = Output(out, "policy", options.overwrite)
    checkpoints = claim_output(output, files, settings, resume=options.resume)
    logging.getLogger(__name__).info("Making %d synthetic cities.", recipe.cities)
    if isinstance(recipe, TunedRecipe):
        trainer: Callable[..., Search] = Tune
        sizes = recipe.cities, recipe.least_stops, recipe.stops
        dataset = cities_of_many_sizes(DATASET_SEED, *sizes)
    else:
        trainer, dataset = Reinforce, synthetic_cities(DATASET_SEED, recipe.cities, recipe.stops)
    run = drive(
        trainer(recipe, int(np.isfinite(dataset.link_times).sum(-1).max()), devices),
        jax.random.PRNGKey(seed),
        dataset,
        devices=devices,
        limits=Limits(recipe.steps),
        cost=_recent_cost,
        label="training" * options.progress,
        checkpoints=checkpoints,
    )
    state = jax.device_get(run.state)
    costs = [float(cost) for cost in state.validation[: run.steps // recipe.steps_per_epoch]]
    validation = {(i + 1) * recipe.steps_per_epoch: cost for i, cost in enumerate(costs)}
    curve = np.asarray(state.curve[: run.steps])
    about = {"settings": settings, "validation_costs": costs, "seconds": round(run.seconds)}

    def write() -> None:
        drawn: dict[str, str | bytes] = {
            "curve.csv": curve_csv(curve, validation),
            "curve.png": curve_png(curve, validation),
        }
        if run.stopped_by != "interrupt":
            drawn[policies.FILE_NAME] = policies.format_weights(
                named_arrays(state.best_policy), about
            )
        output.write(drawn)

    finish(checkpoints, run, write)
    if run.stopped_by == "interrupt":
        raise KeyboardInterrupt(f"Stopped at batch {run.steps}. Add --resume to carry on.")
