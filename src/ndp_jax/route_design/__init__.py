"""Designing whole networks, as in the paper or for a fleet, and the table of the methods for it.

The table names its functions in text, so that reading it loads no JAX.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Method:
    prepare: str
    """Makes the search: `(problem, devices, limits, start, policy) -> (search, limits)`."""
    policy: Literal["needed", "optional", "unused"] = "unused"
    rounded: bool = False
    """Whether it searches on times that are rounded to a fine grid."""
    front: str | None = None
    """Makes a sweep whose lanes work together. Without it they are independent."""
    evolves: bool = False
    """Whether it has a `population` for the user to set."""
    path_table: bool = True
    """Whether it needs the table of all shortest paths."""


METHODS = {
    "anneal": Method(
        "anneal.sizing:prepare", "optional", True, "anneal.sizing:prepare_front", path_table=False
    ),
    "nea": Method("evolution.evolution:prepare", "needed", evolves=True),
    "ea": Method("evolution.evolution:prepare", evolves=True),
    "lc": Method("construction:prepare", "needed"),
}
