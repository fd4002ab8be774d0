"""The `ndp-jax` command."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import tyro

from ndp_jax.cli.files import Evaluate, Export, ImportGtfs
from ndp_jax.cli.searching import Solve, Sweep, Train
from ndp_jax.errors import InputError
from ndp_jax.runtime.hosts import HostLostError

BAD_INPUT = 2
HOST_LOST = 3
INTERRUPTED = 130
COMMANDS: dict[str, Any] = {
    "solve": Solve,
    "evaluate": Evaluate,
    "sweep": Sweep,
    "train": Train,
    "import-gtfs": ImportGtfs,
    "export": Export,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments == ["--version"]:
        print(f"ndp-jax {version('ndp-jax')}")
        return 0
    log, notices = logging.getLogger("ndp_jax"), logging.StreamHandler()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        command = tyro.extras.subcommand_cli_from_dict(
            COMMANDS,
            prog="ndp-jax",
            description="Design a city's bus network. Try: ndp-jax solve demo",
            args=arguments or ["--help"],
            config=(tyro.conf.FlagCreatePairsOff, tyro.conf.DisallowNone),
        )
        return int(command.run())
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except HostLostError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        # An orderly exit would wait for the host that has gone.
        os._exit(HOST_LOST)
    except KeyboardInterrupt as interrupt:
        print(str(interrupt) or "Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    finally:
        log.removeHandler(notices)
        log.propagate = True
