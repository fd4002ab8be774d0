"""Dates and times, as flags give them and as GTFS writes them."""

from datetime import date

from ndp_jax.errors import InputError
from ndp_jax.hours import read_time

WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"


def parse_date(flag: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} is a date such as 2027-03-29, not {text!r}") from None


def parse_clock(flag: str, text: str) -> int:
    """Seconds since midnight. Hours may pass 24, as in GTFS."""
    if (seconds := read_time(text)) is None:
        raise InputError(f"{flag} is a time such as 06:30 or 25:00, not {text!r}")
    return seconds


def format_clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
