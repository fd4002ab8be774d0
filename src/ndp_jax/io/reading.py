"""The flags that settle what a file leaves open."""

import codecs
from dataclasses import dataclass
from typing import Literal

from ndp_jax.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read files. The command line takes its help from here."""

    decimal: Literal["point", "comma"] | None = None
    """The files' decimal mark, for numbers such as 1,234 that could be read either way."""
    encoding: str | None = None
    """Of files that are not Unicode, such as cp1250. Default: Windows-1252."""
    no_link: float | None = None
    """The travel time that stands for "no link", or inf if none does. Default: detect it."""
    one_way: Literal["both", "drop"] | None = None
    """Run one-way links among two-way ones both ways, or drop them. Default: both, and say so."""
    numbered_from: Literal[0, 1] | None = None
    """How route files number the stops of a city that is a matrix. Default: detect it."""

    def check_reading(self) -> None:
        choices = {"decimal": ("point", "comma"), "one_way": ("both", "drop")}
        for name, allowed in (choices | {"numbered_from": (0, 1)}).items():
            if (value := getattr(self, name)) not in (None, *allowed):
                flag = f"--{name.replace('_', '-')}"
                raise InputError(f"{flag} is {allowed[0]} or {allowed[1]}, not {value!r}")
        try:
            codecs.lookup(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--encoding {self.encoding} is unknown. Try cp1250.") from None


DETECT = Reading()
