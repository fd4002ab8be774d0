"""Choosing devices, spreading work over them, and compiling for them."""

import contextlib
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ndp_jax.errors import InputError
from ndp_jax.runtime.cache import prepare_cache
from ndp_jax.runtime.hosts import join_hosts
from ndp_jax.runtime.tuning import ask_for_whole_loops, cpu_options

MOST_CPU_DEVICES = 16
ACCELERATOR_BATCH = 64
"""The most lanes that a GPU or TPU works on at once. A CPU is quickest taking them one by one."""
_EXTRAS = {"gpu": "cuda", "tpu": "tpu"}


@dataclass(frozen=True)
class Batches:
    """Maps over a leading axis on one device: `size` lanes at once with `vmap`, or one by one."""

    size: int = 1

    def __call__(self, function: Callable[[Any], Any], inputs: Any) -> Any:
        size = min(self.size, len(jax.tree.leaves(inputs)[0]))
        return lax.map(function, inputs, batch_size=size if size > 1 else None)


def _gather(tree: Any) -> Any:
    """Join all devices' lanes, as bytes in one message: each message makes the devices wait."""
    leaves, structure = jax.tree.flatten(tree)
    rows = [x.reshape(len(x), -1).view(jnp.uint8) for x in leaves]
    joined = lax.all_gather(jnp.concatenate(rows, 1), "lanes", tiled=True)
    parts = jnp.split(joined, np.cumsum([row.shape[1] for row in rows[:-1]], dtype=int), 1)
    pairs = zip(parts, leaves, strict=True)
    whole = [part.view(x.dtype).reshape(len(part), *x.shape[1:]) for part, x in pairs]
    return jax.tree.unflatten(structure, whole)


@dataclass(frozen=True)
class Devices:
    """A mesh of devices, all of which run the same program on their own copy of the data.

    Within a function that `jit` compiles, calling this maps over a leading axis as `lax.map`
    does. Each device takes a share of the lanes, and all get every result.
    """

    mesh: Mesh
    at_once: int = 1
    """Lanes that each device works on together."""

    @property
    def count(self) -> int:
        return self.mesh.size

    @property
    def platform(self) -> str:
        return str(self.mesh.devices.flat[0].platform)

    def __call__(self, function: Callable[[Any], Any], inputs: Any) -> Any:
        lanes = len(jax.tree.leaves(inputs)[0])
        share = -(-lanes // self.count)
        if self.count == 1:
            return Batches(self.at_once)(function, inputs)
        # Spare slots repeat the last lane, and are cut off again.
        mine = jnp.minimum(lax.axis_index("lanes") * share + jnp.arange(share), lanes - 1)
        done = Batches(self.at_once)(function, jax.tree.map(lambda x: x[mine], inputs))
        return jax.tree.map(lambda x: x[:lanes], _gather(done))

    def by(self, at_once: int) -> "Devices":
        return replace(self, at_once=at_once)

    def alone(self, at_once: int) -> Batches:
        """For mapping within one device's share."""
        return Batches(at_once)

    def fitting(self, lane_bytes: int) -> "Devices":
        """The same devices, working on no more lanes at once than half their memory holds."""
        memory = (self.mesh.local_devices[0].memory_stats() or {}).get("bytes_limit")
        most = memory // (2 * lane_bytes) if memory else self.at_once
        return self.by(max(1, min(self.at_once, most)))

    @property
    def everywhere(self) -> NamedSharding:
        return NamedSharding(self.mesh, PartitionSpec())

    def put(self, tree: Any) -> Any:
        # JAX compares the hosts' copies after narrowing them, so a Python float never matches.
        leaves = jax.tree.map(lambda x: np.asarray(x, jnp.result_type(x)), tree)
        return jax.device_put(leaves, self.everywhere)

    # Cached, so that a second run in this process reuses what the first one compiled.
    @cache  # noqa: B019
    def jit(self, function: Callable[..., Any], *, small_steps: bool = False) -> Any:
        options = None
        if self.platform == "cpu":
            options = cpu_options(self.mesh.local_devices[0], small_steps=small_steps)
        if self.count > 1:
            function = jax.shard_map(
                function,
                mesh=self.mesh,
                in_specs=PartitionSpec(),
                out_specs=PartitionSpec(),
                check_vma=False,
            )
        return jax.jit(function, out_shardings=self.everywhere, compiler_options=options)


def prepare_jax() -> None:
    """Ask for a CPU device per core and a compilation cache, unless the user chose their own."""
    ask_for_whole_loops()
    flags = os.environ.get("XLA_FLAGS", "")
    if jax.config.values["jax_num_cpu_devices"] < 0 and "device_count" not in flags:
        affinity = getattr(os, "sched_getaffinity", None)
        cores = len(affinity(0)) if affinity else os.cpu_count() or 1
        # Too late if the caller has already used JAX; its devices then stay as they are.
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", min(cores, MOST_CPU_DEVICES))
    prepare_cache()


def choose_devices(accelerator: str = "auto") -> Devices:
    prepare_jax()
    join_hosts()
    try:
        found = jax.devices(None if accelerator == "auto" else accelerator)
    except RuntimeError as error:
        logging.getLogger(__name__).debug("%s", error)
        if accelerator not in _EXTRAS:
            raise
        raise InputError(
            f"JAX finds no {accelerator.upper()}. On a machine that has one, run "
            f"`pip install '.[{_EXTRAS[accelerator]}]'` in the ndp-jax folder, or use "
            "--accelerator cpu."
        ) from None
    at_once = 1 if found[0].platform == "cpu" else ACCELERATOR_BATCH
    return Devices(Mesh(np.array(found), ("lanes",)), at_once)


@cache
def local_jit(function: Callable[..., Any]) -> Any:
    """Compile loops of small steps for this host's first device, whatever its platform."""
    prepare_jax()
    device = jax.local_devices()[0]
    options = cpu_options(device, small_steps=True) if device.platform == "cpu" else None
    return jax.jit(function, compiler_options=options)
