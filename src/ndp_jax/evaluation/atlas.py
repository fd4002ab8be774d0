"""Networks as the page draws them. Positions are whole numbers on a plane, with y upwards."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Float


@dataclass(frozen=True, kw_only=True)
class Course:
    """The trips of a line that make the same calls."""

    stops: list[int]
    legs: list[int]
    timings: list[list[int]]
    """Minutes from the start to each call."""
    trips: list[tuple[int, int]]
    """Each one's starting minute and timing. Empty if only the `headway` is known."""
    loads: list[float]
    """On each leg, over the day. Empty if they are not known."""
    closed: list[int] = field(default_factory=list)
    """The calls at which no one may board."""
    direction: int = 0
    headway: float | None = None
    width: float | None = None
    asides: list[float] | None = None
    """As in `Lanes`. A way back that is drawn with the way out has no width."""


@dataclass(frozen=True, kw_only=True)
class DrawnLine:
    name: str
    colour: str
    courses: list[Course]
    """The usual one first."""
    figures: dict[str, float | None]
    """By their headings."""
    remark: str = ""
    rail: bool = False
    headways: list[int] = field(default_factory=list)
    """Minutes, for each period, or 0 where it has none."""


@dataclass(frozen=True, kw_only=True)
class LostStop:
    """A kerb that loses all its buses, and the nearest with one that goes its way."""

    stop: int
    name: str
    point: tuple[int, int]
    nearest: int | None = None
    nearest_name: str = ""
    metres: int = 0
    lines: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Layer:
    """One network. Lists follow the atlas's stops."""

    name: str
    lines: list[DrawnLine]
    boardings: list[float]
    mean_times: list[float | None]
    journeys: str | None = None
    """See `pack_times`."""
    slower: list[float] = field(default_factory=list)
    quicker: list[float] = field(default_factory=list)
    """The trips from each stop that change, beside the first layer."""
    differing: list[str] | None = None
    """The lines that are not as in the first layer. None if lines of one name are not one line."""
    busy: float = 1
    """As in `Lanes`."""
    lost: list[LostStop] | None = None
    """None if it has no kerbs. A stop is then lost if no line calls there."""


@dataclass(frozen=True, kw_only=True)
class Atlas:
    ids: list[str]
    names: list[str]
    other_names: list[list[str]]
    points: list[tuple[int, int]]
    trips: list[float]
    legs: list[list[int]]
    """The bends of each: the first, and then the steps to the next."""
    layers: list[Layer]
    compared: bool
    """Whether the first layer is what the others are set beside."""
    kerbs: list[list[tuple[str, str]]] = field(default_factory=list)
    """For each stop, the name of each kerb and where most of its buses go."""


class StopOutcomes(NamedTuple):
    """Of the trips that set out from each place, in perceived time."""

    minutes: Float[np.ndarray, " n"]
    """Their mean, or 0 if there are none."""
    slower: Float[np.ndarray, " n"]
    quicker: Float[np.ndarray, " n"]
    """How many of them change noticeably."""
