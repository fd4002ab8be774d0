"""`improve`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ndp_jax.declaring import takes
from ndp_jax.errors import notice
from ndp_jax.io.files import holding_out
from ndp_jax.options.improving import ImproveOptions
from ndp_jax.planning.improving.brief import read_brief
from ndp_jax.runtime.signals import noting_termination

if TYPE_CHECKING:
    from ndp_jax.planning.improving.running import Improved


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
    brief = read_brief(options)

    if options.accelerator in ("gpu", "tpu"):
        asked = options.accelerator.upper()
        notice(f"improve searches on the CPU's cores: its steps do not suit a {asked}.")

    # Only sound input waits for JAX.
    from ndp_jax.planning.improving.running import Improver
    from ndp_jax.runtime.devices import choose_devices, working_on

    devices = replace(choose_devices("cpu"), wide=False)
    with working_on(devices.first):
        improver = Improver(brief, devices)
        return improver.conclude(improver.search())
