"""The list of changes, kept in its file, with the way back to earlier ones."""

import hashlib
from pathlib import Path

from ndp_jax.formats.changes.reading import parse_changes, read_changes
from ndp_jax.formats.files import write_atomically
from ndp_jax.formats.tables.text import read_bytes
from ndp_jax.timetable.changes.kinds import Changes
from ndp_jax.timetable.timetable import Timetable


class StaleError(Exception):
    """The file is no longer the one that this edit was made on."""


class Document:
    def __init__(self, path: Path, today: Timetable) -> None:
        self.path, self.today = path, today
        self.earlier, self.later = list[Changes](), list[Changes]()
        self.version = ""
        self.changes = Changes(path, (), ())
        self.refresh()

    def _version_on_disk(self) -> str:
        return hashlib.sha256(read_bytes(self.path) if self.path.exists() else b"").hexdigest()[:16]

    def refresh(self) -> None:
        """Take up what another editor or a person has written."""
        if (version := self._version_on_disk()) != self.version:
            exists = self.path.exists()
            self.changes = read_changes(self.path, self.today) if exists else self.parse("")
            self.version, self.earlier, self.later = version, [], []

    def parse(self, text: str) -> Changes:
        return parse_changes(self.path, text, self.today)

    def _save(self, changes: Changes, seen: str) -> None:
        if self._version_on_disk() != seen:
            raise StaleError
        write_atomically(self.path, changes.text)
        self.changes, self.version = changes, hashlib.sha256(changes.text.encode()).hexdigest()[:16]

    def put(self, changes: Changes, seen: str) -> None:
        """`seen` is the version that the page showed."""
        before = self.changes
        self._save(changes, seen)
        self.earlier, self.later = [*self.earlier, before], []

    def step(self, seen: str, *, back: bool) -> None:
        source, target = (self.earlier, self.later)[:: 1 if back else -1]
        if source:
            before = self.changes
            self._save(source[-1], seen)
            source.pop()
            target.append(before)
