"""Nothing is lost to another run, to a kill, or to a folder that cannot be written."""

import errno
import logging
import shutil
from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.formats.files import default_folder, holding
from ndp_jax.formats.outputs import Output
from ndp_jax.runtime.checkpoints import Checkpoints, Notes
from tests.importing.feeds import import_once, make_feed, run_import
from tests.timetables import town_feed, write_changes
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


@pytest.mark.parametrize("survives", [2, 4, 8])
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
    monkeypatch.setattr(
        "ndp_jax.commands.designing.results.result_page", lambda _: pytest.fail("killed")
    )
    with pytest.raises(pytest.fail.Exception):
        result.save("out", overwrite=True)
    assert sorted(x.name for x in Path("out").glob("[!.]*")) == [
        "result.json",
        "routes.csv",
        "routes.txt",
    ]


def test_an_import_removes_its_own_rail_and_never_the_users(capsys):
    with_rail = make_feed(kinds={"2": 2})
    assert run_import(with_rail) == run_import(make_feed()) == 0
    rail = Path("town/rail.csv")
    assert not rail.exists()
    rail.write_text(RAIL)
    assert run_import(make_feed()) == 0 and rail.read_text() == RAIL
    assert run_import(with_rail) == 2 and rail.read_text() == RAIL
    assert "already holds rail.csv" in capsys.readouterr().err


def contents(folder="."):
    return {str(x): x.read_bytes() for x in Path(folder).rglob("*") if x.is_file()}


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("name", ["feed.zip", "feed2.zip", "stops.csv", "changes.toml"])
def test_another_persons_file_is_never_replaced(name, overwrite):
    assert run_import(make_feed(), make_feed({"9": ("DYZ", 2)})) == 0
    Path(name).write_text("mine")
    changes = write_changes({"kind": "shift", "line": "9", "minutes": 5}, name="x.toml")
    before = contents()
    with pytest.raises(ndp_jax.InputError, match=f"holds {name}, which ndp-jax did not write"):
        ndp_jax.compare("town", changes, out=".", overwrite=overwrite)
    assert contents() == before


@pytest.mark.thorough
def test_overwriting_leaves_nothing_of_the_last_run_but_inputs_and_edits(caplog):
    def run(*others):
        ndp_jax.compare("town", others, out="out", overwrite=True)
        return {
            x.relative_to("out").as_posix()
            for x in Path("out").rglob("*")
            if x.suffix in ("", ".zip", ".toml")
            and not (x.name == "timetables" and any(x.iterdir()))
        }

    import_once(town_feed())
    shift = {"kind": "shift", "line": "1", "minutes": 5}
    assert "b/feed.zip" in run(*(write_changes(shift, name=f"{x}.toml") for x in "ab"))
    assert run("a.toml") == {"feed.zip", "changes.toml"}
    assert run("out/feed.zip") == {"feed.zip"}
    assert run("a.toml") == {"feed.zip", "changes.toml"}
    Path("out/changes.toml").write_text(edited := Path("a.toml").read_text() + "# mine")
    assert run("out/changes.toml") == {"feed.zip", "changes.toml"}
    assert run() == {"changes.toml"} and Path("out/changes.toml").read_text() == edited


@pytest.mark.parametrize(
    "command",
    [
        "import-gtfs feed0.zip --demand town/demand.csv --out town",
        "solve town --fleet 9 --start plan/result.json --out plan",
        "export plan --format geojson --out plan/result.json",
    ],
)
def test_an_input_is_never_replaced(command, capsys):
    shutil.copytree(ROOT / "tests/formats/v2/town", "town")
    ndp_jax.Result.load(ROOT / "tests/formats/v2/plan").save("plan")
    before = contents()
    assert main([*command.split(), "--overwrite"]) == 2 and contents() == before
    assert "is an input of this run" in capsys.readouterr().err


def test_a_file_that_is_edited_during_a_run_stays_and_ours_goes_beside_it(caplog):
    output = Output(Path("out"), "result")
    output.write({"changes.toml": "first"})
    Path("out/changes.toml").write_text("edited")
    for text in ("second", "third"):
        assert output.write({"changes.toml": text}) == ["changes.new.toml"]
    assert [x.read_text() for x in sorted(Path("out").glob("c*"))] == ["third", "edited"]
    assert "This run's is changes.new.toml" in caplog.text


def test_a_folder_without_a_record_is_overwritten_and_nothing_in_it_is_lost():
    shutil.copytree(ROOT / "tests/formats/v2/town", "town", copy_function=shutil.copy)
    before = contents("town")
    assert run_import(make_feed()) == 0
    assert contents("town/earlier") == {x.replace("/", "/earlier/"): y for x, y in before.items()}


@pytest.mark.versions
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_disk_without_locks_can_be_written_to(code, monkeypatch):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert run_import(make_feed()) == 0 and not list(Path("town").glob(".[!n]*"))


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
    monkeypatch.setattr("ndp_jax.formats.gtfs.importing.steps.read_day", lambda *_: np.zeros(2**55))
    assert run_import(make_feed()) == 2 and "not enough memory" in capsys.readouterr().err
