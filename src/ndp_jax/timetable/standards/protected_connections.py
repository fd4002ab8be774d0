"""A protected connection is made as often as today, with the minutes to spare that were set."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int

from ndp_jax.phrases import clock, some
from ndp_jax.timetable.spacing import NEVER
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService

A_CHANGE, LONGEST_WAIT = 60, 15 * 60
"""Seconds. A bus that leaves over the second after the least time to spare is no connection."""


def _spare(watched: Any, lines: Any, least: Any, xp: Any) -> Any:
    """By connection, the two directions and arrival: the seconds to the next bus, after `least`."""
    each = xp.arange(len(lines))
    arrives, leaves = (watched[lines[:, side], each, side] for side in range(2))
    spare = (
        leaves[:, None, :, None] - arrives[:, :, None, :, None] - A_CHANGE - least[..., None, None]
    )
    real = (arrives < NEVER)[:, :, None, :, None] & (spare >= 0)
    return xp.where(real, spare, NEVER).min(-1, initial=NEVER)


class ProtectedConnections(NamedTuple):
    lines: Int[np.ndarray, "connections 2"]
    spare: Int[np.ndarray, "connections 2 2"]
    """Seconds, from each direction to each."""
    needed: Int[np.ndarray, "connections 2 2"]
    """How many arrivals must have them."""

    @classmethod
    def of(cls, baseline: Baseline, lines: Sequence[str]) -> "ProtectedConnections":
        given, watched = baseline.standards.connections, baseline.service(lines).watched
        pairs = np.reshape(
            [(lines.index(x.arriving), lines.index(x.leaving)) for x in given], (-1, 2)
        ).astype(np.int32)
        asked = np.array([60 * x.spare for x in given], np.int32)[:, None, None] + np.zeros(
            (2, 2), np.int32
        )
        todays = _spare(watched, pairs, 0 * asked, np)
        made = todays <= asked[..., None] + LONGEST_WAIT
        if not baseline.tolerant:
            return cls(pairs, asked, made.sum(-1))
        least = np.minimum(asked, np.where(made, todays, NEVER).min(-1, initial=NEVER))
        return cls(pairs, least, (_spare(watched, pairs, least, np) <= LONGEST_WAIT).sum(-1))

    @staticmethod
    def name() -> str:
        return "Protected connections"

    def excess(self, service: OfferedService, xp: Any) -> Any:
        made = (_spare(service.watched, self.lines, self.spare, xp) <= LONGEST_WAIT).sum(-1)
        return xp.maximum(self.needed - made, 0)

    def breaches(self, plan: PlanToCheck) -> Iterator[str]:
        missing = self.excess(plan.service, np)
        for i, way, onward in np.argwhere(missing).tolist():
            (a, b), key = self.lines[i], (i, way, onward)
            spare = _spare(plan.service.watched, self.lines, self.spare, np)[key]
            arrivals = np.sort(plan.service.watched[a, i, 0, way][spare > LONGEST_WAIT])
            times = some([clock(x) for x in arrivals if x < NEVER], 4)
            yield (
                f"At {plan.baseline.standards.connections[i].name}, {missing[key]} of "
                f"the {self.needed[key]} connections from "
                f"{plan.towards(a, way)} to {plan.towards(b, onward)} lack "
                f"{self.spare[key] / 60:g} minutes to spare"
                + f". None meets the arrivals at {times}"
                * bool(times)
            )
