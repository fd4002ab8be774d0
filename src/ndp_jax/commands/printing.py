"""What the searching commands share on a command line: a default folder, and the last words."""

import logging
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.commands.options.search import SearchOptions
from ndp_jax.formats.files import default_folder

NOT_FEASIBLE = 1

log = logging.getLogger(__name__)


def run_in_folder(function: Callable[..., Any], given: Any, name: str) -> tuple[Any, Path]:
    """Call a public function with the flags. Without `--out` it writes to results/`name`."""
    default = default_folder(Path("results", name), resume=given.resume)
    with nullcontext(given.out) if given.out else default as out:
        return function(**vars(given) | {"out": out, "progress": True}), out


def run_search(
    function: Callable[..., Any], given: SearchOptions | ImproveOptions, kind: str
) -> int:
    """Print what a search found, and give the exit status."""
    city = Path(str(given.city)).resolve().name[:40]
    outcome, out = run_in_folder(function, given, f"{city}-{kind}")
    from ndp_jax.runtime.hosts import is_first  # Only sound input waits for JAX.

    if is_first():
        print(outcome)
        if isinstance(given, SearchOptions):
            log.info("Wrote %s to %s.", ", ".join(outcome.FILES), out)
        if outcome.stopped_by == "interrupt":
            log.info("Add --resume to carry on.")
        if not outcome.feasible:
            more = "routes" if isinstance(given, SearchOptions) else "changes"
            advice = f"Allow more time, {more}, buses or budget."
            log.info("No network that keeps the rules was found. %s", advice)
    return 0 if outcome.feasible else NOT_FEASIBLE
