"""Rows that are the sums of others, and cells that a pivot table leaves blank."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ndp_jax.formats.counts.reading import Counts
from ndp_jax.formats.tables.units import words_of
from ndp_jax.phrases import counted

ALL = r"(all|both|every)( \w+)?|daily|whole day|24 ?h\w*|system( ?wide)?|.*\b(sub)?totals?\b.*"
CLOSE = 0.02
"""The share by which rounded figures may miss their total."""


def _adds_up(parts: pd.Series | float, total: pd.Series | float) -> pd.Series | bool:
    return abs(parts - total) <= CLOSE * total + 0.5


def without_blank_stops(counts: Counts, key: str, notes: list[str]) -> Counts:
    """A row without a stop is a subtotal, or goes on from the row above, or is left for later."""
    blank, ons = counts.cells[key] == "", counts.figures.on.fillna(0)
    if not blank.any():
        return counts
    own = ons.where(~blank, 0)
    above, below = (
        own.groupby(x).transform("sum") for x in (blank[::-1].cumsum()[::-1], blank.cumsum())
    )
    lone = blank & ~(blank.shift(fill_value=False) & blank.shift(-1, fill_value=False))
    sums = _adds_up(above, ons) | _adds_up(below, ons) | _adds_up(own.sum(), ons)
    # A pivot table names a stop once, and lists its lines or hours below.
    told = counts.cells[list(counts.roles.values())].ne("").any(axis=1)
    if blank.mean() > 0.4 and not sums[blank].all() and told[blank].mean() > 0.9:  # type: ignore[index]
        notes.append("Counts: a row without a stop is taken to be of the stop above")
        return replace(
            counts,
            cells=counts.cells.assign(**{key: counts.cells[key].mask(blank).ffill().fillna("")}),
        )
    if (totals := lone & sums).any():
        notes.append(f"Counts: left out {counted(int(totals.sum()), 'row')} of totals")
    return counts.only(~totals)


def without_totals(
    counts: Counts, column: str, others: Sequence[str], is_total: pd.Series, notes: list[str]
) -> Counts:
    """Where a stop has both, the total goes. But if the other rows fall short of it, they go."""
    if not is_total.any() or is_total.all():
        return counts
    groups, ons = [counts.cells[name] for name in others], counts.figures.on.fillna(0)
    parts, total = (ons.where(x, 0).groupby(groups).transform("sum") for x in (~is_total, is_total))
    has_parts, has_total = (x.groupby(groups).transform("any") for x in (~is_total, is_total))
    both = has_parts & has_total
    short = parts[both & is_total].sum() < (1 - CLOSE) * total[both & is_total].sum()
    if (gone := both & (is_total != short)).any():
        what = "that fall short of their totals" if short else "of totals"
        notes.append(f"Counts: left out {counted(int(gone.sum()), 'row')} {what} in {column!r}")
    return counts.only(~gone)


def look_like_totals(counts: Counts, column: str, others: Sequence[str]) -> pd.Series:
    """By their word, or by being blank and the sum of the stop's other rows."""
    cells, ons = counts.cells[column], counts.figures.on.fillna(0)
    labels = pd.Series(cells.unique(), dtype=object)
    found = cells.isin(labels[labels.map(words_of).str.fullmatch(ALL).astype(bool)])
    if (blank := cells == "").any() and not blank.all():
        parts = ons.where(~blank, 0).groupby([counts.cells[x] for x in others]).transform("sum")
        found |= blank & bool(np.mean(_adds_up(parts[blank], ons[blank])) > 0.9)
    return found


def filled_down(counts: Counts, roles: Sequence[str]) -> Counts:
    """A pivot table gives a date or a line only on its first row."""
    names = [counts.roles[role] for role in roles if role in counts.roles]
    blank = {x: counts.cells[x] == "" for x in names}
    sparse = [x for x in names if blank[x].mean() >= 0.5 and not blank[x].iloc[0]]
    filled = {name: counts.cells[name].mask(blank[name]).ffill() for name in sparse}
    return replace(counts, cells=counts.cells.assign(**filled))
