"""Where a search runs. docs/devices.md has the measurements behind `--accelerator auto`."""

import os

from ndp_jax.commands.designing.task import Task
from ndp_jax.commands.options.search import SweepOptions
from ndp_jax.formats.policies import is_tuned
from ndp_jax.route_design.construction import ROLLOUTS
from ndp_jax.route_design.evolution.evolution import ITERATIONS, Evolution
from ndp_jax.runtime.cores import usable_cores
from ndp_jax.runtime.devices import MOST_CPU_DEVICES, Devices, choose_devices, scoring_devices

GPU_COMPILING_SECONDS, MORE_THAN_A_CORE = 35, 12
"""What a GPU takes to compile the paper's methods, and by how much that exceeds a core's time."""
CORE_SECONDS = {"ea": 0.0007, "nea": 0.046, "tuned": 0.025, "lc": 0.65}
"""For one network in one iteration, at 100 stops. They grow with the square of the stops."""
SLOWER_CHAIN = {"cost": 11, "fleet": 24}
"""How many times as long an iteration of one of the annealer's chains takes on a GPU."""


def suits_cores(task: Task, cores: int) -> bool:
    """Whether so many cores give a better result than a GPU, or the same one sooner."""
    options, lanes = task.options, 1
    if isinstance(options, SweepOptions):
        lanes = options.seeds * len(options.chosen_fleets or options.chosen_alphas)
    if options.method not in CORE_SECONDS:
        return lanes / cores < SLOWER_CHAIN["fleet" if options.chosen_fleets else "cost"]
    if options.time_limit and options.time_limit < GPU_COMPILING_SECONDS + MORE_THAN_A_CORE:
        return True
    if task.method.evolves:
        at_once = lanes * (options.population or Evolution.population)
        in_turn = options.iterations or ITERATIONS
    else:
        at_once, in_turn = lanes * (options.iterations or ROLLOUTS), 1
    each = CORE_SECONDS["tuned" if is_tuned(task.weights) else options.method]
    seconds = each * (len(task.city.ids) / 100) ** 2 * in_turn * max(at_once / cores, 1)
    return bool(seconds < MORE_THAN_A_CORE)


def devices_for(task: Task) -> Devices:
    """Several hosts may differ in their cores, so they always take their accelerators."""
    accelerator, options = task.options.accelerator, task.options
    if (
        accelerator == "auto"
        and not os.getenv("NDP_COORDINATOR")
        and scoring_devices()[0].platform == "cpu"
        and suits_cores(task, min(usable_cores(), MOST_CPU_DEVICES))
    ):
        accelerator = "cpu"
    repeatable = not options.time_limit and bool(options.iterations)
    return choose_devices(accelerator, repeatable=repeatable)
