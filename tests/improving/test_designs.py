"""What the search takes a design to be, against what its changes make."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ndp_jax.cli import main
from ndp_jax.commands.improving.judging import Trial
from ndp_jax.commands.improving.request import read_request
from ndp_jax.commands.improving.searching import Searching
from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.improvement.goals import QuickJourneys
from ndp_jax.improvement.problem.handovers import count_buses
from ndp_jax.improvement.problem.running import (
    END,
    NUMBER,
    START,
    changed_lines,
    nothing_running,
    run_lines,
    sources_of,
    stranded,
)
from ndp_jax.improvement.search.chain import first_chain
from ndp_jax.improvement.search.proposing import PROPOSAL_DRAWS, open_plan, propose
from ndp_jax.routing.clock.buckets import empty_buckets, first_tables, scan_stage
from ndp_jax.routing.rows import count_up
from ndp_jax.runtime.devices import choose_devices
from ndp_jax.runtime.searches import pick

pytestmark = pytest.mark.search
ODDS = 2, 1, 1, 3.5, 0.7, 0.2, 0.1


def searching_in(city, **options):
    request = read_request(ImproveOptions(city, changes="all", retime=True, **options))
    router = ClockRouter(request.question.city, request.question.today, request.options)
    goal = QuickJourneys(router)
    return request, goal, Searching(request, goal, router, None, choose_devices("cpu"))


def wander(search, problem, design, u):
    """One proposal, with all that the search would know of it."""
    chain, riders = first_chain(problem, search.choices, pick(search.allowances, 0)), problem.riders
    opening = open_plan(search.choices, design, changed_lines(problem, design), 99, u[-1, 3:5])
    design, _ = propose(search.choices, opening, chain.edit_weight, jnp.array(ODDS), u)
    begun = nothing_running(problem), empty_buckets(riders), jnp.int32(0)
    running, buckets, _ = run_lines(problem, design, jnp.ones(len(design.removed), bool), begun)

    def tile(i, total):
        def stage(k, state):
            tables, added = scan_stage(
                riders, buckets, sources_of(problem, running), i, k, state[0]
            )
            return tables, state[1] + added

        return count_up(len(riders.stages) - 1, stage, (first_tables(riders), total))[1]

    buses = count_buses(problem, running, problem.handovers, 0)[1]
    return (
        design,
        running,
        buses,
        stranded(problem, running),
        count_up(len(riders.walks), tile, 0.0),
    )


def check_designs(city, rounds, close, **options):
    request, goal, searching = searching_in(city, **options)
    search, problem, rules = searching.search, searching.problem, request.scope.rules
    step, rng = jax.jit(wander), np.random.default_rng(0)
    design, kinds = first_chain(problem, search.choices, None).design, set()
    weights = goal.demand()
    for turn in range(1, 15 * rounds + 1):
        while True:
            u = rng.random(PROPOSAL_DRAWS, np.float32)
            moved, running, buses, short, score = jax.device_get(step(search, problem, design, u))
            if not running.flawed.any():
                break
        design = moved
        if turn % 15:
            continue
        trial = Trial(request, goal, searching.changes(design))
        plan, trips = trial.applied.timetable, running.trips.transpose(1, 0, 2)
        assert sorted(trips[[START, END]][:, trips[NUMBER] >= 0].T.tolist()) == sorted(
            [x.start, x.end] for x in plan.trips
        )
        assert running.calls.sum(0)[: len(rules.near)].tolist() == rules.calls(plan).tolist()
        assert (buses, short > 0) == (trial.buses, bool(rules.stranded(rules.calls(plan))))
        assert changed_lines(problem, design).sum() >= len(rules.changed_lines(plan))
        n = len(trial.measured)
        exact = (weights.weights[:n] * trial.measured[:, weights.destinations]).sum()
        assert score == pytest.approx(exact, rel=close)
        kinds |= {type(change).__name__ for change in trial.changes.changes}
    return kinds


@pytest.mark.parametrize(
    "cost_weights", [{}, {"wait_weight": 2.5, "walk_weight": 1.5, "transfer_penalty": 10}]
)
def test_a_design_runs_the_trips_that_its_changes_make(demo, cost_weights):
    kinds = check_designs(demo / "town", 4, 0.01, **cost_weights)
    assert kinds >= {"Shift", "SetHeadway", "Redraw", "Add"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feed", "day"), [("santa_cruz/gtfs.zip", "2024-07-09"), ("cairns_gtfs.zip", "2014-05-26")]
)
def test_so_it_does_with_rings_branches_holds_blocks_and_shared_minutes(
    samples, tmp_path, feed, day
):
    assert main(["import-gtfs", str(samples / feed), "--date", day, "--out", str(tmp_path)]) == 0
    assert check_designs(tmp_path, 4, 0.015) >= {"Shift", "SetHeadway", "Redraw"}
