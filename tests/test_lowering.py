"""The compiled steps lower for accelerators. Nothing here runs on one."""

import jax
import numpy as np
import pytest

from ndp_jax.io.policies import load_policy
from ndp_jax.policy.rollout import plan_network
from ndp_jax.problem.build import Brief, build_problem
from ndp_jax.runtime.devices import Devices, choose_devices
from ndp_jax.search.anneal.annealer import Anneal
from ndp_jax.search.evolution import Evolution
from ndp_jax.training.cities import synthetic_cities
from ndp_jax.training.episodes import Recipe
from ndp_jax.training.reinforce import Reinforce
from tests.making import random_city

KEY = jax.random.PRNGKey(0)


class AsAccelerator(Devices):
    """Takes the branch that maps lanes with `vmap`."""

    platform = "gpu"


def check_lowers(function, *arguments):
    exported = jax.export.export(function, platforms=["cuda", "tpu"])(*arguments)
    assert exported.platforms == ("cuda", "tpu")
    assert "callback" not in exported.mlir_module()


@pytest.fixture(scope="module")
def problem():
    return build_problem(random_city(0), Brief(3, 2, 6), 0.5)


def test_rollout(problem):
    check_lowers(jax.jit(plan_network), load_policy(), KEY, problem)


@pytest.mark.parametrize("name", ["ea", "nea", "anneal", "train"])
def test_step(name, problem):
    spread = AsAccelerator(choose_devices("cpu").mesh)
    search = {
        "ea": Evolution(spread=spread),
        "nea": Evolution(load_policy(), spread=spread),
        "anneal": Anneal(chains=4, spread=spread),
        "train": Reinforce(Recipe(cities=10, batch_size=4), 12, spread),
    }[name]
    data = synthetic_cities(0, 10, 20) if name == "train" else problem
    state = spread.jit(lambda *a: search.init(*a)).eval_shape(KEY, data)
    check_lowers(spread.jit(lambda *a: search.step(*a)), state, data)


@pytest.mark.parametrize("kind", [Devices, AsAccelerator])
@pytest.mark.parametrize("lanes", [1, 5])
def test_lanes_that_do_not_divide_evenly_are_all_mapped(kind, lanes):
    devices, inputs = kind(choose_devices("cpu").mesh), np.arange(lanes * 2.0).reshape(-1, 2)
    assert devices.count == 2
    np.testing.assert_array_equal(
        devices.jit(lambda x: devices(lambda row: row.sum(), x))(inputs), inputs.sum(1)
    )
