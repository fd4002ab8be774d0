"""The step for accelerators, run on the CPU."""

import json

import chex
import jax
import jax.numpy as jnp
import pytest

from ndp_jax.city.network.rules import Rules
from ndp_jax.cli import main
from ndp_jax.commands import check as checking
from ndp_jax.commands.designing.checking import Checked
from ndp_jax.route_design.anneal.annealer import Anneal
from ndp_jax.route_design.objectives.cost_padding import build_problem
from tests.making import random_city, write_city
from tests.tiny import RULES, solve, tiny


@pytest.mark.search
def test_wide_evolution_finds_the_same_network(monkeypatch):
    plain = solve(method="ea")
    monkeypatch.setenv("NDP_WIDE", "1")
    wide = solve(method="ea")
    assert wide.routes == plain.routes
    assert wide.history[-1][2] == pytest.approx(plain.history[-1][2])


@pytest.mark.search
def test_check_sets_the_wide_step_beside_the_plain_one(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("ndp_jax.route_design.anneal.sizing.MOST_WIDE_CHAINS", 4)
    command = ["check", str(write_city(tmp_path / "ring", tiny())), "--seconds", "1"]
    (tmp_path / "ring/rules.json").write_text(json.dumps(RULES))
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert out.count("scores     agree") == out.count("a speed-up of") == 2
    assert "No accelerator" in err
    for line in (line for line in out.splitlines() if "best cost" in line):
        wide, _, plain = line.split()[2:]
        assert float(wide) == pytest.approx(float(plain), rel=3e-3)


def test_check_fails_where_the_steps_disagree(capsys, monkeypatch):
    found = Checked("journey time", "gpu", (1, 1), (1, 1), difference=2e-3)
    monkeypatch.setattr(checking, "check", lambda _: [found])
    assert main(["check"]) == 1
    assert "DISAGREE" in capsys.readouterr().out


@pytest.mark.search
def test_a_leap_is_as_many_steps():
    problem = build_problem(random_city(0), Rules(3, 2, 6), 0.5, precision="rounded")
    problem = jax.device_put(problem)
    search = Anneal(chains=2, redesigns=1, variants=4)
    leap = jax.jit(
        lambda state, first, count: search.leap(
            state, problem, count, lambda turn: (first + turn) / 128
        )
    )
    begun = state = jax.jit(search.init)(jax.random.PRNGKey(0), problem)
    for step in range(128):
        state = leap(state, jnp.int32(step), 1)
    chex.assert_trees_all_equal(leap(begun, jnp.int32(0), 128), state)
    assert state.best.score.cost < begun.best.score.cost
