"""Writing files so that nothing is ever lost."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from itertools import chain, count
from pathlib import Path
from typing import Any, TypeVar

from ndp_jax.errors import InputError

T = TypeVar("T")
UNFINISHED = "UNFINISHED.txt"
"""It is in a folder only while some of its files are new, and others old or missing."""
LOCK = ".lock"


@contextmanager
def _staged(path: Path, content: str | bytes) -> Iterator[Path]:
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
    with _staged(path, content) as partial:
        partial.replace(path)


def write_files(
    folder: Path, files: Mapping[str, str | bytes], *, overwrite: bool, also: Iterable[str] = ()
) -> None:
    """Write all or, if one of them or of the names in `also` is taken, none.

    What `also` names belongs to the files that are replaced, and goes with them.
    """
    claim_folder(folder, names := dict.fromkeys([*files, *also]), overwrite=overwrite)
    for path in (path for name in names if (path := folder / name).is_dir()):
        raise InputError(f"{path}: cannot write it (it is a folder)")
    with ExitStack() as stack:
        staged = {name: stack.enter_context(_staged(folder / name, x)) for name, x in files.items()}
        if len(names) > 1:
            write_atomically(
                folder / UNFINISHED,
                "Writing was cut off. Run the command again, with --overwrite.\n",
            )
        for name in names.keys() - files.keys():
            (folder / name).unlink(missing_ok=True)
        for name, partial in staged.items():
            partial.replace(folder / name)
        if len(names) > 1:
            (folder / UNFINISHED).unlink()


def refuse_unfinished(folder: Path) -> None:
    if (folder / UNFINISHED).exists():
        raise InputError(
            f"{folder}: its writing was cut off, so files are missing or old. Run the command that "
            "made it again, with --overwrite."
        )


def refuse_taken(folder: Path, names: Iterable[str]) -> None:
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"{folder} already holds {', '.join(taken)}. Choose another --out, or pass --overwrite."
        )


def claim_folder(folder: Path, names: Iterable[str], *, overwrite: bool) -> None:
    """Check now, before any long work, that these files can be written and replace nothing."""
    refuse_taken(folder, () if overwrite else names)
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
        claim_folder(folder, (), overwrite=True)
        lock = FileLock(folder / LOCK, timeout=0)
        try:
            with suppress(NotImplementedError):  # Some shared disks have no locks.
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
