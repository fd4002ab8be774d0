"""The options of `serve`."""

from dataclasses import KW_ONLY, MISSING, dataclass
from typing import Annotated

from tyro.conf import Positional

from ndp_jax.commands.options.shared import AnyPath, CitySource, TimetableOptions, as_text
from ndp_jax.declaring import option, whole


@dataclass(frozen=True)
class ServeOptions(TimetableOptions):
    """Edit a city's timetable on a map, in your browser."""

    city: Positional[CitySource] = option(MISSING, "A folder from import-gtfs.")
    changes: Positional[Annotated[AnyPath | None, as_text("CHANGES")]] = option(
        None, "The file in which the work is kept. Default: changes.toml in the city's folder."
    )
    _: KW_ONLY
    port: int = option(0, "On this machine alone. Default: any that is free.", whole(0, 65535))
    no_browser: bool = option(False, "Only print the address.")
