"""Nothing is lost to another run, to a kill, or to a folder that cannot be written."""

import logging
from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.io.files import default_folder, holding
from ndp_jax.runtime.checkpoints import Checkpoints, Notes
from tests.importing.feeds import make_feed, run_import
from tests.tiny import ROOT

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
RAIL = "line,headway,stops,times\nR,10,A > F,5\n"


def test_two_runs_never_share_a_folder(capsys):
    stem = Path("results/run")
    with default_folder(stem, resume=False) as one, default_folder(stem, resume=False) as other:
        assert one != other
    with holding(Path("out")):
        for command in (
            "solve demo",
            "sweep demo",
            "train",
            "improve x",
            "compare x",
            "import-gtfs x",
        ):
            assert main([*command.split(), "--out", "out", "--overwrite"]) == 2
            assert "another run is writing there" in capsys.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("survives", [1, 4, 8])
def test_a_city_whose_writing_was_cut_off_is_refused_until_it_is_imported_again(
    survives, monkeypatch
):
    replace, done = Path.replace, []

    def until_killed(path, target):
        if len(done) == survives:
            raise SystemExit
        done.append(replace(path, target))

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", until_killed)
        run_import(make_feed())
    with pytest.raises(ndp_jax.InputError, match="its writing was cut off"):
        ndp_jax.load_city(Path("town"))
    assert run_import(make_feed()) == 0 and len(ndp_jax.load_city(Path("town")).ids) == 6


def test_a_new_result_never_lies_beside_an_old_page(monkeypatch):
    result = ndp_jax.Result.load(ROOT / "tests/formats/v2/plan")
    result.save("out")
    monkeypatch.setattr("ndp_jax.api.results.result_page", lambda _: pytest.fail("killed"))
    with pytest.raises(pytest.fail.Exception):
        result.save("out", overwrite=True)
    assert sorted(x.name for x in Path("out").iterdir()) == [
        "result.json",
        "routes.csv",
        "routes.txt",
    ]


def test_an_import_removes_its_own_rail_and_never_the_users():
    with_rail = make_feed(kinds={"2": 2})
    assert run_import(with_rail) == run_import(make_feed()) == 0
    rail = Path("town/rail.csv")
    assert not rail.exists()
    rail.write_text(RAIL)
    assert run_import(make_feed()) == 0 and rail.read_text() == RAIL
    assert run_import(with_rail) == 0
    assert Path("town/rail.csv.original").read_text() == RAIL != rail.read_text()


def test_a_checkpoint_that_cannot_be_written_is_one_warning_and_an_unreadable_one_is_not_damaged(
    caplog,
):
    notes, level = (
        Notes(steps=1, progress=0, history=[], seconds=0),
        logging.getLogger("absl").level,
    )
    Path("blocked").write_text("")
    blocked = Checkpoints(Path("blocked"), {})
    for step in (1, 2):
        blocked.save(step, {"x": np.ones(2)}, notes)
    blocked.clear()
    assert caplog.text.count("cannot write a checkpoint") == 1
    (sound := Checkpoints(Path("sound"), {})).save(1, {"x": np.ones(2)}, notes)
    assert sound.load().notes == notes and logging.getLogger("absl").level == level
    Path("sound/1/loop").symlink_to("loop")
    with pytest.raises(ndp_jax.InputError, match="loop: cannot read it"):
        sound.load()


def test_a_folder_in_place_of_a_file_and_a_full_memory_are_one_message(capsys, monkeypatch):
    plan = str(ROOT / "tests/formats/v2/plan")
    assert main(["export", plan, "--format", "geojson", "--out", ".", "--overwrite"]) == 2
    assert "it is a folder" in capsys.readouterr().err
    monkeypatch.setattr("ndp_jax.importing.gtfs.read_day", lambda *_: np.zeros(2**55))
    assert run_import(make_feed()) == 2 and "not enough memory" in capsys.readouterr().err
