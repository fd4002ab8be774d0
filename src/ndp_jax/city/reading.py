"""The options that say how to read a city's files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ndp_jax.declaring import Options, option


def _known_encoding(name: str) -> str | None:
    try:
        "".encode(name)
    except (LookupError, TypeError):
        return "a name such as cp1250"
    return None


@dataclass(frozen=True, kw_only=True)
class DemandReading(Options):
    sheet: str | None = option(
        None, "The demand's sheet in a workbook, or its matrix in an OMX file."
    )
    demand_column: str | None = option(None, "The column with the trips, where there are several.")
    rows: Literal["origins", "destinations"] | None = option(
        None, "What the rows of a demand matrix are. Default: origins, unless its heading says."
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "The files' decimal mark, for numbers such as 1,234 that could be read either way."
    )
    encoding: str | None = option(
        None,
        "Of files that are not Unicode, such as cp1250. Default: Windows-1252.",
        _known_encoding,
    )


@dataclass(frozen=True, kw_only=True)
class CityReading(DemandReading):
    demand: str | Path | None = option(None, "A file of trips, in place of the city's own.")
    time_unit: Literal["seconds", "minutes", "hours"] | None = option(
        None, "Of travel times whose file does not say. Default: minutes."
    )
    no_link: float | None = option(
        None, 'The travel time that stands for "no link", or inf if none does. Default: detect it.'
    )
    one_way: Literal["both", "drop"] | None = option(
        None, "Run one-way links among two-way ones both ways, or drop them. Default: both."
    )


@dataclass(frozen=True, kw_only=True)
class Reading(CityReading):
    numbered_from: Literal[0, 1] | None = option(
        None, "How route files number the stops of a city that is a matrix. Default: detect it."
    )


DETECT = Reading()
