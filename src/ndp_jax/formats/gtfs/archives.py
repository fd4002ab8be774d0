"""Finding a feed's files in a folder or a zip, which may be inside another zip."""

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from ndp_jax.errors import InputError
from ndp_jax.formats.tables.text import check_size, read_bytes

MOST_UNZIPPED = 10**9
DEEPEST = 3
TABLES = "stops", "routes", "trips", "stop_times"
"""Those that every feed has."""
LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$)", re.I)
OF_A_FEED = re.compile(r"[^.].*\.(txt|geojson)|(licen[cs]e|readme|terms).*", re.I)
"""The files that are taken from a folder, which may hold much that is not meant to be published."""


REFERENCE = re.compile(
    r"agency|stops|routes|trips|stop_times|calendar(_dates)?|fare_\w+|timeframes|rider_categories|"
    r"(stop_)?areas|(route_)?networks|shapes|frequencies|transfers|pathways|levels|"
    r"location_group(s|_stops)|booking_rules|translations|feed_info|attributions"
)
"""The tables that GTFS defines."""


def is_table(name: str) -> bool:
    return name.endswith(".txt") and bool(REFERENCE.fullmatch(name[:-4]))


def _key(file: PurePosixPath, names: Collection[str] | None) -> str:
    """Of a path within the feed. Empty for a file that is not wanted."""
    small = str(file).lower()
    if names is None:
        return small if is_table(small) else str(file)
    return small[:-4] * (small.endswith(".txt") and small[:-4] in names)


def _unzip(
    path: Path,
    source: Path | io.BytesIO,
    names: Collection[str] | None,
    notes: list[str],
    depth: int,
) -> dict[str, bytes]:
    with zipfile.ZipFile(source) as archive:
        # Feeds are often zipped with their folder around them, and on a Mac with its litter.
        files = {m: PurePosixPath(m.filename.replace("\\", "/")) for m in archive.infolist()}
        files = {m: f for m, f in files.items() if not (m.is_dir() or LITTER.search(str(f)))}
        tables = [m for m, file in files.items() if _key(PurePosixPath(file.name), TABLES)]
        deeper = not tables and depth != DEEPEST
        inner = [m for m in files if deeper and files[m].suffix.lower() == ".zip"]
        if len(feeds := {str(files[m].parent) for m in tables} | {m.filename for m in inner}) > 1:
            raise InputError(
                f"{path}: holds more than one feed ({', '.join(sorted(feeds)[:9])}). "
                "Unzip it, and name those that you want."
            )
        wanted, home = dict[str, zipfile.ZipInfo](), next(iter(feeds), "")
        for member, file in sorted(files.items(), key=lambda x: not x[1].is_relative_to(home)):
            inside = file.is_relative_to(home) and member not in inner
            key = _key(file.relative_to(home) if inside else file, names)
            if key and (inside or (names is None and member not in inner and not is_table(key))):
                wanted.setdefault(key, member)
        for member in (*wanted.values(), *inner):
            check_size(path / member.filename, member.file_size)
        if sum(member.file_size for member in wanted.values()) > MOST_UNZIPPED:
            raise InputError(f"{path}: unzips to over the limit of {MOST_UNZIPPED // 10**6} MB")
        found = {key: archive.read(member) for key, member in wanted.items()}
        for member in inner:
            notes.append(f"Read the feed in {member.filename}, 1 zip inside {path.name}")
            found |= _unzip(path, io.BytesIO(archive.read(member)), names, notes, depth + 1)
        return found


def read_files(path: Path, names: Collection[str] | None, notes: list[str]) -> dict[str, bytes]:
    """The bytes of those of the tables that the feed has. With no `names`, of all, by file name."""
    try:
        if not path.is_dir():
            return _unzip(path, path, names, notes, 0)
        own = (x for x in sorted(path.iterdir()) if OF_A_FEED.fullmatch(x.name) and x.is_file())
        files = {_key(PurePosixPath(file.name), names): file for file in own}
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
