"""The options of `compare`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, MISSING, dataclass
from typing import Annotated, TypeAlias

from tyro.conf import Positional
from tyro.constructors import PrimitiveConstructorSpec

from ndp_jax.city.reading import Reading
from ndp_jax.commands.options.shared import AnyPath, CitySource, Folder, TimetableOptions, as_text
from ndp_jax.declaring import option

Others: TypeAlias = Annotated[
    Sequence[AnyPath] | AnyPath,
    PrimitiveConstructorSpec("*", "OTHER ...", tuple, lambda _: True, lambda x: [*map(str, x)]),
]


@dataclass(frozen=True)
class CompareOptions(Reading, TimetableOptions):
    """Score today's timetable on the clock, beside feeds, files of changes and results."""

    city: Positional[CitySource] = option(MISSING, "A folder from import-gtfs.")
    others: Positional[Others] = option((), "GTFS feeds, files of changes, or results' folders.")
    _: KW_ONLY
    date: str | None = option(
        None, "The day in other feeds, as YYYY-MM-DD. Default: the city's, or one like it."
    )
    profile: Annotated[AnyPath | None, as_text("FILE")] = option(
        None, "A table of `hour` and `share`: when trips set out. Default: as today's buses do."
    )
    out: Folder = option(None, "Write the page, the tables and, for changes, the feed here.")
    overwrite: bool = option(False, "Replace an earlier comparison in that folder.")


@dataclass(frozen=True, kw_only=True)
class CompareFlags(CompareOptions):
    __doc__ = CompareOptions.__doc__
    json: bool = option(False, "Print JSON in place of the table.")
