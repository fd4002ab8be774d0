"""Real processes on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from ndp_jax.cli import main
from ndp_jax.route_design import METHODS
from ndp_jax.runtime.hosts import HEARTBEAT_SECONDS
from tests.making import write_city
from tests.tiny import FLAGS, solve, tiny

ITERATIONS = 100
SAVING_EACH_STEP = "import ndp_jax.runtime.driver as d; d.CHECKPOINT_SECONDS = d.CHUNK_SECONDS = 0"
MAIN = "import ndp_jax.cli; raise SystemExit(ndp_jax.cli.main())"


@pytest.fixture
def launch(tmp_path):
    """Start two hosts, each in a folder of its own, as if they shared no disk."""
    city = write_city(tmp_path / "ring", tiny())
    command = ["solve", city, "--method", "ea", "--iterations", str(ITERATIONS), "--out", "out"]

    def start(*flags, before="", program=MAIN, second=None, level=0):
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{free.getsockname()[1]}"
        env = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        env |= {"NDP_COORDINATOR": address, "NDP_PROCESSES": "2", "JAX_NUM_CPU_DEVICES": "1"}
        # Little runs here, and much is compiled.
        env["XLA_FLAGS"] = f"{env.get('XLA_FLAGS', '')} --xla_backend_optimization_level={level}"
        hosts = []
        for number in "01":
            (folder := tmp_path / number).mkdir(exist_ok=True)
            host = subprocess.Popen(
                [sys.executable, "-c", f"{before}\n{program}", *command, *FLAGS, *flags],
                cwd=folder,
                env=env | {"NDP_PROCESS": number} | (second if second and number == "1" else {}),
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
            hosts.append(stack.enter_context(host))
            stack.callback(host.kill)
        return hosts

    with ExitStack() as stack:
        yield start


def saved_steps(tmp_path):
    found = (path.name for path in tmp_path.glob("0/out/checkpoint/*"))
    return max((int(name) for name in found if name.isdigit()), default=0)


def await_a_checkpoint(first, tmp_path):
    before, deadline = saved_steps(tmp_path), time.monotonic() + 240
    while saved_steps(tmp_path) <= before:
        assert first.poll() is None, first.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.search
def test_unlike_hosts_write_all_that_they_have_on_sigterm(launch, tmp_path):
    """The second has more cores and an empty cache, and is the only one to get the signal."""
    unlike = {"JAX_NUM_CPU_DEVICES": "2", "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cold")}
    hosts = launch("--iterations", "10000000", before=SAVING_EACH_STEP, second=unlike)
    await_a_checkpoint(hosts[0], tmp_path)
    hosts[1].terminate()
    printed = [host.communicate(timeout=120) for host in hosts]
    result = json.loads((tmp_path / "0/out/result.json").read_text())
    assert [host.returncode for host in hosts] == [int(not result["feasible"])] * 2, printed
    assert (result["stopped_by"], result["settings"]["devices"]) == ("interrupt", 3)
    assert saved_steps(tmp_path) == result["iterations"]
    assert result["routes"] == solve(method="ea", iterations=result["iterations"]).routes


@pytest.mark.search
def test_when_either_host_dies_the_other_stops_and_the_run_resumes(launch, tmp_path):
    first, second = launch(before=SAVING_EACH_STEP)
    await_a_checkpoint(first, tmp_path)
    second.kill()
    _, message = first.communicate(timeout=2 * HEARTBEAT_SECONDS)
    assert first.returncode == 3
    assert "another process of this run has stopped" in message
    assert "Traceback" not in message

    first, second = launch("--resume", before=SAVING_EACH_STEP)
    await_a_checkpoint(first, tmp_path)
    first.kill()
    _, message = second.communicate(timeout=2 * HEARTBEAT_SECONDS)
    assert second.returncode != 0, message

    hosts = launch("--resume")
    printed = [host.communicate(timeout=240) for host in hosts]
    assert [host.returncode for host in hosts] == [0, 0], printed
    assert ["mean trip time" in out for out, _ in printed] == [True, False]
    assert "No checkpoint" not in printed[0][1]
    assert not list((tmp_path / "1").iterdir()), "only the first host writes"
    result = json.loads((tmp_path / "0/out/result.json").read_text())
    assert result["settings"]["devices"] == 2
    assert result["routes"] == solve(method="ea", iterations=ITERATIONS).routes


@pytest.mark.search
def test_every_method_a_sweep_and_training_run_on_two_hosts(launch, tmp_path):
    town = [str(tmp_path / "ring"), *FLAGS, "--iterations", "3"]
    commands = [["solve", *town, "--method", name, "--out", name] for name in METHODS]
    commands.append(["sweep", *town, "--alphas", "0", "1", "--out", "front"])
    commands.append(["train", "--cities", "5", "--epochs", "1", "--batch-size", "2"])
    hosts = launch(
        program=f"import ndp_jax.cli as c; raise SystemExit(max(map(c.main, {commands})))"
    )
    printed = [host.communicate(timeout=900) for host in hosts]
    assert [host.returncode for host in hosts] == [0, 0], printed
    for name in METHODS:
        result = json.loads((tmp_path / "0" / name / "result.json").read_text())
        assert result["routes"] == solve(method=name, iterations=3).routes, name
    assert json.loads((tmp_path / "0/front/front.json").read_text())["points"]
    assert (tmp_path / "0/results/policy/policy.npz").exists()
    assert not list((tmp_path / "1").iterdir())


@pytest.mark.search
def test_improve_runs_a_chain_on_each_host(launch, demo, tmp_path):
    command = ["improve", str(demo / "town"), "--changes", "2", "--iterations", "3000", "--out=out"]
    hosts = launch(program=f"import ndp_jax.cli as c; raise SystemExit(c.main({command}))", level=1)
    printed = [host.communicate(timeout=600) for host in hosts]
    assert [host.returncode for host in hosts] == [0, 0], printed
    (plan,) = json.loads((tmp_path / "0/out/result.json").read_text())["plans"]
    assert plan["gain"] > 0 and not plan["broken"]
    assert "quicker" in printed[0][0] and "quicker" not in printed[1][0]
    assert not list((tmp_path / "1").iterdir())


@pytest.mark.parametrize(
    ("address", "number", "message"),
    [("127.0.0.1:1", "2", "NDP_PROCESS from 0"), ("127.0.0.1", "0", "HOST:PORT")],
)
def test_a_wrong_place_in_the_run_is_refused(address, number, message, monkeypatch, capsys):
    for name, value in {"COORDINATOR": address, "PROCESSES": "2", "PROCESS": number}.items():
        monkeypatch.setenv(f"NDP_{name}", value)
    assert main(["solve"]) == 2
    assert message in capsys.readouterr().err
