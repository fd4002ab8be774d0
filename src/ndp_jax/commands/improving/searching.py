"""Setting the search up, and reading its designs back as changes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import jax
import numpy as np

from ndp_jax.commands.improving.request import ImproveRequest
from ndp_jax.commands.improving.trials import Trial
from ndp_jax.errors import InputError
from ndp_jax.hours import DAY, HOUR
from ndp_jax.improvement.as_changes import LineDesign, changes_of, new_names
from ndp_jax.improvement.carrying import ByLine, Carrier
from ndp_jax.improvement.crowding import Crowding
from ndp_jax.improvement.goals import Goal
from ndp_jax.improvement.problem.arrays import Allowance, Design
from ndp_jax.improvement.problem.padding import ProblemPadder
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.problem.running import TripSlots
from ndp_jax.improvement.scope import Scope
from ndp_jax.improvement.search.annealer import Improve
from ndp_jax.improvement.search.chain import ImproveChain
from ndp_jax.improvement.search.setting_up import move_choices
from ndp_jax.routing.padding import ints
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.searches import pick
from ndp_jax.timetable.blocks import fewest_blocks
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.periods import PERIOD_ENDS, PERIOD_HOURS
from ndp_jax.timetable.standards.cost import Spending
from ndp_jax.timetable.standards.settings import Budget


def _start_slots(padder: ProblemPadder, problem: ClockProblem) -> TripSlots:
    def column(value: Any, empty: int = 0) -> Any:
        return ints(padder.by_slot({trip: value(trip) for trip in padder.slot}, empty))

    origin, target = [
        column(lambda x, end=end: problem.stops.stand[x.stops[end]]) for end in (0, -1)
    ]
    return TripSlots(
        column(bool, -1),
        column(lambda x: x.start),
        column(lambda x: x.end),
        origin,
        target,
        column(bool),
    )


def _allowance(scope: Scope, budget: Budget) -> Allowance:
    """The search does not know that linked trips share a bus, so it is allowed the difference."""
    baseline = scope.baseline
    unlinked = len(fewest_blocks(replace(baseline.today, transfers=()), baseline.layover))
    limit, start = Spending.allowed(baseline, budget), Spending.of(baseline, scope.start)
    return Allowance(
        lines=ints(10**6 if budget.lines is None else budget.lines),
        seconds=ints(3600 * limit.bus_hours + 1e-3),
        paid=ints(3600 * (limit.paid_hours - start.paid_hours)),
        peak=ints(limit.peak_buses - start.peak_buses),
        buses=ints(limit.buses + unlinked - baseline.buses),
    )


class Searching:
    def __init__(
        self, request: ImproveRequest, goal: Goal, crowding: Crowding | None, devices: Devices
    ) -> None:
        self.request, self.goal, scope, budgets = (
            request,
            goal,
            request.scope,
            list(request.budgets.values()),
        )
        self.padder, self._trials = ProblemPadder(scope), dict[object, Trial]()
        self._carrier = Carrier(scope, request.given)
        least = (
            {x.name: crowding.least_trips(x.name) for x in scope.lines if x.free}
            if crowding
            else {}
        )
        self.problem = self.padder.problem(goal.demand(), least)
        self.lanes = np.arange(devices.count * math.ceil(len(budgets) / devices.count)) % len(
            budgets
        )
        allowances = [_allowance(scope, budget) for budget in budgets]
        self.search = Improve(
            choices=move_choices(self.padder, self.problem),
            allowances=jax.tree.map(lambda *x: np.stack(x)[self.lanes], *allowances),
            start=_start_slots(self.padder, self.problem),
            first=jax.tree.map(
                lambda x: np.zeros((len(self.lanes), *x.shape), np.int32),
                jax.eval_shape(lambda: Design.today(len(scope.lines))),
            ),
            lanes=ints(self.lanes),
            devices=devices,
        )

    def changes(self, design: Design) -> dict[str, list[Change]]:
        """By line."""
        scope, found = self.request.scope, {}
        touched = {line for change in self.request.given.changes for line in change.lines_named}
        names = new_names([*scope.baseline.today.lines, *scope.start.lines])
        for i, line in enumerate(scope.lines):
            own = jax.tree.map(lambda x: x.tolist(), pick(design, i))
            if any([*own.edits, *own.headways, *own.shifts, own.removed]):
                edits, name = (
                    [self.padder.edits[x - 1][1] for x in own.edits if x],
                    line.name or next(names),
                )
                one = LineDesign(
                    edits, own.headways, own.shifts, own.phases, own.longer, own.removed
                )
                if changes := changes_of(scope, line, name, one):
                    overrules = name in touched or line.trips != scope.baseline.today.lines.get(
                        name, []
                    )
                    found[name] = [replace(changes[0], overrules=overrules), *changes[1:]]
        return found

    def trial(self, design: Design) -> Trial:
        """The last few are kept, with their figures."""
        changes: ByLine = self.changes(design)
        changes = self._carrier.carry(changes) if self.request.scope.all_days else changes
        trial = self._trials.pop(key := tuple(chain(*changes.values())), None) or Trial(
            self.request, self.goal, changes
        )
        self._trials = dict([*self._trials.items(), (key, trial)][-3 * len(self.lanes) :])
        return trial

    def found(self, chains: ImproveChain, lane: int) -> list[Trial]:
        """The best of each of its chains, the best first. Equal ones come once."""
        best = jax.device_get(chains.best)
        own = (i for i in np.lexsort((best.cost, best.breach)) if self.lanes[i] == lane)
        return list(dict.fromkeys(self.trial(pick(best.design, i)) for i in own))

    def resume_from(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Begin with the best designs in a checkpoint of version 2. Its periods were those of the
        window, with one before it and one after, and its score was another."""
        keys = "edits", "headways", "shifts", "phases", "removed"
        old = self.search.first.replace(
            **{x: ints(arrays[f"chains-best-design-{x}"]) for x in keys}
        )
        opens, closes = self.request.scope.start.settings.window
        cuts = [opens, *(x for x in PERIOD_ENDS[:4] if opens + HOUR <= x <= closes - HOUR), closes]
        periods = np.searchsorted(
            cuts, [max(a + b >> 1, b - HOUR) if b < DAY else a for a, b in PERIOD_HOURS], "right"
        )
        if old.edits.shape != self.search.first.edits.shape or old.edits.max() > len(
            self.padder.edits
        ):
            raise InputError("the checkpoint does not fit this run: it had other lines to change")
        headways = np.minimum(old.headways[..., periods], self.search.choices.lines.longest)
        self.search = self.search.replace(first=old.replace(headways=headways))
