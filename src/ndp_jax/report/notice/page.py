"""notice.html, with a page for each changed line, and the same timetables as tables."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ndp_jax.city.city import City
from ndp_jax.city.geometry import Geometry
from ndp_jax.phrases import by_name, in_words, unused
from ndp_jax.report.notice.map import HEIGHT, WIDTH, LineMap, Streets, line_maps, street_words
from ndp_jax.report.notice.timetables import PublicTimetable, public_timetables
from ndp_jax.report.notice.words import StopLeft, stops_left, what_changes
from ndp_jax.report.page import templates
from ndp_jax.report.request import NOTICE
from ndp_jax.timetable.changes.week_plan import DayPlan, WeekPlan, changed_lines
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.week import Validity, days_words

TABLES = "timetables"


class LineOnDays(NamedTuple):
    kinds: list[str]
    changes: list[str]
    timetables: list[PublicTimetable]

    @property
    def days(self) -> str:
        return days_words(self.kinds)


class LinePage(NamedTuple):
    line: str
    on_days: list[LineOnDays]
    other_days: str
    stops: list[tuple[StopLeft, str]]
    """Each with the days on which that holds, unless they are all that change."""
    maps: list[LineMap]


def _other_days(plan: WeekPlan, line: str, changed: Sequence[DayPlan]) -> str:
    stay = [
        kind
        for x in plan.days
        if x not in changed and line in x.usual.timetable.lines
        for kind in x.kinds
    ]
    words = f"On {days_words(stay)}, line {line} runs as before." * bool(stay)
    if line in plan.other_ways and all(line in x.timetable.lines for x in changed):
        words += (
            " So it goes different ways on different days."
            if stay
            else "It goes different ways on different days."
        )
    return words


def _line_page(
    streets: Streets,
    plan: WeekPlan,
    line: str,
    changed: Mapping[DayPlan, tuple[Timetable, Timetable]],
) -> LinePage:
    on_days, left = list[LineOnDays](), defaultdict[StopLeft, list[str]](list)
    for day, (today, new) in changed.items():
        words = what_changes(today, new, line) + street_words(streets, today, new, line)
        for stop in stops_left(today, new, line):
            left[stop] += day.kinds
        whole, extras = day.with_extras[1], set(day.with_extras[1].trips) - set(day.timetable.trips)
        tables = list(public_timetables(whole, line, plan.week.timepoints.get(line, ()), extras))
        own = LineOnDays([*day.kinds], words or ["Some times change."], tables)
        if same := next((x for x in on_days if x[1:] == own[1:]), None):
            same.kinds.extend(day.kinds)
        else:
            on_days.append(own)
    kinds, (today, new) = (
        [kind for day in changed for kind in day.kinds],
        next(iter(changed.values())),
    )
    closed = [x.stop for x in left if x.closes and kinds[0] in left[x]]
    return LinePage(
        line,
        on_days,
        _other_days(plan, line, list(changed)),
        [
            (stop, f"On {days_words(own)}" * (own != kinds))
            for stop, own in sorted(left.items(), key=lambda x: x[0].name)
        ],
        list(line_maps(streets, today, new, line, closed)),
    )


def _changed_lines(day: DayPlan) -> dict[str, tuple[Timetable, Timetable]]:
    """Each with the timetables that show it: a night line may run on only some dates."""
    today, plan = day.with_extras
    lines = dict.fromkeys(changed_lines(today, plan), (today, plan))
    return lines | dict.fromkeys(day.lines, (day.usual.timetable, day.timetable))


def notice_files(city: City, plan: WeekPlan, validity: Validity) -> dict[str, str]:
    streets, by_line = (
        Streets(geometry := city.geometry or Geometry()),
        defaultdict[str, dict[DayPlan, Any]](dict),
    )
    for day in plan.touched:
        for line, pair in _changed_lines(day).items():
            by_line[line][day] = pair
    pages = [
        _line_page(streets, plan, line, by_line[line]) for line in sorted(by_line, key=by_name)
    ]
    files, taken = {}, set[str]()
    for page, on in ((x, on) for x in pages for on in x.on_days):
        for table in on.timetables:
            name = re.sub(
                r"\W+", "-", f"{page.line[:30]} {on.days} {table.towards[:40]}".lower()
            ).strip("-")
            taken.add(name := unused(name, taken))
            files[f"{TABLES}/{name}.csv"] = table.as_csv()
    start = validity.start and f"{validity.start:%A} {validity.start.day} {validity.start:%B %Y}"
    template = templates().get_template("report/assets/notice.html")
    html = template.render(
        city=in_words(city.name, place=True),
        start=start,
        pages=pages,
        credit=geometry.credit,
        size=(WIDTH, HEIGHT),
    )
    return {NOTICE: html, **files}
