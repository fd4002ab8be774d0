"""Today's timetable, what may be done to it, and what is done. Times are seconds."""

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.buckets import Riders

EDITS = 4
"""To a line's way: of its head, two on the way, and of its tail."""
NO_SPLICE = 10**4


class Design(struct.PyTreeNode):
    """For each line, or for one. All zeros is today."""

    edits: Int[Array, "*lines EDITS"]
    headways: Int[Array, "*lines periods"]
    """Minutes, or 0 for today's departures."""
    shifts: Int[Array, "*lines 2"]
    """Minutes by which today's trips move, in each direction."""
    phases: Int[Array, "*lines 2"]
    """Minutes by which trips at a headway leave after the line's `anchors`."""
    removed: Int[Array, "*lines"]

    @classmethod
    def today(cls, lines: int, periods: int) -> "Design":
        shapes = (lines, EDITS), (lines, periods), (lines, 2), (lines, 2), lines
        return cls(*(jnp.zeros(shape, jnp.int32) for shape in shapes))

    def differs(self, other: "Design") -> Bool[Array, " lines"]:
        each = jax.tree.map(lambda a, b: (a != b).reshape(len(a), -1).any(1), self, other)
        return jax.tree.reduce(jnp.logical_or, each)

    def without(self, restored: Bool[Array, " lines"]) -> "Design":
        return jax.tree.map(lambda x: (x.T * ~restored).T, self)  # type: ignore[no-any-return]


class TodaysTrips(struct.PyTreeNode):
    """Today's. Their calls lie one after another, with times from their start."""

    exists: Bool[Array, "lines trips"]
    regular: Bool[Array, "lines trips"]
    direction: Int[Array, "lines trips"]
    start: Int[Array, "lines trips"]
    pattern: Int[Array, "lines trips"]
    first_call: Int[Array, "lines trips"]
    size: Int[Array, "lines trips"]
    calls: Int[Array, "5 calls"]
    """The stop, the two times, and whether passengers get on and off."""
    followers: Int[Array, "lines trips"] | None
    """The slot of the trip on which passengers may stay aboard, or -1. None if no trip has one."""


class Ways(struct.PyTreeNode):
    """The lines' usual ways and the edits' splices, as stretches of `legs`. Edit 0 is none."""

    legs: Int[Array, " all"]
    usual: Int[Array, "lines 2 2"]
    """For each direction: where its stretch begins, and its length."""
    splices: Int[Array, "edits 2 5"]
    """The same; the first leg that it replaces and the first that it does not; and the minutes by
    which the trip then sets out earlier, to keep its times."""
    ends: Int[Array, "legs 2"]
    times: Int[Array, "legs hours 2"]
    """Each a `LegTime`."""
    ring: Bool[Array, " lines"]
    longest: Int[Array, " lines"]
    most_calls: int = struct.field(pytree_node=False)


class StopArrays(struct.PyTreeNode):
    place: Int[Array, " stops"]
    open: Bool[Array, " stops"]
    point: Float[Array, "stops 2"]
    stand: Int[Array, " stops"]
    empty: Int[Array, "stands stands"]
    """Hundredths of a second, of driving empty."""
    on_the_minute: Bool[Array, " stops"]


class Periods(struct.PyTreeNode):
    """The first and the last are before and after the window."""

    hours: Int[Array, "lines periods 2"]
    """In which a line's headway holds."""
    anchors: Int[Array, "lines 2"]
    """Minutes."""
    bins: Int[Array, "3 bins"]
    """Each has at most one departure: its start, its end and its period."""
    window: Int[Array, " 2"]


class Allowance(struct.PyTreeNode):
    """Of one run, or of each lane."""

    lines: Count
    seconds: Int[Array, "*lanes 3"]
    """The most in the window and in the day, and the least outside the window."""
    buses: Count


class Constraints(struct.PyTreeNode):
    """The rules that are the same in every lane."""

    is_bus: Bool[Array, " lines"]
    changed: Bool[Array, " lines"]
    """Before the search."""
    free_shifts: Int[Array, "lines 2 2"]
    """The least and the most minutes that do not count as a change."""
    near: Int[Array, "most m"]
    needed: Int[Array, "2 m"]
    """Calls, at the best place near and at the place itself."""
    least_trips: Int[Array, "lines periods"]
    """That can carry today's passengers."""
    layover: Scalar


class ClockProblem(struct.PyTreeNode):
    trips: TodaysTrips
    ways: Ways
    stops: StopArrays
    periods: Periods
    constraints: Constraints
    riders: Riders
    handovers: Int[Array, "lines slots"]
    """The slot of the trip that each one's bus runs next today, or -1."""
