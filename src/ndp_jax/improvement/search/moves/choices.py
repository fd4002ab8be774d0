"""What the moves choose from."""

from typing import NamedTuple

from flax import struct
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.keys import Key
from ndp_jax.routing.arrays import Count


class LineChoices(NamedTuple):
    """For each line, or for one."""

    spare: Bool[Array, "*lines"]
    removable: Bool[Array, "*lines"]
    shifts: Int[Array, "*lines 2 2"]
    """For each direction, the least and the most minutes that keep the first and the last bus."""
    headways: Int[Array, "*lines listed"]
    todays: Float[Array, "*lines periods"]
    """Minutes between buses, or 0 if it does not run."""
    longest: Int[Array, "*lines periods"]
    """Of the `headways` that the standards allow, or 0 if the period can have none."""
    least_ratios: Float[Array, "*lines periods periods"]
    """The headway of one period is at least so many times that of another."""


class MoveChoices(struct.PyTreeNode):
    lines: LineChoices
    free: Bool[Array, " lines"]
    retimed: Bool[Array, " lines"]
    edit_ranges: Int[Array, "lines 2"]
    """Where a line's usable edits begin among the `edits`, and how many there are."""
    edits: Int[Array, " usable"]
    edit_slots: Int[Array, " edits"]
    """Which of a design's edits each is. Those on the way may be the next one too."""
    partners: Int[Array, " edits"]
    """The line whose stops it takes over, or -1."""
    outlines: Int[Array, " edits"]
    """The same for edits that bring the same places within a walk of their line, and take the same
    out of it. 0 if there are none."""
    takeovers: Int[Array, "some 2"]
    """A line, and an edit of it after which its partner can go. Edit 0 if there is none."""
    seconds: Int[Array, " lines"]
    """That its buses run before the search."""
    overlaps: Float[Array, "lines lines"]
    """The share of the shorter one's places that both serve today, and 2 for a line itself."""


class MoveInput(NamedTuple):
    """All that a move is given."""

    key: Key
    line: LineChoices
    design: Design
    """The line's own."""
    edit: Count
    slot: Count
    """An edit that has been drawn for it, and which of the design's it would be."""
