"""The rows of frequencies.txt for a trip whose departures have changed."""

from collections.abc import Collection, Mapping

from ndp_jax.dates import format_clock
from ndp_jax.formats.gtfs.feed import seconds_of
from ndp_jax.formats.gtfs.writing.table import Cells, Row


def _band(cells: Cells) -> range:
    opens, closes = (seconds_of(cells[key]) or 0 for key in ("start_time", "end_time"))
    return range(opens, closes, max(1, round(float(cells["headway_secs"].replace(",", "")))))


def _hours(opens: int, closes: int) -> Cells:
    return {"start_time": format_clock(opens), "end_time": format_clock(closes)}


def band_rows(starts: Collection[int], old: Mapping[int, Cells]) -> list[Row]:
    """A band whose departures all run, or have all moved alike, is the agency's own row."""
    bands, left, rows = {line: _band(x) for line, x in old.items()}, set(starts), list[Row]()
    for later in dict.fromkeys([min(left) - min(x.start for x in bands.values()), 0]):
        for line, band in bands.items():
            opens, closes = band.start + later, band.stop + later
            own = {start + later for start in band}
            if own and own == {start for start in left if opens <= start < closes}:
                left -= own
                rows.append(Row(line, _hours(opens, closes) if later else {}))
    waiting = sorted(left)
    while waiting:
        first = waiting[0]
        line = min(bands, key=lambda x: max(bands[x].start - first, first - bands[x].stop + 1))
        after = sorted(start for start in starts if start > first)
        step, count = after[0] - first if after and after[0] in left else bands[line].step, 1
        while count < len(waiting) and waiting[count] == after[count - 1] == first + count * step:
            count += 1
        # With exact times, a band must end before its next bus would leave.
        closes = first + count * step - (old[line].get("exact_times") == "1")
        closes = min([closes, *after[count - 1 : count]])
        rows.append(Row(line, _hours(first, closes) | {"headway_secs": str(step)}))
        waiting = waiting[count:]
    return rows
