"""From lists on the host to the padded arrays that the kernels take."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from jaxtyping import Array, Bool, Float, Int


def pad_routes(routes: Sequence[Sequence[int]], width: int = 2) -> Int[np.ndarray, "routes width"]:
    padded = np.full((len(routes), max([width, *map(len, routes)])), -1, np.int32)
    for row, route in zip(padded, routes, strict=True):
        row[: len(route)] = route
    return padded


def unpad_routes(routes: Any) -> list[list[int]]:
    return [[int(stop) for stop in route if stop >= 0] for route in np.asarray(routes)]


def round_size(count: int, step: int) -> int:
    """The next multiple of `step`, or of about a twentieth of the count if that is more."""
    return count + -count % max(step, 2 ** (count.bit_length() - 5))


def ints(values: Any, kind: type = np.int32) -> Int[Array, "..."]:
    """It stays on the host, as NumPy's, until a program is given it."""
    return cast(Array, np.asarray(values, kind))


def reals(values: Any, kind: type = np.float32) -> Float[Array, "..."]:
    return cast(Array, np.asarray(values, kind))


def flags(values: Any) -> Bool[Array, "..."]:
    return cast(Array, np.asarray(values, bool))


def tiles(table: Any, width: int, rows: int = 0, fill: float = 0) -> list[Any]:
    """The table's columns, `width` at a time. The last is padded, and so are the `rows`."""
    spare = (0, max(rows - len(table), 0)), (0, -table.shape[1] % width)
    padded = np.pad(table, spare, constant_values=fill)
    return [part.copy() for part in np.hsplit(padded, padded.shape[1] // width)]
