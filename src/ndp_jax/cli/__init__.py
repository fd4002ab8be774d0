"""The `ndp-jax` command."""

import gc
import logging
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version

import tyro

from ndp_jax.declaring import Options, option
from ndp_jax.errors import HostLostError, InputError
from ndp_jax.options.comparing import CompareOptions
from ndp_jax.options.evaluating import CheckOptions, EvaluateOptions
from ndp_jax.options.feeds import ExportOptions, ImportOptions
from ndp_jax.options.improving import ImproveOptions
from ndp_jax.options.search import SolveOptions, SweepOptions
from ndp_jax.options.serving import ServeOptions
from ndp_jax.options.training import TrainOptions

BAD_INPUT = 2
HOST_LOST = 3
INTERRUPTED = 130
OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""Importing and tracing make millions that live on. At Python's 700 it keeps going over them."""


@dataclass(frozen=True, kw_only=True)
class Evaluate(EvaluateOptions):
    __doc__ = EvaluateOptions.__doc__
    json: bool = option(False, "Print one line of JSON for each set.")


@dataclass(frozen=True, kw_only=True)
class Compare(CompareOptions):
    __doc__ = CompareOptions.__doc__
    json: bool = option(False, "Print JSON in place of the table.")


COMMANDS: dict[str, Callable[..., Options]] = {
    "improve": ImproveOptions,
    "compare": Compare,
    "serve": ServeOptions,
    "solve": SolveOptions,
    "evaluate": Evaluate,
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
        from ndp_jax.cli import commands  # Help need not wait for the readers.

        name = next(name for name, kind in COMMANDS.items() if type(given) is kind)
        if name == "improve" or getattr(given, "accelerator", "cpu") == "cpu":
            os.environ["JAX_PLATFORMS"] = "cpu"  # Only to open a GPU takes some of its memory.
        return int(getattr(commands, name.replace("-", "_"))(given))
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
