"""Reading and checking all that `improve` is given, before JAX is loaded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from ndp_jax.commands.baselines import read_baseline, read_validity
from ndp_jax.commands.options.improving import ImproveOptions, as_list
from ndp_jax.declaring import flag
from ndp_jax.errors import InputError, notice
from ndp_jax.extras import need_feed_readers
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.outputs import Output, files_given
from ndp_jax.formats.profile import read_profile
from ndp_jax.formats.timetables import feed_names
from ndp_jax.formats.zones.residents_file import read_residents
from ndp_jax.improvement.budgets import check_budget
from ndp_jax.improvement.scope import Scope
from ndp_jax.phrases import counted, some
from ndp_jax.report.request import FILES, NOTICE, WITH_ZONES, ComparisonRequest
from ndp_jax.runtime.limits import Limits
from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.changes.change import ALL_DAY
from ndp_jax.timetable.changes.kinds import Changes
from ndp_jax.timetable.changes.naming import ChangeError, find_line, find_stop
from ndp_jax.timetable.changes.week_plan import apply_to_week
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import ALL_DAYS

CALLS_A_SECOND, DEFAULT_SECONDS = 150, (30, 600)


@dataclass(frozen=True)
class ImproveRequest:
    options: ImproveOptions
    comparison: ComparisonRequest
    scope: Scope
    given: Changes
    """Those of `--start`."""
    budgets: dict[str, Budget]
    """By the name of each one's plan."""
    limits: Limits
    usual_seconds: float
    """The default time limit for a city of this size."""

    @property
    def files(self) -> list[str]:
        several = len(self.budgets) > 1
        today = self.comparison.today
        feeds = feed_names(today, (trip.source for trip in today.buses))
        own = product(self.budgets, (*feeds.values(), "changes.toml", NOTICE))
        zones = WITH_ZONES * bool(self.comparison.residents)
        return [
            *FILES,
            *zones,
            *["gain.png"] * several,
            *(f"{x}/" * several + file for x, file in own),
        ]


def _budgets(
    options: ImproveOptions, baseline: Baseline, turns: frozenset[int]
) -> Iterator[tuple[str, Budget]]:
    """A plan's name has what differs between them."""
    today = bus_hours(baseline.today.buses)
    lines = {
        "any-lines" if x == "all" else counted(int(float(x)), "line").replace(" ", "-"): None
        if x == "all"
        else int(float(x))
        for x in as_list(options.changes)
    }
    shares = {
        f"{float(x.removesuffix('%')):g}-{'percent' if '%' in x else 'hours'}": float(
            x.removesuffix("%")
        )
        / (100 if "%" in x else today)
        for x in map(str, as_list(options.bus_hours) or ["100%"])
    }
    fleets = {
        f"{x}-buses": x for x in (int(float(x)) for x in as_list(options.buses) or [baseline.buses])
    }
    if max(fleets.values()) > baseline.buses and options.bus_hours is None:
        notice("The bus-hours stay as today's. To run more service too, raise --bus-hours.")
    if max(shares.values()) > 10:
        raise InputError(f"--bus-hours is over ten times today's {today:,.0f} a day")
    axes = [*lines], [*shares], [*fleets]
    for names in product(*axes):
        name = "-".join(x for x, axis in zip(names, axes, strict=True) if len(axis) > 1)
        yield (
            name or "plan",
            Budget(lines[names[0]], shares[names[1]], fleets[names[2]], options.retime, turns),
        )


def _named_lines(options: ImproveOptions, key: str, lines: Sequence[str]) -> list[str]:
    return [find_line(lines, key, str(name)) for name in as_list(getattr(options, key))]


def _turns(given: Changes, today: Timetable) -> frozenset[int]:
    return frozenset(stop for name in given.turns for stop in find_stop(today, "turns", name))


def _scope(options: ImproveOptions, baseline: Baseline, given: Changes) -> Scope:
    try:
        turns = _turns(given, baseline.today)
        start = apply_to_week(given, baseline.week, baseline.layovers).timetable
        baseline, lines = baseline.on_stops(start.stops), list(baseline.today.lines | start.lines)
        kept, included = (_named_lines(options, key, lines) for key in ("keep", "include"))
    except ChangeError as error:
        raise InputError(f"{flag(error.args[0])}: {error.args[1]}") from None
    if not start.buses:
        raise InputError(f"{given.path}: these changes leave no bus to improve")
    if both := [line for line in kept if line in included]:
        raise InputError(f"{some(both)}: give a line to --keep or to --include, not to both")
    if moved := [line for line in baseline.changed_lines(start) if line in kept]:
        raise InputError(f"{given.path} changes {some(moved)}, which --keep protects")
    only_retime = all(x != "all" and float(x) == 0 for x in as_list(options.changes))
    scored = start.settings.window if options.goal == "access" else ALL_DAY
    return Scope(
        baseline,
        start,
        options.retime,
        turns,
        kept,
        included,
        only_retime,
        scored,
        options.days == ALL_DAYS,
    )


def read_request(options: ImproveOptions) -> ImproveRequest:
    """The time limit begins here."""
    iterations, seconds = options.iterations, options.time_limit
    limits = Limits(iterations and int(iterations), seconds and float(seconds))
    baseline = read_baseline(options.city, options, options)
    if options.headways:
        headways = sorted({int(float(x)) for x in as_list(options.headways)})
        baseline = replace(baseline, standards=replace(baseline.standards, headways=headways))
    city, today, residents = baseline.city, baseline.today, read_residents(baseline.city)
    if options.goal == "access" and not (residents and residents.jobs is not None):
        raise InputError(
            f"--goal access needs zones with jobs, and {city.name} "
            f"has none. Import it again with --zones."
        )
    validity = read_validity(baseline, options)
    profile = read_profile(Path(options.profile), today) if options.profile else None
    path = Path(options.start or "changes.toml")
    given = (
        read_changes(path / "changes.toml" if path.is_dir() else path, today)
        if options.start
        else Changes(path, (), ())
    )
    given = replace(
        given, turns=list(dict.fromkeys([*given.turns, *map(str, as_list(options.turns))]))
    )
    scope = _scope(options, baseline, given)
    baseline = scope.baseline
    budgets = dict(_budgets(options, baseline, frozenset(scope.turns)))
    for budget in budgets.values():
        check_budget(scope, budget)
    calls = len(budgets) * sum(len(trip.stops) for trip in today.trips)
    usual = float(np.clip(round(calls / CALLS_A_SECOND), *DEFAULT_SECONDS))
    inputs = files_given(options.start, options.profile, options.demand, options.standards)
    output = Output(Path(options.out or "."), "result", options.overwrite, inputs)
    comparison = ComparisonRequest(baseline, [], profile, residents, output, validity)
    request = ImproveRequest(
        options, comparison, scope, given, budgets, limits.or_else(seconds=usual), usual
    )
    if options.out:
        need_feed_readers()
        output.check_early(request.files)
    return request
