"""Orbax checkpoints of a running search."""

import hashlib
import logging
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, TypedDict

import jax
import numpy as np

from ndp_jax.errors import InputError, notice

FORMAT_VERSION = 3
RENAMED_IN_2 = "-overtime", "-missing_buses"


def named_arrays(tree: Any) -> dict[str, np.ndarray]:
    """A pytree's leaves on the host, by their path."""
    leaves = jax.tree.leaves_with_path(jax.device_get(tree))
    return {_name(path): np.asarray(leaf) for path, leaf in leaves}


def fill(template: Any, arrays: dict[str, np.ndarray]) -> Any:
    """The inverse of `named_arrays`. Raises ValueError if the arrays do not fit the template."""

    def take(path: Any, leaf: Any) -> np.ndarray:
        array = arrays.get(_name(path))
        if array is None or array.shape != leaf.shape:
            raise ValueError(f"{_name(path)} is missing or has the wrong shape")
        return array.astype(leaf.dtype)

    return jax.tree.map_with_path(take, template)


def _name(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator="-")


def _digest(arrays: dict[str, np.ndarray]) -> str:
    return hashlib.sha256(b"".join(arrays[name].tobytes() for name in sorted(arrays))).hexdigest()


@contextmanager
def _checkpointer() -> Iterator[Any]:
    """Orbax on this host alone: every host has the whole state, so it need not wait for any.

    Meanwhile its own log is silent, since we name any failure.
    """
    import orbax.checkpoint as ocp

    me, log = jax.process_index(), logging.getLogger("absl")
    alone = ocp.options.MultiprocessingOptions(primary_host=me, active_processes={me})
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with ocp.StandardCheckpointer(multiprocessing_options=alone) as checkpointer:
            yield checkpointer
    finally:
        log.setLevel(level)


def _check_readable(path: Path) -> None:
    """Orbax reports a file that it may not open just as one that is damaged."""
    try:
        if path.is_dir():
            for inner in path.iterdir():
                _check_readable(inner)
        else:
            path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None


class Notes(TypedDict):
    """The driver's own position."""

    steps: int
    progress: float
    history: list[tuple[float, int, float]]
    seconds: float


@dataclass(frozen=True)
class Saved:
    """What a checkpoint holds."""

    arrays: dict[str, np.ndarray]
    notes: Notes
    version: int


@dataclass(frozen=True)
class Checkpoints:
    """A folder that holds the latest checkpoint of one run."""

    folder: Path
    settings: Mapping[str, object]
    """What defines the run, as JSON. A checkpoint resumes only a run with the same settings."""
    saved: Saved | None = None
    """What to carry on from."""
    _warned: list[int] = field(default_factory=list)

    def prepare(self) -> None:
        """Load Orbax, which would else hold up the first save for seconds."""
        import_module("orbax.checkpoint")

    def steps(self) -> list[int]:
        return sorted(int(p.name) for p in self.folder.glob("*") if p.name.isdigit())

    def save(self, step: int, state: Any, notes: Notes) -> None:
        if step in (earlier := self.steps()):
            return
        arrays = named_arrays(state)
        about = {"format_version": FORMAT_VERSION, "settings": self.settings, "notes": notes}
        about["sha256"] = _digest(arrays)
        # Orbax writes under another name and renames, so a kill leaves the last one whole.
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with _checkpointer() as writer:
                writer.save(self.folder.absolute() / str(step), arrays, custom_metadata=about)
        except Exception as error:  # Orbax and TensorStore raise many kinds for a full disk.
            if not self._warned:
                self._warned.append(step)
                cause = getattr(error, "strerror", None) or str(error)[:200]
                notice(
                    f"{self.folder}: cannot write a checkpoint ({cause}). The run goes on without."
                )
            return
        for old in earlier:
            shutil.rmtree(self.folder / str(old), ignore_errors=True)

    def load(self) -> Saved | None:
        if not self.steps():
            return None
        path = self.folder.absolute() / str(self.steps()[-1])
        _check_readable(path)
        try:
            with _checkpointer() as reader:
                about = reader.metadata(path).custom_metadata
                arrays = {name: np.asarray(x) for name, x in reader.restore(path).items()}
            version, whole = about["format_version"], about["sha256"] == _digest(arrays)
        except Exception:  # Orbax and TensorStore raise many kinds for a broken file.
            whole = False
        if not whole:
            raise InputError(f"{path}: the checkpoint is damaged. Delete it to start again.")
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: this checkpoint needs a newer ndp-jax")
        for name, value in self.settings.items():
            if (before := about["settings"].get(name, value)) != value:
                raise InputError(f"{path}: that run had {name} {before}, and this one has {value}")
        if version == 1:
            arrays = {name.replace(*RENAMED_IN_2): array for name, array in arrays.items()}
        return Saved(arrays, about["notes"], version)

    def clear(self) -> None:
        """Delete the checkpoints, and nothing else that the folder may hold."""
        for path in self.folder.glob("*"):
            if path.name.partition(".orbax-checkpoint-tmp")[0].isdigit():
                shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            self.folder.rmdir()
