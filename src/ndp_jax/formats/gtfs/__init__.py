"""GTFS feeds. Reading them needs the `gtfs` extra; writing them does not."""
