"""Scoring a move stage by stage, for as long as it may yet be taken."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ndp_jax.improvement.search.settings import COOLING
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.bucket_scan import first_tables, scan_stage
from ndp_jax.routing.clock.buckets import EventBuckets, Riders
from ndp_jax.routing.rows import put


class AcceptanceBound(NamedTuple):
    allowed: Scalar
    """The most by which the score may rise."""
    error_margin: Scalar
    """In the estimate of the rise, while as much is unseen as seen."""
    all_day: Bool[Array, ""]
    first_tile: Count


class Scoring(NamedTuple):
    viable: Bool[Array, ""]
    sums: Float[Array, " stages"]
    """For each tile, and each stage within it."""
    rise: Scalar
    """Of the whole score, if the rest is like what has been seen."""
    done: Count


def score_move(
    riders: Riders,
    buckets: EventBuckets,
    sources: Int[Array, "2*trips"],
    rows: Int[Array, "rows destinations"],
    begun: Scoring,
    bound: AcceptanceBound,
) -> tuple[Scoring, Int[Array, "rows destinations"]]:
    """`begun` has the sums before the move.

    The `rows` are only room to work in, and are handed on so that they need not be filled.
    """
    stages, old = len(riders.stages) - 1, begun.sums

    def stage(state: tuple[Scoring, Any]) -> tuple[Scoring, Any]:
        (_, sums, _, done), tables = state
        tile = (bound.first_tile + done // stages) % len(riders.walks)
        tables, added = scan_stage(riders, buckets, sources, tile, done % stages, tables)
        sums, done = put(sums, added, tile * stages + done % stages), done + 1
        rise, unseen = (sums - old).sum() * len(old) / done, len(old) / done - 1
        margin = bound.error_margin * jnp.where(
            bound.all_day | (done >= stages), 1, COOLING.uneven_margin
        )
        margin = jnp.sqrt(jnp.maximum(unseen, 0)) * (
            COOLING.relative_margin * jnp.abs(rise) + margin
        )
        return Scoring(rise - margin < bound.allowed, sums, rise, done), tables

    def tile(state: tuple[Scoring, Array]) -> tuple[Scoring, Array]:
        end, fresh = state[0].done + stages, first_tables(riders)._replace(calls=state[1])
        scoring, tables = lax.while_loop(
            lambda x: x[0].viable & (x[0].done < end), stage, (state[0], fresh)
        )
        return scoring, tables.calls

    return lax.while_loop(lambda x: x[0].viable & (x[0].done < len(old)), tile, (begun, rows))
