"""A line as it runs, with its own times: one of today's, or rail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Line:
    """One sequence of stops, in one direction. It may be a ring, or come to a stop twice."""

    stops: Sequence[int]
    legs: Sequence[float]
    """Minutes from leaving each stop to reaching the next."""
    headway: float
    name: str = ""
    holds: Sequence[float] = ()
    """Minutes at each stop, if any are spent."""
    access: Sequence[str] = ()
    """At each stop, "both", or only "on" or "off". Empty if it is both everywhere."""

    onward: str = field(default="", repr=False)
    """The line on which passengers may stay aboard, from its last stop."""
    pause: float = field(default=0, repr=False)
    """Minutes before that sets out.
    Neither is in the `repr`, which checkpoints have a digest of."""

    @property
    def minutes(self) -> float:
        return math.fsum([*self.legs, *self.holds])

    def then(self, other: "Line") -> "Line":
        """As its own passengers see it. No one boards the part that the other adds."""
        holds, more = (list(x.holds or [0] * len(x.stops)) for x in (self, other))
        own, theirs = (list(x.access or ["both"] * len(x.stops)) for x in (self, other))
        return replace(
            self,
            stops=[*self.stops, *other.stops[1:]],
            legs=[*self.legs, *other.legs],
            holds=[*holds[:-1], self.pause, *more[1:]],
            access=[*own[:-1], "off", *("none" if x == "on" else "off" for x in theirs[1:])],
        )


def followers(lines: Sequence[Line]) -> dict[int, int]:
    """For each that has an `onward` line: the most frequent of that name that starts at its end."""
    ranked = sorted(range(len(lines)), key=lambda i: -lines[i].headway)
    starting = {(lines[i].name, lines[i].stops[0]): i for i in ranked}
    wanted = {i: (x.onward, x.stops[-1]) for i, x in enumerate(lines) if x.onward}
    return {i: starting[key] for i, key in wanted.items() if key in starting}
