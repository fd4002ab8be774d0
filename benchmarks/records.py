"""Copy into benchmarks/records/ each network that beats the one there."""

import json
from pathlib import Path

import tyro

from benchmarks.quality import CITIES, FIGURES
from benchmarks.runs import FOLDER, print_table, solve
from ndp_jax.io.files import write_atomically

RECORDS = Path(__file__).parent / "records"
KEPT = "format_version", "city", "command", "alpha", "rules", "metrics", "iterations", "settings"


def _rank(run: dict) -> tuple[float, ...]:
    return tuple(run["metrics"][name] for name in ("cost", "mean_trip_time", "route_time"))


def main(run: tuple[str, ...] = ()) -> None:
    """Look through every finished benchmark run.

    Args:
        run: Make these runs first, such as "mumford0 --alpha 1 --time-limit 600".
    """
    for arguments in run:
        solve(arguments)
    for file in FOLDER.glob("*/run.json"):
        found = json.loads(file.read_text())
        if found.get("feasible") and found["city"] in CITIES and found["alpha"] in FIGURES:
            path = RECORDS / f"{found['city']}-alpha{found['alpha']:g}.json"
            if not path.exists() or _rank(found) < _rank(json.loads(path.read_text())):
                lines = (f' "{key}": {json.dumps(found[key])}' for key in (*KEPT, "routes"))
                write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")
    records = (json.loads(path.read_text()) for path in sorted(RECORDS.glob("*.json")))
    print_table(
        ["mean trip time", "route time", "command"],
        (
            [f"{r['metrics']['mean_trip_time']:.4f}", r["metrics"]["route_time"], r["command"]]
            for r in records
        ),
    )


if __name__ == "__main__":
    tyro.cli(main)
