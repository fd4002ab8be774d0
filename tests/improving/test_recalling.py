import jax
import jax.numpy as jnp
import numpy as np

from ndp_jax.objectives.clock.arrays import EDITS, Design
from ndp_jax.search.improve.recalling import MOST_RECALLED, Memory, recall

LINES = 8


def design(marks):
    """Every number of a line is its mark."""
    shapes = (EDITS,), (5,), (2,), (2,), ()
    return Design(*((jnp.ones((*shape, LINES), int) * jnp.array(marks)).T for shape in shapes))


def test_a_recall_takes_whole_lines_of_one_earlier_design_and_may_make_room():
    own = design([1, 1, 1, 0, 0, 0, 0, 0])
    earlier = design([0, 0, 2, 2, 2, 2, 0, 0]), design([0, 0, 0, 0, 0, 0, 3, 3])
    earlier = jax.tree.map(lambda *x: jnp.stack(x), *earlier)
    memory = Memory.empty(earlier).adding(earlier, earlier.removed > 0)
    draws = np.random.default_rng(0).random((300, 9))
    found = jax.jit(jax.vmap(lambda u: recall(memory, own, own.removed > 0, 3, u)))(draws)
    marks = np.array(found.removed)
    assert all((np.array(x).T == marks.T).all() for x in jax.tree.leaves(found))
    assert {frozenset(row[row > 1]) for row in marks} == {frozenset([2]), frozenset([3])}
    assert set((marks > 1).sum(1)) == set(range(1, MOST_RECALLED + 1))
    changed = (marks > 0).sum(1)
    assert changed.min() == 3 and 0.4 < (changed == 3).mean() < 0.7
