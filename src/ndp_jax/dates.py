"""Dates and times, as flags give them and as GTFS writes them."""

import re
from datetime import date

from ndp_jax.errors import InputError

WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"


def parse_date(flag: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} is a date such as 2027-03-29, not {text!r}") from None


def parse_clock(flag: str, text: str) -> int:
    """Seconds since midnight. Hours may pass 24, as in GTFS."""
    if not (parts := re.fullmatch(r"([0-3]?\d|4[0-7]):([0-5]\d)(?::([0-5]\d))?", text, re.ASCII)):
        raise InputError(f"{flag} is a time such as 06:30 or 25:00, not {text!r}")
    hours, minutes, seconds = (int(part) for part in parts.groups("0"))
    return 3600 * hours + 60 * minutes + seconds


def parse_hours(text: str, flag: str = "--hours") -> tuple[int, int]:
    """A window that ends before it begins runs past midnight."""
    if len(ends := re.split(r"\s*[-\u2013]\s*", text.strip())) != 2:
        raise InputError(f"{flag} is a window such as 07:00-19:00, not {text!r}")
    opens, closes = (parse_clock(flag, end + ":00" * end.isdigit()) for end in ends)
    if opens == closes:
        raise InputError(f"{flag} {text} is no time at all")
    return opens, closes + 86400 * (closes < opens)


def format_clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
