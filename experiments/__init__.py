"""The paper's experiments. Run them from the project's folder: `python -m experiments.nea`."""

import argparse
import sys

from ndp_jax.cli import main


def run_command(name: str, command: str, *flags: str) -> int:
    """Run an `ndp-jax` command. `--city` names the city; other flags pass through."""
    parser = argparse.ArgumentParser(
        prog=f"python -m experiments.{name}",
        usage="%(prog)s [--city CITY] [--seed N] [--out DIR] ...",
        epilog=f"Every flag of `ndp-jax {command}` works here too.",
        allow_abbrev=False,
    )
    parser.add_argument("--city", default="demo", help="demo, a benchmark's name, or a folder")
    known, others = parser.parse_known_args(sys.argv[1:])
    return main([command, known.city, *flags, *others])


def run_method(method: str) -> int:
    return run_command(method, "solve", "--method", method)
