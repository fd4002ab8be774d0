"""Loads, headways and buses."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ndp_jax.city.demo import generate_city
from ndp_jax.city.network.network import Network
from ndp_jax.city.network.options import ServiceOptions
from ndp_jax.city.network.rules import Rules
from ndp_jax.evaluation.networks.evaluator import Evaluator
from ndp_jax.evaluation.networks.trips import TripRouter
from tests import reference
from tests.making import random_city, random_routes


def service(city, routes, penalty=5, **options):
    return TripRouter(city, penalty).service(routes, ServiceOptions(**options))


def check_adds_up(city, routes, penalty):
    found, n = service(city, routes, penalty), len(city.ids)
    trips, minutes, transfers = np.zeros((3, n))
    for i in range(n):
        for j, (time, changes) in reference.trips_from(i, city, routes, penalty).items():
            trips[i] += city.demand[i, j]
            minutes[i] += city.demand[i, j] * float(time)
            transfers[i] += city.demand[i, j] * changes
    aboard = sum(
        city.link_times[leg] * (forward + backward)
        for stops, route in zip(routes, found.routes, strict=True)
        for leg, forward, backward in zip(
            pairwise(stops), route.load_forward, route.load_backward, strict=True
        )
    )
    assert aboard + penalty * transfers.sum() == pytest.approx(minutes.sum())
    assert sum(r.boardings for r in found.routes) == pytest.approx(trips.sum() + transfers.sum())
    assert sum(found.stop_boardings) == pytest.approx(trips.sum() + transfers.sum())
    means = [m / t if t else None for m, t in zip(minutes, trips, strict=True)]
    assert found.stop_trip_times == pytest.approx(means, abs=1e-6)


@pytest.mark.thorough
@given(st.integers(0, 999), st.sampled_from([0, 1]), st.sampled_from([0, 2.5, 5]), st.booleans())
def test_loads_add_up_to_trip_time_and_boardings_to_trips_plus_transfers(
    seed, decimals, penalty, zero_links
):
    city = random_city(seed, decimals=decimals, zero_links=zero_links)
    check_adds_up(city, random_routes(seed, city, 6, 7), penalty)


def test_a_city_of_several_batches_of_destinations():
    city = generate_city(260, seed=1)
    routes = random_routes(0, city, 40, 16)
    check_adds_up(city, routes, 5)
    found = Evaluator(city, Rules(40, 2, 16)).evaluate(Network(routes)).metrics
    truth = reference.figures(city, routes)
    assert (found.mean_trip_time, found.d1) == pytest.approx((truth["mean_trip_time"], truth["d1"]))


@pytest.fixture
def street():
    """Four stops in a row, ten minutes apart, with 900 trips from 1 to 3 and 60 from 4 to 1."""
    times = np.where(np.abs(np.subtract.outer(range(4), range(4))) == 1, 10.0, np.inf)
    demand = np.zeros((4, 4))
    demand[0, 2], demand[3, 0] = 900, 60
    return replace(random_city(0, n=4), link_times=times, demand=demand)


def test_loads_have_a_direction_and_equal_routes_share_them(street):
    found = service(street, [[0, 1, 2], [2, 1, 0], [2, 3], [1, 2]])
    forward = [[450, 450], [30, 30], [0], [0]]
    assert [route.load_forward for route in found.routes] == forward
    assert [route.load_backward for route in found.routes] == [[30, 30], [450, 450], [60], [0]]
    assert found.stop_boardings == [900, 0, 60, 60]
    flags = [[], ["duplicate of route 1"], [], ["runs wholly within route 1", "near-empty"]]
    assert [route.flags for route in found.routes] == flags


@pytest.mark.parametrize(
    ("options", "headway", "buses", "flags"),
    [
        ({"period": 2, "capacity": 50}, 6, 10, []),
        ({"period": 1, "capacity": 60}, 4, 15, []),
        ({"period": 24, "max_headway": 45}, 45, 2, []),
        ({"period": 1, "capacity": 15}, 2, 30, ["overloaded (200% of its places)"]),
    ],
)
def test_the_headway_carries_the_peak_load_within_its_limits(
    street, options, headway, buses, flags
):
    found = service(street, [[0, 1, 2, 3]], **options)
    assert (found.routes[0].headway, found.fleet, found.routes[0].flags) == (headway, buses, flags)
