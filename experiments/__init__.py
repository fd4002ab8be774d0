"""The paper's experiments. Run them from the project's folder: `python -m experiments.nea`."""

import argparse
import sys

from ndp_jax.cli import main


def run_method(method: str) -> int:
    """Run `ndp-jax solve` with this method. `--city` names the city; other flags pass through."""
    parser = argparse.ArgumentParser(
        prog=f"python -m experiments.{method}",
        usage="%(prog)s [--city CITY] [--alpha A] [--seed N] [--out DIR]",
        epilog="Every flag of `ndp-jax solve` works here too.",
        allow_abbrev=False,
    )
    parser.add_argument("--city", default="demo", help="demo, a benchmark's name, or a folder")
    known, others = parser.parse_known_args(sys.argv[1:])
    return main(["solve", known.city, "--method", method, *others])
