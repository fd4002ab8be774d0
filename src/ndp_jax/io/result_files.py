"""The folder that `solve` writes."""

import json
from pathlib import Path

from ndp_jax.io.files import write_atomically
from ndp_jax.io.route_files import RESULT_VERSION, format_routes
from ndp_jax.results import Result

NAMES = ("result.json", "routes.txt", "map.png")


def write_result(folder: Path, result: Result) -> None:
    """Write result.json and routes.txt."""
    content = {"format_version": RESULT_VERSION, **result.to_dict()}
    # One line for each key, so that the file stays readable however many routes it has.
    lines = (f" {json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in content.items())
    write_atomically(folder / "routes.txt", format_routes(result.title, result.routes))
    write_atomically(folder / "result.json", "{\n" + ",\n".join(lines) + "\n}\n")
