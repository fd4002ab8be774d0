"""The hours that each row of counts stands for."""

import re
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd

from ndp_jax.formats.counts.reading import Counts
from ndp_jax.hours import Window, named_period, overlap, read_column
from ndp_jax.phrases import hours_of, some

WITH_A_ZONE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*(Z|[+-]\d\d:?\d\d)")


def _local(cell: str, zone: str) -> str:
    """Only the time of a full timestamp, so that few cells differ."""
    if WITH_A_ZONE.fullmatch(cell):
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            with suppress(ZoneInfoNotFoundError, ValueError):
                moment = moment.astimezone(ZoneInfo(zone))
            return f"{moment:%H}:00"
    return cell


def spans_of(counts: Counts, zone: str) -> pd.Series:
    """Each row's window, or None. `zone` is the feed's time zone."""
    role = "hour" if "hour" in counts.roles else "date"
    cells = counts.role(role)
    if cells is None or (role == "date" and cells[cells.str.contains(":")].str[-12:].nunique() < 2):
        return pd.Series(None, counts.cells.index, object)
    cells = cells.map({cell: _local(cell, zone) for cell in cells.unique()})
    read = read_column(cells.tolist(), counts.error)
    if role == "date" and len({*read.values()}) < 2:
        read = dict.fromkeys(read)
    return cells.map(read)


def wider_spans(counts: Counts, spans: pd.Series) -> pd.Series:
    """The rows whose hours hold those of others, as a day's do. Hours may not otherwise overlap."""
    distinct: list[Window] = sorted(spans.dropna().unique())
    wider = {a for a in distinct for b in distinct if a != b and overlap(a, b) == b[1] - b[0]}
    inner = [span for span in distinct if span not in wider]
    for a, b in ((a, b) for a in inner for b in inner if a < b and overlap(a, b)):
        position = int(spans.map(lambda span, b=b: span == b).argmax())
        raise counts.error(
            position, f"{hours_of(a)} and {hours_of(b)} overlap, and would count twice"
        )
    return spans.map(wider.__contains__).astype(bool)


def note_hours(counts: Counts, spans: pd.Series, notes: list[str]) -> None:
    if (cells := counts.role("hour")) is None:
        return
    if assumed := [f"{x} as {hours_of(span)}" for x in cells.unique() if (span := named_period(x))]:
        notes.append(f"Counts: took {some(assumed)}. Write other hours beside their names")
    if len(unknown := cells[spans.isna() & (cells != "")].unique()) and cells.nunique() > 1:
        notes.append(f"Counts: no hours are known for {some(list(unknown))}, which are added up")
