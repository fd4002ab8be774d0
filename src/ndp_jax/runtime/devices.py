"""Choosing devices, spreading work over them, and compiling for them."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ndp_jax.errors import InputError
from ndp_jax.runtime.cache import prepare_cache
from ndp_jax.runtime.cores import usable_cores
from ndp_jax.runtime.hosts import from_each, join_hosts
from ndp_jax.runtime.searches import pick
from ndp_jax.runtime.tuning import ask_for_whole_loops, cpu_options, gpu_options

MOST_CPU_DEVICES = 16
PARTS_FOR_A_CORE = 8
UNKNOWN_MEMORY = 4 * 10**9
"""Bytes, of a device that does not say."""
_EXTRAS = {"gpu": "cuda", "tpu": "tpu"}


@dataclass(frozen=True)
class Batches:
    """Maps over a leading axis on one device: `size` lanes at once with `vmap`, or one by one."""

    size: int = 1

    def __call__(self, function: Callable[[Any], Any], inputs: Any) -> Any:
        lanes = len(jax.tree.leaves(inputs)[0])
        if min(self.size, lanes) <= 1:
            return lax.map(function, inputs)
        # The last lane fills the batches to one size: a remainder would be compiled apart.
        turns = -(-lanes // self.size)
        size = -(-lanes // turns)
        if turns * size > lanes:
            inputs = pick(inputs, jnp.minimum(jnp.arange(turns * size), lanes - 1))
        return jax.tree.map(lambda x: x[:lanes], lax.map(function, inputs, batch_size=size))


def _gather(tree: Any) -> Any:
    """Join all devices' lanes, as bytes in one message: each message makes the devices wait."""
    leaves, structure = jax.tree.flatten(tree)
    rows = [x.reshape(len(x), -1).view(jnp.uint8) for x in leaves]
    joined = lax.all_gather(jnp.concatenate(rows, 1), "lanes", tiled=True)
    parts = jnp.split(joined, np.cumsum([row.shape[1] for row in rows[:-1]], dtype=int), 1)
    pairs = zip(parts, leaves, strict=True)
    whole = [part.view(x.dtype).reshape(len(part), *x.shape[1:]) for part, x in pairs]
    return jax.tree.unflatten(structure, whole)


def _on_each(function: Callable[..., Any], mesh: Mesh) -> Callable[..., Any]:
    """Run it whole on each device.

    Empty arguments are made anew inside. Given one, the partitioner of JAX 0.11.2 loses the
    shardings of all arguments, and crashes.
    """

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)

        def body(filled: list[Any]) -> Any:
            pairs = zip(filled, leaves, strict=True)
            whole = [jnp.zeros(like.shape, like.dtype) if x is None else x for x, like in pairs]
            return function(*jax.tree.unflatten(structure, whole))

        specs: dict[str, Any] = dict.fromkeys(("in_specs", "out_specs"), PartitionSpec())
        mapped = jax.shard_map(body, mesh=mesh, check_vma=False, **specs)
        return mapped([x if x.size else None for x in leaves])

    call.__name__ = function.__name__
    return call


@dataclass(frozen=True)
class Devices:
    """A mesh of devices, all of which run the same program on their own copy of the data.

    Within a function that `jit` compiles, calling this maps over a leading axis as `lax.map`
    does. Each device takes a share of the lanes, and all get every result.
    """

    mesh: Mesh
    at_once: int = 1
    """Lanes that each device works on together."""
    wide: bool = False
    """Whether to take as many lanes at once as fit. A CPU is quickest taking them one by one."""
    repeatable: bool = False
    """Whether a GPU must give the same bits in each run, at some cost in speed."""

    @property
    def count(self) -> int:
        return self.mesh.size

    @property
    def first(self) -> jax.Device:
        """Of this host."""
        return self.mesh.local_devices[0]

    @property
    def platform(self) -> str:
        return str(self.mesh.devices.flat[0].platform)

    def __call__(self, function: Callable[[Any], Any], inputs: Any) -> Any:
        return self.average(lambda lane: ((), function(lane)), inputs)[1]

    def average(self, function: Callable[[Any], tuple[Any, Any]], inputs: Any) -> tuple[Any, Any]:
        """Give the mean of the function's first results, and the stack of its second.

        Each device adds up its own lanes first, so it sends one gradient however many it made.
        """
        lanes = len(jax.tree.leaves(inputs)[0])
        if self.count == 1:
            summed, stacked = Batches(self.at_once)(function, inputs)
            return jax.tree.map(lambda x: x.mean(0), summed), stacked
        # Spare slots repeat the last lane, and are cut off again.
        share = -(-lanes // self.count)
        mine = lax.axis_index("lanes") * share + jnp.arange(share)
        own = jax.tree.map(lambda x: x[jnp.minimum(mine, lanes - 1)], inputs)
        summed, stacked = Batches(self.at_once)(function, own)
        summed = jax.tree.map(lambda x: x.T.sum(-1, where=mine < lanes).T / lanes, summed)
        if jax.tree.leaves(summed):
            flat, unravel = ravel_pytree(summed)
            summed = unravel(lax.psum(flat, "lanes"))
        if jax.tree.leaves(stacked):
            stacked = jax.tree.map(lambda x: x[:lanes], _gather(stacked))
        return summed, stacked

    def by(self, at_once: int) -> "Devices":
        return replace(self, at_once=at_once)

    def alone(self, at_once: int) -> Batches:
        """For mapping within one device's share."""
        return Batches(at_once)

    def fitting(self, lane_bytes: int, shared_bytes: int = 0) -> "Devices":
        """If wide, the same devices with as many lanes at once as half their free memory holds."""
        if not self.wide:
            return self
        stats = self.first.memory_stats() or {}
        memory = stats.get("bytes_limit", UNKNOWN_MEMORY) - stats.get("bytes_in_use", 0)
        return self.by(max(1, int(from_each((memory - shared_bytes) // (2 * lane_bytes)).min())))

    @property
    def everywhere(self) -> NamedSharding:
        return NamedSharding(self.mesh, PartitionSpec())

    def put(self, tree: Any) -> Any:
        def everywhere(leaf: Any) -> jax.Array:
            own = np.asarray(leaf, jnp.result_type(leaf))
            return jax.make_array_from_callback(own.shape, self.everywhere, lambda _: own)

        # Not `device_put`, which compares the hosts' copies and needs as many devices on each.
        return jax.tree.map(everywhere, tree)

    # Cached, so that a second run in this process reuses what the first one compiled.
    @cache  # noqa: B019
    def jit(
        self, function: Callable[..., Any], *, small_steps: bool = False, once: bool = False
    ) -> Any:
        """A function that runs only `once` is compiled in haste."""
        device, options = self.first, None
        if self.platform == "cpu":
            options = cpu_options(device, small_steps=small_steps and not self.wide, once=once)
        elif self.platform == "gpu":
            options = gpu_options(device, repeatable=self.repeatable)
        # By default a TPU multiplies float32 in bfloat16, and a GPU in tensorfloat32.
        function = jax.default_matmul_precision("highest")(function)
        if self.count > 1:
            function = _on_each(function, self.mesh)
        return jax.jit(function, out_shardings=self.everywhere, compiler_options=options)


def prepare_jax() -> None:
    """Ask for a CPU device per core and a compilation cache, unless the user chose their own."""
    ask_for_whole_loops()
    flags = os.environ.get("XLA_FLAGS", "")
    if jax.config.values["jax_num_cpu_devices"] < 0 and "device_count" not in flags:
        # Too late if the caller has already used JAX; its devices then stay as they are.
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", min(usable_cores(), MOST_CPU_DEVICES))
    prepare_cache()


def choose_devices(accelerator: str = "auto", *, repeatable: bool = False) -> Devices:
    prepare_jax()
    join_hosts()
    try:
        found = jax.devices(None if accelerator == "auto" else accelerator)
    except RuntimeError as error:
        logging.getLogger(__name__).debug("%s", error)
        if accelerator == "auto":
            raise
        if accelerator == "cpu":
            raise InputError("this needs the CPU's cores. Add cpu to JAX_PLATFORMS.") from None
        raise InputError(
            f"JAX finds no {accelerator.upper()}. On a machine that has one, run "
            f"`pip install '.[{_EXTRAS[accelerator]}]'` in the ndp-jax folder"
            + " ('.[cuda13]' for CUDA 13)" * (accelerator == "gpu")
            + ", or use --accelerator cpu."
        ) from None
    platform = found[0].platform
    wide = {"0": False, "1": True}.get(os.environ.get("NDP_WIDE", ""), platform != "cpu")
    return Devices(Mesh(np.array(found), ("lanes",)), 1, wide, repeatable and platform == "gpu")


def scoring_devices() -> list[jax.Device]:
    """This host's cores, which suit float64 and small steps. If JAX has none, its first device."""
    prepare_jax()
    with contextlib.suppress(RuntimeError):
        return list(jax.local_devices(backend="cpu"))
    return jax.local_devices()[:1]


@contextlib.contextmanager
def working_on(device: jax.Device | None = None) -> Iterator[None]:
    """Meanwhile, in all threads, new arrays have 32 bits and go to this device, or to a core.

    JAX reserves most of a GPU's memory as soon as one array is put there.
    """
    ours = {"jax_default_device": device or scoring_devices()[0], "jax_enable_x64": False}
    theirs = {name: jax.config.values[name] for name in ours}
    for name, value in ours.items():
        jax.config.update(name, value)
    try:
        yield
    finally:
        for name, value in theirs.items():
            jax.config.update(name, value)


@cache
def _compiled(function: Callable[..., Any], device: jax.Device, small_steps: bool) -> Any:
    if device.platform != "cpu":
        return jax.jit(function)
    options = cpu_options(device, small_steps=small_steps, once=not small_steps)
    return jax.jit(function, compiler_options=options)


def map_exactly(
    function: Callable[..., Any],
    shared: Any,
    parts: Sequence[Any],
    *,
    small_steps: bool = True,
    for_a_core: int = PARTS_FOR_A_CORE,
) -> list[Any]:
    """Call `function(*shared, *part)` for each part, in float64.

    Each core compiles for itself, so only many parts are worth sharing out.
    """
    devices = scoring_devices()[: max(1, len(parts) // for_a_core)]

    def run(number: int) -> list[Any]:
        with jax.enable_x64(True):
            own = jax.device_put(shared, devices[number])
            compiled = _compiled(function, devices[0], small_steps)
            return [jax.device_get(compiled(*own, *part)) for part in parts[number :: len(devices)]]

    with ThreadPoolExecutor(len(devices)) as pool:
        done = list(pool.map(run, range(len(devices))))
    return [done[i % len(devices)][i // len(devices)] for i in range(len(parts))]
