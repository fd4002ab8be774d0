"""The trips of one day, with a time at every stop.

Damage is refused in a bus trip that leaves in the window. Any other trip with damage is left out.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from ndp_jax.city.walks import in_metres
from ndp_jax.formats.gtfs.feed import EXTRA
from ndp_jax.formats.gtfs.importing.services import Feed
from ndp_jax.hours import Window
from ndp_jax.phrases import counted, some
from ndp_jax.timetable.minutes import spread_calls

UNUSABLE = (
    "to and from depots",
    "of trips that cannot be timed",
    "of trips that must be booked",
    "of trips given twice",
)


@dataclass(frozen=True)
class FeedTrip:
    """Its calls at which passengers may get on or off. Times are seconds."""

    line: str
    route_id: str
    is_bus: bool
    shape: str
    runs: float
    """Departures in the day: more than one if frequencies.txt repeats the trip."""
    runs_in_window: float
    stops: list[str]
    arrives: Float[np.ndarray, " calls"]
    leaves: Float[np.ndarray, " calls"]
    boards: Bool[np.ndarray, " calls"]
    alights: Bool[np.ndarray, " calls"]
    id: str = ""
    direction: str = ""
    block: str = ""
    all_calls: tuple[np.ndarray, ...] = ()
    """The same five columns, with the calls at which no one may get on or off."""
    spread: Float[np.ndarray, " all_calls"] | None = None
    """By how much each of those is later than the feed's own minute."""
    departures: Sequence[range] = ()
    """The seconds at which it starts, if frequencies.txt gives them."""
    source: int = 0
    service: str = ""
    copies: tuple[str, ...] = ()
    """The ids under which its feed gives it again."""


def _sound_trips(feed: Feed, trips: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The day's trips that have no damage, and their calls in order."""
    tables, everyone = feed.tables, feed.trips
    vital = trips.trip_id[trips.is_bus & (trips.runs_in_window > 0)]
    calls = feed.calls[feed.calls.trip_id.isin(trips.trip_id)]
    repeats = feed.repeats[feed.repeats.trip_id.isin(trips.trip_id)]
    twice = everyone.trip_id.duplicated()
    clash = twice & ~everyone.duplicated(["trip_id", "route_id", "service_id"])
    tables.damage("trips", twice, "trip_id", "is given twice", clash & everyone.trip_id.isin(vital))
    same = ["trip_id", "order", "stop_id", "arrives", "leaves"]
    copies = calls.duplicated(same) & calls.order.notna()
    calls = calls[~tables.damage("stop_times", copies, "stop_sequence", "is given twice")]
    soon = "is no time such as 07:30:00"
    unknown, again = ~calls.stop_id.isin(tables["stops"].stop_id), calls.duplicated(same[:2])
    checks = (
        ("trips", trips, trips[EXTRA] != "", EXTRA, ""),
        ("trips", trips, trips.kind.isna(), "route_id", "is not in routes.txt"),
        ("stop_times", calls, calls[EXTRA] != "", EXTRA, ""),
        ("stop_times", calls, unknown, "stop_id", "is not in stops.txt"),
        ("stop_times", calls, calls.order.isna(), "stop_sequence", "is no number"),
        ("stop_times", calls, again, "stop_sequence", "is given twice for this trip"),
        ("stop_times", calls, calls.bad_arrival, "arrival_time", soon),
        ("stop_times", calls, calls.bad_departure, "departure_time", soon),
        ("frequencies", repeats, repeats.begins.isna(), "start_time", soon),
        ("frequencies", repeats, repeats.ends.isna(), "end_time", soon),
        ("frequencies", repeats, ~(repeats.every >= 1), "headway_secs", "must be above 0"),
        ("frequencies", repeats, repeats.ends < repeats.begins, "end_time", "is before start_time"),
    )
    damaged: set[str] = set()
    for name, rows, bad, column, cause in checks:
        # With a bad row in frequencies.txt, there is no knowing when the trip leaves.
        matters = rows.trip_id.isin(trips.trip_id[trips.is_bus] if name == "frequencies" else vital)
        damaged |= set(rows.trip_id[tables.damage(name, bad, column, cause, matters)])
    trips = trips[~trips.trip_id.isin(damaged) & ~trips.trip_id.duplicated()]
    return trips, calls[calls.trip_id.isin(trips.trip_id)].sort_values(["trip_id", "order"])


def trips_on(feed: Feed, day: date, window: Window) -> tuple[pd.DataFrame, pd.DataFrame]:
    trips = feed.trips.assign(runs=feed.runs(None), runs_in_window=feed.runs(window))
    services = pd.Index(trips.service_id.unique())
    running = services[feed.calendar.running(services, np.array([day.toordinal()]))[:, 0]]
    return _sound_trips(feed, trips[trips.service_id.isin(running)])


def _in_order(times: Float[np.ndarray, " k"]) -> Bool[np.ndarray, " k"]:
    """The most times that never run backwards, with the first and the last."""
    tails: list[float] = []
    ranks = np.zeros(len(times), int)
    for i in np.flatnonzero((times >= times[0]) & (times <= times[-1])).tolist():
        rank = bisect_right(tails, times[i])
        tails[rank : rank + 1], ranks[i] = [times[i]], rank + 1
    kept, wanted = np.zeros(len(times), bool), len(tails)
    for i in reversed(range(len(times))):
        kept[i] = ranks[i] == wanted > 0
        wanted -= kept[i]
    return kept


def _fill_times(
    arrives: Float[np.ndarray, " k"],
    leaves: Float[np.ndarray, " k"],
    along: Float[np.ndarray, " k"],
) -> tuple[Float[np.ndarray, "3 k"], bool] | None:
    """Spread the time between known ones by distance. Also says if some had to be set aside.

    The rows are the two times and the `spread`. None if the trip's times make no sense.
    """
    known = ~np.isnan(leaves)
    if not (known[0] and known[-1]):
        return None
    # Some feeds start again from 00:00 at midnight.
    both = np.stack([arrives, leaves], 1)[known].ravel()
    both += 86400 * np.cumsum(np.diff(both, prepend=0) < -43200)
    both[0], both[-1] = both[1], both[-2]
    if both[-1] < both[0]:
        return None
    if mended := bool((np.diff(both) < 0).any()):
        sound = _in_order(both).reshape(-1, 2)
        pairs = both.reshape(-1, 2)
        both = np.where(sound, pairs, pairs[:, ::-1])[sound.any(1)].ravel()
        known[known] = sound.any(1)
    holds, driven = np.zeros((2, len(known)))
    holds[known] = both[1::2] - both[::2]
    driven[known] = both[1::2] - np.cumsum(holds)[known]
    along = along + 1e-6 * np.arange(len(along))
    stated = np.interp(along, along[known], driven[known]) + np.cumsum(holds)
    rounded = (both % 60 == 0).all()
    leaving = spread_calls(driven, known, along) + np.cumsum(holds) if rounded else stated
    return np.stack([leaving - holds, leaving, leaving - stated]), mended


def time_trips(
    feed: Feed, trips: pd.DataFrame, calls: pd.DataFrame, places: pd.DataFrame, notes: list[str]
) -> tuple[list[FeedTrip], dict[str, float]]:
    """Also gives the bus-hours in the window: in all, and those that passengers cannot use."""
    columns = [calls[name].to_numpy() for name in ("stop_id", "arrives", "leaves", "along")]
    columns += [(calls[name] != "1").to_numpy() for name in ("pickup_type", "drop_off_type")]
    metres = in_metres(places.loc[calls.stop_id, ["lon", "lat"]].to_numpy())
    rows_of, found, broken, mended = calls.groupby("trip_id").indices, [], [], []
    hours, booked = dict.fromkeys(("in all", *UNUSABLE), 0.0), []
    by_phone = (calls.pickup_type == "2").to_numpy()
    departures = defaultdict(list)
    for row in feed.repeats[feed.repeats.trip_id.isin(trips.trip_id)].itertuples():
        departures[row.trip_id].append(range(int(row.begins), int(row.ends), round(row.every)))
    for trip in trips.itertuples():
        rows = rows_of.get(trip.trip_id, np.zeros(0, int))
        weight = trip.runs_in_window * trip.is_bus / 3600
        stops, arrives, leaves, along, boards, alights = (column[rows] for column in columns)
        if len(rows) > 1 and not ((np.diff(along) >= 0).all() and along[-1] > along[0]):
            along = np.append(0, np.linalg.norm(np.diff(metres[rows], axis=0), axis=1).cumsum())
        if len(rows) < 2 or not (timed := _fill_times(arrives, leaves, along)):
            broken.append(trip.trip_id)
            span = np.ptp(leaves[~np.isnan(leaves)]) if np.isfinite(leaves).any() else 0
            hours["in all"] += weight * span
            hours["of trips that cannot be timed"] += weight * span
            continue
        (arrives, leaves, spread), whole = timed[0], timed[0][0, -1] - timed[0][1, 0]
        mended += [trip.trip_id] * timed[1]
        # A bus passes a stop at which nobody may get on or off, such as a depot.
        could_ride = np.cumsum(boards) - boards > 0, np.cumsum(alights[::-1])[::-1] - alights > 0
        used = np.flatnonzero((alights & could_ride[0]) | (boards & could_ride[1]))
        hours["in all"] += weight * whole
        if by_phone[rows[:-1]].any() and not (boards & ~by_phone[rows])[:-1].any():
            hours["of trips that must be booked"] += weight * whole
            booked.append(trip.line)
            continue
        in_service = arrives[used[-1]] - leaves[used[0]] if len(used) else 0
        hours["to and from depots"] += weight * (whole - in_service)
        if len(used):
            found.append(
                FeedTrip(
                    line=trip.line,
                    route_id=trip.route_id,
                    is_bus=trip.is_bus,
                    shape=trip.shape_id,
                    runs=trip.runs,
                    runs_in_window=trip.runs_in_window,
                    stops=list(stops[used]),
                    arrives=arrives[used],
                    leaves=leaves[used],
                    boards=boards[used],
                    alights=alights[used],
                    id=trip.trip_id,
                    direction=trip.direction_id,
                    block=trip.block_id,
                    all_calls=(stops, arrives, leaves, boards, alights),
                    spread=spread if spread.round().any() else None,
                    departures=departures[trip.trip_id],
                    service=trip.service_id,
                )
            )
    if broken:
        notes.append(
            f"Dropped {counted(len(broken), 'trip')} with under two stops, no first or last time, "
            f"or times that run backwards: {some(broken, 20)}"
        )
    if booked:
        lines = some(list(dict.fromkeys(booked)), 20)
        notes.append(f"Dropped {counted(len(booked), 'trip')} that must be booked, of {lines}")
    if mended:
        count = counted(len(mended), "trip")
        notes.append(f"Mended times that are out of order in {count}: {some(mended)}")
    return found, hours
