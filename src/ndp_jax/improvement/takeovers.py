"""Which line an edit of another takes stops from, and whether that line could then go."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ndp_jax.improvement.edits.finder import Edit
from ndp_jax.improvement.scope import LineScope, Scope
from ndp_jax.timetable.standards.stranding import Stranding

NEARLY_ALL = 0.9


def find_partners(
    scope: Scope, edits: Sequence[tuple[LineScope, Edit]]
) -> Iterator[tuple[int, bool]]:
    """For each edit: the position of that line, or -1, and whether it serves those who need it."""
    baseline, start, calling, sizes, needing = (
        scope.baseline,
        scope.start,
        defaultdict(list),
        {},
        {},
    )
    names = [line.name for line in scope.lines]
    calls, stranding = baseline.service(names, start).calls, Stranding.of(baseline, names)
    for i, line in enumerate(scope.lines):
        if line.free and line.name:
            sizes[i] = len(own := {stop for way in line.ways for stop in way})
            needing[i] = baseline.near[stranding.faults(calls.sum(0) - calls[i], np)[0]]
            for stop in own:
                calling[stop].append(i)
    for line, edit in edits:
        new = {stop for x in edit.splices if x for stop in x.stops}.difference(*line.ways)
        shared = Counter(i for stop in new for i in calling[stop])
        places = start.stops.places[list(new)]
        likely = sorted(shared, key=lambda i: (-shared[i] / sizes[i], i))[:3]
        whole = [
            i
            for i in likely
            if len(needing[i]) and np.mean(needing[i][:, places].any(1)) >= NEARLY_ALL
        ]
        yield [*whole, *likely, -1][0], bool(whole)
