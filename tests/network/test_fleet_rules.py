"""The bound on a fleet, and today's lines under a fleet's rules."""

from dataclasses import replace
from itertools import combinations, compress, product
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.sparse.csgraph import connected_components

import ndp_jax
from ndp_jax.city.city import City, Footpaths
from ndp_jax.city.network.coverage import _least_route_time
from ndp_jax.runtime.cores import usable_cores
from tests.importing.feeds import Town, make_feed

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.parametrize("seed", range(30))
def test_the_least_route_time_is_at_most_that_of_any_streets_that_would_do(seed):
    rng, n = np.random.default_rng(seed), 6
    pairs = rng.permutation(list(combinations(range(n), 2)))
    streets, walks = [*{(i, i + 1) for i in range(n - 1)} | {*map(tuple, pairs[:3])}], pairs[3:5].T
    times, demand = (
        np.full((n, n), np.inf),
        rng.random((n, n)) * (rng.random((n, n)) < [0.15, 0.9][seed % 2]),
    )
    for a, b in streets:
        times[a, b] = times[b, a] = rng.integers(1, 20)
    demand[0, 1], demand[range(n), range(n)] = 1, 0
    city = City(
        "x", tuple("abcdef"), times, demand, np.ones(n, bool), walks=Footpaths(walks, np.ones(2))
    )
    on_foot, least = np.eye(n, dtype=bool), np.inf
    on_foot[*walks] = on_foot[*walks[::-1]] = True
    for taken in product((0, 1), repeat=len(streets)):
        driven = np.zeros((n, n), bool)
        for a, b in compress(streets, taken):
            driven[a, b] = driven[b, a] = True
        piece, served = connected_components(driven | on_foot)[1], on_foot @ driven.any(1)
        if not demand[(piece[:, None] != piece) | ~served[:, None] | ~served].any():
            least = min(least, times[driven].sum() / 2)
    assert 0 < _least_route_time(city) <= least + 1e-6


def test_todays_lines_keep_to_a_list_of_headways_and_their_two_rows_are_one_route():
    Town(make_feed(hours=range(7, 19)))
    shared = ndp_jax.evaluate("town", "town/today.csv", fleet=1, headways=[15, 30, 60])
    assert {x.headway for x in shared.service.routes} == {15, 30} and shared.service.fleet <= 1
    assert (
        len(ndp_jax.evaluate("town", "town/routes.txt", keep="town/today.csv").rules["keep"]) == 2
    )


def test_a_workbook_of_lines_is_read_and_a_leap_gets_a_notice(caplog):
    town, book = Town(make_feed()), openpyxl.Workbook()
    for row in (["line", "headway", "stops"], ["1", 10, "A > B > C > D"], ["2", 10, "A > F"]):
        book.active.append(row)
    book.save("today.xlsx")
    required = replace(town.city, required=np.array(town.city.ids) == "E")
    found = ndp_jax.evaluate(required, "today.xlsx")
    assert found.routes == [[*"ABCD"], [*"AF"]] and "no street joins A and F" in caplog.text
    assert "no route serves 1 required stop: E" in found.violations


def test_a_plans_own_routes_say_by_which_rules_they_are_judged(caplog):
    town = Town(make_feed())
    Path("routes.txt").write_text("1\nA-B-C\n4\n")
    assert not ndp_jax.evaluate(town.city, "routes.txt").feasible and "add --fleet" in caplog.text


def test_zones_may_have_spaces_in_their_numbers():
    Path("zones.csv").write_text(
        "id;lon;lat;population;jobs\na;5,0;45,0;1 200;150\nb;5,0254;45,018;1 571;883\n"
    )
    assert "zones' 2,771 people" in Town(make_feed(), flags="--zones zones.csv").account


@pytest.mark.parametrize(("limit", "most"), [("50000 100000", 1), ("max 100000", None)])
def test_a_containers_quota_limits_the_cores(limit, most, tmp_path):
    unlimited = usable_cores(tmp_path)
    (tmp_path / "cpu.max").write_text(limit)
    assert usable_cores(tmp_path) == (most or unlimited)
