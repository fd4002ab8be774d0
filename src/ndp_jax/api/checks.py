"""Checks of single arguments. Messages name the flag, which is the argument's name too."""

import math
from numbers import Integral, Real

from ndp_jax.errors import InputError


def check_whole(flag: str, value: object, least: int, most: int = 2**31 - 1) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{flag} must be a whole number from {least} to {most}, not {value}")


def check_number(flag: str, value: object, *, above_zero: bool = False) -> None:
    """A finite number that is not negative."""
    if (
        not isinstance(value, Real)
        or not 0 <= float(value) < math.inf
        or (above_zero and not value)
    ):
        wanted = "above 0" if above_zero else "from 0 up"
        raise InputError(f"{flag} must be a number {wanted}, not {value}")


def check_alpha(alpha: object, flag: str = "--alpha") -> None:
    if not isinstance(alpha, Real) or not 0 <= float(alpha) <= 1:
        raise InputError(f"{flag} must be between 0 and 1, not {alpha}")
