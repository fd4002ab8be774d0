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
from ndp_jax.commands.improving.judging import Judge, Trial
from ndp_jax.commands.improving.request import ImproveRequest
from ndp_jax.commands.improving.searching import Searching
from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.errors import InputError
from ndp_jax.evaluation.timetables.evaluator import Scored, TimetableEvaluator
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.documents import CONVERTER
from ndp_jax.formats.routes import RESULT_VERSION
from ndp_jax.improvement.crowding import Crowding
from ndp_jax.improvement.goals import Goal, JobsInReach, QuickJourneys
from ndp_jax.improvement.results import ImprovementRecord
from ndp_jax.improvement.search.chain import PROPOSALS
from ndp_jax.report.comparison import Compared, conclude_comparison, write_comparison
from ndp_jax.report.gains import gain_png
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import CHECKPOINT_SECONDS, Run, drive
from ndp_jax.runtime.hosts import all_agree
from ndp_jax.runtime.output import claim_output, finish

MOST_GROUPS = 12
JUDGING_SHARE = 0.08
"""Of the time limit, for scoring groups. A large city gets fewer of them."""
SCORES_IN_A_COMPARISON, WRITING_SECONDS = 7, 2.5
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
    stops = problem.stops.replace(on_the_minute=None)  # It follows from the trips.
    options = {
        name: getattr(request.options, name)
        for name in ("goal", "retime", *ClockOptions.__dataclass_fields__)
    }
    return options | {
        "city": request.comparison.city.digest[:16],
        "seed": seed,
        "budgets": [list(x) for x in request.budgets.values()],
        "chains": len(searching.lanes),
        "a timetable, lines and headways with the digest": digest(
            (problem.replace(riders=None, stops=stops), search.choices)
        ),
    }


class Improver:
    def __init__(self, request: ImproveRequest, devices: Devices) -> None:
        self.request, options, comparison = request, request.options, request.comparison
        self.devices = devices
        router = ClockRouter(comparison.city, comparison.today, options, comparison.profile)
        self.evaluator = TimetableEvaluator(router, comparison.residents)
        by_access = options.goal == "access" and comparison.residents
        self.goal: Goal = JobsInReach(router, by_access) if by_access else QuickJourneys(router)
        with ThreadPoolExecutor(1) as pool:
            timing = pool.submit(self._time_a_score)
            request.scope.lines  # noqa: B018
            crowding = Crowding(router) if "capacity" in options.chosen(ImproveOptions) else None
            seconds = timing.result() * len(request.budgets)
        groups = int(
            np.clip(
                JUDGING_SHARE * (request.limits.seconds or np.inf) / (2 * seconds), 3, MOST_GROUPS
            )
        )
        self.judge = Judge(request, self.goal, crowding, groups)
        scores = SCORES_IN_A_COMPARISON * (1 + 3 * bool(crowding)) + 2 * min(
            groups, self._likely_groups
        )
        reserve = scores * seconds + WRITING_SECONDS * len(request.budgets)
        self.limits = replace(
            request.limits, reserve=reserve, least_seconds=LEAST_SECONDS, per_step=PROPOSALS
        )
        self.searching = Searching(request, self.goal, router, crowding, self.devices)
        identity = _identity(self.searching, int(options.seed))
        if not all_agree(json.dumps(identity)):
            raise InputError("the hosts were given different cities, files or flags")
        self.checkpoints = None
        if options.out is not None:
            output, resume = comparison.output, options.resume
            self.checkpoints = claim_output(output, request.files, identity, resume=resume)

    @property
    def _likely_groups(self) -> int:
        return max(
            1 + (MOST_GROUPS if x.lines is None else x.lines // 2)
            for x in self.request.budgets.values()
        )

    def _time_a_score(self) -> float:
        """A short one is mostly compiling, so it is timed again."""
        began = monotonic()
        self.goal.todays  # noqa: B018
        if (seconds := monotonic() - began) < 5:
            began = monotonic()
            self.goal.measure(self.request.comparison.today)
            seconds = monotonic() - began
        return seconds

    def _while_compiling(self) -> Scored:
        if self.checkpoints and (self.limits.seconds or 0) > CHECKPOINT_SECONDS:
            self.checkpoints.prepare()
        return self.evaluator.evaluate("today", self.request.comparison.today)

    def search(self) -> Run:
        options, comparison = self.request.options, self.request.comparison
        with ThreadPoolExecutor(1) as pool:  # Compiling leaves a core idle.
            today = cache(lambda: pool.submit(self._while_compiling))
            run = drive(
                self.searching.search,
                jax.random.PRNGKey(int(options.seed)),
                self.searching.problem,
                devices=self.devices,
                limits=self.limits,
                cost=lambda state: float(np.mean(state.chains.best.cost)),
                label=f"{comparison.city.name}, improve" * options.progress,
                checkpoints=self.checkpoints,
                on_compiling=today,
            )
            self.today = today().result()
        return run

    def _seconds_needed(self, run: Run) -> int | None:
        usual = self.request.usual_seconds
        if run.stopped_by == "iterations" or run.seconds >= max(
            BARELY_SECONDS, BARELY_SHARE * usual
        ):
            return None
        around = monotonic() - self.limits.began - run.seconds + self.limits.reserve
        return 10 * math.ceil(max(usual, around + usual / 2) / 10)

    def conclude(self, run: Run) -> Improved:
        request, judge, needed = self.request, self.judge, self._seconds_needed(run)
        chosen = [
            judge.choose(
                [
                    Trial(request, self.goal, x)
                    for x in self.searching.found(run.state.chains, lane)[:2]
                ],
                budget,
            )
            for lane, budget in enumerate(request.budgets.values())
        ]
        ranked = []
        for own, (name, budget) in zip(chosen, request.budgets.items(), strict=True):
            # Another budget's plan may do better, and keep this one too.
            rivals = (
                x
                for x in chosen
                if x is not own and x.gain > own.gain and not judge.broken(x, budget)
            )
            ranked.append(judge.rank(max(rivals, key=lambda x: x.gain, default=own), name, budget))
        comparison = replace(request.comparison, others=[other for _, other in ranked])
        scored = [
            self.today,
            *(
                self.evaluator.evaluate(x.name, x.timetable, x.words, x.notes)
                for x in comparison.others
            ),
        ]
        compared = conclude_comparison(comparison, request.options, scored)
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
