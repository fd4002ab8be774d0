"""`improve`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ndp_jax.commands.improving.request import read_request
from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.commands.printing import run_search
from ndp_jax.declaring import takes
from ndp_jax.errors import notice
from ndp_jax.formats.files import holding_out
from ndp_jax.runtime.signals import noting_termination

if TYPE_CHECKING:
    from ndp_jax.commands.improving.running import Improved


@takes(ImproveOptions)
@noting_termination()
@holding_out
def improve(options: ImproveOptions) -> "Improved":
    """Find the few changes to an imported city's timetable that help riders most.

    Nothing is written unless `out` is given. Ctrl-C or SIGTERM ends the search and returns the
    best plan so far. With a budget below today's, check `feasible`.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    request = read_request(options)

    if options.accelerator in ("gpu", "tpu"):
        asked = options.accelerator.upper()
        notice(f"improve searches on the CPU's cores: its steps do not suit a {asked}.")

    # Only sound input waits for JAX.
    from ndp_jax.commands.improving.running import Improver
    from ndp_jax.runtime.devices import choose_devices, working_on

    devices = replace(choose_devices("cpu"), wide=False)
    with working_on(devices.first):
        improver = Improver(request, devices)
        return improver.conclude(improver.search())


def main(given: ImproveOptions) -> int:
    return run_search(improve, given, "improve")
