"""The list of changes, kept in its file, with the way back to earlier ones."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from ndp_jax.changes.kinds import Changes
from ndp_jax.io.changes import parse_changes, read_changes
from ndp_jax.io.changes_writing import format_changes
from ndp_jax.io.files import write_atomically
from ndp_jax.io.tables.text import read_bytes
from ndp_jax.network.timetable import Timetable
from ndp_jax.phrases import unused

FIRST_LINE = "# The editor rewrites this file, without any comments of your own.\n\n"


class StaleError(Exception):
    """The file is no longer the one that this edit was made on."""


class Document:
    def __init__(self, path: Path, today: Timetable) -> None:
        self.path, self.today = path, today
        self.earlier, self.later = list[Changes](), list[Changes]()
        self.version = ""
        self.changes = Changes(path, (), ())
        self.refresh()

    def _content(self) -> bytes:
        return read_bytes(self.path) if self.path.exists() else b""

    def refresh(self) -> None:
        """Take up what another editor or a person has written."""
        if (version := hashlib.sha256(self._content()).hexdigest()[:16]) != self.version:
            self.changes = (
                read_changes(self.path) if self._content() else Changes(self.path, (), ())
            )
            self.version, self.earlier, self.later = version, [], []

    def _save(self, changes: Changes, words: Sequence[str], seen: str) -> None:
        old = self._content()
        if hashlib.sha256(old).hexdigest()[:16] != seen:
            raise StaleError
        if old.strip() and not old.startswith(FIRST_LINE.encode()):
            taken = {path.name for path in self.path.parent.iterdir()}
            write_atomically(self.path.with_name(unused(f"{self.path.name}.original", taken)), old)
        text = FIRST_LINE + format_changes(changes, self.today, words)
        write_atomically(self.path, text)
        self.changes = parse_changes(self.path, text.splitlines())
        self.version = hashlib.sha256(text.encode()).hexdigest()[:16]

    def put(self, changes: Changes, words: Sequence[str], seen: str) -> None:
        """`seen` is the version that the page showed."""
        before = self.changes
        self._save(changes, words, seen)
        self.earlier, self.later = [*self.earlier, before], []

    def step(self, words: Sequence[str], seen: str, *, back: bool) -> None:
        source, target = (self.earlier, self.later)[:: 1 if back else -1]
        before = self.changes
        self._save(source[-1], words, seen)
        source.pop()
        target.append(before)
