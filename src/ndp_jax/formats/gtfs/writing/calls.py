"""The rows of stop_times.txt for a changed trip. A call that it keeps is the agency's own row."""

from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ndp_jax.dates import format_clock
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.feed import seconds_of
from ndp_jax.formats.gtfs.writing.table import Cells, Row
from ndp_jax.formats.timetables import AGAIN
from ndp_jax.timetable.trip import Trip

TIMES = "arrival_time", "departure_time"
WINDOW = "start_pickup_drop_off_window", "end_pickup_drop_off_window"
DOORS = "pickup_type", "drop_off_type"


def _sequence(cells: Cells) -> float:
    return float(cells["stop_sequence"].replace(",", ".") or 0)


class Template:
    """One of today's trips, with its rows."""

    def __init__(self, trip: Trip, rows: Mapping[int, Cells]) -> None:
        self.lines, self.cells = list[int](), list[Cells]()
        self.zones: dict[int, dict[int, Cells]] = {}
        """By the call that they follow: rows for a zone, where the bus comes on demand."""
        for line, cells in sorted(rows.items(), key=lambda row: _sequence(row[1])):
            if not cells["stop_id"]:
                self.zones.setdefault(len(self.lines) - 1, {})[line] = cells
            elif not self.cells or _sequence(cells) != _sequence(self.cells[-1]):
                self.lines.append(line)
                self.cells.append(cells)
        if len(self.lines) != len(trip.stops):
            raise InputError(f"the city's feed and timetable differ in trip {trip.id!r}. {AGAIN}")
        self.times = [[seconds_of(x.get(key, "")) for key in TIMES] for x in self.cells]
        self.timed = [times != [None, None] for times in self.times]
        first = next(x for x in self.times[0][::-1] if x is not None)
        # In frequencies.txt the rows' times stand for those of any departure.
        self.trip = trip.shifted(first - trip.start)
        self.stated = self.trip.stated.T.tolist()


class Kept(NamedTuple):
    """The call of today that one of a changed trip is."""

    template: Template
    call: int

    @property
    def cells(self) -> Cells:
        return self.template.cells[self.call]

    def leads_to(self, other: "Kept | None") -> bool:
        return other == (self.template, self.call + 1)


@lru_cache(1024)
def _shared(new: tuple[int, ...], old: tuple[int, ...]) -> list[tuple[int, int]]:
    blocks = SequenceMatcher(None, new, old, autojunk=False).get_matching_blocks()
    return [(a + k, b + k) for a, b, size in blocks for k in range(size)]


def kept_calls(trip: Trip, templates: Sequence[Template]) -> list[Kept | None]:
    """Each call is looked for in the first template, and then in the others."""
    kept: list[Kept | None] = [None] * len(trip.stops)
    for template in templates:
        left = tuple(-1 if found else stop for stop, found in zip(trip.pattern, kept, strict=True))
        for call, old in _shared(left, template.trip.pattern):
            kept[call] = Kept(template, old)
    return kept


def _stay_blank(stated: Sequence[Sequence[int]], kept: Sequence[Kept | None]) -> set[int]:
    """Calls without a time, where a reader would still work out the right one."""
    inner = zip(kept, kept[1:], kept[2:], strict=False)
    blank = {
        call
        for call, (a, b, c) in enumerate(inner, 1)
        if a and b and a.leads_to(b) and b.leads_to(c) and not b.template.timed[b.call]
    }
    later = [
        x and now[1] - x.template.stated[x.call][1] for x, now in zip(kept, stated, strict=True)
    ]
    for first, last in pairwise(sorted(set(range(len(kept))) - blank)):
        # An end may have moved to a whole minute.
        if last > first + 1 and np.ptp(later[first : last + 1]) >= 60:  # type: ignore[arg-type]
            blank -= set(range(first, last))
    return blank


def _times(now: Sequence[int], old: Kept | None, end: int | None) -> Cells:
    """`end` is 0 or -1 for the first or the last call. An old end keeps its wait at the stand."""
    arrives, leaves = now
    given = old.template.times[old.call] if old else [None, None]
    if old and end is not None and old.call == end % len(old.template.lines) and None not in given:
        stand = given[1] - given[0]  # type: ignore[operator]
        arrives, leaves = (
            (max(leaves - stand, 0), leaves) if end == 0 else (arrives, arrives + stand)
        )
    lone = arrives == leaves and given.count(None) == 1 and end is None
    return {
        key: format_clock(time)
        for key, time, before in zip(TIMES, (arrives, leaves), given, strict=True)
        if time != before and not (lone and before is None)
    }


def _zone_rows(old: Kept, call: int, later: int) -> list[tuple[Row, int]]:
    rows = []
    for line, cells in old.template.zones.get(call, {}).items():
        times = {key: seconds_of(cells.get(key, "")) for key in WINDOW}
        moved = {key: format_clock(max(x + later, 0)) for key, x in times.items() if x and later}
        rows.append((Row(line, moved), int(_sequence(cells))))
    return rows


class CallRows(NamedTuple):
    rows: list[Row]
    sequences: dict[int, str]
    """By the line of each row that is kept, its `stop_sequence` now."""


def call_rows(
    trip: Trip,
    kept: Sequence[Kept | None],
    stop_ids: Sequence[str],
    distances: Sequence[str] | None,
    marks_timepoints: bool,
) -> CallRows:
    """Without a `trip_id`. With `distances`, they replace the rows' own."""
    stated, last = trip.stated.T.tolist(), len(kept) - 1
    blank, rows = _stay_blank(stated, kept), list[tuple[Row, int]]()
    sign = next((old.cells.get("stop_headsign", "") for old in kept if old), "")
    for call, old in enumerate(kept):
        end = {0: 0, last: -1}.get(call)
        cells = {} if call in blank else _times(stated[call], old, end)
        had_a_time = old and old.template.timed[old.call]
        was_an_end = old and old.call in (0, len(old.template.lines) - 1)
        if end is not None and not was_an_end and marks_timepoints:
            cells["timepoint"] = "1"
        elif not had_a_time and call not in blank and marks_timepoints:
            cells["timepoint"] = "0"
        doors = zip(DOORS, (trip.boards[call], trip.alights[call]), (last, 0), strict=True)
        for key, is_open, of_no_use in doors:
            was_open = not old or old.cells.get(key) != "1"
            if is_open != was_open and call != of_no_use:
                cells[key] = "0" if is_open else "1"
        if distances:
            cells["shape_dist_traveled"] = distances[call]
        if not old:
            rows.append((Row(0, cells | {"stop_id": stop_ids[call], "stop_headsign": sign}), 0))
            continue
        sign = old.cells.get("stop_headsign", "")
        later = stated[call][1] - old.template.stated[old.call][1]
        rows += _zone_rows(old, -1, later) if call == old.call == 0 else []
        rows.append((Row(old.template.lines[old.call], cells), int(_sequence(old.cells))))
        ends_there = call == last and old.call == len(old.template.lines) - 1
        if ends_there or (call < last and old.leads_to(kept[call + 1])):
            rows += _zone_rows(old, old.call, later)
    number, numbers = -1 if rows[0][0].like else 0, {}
    for row, own in rows:
        if (number := max(number + 1, own)) != own or not row.like:
            row.cells["stop_sequence"] = str(number)
        numbers[row.like] = str(number)
    return CallRows([row for row, _ in rows], numbers)
