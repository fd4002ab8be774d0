"""What each command calls and prints. Each gives its exit status."""

import json
import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import ndp_jax
from ndp_jax.api import checking, exporting, importing
from ndp_jax.api.evaluating import evaluate_network
from ndp_jax.editor import serving
from ndp_jax.io.cities import find_city
from ndp_jax.io.files import default_folder
from ndp_jax.io.routes import read_networks
from ndp_jax.options.evaluating import CheckOptions
from ndp_jax.options.feeds import ExportOptions, ImportOptions
from ndp_jax.options.improving import ImproveOptions
from ndp_jax.options.search import SearchOptions, SolveOptions, SweepOptions
from ndp_jax.options.serving import ServeOptions
from ndp_jax.options.training import TrainOptions

NOT_FEASIBLE = DISAGREED = 1

log = logging.getLogger(__name__)


def _run(function: Any, given: Any, name: str) -> tuple[Any, Path]:
    default = default_folder(Path("results", name), resume=given.resume)
    with nullcontext(given.out) if given.out else default as out:
        return function(**vars(given) | {"out": out, "progress": True}), out


def _is_first() -> bool:
    from ndp_jax.runtime.hosts import is_first

    return is_first()


def _search(function: Any, given: SearchOptions | ImproveOptions, kind: str) -> int:
    outcome, out = _run(function, given, f"{Path(str(given.city)).resolve().name[:40]}-{kind}")
    if _is_first():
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


def improve(given: ImproveOptions) -> int:
    return _search(ndp_jax.improve, given, "improve")


def solve(given: SolveOptions) -> int:
    return _search(ndp_jax.solve, given, given.method)


def sweep(given: SweepOptions) -> int:
    return _search(ndp_jax.sweep, given, f"{given.method}-sweep")


def train(given: TrainOptions) -> int:
    out, _ = _run(ndp_jax.train, given, "policy")
    if _is_first():
        print(f"Wrote the policy. Use it with: ndp-jax solve --method nea --policy {out}")
    return 0


def evaluate(given: Any) -> int:
    given.check()
    city = find_city(given.city, given)
    sets = read_networks(Path(given.network), city, given)
    scored = [evaluate_network(city, network, given) for network in sets]
    lines = [json.dumps(one.to_dict()) if given.json else f"{one}\n" for one in scored]
    print("\n".join(lines).rstrip())
    return 0


def compare(given: Any) -> int:
    compared = ndp_jax.compare(**{key: x for key, x in vars(given).items() if key != "json"})
    print(json.dumps(compared.to_dict()) if given.json else compared)
    return 0


def serve(given: ServeOptions) -> int:
    given.check()
    serving.serve(given)
    return 0


def check(given: CheckOptions) -> int:
    given.check()
    agreed = True
    for checked in checking.check(given):
        print(checked, flush=True)
        agreed &= checked.agrees
    if checked.platform == "cpu":
        log.info("No accelerator was used. On a CPU the wide step is the slower one.")
    return 0 if agreed else DISAGREED


def import_gtfs(given: ImportOptions) -> int:
    given.check()
    print(importing.import_gtfs(given))
    return 0


def export(given: ExportOptions) -> int:
    exporting.export(given)
    log.info("Wrote %s.", given.out)
    return 0
