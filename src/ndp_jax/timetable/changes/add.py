"""A new line."""

import math
from dataclasses import dataclass, replace

from ndp_jax.city.network.options import LAYOVER
from ndp_jax.hours import Window
from ndp_jax.phrases import hours_of
from ndp_jax.timetable.blocks import rested
from ndp_jax.timetable.changes.change import Change, by_direction, by_way_of, headway_seconds
from ndp_jax.timetable.changes.draft import Draft, Drawing
from ndp_jax.timetable.changes.naming import ChangeError

MOST_NAMED = 6
"""Stops, in its words."""


@dataclass(frozen=True, kw_only=True)
class Add(Change):
    alters_extras = False

    line: str
    stops: tuple[str, ...]
    every: float
    hours: Window | None = None
    one_way: bool = False
    back: tuple[str, ...] = ()
    """With it, both lists name the very kerbs."""
    first: tuple[int, ...] = ()

    def apply(self, draft: Draft) -> str:
        today, driver, step = draft.today, draft.driver, headway_seconds(self.every)
        line = draft.new_line(self.line, "line")
        opens, closes = self.hours or today.settings.window
        goals = [draft.stop("stops", name) for name in self.stops]
        if not goals or all(goal & goals[0] for goal in goals):
            raise ChangeError("stops", "`stops` are the line's two ends, and any stops between")
        ring = bool(goals[0] & goals[-1])
        blank = replace(
            today.buses[0],
            line=line,
            block="",
            id="",
            source=today.main_source,
            origin="",
            route_id="",
        )
        if self.back:
            ways = [draft.way(line, "stops", self.stops), draft.way(line, "back", self.back)]
        else:
            orders = [goals] if ring or self.one_way else [goals, goals[::-1]]
            ways = [driver.path("stops", order, [line]) for order in orders]
        trips, first, firsts = [], opens, by_direction(self.first, range(len(ways)))
        for way, stops in enumerate(ways):
            starts = draft.departures(opens + (firsts.get(way, first) - opens) % step, closes, step)
            draft.check_size("every", len(starts) * len(stops))
            like = replace(blank, direction=way)
            trips += [driver.drive_as(like, stops, start, new=True) for start in starts or [opens]]
            # The way back leaves as a bus has rested, so that few buses are needed.
            first = opens + (60 * math.ceil(rested(trips[0], LAYOVER) / 60) - opens) % step
        draft.require(line, *goals)
        draft.put({line: trips})
        draft.drawn[line] = Drawing(dict(enumerate(ways)), {}, set())
        driver.remark_on_ends(trips)
        start, end = driver.label(goals[0]), driver.label(goals[-1])
        kind = f"from {start} to {end}{', one way' * self.one_way}"
        kind = f"a ring from {start}" if ring else kind
        often = f"every {self.every:g} minutes, {hours_of((opens, closes))}"
        between = goals[1:-1] if len(goals) <= MOST_NAMED else [goals[len(goals) // 2]]
        return f"{line}: new, {kind}{by_way_of(draft, between)}, {often}"
