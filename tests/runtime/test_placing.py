"""Which device does the work. A second CPU client, which JAX prefers, stands in for a GPU."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from ndp_jax.city.demo import generate_city
from ndp_jax.commands.designing.placing import suits_cores
from ndp_jax.commands.designing.task import read_task
from ndp_jax.commands.options.search import SolveOptions, SweepOptions
from ndp_jax.runtime.devices import choose_devices, working_on
from tests import tiny

pytestmark = pytest.mark.thorough

WITH_A_GPU = """
import sys
import jax
from jax._src import compiler, xla_bridge

made, compile = [], compiler.compile_or_get_cached
gpu = lambda: made.append(xla_bridge.make_cpu_client()) or made[0]
xla_bridge.register_backend_factory("standin", gpu, priority=500)

def refuse(backend, *rest, **more):
    assert backend not in made, "a program was compiled for the GPU"
    return compile(backend, *rest, **more)

compiler.compile_or_get_cached = refuse
import ndp_jax
from tests import tiny

ndp_jax.improve(sys.argv[1], iterations=1, accelerator="gpu")
ndp_jax.compare(sys.argv[1])
kept = tiny.solve(), tiny.solve(method="ea", accelerator="cpu")
assert not made[0].live_arrays() and jax.devices()[0].client is made[0]
assert jax.device_put(1.0).device.client is made[0], "the caller's own work still goes there"
"""
COMMAND = """
import sys
from ndp_jax.cli import main
main(sys.argv[1:])
import jax
print(jax.config.values["jax_platforms"])
"""


def run(*arguments, **variables):
    env = {k: v for k, v in os.environ.items() if k != "JAX_PLATFORMS"} | variables
    command = [sys.executable, "-c", *map(str, arguments)]
    done = subprocess.run(command, env=env, capture_output=True, text=True, cwd=tiny.ROOT)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.search
def test_work_for_the_cores_puts_nothing_on_a_gpu_and_needs_no_32_bit_default(demo):
    said = run(WITH_A_GPU, demo / "town", JAX_ENABLE_X64="1").stderr
    assert "improve searches on the CPU's cores" in said


@pytest.mark.parametrize(
    ("command", "platforms"),
    [
        ("improve nowhere --accelerator gpu", "cpu"),
        ("serve nowhere", "cpu"),
        ("solve nowhere --accelerator cpu", "cpu"),
        ("solve nowhere", "cuda"),
    ],
)
def test_a_command_for_the_cores_never_opens_a_gpu(command, platforms, tmp_path):
    out = ["--out", tmp_path] * (not command.startswith("serve"))
    assert run(COMMAND, *command.split(), *out, JAX_PLATFORMS="cuda").stdout.split() == [platforms]


@pytest.mark.parametrize(
    ("kind", "stops", "cores", "options", "on_cores"),
    [
        (SolveOptions, 127, 1, {"time_limit": 60}, True),
        (SolveOptions, 127, 1, {"fleet": 500}, True),
        (SweepOptions, 127, 1, {}, False),
        (SweepOptions, 127, 16, {}, True),
        (SolveOptions, 110, 2, {"method": "nea"}, False),
        (SolveOptions, 110, 2, {"method": "nea", "time_limit": 30}, True),
        (SolveOptions, 15, 2, {"method": "nea"}, True),
        (SolveOptions, 127, 1, {"method": "lc"}, False),
        (SolveOptions, 127, 1, {"method": "ea"}, True),
        (SolveOptions, 127, 16, {"method": "ea", "population": 4096}, False),
    ],
)
def test_auto_follows_the_measurements(kind, stops, cores, options, on_cores):
    assert suits_cores(read_task(kind(generate_city(stops, 0), **options), ()), cores) == on_cores


def test_the_callers_settings_come_back():
    jax.config.update("jax_enable_x64", True)
    try:
        with working_on():
            assert jax.numpy.zeros(1).dtype == np.float32
        assert jax.numpy.zeros(1).dtype == np.float64
    finally:
        jax.config.update("jax_enable_x64", False)


@pytest.mark.versions
def test_an_empty_array_never_crosses_into_the_devices():
    """JAX 0.11.2 would crash on it."""
    devices, empty = choose_devices("cpu"), np.zeros((0, 2), np.float32)
    compiled = devices.jit(lambda x, none: (x + none.sum(), none + 1))
    (entry,) = (
        line
        for line in compiled.lower(np.ones(3), empty).as_text().splitlines()
        if "sdy.manual_computation" in line
    )
    assert devices.count == 2 and "tensor<3xf32>" in entry and "0x2" not in entry
    assert [x.shape for x in compiled(np.ones(3), empty)] == [(3,), (0, 2)]
