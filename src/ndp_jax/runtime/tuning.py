"""XLA's options. They are experimental, so each is tried before it is used."""

import contextlib
import ctypes
import os
import platform
from functools import cache
from typing import Any, TypeAlias

import jax
import numpy as np
from jax import lax

XlaOptions: TypeAlias = dict[str, int | str]
CPU_OPTIONS: XlaOptions = {
    "xla_cpu_prefer_vector_width": 512,
    # Each core has a device of its own, so splitting one operation between cores only costs.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    # XLA would kill the process after 40 s of waiting for a device, as when a laptop sleeps.
    "xla_cpu_collective_call_terminate_timeout_seconds": 10**7,
    "xla_cpu_collective_call_warn_stuck_seconds": 10**6,
}
WHOLE_LOOPS_FLAG = (
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000000000,"
    "xla_cpu_disable_slp_vectorizer,xla_cpu_disable_loop_unrolling"
)
"""Lets XLA compile a whole loop as one function. It can only be set for the whole process."""
SMALL_STEP_OPTIONS: XlaOptions = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter",
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
"""For loops of many tiny operations: keeps library calls out, so that they stay one function."""
IN_HASTE: XlaOptions = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_llvm_disable_expensive_passes": True,
}
GPU_OPTIONS: XlaOptions = {"xla_gpu_shard_autotuning": False}
"""With it, a host that compiles waits for the share of one that found the program in its cache."""
REPEATABLE_ON_GPU: XlaOptions = {"xla_gpu_deterministic_ops": True}
"""Else sums by atomic operations, and kernels chosen by timing them, differ in the last bits."""
FLAG_KNOWN_BELOW = 0, 13
"""XLA kills a process for a flag that it does not know, so that one cannot be tried."""


def ask_for_whole_loops() -> None:
    flags = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in flags and jax.__version_info__ < FLAG_KNOWN_BELOW:
        os.environ["XLA_FLAGS"] = f"{flags} {WHOLE_LOOPS_FLAG}".strip()


def _trial(device: jax.Device) -> Any:
    loop = jax.jit(lambda x: lax.fori_loop(0, 9, lambda i, x: x * x + i, x))
    return loop.lower(jax.device_put(np.ones(10**5, np.float32), device))


def _known(trial: Any, wanted: XlaOptions) -> XlaOptions:
    with contextlib.suppress(jax.errors.JaxRuntimeError):
        trial.compile(wanted)
        return wanted
    known = {}
    for name, value in wanted.items():
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            trial.compile({name: value})
            known[name] = value
    return known


@cache
def cpu_options(device: jax.Device, *, small_steps: bool, once: bool = False) -> XlaOptions:
    trial = _trial(device)
    # Where the flag came too late, the options for small steps do great harm.
    whole = small_steps and "small_call" in (trial.compile().as_text() or "")
    wanted = CPU_OPTIONS | (SMALL_STEP_OPTIONS if whole else {}) | (IN_HASTE if once else {})
    return _known(trial, wanted)


@cache
def gpu_options(device: jax.Device, *, repeatable: bool) -> XlaOptions:
    return _known(_trial(device), GPU_OPTIONS | (REPEATABLE_ON_GPU if repeatable else {}))


def return_freed_memory() -> None:
    """Else glibc keeps arrays of up to 32 MB in each thread's heap, which doubles a large city's
    memory."""
    if platform.libc_ver()[0] == "glibc":
        mmap_threshold, trim_threshold = -3, -1
        ctypes.CDLL(None).mallopt(mmap_threshold, 4 * 2**20)
        ctypes.CDLL(None).mallopt(trim_threshold, 32 * 2**20)
