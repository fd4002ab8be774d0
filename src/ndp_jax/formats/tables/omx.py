"""Open Matrix files: HDF5, with matrices in /data and their zones' labels in /lookup."""

from pathlib import Path

import numpy as np

from ndp_jax.errors import InputError
from ndp_jax.extras import need
from ndp_jax.formats.tables.matrices import Matrix
from ndp_jax.formats.tables.text import check_size
from ndp_jax.phrases import some

MOST_ZONES = 10_000


def read_omx(path: Path, name: str | None) -> Matrix:
    h5py = need("h5py", "omx", "reading OMX")
    try:
        check_size(path, path.stat().st_size)
        with h5py.File(path, "r") as file:
            if (name not in (names := list(file["data"]))) and (name or len(names) != 1):
                raise InputError(
                    f"{path}: which matrix? Name one of {some(names or ['none'], 30)} with --sheet."
                )
            n, *others = (matrix := file["data"][name or names[0]]).shape
            if others != [n] or not 2 <= n <= MOST_ZONES:
                raise InputError(
                    f"{path}: its matrix is {matrix.shape}; it must be square, with 2 to "
                    f"{MOST_ZONES} zones"
                )
            lookups = (x[:].tolist() for x in file.get("lookup", {}).values() if x.shape == (n,))
            labels = (
                [x.decode() if isinstance(x, bytes) else f"{x:.17g}" for x in ids]
                for ids in lookups
            )
            ids = next((ids for ids in labels if len(set(ids)) == n), None)
            return Matrix(ids, list(range(1, n + 1)), np.asarray(matrix, float))
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror})") from None
    except (OSError, KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path}: not an OMX file that can be read ({error})") from None
