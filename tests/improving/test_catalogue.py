"""The catalogue of changes, its prices, and the swaps that draw on it, on invented gains."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import linprog

from ndp_jax.improvement.problem.arrays import Allowance, Design
from ndp_jax.improvement.search.catalogue import EMPTY, RIVALS, Candidate, Catalogue, cell_of
from ndp_jax.improvement.search.keys import Key
from ndp_jax.improvement.search.moves.choices import MoveChoices
from ndp_jax.improvement.search.penalties import Penalties
from ndp_jax.improvement.search.schedule import schedule_at
from ndp_jax.improvement.search.swapping import draw_shortlist, swap
from ndp_jax.runtime.searches import pick

LINES, A_LINE = 6, 1000
BUDGET, TODAY = LINES * A_LINE, Design.today(LINES)


@jax.jit
def _add(lines, gain, seconds, outline):
    """Every number of a candidate's designs is its place in the list, from 1."""
    marks, paired = jnp.arange(len(gain)) + 1, lines[:, 0] != lines[:, 1]
    designs = jax.tree.map(lambda x: jax.vmap(lambda mark: x[:2] + mark)(marks), TODAY)
    cells = jax.vmap(cell_of)(lines[:, 0], paired, seconds / A_LINE)
    found = Candidate(lines, designs, gain[:, None], gain, seconds, 1 + paired, outline, cells)
    return Catalogue.empty(TODAY, 1).adding(found, 0.25 / BUDGET)


def catalogue_of(*rows):
    """Each has two lines, a gain, seconds and an outline."""
    a, b, gain, seconds, outline = np.array([*rows, *[(0, 0, EMPTY, 0, 0)] * (30 - len(rows))]).T
    return _add(np.stack([a, b], 1).astype(int), gain, seconds, outline.astype(int))


def marks_in(catalogue):
    each = catalogue.candidates
    return sorted(np.array(each.designs.removed)[np.array(each.gain) > EMPTY, 0].tolist())


def test_a_cell_keeps_its_best_few_and_one_of_each_outline():
    alike = [(0, 0, gain, 500, 7) for gain in (0.01, 0.03, 0.02)]
    others = [(1, 1, 0.01 * k, 500, k) for k in range(1, RIVALS + 3)]
    apart = [(1, 1, 0.001, -500, 1), (1, 2, 0.001, 500, 1)]
    assert marks_in(catalogue_of(*alike, *others, *apart)) == [2, *range(6, RIVALS + 8)]


@pytest.mark.parametrize("seed", range(3))
def test_prices_are_those_of_the_linear_program_and_rise_as_the_budget_falls(seed):
    rng = np.random.default_rng(seed)
    seconds = np.array([-600, -300, 300, 600]) + rng.integers(-20, 20, (LINES, 4))
    gains = rng.uniform(0.1, 0.6, (LINES, 1)) * (seconds - seconds**2 / 3000) / BUDGET
    catalogue = catalogue_of(
        *((i, i, gains[i, k], seconds[i, k], k + 1) for i in range(LINES) for k in range(4))
    )
    prices, by_spare = jax.jit(Catalogue.prices), {}
    for spare in (-900, 0, 900):
        by_spare[spare] = found = prices(catalogue, 3, BUDGET, spare)
        worth = np.sort(np.maximum((gains - found.rate * seconds).max(1), 0))[::-1]
        limits = [*np.eye(LINES).repeat(4, 1), np.ones(4 * LINES), seconds.ravel()]
        best = -linprog(-gains.ravel(), limits, [*[1] * LINES, 3, spare]).fun
        assert best - 1e-6 <= worth[:3].sum() + found.rate * spare <= best + 0.003
        assert found.line == pytest.approx(worth[3], abs=1e-6)
    assert by_spare[-900].hours > by_spare[900].hours


def test_a_swap_keeps_to_the_free_lines_and_their_number_and_mostly_to_the_budget():
    catalogue = catalogue_of(
        (0, 0, 0.03, 600, 1),
        (1, 1, -0.005, -600, 1),
        (2, 3, 0.03, 0, 1),
        (4, 4, 0.05, 600, 1),
        (5, 5, 0.2, 0, 1),
    )
    free, changed = np.arange(LINES) != 5, np.arange(LINES) < 2
    choices = MoveChoices(None, free, *[None] * 8, overlaps=2 * np.eye(LINES))
    own = jax.tree.map(lambda x: (x.T + np.array([1, 2, 0, 0, 0, 0])).T, TODAY)
    added = np.array([600, -600, 0, 0, 0, 0])

    def one(key):
        schedule = schedule_at(0.5, LINES, False)
        penalties = Penalties(Allowance(2, BUDGET, BUDGET, 9, 9), schedule, 0.25, 1.0)
        shortlist = draw_shortlist(key, catalogue, catalogue.prices(2, BUDGET, 0), schedule.scale)
        own_key = pick(Key.many(jax.random.fold_in(key, 1), 1), 0)
        return swap(own_key, choices, shortlist, penalties, own, changed, added, 0.0)

    found = jax.jit(jax.vmap(one))(jax.random.split(jax.random.PRNGKey(0), 300))
    marks = np.array(found.removed)
    assert all((np.array(x).T == marks.T).all() for x in jax.tree.leaves(found))
    assert (marks > 0).sum(1).max() == 2 and not marks[:, 5].any()
    assert (marks[:, 2] == marks[:, 3]).all()
    assert ((marks > 0) @ np.array([600, -600, 0, 0, 600, 0]) == 0).mean() > 0.9
    assert (marks == [0, 2, 0, 0, 4, 0]).all(1).mean() > 0.3
