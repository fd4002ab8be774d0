"""Bus times on streets that no bus drives, learned from the timetable's links."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Bool, Float
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from ndp_jax.city.stops import Points, length_of
from ndp_jax.city.walks import in_metres

SLOWER_THAN_CARS = 1.5
ENOUGH_LINKS = 20
NEIGHBOURS = 8
NEIGHBOURHOOD = 2000
"""Metres between two links that count as much as one being e times as long as the other."""
FOLDS = 5
Seconds = Float[np.ndarray, " links"]


@dataclass(frozen=True)
class Drives:
    free: Seconds
    """At each kind of street's own speed."""
    metres: Float[np.ndarray, " links"]
    middles: Float[np.ndarray, "links 3"]

    @classmethod
    def of(cls, legs: Collection[tuple[float, Points]]) -> Self:
        """From each one's seconds at the streets' own speeds, and its path."""
        middles = np.reshape([in_metres(path).mean(0) for _, path in legs], (-1, 3))
        lengths = np.array([length_of(path) for _, path in legs])
        return cls(np.array([seconds for seconds, _ in legs]), lengths, middles)

    def only(self, chosen: Bool[np.ndarray, " links"]) -> "Drives":
        return Drives(self.free[chosen], self.metres[chosen], self.middles[chosen])

    @property
    def terms(self) -> Float[np.ndarray, "links 3"]:
        """Seconds for a stop, for the streets' speeds, and for the length at a usual speed."""
        return np.stack([np.full(len(self.free), 30), self.free, self.metres / 12], 1)

    @property
    def likeness(self) -> Float[np.ndarray, "links 4"]:
        return np.column_stack([self.middles / NEIGHBOURHOOD, np.log(self.metres + 1)])


def predict(known: Drives, timetabled: Seconds, new: Drives) -> Seconds:
    """A robust fit of the terms, corrected by what it misses on the most similar links nearby."""
    if len(timetabled) < ENOUGH_LINKS:
        slower = np.median(timetabled / known.free) if len(timetabled) else SLOWER_THAN_CARS
        return new.free * slower

    def misses(weights: Float[np.ndarray, " 3"]) -> Seconds:
        return np.log(timetabled / (known.terms @ weights + 1))

    weights = least_squares(misses, [0.5] * 3, bounds=(0, 20), loss="soft_l1", f_scale=0.1).x
    unlike, similar = KDTree(known.likeness).query(new.likeness, NEIGHBOURS)
    # The 1 stands for the fit itself, which wins where no link is much like this one.
    trust = 1 / (unlike + 0.1) ** 2
    correction = (trust * np.clip(misses(weights), -0.7, 0.7)[similar]).sum(1) / (trust.sum(1) + 1)
    return (new.terms @ weights + 1) * np.exp(correction)


def held_out_error(known: Drives, timetabled: Seconds) -> float:
    """The median share by which `predict` misses links that it has not seen."""
    folds, errors = np.arange(len(timetabled)) % FOLDS, np.zeros(len(timetabled))
    for out in (folds == fold for fold in range(FOLDS)):
        predicted = predict(known.only(~out), timetabled[~out], known.only(out))
        errors[out] = predicted / timetabled[out] - 1
    return float(np.median(np.abs(errors)))
