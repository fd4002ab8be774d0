"""A command's output folder. Only what ndp-jax wrote, and no one has changed, is ever replaced."""

import hashlib
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from ndp_jax.errors import InputError, notice
from ndp_jax.formats.documents import format_document, read_document
from ndp_jax.formats.files import make_folder, staged, write_atomically
from ndp_jax.phrases import some, unused

Files: TypeAlias = Mapping[str, str | bytes]
RECORD, RECORD_VERSION = ".ndp-jax.json", 1
UNFINISHED = "UNFINISHED.txt"
"""It is in a folder only while some of its files are new, and others old or missing."""
UNRECORDED = {
    "result": ("report.html", "feed*.zip changes.toml zones.csv zones.geojson gain.png"),
    "city": ("import.txt", "source*.zip walks.csv rail.csv geometry.json residents.json fit.csv"),
    "policy": ("curve.csv", ""),
}
"""For a folder without a record: a file that every run writes, and those that only some do."""
ONE_WRITING = 60
"""Seconds within which a run writes all its files."""


class Entry(NamedTuple):
    kind: str
    name: str
    sha256: str


def _digest(path: Path) -> str:
    """Empty if it is no file that can be read."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


@contextmanager
def _naming_failure() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write it ({error.strerror})") from None


def files_given(*sources: object) -> list[Path]:
    """Those that are paths. A folder stands for the file that is read from it."""
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    inside = "changes.toml", "result.json", "front.json"
    return [next((x / name for name in inside if (x / name).is_file()), x) for x in paths]


def refuse_unfinished(folder: Path) -> None:
    if (folder / UNFINISHED).exists():
        raise InputError(
            f"{folder}: its writing was cut off, so files are missing or old. Run the command that "
            "made it again, with --overwrite."
        )


@dataclass(frozen=True)
class Output:
    folder: Path
    kind: Literal["result", "city", "policy", "feed"]
    """A run replaces all files of its kind, so that none is left over beside the new ones."""
    overwrite: bool = False
    inputs: Collection[Path] = ()

    def _record(self) -> list[Entry]:
        """If it is missing or damaged, no file counts as ours."""
        with suppress(InputError, LookupError, TypeError):
            rows = read_document(self.folder / RECORD, RECORD_VERSION)["files"]
            entries = [Entry(*map(str, row)) for row in rows]
            return [x for x in entries if not {"..", "/"} & {*Path(x.name).parts}]
        return []

    def _is_input(self, name: str) -> bool:
        path = self.folder / name
        return path.exists() and any(x.exists() and path.samefile(x) for x in self.inputs)

    def _unchanged(self) -> list[Entry]:
        own = (x for x in self._record() if x.kind == self.kind)
        return [x for x in own if _digest(self.folder / x.name) == x.sha256]

    def _unrecorded(self, names: Iterable[str]) -> set[str]:
        """What a release that kept no record seems to have written. It is moved, never deleted."""
        if self.kind not in UNRECORDED or (self.folder / RECORD).exists():
            return set()
        always, sometimes = UNRECORDED[self.kind]
        marks = [self.folder / x for x in ("result.json", "front.json", "rules.json", "curve.png")]
        if not ((self.folder / always).is_file() and any(map(Path.is_file, marks))):
            return set()
        written = (self.folder / always).stat().st_mtime
        names = {*names, *(x.name for each in sometimes.split() for x in self.folder.glob(each))}
        return {
            name
            for name in names
            if (path := self.folder / name).is_file()
            and abs(path.stat().st_mtime - written) <= ONE_WRITING
            and not self._is_input(name)
        }

    def check(self, names: Collection[str]) -> None:
        """Refuse now, before any long work, if one of these files may not be written."""
        ours, folder = [entry.name for entry in self._unchanged()], self.folder
        taken = [name for name in names if os.path.lexists(folder / name)]
        if inputs := list(filter(self._is_input, taken)):
            raise InputError(f"{folder / inputs[0]} is an input of this run. Choose another --out.")
        if others := sorted({*taken} - {*ours} - self._unrecorded(names)):
            raise InputError(
                f"{folder} already holds {some(others)}, which ndp-jax did not write or which has "
                "been changed since. Even --overwrite does not replace that: move it away, or "
                "choose another --out."
            )
        if (taken or ours) and not self.overwrite:
            raise InputError(
                f"{folder} already holds {some(taken or ours, 12)}. Choose another --out, or pass "
                "--overwrite."
            )

    def check_early(self, names: Collection[str]) -> None:
        """Unless the answer needs JAX, to read a checkpoint or to ask the other hosts."""
        if not (os.getenv("NDP_COORDINATOR") or (self.folder / "checkpoint").exists()):
            self.check(names)

    def _make_room(self, names: Collection[str]) -> None:
        if earlier := sorted(self._unrecorded(names)):
            aside = self.folder / unused("earlier", os.listdir(self.folder))  # noqa: PTH208
            for name in earlier:
                (aside / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).rename(aside / name)
            notice(f"Moved {some(earlier)} to {aside}: there is no record of who wrote them.")

    def _places(self, digests: Mapping[str, str], ours: Collection[str]) -> dict[str, str]:
        """Where each file goes. One is left out if someone else's has the very same content."""
        places = {}
        for name, digest in digests.items():
            path, place = Path(name), name
            if name not in ours and _digest(self.folder / name) == digest:
                continue
            while os.path.lexists(self.folder / place) and place not in ours:
                place = (path := path.with_suffix(f".new{path.suffix}")).as_posix()
            if place != name:
                why = "is not as ndp-jax wrote it, so it stays"
                notice(f"{self.folder / name} {why}. This run's is {place}.")
            places[name] = place
        return places

    def _note(self, entries: Iterable[Entry]) -> None:
        record = format_document(RECORD_VERSION, {"files": sorted(set(entries))})
        write_atomically(self.folder / RECORD, record)

    def write(self, files: Files, *, later: Collection[str] = ()) -> list[str]:
        """Replace the last run's files by these, and those added `later`. Gives the names written.

        Work is never refused once it is done: where another's file is in the way, ours goes beside.
        """
        make_folder(self.folder)
        with _naming_failure():
            self._make_room([*files, *later])
            return self._write(files, adding=False)

    def add(self, files: Files) -> None:
        with _naming_failure():
            self._write(files, adding=True)

    def _write(self, files: Files, *, adding: bool) -> list[str]:
        data = {name: x.encode() if isinstance(x, str) else x for name, x in files.items()}
        digests = {name: hashlib.sha256(x).hexdigest() for name, x in data.items()}
        record, unchanged = self._record(), self._unchanged()
        ours = {x.name for x in unchanged if not self._is_input(x.name)}
        places = self._places(digests, ours)
        new = [Entry(self.kind, place, digests[name]) for name, place in places.items()]
        stale = set() if adding else ours - {*places.values()}
        with ExitStack() as stack:
            ready = {
                place: stack.enter_context(staged(self.folder / place, data[name]))
                for name, place in places.items()
            }
            self._note([*record, *new])
            words = "Writing was cut off. Run the command again, with --overwrite.\n"
            write_atomically(self.folder / UNFINISHED, words)
            for name in stale:
                (self.folder / name).unlink()
                with suppress(OSError):
                    for emptied in Path(name).parents[:-1]:
                        (self.folder / emptied).rmdir()
            for place, partial in ready.items():
                partial.replace(self.folder / place)
            stay = [x for x in unchanged if x.name not in {*stale, *ready}]
            self._note([*(x for x in record if x.kind != self.kind), *stay, *new])
            (self.folder / UNFINISHED).unlink()
        left = {x.name for x in record if x.kind == self.kind} - {*files, *ready, *ours}
        if not adding and (left := {name for name in left if (self.folder / name).exists()}):
            notice(f"{self.folder} still holds {some(sorted(left))}, which this run did not write.")
        return list(ready)
