"""`train`."""

import logging
from dataclasses import asdict
from pathlib import Path

import jax
import numpy as np

from ndp_jax.api.checks import check_whole
from ndp_jax.api.jobs import claim_output
from ndp_jax.errors import InputError
from ndp_jax.io import policies
from ndp_jax.io.files import write_atomically
from ndp_jax.report.curve import curve_csv, curve_png
from ndp_jax.runtime.checkpoints import Checkpoints
from ndp_jax.runtime.devices import Accelerator, choose_devices
from ndp_jax.runtime.driver import Limits, drive
from ndp_jax.runtime.hosts import on_first
from ndp_jax.training.cities import synthetic_cities
from ndp_jax.training.episodes import Recipe
from ndp_jax.training.reinforce import Reinforce, TrainingState

DATASET_SEED = 0
"""As in the paper, runs with different seeds share their cities."""


def _recent_cost(state: TrainingState) -> float:
    step = int(state.step)
    return float(np.asarray(state.curve)[max(0, step - 20) : step, 0].mean())


def train(
    out: str | Path = "results/policy",
    *,
    seed: int = 0,
    cities: int = Recipe.cities,
    epochs: int = Recipe.epochs,
    batch_size: int = Recipe.batch_size,
    accelerator: Accelerator = "auto",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Train a policy by the paper's recipe, and return the folder to pass as `policy`.

    Args:
        out: Folder for policy.npz, curve.csv, curve.png and the checkpoint.
        seed: Seeds the weights, the augmentation and the episodes, but not the cities.
        cities: Synthetic cities to make; a tenth are held out for validation.
        epochs: Passes over the cities. The best one's weights are kept.
        batch_size: Cities in each update.
        accelerator: Where to run.
        resume: Carry on from the checkpoint in `out`, to the same weights as an unbroken run.
        overwrite: Replace an earlier policy or checkpoint in `out`.
        progress: Show progress on standard error.

    Raises:
        KeyboardInterrupt: After Ctrl-C, once the checkpoint and the curve are written.
    """
    check_whole("--seed", seed, 0)
    check_whole("--cities", cities, 2, 2**20)
    check_whole("--epochs", epochs, 1, 1000)
    check_whole("--batch-size", batch_size, 1)
    recipe, out = (
        Recipe(cities=int(cities), epochs=int(epochs), batch_size=int(batch_size)),
        Path(out),
    )
    if recipe.steps == 0:
        raise InputError(f"--batch-size is above the {recipe.training_cities} training cities")
    devices = choose_devices(accelerator)
    settings = {"seed": int(seed), **asdict(recipe)}
    checkpoints = Checkpoints(out / "checkpoint", settings)
    names = policies.FILE_NAME, "curve.csv", "curve.png"
    saved = claim_output(checkpoints, names, resume=resume, overwrite=overwrite)

    logging.getLogger(__name__).info("Making %d synthetic cities.", recipe.cities)
    dataset = synthetic_cities(DATASET_SEED, recipe.cities, recipe.stops)
    run = drive(
        Reinforce(recipe, int(np.isfinite(dataset.link_times).sum(-1).max()), devices),
        jax.random.PRNGKey(seed),
        dataset,
        devices=devices,
        limits=Limits(steps=recipe.steps),
        cost=_recent_cost,
        label="training",
        progress=progress,
        checkpoints=checkpoints,
        saved=saved,
    )
    state: TrainingState = jax.device_get(run.state)
    costs = [float(cost) for cost in state.validation[: run.steps // recipe.steps_per_epoch]]
    validation = {(i + 1) * recipe.steps_per_epoch: cost for i, cost in enumerate(costs)}
    curve = np.asarray(state.curve[: run.steps])
    about = {"settings": settings, "validation_costs": costs, "seconds": round(run.seconds)}

    def write() -> None:
        write_atomically(out / "curve.csv", curve_csv(curve, validation))
        write_atomically(out / "curve.png", curve_png(curve, validation))
        if run.stopped_by != "interrupt":
            policies.save_policy(out, state.best_policy, about)
            checkpoints.clear()

    on_first(write)
    if run.stopped_by == "interrupt":
        raise KeyboardInterrupt(f"Stopped at batch {run.steps}. Add --resume to carry on.")
    return out
