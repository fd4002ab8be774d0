"""A table from a text file or from a sheet of a workbook, as lines of text either way."""

import datetime
import io
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.extras import need
from ndp_jax.formats.tables.text import Text, read_bytes, read_text
from ndp_jax.phrases import some

SHEETS = ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"
MOST_UNZIPPED = 500 * 10**6
MOST_CELLS = 2 * 10**7


def _as_typed(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        seconds = value.total_seconds()
        return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"
    # A cell that holds 12 is the float 12.0, and may be a stop's id.
    whole = isinstance(value, float) and value.is_integer()
    return f"{value:.17g}" if whole else " ".join(str(value).split())


def _open(path: Path) -> object:
    calamine = need("python_calamine", "sheets", "reading a workbook")
    data = io.BytesIO(read_bytes(path))
    try:
        members = zipfile.ZipFile(data).infolist() if zipfile.is_zipfile(data) else []
        if sum(member.file_size for member in members) > MOST_UNZIPPED:
            raise InputError(f"{path}: unzips to over the limit of {MOST_UNZIPPED // 10**6} MB")
        data.seek(0)
        return calamine.CalamineWorkbook.from_filelike(data)
    except InputError:
        raise
    except (
        calamine.CalamineError,
        OSError,
        ValueError,
        zipfile.BadZipFile,
        NotImplementedError,
    ) as error:
        raise InputError(f"{path}: not a workbook that can be read ({error})") from None


def sheet_names(path: Path) -> list[str]:
    return list(_open(path).sheet_names)  # type: ignore[attr-defined]


def _read_sheet(path: Path, book: object, name: str, reading: Reading) -> Text:
    try:
        sheet = book.get_sheet_by_name(name)  # type: ignore[attr-defined]
        cells = (sheet.total_height + 1) * (sheet.total_width + 1)
        rows = sheet.to_python(skip_empty_area=False) if cells <= MOST_CELLS else None
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # The library's panics are no ordinary exceptions.
        raise InputError(f"{path}: the sheet {name!r} cannot be read ({error})") from None
    if rows is None:
        raise InputError(
            f"{path}: the sheet {name!r} has more than the limit of {MOST_CELLS:,} cells"
        )
    left = sheet.start[1] if sheet.start else 0
    typed = [[_as_typed(value) for value in row[left:]] for row in rows]
    # A single column may hold pasted lines of text.
    several = typed if typed and len(typed[0]) > 1 else ()
    lines = list(map("\t".join, typed))
    return Text(Path(f"{path} [{name}]"), lines, replace(reading, decimal="point"), several)


def read_source(
    path: Path, reading: Reading, fits: Callable[[str], object] = lambda _: False
) -> Text:
    """The sheet that the user names, else one whose name `fits`, else the first with a table."""
    if path.suffix.lower() not in SHEETS:
        return read_text(path, reading)
    names = list((book := _open(path)).sheet_names)  # type: ignore[attr-defined]
    if reading.sheet is not None:
        if not (asked := [name for name in names if name.casefold() == reading.sheet.casefold()]):
            raise InputError(f"{path}: no sheet {reading.sheet!r}. It has {some(names, 30)}.")
        return _read_sheet(path, book, asked[0], reading)
    likely = [name for name in names if fits(name)] or names
    for name in likely:
        text = _read_sheet(path, book, name, reading)
        if len(likely) == 1 or sum(line.strip().count("\t") > 0 for line in text.lines[:50]) > 1:
            if len(likely) > 1:
                others = some([other for other in likely if other != name], 30)
                notice(f"{path}: read the sheet {name!r}. --sheet chooses one of {others}.")
            return text
    raise InputError(f"{path}: no sheet holds a table")
