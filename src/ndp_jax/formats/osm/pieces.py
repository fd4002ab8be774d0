"""OpenStreetMap's ways, cut into pieces so short that every stop has one beside it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ndp_jax.city.walks import in_metres
from ndp_jax.formats.osm.reading import Way

PIECE = 25
"""Metres. Longer stretches of a way are cut up, so that the nearest are found by their middles."""


class Pieces(NamedTuple):
    """Short stretches of street, one for each direction that its way allows."""

    tail: Int[np.ndarray, " pieces"]
    head: Int[np.ndarray, " pieces"]
    """OpenStreetMap's nodes, or numbers of our own between them."""
    ends: Float[np.ndarray, "pieces 2 2"]
    way: Int[np.ndarray, " pieces"]
    speed: Float[np.ndarray, " pieces"]


def cut_up(ways: Sequence[Way]) -> Pieces:
    nodes, points = (np.concatenate([getattr(way, x) for way in ways]) for x in ("nodes", "points"))
    owner = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
    metres = np.linalg.norm(np.diff(in_metres(points), axis=0), axis=1)
    parts = np.clip(np.ceil(metres / PIECE), 1, 300).astype(int) * (np.diff(owner) == 0)
    first = np.repeat(np.arange(len(parts)), parts)
    step = np.arange(len(first)) - (np.cumsum(parts) - parts)[first]
    tail = np.where(step == 0, nodes[first], nodes.max() + 1 + np.arange(len(first)))
    head = np.where(step == parts[first] - 1, nodes[first + 1], np.roll(tail, -1))
    shares = (step[:, None] + [0, 1]) / parts[first, None]
    ends = points[first, None] + shares[..., None] * (points[first + 1] - points[first])[:, None]
    ids, speeds, one_way = (
        np.array([getattr(way, x) for way in ways])[owner[first]]
        for x in ("id", "speed", "one_way")
    )
    forwards, backwards = (tail, head, ends, ids, speeds), (head, tail, ends[:, ::-1], ids, speeds)
    both = zip(forwards, backwards, strict=True)
    return Pieces(*(np.concatenate([a[one_way >= 0], b[one_way <= 0]]) for a, b in both))
