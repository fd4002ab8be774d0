"""Whole commands on a GPU, beside one core of the same machine."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import ndp_jax
from benchmarks.measuring import MissingDataError, Table, measure
from ndp_jax.formats.policies import FILE_NAME
from ndp_jax.route_design.policy.recipe import Recipe

COMMANDS = (
    "solve mumford2 --method nea --alpha 1",
    "solve mumford2 --method nea --alpha 1 --population 512 --time-limit 50",
    "train",
    "train --seeds 10",
    "solve mumford3 --alpha 1 --time-limit 60",
    "solve mumford3 --fleet 500 --time-limit 60",
)
TRAINING_CITIES = {"gpu": 2048, "cpu": 256}
"""Training is timed for one epoch of so few cities."""


def _cell(command: str, accelerator: str) -> str:
    """From an empty cache."""
    short = Recipe(cities=TRAINING_CITIES[accelerator], epochs=1)
    training = command.startswith("train")
    flags = f" --accelerator {accelerator}" + f" --cities {short.cities} --epochs 1" * training
    with TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        arguments = "-m", "ndp_jax", *(command + flags).split(), "--out", out
        wall = measure(*arguments, NDP_CACHE_DIR=scratch)[1]["wall"]
        if training:
            with np.load(next(out.rglob(FILE_NAME))) as policy:
                learning = json.loads(str(policy["about"]))["seconds"]
            batch = learning / short.steps
            whole = batch * Recipe().steps
            return f"{wall - learning:.0f} s, and {whole:.0f} s at {batch:.3f} s a batch"
        result = ndp_jax.Result.load(out)
    searched, fleet = result.search_seconds, "--fleet" in command
    found = result.metrics.mean_journey_time if fleet else result.metrics.mean_trip_time
    words = f"{wall - searched:.0f} s, and {searched:.1f} s for {result.iterations} iterations"
    return f"{words}: {found:.3f} min" + ", not feasible" * (not result.feasible)


def gpu() -> Table:
    """Seconds around the search, and of it: for training, scaled from a short run. Linux only."""
    printed, _ = measure("-c", "import jax; d = jax.devices()[0]; print(d.platform, d.device_kind)")
    platform, card = printed.strip().split(" ", 1)
    if platform != "gpu":
        raise MissingDataError("it needs a GPU")
    yield "Command", card, "One core"
    # The runs on one core go on meanwhile, each on its own, and leave half the cores to the GPU's.
    cores = sorted(os.sched_getaffinity(0))
    spare = cores[len(cores) // 2 :]
    with ThreadPoolExecutor(
        len(spare), initializer=lambda: os.sched_setaffinity(0, [spare.pop()])
    ) as pool:
        on_a_core = [pool.submit(_cell, command, "cpu") for command in COMMANDS]
        on_the_gpu = [_cell(command, "gpu") for command in COMMANDS]
        for command, cell, baseline in zip(COMMANDS, on_the_gpu, on_a_core, strict=True):
            yield f"`{command}`", cell, baseline.result()
