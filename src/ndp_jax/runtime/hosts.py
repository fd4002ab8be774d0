"""Running on several hosts. All compute the same program; the first decides, reads and writes."""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Float, Shaped

from ndp_jax.errors import HostLostError, InputError

T = TypeVar("T")

HEARTBEAT_SECONDS = 30
"""Of silence from a host, after which JAX ends the others."""
MEETING_SECONDS = 300


def join_hosts() -> None:
    """Join the run that the environment names, if it names one."""
    address = os.environ.get("NDP_COORDINATOR")
    if not address or jax.distributed.is_initialized():
        return
    place: dict[str, Any] = {}
    if address != "auto":
        count, number = (os.environ.get(f"NDP_{name}", "") for name in ("PROCESSES", "PROCESS"))
        if not (count.isdigit() and number.isdigit() and int(number) < int(count)):
            raise InputError(
                "NDP_COORDINATOR needs NDP_PROCESSES, and NDP_PROCESS from 0 to one less than that"
            )
        host, _, port = address.rpartition(":")
        if not host or not port.isdigit():
            raise InputError(f"NDP_COORDINATOR is HOST:PORT or auto, not {address!r}")
        place = {
            "coordinator_address": address,
            "num_processes": int(count),
            "process_id": int(number),
            # By default JAX listens on every interface.
            "coordinator_bind_address": address if host in ("localhost", "127.0.0.1") else None,
        }
    # That service takes SIGTERM for itself, and only notes it.
    jax.config.update("jax_enable_preemption_service", False)
    try:
        jax.distributed.initialize(
            **place,
            initialization_timeout=MEETING_SECONDS,
            heartbeat_timeout_seconds=HEARTBEAT_SECONDS,
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"NDP_COORDINATOR={address}: cannot join the run ({error})") from None
    from_each(0)  # The first message waits only briefly, so it goes while all are here.


def is_first() -> bool:
    return not jax.distributed.is_initialized() or jax.process_index() == 0


def is_alone() -> bool:
    return not jax.distributed.is_initialized() or jax.process_count() == 1


@cache
def _gathering() -> tuple[NamedSharding, Callable[[Any], Any]]:
    """Over one device of each host. JAX's own helpers need as many devices on each."""
    firsts = {device.process_index: device for device in reversed(jax.devices())}
    mesh = Mesh(np.array([firsts[host] for host in sorted(firsts)]), ("hosts",))
    whole = NamedSharding(mesh, PartitionSpec())
    return NamedSharding(mesh, PartitionSpec("hosts")), jax.jit(lambda x: x, out_shardings=whole)


def _gather(own: Shaped[np.ndarray, " size"]) -> Shaped[np.ndarray, "hosts size"]:
    if is_alone():
        return own[None]
    sharding, gather = _gathering()
    shape = jax.process_count(), len(own)
    with noticing_loss():
        spread = jax.make_array_from_callback(shape, sharding, lambda _: own[None])
        return np.asarray(gather(spread))


def from_each(*numbers: float) -> Float[np.ndarray, "hosts numbers"]:
    """Every host's numbers, in float32, on every host."""
    return _gather(np.array(numbers, np.float32))


def all_agree(text: str) -> bool:
    digests = _gather(np.frombuffer(hashlib.sha256(text.encode()).digest(), np.uint8))
    return bool((digests == digests[0]).all())


def on_first(function: Callable[[], T]) -> T:
    """Call it on the first host only. Every host gets its result, or its `InputError`."""
    if is_alone():
        return function()
    try:
        message = pickle.dumps(function() if is_first() else None)
    except InputError as error:
        message = pickle.dumps(error)
    size = int(_gather(np.array([len(message)], np.int32))[0, 0])
    shared = _gather(np.frombuffer(message.ljust(size)[:size], np.uint8))[0]
    if isinstance(result := pickle.loads(shared.tobytes()), InputError):
        raise result
    return result


@contextmanager
def noticing_loss() -> Iterator[None]:
    """Name the cause when talking to the other hosts fails."""
    try:
        yield
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        if is_alone() or not any(word in str(error).lower() for word in ("gloo", "nccl", "peer")):
            raise
        raise HostLostError(
            "another process of this run has stopped. Start them all again with --resume."
        ) from error
