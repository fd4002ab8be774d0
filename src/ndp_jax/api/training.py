"""`train`."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ndp_jax.api.options import TrainOptions
from ndp_jax.errors import InputError
from ndp_jax.io import policies
from ndp_jax.io.files import write_atomically
from ndp_jax.model.declaring import takes
from ndp_jax.model.limits import Limits
from ndp_jax.report.curve import curve_csv, curve_png
from ndp_jax.runtime.signals import noting_termination
from ndp_jax.training.recipe import RECIPES, TunedRecipe

DATASET_SEED = 0
"""As in the paper, runs with different seeds share their cities."""


def _recent_cost(state: Any) -> float:
    step = int(state.step)
    return float(np.asarray(state.curve)[max(0, step - 20) : step, 0].mean())


@takes(TrainOptions)
@noting_termination()
def train(options: TrainOptions) -> Path:
    """Train a policy by a `recipe`, and return the folder to pass as `policy`.

    Raises:
        KeyboardInterrupt: After Ctrl-C, once the checkpoint and the curve are written.
    """
    sizes = {name: getattr(options, name) for name in ("cities", "epochs", "batch_size")}
    recipe = RECIPES[options.recipe](**{name: int(size) for name, size in sizes.items() if size})
    out, seed = Path(options.out or "results/policy"), int(options.seed)
    if recipe.steps == 0:
        raise InputError(f"--batch-size is above the {recipe.training_cities} training cities")

    import jax

    from ndp_jax.api.output import claim_output, finish
    from ndp_jax.runtime.checkpoints import named_arrays
    from ndp_jax.runtime.devices import choose_devices
    from ndp_jax.runtime.driver import drive
    from ndp_jax.runtime.memory import TRAINING_LANE_BYTES
    from ndp_jax.training.cities import cities_of_many_sizes, synthetic_cities
    from ndp_jax.training.reinforce import Reinforce
    from ndp_jax.training.tuning import Tune

    devices = choose_devices(options.accelerator, repeatable=True).fitting(TRAINING_LANE_BYTES)
    settings = {"seed": seed, **asdict(recipe)}
    files = policies.FILE_NAME, "curve.csv", "curve.png"
    checkpoints = claim_output(out, files, settings, options)
    logging.getLogger(__name__).info("Making %d synthetic cities.", recipe.cities)
    if isinstance(recipe, TunedRecipe):
        trainer: Any = Tune
        dataset = cities_of_many_sizes(
            DATASET_SEED, recipe.cities, recipe.least_stops, recipe.stops
        )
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

    def write(out: Path) -> None:
        write_atomically(out / "curve.csv", curve_csv(curve, validation))
        write_atomically(out / "curve.png", curve_png(curve, validation))
        if run.stopped_by != "interrupt":
            policies.write_weights(out, named_arrays(state.best_policy), about)

    finish(checkpoints, run, write)
    if run.stopped_by == "interrupt":
        raise KeyboardInterrupt(f"Stopped at batch {run.steps}. Add --resume to carry on.")
    return out
