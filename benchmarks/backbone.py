"""The policy's backbone on the complete graph against the sparse one, by the city's size."""

import jax
import numpy as np
import tyro

from benchmarks.runs import print_table
from benchmarks.timing import seconds
from ndp_jax.learning.backbone import to_graph
from ndp_jax.learning.features import SIZES
from ndp_jax.learning.heads import SPARSE_DEGREE
from ndp_jax.learning.nets import BACKBONE
from ndp_jax.pure import load_policy
from ndp_jax.runtime.devices import choose_devices


def main(sizes: tuple[int, ...] = (128, 192, 256, 384, 512, 1024)) -> None:
    """Print the milliseconds of each, on random features."""
    devices, rng = choose_devices(), np.random.default_rng(0)
    weights = load_policy().params["backbone"]
    dense = devices.jit(BACKBONE.apply)
    sparse = devices.jit(lambda w, *parts: BACKBONE.apply(w, to_graph(*parts), method="sparse"))

    def row(n: int) -> list[object]:
        shapes = (n, SIZES["stops"]), (n, n, SIZES["pairs"])
        inputs = devices.put((weights, *(rng.random(shape, np.float32) for shape in shapes)))
        whole = seconds(dense, *inputs, np.ones(n, bool))
        some = seconds(sparse, *inputs, jax.numpy.array(rng.integers(0, n, (n, SPARSE_DEGREE))))
        return [n, f"{1000 * whole:.1f}", f"{1000 * some:.1f}", f"{some / whole:.2f}"]

    print_table(["stops", "complete", "sparse", "ratio"], map(row, sizes))


if __name__ == "__main__":
    tyro.cli(main)
