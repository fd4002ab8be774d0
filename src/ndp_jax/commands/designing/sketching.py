"""Setting a plan for a fleet beside today's timetable, on the clock."""

from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ndp_jax.city.city import City
from ndp_jax.city.network.options import LAYOVER, MOST_WEIGHT, ClockOptions
from ndp_jax.city.network.rules import Rules
from ndp_jax.errors import InputError, notice
from ndp_jax.evaluation.atlas import Atlas
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.timetables.evaluator import Scored, TimetableEvaluator
from ndp_jax.evaluation.timetables.figures import TimetableFigures
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.report.atlas import atlas_of
from ndp_jax.report.comparison import loaded_timetable
from ndp_jax.timetable.sketch import Sketch, sketch_timetable
from ndp_jax.timetable.timetable import Timetable

COMPILING_SECONDS, SECONDS_PER_CALL, SECONDS_PER_PAIR_OF_PLACES = 2.5, 2e-7, 4e-6
"""The second is for each destination."""


class OnTheClock(NamedTuple):
    timetables: list[TimetableFigures] | None = None
    sketch: Sketch | None = None
    atlas: Atlas | None = None


class Sketching:
    def __init__(self, city: City, today: Timetable, rules: Rules) -> None:
        self.city, self.today, n = city, today, len(city.ids)
        options = ClockOptions(
            transfer_penalty=rules.transfer_penalty,
            wait_weight=min(rules.fleet.wait_weight, MOST_WEIGHT),
            walk_weight=min(rules.fleet.walk_weight, MOST_WEIGHT),
            layover=rules.fleet.layover or LAYOVER,
        )
        self.evaluator = TimetableEvaluator(ClockRouter(city, today, options))
        calls = sum(len(trip.stops) for trip in today.trips)
        self.seconds = COMPILING_SECONDS + n * (
            SECONDS_PER_CALL * calls + SECONDS_PER_PAIR_OF_PLACES * n
        )
        """About what `on_the_clock` takes, once today is scored."""

    @cached_property
    def todays(self) -> Scored:
        self.evaluator.riders.assumptions.prepare()
        return self.evaluator.evaluate("today", self.today)

    def on_the_clock(self, plan: Evaluation) -> OnTheClock:
        routes = [[self.city.index[stop] for stop in route] for route in plan.routes]
        try:
            if not (
                plan.service
                and {stop.place for stop in self.today.stops}.issuperset(chain(*routes))
            ):
                raise InputError("it calls at a stop that the feed does not have")
            timetable, sketch = sketch_timetable(self.today, self.city.ids, routes, plan.service)
        except InputError as error:
            notice(f"The plan is not scored on the clock, so its gain is too high: {error}.")
            return OnTheClock()
        scored = self.evaluator.evaluate("the sketch", timetable)
        seen = (
            loaded_timetable("Today", self.today, self.todays),
            loaded_timetable("Plan", timetable, scored)._replace(differences=None),
        )
        figures = [self.todays.figures, replace(scored.figures, differences={})]
        return OnTheClock(figures, sketch, atlas_of(self.city, seen))
