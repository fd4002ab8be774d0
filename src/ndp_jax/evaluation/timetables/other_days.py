"""The figures of the other days of the week that a plan changes."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.evaluation.timetables.figures import DayFigures
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.cities import find_city
from ndp_jax.timetable.accounts import account_of
from ndp_jax.timetable.changes.week_plan import DayPlan
from ndp_jax.timetable.lost_stops import only_served_by
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.cost import Spending
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import days_words, kind_of


class DayEvaluator:
    """A day has the riders of the city's own, unless the city's folder has `saturday-demand.csv` or
    the like."""

    def __init__(self, clock: ClockRouter, baseline: Baseline) -> None:
        self.clock, self.baseline, self._router = clock, baseline, cache(self._make_router)

    def _demand(self, kind: str) -> Path | None:
        folder = self.clock.city.folder
        return path if folder and (path := folder / f"{kind}-demand.csv").exists() else None

    def _make_router(self, today: Timetable, kind: str) -> PerceivedRouter:
        city = self.clock.city
        if city.folder and (path := self._demand(kind)):
            city = find_city(city, Reading(demand=path))
        return PerceivedRouter.of(replace(self.clock, city=city, today=today)).sampled()

    def evaluate(self, day: DayPlan) -> DayFigures:
        today, plan, kind = day.usual.timetable, day.timetable, day.kinds[0]
        router, baseline = self._router(today, kind), self.baseline.on_day(today)
        try:
            times, outcomes = router.beside(plan)
        except InputError as error:
            raise InputError(f"on {days_words(day.kinds)}, {error}") from None
        before, after = (Spending.of(baseline, x) for x in (today, plan))
        own = days_words([kind_of(self.baseline.today.day)])
        return DayFigures(
            days=days_words(day.kinds),
            day=str(today.day),
            days_a_year=round(day.days_a_year, 1),
            demand=f"that of {path.name}"
            if (path := self._demand(kind))
            else f"that of {own}, for want of its own",
            perceived_time=(router.mean(router.todays), router.mean(times)),
            slower=100 * float(outcomes.slower.sum()),
            quicker=100 * float(outcomes.quicker.sum()),
            bus_hours=(before.bus_hours, after.bus_hours),
            paid_hours=(before.paid_hours, after.paid_hours),
            peak_buses=(before.peak_buses, after.peak_buses),
            stops_lost=only_served_by(today, plan),
            accounts={line: account_of(today, plan, line) for line in day.lines},
        )
