"""What the search takes a design to be, against what its changes make."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from ndp_jax.cli import main
from ndp_jax.commands.improving.request import read_request
from ndp_jax.commands.improving.running import Improver
from ndp_jax.commands.options.improving import ImproveOptions
from ndp_jax.improvement.goals import OWN_ESTIMATE
from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.problem.handovers import count_buses
from ndp_jax.improvement.problem.problem import ClockProblem
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.moves.table import odds
from ndp_jax.improvement.search.proposing import Proposer, open_plan
from ndp_jax.runtime.devices import choose_devices

pytestmark = pytest.mark.search


def improver_in(city, **options):
    request = read_request(ImproveOptions(city, changes="all", retime=True, **options))
    return Improver(request, choose_devices("cpu"))


@jax.jit
def wander(choices, problem, design, key):
    """One proposal, with all that the search would know of it."""
    opening = open_plan(key, choices, design, problem.changed_lines(design), 99)
    weights = jnp.ones(len(choices.partners))
    design, _ = Proposer(choices, weights, odds("hot")).propose(key, opening)
    longer = key.below("longer", 60) * (design.phases[..., None] % 3 == jnp.arange(1, 3))
    design = design.replace(longer=longer)
    score = problem.score(design)
    return design, score, count_buses(problem, score.running.trips, problem.handovers, 0)[1]


def random_plans(searching, count, moves, *, within_standards):
    """Each is so many moves from today."""
    choices, problem, rng = searching.search.choices, searching.problem, np.random.default_rng(0)
    for _ in range(count):
        design, made = Design.today(len(choices.free)), 0
        while made < moves:
            found = jax.device_get(
                wander(choices, problem, design, Key(rng.integers(2**32, dtype=np.uint32)))
            )
            excess = found[1].excess
            if not excess[0] and not (within_standards and excess.any()):
                design, made = found[0], made + 1
        yield searching.trial(design), *found[1:]


def check_designs(city, count, **options):
    searching, kinds = improver_in(city, **options).searching, set()
    names, baseline = (
        [line.name for line in searching.padder.lines],
        searching.request.scope.baseline,
    )
    for trial, score, buses in random_plans(searching, count, 25, within_standards=False):
        plan, trips, service = trial.timetable, score.running.trips, score.running.service
        assert sorted(np.stack([trips.start, trips.end], 2)[trips.number >= 0].tolist()) == sorted(
            [x.start, x.end] for x in plan.trips
        )
        assert buses == trial.spending.buses
        new = [line for line in plan.lines if line not in names]
        lines = [name or (new.pop(0) if service.seconds[i] else "") for i, name in enumerate(names)]
        exact = baseline.service(lines, plan)
        assert (service.calls == exact.calls).all() and (service.special == exact.special).all()
        assert np.array_equal(service.periods, exact.periods)
        assert abs(service.first - exact.first).max() <= 60 >= abs(service.last - exact.last).max()
        kinds |= {type(change).__name__ for change in trial.changes.changes}
    return kinds


def gaps_in_gain(city, **options):
    """Between the search's score and the exact one, in points, for twenty plans."""
    improver = improver_in(city, **options)
    searching, riders = improver.searching, improver.evaluator.riders
    today = jax.jit(ClockProblem.score)(
        searching.problem, Design.today(len(searching.padder.lines))
    ).cost
    assert today == pytest.approx(1, abs=0.03)
    for trial, score, _ in random_plans(searching, 20, 8, within_standards=True):
        gain = trial.gain
        if riders.clock.city.demand_estimated:
            others = [
                100 - 100 * np.vdot(x, trial.measured.values)
                for x in riders.assumptions.demands.values()
            ]
            gain = OWN_ESTIMATE * gain + (1 - OWN_ESTIMATE) * np.mean(others)
        yield gain, 100 * float(today - score.cost)


def check_gains(city, **options):
    exact, quick = np.transpose(list(gaps_in_gain(city, **options)))
    assert np.ptp(exact) > 1 and abs(exact - quick).max() < 0.3


def test_a_design_runs_the_trips_that_its_changes_make(demo):
    assert check_designs(demo / "town", 6) >= {"Shift", "SetHeadway", "Redraw", "Add"}


@pytest.mark.parametrize(
    "weights", [{}, {"wait_weight": 2.5, "walk_weight": 1.5, "transfer_penalty": 10, "lateness": 1}]
)
def test_the_search_sees_the_exact_gain(demo, weights):
    check_gains(demo / "town", **weights)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feed", "day"), [("santa_cruz/gtfs.zip", "2024-07-09"), ("cairns_gtfs.zip", "2014-05-26")]
)
def test_so_it_does_with_rings_branches_holds_blocks_and_shared_minutes(
    samples, tmp_path, feed, day
):
    assert main(["import-gtfs", str(samples / feed), "--date", day, "--out", str(tmp_path)]) == 0
    assert check_designs(tmp_path, 4) >= {"Shift", "SetHeadway", "Redraw"}
    check_gains(tmp_path)
