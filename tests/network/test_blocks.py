"""The fewest buses, against an assignment over all pairs of trips."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ndp_jax.timetable.blocks import fewest_blocks, most_in_motion
from tests.timetables import random_timetable


@pytest.mark.parametrize("seed", range(30))
def test_the_blocks_can_be_driven_and_are_fewest(seed):
    timetable, layover = random_timetable(seed)[1], seed % 3 * 10

    def follows(a, b):
        metres = timetable.stops.apart(a.stops[-1], b.stops[0])
        empty = 1.3 * metres / 30 * 3.6 if metres > 300 else 0
        return a.end + layover * (a.end - a.start) / 100 + empty <= b.start

    trips, blocks = timetable.trips, fewest_blocks(timetable, layover)
    pairs = np.array([[follows(a, b) for b in trips] for a in trips])
    assert len(blocks) == len(trips) - pairs[linear_sum_assignment(pairs, maximize=True)].sum()
    assert sorted(trip.id for block in blocks for trip in block) == sorted(x.id for x in trips)
    assert all(follows(*pair) for block in blocks for pair in pairwise(block))
    moving = max(sum(b.start <= a.start < b.end for b in trips) for a in trips)
    assert most_in_motion(trips) == moving <= len(blocks)
