"""A network as GeoJSON (RFC 7946): a line for each route, then a point for each stop."""

import json
from typing import Any

from ndp_jax.io.results import route_figures
from ndp_jax.model.results import Design


def format_geojson(design: Design) -> str:
    city, service = design.map, design.service
    mean = "mean_journey_time" if "fleet" in design.rules else "mean_trip_time"
    routes = city.indices(design.routes)
    serving: list[list[int]] = [[] for _ in city.ids]
    for number, route in enumerate(routes, 1):
        for stop in route:
            serving[stop].append(number)

    def feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> str:
        content = {
            "type": "Feature",
            "geometry": {"type": shape, "coordinates": coordinates},
            "properties": properties | {"demand_estimated": design.demand_estimated},
        }
        return json.dumps(content, ensure_ascii=False, allow_nan=False)

    features = [
        feature(
            "LineString",
            city.path(routes[i], design.geometry).tolist(),
            {"kind": "route", **figures, "stop_ids": design.routes[i]}
            | {
                name: getattr(service.routes[i], name) for name in ("load_forward", "load_backward")
            },
        )
        for i, figures in enumerate(route_figures(design))
    ]
    for i, stop_id in enumerate(city.ids):
        figures: dict[str, Any] = {"kind": "stop", "id": stop_id, "name": city.names[i]}
        figures["routes"] = serving[i]
        figures |= {"trips": city.trips[i], "boardings": service.stop_boardings[i]}
        figures[mean] = service.stop_trip_times[i]
        if design.start_service:
            figures[f"{mean}_before"] = design.start_service.stop_trip_times[i]
        features.append(feature("Point", city.positions[i], figures))
    credit = design.geometry and design.geometry.credit
    head = {"type": "FeatureCollection"} | ({"attribution": credit} if credit else {})
    return (
        json.dumps(head, ensure_ascii=False)[:-1]
        + ', "features": [\n'
        + ",\n".join(features)
        + "\n]}\n"
    )
