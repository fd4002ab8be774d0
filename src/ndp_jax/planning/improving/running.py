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

from ndp_jax.analysis.clock import ClockRouter
from ndp_jax.analysis.crowding import Crowding
from ndp_jax.analysis.goals import Goal, JobsInReach, Journeys
from ndp_jax.analysis.timetables import Scored, TimetableEvaluator
from ndp_jax.errors import InputError
from ndp_jax.io.routes import RESULT_VERSION
from ndp_jax.network.options import ClockOptions
from ndp_jax.options.improving import ImproveOptions
from ndp_jax.planning.answering import Compared, conclude_comparison, write_comparison
from ndp_jax.planning.improving.brief import Brief
from ndp_jax.planning.improving.judging import Judge, Trial
from ndp_jax.planning.improving.searching import Searching
from ndp_jax.planning.output import claim_output, finish
from ndp_jax.report.gains import gain_png
from ndp_jax.results.converter import CONVERTER
from ndp_jax.results.improvement import ImprovementRecord
from ndp_jax.runtime.devices import Devices
from ndp_jax.runtime.driver import CHECKPOINT_SECONDS, Run, drive
from ndp_jax.runtime.hosts import all_agree
from ndp_jax.search.improve.chain import PROPOSALS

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

    brief, search, problem = searching.brief, searching.search, searching.problem
    stops = problem.stops.replace(on_the_minute=None)  # It follows from the trips.
    options = {
        name: getattr(brief.options, name)
        for name in ("goal", "retime", *ClockOptions.__dataclass_fields__)
    }
    return options | {
        "city": brief.question.city.digest[:16],
        "seed": seed,
        "budgets": [list(x) for x in brief.budgets.values()],
        "chains": len(searching.lanes),
        "a timetable, lines and headways with the digest": digest(
            (problem.replace(riders=None, stops=stops), search.choices)
        ),
    }


class Improver:
    def __init__(self, brief: Brief, devices: Devices) -> None:
        self.brief, options, question = brief, brief.options, brief.question
        self.devices = devices
        router = ClockRouter(question.city, question.today, options, question.profile)
        self.evaluator = TimetableEvaluator(router, question.residents)
        by_access = options.goal == "access" and question.residents
        self.goal: Goal = JobsInReach(router, by_access) if by_access else Journeys(router)
        with ThreadPoolExecutor(1) as pool:
            timing = pool.submit(self._time_a_score)
            brief.scope.lines  # noqa: B018
            crowding = Crowding(router) if "capacity" in options.chosen(ImproveOptions) else None
            seconds = timing.result() * len(brief.budgets)
        groups = int(
            np.clip(
                JUDGING_SHARE * (brief.limits.seconds or np.inf) / (2 * seconds), 3, MOST_GROUPS
            )
        )
        self.judge = Judge(brief, self.goal, crowding, groups)
        scores = SCORES_IN_A_COMPARISON * (1 + 3 * bool(crowding)) + 2 * min(
            groups, self._likely_groups
        )
        reserve = scores * seconds + WRITING_SECONDS * len(brief.budgets)
        self.limits = replace(
            brief.limits, reserve=reserve, least_seconds=LEAST_SECONDS, per_step=PROPOSALS
        )
        self.searching = Searching(brief, self.goal, router, crowding, self.devices)
        identity = _identity(self.searching, int(options.seed))
        if not all_agree(json.dumps(identity)):
            raise InputError("the hosts were given different cities, files or flags")
        self.checkpoints = None
        if options.out is not None:
            output, resume = question.output, options.resume
            self.checkpoints = claim_output(output, brief.files, identity, resume=resume)

    @property
    def _likely_groups(self) -> int:
        return max(
            1 + (MOST_GROUPS if x.lines is None else x.lines // 2)
            for x in self.brief.budgets.values()
        )

    def _time_a_score(self) -> float:
        """A short one is mostly compiling, so it is timed again."""
        began = monotonic()
        self.goal.todays  # noqa: B018
        if (seconds := monotonic() - began) < 5:
            began = monotonic()
            self.goal.measure(self.brief.question.today)
            seconds = monotonic() - began
        return seconds

    def _while_compiling(self) -> Scored:
        if self.checkpoints and (self.limits.seconds or 0) > CHECKPOINT_SECONDS:
            self.checkpoints.prepare()
        return self.evaluator.evaluate("today", self.brief.question.today)

    def search(self) -> Run:
        options, question = self.brief.options, self.brief.question
        with ThreadPoolExecutor(1) as pool:  # Compiling leaves a core idle.
            today = cache(lambda: pool.submit(self._while_compiling))
            run = drive(
                self.searching.search,
                jax.random.PRNGKey(int(options.seed)),
                self.searching.problem,
                devices=self.devices,
                limits=self.limits,
                cost=lambda state: float(np.mean(state.chains.best.cost)),
                label=f"{question.city.name}, improve" * options.progress,
                checkpoints=self.checkpoints,
                on_compiling=today,
            )
            self.today = today().result()
        return run

    def _seconds_needed(self, run: Run) -> int | None:
        usual = self.brief.usual_seconds
        if run.stopped_by == "iterations" or run.seconds >= max(
            BARELY_SECONDS, BARELY_SHARE * usual
        ):
            return None
        around = monotonic() - self.limits.began - run.seconds + self.limits.reserve
        return 10 * math.ceil(max(usual, around + usual / 2) / 10)

    def conclude(self, run: Run) -> Improved:
        brief, judge, needed = self.brief, self.judge, self._seconds_needed(run)
        chosen = [
            judge.choose(
                [
                    Trial(brief, self.goal, x)
                    for x in self.searching.found(run.state.chains, lane)[:2]
                ],
                budget,
            )
            for lane, budget in enumerate(brief.budgets.values())
        ]
        ranked = []
        for own, (name, budget) in zip(chosen, brief.budgets.items(), strict=True):
            # Another budget's plan may do better, and keep this one too.
            rivals = (
                x
                for x in chosen
                if x is not own and x.gain > own.gain and not judge.broken(x, budget)
            )
            ranked.append(judge.rank(max(rivals, key=lambda x: x.gain, default=own), name, budget))
        question = replace(brief.question, others=[other for _, other in ranked])
        scored = [
            self.today,
            *(
                self.evaluator.evaluate(x.name, x.timetable, x.words, x.notes)
                for x in question.others
            ),
        ]
        compared = conclude_comparison(question, brief.options, scored)
        improved = Improved(
            **{key.name: getattr(compared, key.name) for key in fields(compared)},
            goal=brief.options.goal,
            plans=[plan for plan, _ in ranked],
            seed=int(brief.options.seed),
            seconds=round(monotonic() - brief.limits.began, 2),
            search_seconds=round(run.seconds, 3),
            iterations=self.limits.counted(run.steps),
            stopped_by=run.stopped_by,
            history=[(at, self.limits.counted(steps), cost) for at, steps, cost in run.history],
            seconds_needed=needed,
        )

        def write() -> None:
            pictures = {"gain.png": gain_png(improved)} if len(ranked) > 1 else {}
            write_comparison(question, scored, improved, **pictures)

        finish(self.checkpoints, run, write)
        return improved
