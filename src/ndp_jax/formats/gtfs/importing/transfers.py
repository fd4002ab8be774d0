"""What transfers.txt says of the walks between places."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import product
from typing import NamedTuple

from ndp_jax.city.city import NO_WALKS, Footpaths
from ndp_jax.formats.gtfs.feed import TRANSFER_KEYS
from ndp_jax.formats.gtfs.importing.city import Imported
from ndp_jax.formats.gtfs.importing.feeds import Day
from ndp_jax.phrases import counted

LONGEST_STATED_WALK = 30
"""Minutes."""


def _stated(day: Day, served: Collection[str]) -> Iterator[tuple[frozenset[str], float]]:
    """Two stops, and the minutes that everyone takes: 0 if not given, infinite if forbidden."""
    rows = day.transfers[(day.transfers[TRANSFER_KEYS[2:]] == "").all(axis=1)]
    stops = defaultdict(set)
    for stop in served:
        for name in (stop, day.places.station[stop]):
            stops[name].add(stop)
    kinds, seconds = rows.transfer_type, rows.min_transfer_time
    for a, b, kind, time in zip(rows.from_stop_id, rows.to_stop_id, kinds, seconds, strict=True):
        minutes = math.inf if kind == 3 else max(time, 0) / 60 * (kind == 2)
        for pair in product(stops[a], stops[b]) if kind < 4 else ():
            yield frozenset(pair), minutes


class Walks(NamedTuple):
    to_a_door: Footpaths
    """Those that begin or end a journey. The file only adds to them."""
    to_a_bus: Footpaths

    @property
    def differing(self) -> dict[tuple[int, int], float]:
        others = self.to_a_bus.by_pair()
        return {ends: x for ends, x in self.to_a_door.by_pair().items() if others.get(ends) != x}


def stated_walks(found: Imported, day: Day, notes: list[str]) -> Walks:
    """A walk is the same both ways and for all stops of a place, so the quickest counts."""
    served = {stop for trip in day.trips for stop in trip.stops}
    stated, at_place = dict[frozenset[str], float](), defaultdict(list)
    for pair, minutes in _stated(day, served):
        stated[pair] = min(stated.get(pair, math.inf), minutes)
    for stop in served:
        at_place[found.index[stop]].append(stop)
    plain = (found.city.walks or NO_WALKS).by_pair()
    walks, ends = dict(plain), {tuple(sorted({found.index[x] for x in pair})) for pair in stated}
    for a, b in sorted(pair for pair in ends if len(pair) == 2):
        each = [stated.get(frozenset(pair), 0) for pair in product(at_place[a], at_place[b])]
        if (a, b) in plain:
            walks[a, b] = max(plain[a, b], min(each))
        elif timed := [minutes for minutes in each if 0 < minutes <= LONGEST_STATED_WALK]:
            walks[a, b] = min(timed)
    open_walks = {pair: minutes for pair, minutes in walks.items() if minutes < math.inf}
    longer = sum(open_walks.get(pair, 0) > minutes for pair, minutes in plain.items())
    counts = len(walks) - len(plain), longer, len(walks) - len(open_walks)
    for verb, count in zip(("Added", "Lengthened", "Removed"), counts, strict=True):
        notes += [f"{verb} {counted(count, 'walk')}, by transfers.txt"] * bool(count)
    return Walks(Footpaths.of(walks | plain), Footpaths.of(open_walks))
