"""One table of a feed, open for editing. A row that is not edited stays as it was typed."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from ndp_jax.formats.gtfs.feed import EXTRA, FeedTables, parse_table
from ndp_jax.formats.tables.text import UTF_8, decode

Cells: TypeAlias = dict[str, str]
_LINE = re.compile(r"[^\r\n]*(?:\r+\n?|\n)|[^\r\n]+")


class Row(NamedTuple):
    like: int
    """The line of the row that it is a copy of, or 0."""
    cells: Cells
    """Those that differ from it."""


class FeedTable:
    """Rows go by their line in the file. All reading is of the table as it was."""

    def __init__(self, path: Path, name: str, data: bytes) -> None:
        self._text, self._marked = decode(path, data, UTF_8), data.startswith(codecs.BOM_UTF8)
        self._instead, self._added = dict[int, list[Row]](), list[Row]()
        self.frame = pd.DataFrame()
        if self._text.strip():
            self.frame = parse_table(FeedTables(path, {}), name, self._text, whole=True)
        self.keys = [key for key in self.frame if key != EXTRA]

    @property
    def edited(self) -> bool:
        return bool(self._instead or self._added)

    def column(self, key: str) -> pd.Series:
        return self.frame[key] if key in self.keys else pd.Series("", self.frame.index, object)

    def uses(self, key: str) -> bool:
        return bool((self.column(key) != "").any())

    def find(self, key: str, values: Collection[str]) -> dict[int, Cells]:
        found = self.frame[self.column(key).isin(values)]
        cells = (dict(zip(self.keys, x, strict=True)) for x in found[self.keys].to_numpy().tolist())
        return dict(zip(found.index.tolist(), cells, strict=True))

    def grouped(self, key: str, values: Collection[str]) -> dict[str, dict[int, Cells]]:
        groups: dict[str, dict[int, Cells]] = {value: {} for value in values}
        for line, cells in self.find(key, values).items():
            groups[cells.get(key, "")][line] = cells
        return groups

    def edit(self, line: int, **cells: str) -> None:
        for row in self._instead.setdefault(line, [Row(line, {})]):
            row.cells.update(cells)

    def add(self, *rows: Row) -> None:
        self._added += rows

    def replace(self, lines: Collection[int], rows: Sequence[Row] = ()) -> None:
        """A row stays in the place of the one that it is like, and a new one follows it."""
        self._instead |= {line: [] for line in lines}
        place = next((row.like for row in rows if row.like in lines), min(lines, default=0))
        for row in rows:
            place = row.like if row.like in lines else place
            (self._instead[place] if place else self._added).append(row)

    def _as_typed(self) -> dict[int, str]:
        """Each line, or all those of a row that a quoted value runs over."""
        lines = dict(enumerate(_LINE.findall(self._text), 1))
        starts = self.frame.index.tolist()
        for line, following in zip(starts, [*starts[1:], len(lines) + 1], strict=False):
            if following > line + 1 and lines[line].count('"') % 2:
                lines[line] += "".join(lines.pop(more) for more in range(line + 1, following))
        return lines

    def _lines(self) -> Iterator[str]:
        lines, about = self._as_typed(), self.frame.attrs
        mark, header = about.get("delimiter", ","), about.get("header", 1)
        end = "\r\n" if lines.get(header, "").endswith("\r\n") else "\n"

        def split(line: int) -> list[str]:
            return next(csv.reader(io.StringIO(lines[line], newline=None), delimiter=mark), [])

        def join(cells: Sequence[str]) -> str:
            csv.writer(text := io.StringIO(), delimiter=mark, lineterminator=end).writerow(cells)
            return text.getvalue()

        keys = [cell.strip().strip('"').lower() for cell in split(header)] if self.keys else []
        rows = [*(row for rows in self._instead.values() for row in rows), *self._added]
        filled = (key for row in rows for key, cell in row.cells.items() if cell)
        width, more = len(keys), [key for key in dict.fromkeys(filled) if key not in keys]
        places = {key: [*keys, *more].index(key) for key in (*keys, *more)}

        def whole(line: int) -> str:
            return lines[line].rstrip("\r\n") + mark * len(more) + end

        def text_of(row: Row) -> str:
            cells = split(row.like) if row.like else []
            if mended := len(cells) > width or (cells and lines[row.like].count('"') % 2):
                cells = [self.frame.at[row.like, key] if key else "" for key in keys]
            before = cells + [""] * (width + len(more) - len(cells))
            after = list(before)
            for key in row.cells.keys() & places.keys():
                if after[places[key]].strip() != row.cells[key]:
                    after[places[key]] = row.cells[key]
            same = row.like and after == before and not (mended and more)
            return whole(row.like) if same else join(after)

        if not self.keys:
            yield join(more)
        rows_at = set(self.frame.index.tolist()) if more else set()
        for line, text in lines.items() if self.keys else ():
            if line in self._instead:
                yield from map(text_of, self._instead[line])
            elif line == header and more:
                yield text.rstrip("\r\n") + mark + join(more)
            elif line in rows_at:
                yield whole(line) if text.count(mark) < width else text_of(Row(line, {}))
            else:
                yield text if text.endswith(("\n", "\r")) else text + end
        yield from map(text_of, self._added)

    def written(self) -> bytes:
        return codecs.BOM_UTF8 * self._marked + "".join(self._lines()).encode()
