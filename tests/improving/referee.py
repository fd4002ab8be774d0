"""Holds a written feed against its source by the five rules. It reads both with partridge.

Of ndp-jax it takes only data: which place each stop is in, and the city's walks.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import partridge
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import floyd_warshall

import ndp_jax
from ndp_jax.formats.timetables import read_timetable


class Run(NamedTuple):
    line: str
    way: str
    stops: tuple
    arrives: tuple
    leaves: tuple

    def moved(self, seconds):
        arrives, leaves = (tuple(x + seconds for x in times) for times in self[3:])
        return self._replace(arrives=arrives, leaves=leaves)

    @property
    def seconds(self):
        return self.arrives[-1] - self.leaves[0]


def read_runs(path, day):
    services = partridge.read_service_ids_by_date(str(path))[day]
    feed = partridge.load_feed(str(path), {"trips.txt": {"service_id": services}})
    trips = feed.trips.merge(feed.routes, on="route_id").set_index("trip_id")
    calls = feed.stop_times.sort_values(["trip_id", "stop_sequence"])
    runs = [
        Run(
            trips.route_short_name[trip],
            str(trips.direction_id[trip]),
            tuple(rows.stop_id),
            *(tuple(rows[key].interpolate().round()) for key in ("arrival_time", "departure_time")),
        )
        for trip, rows in calls.groupby("trip_id")
    ]
    return runs, {x.stop_id: (x.stop_lon, x.stop_lat) for x in feed.stops.itertuples()}


def fewest_buses(runs, where, layover=10):
    (x1, y1), (x2, y2) = (np.radians([where[run.stops[i]] for run in runs]).T for i in (-1, 0))
    metres = 6_371_000 * np.hypot((x1[:, None] - x2) * np.cos(y2), y1[:, None] - y2)
    ready = np.array([run.arrives[-1] + run.seconds * layover / 100 for run in runs])
    empty = np.where(metres <= 300, 0, 1.3 * metres / (30 / 3.6))
    can = ready[:, None] + empty <= np.array([run.leaves[0] for run in runs]) + 0.5
    return len(runs) - can[linear_sum_assignment(can, maximize=True)].sum()


def _shifts(old, new):
    """By direction, or None if the line has changed in more than that."""
    shifts = []
    for way in {run.way for run in old + new}:
        before, after = (sorted(x for x in runs if x.way == way) for runs in (old, new))
        if len(before) != len(after):
            return None
        shifts.append(min(x.leaves[0] for x in after) - min(x.leaves[0] for x in before))
        if [run.moved(shifts[-1]) for run in before] != after:
            return None
    return shifts


def _undrivable(today, own, made, turns):
    by_hour, often = defaultdict(lambda: defaultdict(list)), Counter()
    for run in today:
        for leg, leaves, arrives in zip(
            pairwise(run.stops), run.leaves, run.arrives[1:], strict=False
        ):
            by_hour[leg][leaves // 3600].append(arrives - leaves)
            often[leg] += 1
    allowed = {leg for leg in often if often[leg] >= 4} | {
        x for run in own for x in pairwise(run.stops)
    }
    starts, ends = ({*turns, *(run.stops[i] for run in today)} for i in (0, -1))
    for run in made:
        if run.stops[0] not in starts or run.stops[-1] not in ends:
            yield f"1: {run.line} turns where no bus does"
        if not allowed.issuperset(pairwise(run.stops)):
            yield f"1: {run.line} takes a leg that too few buses drive"
            continue
        hours = (
            by_hour[leg][min(sorted(by_hour[leg]), key=lambda hour: abs(hour - leaves // 3600))]
            for leg, leaves in zip(pairwise(run.stops), run.leaves, strict=False)
        )
        if run.seconds < 0.97 * sum(map(np.mean, hours)) - 30:
            yield f"1: {run.line} is quicker than buses are at that time of day"


def _unprintable(own, runs, made, headways):
    if max(run.seconds for run in runs) > max([5400, *(run.seconds for run in own)]):
        yield f"2: {runs[0].line} takes too long"
    each_way = []
    for way in {run.way for run in runs}:
        old = Counter(np.diff(sorted(run.leaves[0] for run in own if run.way == way)) / 60)
        gaps = Counter(np.diff(sorted(run.leaves[0] for run in runs if run.way == way)) / 60) - old
        each_way.append({gap for gap, count in gaps.items() if count > 5})
        rare = sum(run.way == way for run in runs) - sum(run.way == way for run in made)
        # One gap at each change of period may be odd, and two at each trip that has stayed.
        if sum(count for gap, count in gaps.items() if gap not in headways) > 4 + 2 * min(rare, 3):
            yield f"2: {runs[0].line} has a headway that is not in the list"
    if len(each_way) == 2 and all(each_way) and not each_way[0] & each_way[1]:
        yield f"2: {runs[0].line} has another headway on the way back"


def _stranded(city, today, runs):
    n, places = len(city.ids), {x.id: x.place for x in read_timetable(city).stops}
    walks = np.full((n, n), np.inf)
    if city.walks:
        walks[*city.walks.ends] = city.walks.minutes + 1e-9
    near = floyd_warshall(walks, directed=False) <= 6.5
    calls = (
        np.bincount([places[x] for run in each for x in run.stops if places[x] >= 0], minlength=n)
        for each in (today, runs)
    )
    before, after = ((near * each).max(1) for each in calls)
    return [city.ids[i] for i in np.flatnonzero(after < np.minimum(12, before / 2))]


def broken_rules(
    source,
    written,
    city,
    changes=5,
    retime=False,
    share=1,
    buses=None,
    headways=(10, 15, 20, 30, 60, 120),
    turns=(),
):
    """Each begins with the rule's number."""
    city = ndp_jax.load_city(Path(city))
    day, (opens, closes) = read_timetable(city).day, read_timetable(city).window
    (today, where), (runs, more) = read_runs(source, day), read_runs(written, day)
    broken, changed = [], []
    for line in {run.line for run in today + runs}:
        own, new = ([run for run in each if run.line == line] for each in (today, runs))
        shifts = _shifts(own, new)
        changed += [line] * (shifts is None or max(map(abs, shifts)) > 1800 * retime)
        if shifts is None and new:
            known = {run.moved(-run.leaves[0]) for run in own}
            made = [run for run in new if run.moved(-run.leaves[0]) not in known]
            broken += [
                *_undrivable(today, own, made, turns),
                *_unprintable(own, new, made, headways),
            ]
    (day_before, before), (day_after, after) = (
        (
            sum(x.seconds for x in each),
            sum(x.seconds for x in each if opens <= x.leaves[0] < closes),
        )
        for each in (today, runs)
    )
    rules = {
        "3: too many bus-hours in the day": day_after > share * day_before + 1,
        "3: too many bus-hours in the window": after > share * before + 1,
        "3: early and late trips are raided": day_after - after
        < min(0.9 * share, 1) * (day_before - before) - 1,
        "3: too many buses": fewest_buses(runs, where | more)
        > (buses or fewest_buses(today, where)),
        f"4: stranded: {_stranded(city, today, runs)}": _stranded(city, today, runs),
        f"5: too many lines change: {sorted(changed)}": changes != "all" and len(changed) > changes,
    }
    return sorted({*broken, *(words for words, is_broken in rules.items() if is_broken)})
