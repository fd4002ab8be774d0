"""Service that a feed, or several, gives twice."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd

from ndp_jax.formats.gtfs.importing.services import Feed
from ndp_jax.formats.gtfs.importing.trips import FeedTrip
from ndp_jax.phrases import counted, some


def without_copies(
    trips: Sequence[FeedTrip],
    places: pd.DataFrame,
    elsewhere: set[Hashable],
    hours: dict[str, float],
    notes: list[str],
) -> list[FeedTrip]:
    """`elsewhere` is what earlier feeds run, and this one's is added to it.

    Two trips of one service in different blocks are two buses.
    """
    where = dict(
        zip(
            places.index,
            map(tuple, places[["lon", "lat"]].round(4).to_numpy().tolist()),
            strict=True,
        )
    )
    kept, firsts, dropped = list[FeedTrip](), dict[Hashable, int](), list[str]()
    for trip in trips:
        times = (
            x.tobytes() for x in (trip.arrives, trip.leaves, trip.boards[:-1], trip.alights[1:])
        )
        key = trip.line, *map(where.get, trip.stops), *times, *trip.departures
        first = kept[firsts[key]] if key in firsts else None
        relief = (
            first and first.service == trip.service and len({first.block, trip.block} - {""}) == 2
        )
        if key not in elsewhere and (relief or not first):
            firsts.setdefault(key, len(kept))
            kept.append(trip)
            continue
        if first:
            kept[firsts[key]] = replace(first, copies=(*first.copies, trip.id))
        hours["of trips given twice"] += (
            trip.is_bus * trip.runs_in_window * (trip.arrives[-1] - trip.leaves[0]) / 3600
        )
        dropped.append(trip.id)
    elsewhere.update(firsts)
    if dropped:
        notes.append(
            f"Dropped {counted(len(dropped), 'trip')} given twice, with "
            f"the same line, stops and times: {some(dropped)}"
        )
    return kept


def overlapping_bands(feed: Feed, running: pd.Series) -> list[str]:
    bands = feed.repeats[feed.repeats.trip_id.isin(running)].sort_values("begins")
    before = bands.groupby("trip_id").ends.cummax().groupby(bands.trip_id).shift()
    if not (trips := list(bands.trip_id[bands.begins < before].unique())):
        return []
    return [f"Warning: bands of frequencies.txt overlap, and both run, for {some(trips)}"]
