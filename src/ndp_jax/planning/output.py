"""A run's output folder: claimed before the search, and written before its checkpoint goes."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ndp_jax.io.files import claim_folder
from ndp_jax.options.shared import AnyPath, RunOptions
from ndp_jax.runtime.checkpoints import Checkpoints
from ndp_jax.runtime.driver import Run
from ndp_jax.runtime.hosts import on_first


def claim_output(
    out: AnyPath, files: Sequence[str], settings: Mapping[str, object], options: RunOptions
) -> Checkpoints:
    """Check that the `files` can be written, and load the checkpoint to resume from."""

    def claim() -> Checkpoints:
        checkpoints = Checkpoints(Path(out, "checkpoint"), settings)
        checkpoints = checkpoints.begin(resume=options.resume, overwrite=options.overwrite)
        claim_folder(Path(out), files, overwrite=options.overwrite or bool(checkpoints.saved))
        return checkpoints

    return on_first(claim)


def finish(checkpoints: Checkpoints | None, run: Run, write: Callable[[Path], object]) -> None:
    def conclude() -> None:
        if checkpoints:
            write(checkpoints.folder.parent)
            if run.stopped_by != "interrupt":
                checkpoints.clear()

    on_first(conclude)
