"""A network as GeoJSON (RFC 7946): a line for each route, then a point for each stop."""

import json
from collections.abc import Mapping
from typing import Any

from ndp_jax.city.basis import FITTED
from ndp_jax.evaluation.networks.evaluation import view_of
from ndp_jax.evaluation.networks.records import ResultRecord
from ndp_jax.report.result_tables import route_figures


def format_geojson(result: ResultRecord) -> str:
    city, service = result.map, result.service
    mean = view_of(result.rules).mean
    routes = city.indices(result.routes)
    serving: list[list[int]] = [[] for _ in city.ids]
    for number, stops in enumerate(routes, 1):
        for stop in stops:
            serving[stop].append(number)

    def feature(shape: str, coordinates: Any, properties: Mapping[str, object]) -> str:
        geometry = {"type": shape, "coordinates": coordinates}
        properties = {**properties, "demand_estimated": result.demand_estimated}
        properties |= {"demand": FITTED} if result.demand_fitted else {}
        content = {"type": "Feature", "geometry": geometry, "properties": properties}
        return json.dumps(content, ensure_ascii=False, allow_nan=False)

    features = []
    about: dict[str, object]
    for i, (cells, route) in enumerate(zip(route_figures(result), service.routes, strict=True)):
        loads = {"load_forward": route.load_forward, "load_backward": route.load_backward}
        about = {"kind": "route", **cells, "stop_ids": result.routes[i], **loads}
        path = city.path(routes[i], result.geometry)
        features.append(feature("LineString", path.tolist(), about))
    for i, stop_id in enumerate(city.ids):
        about = {"kind": "stop", "id": stop_id, "name": city.names[i], "routes": serving[i]}
        about |= {"trips": city.trips[i], "boardings": service.stop_boardings[i]}
        about[mean] = service.stop_trip_times[i]
        if result.start_service:
            about[f"{mean}_before"] = result.start_service.stop_trip_times[i]
        features.append(feature("Point", city.positions[i], about))
    credit = result.geometry and result.geometry.credit
    head = {"type": "FeatureCollection"} | ({"attribution": credit} if credit else {})
    listed = ",\n".join(features)
    return f'{json.dumps(head, ensure_ascii=False)[:-1]}, "features": [\n{listed}\n]}}\n'
