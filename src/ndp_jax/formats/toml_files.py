"""A planner's TOML files, with the line of each key for the errors."""

import difflib
import re
import textwrap
import tomllib
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from ndp_jax.phrases import one_line
from ndp_jax.timetable.changes.naming import ChangeError

MOST_FAULTS = 50
_BEFORE_A_VALUE = re.compile(r"^[^\"'#]*")


def name_of(key: str, value: object) -> str:
    if type(value) not in (str, int) or not str(value).strip():
        raise ChangeError(key, f"`{key}` takes names in quotes, not {value!r}")
    return str(value).strip()


def names_of(key: str, value: object) -> tuple[str, ...]:
    return tuple(name_of(key, one) for one in (value if isinstance(value, list) else [value]))


def unknown_keys(
    given: Iterable[str], known: Collection[str], what: str
) -> Iterator[tuple[str, str]]:
    for name in (name for name in given if name not in known):
        close = difflib.get_close_matches(name, known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"There are: {', '.join(known)}."
        yield name, f"{name!r} is no {what}. {hint}"


def lines_of_keys(lines: Sequence[str], table: str) -> list[dict[str, int]]:
    """For the file itself, and then for each [[table]]. tomllib does not say where a value was."""
    found = [here := {"": 1}]
    for number, line in enumerate(lines, 1):
        if re.match(rf"""\s*\[\[\s*["']?{table}["']?\s*\]\]""", line):
            found.append(here := {"": number})
        elif key := re.match(r"""\s*["']?([\w-]+)["']?\s*[=.]""", line):
            here.setdefault(key[1], number)
        elif key := re.match(r"\s*\[+\s*([\w-]+)\s*\]", line):
            found[0].setdefault(key[1], number)
            here = {} if "[[" in line else found[0]
    return found


def _advice(line: str) -> str:
    """On a line that is not TOML."""
    if number := re.match(r"\s*([\w-]+)\s*=\s*([+-]?\d+),(\d+)\s*(#|$)", line):
        return "A number has a decimal point: {} = {}.{}".format(*number.groups())
    if re.match(r"\s*(every|minutes)\s*=", line):
        return "Minutes are a plain number, such as 7.5."
    return 'Text goes in straight quotes, "like this".' * ("=" in line or '"' in line)


def load_toml(lines: Sequence[str]) -> tuple[dict[str, Any], dict[int, str]]:
    """The content, and why each line that had to be left out for that is not TOML."""
    lines, faults = list(lines), dict[int, str]()
    while True:
        try:
            return tomllib.loads("\n".join(lines)), faults
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
            number = int(at[1]) if (at := re.match(r"line (\d+)", place)) else len(lines)
            line, lines[number - 1] = lines[number - 1], ""
            faults.setdefault(number, f"not TOML ({cause}). {_advice(line)}".strip())
            # Past a broken heading or list, what follows cannot be trusted.
            if not re.match(r"\s*[\w-]+\s*=[^\[]*$", line) or len(faults) > MOST_FAULTS:
                return {}, faults


def toml_lines(text: str) -> list[str]:
    """Text that is pasted from a page may have no-break spaces, which TOML does not allow."""
    return [_BEFORE_A_VALUE.sub(lambda x: x[0].replace("\xa0", " "), x) for x in text.split("\n")]


def as_comment(text: str) -> str:
    lines = textwrap.wrap(one_line(text), 100, initial_indent="# ", subsequent_indent="# ")
    return "".join(f"{line}\n" for line in lines)
