"""Ctrl-C and SIGTERM. Either ends a search after the chunk in hand, with nothing lost."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_terminated = threading.Event()


@contextmanager
def _handling(number: int, handler: Callable[..., None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, signal.SIG_DFL if before is None else before)


@contextmanager
def noting_termination() -> Iterator[None]:
    """Around a search and the writing after it, since hosts get SIGTERM at different times."""
    try:
        with _handling(signal.SIGTERM, lambda *_: _terminated.set()):
            yield
    finally:
        _terminated.clear()


@contextmanager
def catch_interrupt() -> Iterator[Callable[[], bool]]:
    """Yield a test for either signal. A second Ctrl-C interrupts as usual."""
    asked = threading.Event()

    def note(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    with _handling(signal.SIGINT, note):
        yield lambda: asked.is_set() or _terminated.is_set()
