"""The examples in development.md work as they stand."""

import re

import pytest

import ndp_jax
from ndp_jax.improvement.search.moves.shift import shift
from ndp_jax.improvement.search.moves.table import MOVES, Move
from ndp_jax.timetable.standards.checking import STANDARDS
from tests.timetables import write_changes
from tests.tiny import ROOT

IMPORTS = """
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
import jax.numpy as jnp, numpy as np
from jaxtyping import Int
from ndp_jax.improvement.problem.arrays import Design
from ndp_jax.improvement.search.moves.choices import MoveInput
from ndp_jax.timetable.standards.baseline import Baseline, PlanToCheck
from ndp_jax.timetable.standards.service import OfferedService
"""


def example(name):
    page, scope = (ROOT / "docs/development.md").read_text(), {}
    exec(IMPORTS + re.search(rf"```python\n((?:class|def) {name}.*?)```", page, re.S)[1], scope)
    return scope[name]


@pytest.fixture
def with_the_standard():
    STANDARDS.append(example("FewMoreHours"))
    yield
    STANDARDS.pop()


@pytest.mark.thorough
def test_compare_names_the_new_standard(demo, with_the_standard, in_scratch_folder):
    _, plan = ndp_jax.compare(
        demo / "town", write_changes({"kind": "headway", "line": 2, "every": 20})
    ).timetables
    assert any(x.startswith("No line grows by over two bus-hours: 2 takes") for x in plan.breaches)


@pytest.mark.search
def test_the_search_keeps_the_new_standard_and_makes_the_new_move(
    demo, with_the_standard, monkeypatch
):
    others = [move._replace(hot=0, cold=0) if move.make is shift else move for move in MOVES]
    monkeypatch.setattr(
        "ndp_jax.improvement.search.moves.table.MOVES",
        [*others, Move(example("pull_apart"), hot=9, cold=9, retiming=1)],
    )
    today, plan = ndp_jax.improve(
        demo / "town", changes=2, retime=True, bus_hours="200%", buses=50, iterations=2400
    ).timetables
    assert all(
        x.bus_hours <= 2 + (today.lines[line].bus_hours if line in today.lines else 0)
        for line, x in plan.lines.items()
    )
    assert any(re.search("later; .* earlier", x.get("times", "")) for x in plan.accounts.values())
