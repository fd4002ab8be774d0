"""The trips of one day as the referee reads them, with partridge."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import partridge

PERIODS = list(pairwise([0, *(3600 * hour for hour in (6, 9, 15, 19, 22, 72))]))


class Run(NamedTuple):
    line: str
    way: str
    stops: tuple
    arrives: tuple
    leaves: tuple
    boards: tuple
    block: str

    def moved(self, seconds):
        arrives, leaves = (tuple(x + seconds for x in times) for times in self[3:5])
        return self._replace(arrives=arrives, leaves=leaves)

    @property
    def start(self):
        return self.leaves[0]

    @property
    def end(self):
        return self.arrives[-1]

    @property
    def calls(self):
        return self.line, self.way, self.stops, self.arrives[1:], self.leaves[:-1]


def read_runs(path, day):
    services = partridge.read_service_ids_by_date(str(path))[day]
    feed = partridge.load_feed(str(path), {"trips.txt": {"service_id": services}})
    trips = feed.trips.merge(feed.routes, on="route_id").set_index("trip_id")
    blocks = trips.reindex(columns=["block_id"]).block_id.fillna("")
    calls = feed.stop_times.sort_values(["trip_id", "stop_sequence"])
    calls["boards"] = calls.reindex(columns=["pickup_type"]).pickup_type.astype(float) != 1
    runs = [
        Run(
            trips.route_short_name[trip],
            str(trips.direction_id[trip]),
            tuple(rows.stop_id),
            *(tuple(rows[key].interpolate().round()) for key in ("arrival_time", "departure_time")),
            tuple(rows.boards),
            blocks[trip],
        )
        for trip, rows in calls.groupby("trip_id")
    ]
    lon, lat = np.radians([feed.stops.stop_lon, feed.stops.stop_lat])
    points = 6_371_000 * np.stack([lon * np.cos(np.radians(round(np.degrees(lat.mean())))), lat], 1)
    return sorted(runs, key=lambda run: run.start), dict(
        zip(feed.stops.stop_id, points, strict=True)
    )


def by(key, runs):
    found = defaultdict(list)
    for run in runs:
        found[key(run)].append(run)
    return found


def special(runs):
    """Those of one line whose pattern has under four trips, and at most a tenth of its
    direction's."""
    ways, patterns = Counter(x.way for x in runs), Counter((x.way, x.stops) for x in runs)
    return [
        x for x in runs if (count := patterns[x.way, x.stops]) < 4 and count <= ways[x.way] / 10
    ]


def regular_starts(runs, todays):
    stay = {run.calls for run in special(todays)}
    return {
        way: [x.start for x in own]
        for way, own in by(lambda x: x.way, [x for x in runs if x.calls not in stay]).items()
    }


def headways(starts):
    """The mean gap within each period that has several departures."""
    within = ([x for x in starts if opens <= x < closes] for opens, closes in PERIODS)
    return [(x[-1] - x[0]) / (len(x) - 1) / 60 if x[1:] else None for x in within]
