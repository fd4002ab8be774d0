"""Files that a release wrote must open in every later one. Never change those in formats/."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

import ndp_jax
from tests.test_solve import RULES, solve, tiny

RELEASED = Path(__file__).parent / "formats"


@pytest.mark.parametrize("name", ["result.json", "routes.txt"])
def test_a_version_1_result_reads_back(name):
    written = json.loads((RELEASED / "v1/result.json").read_text())
    found = ndp_jax.evaluate(tiny(), RELEASED / "v1" / name, **RULES)
    assert found.routes == written["routes"]
    assert asdict(found.metrics) == pytest.approx(written["metrics"])


def test_a_version_1_checkpoint_resumes(tmp_path):
    out = shutil.copytree(RELEASED / "v1", tmp_path / "out")
    written = json.loads((out / "result.json").read_text())
    result = solve(out=out, resume=True)
    assert (written["iterations"], result.iterations) == (1, 60)
    assert list(result.history[0]) == written["history"][0]
    assert result.feasible
