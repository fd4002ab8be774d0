"""Write a generated town as an agency would have it: a feed, zones and passenger counts."""

import csv
import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, product
from pathlib import Path

import numpy as np
import tyro
from scipy.sparse.csgraph import dijkstra

from ndp_jax.city.city import City
from ndp_jax.city.demo import generate_city
from ndp_jax.dates import WEEKDAYS, format_clock
from ndp_jax.formats.outputs import Output

TREES = "Alder Ash Birch Cedar Elm Hazel Larch Maple Oak Willow"
SITES = "Bridge Cross Green Hill Lane Mill Park Road"
HEADWAYS = 30, 60, 60, 30, 40, 60, 20, 60, 45, 30
FIRST_AND_LAST = 6 * 60, 21 * 60


def _table(header: str, rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header.split(), *rows])
    return text.getvalue()


def _degrees(km: np.ndarray) -> list[list[float]]:
    """Latitude and longitude, in the open sea."""
    return (np.array([45, -20]) + km[:, ::-1] / [111.19, 78.63]).round(6).tolist()


def _lines(city: City) -> Iterator[list[int]]:
    """From the centre to the edge all round, each with a liking for stops that have no bus yet."""
    bearing, far = np.arctan2(*city.positions.T), np.linalg.norm(city.positions, axis=1)
    calls = np.zeros(len(city.ids))
    for angle in np.linspace(-np.pi, np.pi, len(HEADWAYS), endpoint=False):
        way = [int(np.argmax(far * np.cos(bearing - angle) ** 15))]
        costs = np.where(
            np.isfinite(city.link_times), city.link_times * (0.3 + np.minimum(calls, 1)), 0
        )
        before = dijkstra(costs, indices=0, return_predecessors=True)[1]
        while way[-1]:
            way.append(int(before[way[-1]]))
        calls[way] += 1
        yield way


def _feed(city: City, lines: Sequence[Sequence[int]], names: Sequence[str]) -> bytes:
    trips, calls, rng = [], [], np.random.RandomState(1)
    for (number, line), way in product(enumerate(lines, 1), (0, 1)):
        stops, every = line[:: 1 - 2 * way], HEADWAYS[number - 1]
        for start in range(FIRST_AND_LAST[0] + rng.randint(every), FIRST_AND_LAST[1], every):
            trips.append((number, "weekdays", trip := f"{number}-{way}-{start}", way))
            minutes = accumulate(
                (int(city.link_times[leg]) for leg in pairwise(stops)), initial=start
            )
            for k, (stop, minute) in enumerate(zip(stops, minutes, strict=True)):
                calls.append((trip, *[format_clock(60 * minute)] * 2, city.ids[stop], k))
    places, served = _degrees(city.positions), sorted({stop for line in lines for stop in line})
    tables = {
        "agency": _table(
            "agency_name agency_url agency_timezone", [("Demo buses", "https://example.com", "UTC")]
        ),
        "calendar": _table(
            f"service_id {' '.join(WEEKDAYS)} start_date end_date",
            [("weekdays", *"1111100", 20270104, 20271231)],
        ),
        "stops": _table(
            "stop_id stop_name stop_lat stop_lon",
            ((city.ids[i], names[i], *places[i]) for i in served),
        ),
        "routes": _table(
            "route_id route_short_name route_type", ((i, i, 3) for i in range(1, len(lines) + 1))
        ),
        "trips": _table("route_id service_id trip_id direction_id", trips),
        "stop_times": _table("trip_id arrival_time departure_time stop_id stop_sequence", calls),
    }
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in tables.items():
            archive.writestr(f"{name}.txt", text)
    return data.getvalue()


def main(out: Path, /, overwrite: bool = False) -> None:
    """Write feed.zip, zones.csv and counts.csv. All of it is invented."""
    city, rng = generate_city(80, seed=7), np.random.RandomState(0)
    names = [
        "Central Station",
        *rng.permutation([*map(" ".join, product(TREES.split(), SITES.split()))]),
    ]
    lines, trips = list(_lines(city)), city.demand.sum(1)
    people = rng.lognormal(6, 0.5, len(trips)).round()
    no_car = (people * rng.uniform(0.05, 0.45, len(trips))).round()
    zones = zip(
        _degrees(city.positions + 0.1),
        people,
        (trips**2 / trips.mean() / 3).round(),
        no_car,
        strict=True,
    )
    served = sorted({stop for line in lines for stop in line})
    files: dict[str, str | bytes] = {
        "feed.zip": _feed(city, lines, names),
        "zones.csv": _table(
            "id lat lon population jobs no_car",
            ((i, *at, *map(int, rest)) for i, (at, *rest) in enumerate(zones, 1)),
        ),
        "counts.csv": _table(
            "stop_id boardings",
            ((city.ids[i], round(trips[i] / 12 * (4 if i == 0 else 1))) for i in served),
        ),
    }
    (output := Output(out, "feed", overwrite)).check(files)
    output.write(files)


if __name__ == "__main__":
    tyro.cli(main)
