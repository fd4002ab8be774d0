"""Whether a way that is pieced together doubles back. It takes NumPy's arrays or JAX's."""

from typing import Any

SHARPEST, SLACK = 1.5, 800
"""Between two stops, the way by the joints may be so many times the straight line, and metres
more."""


def _length(steps: Any) -> Any:
    return (steps**2).sum(-1) ** 0.5


def bends_back(points: Any) -> Any:
    """Whether a stretch goes far out of the way between its two ends."""
    by_each = _length(points - points[0]) + _length(points - points[-1])
    return by_each.max() > SHARPEST * _length(points[-1] - points[0]) + SLACK


def doubles_back(stops: Any, points: Any, piece: Any, joints: Any, new: Any, ring: Any) -> Any:
    """Whether two calls in different pieces, one of them `new`, are at one stop or too close.

    Each call has its `points` in metres, and its `piece`, which is -1 for padding. `joints` are the
    points at which the pieces begin, and then the end. The bends within a piece are forgiven.
    A `ring` must come back, so it only may not repeat a stop.
    """
    chords = _length(joints[1:] - joints[:-1])
    along = chords.cumsum()[piece]
    entered = along - chords[piece] + _length(points - joints[piece])
    left = along - _length(points - joints[piece + 1])
    straight = sum((x[:, None] - x) ** 2 for x in points.T) ** 0.5
    sharp = entered - left[:, None] > SHARPEST * straight + SLACK
    pairs = (piece[:, None] >= 0) & (piece[:, None] < piece) & (new[:, None] | new)
    return (pairs & ((stops[:, None] == stops) | (sharp & ~ring))).any()
