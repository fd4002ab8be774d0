"""Dates and kinds of day, as files of counts write them."""

import calendar
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from datetime import date, timedelta

from ndp_jax.dates import WEEKDAYS
from ndp_jax.errors import InputError
from ndp_jax.formats.tables.units import words_of

_DAYS = [f"{day}s?|{day[:3]}|{day[:2]}" for day in WEEKDAYS]
_DAYS[1] += "|tues"
_DAYS[3] += "|thurs?"
_DAYS[5] += "|samstag|samedi|s[aá]bados?"
_DAYS[6] += "|sonntag|dimanche|domingos?"
_WORKING = (
    r"week ?days?|wk|wkd|wkda?y|wd|work(ing)? ?days?|m f|mf|"
    r"werktag|semaine|laborables?|(dia )?[uú]til"
)
_WEEKEND = r"week ?ends?|wke?nd|wke"
LETTERS = {"w": range(5), "s": [5], "u": [6]}
"""As American agencies mark weekdays, Saturdays and Sundays."""
_MONTHS = [name.lower() for name in calendar.month_abbr]
_TIME = r"([ T].*)?"
DATE = re.compile(
    rf"([A-Za-z]+,? )?(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){{1,2}}|"
    rf"\d\d?[ -][A-Za-z]{{3,9}}[ -](\d\d){{1,2}}|[A-Za-z]{{3,9}} \d\d?,? \d{{4}}){_TIME}"
)
"""Those that can be nothing else. Under a heading that says so, plain numbers are dates too."""
SPREADSHEET_EPOCH = date(1899, 12, 30)


def _single(word: str) -> int | None:
    return next((day for day, names in enumerate(_DAYS) if re.fullmatch(names, word)), None)


def kinds_of_day(label: str, *, among_words: bool = False) -> set[int]:
    """The days of the week that it names, from 0 for Monday. All working days count as one kind.

    `among_words`, as in a heading, two letters are not enough.
    """
    words = words_of(label)
    found = {_single(x) for x in words.split() if len(x) > 2 or not among_words} - {None}
    days = {day for day in found if day is not None}
    if re.search(rf"\b({_WORKING})\b", words) or min(days, default=5) < 5:
        days |= {*range(5)}
    return days | ({5, 6} if re.search(rf"\b({_WEEKEND})\b", words) else set())


def read_kinds(labels: Collection[str]) -> dict[str, set[int]]:
    """Of a column. WE is Wednesday beside Monday, and else the weekend."""
    plain = {label: words_of(label) for label in labels}
    if {*plain.values()} <= LETTERS.keys():
        return {label: {*LETTERS[letter]} for label, letter in plain.items()}
    weekend = "mo" not in plain.values()
    return {x: {5, 6} if weekend and plain[x] == "we" else kinds_of_day(x) for x in labels}


def is_one_day(label: str) -> bool:
    return _single(words_of(label)) is not None


def names_days(labels: Collection[str]) -> bool:
    """Whether a column under any heading must be one of kinds of day."""
    whole = "|".join([*_DAYS, _WORKING, _WEEKEND, "holidays?|mon fri|all days?"])
    return len(labels) > 1 and all(re.fullmatch(whole, words_of(label)) for label in labels)


def _date(cell: str, *, day_first: bool) -> date | None:
    text = re.sub(r"[ T]\d\d?:\d\d.*|\.0$", "", cell)
    numbers, words = [*map(int, re.findall(r"\d+", text))], re.findall(r"[a-z]{3}", text.lower())
    month = next((_MONTHS.index(x) for x in words if x in _MONTHS), None)
    with suppress(ValueError, OverflowError):
        if re.fullmatch(r"\d{8}", text):
            return date(int(text[:4]), int(text[4:6]), int(text[6:]))
        if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", text):
            return SPREADSHEET_EPOCH + timedelta(numbers[0])
        if month and len(numbers) == 2:
            return date(numbers[1] % 100 + 2000, month, numbers[0])
        first, second, last = numbers
        if first > 31:
            return date(first, second, last)
        month, day = (second, first) if day_first else (first, second)
        return date(last + 2000 * (last < 100), month, day)
    return None


def read_dates(cells: Sequence[str], blame: Callable[[int, str], InputError]) -> dict[str, date]:
    """03/02/2026 is read in the order that fits all, or that gives a run of days and not months."""
    labels = list(dict.fromkeys(cells))
    readings = [{x: _date(x, day_first=order) for x in labels} for order in (True, False)]
    whole = [
        {x: day for x, day in one.items() if day} for one in readings if None not in one.values()
    ]
    if not whole:
        label = next(
            x for x in labels if not max(readings, key=lambda r: sum(map(bool, r.values())))[x]
        )
        raise blame(cells.index(label), f"{label!r} is no date such as 2027-03-29")
    if len(whole) == 1 or whole[0] == whole[1] or len(labels) == 1:
        return whole[0]
    near, far = sorted(whole, key=lambda one: max(one.values()) - min(one.values()))
    if len({day.month for day in near.values()}) == 1 and {x.day for x in far.values()} != {1}:
        return near
    label = next(x for x in labels if near[x] != far[x])
    cause = f"{label} could be {near[label]} or {far[label]}. Write dates as YYYY-MM-DD"
    raise blame(cells.index(label), cause)
