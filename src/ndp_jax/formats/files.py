"""Writing a file whole, and holding a folder against other runs."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from itertools import chain, count
from pathlib import Path
from typing import Any, TypeVar

from ndp_jax.errors import InputError
from ndp_jax.folders import has_locks

T = TypeVar("T")
LOCK = ".lock"


@contextmanager
def staged(path: Path, content: str | bytes) -> Iterator[Path]:
    """The content, safely on disk under another name."""
    partial = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        yield partial
    except OSError as error:
        raise InputError(f"{error.filename2 or path}: cannot write it ({error.strerror})") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    """Afterwards the file is as it was, or wholly new."""
    with staged(path, content) as partial:
        partial.replace(path)


def make_folder(folder: Path) -> None:
    """Check now, before any long work, that it can be written in."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write a folder there ({error.strerror})") from None


@contextmanager
def _tidying(folder: Path) -> Iterator[None]:
    """Folders that are made meanwhile, and stay empty, are removed again."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """No other run may write there meanwhile. A killed process lets go by itself."""
    from filelock import FileLock, Timeout

    with _tidying(folder):
        make_folder(folder)
        if not has_locks(folder):
            yield
            return
        lock = FileLock(folder / LOCK, timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder}: another run is writing there. Choose another --out."
            ) from None
        except OSError as error:
            raise InputError(f"{folder / LOCK}: cannot write it ({error.strerror})") from None
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / LOCK).unlink()
            lock.release()


def holding_out(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """Hold the `out` folder of a function's options.
    Of several hosts only one writes, so none does."""

    @wraps(function)
    def call(options: Any) -> T:
        if options.out is None or os.getenv("NDP_COORDINATOR"):
            return function(options)
        with holding(Path(options.out)):
            return function(options)

    return call


@contextmanager
def default_folder(stem: Path, *, resume: bool) -> Iterator[Path]:
    """The first free one of `stem`, `stem-2` and so on or, to resume, the last unfinished one.

    It is made at once, so that a run that starts in the same moment takes the next.
    """
    numbered = (stem.with_name(f"{stem.name}-{number}") for number in count(2))
    unfinished = None
    for folder in chain([stem], numbered):
        with _tidying(folder):
            try:
                folder.mkdir(parents=True)
            except FileExistsError:
                unfinished = folder if (folder / "checkpoint").is_dir() else unfinished
                continue
            except OSError as error:
                raise InputError(
                    f"{folder}: cannot write a folder there ({error.strerror})"
                ) from None
            yield unfinished if resume and unfinished else folder
            return
