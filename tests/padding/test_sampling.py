"""The sample of destinations that a search for a fleet scores on a large city."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from ndp_jax.city.demo import generate_city
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.route_design.objectives.fleet_padding import build_fleet_problem
from ndp_jax.routing.sampling import sample

CITY = generate_city(400, seed=1)


def sampled(demand):
    """The chosen stops, and the weights of the journeys to them."""
    rules = Rules(20, 2, 20, fleet_rules=FleetRules(fleet=40))
    targets = build_fleet_problem(replace(CITY, demand=demand), rules, path_table=False).targets
    chosen = np.flatnonzero(targets.column >= 0)
    return chosen, targets.demand[:400, : len(chosen)]


def test_the_sample_is_spread_evenly_over_a_city_in_pieces():
    along = np.random.default_rng(0).permutation(200)
    along[[0, along.argmin()]] = along[[along.argmin(), 0]]
    streets = np.zeros((200, 200))
    streets[along[:-1], along[1:]] = np.arange(1, 200) != 150
    stands_for = sample(csr_array(streets + streets.T), np.ones(200), 25)[along]
    assert stands_for.sum() == pytest.approx(200)
    assert np.diff(np.flatnonzero(stands_for[:150])).tolist() == [8] * 18


def test_the_sample_gives_the_mean_of_all_journeys():
    chosen, weights = sampled(CITY.demand)
    assert len(chosen) <= 96
    mean = np.average(CITY.drive_times, weights=CITY.demand)
    assert (weights * CITY.drive_times[:, chosen]).sum() == pytest.approx(mean, rel=0.02)


def test_serving_only_the_chosen_stops_gains_far_less_than_they_stand_for():
    chosen, weights = sampled(CITY.demand)
    # Every journey ends at one, so plain weights would see a whole minute and more.
    minute = np.isin(np.arange(400), chosen) * 1.0
    gain = minute[:, None] + minute
    true, seen = np.average(gain, weights=CITY.demand), (weights * gain[:, chosen]).sum()
    assert true < seen < true + 0.5 * (1 - true / 2)


@pytest.mark.parametrize("share", [1, 0.02, 0.002])
def test_no_stop_is_better_left_badly_served(share):
    demand = CITY.demand * (np.random.default_rng(0).random((400, 400)) < share)
    chosen, weights = sampled(demand)
    by_stop = weights.sum(1)
    by_stop[chosen] += weights.sum(0)
    assert weights.sum() == pytest.approx(1, abs=1e-5)
    assert by_stop.min() >= 0


def test_few_destinations_are_all_scored_as_they_are():
    demand = np.pad(CITY.demand[:50, :50], (0, 350))
    chosen, weights = sampled(demand)
    np.testing.assert_allclose(weights, demand[:, chosen] / demand.sum(), rtol=1e-6)
