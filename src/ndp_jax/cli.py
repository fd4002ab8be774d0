"""The `ndp-jax` command."""

import gc
import logging
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.metadata import version

import tyro

from ndp_jax.commands.options.comparing import CompareFlags
from ndp_jax.commands.options.evaluating import CheckOptions, EvaluateFlags
from ndp_jax.commands.options.exporting import ExportOptions
from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.commands.options.search import SolveOptions, SweepOptions
from ndp_jax.commands.options.serving import ServeOptions
from ndp_jax.commands.options.training import TrainOptions
from ndp_jax.declaring import Options
from ndp_jax.errors import HostLostError, InputError
from ndp_jax.extras import need_feed_readers
from ndp_jax.formats.gtfs.importing.options import ImportOptions

BAD_INPUT = 2
HOST_LOST = 3
INTERRUPTED = 130
OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""Importing and tracing make millions that live on. At Python's 700 it keeps going over them."""


COMMANDS: dict[str, Callable[..., Options]] = {
    "improve": ImproveOptions,
    "compare": CompareFlags,
    "serve": ServeOptions,
    "solve": SolveOptions,
    "evaluate": EvaluateFlags,
    "sweep": SweepOptions,
    "train": TrainOptions,
    "import-gtfs": ImportOptions,
    "export": ExportOptions,
    "check": CheckOptions,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments == ["--version"]:
        print(f"ndp-jax {version('ndp-jax')}")
        return 0
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    log, notices = logging.getLogger("ndp_jax"), logging.StreamHandler()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        given = tyro.extras.subcommand_cli_from_dict(
            COMMANDS,
            prog="ndp-jax",
            description=(
                "Improve a city's bus timetable, or design a network. Start with import-gtfs."
            ),
            args=arguments or ["--help"],
            config=(tyro.conf.FlagCreatePairsOff, tyro.conf.DisallowNone),
        )
        name = next(name for name, kind in COMMANDS.items() if type(given) is kind)
        if name == "improve" or getattr(given, "accelerator", "cpu") == "cpu":
            os.environ["JAX_PLATFORMS"] = "cpu"  # Only to open a GPU takes some of its memory.
        given.check()
        if name in ("import-gtfs", "serve"):
            need_feed_readers()
        # Imported only now, so that help need not wait for the readers.
        return int(import_module(f"ndp_jax.commands.{name.replace('-', '_')}").main(given))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print(
            "error: there is not enough memory for this input. Free some, or make it smaller.",
            file=sys.stderr,
        )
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
