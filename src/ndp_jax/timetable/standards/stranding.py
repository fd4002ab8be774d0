"""No one is stranded: near each stop, buses still go the way that its own do today."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from ndp_jax.city.stops import NEW_STOP
from ndp_jax.city.walks import DETOUR, WALKING_SPEED
from ndp_jax.timetable.legs import headings
from ndp_jax.timetable.lost_stops import SAME_HEADING
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService


def _new_stops_near(baseline: Baseline) -> list[list[int]]:
    """For each stop, those within the longest walk that changes have made."""
    stops, metres = baseline.today.stops, baseline.standards.longest_walk * WALKING_SPEED / DETOUR
    new = np.flatnonzero([stop.source == NEW_STOP for stop in stops])
    return [new[row].tolist() for row in stops.apart(np.arange(len(stops))[:, None], new) <= metres]


def _substitutes(baseline: Baseline) -> Iterator[list[int]]:
    """For each stop, itself and those whose buses its riders could take."""
    today, facing, places = baseline.today, headings(baseline.today), baseline.today.stops.places
    boardings = baseline.boardings() if baseline.boardings else baseline.city.demand.sum(1)
    busy = 100 * boardings > baseline.standards.busy_stop * boardings.sum()
    boarded = {stop for way in {trip.pattern for trip in today.trips} for stop in way[:-1]}
    new = _new_stops_near(baseline)
    for stop, place in enumerate(places.tolist()):
        near = (places == place) if busy[place] else baseline.near[place][places]
        others = np.flatnonzero(near & (places >= 0) & (place >= 0) & today.served).tolist()
        yield [stop, *new[stop]] + [
            other
            for other in others
            if stop not in boarded
            or all(
                any(a @ b > SAME_HEADING for b in facing.get(other, ()))
                for a in facing.get(stop, ())
            )
        ]


def _padded(lists: Sequence[Sequence[int]], filler: int) -> Int[np.ndarray, "most lists"]:
    return np.array(list(zip_longest(*lists, fillvalue=filler)), np.int32).reshape(-1, len(lists))


class Stranding(NamedTuple):
    """The lists are padded with one more stop or place, which has no calls."""

    kerbs: Int[np.ndarray, "most n"]
    near: Int[np.ndarray, "most n"]
    substitutes: Int[np.ndarray, "most stops"]
    needed_near: Int[np.ndarray, " n"]
    """Calls a day, at the best place within the longest walk."""
    needed_here: Int[np.ndarray, " n"]
    needed_at_kerb: Int[np.ndarray, " stops"]
    served: Bool[np.ndarray, " stops"]

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "Stranding":
        return _limits_of(baseline)

    @staticmethod
    def name() -> str:
        return "No one is stranded"

    def at_places(self, calls: Any, xp: Any) -> tuple[Any, Any]:
        """From the calls at each stop: those at each place, and at the best place near it."""
        here = xp.append(calls, 0)[self.kerbs].sum(0)
        return here, xp.append(here, 0)[self.near].max(0)

    def faults(self, calls: Any, xp: Any) -> tuple[Any, Any, Any]:
        """The places with too few calls, the stops with none their way, and protected stops with
        fewer."""
        here, near = self.at_places(calls, xp)
        return (
            (near < self.needed_near) | (here < self.needed_here),
            self.served & (xp.append(calls, 0)[self.substitutes].max(0) == 0),
            calls < self.needed_at_kerb,
        )

    def excess(self, service: OfferedService, xp: Any) -> Any:
        return sum(faults.sum() for faults in self.faults(service.calls.sum(0), xp))

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        baseline, stops = plan.baseline, plan.timetable.stops
        few, none, protected = self.faults(calls := plan.service.calls.sum(0), np)
        was, by_line = baseline.service(plan.lines).calls, defaultdict(list)
        for stop in np.flatnonzero(none).tolist():
            by_line[plan.lines[int(was[:, stop].argmax())]].append(stops.name(stop))
        for line, names in by_line.items():
            yield (
                f"Without {line}, no bus is left that goes its way at or near "
                f"{', '.join(dict.fromkeys(names))}"
            )
        named = set(stops.places[none].tolist())
        if names := [
            (baseline.city.names or baseline.city.ids)[x]
            for x in np.flatnonzero(few)
            if x not in named
        ]:
            yield f"Too few buses are left at or near {', '.join(names)}"
        for stop in np.flatnonzero(protected).tolist():
            yield (
                f"{stops.name(stop)} is protected, and has {calls[stop]} calls in place of "
                f"{self.needed_at_kerb[stop]}"
            )


@lru_cache(4)
def _limits_of(baseline: Baseline) -> Stranding:
    today, standards, required = baseline.today, baseline.standards, baseline.city.required
    n, calls = len(baseline.near), np.asarray(baseline.service(list(today.lines)).calls.sum(0))
    kerbs = [np.flatnonzero(today.stops.places == place).tolist() for place in range(n)]
    if any(new := _new_stops_near(baseline)):
        kerbs = [sorted({*own}.union(*(new[x] for x in own))) for own in kerbs]
    lists = (
        _padded(kerbs, len(calls)),
        _padded([np.flatnonzero(row).tolist() for row in baseline.near], n),
        _padded(list(_substitutes(baseline)), len(calls)),
    )
    protected = calls * np.isin(np.arange(len(calls)), list(standards.stops))
    unset = Stranding(*lists, calls[:0], calls[:0], protected, today.served)
    here, near = (np.minimum(standards.least_calls, -(-x // 2)) for x in unset.at_places(calls, np))
    return unset._replace(
        needed_near=near, needed_here=here * (False if required is None else required)
    )
