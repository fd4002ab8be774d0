"""Showing progress on standard error."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

LOG_EVERY = 30.0
"""Seconds between lines when standard error is not a terminal."""
COMPILING_EVERY = 15.0


@contextmanager
def _lines(console: Console, label: str) -> Iterator[Callable[[float, str], None]]:
    began = last = time.monotonic()
    compiled = threading.Event()

    def wait() -> None:
        while not compiled.wait(COMPILING_EVERY):
            console.print(f"{label}: compiling, {time.monotonic() - began:.0f} s so far")

    def log(done: float, words: str) -> None:
        nonlocal last
        compiled.set()
        if time.monotonic() - last >= LOG_EVERY:
            last = time.monotonic()
            console.print(f"{label}: {done:.0%}, {words}")

    console.print(f"{label}: compiling")
    threading.Thread(target=wait, daemon=True).start()
    try:
        yield log
    finally:
        compiled.set()


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that takes the share done and a few words."""
    console = Console(stderr=True, quiet=not shown, markup=False, highlight=False)
    if not console.is_terminal:
        with _lines(console, label) as log:
            yield log
        return
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "{task.fields[words]}"
    name = TextColumn("{task.description}", markup=False)
    with Progress(name, *columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=1, words="compiling")
        yield lambda done, words: bar.update(task, completed=done, words=words)
