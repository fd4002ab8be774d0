"""Running `ndp-jax solve` as a user would, and keeping finished runs."""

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


def solve(arguments: str) -> dict[str, Any]:
    """The run's result.json, with its `command`, `wall` seconds and peak `megabytes`.

    A run that `FOLDER` already holds is not repeated.
    """
    words = shlex.split(arguments)
    folder = FOLDER / "_".join(Path(word).name.lstrip("-") for word in words)
    record = folder / "run.json"
    if not record.exists():
        command = [sys.executable, "-m", "ndp_jax", "solve", *words, "--out", folder, "--overwrite"]
        began = time.monotonic()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, 1):
            raise SystemExit(f"ndp-jax solve {arguments} failed")
        measured = {
            "command": f"ndp-jax solve {arguments}",
            "wall": time.monotonic() - began,
            "megabytes": usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        }
        record.write_text(json.dumps(json.loads((folder / "result.json").read_text()) | measured))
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
