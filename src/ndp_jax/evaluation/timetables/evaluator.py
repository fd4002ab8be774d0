"""The one way to a timetable's figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ndp_jax.city.residents import Residents
from ndp_jax.evaluation.atlas import StopOutcomes
from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.timetables.access import Access, find_access, reach_of
from ndp_jax.evaluation.timetables.assignment import Assignment
from ndp_jax.evaluation.timetables.connections import busiest
from ndp_jax.evaluation.timetables.figures import LineFigures, TimetableFigures
from ndp_jax.evaluation.timetables.other_days import DayEvaluator
from ndp_jax.evaluation.timetables.reach import GroupReach, Reach
from ndp_jax.evaluation.timetables.rider_groups import rider_shares
from ndp_jax.evaluation.timetables.riders import Ridden, RiderEvaluator
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.hours import DAY
from ndp_jax.phrases import clock
from ndp_jax.timetable.accounts import account_of
from ndp_jax.timetable.blocking import Block, paid_hours, peak_buses
from ndp_jax.timetable.blocks import bus_hours, fewest_blocks, hours_within, most_in_motion
from ndp_jax.timetable.changes.week_plan import WeekPlan
from ndp_jax.timetable.differences import line_differences
from ndp_jax.timetable.lost_stops import only_served_by
from ndp_jax.timetable.major_changes import LineChange, line_changes, thresholds
from ndp_jax.timetable.patterns import mean_headway
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.checking import breaches, todays_breaches
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.standards.week import other_days_breaches, yearly_change
from ndp_jax.timetable.timetable import Timetable, by_line
from ndp_jax.timetable.week import days_words, kind_of

MOST_EXPLAINED = 12
"""Changed lines whose own worth is found. Each takes one more score."""


class Scored(NamedTuple):
    figures: TimetableFigures
    ridden: Ridden
    at_stops: StopOutcomes
    blocks: list[Block]
    access: Access | None


class TimetableEvaluator:
    """Built once for a city. It then sets any timetable beside today's."""

    def __init__(
        self,
        router: ClockRouter,
        residents: Residents | None = None,
        baseline: Baseline | None = None,
    ) -> None:
        self.residents, self.riders = residents, RiderEvaluator(router)
        self.router, self.city, self.today = router, router.city, router.today
        baseline = baseline or Baseline(self.city, self.today, layover=router.options.layover)
        self.baseline = replace(baseline, boardings=lambda: self.riders.todays.loads.at_places)
        self.days = DayEvaluator(router, self.baseline)

    @cached_property
    def _todays_access(self) -> Access | None:
        return find_access(self.router, self.today, self.residents) if self.residents else None

    def _access(
        self, timetable: Timetable
    ) -> tuple[Access | None, Reach | None, dict[str, GroupReach]]:
        if not ((residents := self.residents) and (before := self._todays_access)):
            return None, None, {}
        access = (
            before if timetable is self.today else find_access(self.router, timetable, residents)
        )
        reach = partial(reach_of, residents, access=access, today=before)
        equity = {
            name: GroupReach(reach(x), reach(residents.people - x))
            for name, x in residents.groups.items()
        }
        return access, reach(residents.people), equity

    def _yearly(self, timetable: Timetable, plan: WeekPlan | None) -> tuple[float, float | None]:
        """Bus-hours and their cost.

        On other days, buses are taken to be as quick and as idle as today's.
        """

        def amounts(baseline: Baseline, day: Timetable) -> Float[np.ndarray, " 3"]:
            return np.array(
                [bus_hours(day.buses), day.bus_km, paid_hours(baseline.blocker.blocks(day))]
            )

        options, settings, todays = (
            self.router.options,
            timetable.settings,
            amounts(self.baseline, self.today),
        )
        year = settings.days_a_year * (todays if plan else amounts(self.baseline, timetable))
        year = year + settings.other_bus_hours / (todays[0] or 1) * todays
        year += yearly_change(self.baseline, plan, amounts) if plan else 0
        prices = options.cost_per_hour, options.cost_per_km, options.cost_per_paid_hour
        return float(year[0]), float(year @ prices) if any(prices) else None

    def _over_capacity(self, loads: Assignment) -> dict[str, float]:
        peaks = {trip: float(x.max()) for trip, x in loads.on_board.items() if trip.is_bus}
        full = sorted(
            (x for x in peaks if peaks[x] > self.router.options.capacity), key=lambda x: -peaks[x]
        )
        return {f"{x.line} at {clock(x.start % DAY)} ({x.id})": round(peaks[x], 1) for x in full}

    def _lines(self, timetable: Timetable, loads: Assignment) -> dict[str, LineFigures]:
        running = by_line(loads.boardings)
        return {
            line: LineFigures(
                trips=len(trips),
                headway=mean_headway(trips, self.today.settings.window),
                bus_hours=bus_hours(trip for trip in trips if trip.is_bus),
                boardings=round(float(sum(loads.boardings[x].sum() for x in running[line])), 3),
                fullest_bus=round(float(max(loads.on_board[x].max() for x in running[line])), 3),
            )
            for line, trips in timetable.lines.items()
        }

    def _accounts(
        self, timetable: Timetable, changed: Iterable[str], lines: Mapping[str, LineFigures]
    ) -> dict[str, dict[str, str]]:
        accounts = {line: account_of(self.today, timetable, line) for line in changed}
        todays, none = (
            self._lines(self.today, self.riders.todays.loads),
            LineFigures(trips=0, headway=None, bus_hours=0, boardings=0),
        )
        explained = [line for line, account in accounts.items() if "way" in account][
            :MOST_EXPLAINED
        ]
        for line, minutes in self.riders.minutes_saved_by(timetable, explained).items():
            before, after = todays.get(line, none), lines.get(line, none)
            hours = round(after.bus_hours - before.bus_hours, 1)
            cost = (
                f"{'takes' if hours > 0 else 'frees'} {abs(hours):.1f} bus-hours"
                if hours
                else "takes the same bus-hours"
            )
            accounts[line]["why"] = (
                f"it {'saves' if minutes >= 0 else 'costs'} riders {abs(minutes):,.0f} "
                f"minutes a day, and {cost}. "
                f"It has {after.boardings:,.0f} boardings (today {before.boardings:,.0f})"
            )
        return accounts

    def _line_changes(
        self, timetable: Timetable, lines: Iterable[str], plan: WeekPlan | None
    ) -> Iterator[LineChange]:
        kinds, standards = (
            plan.days[0].kinds if plan else [kind_of(self.today.day)],
            self.baseline.standards,
        )
        if any(trip.route_id for trip in timetable.buses):  # A sketch has none of today's lines.
            yield from line_changes(self.today, timetable, lines, days_words(kinds), standards)
        for x in plan.days[1:] if plan else ():
            yield from line_changes(
                x.usual.timetable, x.timetable, x.lines, days_words(x.kinds), standards
            )

    def _reblocking(self, timetable: Timetable) -> list[str]:
        saved = self.baseline.blocker.saved_without_changes(timetable)
        words = (
            f"Blocking the same trips of today anew would itself save {saved:,.1f} paid "
            "hours. That is no gain of these changes, and pays for no trips"
        )
        return [words] * (saved >= 0.05)

    def evaluate(
        self,
        name: str,
        timetable: Timetable,
        changes: Sequence[str] = (),
        notes: Sequence[str] = (),
        budget: Budget | None = None,
        plan: WeekPlan | None = None,
    ) -> Scored:
        """With a `budget` it is a changed copy of today's timetable, and is held to the
        standards."""
        today, riders, buses, is_today = (
            self.today,
            self.riders,
            timetable.buses,
            timetable is self.today,
        )
        with ThreadPoolExecutor(1) as pool:  # One is padded while the other is routed.
            half_first_wait = pool.submit(self.router.times, timetable, 0.5)
            reaching = pool.submit(self._access, timetable)
            pool.submit(self.baseline.blocker.blocks, timetable)
            if not is_today:
                pool.submit(riders.assumptions.under, today)
                riders.assumptions.under(timetable)
            if riders.router.is_large:
                pool.shutdown()
            ridden = riders.ride(timetable)
        lines, differences = (
            self._lines(timetable, ridden.loads),
            {} if is_today else line_differences(today, timetable),
        )
        accounts = self._accounts(timetable, differences, lines) if budget else {}
        (access, reach, equity), blocks, plain = (
            reaching.result(),
            self.baseline.blocker.blocks(timetable),
            ridden.plain,
        )
        change, yearly = (
            plain.times - riders.todays.plain.times,
            self._yearly(timetable, plan),
        )
        broken = (
            todays_breaches(self.baseline)
            if is_today
            else breaches(self.baseline, timetable, budget)
            if budget
            else []
        )
        broken += other_days_breaches(self.baseline, plan, budget) if plan and budget else ()
        at_stops, others = (
            riders.router.at_stops(ridden.times, ridden.outcomes),
            plan.days[1:] if plan else (),
        )
        standards = self.baseline.standards
        trips, shares = riders.router.shares.sum(1), {}
        if self.residents and not is_today:
            shares = dict(
                rider_shares(self.city, self.residents, trips, at_stops, standards.disparity)
            )
        figures = TimetableFigures(
            name=name,
            day=str(timetable.day),
            perceived_time=riders.router.mean(ridden.times),
            perceived_parts=riders.perceived_parts(ridden),
            periods=ridden.periods(),
            assumptions={} if is_today else riders.assumptions.gains(timetable, ridden.times),
            connections=list(busiest(ridden.connections, riders.todays.connections)),
            journey_time=riders.plain_mean(plain.times),
            parts=riders.plain_parts(ridden),
            transfers=plain.parts.change,
            half_first_wait=riders.plain_mean(half_first_wait.result()),
            no_way=100 * plain.no_way,
            slower=100 * riders.plain_mean(change > SLOWER_BY),
            quicker=100 * riders.plain_mean(change < -SLOWER_BY),
            bus_trips=len(buses),
            bus_hours=bus_hours(buses),
            window_bus_hours=hours_within(buses, today.settings.window),
            bus_km=timetable.bus_km,
            most_in_motion=most_in_motion(buses),
            buses=len(fewest_blocks(timetable, self.router.options.layover)),
            paid_hours=paid_hours(blocks),
            peak_buses=peak_buses(blocks),
            yearly_bus_hours=yearly[0],
            yearly_cost=yearly[1],
            rough_riders=riders.rough_riders(plain.times),
            over_capacity=self._over_capacity(ridden.loads),
            access=reach.jobs if reach else None,
            reach=reach,
            equity=equity,
            gains={} if is_today else riders.plain_gains(plain.times),
            changes=list(changes),
            notes=[*notes, *(self._reblocking(timetable) if budget else ())],
            breaches=list(map(str, broken)),
            accounts=accounts,
            other_days=[self.days.evaluate(day) for day in others if day.lines],
            line_changes=list(self._line_changes(timetable, differences, plan)),
            major_thresholds=thresholds(standards),
            rider_shares=shares,
            differences=differences,
            stops_lost=only_served_by(today, timetable),
            stops_gained=only_served_by(timetable, today),
            lines=lines,
            boardings=dict(
                zip(self.city.ids, ridden.loads.at_places.round(3).tolist(), strict=True)
            ),
        )
        return Scored(figures, ridden, at_stops, blocks, access)
