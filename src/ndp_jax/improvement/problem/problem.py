"""A changed timetable as a problem: its score, and by how much it breaks each standard."""

from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from ndp_jax.improvement.problem.arrays import ClockArrays, Design
from ndp_jax.improvement.problem.running import Running, nothing_loaded, run_lines, sources_of
from ndp_jax.routing.arrays import Count, Scalar
from ndp_jax.routing.clock.bucket_scan import CostTables, first_tables, scan_stage
from ndp_jax.routing.rows import count_up

S = TypeVar("S")


class DesignScore(NamedTuple):
    cost: Scalar
    """The goal, as a share of today's. Less is better."""
    excess: Int[Array, " standards+1"]
    running: Running


class ClockProblem(ClockArrays):
    def standard(self, kind: type[S]) -> S:
        return next(x for x in self.constraints.standards if isinstance(x, kind))

    def excess(self, running: Running) -> Int[Array, " standards+1"]:
        """Of each standard, beyond what it was before the search; and the trips too few for their
        riders."""
        each = [
            x.excess(running.service, jnp).sum(dtype=jnp.int32) for x in self.constraints.standards
        ]
        return jnp.append(
            jnp.maximum(jnp.stack(each) - self.constraints.tolerated, 0), running.missing.sum()
        )

    def changed_lines(self, design: Design) -> Bool[Array, " lines"]:
        least, most = jnp.moveaxis(self.constraints.free_shifts, -1, 0)
        moved = ((design.shifts < least) | (design.shifts > most)).any(1)
        remade = design.edits.any(1) | design.headways.any(1) | (design.removed > 0)
        return self.constraints.changed | moved | remade

    def score(self, design: Design) -> DesignScore:
        """All at once. A search changes a few lines at a time, and gives up on a move early."""
        riders, every_line = self.riders, jnp.ones(len(design.removed), bool)
        running, buckets, _ = run_lines(self, design, every_line, nothing_loaded(self))
        sources = sources_of(self, running.trips)

        def tile(i: Count, total: Scalar) -> Scalar:
            def stage(k: Count, state: tuple[CostTables, Scalar]) -> tuple[CostTables, Scalar]:
                tables, added = scan_stage(riders, buckets, sources, i, k, state[0])
                return tables, state[1] + added

            return count_up(len(riders.stages) - 1, stage, (first_tables(riders), total))[1]

        return DesignScore(
            count_up(len(riders.walks), tile, jnp.float32(0)), self.excess(running), running
        )
