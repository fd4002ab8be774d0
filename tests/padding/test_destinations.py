"""Stand-in destinations, on towns whose journeys are known."""

import numpy as np
import pytest

from ndp_jax.routing.destinations import merge_destinations


def town(seed, points):
    rng = np.random.default_rng(seed)
    return rng.random((len(points),) * 2), np.linalg.norm(points[:, None] - points, axis=2)


def test_few_destinations_stay_as_they_are():
    weights, minutes = town(0, np.arange(20.0).reshape(10, 2))
    weights[:, [1, 4]] = 0
    chosen, merged = merge_destinations(weights, minutes, 8, 16)
    assert chosen.tolist() == [0, 2, 3, 5, 6, 7, 8, 9]
    assert (merged == weights[:, chosen]).all()


@pytest.mark.parametrize("seed", range(3))
def test_one_stop_stands_for_each_village_and_a_change_between_them_is_judged_exactly(seed):
    village = np.repeat(np.arange(6), 5)
    weights, minutes = town(seed, 60 * np.random.default_rng(seed).random((6, 2))[village])
    chosen, merged = merge_destinations(weights, minutes, 3, 12)
    assert sorted(village[chosen]) == list(range(6))
    saved = np.random.default_rng(seed).random((6, 6))[village][:, village]
    assert (merged * saved[:, chosen]).sum() == pytest.approx((weights * saved).sum())


def test_scattered_stops_get_all_the_tiles_and_keep_every_trip():
    weights, minutes = town(0, 60 * np.random.default_rng(1).random((80, 2)))
    chosen, merged = merge_destinations(weights, minutes, 8, 24)
    assert len(set(chosen)) == 24
    assert merged.sum() == pytest.approx(weights.sum())
    assert (merged * minutes[:, chosen]).sum() == pytest.approx((weights * minutes).sum(), rel=0.02)
