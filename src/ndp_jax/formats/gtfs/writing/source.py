"""An agency's own feed, open for editing. Files that are not touched stay byte for byte."""

import zlib
from collections import defaultdict
from functools import cached_property
from pathlib import Path

from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.archives import read_files, zipped
from ndp_jax.formats.gtfs.feed import COLUMNS, FeedTables, parse_table, read_feed
from ndp_jax.formats.gtfs.writing.table import FeedTable
from ndp_jax.formats.tables.text import UTF_8
from ndp_jax.formats.timetables import AGAIN
from ndp_jax.phrases import as_it_looks, counted, some


class SourceFeed:
    def __init__(self, path: Path, number: int, mark: str) -> None:
        if not path.exists():
            raise InputError(f"{path} is missing, and the feed is written from it. {AGAIN}")
        self.path, self.number, self.mark = path, number, mark
        self._unread, self._edited = set[str](), set[str]()
        self.files, self._tables = read_files(path, None, []), read_feed(path, UTF_8, [])
        self._open: dict[str, FeedTable] = {}
        self._lost = defaultdict[tuple[str, str], set[int]](set)

    @property
    def tables(self) -> FeedTables:
        """As the import reads them, with the edits that are settled."""
        if self._unread:
            texts = {name: self.files[f"{name}.txt"].decode("utf-8-sig") for name in self._unread}
            frames = {name: parse_table(self._tables, name, x) for name, x in texts.items()}
            self._tables, self._unread = FeedTables(self.path, self._tables.frames | frames), set()
        return self._tables

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """A timetable of format version 1 may have an id with its accents composed."""
        keys = {"stops": ["stop_id"], "trips": ["trip_id", "route_id", "block_id"]}
        ids = {x for name in keys for key in keys[name] for x in self.tables[name][key].unique()}
        return {as_it_looks(x): x for x in ids if as_it_looks(x) not in ids}

    def own(self, name: str) -> str:
        """An id of the timetable, as this feed has it."""
        return self._spellings.get(name := name.removeprefix(self.mark), name)

    def __getitem__(self, name: str) -> FeedTable:
        if name not in self._open:
            data = self.files.get(f"{name}.txt", b"")
            self._open[name] = FeedTable(self.path / f"{name}.txt", name, data)
        return self._open[name]

    def lose(self, table: str, line: int, why: str) -> None:
        """Note a row that has to go."""
        self._lost[table, why].add(line)

    def losses(self) -> list[str]:
        return [
            f"{counted(len(lines), 'row')} of {table}.txt had to go, since {why}: "
            f"line {some([*map(str, sorted(lines))])}"
            for (table, why), lines in self._lost.items()
        ]

    def settle(self) -> None:
        """Take the edits as the feed's own rows, so that more can be made on top of them."""
        edited = {name: x.written() for name, x in self._open.items() if x.edited}
        self.files |= {f"{name}.txt": data for name, data in edited.items()}
        self._unread |= edited.keys() & COLUMNS.keys()
        self._edited |= {f"{name}.txt" for name in edited}
        self._open = {name: x for name, x in self._open.items() if name not in edited}
        self._lost.clear()

    def zipped(self) -> bytes:
        """If anything is edited, `feed_version` says so: readers take it to mean the same data."""
        self.settle()
        if self._edited and (about := self["feed_info"]).uses("feed_version"):
            checksum = zlib.crc32(b"".join(self.files[name] for name in sorted(self._edited)))
            for line, version in about.column("feed_version").items():
                about.edit(line, feed_version=f"{version}+{checksum:08x}")
            self.settle()
        return zipped(self.files)
