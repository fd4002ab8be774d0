"""`ndp-jax import-gtfs`."""

from ndp_jax.extras import need_feed_readers
from ndp_jax.io.files import holding_out
from ndp_jax.options.feeds import ImportOptions


@holding_out
def import_gtfs(options: ImportOptions) -> str:
    """Write the city, and return the account of it that goes into import.txt."""
    need_feed_readers()

    from ndp_jax.importing.gtfs import import_feeds
    from ndp_jax.planning.fitting import fit_to_counts

    return import_feeds(options, fit_to_counts)
