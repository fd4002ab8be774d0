"""What each command calls and prints. Each gives its exit status."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import ndp_jax
from ndp_jax.api import exporting, options
from ndp_jax.api.evaluating import evaluate_set
from ndp_jax.api.inputs import read_inputs
from ndp_jax.extras import need
from ndp_jax.io.cities import find_city
from ndp_jax.io.files import default_folder
from ndp_jax.io.routes import read_route_sets

NOT_FEASIBLE = DISAGREED = 1

log = logging.getLogger(__name__)


def _keywords(given: Any, name: str) -> dict[str, Any]:
    out = given.out or default_folder(Path("results", name), resume=given.resume)
    return vars(given) | {"out": out, "progress": True}


def _is_first() -> bool:
    from ndp_jax.runtime.hosts import is_first

    return is_first()


def _search(function: Any, given: options.SearchOptions, kind: str) -> int:
    keywords = _keywords(given, f"{Path(str(given.city)).resolve().name[:40]}-{kind}")
    outcome = function(**keywords)
    if _is_first():
        print(outcome)
        log.info("Wrote %s to %s.", ", ".join(outcome.FILES), keywords["out"])
        if outcome.stopped_by == "interrupt":
            log.info("Add --resume to carry on.")
        if not outcome.feasible:
            log.info(
                "No network that keeps the rules was found. Allow more time, routes, buses or "
                "budget."
            )
    return 0 if outcome.feasible else NOT_FEASIBLE


def solve(given: options.SolveOptions) -> int:
    return _search(ndp_jax.solve, given, given.method)


def sweep(given: options.SweepOptions) -> int:
    return _search(ndp_jax.sweep, given, f"{given.method}-sweep")


def train(given: options.TrainOptions) -> int:
    out = ndp_jax.train(**_keywords(given, "policy"))
    if _is_first():
        print(f"Wrote the policy. Use it with: ndp-jax solve --method nea --policy {out}")
    return 0


def evaluate(given: Any) -> int:
    given.check()
    city = find_city(given.city, given)
    sets = read_route_sets(Path(given.network), city, given)
    scored = [evaluate_set(city, network, given) for network in sets]
    lines = [json.dumps(one.to_dict()) if given.json else f"{one}\n" for one in scored]
    print("\n".join(lines).rstrip())
    return 0


def check(given: options.CheckOptions) -> int:
    given.check()
    asked = options.SolveOptions(given.city)
    cases = [read_inputs(asked, (), None)]
    buses = 2 * len(cases[0].city.ids)
    cases.append(read_inputs(replace(asked, fleet=buses), (), buses))
    from ndp_jax.api import checking

    agreed = True
    for checked in checking.check(cases, given.accelerator, given.seconds):
        print(checked, flush=True)
        agreed &= checked.agrees
    if checked.platform == "cpu":
        log.info("No accelerator was used. On a CPU the wide step is the slower one.")
    return 0 if agreed else DISAGREED


def import_gtfs(given: options.ImportOptions) -> int:
    given.check()
    for library in ("pandas", "shapely"):
        need(library, "gtfs", "reading GTFS")
    from ndp_jax.api.importing import import_gtfs

    print(import_gtfs(given))
    return 0


def export(given: options.ExportOptions) -> int:
    exporting.export(given)
    log.info("Wrote %s.", given.out)
    return 0
