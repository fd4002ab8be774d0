"""When a search stops."""

import math
from dataclasses import dataclass, field, replace
from time import monotonic


@dataclass(frozen=True)
class Limits:
    """It stops at whichever comes first. With neither limit, a method sets its own."""

    iterations: int | None = None
    seconds: float | None = None
    began: float = field(default_factory=monotonic)
    """When the seconds began, on the clock of `time.monotonic`."""
    reserve: float = 0.0
    """Of the seconds, those kept back for scoring the result and writing it."""
    least_seconds: float = 0.0
    """Search at least this long, even if compiling has used up the time."""
    per_step: int = 1
    """Iterations in one step."""

    def or_else(self, **default: float) -> "Limits":
        return self if self.iterations or self.seconds else replace(self, **default)  # type: ignore[arg-type]

    def stretched(self, times: float) -> "Limits":
        """Lengthen a method's default time, which is 0 `seconds` and its `least_seconds`."""
        return replace(self, least_seconds=self.least_seconds * (times if self.seconds == 0 else 1))

    @property
    def deadline(self) -> float:
        return math.inf if self.seconds is None else self.began + self.seconds - self.reserve

    @property
    def steps(self) -> float:
        return math.ceil(self.iterations / self.per_step) if self.iterations else math.inf

    def counted(self, steps: int) -> int:
        return int(min(steps * self.per_step, self.iterations or math.inf))
