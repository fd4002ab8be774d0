"""Running a recipe, and writing each seed's policy and curve."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ndp_jax.commands.options.training import TrainOptions
from ndp_jax.formats import policies
from ndp_jax.formats.outputs import Output
from ndp_jax.report.curve import curve_csv, curve_png
from ndp_jax.route_design.memory import TRAINING_LANE_BYTES
from ndp_jax.route_design.policy.cities import cities_of_many_sizes, synthetic_cities
from ndp_jax.route_design.policy.recipe import Recipe, TunedRecipe
from ndp_jax.route_design.policy.reinforce import Reinforce
from ndp_jax.route_design.policy.training import training
from ndp_jax.route_design.policy.tuning import Tune
from ndp_jax.runtime.checkpoints import named_arrays
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Run, drive
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.output import claim_output, finish
from ndp_jax.runtime.searches import pick

DATASET_SEED = 0
"""As in the paper, runs with different seeds share their cities."""


def _recent_cost(state: Any) -> float:
    step = int(np.ravel(state.step)[0])
    return float(np.asarray(state.curve)[..., max(0, step - 20) : step, 0].mean())


def _files(state: Any, run: Run, recipe: Recipe, seed: int) -> dict[str, str | bytes]:
    """Of one seed. An interrupted run has no policy yet."""
    costs = [float(cost) for cost in state.validation[: run.steps // recipe.steps_per_epoch]]
    validation = {(i + 1) * recipe.steps_per_epoch: cost for i, cost in enumerate(costs)}
    curve = np.asarray(state.curve[: run.steps])
    files: dict[str, str | bytes] = {
        "curve.csv": curve_csv(curve, validation),
        "curve.png": curve_png(curve, validation),
    }
    if run.stopped_by != "interrupt":
        settings = {"seed": seed, **asdict(recipe)}
        about = {"settings": settings, "validation_costs": costs, "seconds": round(run.seconds, 1)}
        files[policies.FILE_NAME] = policies.format_weights(named_arrays(state.best_policy), about)
    return files


def run_recipe(recipe: Recipe, devices: Devices, out: Path, options: TrainOptions) -> None:
    seeds = [int(options.seed) + i for i in range(options.seeds)]
    many, devices = len(seeds) > 1, devices.fitting(TRAINING_LANE_BYTES)
    folders = [f"{policies.seed_folder(seed)}/" * many for seed in seeds]
    settings = {"seed": seeds if many else seeds[0], **asdict(recipe)}
    names = [x + name for x in folders for name in (policies.FILE_NAME, "curve.csv", "curve.png")]
    output = Output(out, "policy", options.overwrite)
    checkpoints = claim_output(output, names, settings, resume=options.resume)
    logging.getLogger(__name__).info("Making %d synthetic cities.", recipe.cities)
    if isinstance(recipe, TunedRecipe):
        trainer: Callable[..., Reinforce | Tune] = Tune
        sizes = recipe.cities, recipe.least_stops, recipe.stops
        dataset = cities_of_many_sizes(DATASET_SEED, *sizes)
    else:
        trainer, dataset = Reinforce, synthetic_cities(DATASET_SEED, recipe.cities, recipe.stops)
    degree = int(np.isfinite(dataset.link_times).sum(-1).max())
    keys = jnp.stack([jax.random.PRNGKey(seed) for seed in seeds])
    run = drive(
        training(trainer(recipe, degree), len(seeds), devices),
        keys if many else keys[0],
        dataset,
        devices=devices,
        limits=Limits(recipe.steps),
        cost=_recent_cost,
        label="training" * options.progress,
        checkpoints=checkpoints,
    )
    state = jax.device_get(run.state)

    def write() -> None:
        files: dict[str, str | bytes] = {}
        for lane, (seed, folder) in enumerate(zip(seeds, folders, strict=True)):
            own = _files(pick(state, lane) if many else state, run, recipe, seed)
            files |= {folder + name: content for name, content in own.items()}
        output.write(files)

    finish(checkpoints, run, write)
    if run.stopped_by == "interrupt":
        raise KeyboardInterrupt(f"Stopped at batch {run.steps}. Add --resume to carry on.")
