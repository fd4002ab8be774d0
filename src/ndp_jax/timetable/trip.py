"""One trip with its calls, and a rule for changing between trips. Times are seconds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Int


@dataclass(frozen=True, eq=False)
class Trip:
    id: str
    line: str
    direction: int
    stops: Int[np.ndarray, " calls"]
    arrives: Int[np.ndarray, " calls"]
    leaves: Int[np.ndarray, " calls"]
    boards: Bool[np.ndarray, " calls"]
    alights: Bool[np.ndarray, " calls"]
    block: str = ""
    is_bus: bool = True
    source: int = 0
    origin: str = ""
    """Its `trip_id` in its feed. Departures that frequencies.txt gives share one."""
    route_id: str = ""
    made_from: str = ""
    """For a changed trip, which has no `origin`: that of the trip that it was."""
    joined: tuple[str, ...] = ()
    """The `origin` of each other trip that has become a part of it."""
    spread: Int[np.ndarray, " calls"] | None = None
    """By how much each call is put later than its feed says, where some share a minute."""
    overlay: bool = False
    """Whether a change has laid it over its line's headway, as an express or a short working."""

    @property
    def start(self) -> int:
        return int(self.leaves[0])

    @property
    def end(self) -> int:
        return int(self.arrives[-1])

    @cached_property
    def pattern(self) -> tuple[int, ...]:
        return tuple(self.stops.tolist())

    @cached_property
    def signature(self) -> tuple[str, bytes]:
        """Equal for two trips of one timetable's stops that passengers cannot tell apart."""
        return self.line, np.stack(self.calls).astype(np.int32).tobytes()

    @property
    def calls(self) -> tuple[np.ndarray, ...]:
        return self.stops, self.arrives, self.leaves, self.boards, self.alights

    @property
    def _columns(self) -> tuple[np.ndarray, ...]:
        return *self.calls, np.zeros_like(self.stops) if self.spread is None else self.spread

    @property
    def stated(self) -> Int[np.ndarray, "2 calls"]:
        """The arrivals and departures as a feed gives them."""
        return np.stack([self.arrives, self.leaves]) - (0 if self.spread is None else self.spread)

    @property
    def repeats(self) -> bool:
        """Whether it is one of the departures that frequencies.txt gives, or is made from one."""
        return self.id.startswith(f"{self.origin or self.made_from}@")

    @property
    def listed_as(self) -> str:
        """What a `Transfer` calls it."""
        return self.origin or (self.made_from if self.repeats else self.id)

    def runs_like(self, other: "Trip") -> bool:
        """Whether the two differ in nothing but their line and when they set out."""
        moved = other.shifted(self.start - other.start)
        return self.pattern == other.pattern and all(map(np.array_equal, self.calls, moved.calls))

    def with_calls(self, *columns: np.ndarray) -> "Trip":
        """Passengers get on at the first of these and off at the last, and it holds at neither.

        A sixth column is the `spread`.
        """
        stops, arrives, leaves, boards, alights, *more = (np.array(x) for x in columns)
        arrives[0], leaves[-1], boards[0], alights[-1] = leaves[0], arrives[-1], True, True
        spread = more[0] if more and more[0].any() else None
        times = replace(self, arrives=arrives, leaves=leaves, spread=spread)
        return replace(times, stops=stops, boards=boards, alights=alights)

    def part(self, first: int, last: int = -1) -> "Trip":
        """From one call to another, both included."""
        return self.with_calls(*(x[first : last % len(x) + 1] for x in self._columns))

    def shifted(self, seconds: int) -> "Trip":
        return replace(self, arrives=self.arrives + seconds, leaves=self.leaves + seconds)

    def then(self, other: "Trip") -> "Trip":
        """Go on at once as the other trip does, which starts at this one's last stop."""
        rest = other.shifted(self.end - other.start)
        both = [np.append(a, b[1:]) for a, b in zip(self._columns, rest._columns, strict=True)]
        both[3][len(self.stops) - 1] = other.boards[0]
        parts = dict.fromkeys([*self.joined, other.origin, *other.joined])
        joined = tuple(origin for origin in parts if origin not in ("", self.origin))
        return replace(self.with_calls(*both), joined=joined)

    def after(self, lead: "Trip") -> "Trip":
        """The same trip at the same times, but it first runs as the other one does."""
        whole = lead.shifted(self.start - lead.end).then(self)
        joined = tuple(x for x in (lead.origin, *whole.joined) if x not in ("", self.origin))
        return replace(self.with_calls(*whole._columns), joined=joined)


@dataclass(frozen=True)
class Transfer:
    """A row of transfers.txt. Empty fields fit everything."""

    kind: int
    """1 is timed, 2 takes `seconds`, 3 is forbidden, 4 stays on board and 5 may not."""
    seconds: int = 0
    from_stops: tuple[int, ...] = ()
    to_stops: tuple[int, ...] = ()
    from_route: str = ""
    to_route: str = ""
    from_trip: str = ""
    to_trip: str = ""
