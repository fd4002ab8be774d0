"""Running `ndp-jax` as a user would, timing functions, and the cities to do it on."""

import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import jax

from ndp_jax.city.demo import generate_city
from ndp_jax.formats.cities.writing import format_city
from ndp_jax.formats.outputs import Output

Table: TypeAlias = Iterator[Sequence[object]]
"""A header, and then the rows."""
PICTURES = Path("docs/images")
IMPORTS = {
    "cairns": "cairns_gtfs.zip",
    "cairns-kerbs": "cairns_gtfs.zip --merge-radius=0",
    "kuopio": "feeds/kuopio.zip",
    "kuopio-2016": "feeds/kuopio.zip --date=2016-10-24",
    "santa-cruz": "santa_cruz/gtfs.zip --date=2024-07-09 --count-days=73 "
    "--counts santa_cruz/ridership_2024-07-01_09-11.xlsx",
    "porto-alegre": "porto_alegre/poa_eptc.zip porto_alegre/poa_trensurb.zip "
    "--osm porto_alegre/poa_osm.pbf --zones porto_alegre/poa_hexgrid.csv",
}
FOLDER = Path("results/benchmarks")


def measure(*arguments: str | Path, **variables: str) -> tuple[str, dict[str, float]]:
    """Run Python. Give what it printed, with its `wall` seconds and peak `megabytes`."""
    command = sys.executable, Path(__file__).with_name("peak_memory.py"), sys.executable, *arguments
    began = time.monotonic()
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | variables, check=False
    )
    if done.returncode not in (0, 1):
        raise SystemExit(f"{shlex.join(map(str, arguments))} failed")
    printed, _, megabytes = done.stdout.rpartition("\n")
    return printed, {"wall": time.monotonic() - began, "megabytes": float(megabytes)}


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


def mark(runs: Sequence[dict[str, Any]]) -> str:
    """Says so if any of the runs broke a rule."""
    broken = sum(not run["feasible"] for run in runs)
    return f" ({broken} not feasible)" if broken else ""


def seconds(function: Callable[..., Any], *arguments: Any, repeats: int = 5) -> float:
    """The quickest of several calls, after one that may compile."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        jax.block_until_ready(function(*arguments))
        times.append(time.perf_counter() - began)
    return min(times[1:])


class MissingDataError(Exception):
    """A table needs files that are not the project's, or a device."""


def outside(name: str) -> Path:
    if not (path := Path(os.environ.get("NDP_DATA_DIR", "none")).parent / name).exists():
        raise MissingDataError(f"it needs {name} beside NDP_DATA_DIR; see docs/development.md")
    return path


def imported(name: str) -> Path:
    """The folder of a real city."""
    if not (folder := FOLDER / name).exists():
        words = (
            x if x.startswith("--") else outside(f"samples/{x}") for x in IMPORTS[name].split()
        )
        measure("-m", "ndp_jax", "import-gtfs", *words, "--out", folder)
    return folder


def generated(stops: int, routes: int) -> Path:
    """The folder of a generated city, whose routes have 10 to 40 stops. For 0, it has no rules."""
    if not (folder := FOLDER / f"city{stops}-{routes}").exists():
        rules = {"routes": routes, "min_stops": 10, "max_stops": 40} if routes else {}
        city = replace(generate_city(stops, seed=0), rules=rules)
        Output(folder, "city").write(format_city(city))
    return folder
