"""What must not wait for JAX."""

import subprocess
import sys

import pytest

from tests.importing.test_gtfs import write_feed
from tests.tiny import ROOT

pytestmark = pytest.mark.thorough

PROGRAM = """
import contextlib, sys
import ndp_jax
from ndp_jax.cli import COMMANDS, main

for command in COMMANDS:
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
assert not {"scipy", "pandas", "matplotlib"} & set(sys.modules)
assert main("import-gtfs feed.zip --out town".split()) == 0
ndp_jax.Result.load(sys.argv[1]).save("plan")
for command in (
    "export plan --format gtfs --out x",
    "solve nowhere",
    "solve town --start feed.zip",
    "sweep town --keep town/links.csv",
    "solve town --method nea --policy feed.zip",
    "solve town --out plan",
    "evaluate town town/nodes.csv",
):
    assert main(command.split()) == 2, command
assert "jax" not in sys.modules
"""


def test_help_files_and_their_errors_load_no_jax(in_scratch_folder):
    write_feed()
    subprocess.run([sys.executable, "-c", PROGRAM, ROOT / "tests/formats/v1"], check=True)


@pytest.mark.parametrize("module", ["numpy", "tyro", "ndp_jax.commands.printing", "jax"])
@pytest.mark.parametrize("library", ["raise", "raise ImportError from None"])
def test_ctrl_c_while_a_library_loads_is_one_line(module, library, in_scratch_folder):
    program = f"""
import runpy, signal, sys

def strike(event, about):
    if event == "import" and about[0] == {module!r}:
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            {library}

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(strike)
runpy.run_module("ndp_jax", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", program, "solve"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")
