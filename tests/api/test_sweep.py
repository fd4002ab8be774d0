import csv
import json
import re
import signal

import jax
import numpy as np
import pytest

import ndp_jax
from experiments.reproduce import Reproduce
from ndp_jax.formats.outputs import RECORD
from ndp_jax.formats.policies import format_weights, read_weights
from ndp_jax.formats.routes import RESULT_VERSION
from ndp_jax.runtime.checkpoints import Checkpoints
from tests import reference
from tests.making import indexed, write_city
from tests.tiny import LIMITS, ROOT, RULES, both, everything, solve, sweep, tiny

pytestmark = pytest.mark.search


def pareto(points):
    points = np.unique(np.round(points, 9), axis=0)
    beaten = [((points <= p).all(1) & (points < p).any(1)).any() for p in points]
    return points[~np.array(beaten)][::-1]


# Three lanes leave a device idle, so their members are spread. Four are spread themselves.
@pytest.mark.parametrize(
    ("method", "alphas", "seeds"),
    [("ea", [0, 0.5, 1], 1), ("nea", [0.2, 1], 2), ("lc", [0.2, 1], 2), ("anneal", [0.2, 1], 2)],
)
def test_each_lane_equals_the_single_run(method, alphas, seeds):
    options = {"method": method, "iterations": 3}
    front = sweep(alphas=alphas, seeds=seeds, seed=4, independent=True, **options)
    assert [(r.seed, r.alpha) for r in front.runs] == [
        (4 + s, a) for s in range(seeds) for a in alphas
    ]
    for run in front.runs:
        single = solve(alpha=run.alpha, seed=run.seed, **options)
        assert (run.routes, run.metrics) == (single.routes, single.metrics)
    assert len({str(run.routes) for run in front.runs}) > 1


def policies_by_seed(folder, seeds):
    """As `train --seeds` leaves them: the shipped policy, shaken in a different way for each."""
    for seed in seeds:
        shake = np.random.default_rng(seed).normal
        weights = {
            name: x + shake(0, 0.3, x.shape) * name.startswith("params")
            for name, x in read_weights().items()
        }
        (folder / f"seed{seed}").mkdir(parents=True)
        (folder / f"seed{seed}" / "policy.npz").write_bytes(format_weights(weights, {}))
    return folder


def test_each_seed_takes_its_own_policy_from_a_folder_of_many(tmp_path):
    folder, options = policies_by_seed(tmp_path, [4, 5]), {"method": "lc", "iterations": 3}
    lanes = {"alphas": [0.2, 1], "seeds": 2, "seed": 4, **options}
    runs = sweep(policy=folder, **lanes).runs
    for run in runs:
        for policy in (folder, folder / f"seed{run.seed}"):
            assert (
                solve(policy=policy, alpha=run.alpha, seed=run.seed, **options).routes == run.routes
            )
    shared = sweep(policy=folder / "seed4", **lanes).runs
    assert [run.routes for run in shared[2:]] != [run.routes for run in runs[2:]]
    with pytest.raises(ndp_jax.InputError, match="no policy for seed 6, only seed4"):
        sweep(policy=folder, **lanes | {"seeds": 3})
    with pytest.raises(ndp_jax.InputError, match="starts all seeds from one policy"):
        sweep(policy=folder, **lanes | {"method": "anneal"})


def test_other_alphas_and_seeds_compile_nothing(caplog):
    sweep(method="ea")
    with jax.log_compiles():
        sweep(method="ea", alphas=[0.1, 0.2, 0.9], seed=7)
    assert not [r for r in caplog.records if "Compiling" in r.getMessage()]


def test_the_annealer_finds_the_whole_front_of_a_tiny_city_and_writes_it(tmp_path):
    front = sweep(iterations=200, out=tmp_path, time_limit=1000)
    truth = pareto(everything(0))
    assert len(truth) > 3, "more points than lanes, so some come from the archive"
    assert np.array([both(point) for point in front.points]) == pytest.approx(truth)
    corner = np.array([2, 9]) * reference.drive_times(tiny()).max()
    area = np.diff([*truth[:, 1], corner[1]]) @ (corner[0] - truth[:, 0])
    assert front.hypervolume == pytest.approx(area / corner.prod())

    written = json.loads((tmp_path / "front.json").read_text())
    assert written["format_version"] == RESULT_VERSION
    for point in written["points"]:
        figures = reference.figures(tiny(), indexed(tiny(), point["routes"]), limits=LIMITS)
        assert figures.pop("feasible")
        assert point["metrics"] == pytest.approx(figures)
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [float(row["cost"]) for row in rows] == [run.metrics.cost for run in front.runs]
    assert ndp_jax.Front.load(tmp_path) == front
    assert {path.name for path in tmp_path.iterdir()} == {RECORD, *front.FILES}


def test_a_budget_cuts_the_front_off():
    truth = pareto(everything(0))
    front = sweep(iterations=200, time_limit=1000, max_route_time=truth[2, 1])
    assert np.array([both(point) for point in front.points]) == pytest.approx(truth[:3])


def test_an_interrupted_sweep_resumes_to_the_same_front(tmp_path, monkeypatch):
    options, handler = {"iterations": 12, "time_limit": 1000}, signal.getsignal(signal.SIGINT)
    with monkeypatch.context() as patch:
        save = Checkpoints.save
        patch.setattr("ndp_jax.runtime.driver.CHECKPOINT_SECONDS", 0)
        patch.setattr(
            Checkpoints,
            "save",
            lambda *a: save(*a) if a[1] in a[0].steps() else (save(*a), signal.raise_signal(2)),
        )
        assert sweep(out=tmp_path, **options).stopped_by == "interrupt"
    assert sweep(out=tmp_path, resume=True, **options).points == sweep(**options).points
    assert signal.getsignal(signal.SIGINT) is handler


def test_the_documented_vmap_gives_what_solve_gives():
    page = (ROOT / "docs/python.md").read_text()
    code = re.search(r"## Your own `vmap`.*?```python\n(.*?)```", page, re.S)[1]
    exec(code, names := {})
    single = ndp_jax.solve("demo", method="ea", alpha=1, iterations=20)
    assert names["routes"] == single.routes
    assert names["best"].score.route_time[0] < names["best"].score.route_time[-1]


def test_reproduce_keeps_finished_cells(tmp_path, monkeypatch):
    city = write_city(tmp_path / "ring", tiny())
    (city / "rules.json").write_text(json.dumps(RULES))
    options = {"cities": (str(city),), "methods": ("ea",), "iterations": 5, "out": tmp_path}
    Reproduce(seeds=1, **options).run()
    assert (tmp_path / "figure2.png").read_bytes().startswith(b"\x89PNG")
    assert "| 1 | NEA, paper | 0.317 ± 0.004 |" in (tmp_path / "tables.md").read_text()
    real, calls = ndp_jax.sweep, []
    monkeypatch.setattr(ndp_jax, "sweep", lambda *a, **k: calls.append(k) or real(*a, **k))
    Reproduce(seeds=2, figure_seeds=1, **options).run()
    assert [(call["seed"], call["alphas"]) for call in calls] == [(1, (0, 0.5, 1))]


def test_on_a_wide_device_reproduce_trains_all_seeds_at_once_and_runs_them_as_lanes(
    tmp_path, monkeypatch
):
    city = write_city(tmp_path / "ring", tiny())
    (city / "rules.json").write_text(json.dumps(RULES))
    real, trained, swept = ndp_jax.sweep, [], []

    def train(out, seed, seeds=None, **_):
        trained.append((seed, seeds))
        policies_by_seed(out if seeds else out.parent, range(seed, seed + (seeds or 1)))

    monkeypatch.setattr(Reproduce, "wide", True)
    monkeypatch.setattr(ndp_jax, "train", train)
    monkeypatch.setattr(ndp_jax, "sweep", lambda *a, **k: swept.append(k) or real(*a, **k))
    options = {"cities": (str(city),), "methods": ("lc",), "iterations": 3, "out": tmp_path}
    options |= {"figure_seeds": 2, "figure_alphas": (0.2,)}
    for seeds in (2, 2, 3):
        Reproduce(seeds=seeds, **options).run()
    assert trained == [(0, 2), (2, None)]
    assert [(k["seed"], k["seeds"], k["alphas"], k["policy"].name) for k in swept] == [
        (0, 2, (0, 0.5, 1, 0.2), "policies"),
        (2, 1, (0, 0.5, 1), "policies"),
    ]
    assert "3 seeds, with a policy for each seed" in (tmp_path / "tables.md").read_text()
