"""Between records and the plain values of JSON."""

import operator
from dataclasses import asdict
from functools import partial
from typing import Any

import cattrs

from ndp_jax.network.service import LineService, RouteService
from ndp_jax.results.metrics import LineMetrics, Metrics, PlanMetrics

CONVERTER = cattrs.Converter(detailed_validation=False)


def _as_written(value: Any, kind: type) -> Any:
    """cattrs would make "1" a number, and a whole number of buses a float."""
    if not isinstance(value, int | float if kind is float else kind):
        raise TypeError(f"{value!r} is no {kind.__name__}")
    return value


def _metrics(content: Any, _: type) -> Any:
    with_headways = LineMetrics if content["cost"] is None else PlanMetrics
    kind = with_headways if "mean_journey_time" in content else Metrics
    return CONVERTER.structure_attrs_fromdict(content, kind)


def _route(content: Any, _: type) -> RouteService:
    kind = LineService if "name" in content else RouteService
    return CONVERTER.structure_attrs_fromdict(content, kind)


for plain in (bool, int, float, str, type(None)):
    CONVERTER.register_structure_hook(plain, _as_written)
for base, choose in ((Metrics, _metrics), (RouteService, _route)):
    # Which subclass it is shows in the keys of a file, and in the value of a record.
    CONVERTER.register_structure_hook_func(partial(operator.is_, base), choose)
    CONVERTER.register_unstructure_hook_func(partial(operator.is_, base), asdict)
