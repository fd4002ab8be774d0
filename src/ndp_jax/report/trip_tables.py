"""The tables of departures and of blocks, for a scheduler."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ndp_jax.dates import format_clock
from ndp_jax.formats.tables.columns import format_table
from ndp_jax.phrases import by_name
from ndp_jax.timetable.blocks import empty_seconds
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip


class TripSheet(NamedTuple):
    name: str
    timetable: Timetable
    blocks: Sequence[Sequence[Trip]]
    boardings: Mapping[Trip, Float[np.ndarray, " calls"]]
    on_board: Mapping[Trip, Float[np.ndarray, " calls"]]
    ids: Mapping[Trip, str]
    """Where the written feed has another id for a trip."""
    given_blocks: Mapping[Trip, str]
    """Where it has a block for a trip that had none."""

    def block_of(self, trip: Trip) -> str:
        return self.given_blocks.get(trip, trip.block)

    def cells(self, trip: Trip) -> list[object]:
        ends = (self.timetable.stops.name(trip.pattern[i]) for i in (0, -1))
        times = map(format_clock, (trip.start, trip.end))
        return [trip.line, trip.direction, self.ids.get(trip, trip.id), *ends, *times]


TRIP = "line", "direction", "trip_id", "from", "to", "leaves", "arrives"


def format_departures(schedules: Sequence[TripSheet], basis: str, capacity: float) -> str:
    rows: list[Sequence[object]] = [
        ("timetable", *TRIP, "km", "block_id", "boardings", "peak_load", "too_full", "demand")
    ]
    for one in schedules:
        for trip in sorted(
            one.timetable.trips, key=lambda x: (by_name(x.line), x.direction, x.start)
        ):
            km = round(one.timetable.stops.kilometres(trip.pattern), 2)
            loads: list[object] = [""] * 4
            if trip in one.boardings:
                boardings, peak = float(one.boardings[trip].sum()), float(one.on_board[trip].max())
                loads = [
                    round(boardings, 2),
                    round(peak, 2),
                    "yes" * (trip.is_bus and peak > capacity),
                    basis,
                ]
            rows.append([one.name, *one.cells(trip), km, one.block_of(trip), *loads])
    return format_table(rows, for_excel=True)


def format_blocks(schedules: Sequence[TripSheet]) -> str:
    rows: list[Sequence[object]] = [
        ("timetable", "bus", *TRIP, "empty_minutes_before", "idle_minutes_before", "block_id")
    ]
    for one in schedules:
        for bus, block in enumerate(one.blocks, 1):
            rows.append([one.name, bus, *one.cells(block[0]), "", "", one.block_of(block[0])])
            for before, trip in pairwise(block):
                # The agency's own empty drives may be quicker than we would guess.
                empty = min(
                    float(empty_seconds(one.timetable, before.stops[-1], trip.stops[0])),
                    max(trip.start - before.end, 0),
                )
                minutes = (round(x / 60, 1) for x in (empty, trip.start - before.end - empty))
                rows.append([one.name, bus, *one.cells(trip), *minutes, one.block_of(trip)])
    return format_table(rows, for_excel=True)
