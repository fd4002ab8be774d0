"""A year's bus-hours, from a feed's calendar."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from ndp_jax.formats.gtfs.importing.services import Feed
from ndp_jax.timetable.week import Dates

THIN = 0.5
"""A week with under this share of the chosen one's hours may be the calendar's tail."""


def hours_by_day(feed: Feed, days: Int[np.ndarray, " days"]) -> Float[np.ndarray, " days"]:
    times = feed.calls.groupby("trip_id")
    seconds = feed.trips.trip_id.map(times.arrives.max() - times.leaves.min()).astype(float)
    hours = (
        (seconds * feed.runs(None) / 3600)[feed.trips.is_bus].groupby(feed.trips.service_id).sum()
    )
    return hours.to_numpy() @ feed.calendar.running(pd.Index(hours.index), days)  # type: ignore[no-any-return]


def days_of_a_year(feeds: Sequence[Feed], day: date) -> tuple[Dates, Float[np.ndarray, " dates"]]:
    """Up to 52 whole weeks of the calendar, which stand for the year, and each day's bus-hours."""
    days = np.arange(-52 * 7, 53 * 7) + (chosen := day.toordinal())
    known = np.concatenate([feed.calendar.days() for feed in feeds])
    weeks = np.sum([hours_by_day(feed, days) for feed in feeds], 0).reshape(-1, 7)
    inside = ((known.min() <= days) & (days <= max(known.max(), chosen))).reshape(-1, 7).all(1)
    full = np.flatnonzero(inside & (weeks.sum(1) >= THIN * weeks[52].sum()))
    first, last = (full[0], full[-1]) if len(full) else (52, 52)
    kept = np.arange(max(first, min(52, last - 51)), last + 1)[:52]
    return days.reshape(-1, 7)[kept].ravel(), weeks[kept].ravel()


def year_of(feeds: Sequence[Feed], day: date) -> tuple[float, float]:
    """The days a year with as many bus-hours as this one, and the bus-hours of the others."""
    hours = days_of_a_year(feeds, day)[1]
    own = sum(hours_by_day(feed, np.array([day.toordinal()]))[0] for feed in feeds)
    alike = np.isclose(hours, own, rtol=1e-9)
    return 365 * max(float(alike.mean()), 1 / 365), 365 * float((hours * ~alike).mean())
