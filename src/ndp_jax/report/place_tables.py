"""Figures by stop or by zone, for a spreadsheet and for a GIS."""

import json
from collections.abc import Sequence
from typing import Any, TypeAlias

from ndp_jax.formats.tables.columns import format_table

Columns: TypeAlias = dict[str, Sequence[Any]]


def format_both(stem: str, columns: Columns, shapes: Sequence[Any]) -> dict[str, str]:
    """The same rows as CSV and as GeoJSON."""
    rows = [
        [round(x, 2) if isinstance(x, float) else x for x in row]
        for row in zip(*columns.values(), strict=True)
    ]
    features = [
        {"type": "Feature", "geometry": shape, "properties": dict(zip(columns, row, strict=True))}
        for shape, row in zip(shapes, rows, strict=True)
    ]
    layer = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
    return {
        f"{stem}.csv": format_table([list(columns), *rows], for_excel=True),
        f"{stem}.geojson": layer,
    }
