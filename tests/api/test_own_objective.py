"""An objective of one's own, with every method."""

import re
from functools import cache
from itertools import combinations

import jax
import pytest

from ndp_jax import pure
from ndp_jax.route_design.construction import Construction
from ndp_jax.routing.padding import unpad_routes
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.driver import drive
from ndp_jax.runtime.limits import Limits
from tests import reference
from tests.tiny import LIMITS, ROOT, RULES, tiny

pytestmark = pytest.mark.search
KEY = jax.random.PRNGKey(0)


class Fair(pure.CostProblem):
    """The paper's cost, and the longest trip from the first stop."""

    weight: float

    def score(self, routes):
        score = super().score(routes)
        return score.replace(cost=score.cost + self.weight * self.trip_times(routes)[0].max())


@cache
def optima():
    """By brute force: the least fair cost, and the least among the best networks by the paper's."""
    city, found = tiny(), []
    for routes in combinations(reference.simple_paths(city, *LIMITS[1:]), 3):
        few = len({stop for route in routes for stop in route}) == 6 and sum(map(len, routes)) == 8
        if few and (truth := reference.figures(city, routes, alpha=0, limits=LIMITS))["feasible"]:
            found.append((truth["cost"], fair_cost(routes)))
    return min(fair for _, fair in found), min(found)[1]


def fair_cost(routes):
    longest = max(time for time, _ in reference.trips_from(0, tiny(), routes, 5).values())
    return reference.figures(tiny(), routes, alpha=0, limits=LIMITS)["cost"] + 0.05 * float(longest)


def best_of(search, problem, steps):
    run = drive(search, KEY, problem, devices=choose_devices("cpu"), limits=Limits(steps))
    return jax.device_get(run.state.best)


@pytest.mark.parametrize("method", ["anneal", "ea", "nea", "tuned", "lc"])
def test_every_method_minimises_an_overridden_score(method):
    search = {
        "anneal": lambda: pure.Anneal(chains=2),
        "ea": pure.Evolution,
        "nea": lambda: pure.Evolution(pure.load_policy()),
        "tuned": lambda: pure.Evolution(pure.load_policy("tuned"), population=2),
        "lc": lambda: Construction(pure.load_policy(), 300),
    }[method]()
    problem = Fair.of(pure.make_problem(tiny(), alpha=0, **RULES), weight=0.05)
    best = best_of(search, problem, {"lc": 300, "tuned": 10, "anneal": 30}.get(method, 60))
    assert best.score.feasible
    assert best.score.cost == pytest.approx(fair_cost(unpad_routes(best.routes)), rel=1e-5)
    least, by_the_papers = optima()
    assert best.score.cost < by_the_papers - 0.02
    assert method != "anneal" or best.score.cost <= least + 1e-5


def test_the_annealer_takes_a_fleets_score_with_a_term_of_ones_own():
    class FewStops(pure.FleetProblem):
        def score(self, routes):
            score = super().score(routes)
            return score.replace(cost=score.cost + 100 * (routes >= 0).sum())

    problem = FewStops.of(pure.make_problem(tiny(), fleet=5, **RULES))
    best = best_of(pure.Anneal(chains=2, redesigns=3), problem, 30)
    assert best.score.feasible and best.score.buses.sum() == 5
    assert (best.routes >= 0).sum() == 8, "the fewest with which three routes join six stops"


def test_the_documented_example_is_fairer_than_the_papers_cost():
    page = (ROOT / "docs/python.md").read_text()
    exec(re.search(r"## Your own objective.*?```python\n(.*?)```", page, re.S)[1], names := {})
    assert names["worst"][1] < 0.95 * names["worst"][0]
