"""AequilibraE's optimal strategies, on the journey-time model, as an independent referee."""

import numpy as np
import pandas as pd
from aequilibrae.paths import HyperpathGenerating


class Referee:
    """Stop s has the node s before the first bus, and n + s after it. Each call has two more."""

    def __init__(self, n, lines, walks=None, penalty=5, wait_weight=1, walk_weight=1):
        edges, self.rides, node = [], [], 3 * n
        # A third node for each stop ends the journeys of both kinds.
        edges += [(s + side, 2 * n + s, 0, np.inf) for s in range(n) for side in (0, n)]
        for a, b, minutes in zip(*walks.ends, walks.minutes, strict=True) if walks else ():
            for side in (0, n):
                edges += [
                    (x + side, y + side, walk_weight * minutes, np.inf) for x, y in ((a, b), (b, a))
                ]
        for line in lines:
            count, rides = len(line.stops), []
            # It waits a whole combined headway.
            often = 2 / line.headway / wait_weight
            for k, stop in enumerate(line.stops):
                arrived = node + 2 * k
                leaving = node + 2 * k + 1
                access = line.access[k] if line.access else "both"
                if k and access != "on":
                    edges.append((arrived, n + stop, 0, np.inf))
                if k < count - 1:
                    edges += [(arrived, leaving, line.holds[k] if line.holds else 0, np.inf)] * (
                        k > 0
                    )
                    edges += [(stop, leaving, 0, often), (n + stop, leaving, penalty, often)] * (
                        access != "off"
                    )
                    rides.append(len(edges))
                    edges.append((leaving, arrived + 2, line.legs[k], np.inf))
            self.rides.append(rides)
            node += 2 * count
        self.n, frame = n, pd.DataFrame(edges, columns=["tail", "head", "trav_time", "freq"])
        ends = {
            "o_vert_ids": np.arange(n),
            "d_vert_ids": 2 * n + np.arange(n),
            "nodes_to_indices": np.arange(node),
        }
        self.graph = HyperpathGenerating(frame.astype({"trav_time": float}), **ends)

    def times(self):
        """From each stop to each, and NaN where there is no way."""
        columns = []
        for goal in range(self.n):
            self.graph.run(0, 2 * self.n + goal, 0.0)
            columns.append(self.graph.u_i_vec[: self.n].copy())
        return np.where(np.array(columns) < 1e15, columns, np.nan).T

    def loads(self, demand):
        """On each leg of each line."""
        origins, goals = np.nonzero(demand)
        trips = (
            origins.astype(np.uint32),
            (2 * self.n + goals).astype(np.uint32),
            demand[origins, goals] * 1.0,
        )
        self.graph.assign(*trips, threads=1)
        return [self.graph._edges.volume.to_numpy()[rides] for rides in self.rides]
