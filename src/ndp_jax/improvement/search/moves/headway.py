"""Give a line the next longer or shorter headway, in some of its periods."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.moves.choices import LineChoices, MoveInput
from ndp_jax.improvement.search.moves.shift import shift
from ndp_jax.routing.rows import at, look_up
from ndp_jax.timetable.periods import (
    AFTERNOON_PEAK,
    EARLY,
    EVENING,
    MIDDAY,
    MORNING_PEAK,
    NIGHT,
    PERIOD_NAMES,
)

STEPS = 0.5, 4, 1.5, 4, 0.5
"""The odds of going from two steps down the list to two up."""
WITH_A_SHIFT = 0.3
PERIODS = np.arange(len(PERIOD_NAMES))
DAYTIME = np.isin(PERIODS, [MORNING_PEAK, MIDDAY, AFTERNOON_PEAK])
PARTS_OF_THE_DAY = np.array(
    [
        *np.eye(len(PERIODS), dtype=bool),
        np.isin(PERIODS, [MORNING_PEAK, AFTERNOON_PEAK]),
        np.isin(PERIODS, [EARLY, EVENING, NIGHT]),
    ]
)


def nearest_listed(line: LineChoices, minutes: Float[Array, " periods"]) -> Int[Array, " periods"]:
    """Positions among the headways that it may get."""
    return (line.headways[1:] * line.headways[:-1] < minutes[:, None] ** 2).sum(1)


def _stepped(turn: MoveInput, periods: Any, *, alike: Any, moves: bool = True) -> Design:
    """Each of these periods takes the same step. If `alike`, all take it from one of them."""
    key, own, listed = turn.key.fold("headway"), turn.design, turn.line.headways
    now = jnp.where(own.headways > 0, own.headways, turn.line.todays)
    periods &= turn.line.longest > 0
    now = jnp.where(alike, at(now, key.choose("from", periods)), now)
    now = jnp.where(now > 0, now, turn.line.longest)
    nearest = nearest_listed(turn.line, now)
    step = (key.choose("step", jnp.array(STEPS)) - len(STEPS) // 2) * moves
    headways = jnp.where(
        periods, look_up(listed, jnp.clip(nearest + step, 0, len(listed) - 1)), own.headways
    )
    phases = jnp.where(
        key.chance("shift", WITH_A_SHIFT if moves else 1),
        shift(turn._replace(design=own.replace(headways=headways))).phases,
        own.phases,
    )
    return own.replace(headways=headways, phases=phases)


def headway_all_day(turn: MoveInput) -> Design:
    """By day alone, or early and late too."""
    whole = turn.key.chance("early and late", 0.5) & ~turn.line.spare
    return _stepped(turn, whole | DAYTIME, alike=~whole | turn.key.chance("alike", 0.3))


def headway_in_a_period(turn: MoveInput) -> Design:
    open_ = ((turn.line.longest > 0) & PARTS_OF_THE_DAY).any(1)
    return _stepped(
        turn, at(jnp.asarray(PARTS_OF_THE_DAY), turn.key.choose("period", open_)), alike=False
    )


def other_minutes(turn: MoveInput) -> Design:
    """Its own headways anew. Unlike a shift, this adds a first or last bus where one is needed."""
    return _stepped(turn, np.ones(len(PERIODS), bool), alike=False, moves=False)
