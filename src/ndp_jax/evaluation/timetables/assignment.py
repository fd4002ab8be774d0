"""Where the passengers go: the parts of their journeys, and their loads on each trip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from ndp_jax.city.city import City
from ndp_jax.city.walks import in_metres
from ndp_jax.routing.clock.loads import Flows
from ndp_jax.routing.clock.padding import Padded
from ndp_jax.routing.clock.scan import CHANGES, Parts
from ndp_jax.timetable.timetable import Timetable
from ndp_jax.timetable.trip import Trip


@dataclass(frozen=True)
class Assignment:
    times: Float[np.ndarray, "n n"]
    """Minutes."""
    parts: Parts
    """Means over all trips, in minutes and changes, and not weighted. `wait` has all waiting."""
    no_way: float
    """The share of trips that count as the longest journey, and add to none of the parts."""
    at_places: Float[np.ndarray, " n"]
    """Boardings, transfers included. Those at a stop with no place go to the nearest place."""
    boardings: dict[Trip, Float[np.ndarray, " calls"]]
    on_board: dict[Trip, Float[np.ndarray, " calls"]]
    """On leaving each call."""
    changing: Float[np.ndarray, " all_calls"]
    """Those who get off to change, at each call of the `running` trips."""
    taken: Float[np.ndarray, " events"]

    @classmethod
    def of(
        cls,
        city: City,
        timetable: Timetable,
        padded: Padded,
        tiles: Sequence[tuple[Any, Flows]],
        trips: float,
    ) -> "Assignment":
        """From what `load_trips` gives for each tile of destinations."""
        (times, flows), calls, n = zip(*tiles, strict=True), padded.calls, len(city.ids)
        total = Flows(*(np.sum(x, 0, float) for x in zip(*flows, strict=True)))
        taken = np.asarray(total.taken[: len(padded.joins)])
        sums = Parts(*(x[: len(taken)] @ taken for x in padded.events.parts))
        waited, walked = sums.wait + sums.first_wait - total.setting_out.sum(), total.walked.sum()
        seconds = Parts(sums.ride, waited, 0, sums.walk + walked, 60 * sums.change)

        def at_calls(which: Int[np.ndarray, " events"], counted: Any = True) -> Any:
            return np.bincount(which + 1, taken * counted, len(calls.stop) + 1)[1:]

        def by_trip(values: Float[np.ndarray, " all_calls"]) -> dict[Trip, Any]:
            return dict(zip(timetable.running, np.split(values, calls.firsts[1:]), strict=False))

        boardings = at_calls(padded.joins, padded.quits < 0)
        on_board = np.cumsum(at_calls(padded.joins) - at_calls(padded.quits))
        on_board -= np.append(0, on_board)[calls.firsts[calls.trip]]  # Rounding must not add up.
        stops, tree = timetable.stops, KDTree(in_metres(np.asarray(city.positions)))
        places = np.where(stops.places < 0, tree.query(stops.metres)[1], stops.places)
        return cls(
            times=np.hstack(times)[:n, :n],
            parts=Parts(*(float(x) / 60 / trips for x in seconds)),
            no_way=float(total.no_way.sum()) / trips,
            at_places=np.bincount(places[calls.stop], boardings, n),
            boardings=by_trip(boardings),
            on_board=by_trip(np.maximum(on_board, 0)),
            changing=at_calls(padded.quits, padded.events.kind[: len(taken)] == CHANGES),
            taken=taken,
        )
