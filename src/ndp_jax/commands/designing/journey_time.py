"""The journey time for a fleet, as `solve` and `sweep` use it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import jax
import jax.numpy as jnp

from ndp_jax.city.network.network import Network, RouteList
from ndp_jax.city.network.service import Service
from ndp_jax.city.network.violations import split_kept
from ndp_jax.commands.designing.objective import Conclusion
from ndp_jax.commands.designing.preparing import prepare_search, seeds_policies
from ndp_jax.commands.designing.sketching import Sketching
from ndp_jax.commands.designing.task import Task
from ndp_jax.commands.options.search import SweepOptions
from ndp_jax.errors import notice
from ndp_jax.evaluation.networks.buses import improve_buses, without_twins
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.evaluator import Evaluator
from ndp_jax.evaluation.networks.records import Settings, pack_times
from ndp_jax.route_design.objectives.fleet_padding import build_fleet_problem
from ndp_jax.route_design.objectives.problem import Problem
from ndp_jax.route_design.solutions import Solution
from ndp_jax.route_design.sweep import independent
from ndp_jax.routing.padding import unpad_routes
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import Search
from ndp_jax.runtime.limits import Limits
from ndp_jax.runtime.searches import pick

POLISH_SECONDS = 0.5
"""For moving single buses at the end, by the exact figures."""
SECONDS_PER_PAIR = 7e-7
"""For comparing the journeys between each two stops, and writing them."""
SECONDS_PER_STOP, QUICKLY_DRAWN = 0.006, 300
"""For drawing each stop of a larger city."""


class JourneyTime:
    def __init__(self, task: Task) -> None:
        self.task, self.city, self.rules, n = task, task.city, task.rules, len(task.city.ids)
        whole = task.city if task.all_trips is None else replace(task.city, demand=task.all_trips)
        self.evaluator, self.fleets = Evaluator(whole, task.rules), task.options.chosen_fleets
        self.evaluate = cache(lambda plan, fleet: self.evaluator.for_fleet(fleet).evaluate(plan))
        self.before: Network | None = None
        """The start with its own buses, if it has any."""
        self.rescheduled: dict[int, Network] = {}
        """The start with each fleet."""
        calls = min(2 * self.rules.routes * self.rules.max_stops, 8 * n)
        self.concluding_seconds = POLISH_SECONDS + 6 * self.evaluator.router.seconds(calls)
        self.concluding_seconds += SECONDS_PER_PAIR * n**2
        self.concluding_seconds += SECONDS_PER_STOP * max(0, n - QUICKLY_DRAWN)
        self.sketching = Sketching(*task.timetabled, task.rules) if task.timetabled else None
        self.concluding_seconds += self.sketching.seconds if self.sketching else 0
        longest = 2 * self.city.diameter + self.rules.fleet.longest_headway
        self.reference = {"mean_journey_time": longest, "buses": 2.0 * self.fleets[-1]}
        self.settings = Settings(walks_and_rail=self.city.walks_digest[:16])
        if isinstance(options := task.options, SweepOptions):
            seeds = options.chosen_seeds
            self.settings |= Settings(fleets=self.fleets, seeds=seeds, independent=True)

    def make_problem(self) -> Problem:
        return build_fleet_problem(self.city, self.rules, path_table=self.task.needs_path_table)

    def score_start(self) -> None:
        if self.sketching:
            _ = self.sketching.todays
        if not (start := self.task.before).routes:
            self.evaluator.router.assign([], loading=False)
            return
        if not start.lines and (missing := split_kept(self.rules, start.routes)[1]):
            start = Network([*start.routes, *missing])
        for fleet in self.fleets:
            # In a sweep, today's lines with every fleet would take longer than the search.
            if len(self.fleets) == 1 if start.lines else len(start.routes) <= fleet:
                self.rescheduled[fleet] = self.evaluator.with_buses(start, fleet)
                self.evaluate(self.rescheduled[fleet], fleet)
        if start.lines or start.buses or min(start.frequencies, default=0) > 0:
            self.before = self.evaluator.with_buses(start)
            self.evaluate(self.before, self.fleets[0])
        elif not self.rescheduled:
            notice("--start has more routes than there are buses, so it is only a seed.")

    def _choose(self, best: Any, fleet: int) -> Network:
        """The search's plan with its buses polished, unless a start of two-way routes is better."""
        routes: RouteList = [*self.rules.kept, *unpad_routes(best.routes)]
        slots = zip(routes, best.score.buses.tolist(), strict=True)
        router, running = self.evaluator.router, [slot for slot in slots if slot[1]]
        routes, buses = without_twins(router, *zip(*running, strict=True))
        plans = [Network(routes, improve_buses(router, routes, buses, fleet, POLISH_SECONDS))]
        if not self.task.before.lines:
            own = self.before if self.task.before.buses and fleet == self.fleets[0] else None
            starts = filter(None, (self.rescheduled.get(fleet), own))
            plans += [start for start in starts if self.evaluate(start, fleet).feasible]

        def rank(plan: Network) -> tuple[bool, float]:
            found = self.evaluate(plan, fleet)
            return not found.feasible, found.figures.journey_time

        return min(plans, key=rank)

    def _compared(self, plan: Network, before: Network | None, fleet: int) -> Evaluation:
        name = "today" if self.task.before.lines else "the start"
        rescheduled = self.before and self.rescheduled.get(fleet)
        comparison = self.evaluator.compare(name, before, plan, rescheduled) if before else None
        return replace(self.evaluate(plan, fleet), title="", comparison=comparison)

    def conclude(self, best: Solution) -> Conclusion:
        plan, fleet = self._choose(best, self.fleets[0]), self.fleets[0]
        before = self.before or self.rescheduled.get(fleet)
        shown = {"before": before, "after": plan}
        journeys = {k: pack_times(self.evaluator.journeys(x).times) for k, x in shown.items() if x}
        start = self.evaluate(before, fleet) if before else None
        compared = self._compared(plan, before, fleet)
        on_the_clock = self.sketching.on_the_clock(compared) if self.sketching else ()
        return Conclusion(compared, start, journeys, *on_the_clock)

    def prepare_sweep(
        self, problem: Problem, devices: Devices, options: SweepOptions
    ) -> tuple[Search, Limits]:
        fleets, whole = jnp.array(self.fleets * options.seeds), self.task.limits
        # Each lane is sized for its own share of the time.
        share = replace(whole, seconds=whole.seconds and whole.seconds / len(fleets))
        lane, scoring = replace(self.task, limits=share), len(fleets) * self.concluding_seconds
        search, limits = prepare_search(lane, problem, devices, scoring)
        limits = replace(limits, seconds=whole.seconds or limits.seconds).stretched(len(fleets))
        return independent(search, "fleet", fleets, seeds_policies(self.task)), limits

    def conclude_sweep(
        self, state: Any, options: SweepOptions
    ) -> tuple[list[Evaluation], list[Evaluation]]:
        bests, runs = jax.device_get(state.best), []
        for i, (seed, fleet) in enumerate(product(options.chosen_seeds, self.fleets)):
            plan = self._choose(pick(bests, i), fleet)
            runs.append(replace(self._compared(plan, self.before, fleet), seed=seed))
        return runs, runs

    def services(self, points: Sequence[Evaluation]) -> dict[int, Service]:
        return {i: point.service for i, point in enumerate(points) if point.service}
