"""Running the search of `improve`, and turning what it found into plans."""

import hashlib
import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from functools import cache
from time import monotonic
from typing import Any

import jax
import numpy as np

from ndp_jax.city.network.options import ClockOptions
from ndp_jax.commands.improving.ending import plan_the_end, timed
from ndp_jax.commands.improving.judging import Judge
from ndp_jax.commands.improving.request import ImproveRequest
from ndp_jax.commands.improving.reviewing import Reviewer, binding_standards
from ndp_jax.commands.improving.searching import Searching
from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.errors import InputError
from ndp_jax.evaluation.timetables.evaluator import TimetableEvaluator
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.documents import CONVERTER
from ndp_jax.formats.routes import RESULT_VERSION
from ndp_jax.improvement.crowding import Crowding
from ndp_jax.improvement.goals import Goal, JobsInReach, QuickJourneys
from ndp_jax.improvement.results import ImprovementRecord
from ndp_jax.improvement.search.annealer import ImproveState
from ndp_jax.improvement.search.settings import PROPOSALS
from ndp_jax.report.comparison import Compared, conclude_comparison, write_comparison
from ndp_jax.report.gains import gain_png
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import CHECKPOINT_SECONDS, Review, Run, drive
from ndp_jax.runtime.hosts import all_agree
from ndp_jax.runtime.output import claim_output, finish
from ndp_jax.runtime.searches import pick

CALLS_BETWEEN_REVIEWS = 2 * 10**5
"""Steps times the calls of the day."""
LEAST_SECONDS = 2.0
"""Of search, even if getting ready has used up the time."""
BARELY_SECONDS, BARELY_SHARE = 4, 0.1
"""A search under these seconds, or this share of the usual limit, is too short to judge by."""


@dataclass(frozen=True, kw_only=True)
class Improved(ImprovementRecord, Compared):
    """Print it for the ranked changes, or read its `plans` and `timetables`."""

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        return {"format_version": RESULT_VERSION, **CONVERTER.unstructure(self, ImprovementRecord)}


def _identity(searching: Searching, seed: int) -> dict[str, object]:
    """What a checkpoint must share with the run that resumes it."""

    def digest(tree: Any) -> str:
        leaves = (np.asarray(x) for x in jax.tree.leaves(tree))
        whole = (x.tobytes() for x in leaves if x.dtype.kind != "f")
        return hashlib.sha256(b"".join(whole)).hexdigest()[:16]

    request, search, problem = searching.request, searching.search, searching.problem
    options = {
        name: getattr(request.options, name)
        for name in ("goal", "retime", *ClockOptions.__dataclass_fields__)
    } | ({"days": request.options.days} if request.options.days else {})
    return options | {
        "city": request.comparison.city.digest[:16],
        "seed": seed,
        "budgets": [[x.lines, x.share, x.buses] for x in request.budgets.values()],
        "chains": len(searching.lanes),
        "a timetable, standards and lines with the digest": digest(
            (problem.replace(riders=None), search.choices)
        ),
    }


def _best_cost(state: ImproveState) -> float:
    """A chain has none while its first best design has failed the exact checks."""
    costs = np.asarray(state.chains.best.cost)
    return float(np.where(np.isfinite(costs), costs, 1).mean())


class Improver:
    def __init__(self, request: ImproveRequest, devices: Devices) -> None:
        options, comparison, self.devices = request.options, request.comparison, devices
        router = ClockRouter(comparison.city, comparison.today, options, comparison.profile)
        self.evaluator = TimetableEvaluator(router, comparison.residents, comparison.baseline)
        self.request = request = replace(
            request, scope=replace(request.scope, baseline=self.evaluator.baseline)
        )
        riders, by_access = self.evaluator.riders, options.goal == "access" and comparison.residents
        self.goal: Goal = JobsInReach(router, by_access) if by_access else QuickJourneys(riders)
        with ThreadPoolExecutor(1) as pool:
            routing = pool.submit(timed, lambda: riders.todays)
            request.scope.lines  # noqa: B018
            self._loading_seconds = routing.result()
        crowding = Crowding(riders.router) if "capacity" in options.chosen(ImproveOptions) else None
        self.judge, self.searching = (
            Judge(request, self.goal, riders, crowding),
            Searching(request, self.goal, crowding, devices),
        )
        self.reviewer = Reviewer(self.searching, self.judge)
        identity = _identity(self.searching, int(options.seed))
        if not all_agree(json.dumps(identity)):
            raise InputError("the hosts were given different cities, files or flags")
        self.checkpoints = None
        if options.out is not None:
            self.checkpoints = claim_output(
                comparison.output, request.files, identity, resume=options.resume
            )
            if (saved := self.checkpoints.saved) and saved.version < 3:
                self.searching.resume_from(saved.arrays)
                self.checkpoints = replace(self.checkpoints, saved=None)

    def _prepare_the_end(self) -> float:
        """Score today, and settle how thorough the end is.

        Gives the seconds to keep back for it.
        """
        request = self.request
        if self.checkpoints and (request.limits.seconds or 0) > CHECKPOINT_SECONDS:
            self.checkpoints.prepare()
        began = monotonic()
        self.today = self.evaluator.evaluate("today", request.comparison.today)
        self.ranking, seconds = plan_the_end(
            self.judge, self._loading_seconds + monotonic() - began
        )
        return seconds

    def search(self) -> Run:
        options, comparison, today = (
            self.request.options,
            self.request.comparison,
            self.request.comparison.today,
        )
        every = int(np.clip(CALLS_BETWEEN_REVIEWS // sum(len(x.stops) for x in today.trips), 3, 12))
        every = min(every, 2) if self.judge.crowding else every
        self.limits = replace(self.request.limits, least_seconds=LEAST_SECONDS, per_step=PROPOSALS)
        with ThreadPoolExecutor(1) as pool:  # Compiling leaves a core idle.
            preparing = cache(lambda: pool.submit(self._prepare_the_end))
            run = drive(
                self.searching.search,
                jax.random.PRNGKey(int(options.seed)),
                self.searching.problem,
                devices=self.devices,
                limits=self.limits,
                cost=_best_cost,
                label=f"{comparison.city.name}, improve" * options.progress,
                checkpoints=self.checkpoints,
                on_compiling=preparing,
                reserve=lambda: preparing().result(),
                review=Review(every, self.reviewer),
            )
            self.reserve = preparing().result()
        return run

    def _seconds_needed(self, run: Run) -> int | None:
        usual = self.request.usual_seconds
        if run.stopped_by == "iterations" or run.seconds >= max(
            BARELY_SECONDS, BARELY_SHARE * usual
        ):
            return None
        around = monotonic() - self.limits.began - run.seconds + self.reserve
        return 10 * math.ceil(max(usual, around + usual / 2) / 10)

    def conclude(self, run: Run) -> Improved:
        request, judge, needed = self.request, self.judge, self._seconds_needed(run)
        chains, searching = self.reviewer(run.state).chains, self.searching
        chosen = [
            judge.choose(searching.found(chains, lane)[:2], x)
            for lane, x in enumerate(request.budgets.values())
        ]
        ranked = []
        for lane, (own, (name, budget)) in enumerate(
            zip(chosen, request.budgets.items(), strict=True)
        ):
            # Another budget's plan may do better, and keep this one too.
            rivals = (
                x
                for x in chosen
                if x is not own and x.gain > own.gain and not judge.broken(x, budget)
            )
            plan, refused = (
                max(rivals, key=lambda x: x.gain, default=own),
                pick(chains.refused, searching.lanes == lane),
            )
            binding = binding_standards(refused, feasible=not judge.broken(plan, budget))
            ranked.append(self.ranking.rank(plan, name, budget, list(binding)))
        comparison = replace(request.comparison, others=[other for _, other in ranked])
        scored = [
            self.today,
            *(
                self.evaluator.evaluate(x.name, x.timetable, x.words, x.notes, x.budget, x.plan)
                for x in comparison.others
            ),
        ]
        compared = conclude_comparison(comparison, self.evaluator.riders.router, scored)
        improved = Improved(
            **{key.name: getattr(compared, key.name) for key in fields(compared)},
            goal=request.options.goal,
            plans=[plan for plan, _ in ranked],
            seed=int(request.options.seed),
            seconds=round(monotonic() - request.limits.began, 2),
            search_seconds=round(run.seconds, 3),
            iterations=self.limits.counted(run.steps),
            stopped_by=run.stopped_by,
            history=[(at, self.limits.counted(steps), cost) for at, steps, cost in run.history],
            seconds_needed=needed,
        )

        def write() -> None:
            pictures = {"gain.png": gain_png(improved)} if len(ranked) > 1 else {}
            write_comparison(comparison, scored, improved, **pictures)

        finish(self.checkpoints, run, write)
        return improved
