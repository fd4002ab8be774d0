"""A run's output folder: claimed before the search, and written before its checkpoint goes."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ndp_jax.errors import InputError
from ndp_jax.formats.files import make_folder
from ndp_jax.formats.outputs import Output
from ndp_jax.runtime.checkpoints import Checkpoints
from ndp_jax.runtime.driver import Run
from ndp_jax.runtime.hosts import on_first


def claim_output(
    output: Output, files: Sequence[str], settings: Mapping[str, object], *, resume: bool
) -> Checkpoints:
    """Check that the `files` can be written, or load the checkpoint to resume from."""

    def claim() -> Checkpoints:
        checkpoints = Checkpoints(output.folder / "checkpoint", settings)
        if resume and (saved := checkpoints.load()):
            return replace(checkpoints, saved=saved)
        if resume:
            logging.getLogger(__name__).info("No checkpoint in %s: starting.", checkpoints.folder)
        elif checkpoints.steps() and not output.overwrite:
            raise InputError(
                f"{checkpoints.folder} holds an unfinished run. Pass --resume to carry it on, "
                "--overwrite to start again, or another --out."
            )
        output.check(files)
        make_folder(output.folder)
        checkpoints.clear()
        return checkpoints

    return on_first(claim)


def finish(checkpoints: Checkpoints | None, run: Run, write: Callable[[], object]) -> None:
    def conclude() -> None:
        if checkpoints:
            write()
            if run.stopped_by != "interrupt":
                checkpoints.clear()

    on_first(conclude)
