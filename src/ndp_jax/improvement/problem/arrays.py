"""Today's timetable, what may be done to it, and what is done. Times are seconds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.buckets import Riders
from ndp_jax.routing.rows import at, put
from ndp_jax.timetable.periods import PERIOD_NAMES
from ndp_jax.timetable.standards.baseline import Standard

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
    longer: Int[Array, "*lines 2 2"]
    """Minutes by which those begin earlier, and end later, than the line's `span` asks."""
    removed: Int[Array, "*lines"]

    @classmethod
    def today(cls, lines: int) -> "Design":
        shapes = (
            (lines, EDITS),
            (lines, len(PERIOD_NAMES)),
            (lines, 2),
            (lines, 2),
            (lines, 2, 2),
            lines,
        )
        return cls(*(jnp.zeros(shape, jnp.int32) for shape in shapes))

    def differs(self, other: "Design") -> Bool[Array, " lines"]:
        each = jax.tree.map(lambda a, b: (a != b).reshape(len(a), -1).any(1), self, other)
        return jax.tree.reduce(jnp.logical_or, each)

    def of(self, line: Count) -> "Design":
        return jax.tree.map(lambda x: at(x, line), self)  # type: ignore[no-any-return]

    def with_line(self, line: Count, own: "Design") -> "Design":
        return jax.tree.map(lambda x, y: put(x, y, line), self, own)  # type: ignore[no-any-return]

    def without(self, restored: Bool[Array, " lines"]) -> "Design":
        return jax.tree.map(lambda x: (x.T * ~restored).T, self)  # type: ignore[no-any-return]


class TodaysTrips(struct.PyTreeNode):
    """Each line has a slot for each. Their calls lie one after another, timed from their start."""

    exists: Bool[Array, "lines trips"]
    movable: Bool[Array, "lines trips"]
    """Whether a change of its line's way or times applies to it."""
    rare: Bool[Array, "lines trips"]
    special: Bool[Array, "lines trips"]
    """These two as the standards see them."""
    usual: Bool[Array, "lines trips"]
    """Whether it goes the usual way of its direction."""
    own_way: Bool[Array, "lines trips"]
    """Whether it goes another way at an hour when none goes the usual one, whose times then are
    unknown."""
    direction: Int[Array, "lines trips"]
    start: Int[Array, "lines trips"]
    slack: Int[Array, "lines trips"]
    pattern: Int[Array, "lines trips"]
    first_call: Int[Array, "lines trips"]
    size: Int[Array, "lines trips"]
    calls: Int[Array, "calls 6"]
    """Each a `Call`."""
    followers: Int[Array, "lines trips 2"] | None
    """The slot of the trip on which passengers may stay aboard, or -1, and the seconds between."""


class Call(NamedTuple):
    """The times are those that a feed states.

    The bus is taken to be there `spread` seconds later.
    """

    stop: Any
    arrives: Any
    leaves: Any
    boards: Any
    alights: Any
    spread: Any


class EditSplice(NamedTuple):
    """What an edit does to one direction."""

    source: Any
    size: Any
    """Its stretch of the `legs`."""
    first: Any
    last: Any
    """The first leg of the usual way that it replaces, and the first that it does not."""
    lead: Any
    """The minutes by which the trip then sets out earlier, to keep its times."""
    slack: Any
    """The share of the trip's slack that goes to its end."""


class Ways(struct.PyTreeNode):
    """The lines' usual ways and the edits' splices, as stretches of `legs`. Edit 0 is none."""

    legs: Int[Array, " all"]
    rules: Int[Array, "all 6"]
    """Each a `LegRule`."""
    usual: Int[Array, "lines 2 2"]
    """For each direction: where its stretch begins, and its length."""
    splices: Int[Array, "edits 2 6"]
    ends: Int[Array, "legs 2"]
    times: Int[Array, "legs hours 2"]
    """Each a `LegTime`."""
    ring: Bool[Array, " lines"]
    longest: Int[Array, " lines"]
    """The most that a trip may take."""
    grain: Count
    most_calls: int = struct.field(pytree_node=False)


class StopArrays(struct.PyTreeNode):
    place: Int[Array, " stops"]
    open: Bool[Array, " stops"]
    point: Float[Array, "stops 2"]
    on_the_minute: Bool[Array, " stops"]
    watched: Bool[Array, "stops connections"]
    stand: Int[Array, " stops"]
    empty: Int[Array, "stands stands"]
    """Hundredths of a second, of driving empty."""
    terminus: Int[Array, " stands"]
    """Stands within a short drive share one."""
    termini: int = struct.field(pytree_node=False)


class Periods(struct.PyTreeNode):
    hours: Int[Array, "lines periods 2"]
    """In which each of a line's headways holds. They may be empty."""
    anchors: Int[Array, "lines 2"]
    """Minutes."""
    span: Int[Array, "2 lines 2"]
    """In each direction a bus sets out by the first time, and one from the second on."""
    bins: Int[Array, "2 bins"]
    """The start and the end of each. It has at most one departure in each direction."""
    period: Int[Array, "lines bins"]
    """Each bin's, or one more than there are."""
    window: Int[Array, " 2"]
    """Outside it, no trip may change."""
    minutes: int = struct.field(pytree_node=False)
    """In the longest day."""


class Allowance(struct.PyTreeNode):
    """What a chain may spend."""

    lines: Count
    seconds: Count
    paid: Count
    """Seconds, by the estimate of `paid_time.py`, as are the buses at the `peak`."""
    peak: Count
    buses: Count


class Constraints(struct.PyTreeNode):
    """What holds for every budget."""

    standards: tuple[Standard, ...]
    tolerated: Int[Array, " standards"]
    """The excess of each before the search."""
    is_bus: Bool[Array, " lines"]
    changed: Bool[Array, " lines"]
    extent: Int[Array, " lines"]
    rescheduled: Bool[Array, " lines"]
    """These three before the search."""
    free_shifts: Int[Array, "lines 2 2"]
    """The least and the most minutes that do not count as a change."""
    least_trips: Int[Array, "lines periods"]
    """That can carry today's passengers."""
    layover: Scalar
    rests: Float[Array, " lines"]
    """Percent, for counting the buses needed, and for the blocks."""


class ClockArrays(struct.PyTreeNode):
    trips: TodaysTrips
    ways: Ways
    stops: StopArrays
    periods: Periods
    constraints: Constraints
    riders: Riders
    handovers: Int[Array, "lines slots"]
    """The slot of the trip that each one's bus runs next today, or -1."""
