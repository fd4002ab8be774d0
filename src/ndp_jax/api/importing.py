"""`ndp-jax import-gtfs`."""

from ndp_jax.extras import need
from ndp_jax.options.feeds import ImportOptions


def import_gtfs(options: ImportOptions) -> str:
    """Write the city, and return the account of it that goes into import.txt."""
    for library in ("pandas", "shapely"):
        need(library, "gtfs", "reading GTFS")

    from ndp_jax.importing.gtfs import import_feeds

    return import_feeds(options)
