"""Days on which each trip runs early or late by a random walk, as Austin's buses did."""

import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ndp_jax.timetable.blocks import stays_aboard
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip

VARIANCE_AT_START, VARIANCE_A_MINUTE = 2.3, 0.18
"""Of a trip's lateness, in square minutes."""
DAYS = 4
"""Every second one has the opposite delays of the one before, which takes much of the luck out."""


def _delays(trip: Trip, seed: tuple[int, ...]) -> Float[np.ndarray, "DAYS minutes"]:
    """In seconds, at each minute of the trip."""
    steps = (
        np.random.default_rng(seed).normal(size=((trip.end - trip.start) // 60 + 2, DAYS // 2)).T
    )
    steps[:, 0] *= np.sqrt(VARIANCE_AT_START / VARIANCE_A_MINUTE)
    walks = 60 * np.sqrt(VARIANCE_A_MINUTE) * steps.cumsum(1)
    return np.vstack([walks, -walks])


def _delayed(trip: Trip, delays: Float[np.ndarray, " minutes"]) -> Trip:
    times = np.stack([trip.arrives, trip.leaves], 1).ravel()
    later = np.interp((times - trip.start) / 60, np.arange(len(delays)), delays).round().astype(int)
    times = np.maximum.accumulate(times + later)
    return replace(trip, arrives=times[::2], leaves=times[1::2], spread=None)


def simulated_days(timetable: Timetable, *, blocks: bool) -> Iterator[Timetable]:
    """A changed trip has the delays of the one that it comes from, so two timetables share their
    luck."""
    seen, delays = Counter[int](), []
    for trip in timetable.running:
        name = zlib.crc32(
            (trip.origin or trip.made_from or f"{trip.line} {trip.direction}").encode()
        )
        delays.append(_delays(trip, (name, seen[name])))
        seen[name] += 1
    seated = stays_aboard(timetable, blocks=blocks)
    for day in range(DAYS):
        trips = [_delayed(trip, x[day]) for trip, x in zip(timetable.running, delays, strict=True)]
        for a, b in seated:  # It is the same bus.
            trips[b] = trips[b].shifted(max(trips[a].end - trips[b].start, 0))
        yield replace(timetable, trips=trips, overnight=())
