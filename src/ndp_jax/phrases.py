"""Pieces of messages."""

import textwrap
from collections.abc import Sequence


def some(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def percent(value: float) -> str:
    return "under 0.01%" if 0 < value < 0.01 else f"{value:.2f}%"


def summary(heading: str, rows: dict[str, str]) -> str:
    """Long values are wrapped under themselves."""
    lines = (
        textwrap.fill(
            value,
            100,
            initial_indent=f"  {name:<16}",
            subsequent_indent=" " * 18,
            break_on_hyphens=False,
        )
        for name, value in rows.items()
    )
    return "\n".join([heading, *lines])
