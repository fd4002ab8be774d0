"""The JSON files that `solve` and `sweep` write."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ndp_jax.errors import InputError
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.records import FrontRecord, ResultRecord
from ndp_jax.formats.documents import CONVERTER, format_document, read_document, unless_damaged
from ndp_jax.formats.routes import RESULT_VERSION

_SHARED = "city", "rules", "demand_estimated", "demand_fitted"
"""What a front says once for all its networks."""
R = TypeVar("R", bound=ResultRecord)
F = TypeVar("F", bound=FrontRecord)


def format_result(result: ResultRecord) -> str:
    return format_document(RESULT_VERSION, result.to_dict())


def format_front(front: FrontRecord) -> str:
    def brief(network: Evaluation) -> object:
        shared = [name for name in _SHARED if getattr(network, name) == getattr(front, name)]
        return {k: v for k, v in network.to_dict().items() if k not in (*shared, "title")}

    content = CONVERTER.unstructure(replace(front, points=[], runs=[]))
    content |= {"points": list(map(brief, front.points)), "runs": list(map(brief, front.runs))}
    return format_document(RESULT_VERSION, content)


@contextmanager
def _opened(path: Path, name: str) -> Iterator[dict[str, Any]]:
    path = path / name if path.is_dir() else path
    content = read_document(path, RESULT_VERSION)
    with unless_damaged(path, f", or not a {name} that ndp-jax wrote"):
        yield content


def read_result(path: Path, kind: type[R]) -> R:
    if (path / "front.json").exists() and not (path / "result.json").exists():
        raise InputError(
            f"{path} holds a sweep. Save one network's routes from its report.html, and give "
            "them to ndp-jax solve with --start."
        )
    with _opened(path, "result.json") as content:
        if "timetables" in content and "routes" not in content:
            raise InputError(f"{path} is a comparison, and not a plan from solve")
        result = CONVERTER.structure(content, kind)
        stretches = [len(route) - 1 for route in result.map.indices(result.routes)]
        if stretches != [len(route.link_times) for route in result.service.routes]:
            raise ValueError("the routes have been edited")
        return result


def read_front(path: Path, kind: type[F]) -> F:
    with _opened(path, "front.json") as content:
        shared = {name: content[name] for name in _SHARED if name in content}
        for name in ("points", "runs"):
            content[name] = [shared | network for network in content[name]]
        return CONVERTER.structure(content, kind)
