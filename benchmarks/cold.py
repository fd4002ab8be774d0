"""A first run on a new city, with nothing compiled yet."""

import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import tyro

from benchmarks.runs import measure, print_table


def _cold(*arguments: str | Path) -> float:
    with TemporaryDirectory() as cache:
        os.environ["NDP_CACHE_DIR"] = cache
        return measure("-m", "ndp_jax", *arguments)[1]["wall"]


def main(small: Path, large: Path, /, fleet: int = 31) -> None:
    """Plan the `small` imported city for a minute, and score today in the `large` one."""

    def solving(name: str, *flags: str | Path) -> list[str]:
        with TemporaryDirectory() as out:
            wall = _cold("solve", small, *flags, "--time-limit", "60", "--out", out)
            searched = json.loads(Path(out, "result.json").read_text())["search_seconds"]
        return [name, f"{searched:.1f}", f"{wall:.1f}", f"{searched / wall:.2f}"]

    rows = [
        solving("solve --fleet", "--fleet", str(fleet), "--start", small / "today.csv"),
        solving("solve"),
        ["evaluate", "", f"{_cold('evaluate', large, large / 'today.csv'):.1f}", ""],
    ]
    print_table(["", "searching, s", "whole command, s", "share"], rows)


if __name__ == "__main__":
    tyro.cli(main)
