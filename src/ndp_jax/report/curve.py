"""The training curve, as CSV and as a picture."""

import io

import numpy as np
from jaxtyping import Float


def curve_csv(curve: Float[np.ndarray, "steps 3"], validation: dict[int, float]) -> str:
    """One row a batch. `validation` is keyed by the step that ends each epoch."""
    rows = [
        f"{step},{cost:.6f},{expected:.6f},{feasible:.4f},"
        + (f"{validation[step]:.6f}" if step in validation else "")
        for step, (cost, expected, feasible) in enumerate(curve, 1)
    ]
    return "\n".join(["step,cost,baseline,feasible_share,validation_cost", *rows, ""])


def curve_png(curve: Float[np.ndarray, "steps 3"], validation: dict[int, float]) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    steps, window = np.arange(1, len(curve) + 1), max(1, len(curve) // 50)
    axes.plot(steps, curve[:, 0], color="#b9cfe6", linewidth=0.6, label="each batch")
    if len(curve):
        smooth = np.convolve(curve[:, 0], np.ones(window) / window, "valid")
        axes.plot(steps[window - 1 :], smooth, color="#1f5c99", label=f"mean of {window} batches")
        shown = [curve[:, 0].min(), smooth.max(), *validation.values()]
        axes.set_ylim(0.95 * min(shown), 1.02 * max(shown))
    axes.plot(list(validation), list(validation.values()), "o", color="#d1495b", label="validation")
    axes.set(xlabel="Batch", ylabel="Mean cost (lower is better)", title="Training")
    figure.legend(frameon=False, loc="outside lower center", ncols=3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=120)
    return picture.getvalue()
