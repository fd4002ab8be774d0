"""Hours of the day as people write them, for counts, profiles, changes and flags alike."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from ndp_jax.errors import InputError
from ndp_jax.phrases import hours_of

Window: TypeAlias = tuple[int, int]
"""Seconds since midnight: the first that is in it, and the first that is not."""
HOUR, NOON, DAY = 3600, 43200, 86400
PERIODS = {
    r"early( am| morning)?|am early": (4, 6),
    r"(am|morning)( peak| rush)?|peak am": (6, 9),
    r"mid ?day( base)?|base|inter ?peak": (9, 15),
    r"(pm|afternoon)( peak| rush)?|peak pm|evening (peak|rush)": (15, 19),
    r"evenings?": (19, 22),
    r"(late )?night|late( evening)?|owl": (22, 28),
}
"""The hours that are assumed for a period that only has a name."""
_TIME = re.compile(
    r"(?<![\w:.,])(?:(\d\d?)(?:[:.h]?([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)?)(?![\d:]|[.,]\d)"
    r"(?: ?([ap])\.? ?(?:m\.?)?(?![a-z]))?"
)
_BETWEEN = re.compile(r" ?(h|hrs?|uhr)? ?([-\u2010-\u2015\u2212~]|to|until|till|bis|à) ?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[t ]|\d\d?[/.]\d\d?[/.]\d{2,4} ")
_DECIMAL = re.compile(r"\d*[.,]\d+(e-\d+)?")


class AmbiguousHoursError(ValueError):
    """Its arguments are the two windows that a text may mean."""

    def __str__(self) -> str:
        return "could be {} or {}. Write one of those".format(*map(hours_of, self.args))


class _Time(NamedTuple):
    seconds: int
    half: str
    """`a`, `p`, or empty if it does not say."""
    maybe_12_hours: bool
    """As 5:00 may be in the afternoon, and 05:00 or 17:00 may not."""

    def within(self, half: str) -> int:
        half = self.half or half * self.maybe_12_hours
        if not half or self.seconds >= NOON + HOUR:
            return self.seconds
        return self.seconds % NOON + NOON * (half == "p")


def _time(found: re.Match[str]) -> _Time:
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    padded = found[1].startswith("0")
    return _Time(HOUR * hour + 60 * minute + second, found[4] or "", hour <= 12 and not padded)


def _range(first: _Time, last: _Time, half: str) -> Window:
    """An end without AM or PM is the nearest such time to the other. `half` is a label's hint."""
    opens, closes = first.within(last.half or half), last.within(first.half or half)
    if last.half and not first.half and first.maybe_12_hours:
        opens = (closes - (closes - opens - 1) % NOON - 1) % DAY
        if closes == 0:
            raise AmbiguousHoursError((opens % NOON, NOON), (opens, DAY))
    elif (first.half or half) and not last.half and last.maybe_12_hours:
        closes = opens + (closes - opens - 1) % NOON + 1
    elif closes < opens < NOON + HOUR and last.maybe_12_hours and not last.half:
        raise AmbiguousHoursError((opens, closes + NOON), (opens, closes + DAY))
    if closes % HOUR in (29 * 60, 59 * 60, HOUR - 1) and opens % 1800 == 0:
        closes += -closes % 1800  # 07:00-07:59 means the whole hour.
    return opens, closes + DAY * (closes < opens)


def named_period(text: str) -> Window | None:
    words = re.sub(r"[\W_]+", " ", text.lower().replace(".", "")).strip()
    found = (hours for name, hours in PERIODS.items() if re.fullmatch(name, words))
    return next(((HOUR * opens, HOUR * closes) for opens, closes in found), None)


def read_hours(text: str, *, fractions: bool = False) -> Window | None:
    """None if it names none. One moment stands for the hour of the clock that it falls in.

    With `fractions`, a number is a share of the day, as a spreadsheet keeps a time.
    """
    text = _DATE.sub("", " ".join(text.lower().replace("_", " ").split()))
    if _DECIMAL.fullmatch(text) or (fractions and text.isdecimal()):
        number = float(text.replace(",", "."))
        if fractions or 0 < number < 1:
            hour = int(24 * number + 0.02)  # Few digits may fall a little short of the hour.
            return (HOUR * hour, HOUR * (hour + 1)) if hour < 48 else None
        text = str(int(number))
    text = re.sub(r"\bmidnight\b", "12am", re.sub(r"\bnoon\b", "12pm", text))
    if any(int(x[1]) >= 48 for x in _TIME.finditer(text)):
        return None
    times = list(_TIME.finditer(text))
    words = _TIME.sub(" ", text)
    half = "p" * bool(re.search(r"\b(pm|afternoon|evening)\b", words))
    half = half or "a" * bool(re.search(r"\b(am|morning|early|midday)\b", words))
    if len(times) > 1 and _BETWEEN.fullmatch(text[times[-2].end() : times[-1].start()]):
        return _range(_time(times[-2]), _time(times[-1]), half)
    if len(times) != 1:
        return named_period(text)
    opens = _time(times[0]).within(half) // HOUR * HOUR
    return opens, opens + HOUR


def are_fractions(cells: Collection[str]) -> bool:
    """Whether a column holds times as a spreadsheet keeps them, where 1 is the next midnight."""
    numbers = [float(x.replace(",", ".")) for x in cells if _DECIMAL.fullmatch(x) or x.isdecimal()]
    return any(0 < x < 1 for x in numbers) and max(numbers) < 2


def read_column(
    cells: Sequence[str], blame: Callable[[int, str], InputError]
) -> dict[str, Window | None]:
    """The hours of each different cell. The one before it settles what `11-12 AM` or PM means."""
    labels, found, end = list(dict.fromkeys(cells)), dict[str, Window | None](), None
    fractions = are_fractions(labels)
    for label in labels:
        try:
            span = read_hours(label, fractions=fractions)
        except AmbiguousHoursError as error:
            if error.args[0][0] == error.args[1][0] or end not in [x[0] for x in error.args]:
                raise blame(cells.index(label), f"{label} {error}") from None
            span = next(x for x in error.args if x[0] == end)
        if span and span[1] == NOON and span[0] + NOON == end and "p" in label.lower():
            span = end, DAY
        found[label] = span if span and span[0] < span[1] else None
        end = span[1] if span else end
    return found


def overlap(one: Window, other: Window) -> int:
    return max(0, min(one[1], other[1]) - max(one[0], other[0]))


def by_hour(spans: Iterable[Window], amounts: Iterable[float]) -> dict[int, float]:
    """Each amount is spread evenly over its span."""
    found = dict[int, float]()
    for span, amount in zip(spans, amounts, strict=True):
        for hour in range(span[0] // HOUR, -(-span[1] // HOUR)):
            share = overlap(span, (HOUR * hour, HOUR * (hour + 1))) / (span[1] - span[0])
            found[hour] = found.get(hour, 0) + amount * share
    return found


def parse_hours(text: str, flag: str = "--hours") -> Window:
    """Of a flag or a change. A window that ends before it begins runs past midnight."""
    try:
        window = read_hours(text)
    except AmbiguousHoursError as error:
        raise InputError(f"{flag} {text} {error}") from None
    spans = len(re.findall(r"\d+(?:[:.h]\d+)*|noon|midnight", text.lower()))
    whole = window and (
        named_period(text)
        or (spans == 2 == len(_TIME.findall(re.sub("noon|midnight", "12", text.lower()))))
        or re.fullmatch(r"\d\d?(:?00)? ?([ap]\.?m\.?|h)?", text.strip().lower())
    )
    if not (window and whole):
        raise InputError(f"{flag} is a window such as 07:00-19:00, not {text!r}")
    if window[0] >= window[1]:
        raise InputError(f"{flag} {text} is no time at all")
    return window


def read_time(text: str) -> int | None:
    """One moment, such as 07:05 or 7:05 PM, in seconds."""
    found = _TIME.fullmatch(text.strip().lower())
    return _time(found).within("") if found and int(found[1]) < 48 else None
