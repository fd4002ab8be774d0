"""What every picture needs. Matplotlib is slow to import, so that waits until one is drawn."""

import io
import warnings
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def canvas(axes: "Axes | None", width: float, height: float) -> tuple["Figure", "Axes"]:
    """The caller's axes, or new ones of this size in inches."""
    from matplotlib.figure import Figure

    axes = axes or Figure(figsize=(width, height), layout="constrained").subplots()
    return cast("Figure", axes.figure), axes


def to_png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # The page has the browser's fonts. A picture can only draw a box for such a letter.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support"
        )
        figure.savefig(picture, format="png", dpi=130, bbox_inches="tight", pad_inches=0.15)
    return picture.getvalue()
