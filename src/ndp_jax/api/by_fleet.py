"""What `solve` and `sweep` do in their own way for a fleet."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import moocore
import numpy as np

from ndp_jax.api.buses import improve_buses, without_twins
from ndp_jax.api.inputs import Inputs
from ndp_jax.api.journeys import JourneyModel
from ndp_jax.api.options import SolveOptions, SweepOptions
from ndp_jax.api.plans import Scored, compare, score_plan, score_set
from ndp_jax.api.steps import prepare_search
from ndp_jax.io.routes import RouteSet
from ndp_jax.model.journeys import pack_times
from ndp_jax.model.limits import Limits
from ndp_jax.model.results import FleetLane
from ndp_jax.model.service import Service
from ndp_jax.model.violations import split_kept
from ndp_jax.problem.build import unpad_routes
from ndp_jax.problem.fleet.build import build_fleet_problem
from ndp_jax.problem.types import Problem
from ndp_jax.runtime.devices import Devices
from ndp_jax.search.sweep import independent
from ndp_jax.search.types import pick

POLISH_SECONDS = 0.5
"""For moving single buses at the end, by the exact figures."""
SECONDS_PER_PAIR = 7e-7
"""For comparing the journeys between each two stops, and writing them."""
SECONDS_PER_STOP, QUICKLY_DRAWN = 0.006, 300
"""For drawing each stop of a larger city."""


class ByFleet:
    def __init__(self, given: Inputs) -> None:
        self.given, self.city, self.rules = given, given.city, given.rules
        self.model = JourneyModel(self.city, self.rules)
        self.fleets = getattr(given.options, "chosen_fleets", [self.rules.operating.fleet])
        self.before: Scored | None = None
        self.rescheduled: dict[int, Scored] = {}
        calls = min(2 * self.rules.routes * self.rules.max_stops, 8 * len(self.city.ids))
        self.scoring_seconds = POLISH_SECONDS + 6 * self.model.seconds(calls)
        self.scoring_seconds += SECONDS_PER_PAIR * len(self.city.ids) ** 2
        self.scoring_seconds += SECONDS_PER_STOP * max(0, len(self.city.ids) - QUICKLY_DRAWN)

    @property
    def concluding_seconds(self) -> float:
        return self.scoring_seconds

    def aim(self, options: SolveOptions | SweepOptions) -> dict[str, Any]:
        """What defines the run, beside its rules."""
        city, walks = self.city, self.city.walks
        parts = [walks and (walks.ends.tolist(), walks.minutes.tolist()), city.rail]
        parts.append(None if city.required is None else city.required.tolist())
        aim = {"walks_and_rail": hashlib.sha256(repr(parts).encode()).hexdigest()[:16]}
        if isinstance(options, SolveOptions):
            return aim
        return aim | {"fleets": self.fleets, "seeds": options.chosen_seeds, "independent": True}

    def make_problem(self) -> Problem:
        return build_fleet_problem(self.city, self.rules, lean=self.given.lean)

    def _with(self, fleet: int) -> JourneyModel:
        return (
            self.model
            if fleet == self.rules.operating.fleet
            else JourneyModel(self.city, self.rules.for_fleet(fleet))
        )

    def score_start(self) -> None:
        """Score the start as it is and with each fleet. Without one, only compile."""
        given = self.given.before
        if not given.routes:
            self.model.assign([], loading=False)
            return
        if not given.lines:
            routes = [*given.routes, *map(list, split_kept(self.rules, given.routes)[1])]
            given = given if routes == given.routes else RouteSet(routes=routes)
        sweeping = len(self.fleets) > 1
        for fleet in self.fleets:
            if not sweeping if given.lines else len(given.routes) <= fleet:
                self.rescheduled[fleet] = score_set(self._with(fleet), given, fleet)
        if given.lines or given.buses or (given.frequencies and min(given.frequencies) > 0):
            self.before = score_set(self.model, given, None)
        elif not self.rescheduled:
            logging.getLogger(__name__).warning(
                "--start has more routes than there are buses, so it is only a seed."
            )

    def _conclude(self, best: Any, fleet: int) -> tuple[Scored, Scored | None, Any]:
        """The plan, what it is compared with, and the comparison."""
        model, rescheduled = self._with(fleet), self.rescheduled.get(fleet)
        slots = zip(
            [*self.rules.kept, *unpad_routes(best.routes)], best.score.buses.tolist(), strict=True
        )
        running = zip(*((route, count) for route, count in slots if count), strict=True)
        routes, buses = without_twins(model, *running)
        plans = [
            score_plan(model, routes, improve_buses(model, routes, buses, fleet, POLISH_SECONDS))
        ]
        if not self.given.before.lines:
            own = (
                self.before
                and self.before.network.rules == plans[0].network.rules
                and self.given.before.buses
            )
            plans += [
                one for one in (rescheduled, own and self.before) if one and one.network.feasible
            ]
        plan = min(
            plans, key=lambda one: (not one.network.feasible, one.network.metrics.mean_journey_time)
        )
        name, before = (
            "today" if self.given.before.lines else "the start",
            self.before or rescheduled,
        )
        return (
            plan,
            before,
            before and compare(model, name, before, self.before and rescheduled, plan),
        )

    def conclude(self, best: Any, options: SolveOptions) -> dict[str, Any]:
        """The fields of a result, from the search's best plan."""
        plan, before, comparison = self._conclude(best, self.fleets[0])
        return vars(replace(plan.network, title=f"{self.fleets[0]} buses")) | {
            "comparison": comparison,
            "journeys": {
                view: pack_times(one.times)
                for view, one in (("before", before), ("after", plan))
                if one
            },
            **{
                f"start_{name}": before and getattr(before.network, name)
                for name in ("metrics", "routes", "service")
            },
        }

    def prepare_sweep(
        self, problem: Problem, devices: Devices, options: SweepOptions
    ) -> tuple[Any, Limits]:
        fleets, whole = jnp.array(self.fleets * options.seeds), self.given.limits
        # Each lane is sized for its own share of the time.
        share = replace(whole, seconds=whole.seconds and whole.seconds / len(fleets))
        search, limits = prepare_search(
            replace(self.given, limits=share),
            problem,
            devices,
            len(fleets) * self.scoring_seconds,
        )
        limits = replace(limits, seconds=whole.seconds or limits.seconds).stretched(len(fleets))
        return independent(search, "fleet", fleets, search.spread), limits

    def conclude_sweep(self, state: Any, options: SweepOptions) -> dict[str, Any]:
        bests, runs = jax.device_get(state.best), []
        for i, (seed, fleet) in enumerate(
            (s, f) for s in options.chosen_seeds for f in self.fleets
        ):
            plan, _, comparison = self._conclude(pick(bests, i), fleet)
            runs.append(
                FleetLane(
                    **vars(plan.network), seed=seed, comparison=comparison if self.before else None
                )
            )
        points = sorted((run for run in runs if run.feasible), key=lambda run: run.metrics.buses)
        figures = np.reshape(
            [(p.metrics.mean_journey_time, p.metrics.buses) for p in points], (-1, 2)
        )
        corner = (
            2 * self.city.diameter + self.rules.operating.longest_headway,
            2.0 * self.fleets[-1],
        )
        kept = moocore.is_nondominated(figures.round(9)) if points else []
        return {
            "points": [point for point, keep in zip(points, kept, strict=True) if keep],
            "runs": runs,
            "hypervolume": moocore.hypervolume(figures / corner, ref=[1, 1]) if points else 0.0,
            "reference": dict(zip(("mean_journey_time", "buses"), corner, strict=True)),
        }

    def services(self, points: Sequence[Any]) -> dict[int, Service]:
        return {i: point.service for i, point in enumerate(points)}
