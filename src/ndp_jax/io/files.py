"""Writing files so that nothing is ever lost."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from itertools import chain, count
from pathlib import Path

from ndp_jax.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Afterwards the file is as it was, or wholly new."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror})") from None
    finally:
        if partial.exists():
            partial.unlink()


def write_files(
    folder: Path, files: Mapping[str, str | bytes], *, overwrite: bool, also: Iterable[str] = ()
) -> None:
    """Write all or, if one of them or of the names in `also` is taken, none."""
    claim_folder(folder, dict.fromkeys([*files, *also]), overwrite=overwrite)
    for name, content in files.items():
        write_atomically(folder / name, content)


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


def default_folder(stem: Path, *, resume: bool) -> Path:
    """The first free one of `stem`, `stem-2` and so on or, to resume, the last unfinished one."""
    numbered = (stem.with_name(f"{stem.name}-{number}") for number in count(2))
    unfinished = None
    for folder in chain([stem], numbered):
        if not folder.exists():
            break
        unfinished = folder if (folder / "checkpoint").is_dir() else unfinished
    return unfinished if resume and unfinished else folder
