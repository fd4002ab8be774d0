"""How a search for many lines spends its rounds."""

import jax
import pytest

from ndp_jax.improvement.search.catalogue import Prices
from tests.improving.test_designs import improver_in


@pytest.mark.search
def test_many_lines_begin_afresh_while_there_is_time_and_then_go_on_from_the_best(demo):
    searching = improver_in(demo / "town").searching
    search = searching.search
    state = jax.jit(search.init)(jax.random.PRNGKey(0), searching.problem)
    best = state.chains.best
    best = best.replace(design=best.design.replace(shifts=best.design.shifts + 1))
    state = state.replace(chains=state.chains.replace(best=best), steps=state.length.astype(int))

    @jax.jit
    def after(progress):
        ended = state.replace(began=progress - 0.1, progress=progress)
        return search._reheated(ended, Prices(*[state.chains.price] * 3), state.key)

    early, later, last = map(after, (0.3, 0.45, 0.999))
    assert early.length == state.length > later.length
    assert not early.chains.design.shifts.any()
    assert early.chains.best.design.shifts.all() and later.chains.design.shifts.all()
    assert early.starts.max() == 0 < later.starts.min() <= later.starts.max() < last.starts.min()
