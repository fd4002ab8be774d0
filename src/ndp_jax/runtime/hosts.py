"""Running on several hosts. All compute the same program; the first decides, reads and writes."""

import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import jax
import numpy as np
from jax.experimental import multihost_utils
from jaxtyping import Float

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
    try:
        jax.distributed.initialize(
            **place,
            initialization_timeout=MEETING_SECONDS,
            heartbeat_timeout_seconds=HEARTBEAT_SECONDS,
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"NDP_COORDINATOR={address}: cannot join the run ({error})") from None


def is_first() -> bool:
    return not jax.distributed.is_initialized() or jax.process_index() == 0


def is_alone() -> bool:
    return not jax.distributed.is_initialized() or jax.process_count() == 1


def from_each(*numbers: float) -> Float[np.ndarray, "hosts numbers"]:
    """Every host's numbers, in float32, on every host."""
    own = np.array(numbers, np.float32)
    return own[None] if is_alone() else np.asarray(multihost_utils.process_allgather(own))


def on_first(function: Callable[[], T]) -> T:
    """Call it on the first host only. Every host gets its result, or its `InputError`."""
    if is_alone():
        return function()
    try:
        message = pickle.dumps(function() if is_first() else None)
    except InputError as error:
        message = pickle.dumps(error)
    with noticing_loss():
        size = int(multihost_utils.broadcast_one_to_all(np.int32(len(message))))
        own = np.frombuffer(message.ljust(size)[:size], np.uint8)
        shared = np.asarray(multihost_utils.broadcast_one_to_all(own), np.uint8)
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
