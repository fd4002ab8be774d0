"""`compare`."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ndp_jax.city.city import City
from ndp_jax.commands.baselines import read_baseline, read_validity
from ndp_jax.commands.options.comparing import CompareFlags, CompareOptions
from ndp_jax.dates import parse_date
from ndp_jax.declaring import takes
from ndp_jax.errors import InputError, notice
from ndp_jax.evaluation.networks.records import ResultRecord
from ndp_jax.extras import need_feed_readers
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.files import holding_out
from ndp_jax.formats.outputs import Output, files_given
from ndp_jax.formats.profile import read_profile
from ndp_jax.formats.tables.text import read_bytes
from ndp_jax.formats.timetables import TIMETABLE_FILE, feed_names, source_file
from ndp_jax.formats.zones.residents_file import read_residents
from ndp_jax.phrases import unused
from ndp_jax.report.request import FILES, NOTICE, WITH_ZONES, Alternative, ComparisonRequest
from ndp_jax.report.result_files import read_result
from ndp_jax.timetable.changes.week_plan import apply_to_week
from ndp_jax.timetable.sketch import sketch_timetable
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import Validity

if TYPE_CHECKING:
    from ndp_jax.report.comparison import Compared


def _of_result(path: Path, name: str, city: City, today: Timetable) -> Alternative:
    result = read_result(path, ResultRecord)
    places = {stop.place for stop in today.stops}
    if strange := [
        x for route in result.routes for x in route if city.index.get(x, -2) not in places
    ]:
        raise InputError(
            f"{path}: is this a result for another city? {city.name} has no stop {strange[0]!r}"
        )
    routes = [[city.index[stop] for stop in route] for route in result.routes]
    timetable, sketch = sketch_timetable(today, city.ids, routes, result.service)
    return Alternative(name, timetable, notes=[str(sketch)])


def _of_feed(
    path: Path, name: str, city: City, today: Timetable, options: CompareOptions
) -> Alternative:
    need_feed_readers()

    from ndp_jax.formats.gtfs.importing.timetable import read_other_feed

    asked, notes = parse_date("--date", options.date) if options.date else None, list[str]()
    timetable = read_other_feed(path, city, today, options, asked, notes)
    for words in notes:
        notice(f"{name}: {words}.")
    return Alternative(name, timetable)


def _read_other(
    path: Path, name: str, baseline: Baseline, validity: Validity, options: CompareOptions
) -> Alternative:
    city, today = baseline.city, baseline.today
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    path = path / "changes.toml" if (path / "changes.toml").is_file() else path
    if (
        path.suffix.lower() == ".json"
        or (path / "result.json").exists()
        or (path / "front.json").exists()
    ):
        return _of_result(path, name, city, today)
    if (path / TIMETABLE_FILE).exists():
        raise InputError(
            f"{path} is a city. To set it beside today, give its feed: {path / source_file(0)}"
        )
    if path.is_dir() or path.suffix.lower() == ".zip" or read_bytes(path).startswith(b"PK"):
        return _of_feed(path, name, city, today, options)
    plan = apply_to_week(read_changes(path, today), baseline.week, baseline.layovers)
    plan.check_dates(validity)
    budget, notes = (
        Budget(None, 1, baseline.buses, turns=plan.days[0].changed.turns),
        plan.notes(validity),
    )
    return Alternative(
        name, plan.timetable, plan.words, notes, read_bytes(path), budget=budget, plan=plan
    )


def read_comparison_request(options: CompareOptions) -> ComparisonRequest:
    baseline, others = read_baseline(options.city, options, options), list[Alternative]()
    city, today, given = baseline.city, baseline.today, options.others
    paths = list(map(Path, [given] if isinstance(given, str | os.PathLike) else given))
    validity = read_validity(baseline, options)
    for path in paths:
        whole = path.resolve()
        named = whole.parent if whole.name in ("result.json", "feed.zip") else whole
        name = (named.name if named.is_dir() else named.stem).strip(".")[:40]
        taken = {"today", "from", "to", "", *FILES, *(other.name for other in others)}
        others.append(_read_other(path, unused(name, taken), baseline, validity, options))
    profile = read_profile(Path(options.profile), today) if options.profile else None
    inputs = files_given(*paths, options.profile, options.demand, options.standards)
    output = Output(Path(options.out or "."), "result", options.overwrite, inputs)
    comparison = ComparisonRequest(
        baseline, others, profile, read_residents(city), output, validity
    )
    if options.out:
        names = [*FILES, *WITH_ZONES * bool(comparison.residents)]
        for other, plan in ((other, other.plan) for other in others if other.plan):
            need_feed_readers()
            folder = comparison.folders[other.name]
            names += [folder + name for name in (*feed_names(today, plan.sources).values(), NOTICE)]
            copy = output.folder / folder / "changes.toml"
            if not (copy.is_file() and read_bytes(copy) == other.changes):
                names.append(f"{folder}changes.toml")
        output.check(names)
    return comparison


@takes(CompareOptions)
@holding_out
def compare(options: CompareOptions) -> "Compared":
    """Score an imported city's timetable on the clock, and set `others` beside it.

    Nothing is written unless `out` is given.

    Raises:
        InputError: If the city, a file or an argument cannot be used.
    """
    comparison = read_comparison_request(options)

    # Only sound input waits for JAX.
    from ndp_jax.evaluation.timetables.evaluator import TimetableEvaluator
    from ndp_jax.evaluation.timetables.router import ClockRouter
    from ndp_jax.report.comparison import conclude_comparison, write_comparison
    from ndp_jax.runtime.devices import working_on

    city, today = comparison.city, comparison.today
    with working_on():
        evaluator = TimetableEvaluator(
            ClockRouter(city, today, options, comparison.profile),
            comparison.residents,
            comparison.baseline,
        )
        scored = [evaluator.evaluate("today", today)]
        scored += [
            evaluator.evaluate(x.name, x.timetable, x.words, x.notes, x.budget, x.plan)
            for x in comparison.others
        ]
    compared = conclude_comparison(comparison, evaluator.riders.router, scored)
    if options.out:
        write_comparison(comparison, scored, compared)
    return compared


def main(given: CompareFlags) -> int:
    compared = compare(**{key: x for key, x in vars(given).items() if key != "json"})
    print(json.dumps(compared.to_dict()) if given.json else compared)
    return 0
