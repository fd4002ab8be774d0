"""Finding a feed's files in a folder or a zip, which may be inside another zip."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from ndp_jax.errors import InputError
from ndp_jax.io.tables.text import check_size, read_bytes

MOST_UNZIPPED = 10**9
DEEPEST = 3
TABLES = "stops", "routes", "trips", "stop_times"
"""Those that every feed has."""


def _key(file: PurePosixPath, names: Collection[str] | None) -> str:
    """Empty for a file that is not wanted."""
    if names is None:
        return file.name * (file.suffix in (".txt", ".geojson") and file.name[0] != ".")
    return file.stem * (file.suffix == ".txt" and file.stem in names)


def _unzip(
    path: Path,
    source: Path | io.BytesIO,
    names: Collection[str] | None,
    notes: list[str],
    depth: int,
) -> dict[str, bytes]:
    with zipfile.ZipFile(source) as archive:
        # Feeds are often zipped with their folder around them, and on a Mac with its litter.
        members = archive.infolist()
        files = {m: PurePosixPath(m.filename.replace("\\", "/").lower()) for m in members}
        files = {m: f for m, f in files.items() if "__macosx" not in f.parts and f.name[:1] != "."}
        tables = [m for m, file in files.items() if file.suffix == ".txt" and file.stem in TABLES]
        deeper = not tables and depth != DEEPEST
        inner = [m for m in files if deeper and files[m].suffix == ".zip"]
        if len(feeds := {str(files[m].parent) for m in tables} | {m.filename for m in inner}) > 1:
            raise InputError(
                f"{path}: holds more than one feed ({', '.join(sorted(feeds)[:9])}). "
                "Unzip it, and name those that you want."
            )
        tables = [m for m in files if str(files[m].parent) in feeds and _key(files[m], names)]
        for member in tables + inner:
            check_size(path / member.filename, member.file_size)
        if sum(member.file_size for member in tables) > MOST_UNZIPPED:
            raise InputError(f"{path}: unzips to over the limit of {MOST_UNZIPPED // 10**6} MB")
        for member in inner:
            notes.append(f"Read the feed in {member.filename}, 1 zip inside {path.name}")
            return _unzip(path, io.BytesIO(archive.read(member)), names, notes, depth + 1)
        return {_key(files[member], names): archive.read(member) for member in tables}


def read_files(path: Path, names: Collection[str] | None, notes: list[str]) -> dict[str, bytes]:
    """The bytes of those of the tables that the feed has. With no `names`, of all, by file name."""
    try:
        if not path.is_dir():
            return _unzip(path, path, names, notes, 0)
        files = {_key(PurePosixPath(f.name.lower()), names): f for f in sorted(path.iterdir())}
        return {name: read_bytes(file) for name, file in files.items() if name}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror or error})") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(f"{path}: not a zip file that can be read ({error})") from None


def zipped(files: Mapping[str, str | bytes]) -> bytes:
    """The same files always give the same bytes."""
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            (member := zipfile.ZipInfo(name)).external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED, 3)
    return data.getvalue()
