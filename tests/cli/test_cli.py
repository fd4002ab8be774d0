import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ndp_jax.cli import main
from ndp_jax.formats.policies import SHIPPED
from ndp_jax.formats.routes import RESULT_VERSION
from ndp_jax.runtime.checkpoints import Checkpoints
from tests.making import write_city
from tests.tiny import FLAGS, ROOT, tiny

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.fixture
def refused(capsys, no_compiling):
    def check(arguments, message):
        assert main([str(a) for a in arguments]) == 2
        out, err = capsys.readouterr()
        assert not out
        assert err.count("error: ") == 1
        assert message in err

    return check


@pytest.mark.search
def test_solve_writes_files_that_evaluate_scores_the_same(capsys):
    write_city(Path("ring"), tiny())
    command = ["solve", "ring", "--method", "ea", "--iterations", "20", *FLAGS]
    assert main(command) == 0
    result = json.loads(Path("results/ring-ea/result.json").read_text())
    assert f"{result['metrics']['mean_trip_time']:.4f} min" in capsys.readouterr().out
    assert (result["format_version"], result["method"], result["feasible"]) == (
        RESULT_VERSION,
        "ea",
        True,
    )
    assert Path("results/ring-ea/map.png").read_bytes().startswith(b"\x89PNG")
    for name in ("result.json", "routes.txt"):
        assert main(["evaluate", "ring", f"results/ring-ea/{name}", "--json", *FLAGS]) == 0
        assert json.loads(capsys.readouterr().out)["metrics"] == result["metrics"]

    assert main(command) == 0
    assert Path("results/ring-ea-2/result.json").exists()
    assert main([*command, "--out", "results/ring-ea"]) == 2
    assert main([*command, "--out", "results/ring-ea", "--overwrite"]) == 0


@pytest.mark.search
def test_a_network_that_breaks_the_rules_is_written_and_exits_1():
    city = tiny()
    write_city(Path("ring"), city)
    # Three routes of four stops have nine links, and these cannot all be among the quickest three.
    rules = ["--routes", "3", "--min-stops", "4", "--max-stops", "4", "--max-route-time"]
    least = 3 * np.sort(city.link_times[np.triu_indices(6, 1)])[:3].sum()
    assert main(["solve", "ring", "--iterations", "20", "--out", "out", *rules, str(least)]) == 1
    assert "above the budget" in json.loads(Path("out/result.json").read_text())["violations"][0]


@pytest.mark.search
def test_an_experiment_runs_as_a_module(tmp_path):
    folder = write_city(tmp_path / "ring", tiny())
    command = [sys.executable, "-m", "experiments.ea", "--city", folder, "--out", tmp_path / "out"]
    subprocess.run([*command, *FLAGS], cwd=ROOT, check=True)
    assert json.loads((tmp_path / "out/result.json").read_text())["iterations"] == 400


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("links", None, "no links file"),
        ("links", "from,to,travel_time\n1,2,3\n2,99,3", "links.csv, line 3: unknown stop '99'"),
        ("links", "from,to,travel_time\n1,2,-3", "line 2: the travel time is negative"),
        ("links", "from,to,travel_time\n1,2,NaN", "line 2: the travel time is 'NaN'"),
        ("links", "from,to,travel_time\n1,2,1e999", "line 2: the travel time is '1e999'"),
        ("links", "from,to,travel_time\n1,2", "line 2: the travel time is empty"),
        ("links", "from,to,travel_time\n1,2,3,5", "line 2: 4 values under 3 headings"),
        ("links", "from,to,travel_time\n1,2,3\n1,2,4", "line 3: this link was given before"),
        ("links", "from,to,travel_time\n1,2,3\n3,4,3", "the streets are in 8 pieces"),
        ("links", "from,to,length\n1,2,3", "line 1: no column for 'travel time'"),
        ("demand", "from,to,demand\n1,2,0", "no demand"),
        ("demand", "", "no column for"),
        ("nodes", "id\n1\n2\n1", "line 4: stop '1' is on line 2 already"),
        ("nodes", "id\n" + "\n".join(map(str, range(9999))), "more than 6400 stops"),
        ("nodes", "PK\x03\x04", "Save it as CSV"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_city_is_refused(file, text, message, town, refused):
    (town / f"{file}.csv").unlink()
    if text is not None:
        (town / f"{file}.csv").write_text(text)
    refused(["solve", town], message)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve mumfort2", "Did you mean mumford2?"),
        ("solve --min-stops 9 --max-stops 8", "--min-stops (9) is above --max-stops (8)"),
        ("solve --routes 2", "too few routes"),
        ("solve --routes 0", "--routes must be"),
        ("solve --alpha 1.5", "--alpha must be between 0 and 1"),
        ("solve --alpha nan", "--alpha must be between 0 and 1"),
        ("solve --time-limit 0", "--time-limit must be"),
        ("solve --seed -1", "--seed must be"),
        ("solve --transfer-penalty -1", "--transfer-penalty must be"),
        ("solve --max-route-time 10", "--max-route-time 10 is impossible"),
        ("solve --start nowhere.txt", "nowhere.txt: cannot read it"),
        ("solve --method nea --policy nowhere", "no such policy"),
        ("evaluate demo nowhere.txt", "nowhere.txt: cannot read it"),
        ("solve --capacity 0", "--capacity must be"),
        ("solve --min-headway 90", "--min-headway is above --max-headway"),
        ("solve --encoding klingon", "--encoding must be a name such as cp1250, not 'klingon'"),
        ("sweep --alphas 0 2", "--alphas must be between 0 and 1"),
        ("sweep --seeds 9999", "the limit is"),
        ("export nowhere --format gtfs --out x", "nowhere: cannot read it"),
        ("import-gtfs nowhere.zip --out x", "nowhere.zip: cannot read it"),
        ("train --accelerator gpu", "pip install '.[cuda]'"),
        ("train --cities 10", "--batch-size is above"),
    ],
)
def test_bad_arguments_are_refused(arguments, message, refused):
    refused(arguments.split(), message)
    assert not Path("results").exists()


@pytest.mark.parametrize("keep", [0, 1000, -1000])
def test_a_damaged_policy_is_refused(keep, refused):
    Path("policy.npz").write_bytes((SHIPPED / "policy.npz").read_bytes()[:keep])
    refused(["solve", "--method", "lc", "--policy", "."], "the policy is damaged")


@pytest.mark.parametrize("command", ["solve", "train"])
@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[::-1]])
def test_a_damaged_checkpoint_is_refused(command, damage, refused):
    Checkpoints(Path("out/checkpoint"), {}).save(
        5, {"x": np.random.default_rng(0).random(9999)}, {}
    )
    file = max((p for p in Path("out").rglob("*") if p.is_file()), key=lambda p: p.stat().st_size)
    file.write_bytes(damage(file.read_bytes()))
    refused([command, "--out", "out", "--resume"], "the checkpoint is damaged")
