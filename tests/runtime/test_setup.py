"""What we assume of JAX's cache and options, against JAX itself."""

import json
import os
import subprocess
import sys

import jax
import pytest

from ndp_jax.runtime import cache, tuning
from ndp_jax.runtime.checkpoints import Checkpoints

pytestmark = pytest.mark.thorough

PROGRAM = """
import json, jax
from ndp_jax.runtime.cache import prepare_cache
prepare_cache()
jax.jit(lambda x: x * 3 + 1)(1.0)
print(json.dumps({name: value for name, value in jax.config.values.items() if "cache" in name}))
"""


@pytest.fixture
def run(tmp_path):
    def settings(before="", **variables):
        env = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}
        env |= {"NDP_CACHE_DIR": str(tmp_path)} | variables
        done = subprocess.run(
            [sys.executable, "-c", before + PROGRAM], env=env, capture_output=True, check=True
        )
        assert b"Warning" not in done.stderr
        return json.loads(done.stdout)

    return settings


@pytest.mark.versions
def test_the_cache_is_bounded_and_a_cut_off_entry_is_replaced(run, tmp_path):
    (folder := tmp_path / "compiled").mkdir()
    (folder / "from-version-1-cache").write_bytes(b"has no time of last use")
    run()
    settings = run()
    assert settings["jax_compilation_cache_max_size"] == cache.MOST_BYTES
    assert settings["jax_persistent_cache_min_compile_time_secs"] == 0, "the user's"
    (entry,) = folder.glob("jit*-cache")
    entry.write_bytes(entry.read_bytes()[:100])
    assert run(JAX_COMPILATION_CACHE_MAX_SIZE="-1")["jax_compilation_cache_max_size"] == -1
    assert entry.stat().st_size > 100


def test_on_a_disk_without_locks_the_cache_is_kept_and_used(run, tmp_path):
    no_locks = "import fcntl\ndef refuse(*_): raise OSError(37, 'no locks')\nfcntl.flock = refuse"
    run()
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("compiled/*-cache")}
    assert run(no_locks)["jax_compilation_cache_max_size"] == -1
    assert before and all(path.stat().st_mtime_ns == time for path, time in before.items())


def test_a_cache_of_the_users_own_is_left_alone(run, tmp_path):
    settings = run(JAX_COMPILATION_CACHE_DIR=str(tmp_path / "mine"))
    assert settings["jax_compilation_cache_max_size"] == -1
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.versions
def test_an_option_that_xla_does_not_know_is_left_out(monkeypatch):
    monkeypatch.setitem(tuning.CPU_OPTIONS, "xla_cpu_from_another_release", True)
    options = tuning.cpu_options.__wrapped__(jax.devices()[0], small_steps=True)
    assert "xla_cpu_from_another_release" not in options
    assert options["xla_cpu_prefer_vector_width"] == 512
    assert options["xla_cpu_experimental_ynn_fusion_type"] == "", "loops compile whole"


@pytest.mark.versions
def test_a_checkpoints_paths_are_short(tmp_path):
    """Windows allows 260 characters, most of which belong to the user."""
    Checkpoints(tmp_path / "checkpoint", {}).save(
        10**9, {"a-long-name-" * 9: jax.numpy.ones(999)}, {}
    )
    assert max(len(str(path.relative_to(tmp_path))) for path in tmp_path.rglob("*")) <= 75
