"""Pieces of messages."""

import itertools
import re
import string
import textwrap
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence


def some(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def listing(names: Sequence[str], last: str = "and") -> str:
    """Such as "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def minutes_words(minutes: float) -> str:
    return f"{minutes:g} minute{'s' * (minutes != 1)}"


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


def as_it_looks(text: str) -> str:
    """For matching only: texts that differ in how an accent or a space is encoded give the same."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def by_name(name: str) -> tuple[int, str]:
    """So that 9 comes before 10."""
    return len(name), name


def clock(seconds: float) -> str:
    return f"{int(seconds) // 3600:02}:{int(seconds) // 60 % 60:02}"


def hours_of(window: tuple[int, int]) -> str:
    return "-".join(map(clock, window))


def unused(name: str, taken: Container[str]) -> str:
    """The name itself, or the first of `name-2`, `name-3` and so on that is not taken."""
    names = (f"{name}-{number}" if number > 1 else name for number in itertools.count(1))
    return next(free for free in names if free not in taken)


def adding_up(parts: Mapping[str, float], decimals: int) -> dict[str, float]:
    """Rounded so that their sum is the rounded sum. Those with the largest remainders go up."""
    scaled = {name: x * 10**decimals for name, x in parts.items()}
    short = round(sum(scaled.values())) - sum(int(x // 1) for x in scaled.values())
    raised = sorted(scaled, key=lambda name: -(scaled[name] % 1))[:short]
    return {name: (x // 1 + (name in raised)) / 10**decimals for name, x in scaled.items()}


def bullets(heading: str, items: Iterable[str]) -> str:
    wrapped = (
        textwrap.fill(
            x, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
        )
        for x in items
    )
    return "\n".join([heading, *wrapped])


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def in_words(name: str, *, place: bool = False) -> str:
    """The name of a folder or a column as a heading: "No car", or for a `place` "Santa Cruz"."""
    words = re.sub(r"[-_]+", " ", name).strip()
    if name != name.lower() or not words:
        return name.replace("_", " ")
    return string.capwords(words) if place else words[:1].upper() + words[1:]
