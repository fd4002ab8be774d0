"""Setting the search up, and reading its designs back as changes."""

import math
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from ndp_jax.commands.improving.request import ImproveRequest
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.improvement.as_changes import LineDesign, changes_of, new_names
from ndp_jax.improvement.crowding import Crowding
from ndp_jax.improvement.goals import Goal
from ndp_jax.improvement.problem.arrays import EDITS, Allowance, ClockProblem, Design
from ndp_jax.improvement.problem.padding import ProblemPadder
from ndp_jax.improvement.search.annealer import Improve
from ndp_jax.improvement.search.chain import ImproveChain
from ndp_jax.improvement.search.moves import MoveChoices
from ndp_jax.improvement.takeovers import find_partners
from ndp_jax.routing.clock.bucket_padding import pad_riders
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.searches import pick
from ndp_jax.timetable.blocks import fewest_blocks
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.patterns import mean_headway
from ndp_jax.timetable.standards.street_rules import MOST_SHIFT, Budget, StreetRules, hours_within


def _choices(padder: ProblemPadder, problem: ClockProblem) -> MoveChoices:
    scope, lines, listed = padder.scope, padder.lines, np.array(padder.scope.headways)
    todays = [
        [mean_headway(x.trips, span) or (120 if x.name else 30) for span in scope.periods]
        for x in lines
    ]
    shifts = (
        np.array(problem.constraints.free_shifts)
        if scope.rules.retime
        else np.tile([-MOST_SHIFT, MOST_SHIFT], (len(lines), 2, 1))
    )
    shifts[np.asarray(problem.constraints.changed)] = -MOST_SHIFT, MOST_SHIFT
    shifts[[len(x.ways) == 1 for x in lines], 1] = 0
    partners = list(find_partners(scope, padder.edits))
    takeovers = [
        (i, edit)
        for i, (first, count) in enumerate(padder.ranges)
        for edit in range(first, first + count)
        if lines[i].name and partners[edit - 1][1]
    ]
    flags: Any = np.array(
        [(x.free, not x.name, x.free and bool(x.name) and scope.rules.retime) for x in lines]
    ).T
    numbers: Any = (
        padder.ranges,
        [0, *((0, 1, EDITS - 1)[edit.where] for _, edit in padder.edits)],
        [-1, *(partner for partner, _ in partners)],
        takeovers or [(0, 0)],
        listed,
        abs(np.log(np.array(todays)[..., None] / listed)).argmin(2),
        shifts,
        [
            3600 * hours_within((t for t in x.trips if t.is_bus), scope.start.settings.window)
            for x in lines
        ],
    )
    places = [{scope.start.stops.places[stop] for way in x.ways for stop in way} for x in lines]
    overlaps = [[len(a & b) / max(min(len(a), len(b)), 1) for a in places] for b in places]
    shares = np.maximum(overlaps, 2 * np.eye(len(lines))).astype(np.float32)
    arrays: Any = *flags, *(np.array(x, np.int32) for x in numbers), shares
    return MoveChoices(*arrays)


def _allowance(rules: StreetRules, budget: Budget) -> tuple[int, Any, int]:
    """The search does not know that linked trips share a bus, so it is allowed the difference."""
    unlinked = len(fewest_blocks(replace(rules.today, transfers=()), rules.layover))
    seconds = 3600 * rules.limits(budget)
    whole = np.append(np.floor(seconds[:2] + 1e-3), np.ceil(seconds[2] - 1e-3))
    return (
        10**6 if budget.lines is None else budget.lines,
        whole,
        budget.buses + unlinked - rules.todays_buses,
    )


class Searching:
    def __init__(
        self,
        request: ImproveRequest,
        goal: Goal,
        router: ClockRouter,
        crowding: Crowding | None,
        devices: Devices,
    ) -> None:
        self.request, scope, demand = request, request.scope, goal.demand()
        self.padder, riders = ProblemPadder(scope), pad_riders(demand, scope.start, router.shares)
        least = (
            {x.name: crowding.least_trips(x.name, scope.hours(x)) for x in scope.lines if x.free}
            if crowding
            else {}
        )
        self.problem = self.padder.problem(riders, demand.places, least)
        budgets = list(request.budgets.values())
        chains = devices.count * math.ceil(len(budgets) / devices.count)
        self.lanes = np.arange(chains, dtype=np.int32) % len(budgets)
        columns = zip(*(_allowance(scope.rules, budgets[lane]) for lane in self.lanes), strict=True)
        allowances: Any = (np.array(column, np.int32) for column in columns)
        lanes: Any = self.lanes
        self.search = Improve(
            _choices(self.padder, self.problem), Allowance(*allowances), lanes, devices
        )

    def changes(self, design: Design) -> dict[str, list[Change]]:
        """By line."""
        scope = self.request.scope
        shifts = scope.rules.shifts(scope.start) if self.request.given.changes else {}
        touched = {line for line, moved in shifts.items() if moved is None or any(moved.values())}
        names, found = new_names([*scope.rules.today.lines, *scope.start.lines]), {}
        for i, line in enumerate(scope.lines):
            own = jax.tree.map(lambda x: x.tolist(), pick(design, i))
            if any([*own.edits, *own.headways, *own.shifts, own.removed]):
                edits = [self.padder.edits[edit - 1][1] for edit in own.edits if edit]
                name = line.name or next(names)
                one = LineDesign(edits, own.headways, own.shifts, own.phases, own.removed)
                if changes := changes_of(scope, line, name, one):
                    found[name] = [replace(changes[0], overrules=name in touched), *changes[1:]]
        return found

    def found(self, chains: ImproveChain, lane: int) -> list[dict[str, list[Change]]]:
        """The best of each of its chains, the best first. Equal ones come once."""
        best, found = jax.device_get(chains.best), list[dict[str, list[Change]]]()
        for i in np.lexsort((best.cost, best.breach)):
            if (
                self.lanes[i] == lane
                and (changes := self.changes(pick(best.design, i))) not in found
            ):
                found.append(changes)
        return found
