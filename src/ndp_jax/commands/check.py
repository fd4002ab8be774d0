"""`ndp-jax check`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ndp_jax.commands.designing.task import read_task
from ndp_jax.commands.options.evaluating import CheckOptions
from ndp_jax.commands.options.search import SolveOptions
from ndp_jax.errors import notice

if TYPE_CHECKING:
    from ndp_jax.commands.designing.checking import Checked


def check(options: CheckOptions) -> Iterator["Checked"]:
    """Each objective's wide step, against its step for the CPU."""
    by_cost = read_task(asked := SolveOptions(options.city), ())
    by_fleet = read_task(replace(asked, fleet=2 * len(by_cost.city.ids)), ())

    from ndp_jax.commands.designing.checking import check_steps  # Only sound input waits for JAX.
    from ndp_jax.runtime.devices import choose_devices, working_on

    with working_on(choose_devices(options.accelerator).first):
        yield from check_steps([by_cost, by_fleet], options.accelerator, options.seconds)


def main(given: CheckOptions) -> int:
    agreed = True
    for checked in check(given):
        print(checked, flush=True)
        agreed &= checked.agrees
    if checked.platform == "cpu":
        notice("No accelerator was used. On a CPU the wide step is the slower one.")
    return int(not agreed)
