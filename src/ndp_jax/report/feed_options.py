"""What the feed of a sketch needs, and its result does not say."""

from dataclasses import dataclass

from ndp_jax.declaring import Options, option


@dataclass(frozen=True, kw_only=True)
class FeedOptions(Options):
    """What a feed needs and a result does not say."""

    agency: str | None = option(None, "The operator's name in a feed. Default: the city's.")
    agency_url: str = option("https://example.com", "The operator's web address.")
    timezone: str | None = option(
        None, "Such as Australia/Brisbane. Default: the imported feed's, or UTC."
    )
    language: str = option("en", "Of the names in a feed, such as pt-BR.")
    start_date: str | None = option(None, "The first day, as YYYY-MM-DD. Default: today.")
    end_date: str | None = option(None, "The last day. Default: a year after the first.")
    start_time: str | None = option(
        None, "When service begins, for the result's --period. Default: as it was scored, or 06:00."
    )
