"""How much does `improve` gain?"""

import json
import os
import shlex
import statistics
import tempfile
from typing import Any

from benchmarks.measuring import FOLDER, Table, imported, measure

SEEDS = int(os.environ.get("SEEDS", 3))
SHORT = (
    ("cairns", "--changes 0 --retime", 120),
    ("cairns", "--changes 5", 120),
    ("cairns", "--changes 10 --retime", 120),
    ("cairns", "--changes 5 --retime --bus-hours 90%", 120),
)
LONG = (
    ("cairns", "--changes all --retime", 600),
    ("kuopio-2016", "--changes 5", 600),
    ("santa-cruz", "--changes 5", 300),
    ("porto-alegre", "--changes 10", 600),
)


def _run(city: str, flags: str, seconds: int, seed: int) -> dict[str, Any]:
    """From an empty cache. A run that is already there is not repeated."""
    words = [*shlex.split(flags), "--time-limit", str(seconds), "--seed", str(seed)]
    folder = FOLDER / "_".join(["improve", city, *(word.lstrip("-") for word in words)])
    if not (record := folder / "run.json").exists():
        command = "-m", "ndp_jax", "improve", imported(city), *words, "--out", folder, "--overwrite"
        with tempfile.TemporaryDirectory() as cache:
            record.write_text(json.dumps(measure(*command, NDP_CACHE_DIR=cache)[1]))
    return json.loads((folder / "result.json").read_text()) | json.loads(record.read_text())


def _table(cases: tuple[tuple[str, str, int], ...]) -> Table:
    yield (
        "City",
        "Flags",
        "Limit, s",
        "Over today",
        "Each seed",
        "Simulated days",
        "Search, s",
        "In all, s",
        "MB",
    )
    for case in cases:
        runs = [_run(*case, seed) for seed in range(SEEDS)]
        ratios = [1 - run["plans"][0]["gain"] / 100 for run in runs]
        simulated = min(run["timetables"][1]["assumptions"]["simulated days"] for run in runs)
        each = (
            f"{x:.3f}" + (" (not feasible)") * bool(run["plans"][0]["broken"])
            for x, run in zip(ratios, runs, strict=True)
        )
        yield (
            case[0],
            f"`{case[1]}`",
            case[2],
            f"{statistics.median(ratios):.3f}",
            ", ".join(each),
            f"{1 - simulated / 100:.3f}",
            *(
                f"{statistics.median(run[key] for run in runs):,.0f}"
                for key in ("search_seconds", "wall", "megabytes")
            ),
        )


def improve() -> Table:
    """Perceived time over today's: the median of the seeds, and their worst on the simulated
    days."""
    return _table(SHORT)


def improve_long() -> Table:
    """The same, for a free hand and for larger cities."""
    return _table(LONG)
