"""One command, here and in another checkout."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import tyro

from benchmarks.runs import measure, print_table


def main(other: Path, /, command: str = "solve mumford3 --method nea --alpha 1") -> None:
    """Both start with an empty cache. `git worktree add DIR COMMIT` makes the `other`."""
    runs = []
    for source in (other, Path(__file__).parents[1]):
        with TemporaryDirectory() as scratch:
            os.environ.update(PYTHONPATH=str(source / "src"), NDP_CACHE_DIR=f"{scratch}/cache")
            _, measured = measure("-m", "ndp_jax", *command.split(), "--out", f"{scratch}/out")
            result = json.loads(Path(scratch, "out/result.json").read_text())
        runs.append((measured["wall"], result["search_seconds"], result["metrics"]["cost"]))
    names = "whole command, s", "searching, s", "cost"
    rows = (
        [n, f"{a:.5g}", f"{b:.5g}", f"{b / a:.4f}"] for n, a, b in zip(names, *runs, strict=True)
    )
    print_table(["", "other", "here", "ratio"], rows)


if __name__ == "__main__":
    tyro.cli(main)
