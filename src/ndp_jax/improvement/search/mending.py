"""Mending a move after which a stop's first bus is too late, or its last too early.

That is how most good edits fail: a line leaves a stop to another whose day is shorter.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from ndp_jax.improvement.problem.arrays import Design, EditSplice
from ndp_jax.improvement.problem.driving import day_span
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.problem.running import Running
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.moves.choices import MoveChoices
from ndp_jax.improvement.search.moves.headway import nearest_listed
from ndp_jax.improvement.search.moves.table import tidied
from ndp_jax.improvement.search.settings import PROPOSING
from ndp_jax.routing.rows import at, look_up
from ndp_jax.timetable.standards.first_and_last import FirstAndLast


def mend(
    key: Key,
    problem: ClockProblem,
    choices: MoveChoices,
    design: Design,
    running: Running,
    opens: Bool[Array, ""],
) -> tuple[Design, Bool[Array, ""]]:
    """One line runs earlier or later at the worst such stop, or gets one more bus.

    Gives whether any can. `opens` says that one more line may change.
    """
    limits, service = problem.standard(FirstAndLast), running.service
    # The last bus is treated as a first one, with its times negated.
    times = jnp.stack([service.first, -service.last], 1)
    late = times - jnp.stack([limits.first_by, -limits.last_from])
    worst = jnp.where(service.last.max(0) >= 0, late.min(0), 0).ravel()
    side, stop = jnp.divmod(worst.argmax().astype(jnp.int32), service.first.shape[1])
    minutes, directions = (late[:, side, stop] + 59) // 60, running.directions[:, stop]

    may_change = problem.changed_lines(design) | opens
    able = (
        choices.free
        & (may_change | choices.retimed)
        & (directions > 0)
        & (minutes <= PROPOSING.longest_mend)
    )
    line = key.choose("line", able / (minutes + 10.0))
    own, options = design.of(line), jax.tree.map(lambda x: at(x, line), choices.lines)
    ways, needed, sign = at(directions, line) >> jnp.arange(2) & 1, at(minutes, line), 2 * side - 1

    step = sign * needed * ways * (key.chance("shift", 0.5) | ~at(may_change, line))
    shifts = jnp.clip(own.shifts + step, *options.shifts.T)
    periods, can = jnp.arange(len(own.headways)), options.longest > 0
    edge = (periods == jnp.where(side == 0, can.argmax(), (can * periods).max())) & can
    enough = (abs(shifts - own.shifts) == needed * ways).all()
    todays = jnp.minimum(
        look_up(options.headways, nearest_listed(options, options.todays)), options.longest
    )

    starts = jnp.where(
        side == 0, at(service.periods.first, line).min(1), at(service.periods.last, line).max(1)
    )
    lead = EditSplice(*look_up(problem.ways.splices, own.edits).T).lead.sum(1)
    beyond = (sign * (starts - at(day_span(problem, line, own, lead), side)) + 59) // 60 + needed
    mended = own.replace(
        headways=jnp.where(edge & ~enough & (own.headways == 0), todays, own.headways),
        shifts=shifts,
        phases=own.phases + jnp.where(own.headways.all(where=can), step, shifts - own.shifts),
        longer=own.longer + jnp.outer(jnp.maximum(beyond, 0) * ways, jnp.arange(2) == side),
    )
    found = (
        able.any()
        & (enough | at(may_change, line))
        & (mended.longer.max() <= PROPOSING.longest_mend)
    )
    return design.with_line(line, tidied(options, mended)), found
