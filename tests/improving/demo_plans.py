"""`improve` on the demo town, whose runs share one compiled program, and the referee's verdict."""

from pathlib import Path

import ndp_jax
from tests.improving.referee import broken_rules

MOVES = 3000


def improve(demo, **options):
    return ndp_jax.improve(demo / "town", **{"iterations": MOVES, "out": "out"} | options)


def judged(demo, folder="out", **rules):
    return broken_rules(demo / "feed.zip", Path(folder, "feed.zip"), demo / "town", **rules)
