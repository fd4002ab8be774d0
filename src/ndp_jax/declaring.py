"""Declaring an option once. Its flag, its Python keyword, its help and its check all follow."""

import inspect
import math
from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Annotated, Any, Literal, ParamSpec, TypeAlias, TypeVar, get_args, get_origin

from ndp_jax.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")
Check: TypeAlias = Callable[[Any], str | None]
"""Says what a value should have been, or nothing if it will do."""


class Default(float):
    """A number that the user did not choose, so that a city's or a result's own may replace it."""


def option(default: Any, help: str, check: Check | None = None) -> Any:
    default = Default(default) if isinstance(default, float) else default
    return field(default=default, metadata={"help": help, "check": check})


def whole(least: int, most: int = 2**31 - 1) -> Check:
    wanted = f"a whole number from {least} to {most}"
    return lambda x: None if isinstance(x, Integral) and least <= int(x) <= most else wanted


def between(least: float, most: float) -> Check:
    wanted = f"between {least:g} and {most:g}"
    return lambda x: None if isinstance(x, Real) and least <= float(x) <= most else wanted


def from_zero(x: Any) -> str | None:
    return None if isinstance(x, Real) and 0 <= float(x) < math.inf else "a number from 0 up"


def above_zero(x: Any) -> str | None:
    return "a number above 0" if from_zero(x) or not x else None


def each(check: Check) -> Check:
    def check_all(values: Any) -> str | None:
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            return "a list of one or more numbers"
        return next(filter(None, map(check, values)), None)

    return check_all


def flag(name: str) -> str:
    return f"--{name.rstrip('_').replace('_', '-')}"


def _fault(declared: Field[Any], value: Any) -> str | None:
    if value is None and declared.default is None:
        return None
    for kind in (declared.type, *get_args(declared.type)):
        if get_origin(kind) is Literal and value not in get_args(kind):
            return f"one of {', '.join(map(str, get_args(kind)))}"
    return check(value) if (check := declared.metadata.get("check")) else None


@dataclass(frozen=True, kw_only=True)
class Options:
    def check(self) -> None:
        for declared in fields(self):
            if wanted := _fault(declared, value := getattr(self, declared.name)):
                raise InputError(f"{flag(declared.name)} must be {wanted}, not {value!r}")

    def chosen(self, kind: type["Options"]) -> dict[str, Any]:
        """Those of one group of options that the user set."""
        values = {declared.name: getattr(self, declared.name, None) for declared in fields(kind)}
        return {k: v for k, v in values.items() if v is not None and not isinstance(v, Default)}


def takes(kind: Callable[P, Options]) -> Callable[[Callable[[Any], T]], Callable[P, T]]:
    """Let a function of checked options take them as keywords, for editors and `help` too."""

    def decorate(function: Callable[[Any], T]) -> Callable[P, T]:
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            (options := kind(*arguments, **keywords)).check()
            return function(options)

        keywords = [
            p.replace(annotation=get_args(p.annotation)[0])
            if get_origin(p.annotation) is Annotated
            else p
            for p in inspect.signature(kind).parameters.values()
        ]
        helps = {f.name: f.metadata["help"] for f in fields(kind)}  # type: ignore[arg-type]
        lines = "".join(f"\n    {p.name}: {helps[p.name]}" for p in keywords)
        call.__doc__ = f"{inspect.getdoc(function)}\n\nArgs:{lines}"
        call.__name__ = call.__qualname__ = function.__name__
        call.__module__ = function.__module__
        returns = function.__annotations__["return"]
        call.__signature__ = inspect.Signature(keywords, return_annotation=returns)  # type: ignore[attr-defined]
        return call

    return decorate
