"""Numbers as people write them: with decimal points or commas, and thousands marked or not."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float

from ndp_jax.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1,234 or 1.234: a decimal, or a whole number with its thousands marked."""
_UNUSUAL = re.compile(r"[^0-9.eE+-]")

_NUMBER = re.compile(r"[+\u2212-]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?")
_SPACED = re.compile(r"[1-9]\d{0,2}([ \xa0\u202f'\u2019]\d{3})+([.,]\d+)?")
NOTHING = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "null"))

Blame = Callable[[int, str], InputError]
"""Makes the error for a cell, from its position and what is wrong with it."""


def _decimal_mark(cells: Sequence[str], delimiter: str, decimal: str | None, blame: Blame) -> str:
    """The first cell that can be read only one way decides for all; failing that, the user."""
    unsure = None
    for position, cell in enumerate(cells):
        if "." not in cell and "," not in cell:
            continue
        marks = [c for c in cell if c in ".,"]
        if not _EITHER.fullmatch(cell):
            repeated = marks.count(marks[-1]) > 1
            return {",": ".", ".": ","}[marks[-1]] if repeated else marks[-1]
        if unsure is None and (marks != ["."] or delimiter == ";"):
            unsure = position
    if decimal:
        return "," if decimal == "comma" else "."
    if unsure is not None:
        raise blame(
            unsure,
            f"{cells[unsure]} could be a decimal or thousands. Say which mark is the decimal "
            "one: --decimal point or --decimal comma.",
        )
    return "."


def _one_by_one(cells: Sequence[str], mark: str, blame: Blame) -> list[float]:
    thousands = "[" + re.escape("." if mark == "," else ",") + r"\s'\u2019]"
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+({re.escape(mark)}\d*)?")
    swap = str.maketrans(",.", ".,") if mark == "," else {}
    known: dict[str, float] = {}
    for position, cell in enumerate(cells):
        if cell not in known:
            text = cell.replace("\u2212", "-")
            text = re.sub(thousands, "", text) if grouped.fullmatch(text) else text
            text = text.translate(swap)
            if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
                raise blame(position, f"is {cell!r}, which is not a number" if cell else "is empty")
            known[cell] = float(text)
    return [known[cell] for cell in cells]


def parse_numbers(
    cells: Sequence[str], delimiter: str, decimal: str | None, blame: Blame, *, signed: bool
) -> Float[np.ndarray, " cells"]:
    """Finite numbers that all use one decimal mark."""
    mark = _decimal_mark(cells, delimiter, decimal, blame)
    values = None
    if mark == "." and not _UNUSUAL.search("".join(cells)):
        with contextlib.suppress(ValueError):
            values = np.array(cells, float)
    if values is None or not np.isfinite(values).all():
        values = np.array(_one_by_one(cells, mark, blame))
    if not signed and (negative := np.flatnonzero(values < 0)).size:
        raise blame(int(negative[0]), f"is negative ({cells[negative[0]]})")
    return values


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _SPACED.fullmatch(cell))


def parse_counts(
    cells: Sequence[str], delimiter: str, decimal: str | None, blame: Blame, *, signed: bool
) -> Float[np.ndarray, " cells"]:
    """The same, but a cell that is empty or says that there is nothing counts as 0."""
    nothing = {cell for cell in set(cells) if cell.lower() in NOTHING}
    filled = ["0" if cell in nothing else cell for cell in cells] if nothing else cells
    return parse_numbers(filled, delimiter, decimal, blame, signed=signed)
