"""An agency's own feed, open for editing. Files that are not touched stay byte for byte."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ndp_jax.city.reading import DETECT
from ndp_jax.errors import InputError
from ndp_jax.io.gtfs.archives import TABLES, read_files, zipped
from ndp_jax.io.gtfs.feed import EXTRA, Tables, parse_table, read_feed
from ndp_jax.io.tables.text import decode
from ndp_jax.io.timetables import AGAIN

Row: TypeAlias = dict[str, str]


class SourceFeed:
    def __init__(self, path: Path, mark: str) -> None:
        if not path.exists():
            raise InputError(f"{path} is missing, and the feed is written from it. {AGAIN}")
        self.files, self.mark = read_files(path, None, []), mark
        self.tables = read_feed(path, DETECT, [])
        self._whole: dict[str, pd.DataFrame] = {}
        self._touched: set[str] = set()

    def own(self, name: str) -> str:
        """An id as this feed has it."""
        return name.removeprefix(self.mark) if self.mark else name

    def __getitem__(self, name: str) -> pd.DataFrame:
        """With all its columns."""
        if name not in self._whole:
            text = decode(self.tables.path, self.files.get(f"{name}.txt", b""), DETECT)
            frame = (
                parse_table(Tables(self.tables.path, {}), name, text, whole=True)
                if text.strip()
                else pd.DataFrame()
            )
            self._whole[name] = frame.drop(columns=EXTRA, errors="ignore")
        return self._whole[name]

    def __setitem__(self, name: str, frame: pd.DataFrame) -> None:
        self._whole[name] = frame
        self._touched.add(name)

    def column(self, name: str, key: str) -> pd.Series:
        return self[name].get(key, pd.Series("", self[name].index, object))

    def drop(self, name: str, rows: pd.Series) -> None:
        if rows.any():
            self[name] = self[name][~rows]

    def add(self, name: str, rows: Sequence[Row]) -> None:
        if rows:
            self[name] = pd.concat(
                [self[name], pd.DataFrame(rows, dtype=object)], ignore_index=True
            ).fillna("")

    def zipped(self) -> bytes:
        files: dict[str, str | bytes] = dict(self.files)
        for name in sorted(self._touched):
            files[f"{name}.txt"] = self[name].to_csv(index=False, lineterminator="\n")
            if self[name].empty and name not in TABLES:
                del files[f"{name}.txt"]
        return zipped(files)
