"""Travel times in minutes: from the unit that a file states, from clock times, or from speeds."""

import re
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import notice
from ndp_jax.formats.tables.numbers import Blame
from ndp_jax.phrases import as_it_looks

MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}
_TIMES = {"seconds": "s|secs?|seconds?", "minutes": "mins?|minutes?|mn", "hours": "h|hrs?|hours?"}
_METRES_IN = {
    "km|kilomet(re|er)s?": 1000,
    "mi|miles?": 1609.344,
    "ft|feet": 0.3048,
    "m|met(re|er)s?": 1,
}
_METRES_A_MINUTE = {
    "km ?(per )?hr?|kph": 1000 / 60,
    "mph|mi h": 1609.344 / 60,
    "m s|mps|ms": 60,
    "ft min": 0.3048,
}
UNIT = "|".join(
    [*_METRES_A_MINUTE, *_TIMES.values(), *_METRES_IN, r"trips|pax|deg\w*|hh? mm( ss)?|mm ss"]
)
"""Any of them, once punctuation has become spaces."""
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)


def words_of(heading: str) -> str:
    return re.sub(r"[\W_]+", " ", as_it_looks(heading).lower()).strip()


def _states(heading: str, pattern: str) -> bool:
    return bool(re.search(rf"(^| )({pattern})$", words_of(heading)))


def time_unit(heading: str) -> str | None:
    """What a heading such as `Time (s)` or `time_min` says."""
    clocks = {"minutes": "mm ss", "hours": "hh? mm"}
    units = *clocks.items(), *_TIMES.items()
    return next((unit for unit, words in units if _states(heading, words)), None)


def has_clock_times(cells: Sequence[str]) -> bool:
    return any(":" in cell for cell in cells[:10_000])


def clock_minutes(
    cells: Sequence[str], unit: str | None, blame: Blame
) -> Float[np.ndarray, " cells"]:
    """Times as h:mm:ss. With two parts, the `unit` says what the first one is."""
    known = {"0": 0.0}
    for position, cell in enumerate(cells):
        if cell not in known:
            if not (parts := _CLOCK.fullmatch(cell)):
                raise blame(position, f"is {cell!r}, where the others are times such as 00:02:30")
            first, second, seconds = parts.groups()
            if seconds is None and unit not in ("minutes", "hours"):
                raise blame(
                    position,
                    f"{cell} could be h:mm or m:ss. Say which: --time-unit hours or --time-unit "
                    "minutes.",
                )
            whole = 60 * int(first) + int(second)
            rest = float(seconds.replace(",", ".")) / 60 if seconds else 0
            known[cell] = whole + rest if seconds or unit == "hours" else whole / 60
    return np.array([known[cell] for cell in cells])


def driving_minutes(
    lengths: Float[np.ndarray, " links"],
    speeds: Float[np.ndarray, " links"],
    headings: Sequence[str],
    unit: str | None,
    path: object,
) -> Float[np.ndarray, " links"]:
    """The two `headings` may state their units. `unit` is that of length over speed."""
    metres, pace = (
        next((size for words, size in sizes.items() if _states(heading, words)), None)
        for heading, sizes in zip(headings, (_METRES_IN, _METRES_A_MINUTE), strict=True)
    )
    if unit and not (metres and pace):
        return lengths / speeds * MINUTES_IN[unit]
    if not (metres and pace):
        in_miles = pace and 26 < pace < 27
        metres = metres or (1 if np.median(lengths) > 30 else 1609.344 if in_miles else 1000)
        per_second = metres == 1 and np.median(speeds) < 20
        pace = pace or (60 if per_second else (metres if metres > 1 else 1000) / 60)
        length = next(words for words, size in _METRES_IN.items() if size == metres).split("|")[0]
        speed = {60: "m/s", 1000 / 60: "km/h", 0.3048: "ft/min"}.get(pace, "mph")
        notice(
            f"{path}: read lengths in {length} and speeds in {speed}, so a link takes "
            f"{np.median(lengths * metres / speeds / pace):.1f} min at the median. If that is "
            "wrong, put units in the headings, as in speed (km/h), or give that of length / "
            "speed with --time-unit."
        )
    return (lengths * metres / (speeds * pace)).round(12)
