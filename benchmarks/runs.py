"""Running `ndp-jax` as a user would, and keeping finished runs."""

import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

FOLDER = Path("results/benchmarks")


def measure(*arguments: str | Path) -> tuple[str, dict[str, float]]:
    """Run Python. Give what it printed, with its `wall` seconds and peak `megabytes`."""
    began = time.monotonic()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True)
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise SystemExit(f"{shlex.join(map(str, arguments))} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return printed, {"wall": time.monotonic() - began, "megabytes": megabytes}


def solve(arguments: str, command: str = "solve") -> dict[str, Any]:
    """The run's JSON file, with its `command` and what `measure` gives.

    A run that `FOLDER` already holds is not repeated.
    """
    words, sweeping = shlex.split(arguments), command == "sweep"
    folder = FOLDER / ("sweep_" * sweeping + "_".join(Path(w).name.lstrip("-") for w in words))
    if not (record := folder / "run.json").exists():
        _, measured = measure("-m", "ndp_jax", command, *words, "--out", folder, "--overwrite")
        written = json.loads((folder / ("front.json" if sweeping else "result.json")).read_text())
        record.write_text(
            json.dumps(written | measured | {"command": f"ndp-jax {command} {arguments}"})
        )
    return json.loads(record.read_text())


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def mark(runs: Sequence[dict[str, Any]]) -> str:
    """Says so if any of the runs broke a rule."""
    broken = sum(not run["feasible"] for run in runs)
    return f" ({broken} not feasible)" if broken else ""
