"""What `improve` refuses before it searches."""

import re
from pathlib import Path

import pytest

from ndp_jax.cli import main
from tests.importing.feeds import run_import
from tests.timetables import town_feed, write_changes

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--keep 99", "--keep: there is no line '99'"),
        ("--turns Nowhere", "--turns: no stop has the name"),
        ("--changes 1 --bus-hours 60%", r"at least \d lines, and --changes is 1"),
        ("--changes 1 --buses 5", r"5 buses takes changes to at least \d lines"),
        ("--keep 1 2 3 4 5 6 7 --bus-hours 50%", "the lines that may not change need more"),
        ("--lateness -1", "--lateness must be between 0 and 60"),
        ("--changes some", "--changes must be whole numbers"),
        ("--bus-hours 0%", "--bus-hours must be a share"),
        ("--start missing.toml", "missing.toml"),
        ("--start two.toml --changes 1", "already changes 2 lines"),
        ("--start two.toml --keep 1", "which --keep protects"),
    ],
)
def test_bad_input_is_refused_with_its_cause(demo, flags, cause, capsys):
    write_changes(*({"kind": "shift", "line": x, "minutes": 1} for x in "12"), name="two.toml")
    assert main(["improve", str(demo / "town"), *flags.split()]) == 2
    assert re.search(cause, capsys.readouterr().err) and not Path("results").exists()


def test_a_timetable_is_needed_and_for_access_zones(capsys):
    assert main(["improve", "demo"]) == 2
    assert "import-gtfs" in capsys.readouterr().err
    assert run_import(town_feed()) == 0
    assert main(["improve", "town", "--goal", "access"]) == 2
    assert "needs zones with jobs" in capsys.readouterr().err
