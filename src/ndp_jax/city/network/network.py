"""A network as it is given: by a file, a user or a search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from ndp_jax.city.line import Line

RouteList: TypeAlias = Sequence[Sequence[int]]
"""Routes as positions in the city's `ids`."""


@dataclass(frozen=True, eq=False)
class Network:
    """Two-way routes, perhaps with their buses or frequencies. Or else one-way `lines`."""

    routes: RouteList = ()
    buses: Sequence[int] = ()
    frequencies: Sequence[float] = ()
    """Buses an hour. They win over the headways that the `buses` would give."""
    lines: Sequence[Line] = ()
    """Their stops are then the `routes`."""
    title: str = ""
    rules: Mapping[str, object] = field(default_factory=dict)
    """Those that its file states, not yet checked."""
