"""The compiled steps lower for accelerators. Nothing here runs on one."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from ndp_jax.city.city import Footpaths
from ndp_jax.city.network.options import FleetRules
from ndp_jax.city.network.rules import Rules
from ndp_jax.pure import load_policy
from ndp_jax.route_design.anneal.annealer import Anneal
from ndp_jax.route_design.anneal.front import AnnealFront
from ndp_jax.route_design.archive import Bands
from ndp_jax.route_design.evolution.evolution import Evolution
from ndp_jax.route_design.objectives.cost_padding import build_problem
from ndp_jax.route_design.objectives.fleet_padding import build_fleet_problem
from ndp_jax.route_design.policy.cities import synthetic_cities
from ndp_jax.route_design.policy.recipe import Recipe, TunedRecipe
from ndp_jax.route_design.policy.reinforce import Reinforce
from ndp_jax.route_design.policy.rollout import plan_network
from ndp_jax.route_design.policy.training import training
from ndp_jax.route_design.policy.tuning import Tune
from ndp_jax.route_design.sweep import Sweep
from ndp_jax.routing.shortest.assignment import assign
from ndp_jax.runtime.devices import Devices, choose_devices
from tests.making import random_city

pytestmark = pytest.mark.search

KEY = jax.random.PRNGKey(0)


def check_lowers(function, *arguments):
    exported = jax.export.export(function, platforms=["cuda", "tpu"])(*arguments)
    assert exported.platforms == ("cuda", "tpu")
    module = exported.mlir_module()
    assert "callback" not in module
    return module


@pytest.fixture(scope="module")
def problem():
    return build_problem(random_city(0), Rules(3, 2, 6), 0.5).replace(wide=True)


def test_rollout(problem):
    check_lowers(jax.jit(plan_network), load_policy(), KEY, problem)


def test_assignment(problem):
    check_lowers(jax.jit(assign), problem, np.int32([[0, 1, 2]]))


@pytest.mark.parametrize(
    "name", ["ea", "nea", "tuned", "anneal", "train", "tune", "sweep", "front"]
)
def test_step(name, problem):
    spread = Devices(choose_devices("cpu").mesh, at_once=64, wide=True)
    search = {
        "ea": Evolution(spread=spread),
        "nea": Evolution(load_policy(), spread=spread),
        "tuned": Evolution(load_policy("tuned"), spread=spread),
        "tune": training(
            Tune(TunedRecipe(cities=10, stops=20, routes=4, max_stops=8, batch_size=4), 12),
            1,
            spread,
        ),
        "anneal": Anneal(chains=4, spread=spread),
        "train": training(Reinforce(Recipe(cities=10, batch_size=4), 12), 3, spread.by(8)),
        "sweep": Sweep(Evolution(), np.float32([0, 0.5, 1]), spread),
        "front": AnnealFront(Anneal(spread=spread), np.float32([[0, 0.5, 1]]), Bands(9, 99, 16)),
    }[name]
    key = np.stack([KEY] * 3) if name in ("sweep", "front", "train") else KEY
    data = synthetic_cities(0, 10, 20) if name in ("train", "tune") else problem
    state = spread.jit(type(search).init).eval_shape(search, key, data)
    module = check_lowers(spread.jit(type(search).step), search, state, data)
    products = [line for line in module.splitlines() if "stablehlo.dot_general" in line]
    assert all("HIGHEST" in line for line in products), "float32 stays float32 on a TPU"
    assert products or name not in ("nea", "tuned", "train", "tune")
    assert ("all_reduce" in module) == (name in ("train", "tune")), "gradients are added up first"


@pytest.mark.parametrize("search", [Anneal(), Evolution()], ids=["anneal", "ea"])
def test_a_step_for_a_fleet(search):
    city = replace(random_city(0), walks=Footpaths(np.array([[0], [5]]), np.array([6.0])))
    problem = build_fleet_problem(
        city, Rules(3, 2, 6, fleet_rules=FleetRules(fleet=9, capacity=50.0))
    )
    problem = problem.replace(wide=True)
    check_lowers(jax.jit(search.step), jax.eval_shape(search.init, KEY, problem), problem)


@pytest.mark.parametrize("at_once", [1, 2, 64])
@pytest.mark.parametrize("lanes", [1, 5])
def test_lanes_that_do_not_divide_evenly_are_all_mapped(at_once, lanes):
    devices = Devices(choose_devices("cpu").mesh, at_once)
    inputs = np.arange(lanes * 2.0).reshape(-1, 2)
    assert devices.count == 2
    np.testing.assert_array_equal(
        devices.jit(lambda x: devices(lambda row: row.sum(), x))(inputs), inputs.sum(1)
    )
