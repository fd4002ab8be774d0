"""`load_city`."""

from ndp_jax.city.city import City
from ndp_jax.city.reading import CityReading, Reading
from ndp_jax.commands.options.shared import CityOptions
from ndp_jax.declaring import takes
from ndp_jax.formats.cities import find_city


@takes(CityOptions)
def load_city(options: CityOptions) -> City:
    """Get `demo`, a benchmark by name, or a folder of tables or matrices.

    `folder/Prefix` picks one of several cities in a folder. A name wins over a folder of that
    name; write `./mandl` for the folder.
    """
    return find_city(options.city, Reading(**options.chosen(CityReading)))
