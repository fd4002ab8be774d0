"""From today's one-way lines to two-way routes that a search can start from."""

from dataclasses import replace

import numpy as np
import pytest

from ndp_jax.city.city import Footpaths
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.city.network.seeding import seed_routes, sound_pieces
from ndp_jax.city.network.violations import find_violations
from tests.making import random_city


def street(n):
    """Stops in a row, ten minutes apart."""
    times = np.where(np.abs(np.subtract.outer(range(n), range(n))) == 1, 10.0, np.inf)
    return replace(random_city(0, n=n), link_times=times, demand=1 - np.eye(n))


def for_fleet(fleet, routes=9, most=9, **rules):
    return Rules(routes, 2, most, fleet_rules=FleetRules(fleet=fleet), **rules)


@pytest.mark.parametrize(
    ("stops", "most", "pieces"),
    [
        ([0, 3], 9, [[0, 1, 2, 3]]),
        ([0, 1, 2, 1, 0], 9, [[0, 1, 2], [2, 1, 0]]),
        ([0, 1, 2, 3, 4], 3, [[0, 1, 2], [2, 3, 4]]),
        ([2, 2, 3], 9, [[2, 3]]),
    ],
    ids=["a leap", "out and back", "too long", "a stop twice in a row"],
)
def test_a_line_is_cut_into_sound_pieces(stops, most, pieces):
    assert list(sound_pieces(street(5), stops, most)) == pieces


def test_both_directions_become_one_route_and_frequent_lines_come_first():
    lines = [[0, 1, 2], [2, 1, 0], [2, 3, 4], [4, 3, 2], [3, 4]]
    assert seed_routes(street(5), for_fleet(9), lines, [1, 1, 4, 4, 1]) == [[2, 3, 4], [0, 1, 2]]


def test_a_small_fleet_gets_routes_without_their_overlap():
    lines, city = [[0, 1, 2, 3, 4], [2, 3, 4, 5, 6]], street(7)
    assert seed_routes(city, for_fleet(4), lines, [1, 1]) == lines
    assert seed_routes(city, for_fleet(3), lines, [1, 1]) == [lines[0], [4, 5, 6]]


def test_stops_that_a_kept_line_or_a_walk_serves_need_no_route():
    lines, city = [[0, 1, 2], [2, 3]], street(4)
    assert seed_routes(city, for_fleet(9, kept=((0, 1, 2),)), lines, [1, 1]) == [[2, 3]]
    walking = replace(city, walks=Footpaths(np.array([[2], [3]]), np.array([4.0])))
    assert seed_routes(walking, for_fleet(9), lines, [1, 1]) == [[0, 1, 2]]


@pytest.mark.parametrize("seed", range(20))
def test_seeds_of_any_lines_are_sound_and_serve_all_that_the_lines_serve(seed):
    rng, city = np.random.default_rng(seed), random_city(seed)
    lines = [rng.permutation(10).tolist(), *rng.integers(0, 10, (3, 6)).tolist()]
    rules = for_fleet(int(rng.integers(2, 20)), routes=20, most=5)
    routes = seed_routes(city, rules, lines, rng.uniform(1, 6, 4))
    assert find_violations(city, replace(rules, routes=len(routes)), routes) == []
