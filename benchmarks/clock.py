"""How quick is the router on the clock?"""

import json
import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import jax
import numpy as np

import ndp_jax
from benchmarks.measuring import MissingDataError, Table, imported, measure, outside, seconds
from ndp_jax.commands.options.serving import ServeOptions
from ndp_jax.editor.document import Document
from ndp_jax.editor.session import EditorSession
from ndp_jax.evaluation.timetables.perceived_router import PerceivedRouter
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.routing.clock.scan import mean_times
from ndp_jax.routing.padding import tiles
from ndp_jax.timetable.patterns import usual_trips
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.timetable import Timetable


def _cafein(router: ClockRouter) -> float:
    """With the same walks, and by the quicker of its two engines. Building them is not timed."""
    try:
        import cafein
    except ImportError:
        raise MissingDataError("it needs `pip install cafein`") from None

    today, network = (
        router.today,
        cafein.TransportNetwork.from_gtfs([outside("samples/cairns_gtfs.zip")]),
    )
    stops, on_foot = (
        [stop for stop in today.stops if stop.place >= 0],
        router.prepare(today).on_foot,
    )
    walks = ((a.id, b.id, int(on_foot[a.place, b.place])) for a in stops for b in stops if a != b)
    network.set_transfers([(a, b, time, time * 80 / 60) for a, b, time in walks if time >= 0])
    network.compute_tbtr_transfers(str(today.day))
    origins, departure = [stop.id for stop in stops], f"{today.day} 07:00"
    matrix = partial(
        network.travel_time_matrix, origins, departure, departure_time_window=720, workers=1
    )
    return min(seconds(partial(matrix, router=engine), repeats=2) for engine in ("raptor", "tbtr"))


def _tenfold(today: Timetable) -> Timetable:
    return replace(today, trips=[x.shifted(173 * k) for x in today.trips for k in range(10)])


def _on_one_core(folder: Path) -> list[tuple[str, float, float]]:
    city = ndp_jax.load_city(folder)
    router = ClockRouter(city, today := read_timetable(city))
    theirs, whole = _cafein(router), seconds(router.times, today, repeats=20)
    prepared, n = router.prepare(today), len(city.ids)
    kernel = seconds(
        prepared.route,
        mean_times,
        tiles(prepared.on_foot[:, :n], prepared.tile_width(n)),
        repeats=20,
    )
    loads = seconds(router.assign, today)
    return [
        ("Times, from the timetable; cafein", whole, theirs),
        ("Times, from its arrays; cafein", kernel, theirs),
        ("Times, parts and loads; cafein's times", loads, theirs),
    ]


def _perceived_on_one_core(folder: Path) -> list[tuple[str, float, float]]:
    city = ndp_jax.load_city(folder)
    router = PerceivedRouter.of(ClockRouter(city, today := read_timetable(city)))
    plain, felt = (seconds(x.times, replace(today), repeats=20) for x in (router.clock, router))
    return [
        ("Perceived time; the plain journey time", felt, plain),
        (
            "Perceived time with ten times the trips; with today's",
            seconds(router.times, _tenfold(today)),
            felt,
        ),
    ]


def _timed_on_one_core(work: Callable[[Path], list[tuple[str, float, float]]], city: str) -> Table:
    core, context = [min(os.sched_getaffinity(0))], multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, os.sched_setaffinity, (0, core)) as pool:
        rows = pool.submit(work, imported(city)).result()
    yield "Work; what it is set beside", "Milliseconds", "Beside", "Ratio"
    for name, ours, other in rows:
        yield name, f"{1000 * ours:.1f}", f"{1000 * other:.1f}", f"{ours / other:.3g}"


def perceived() -> Table:
    """One exact score of Cairns, from its timetable, on one core. It needs Linux."""
    return _timed_on_one_core(_perceived_on_one_core, "cairns")


def clock() -> Table:
    """Cairns' 416 stops to all, at each minute of 12 hours, on one core. It needs Linux."""
    return _timed_on_one_core(_on_one_core, "cairns-kerbs")


def comparing() -> Table:
    """`compare --out` with a change to the busiest line, from an empty cache."""
    yield "City", "Places", "Calls a day", "Seconds", "MB"
    for name in ("cairns", "porto-alegre"):
        today = read_timetable(city := ndp_jax.load_city(folder := imported(name)))
        buses = {line: trips for line, trips in today.lines.items() if trips[0].is_bus}
        line = max(buses, key=lambda line: len(buses[line]))
        with TemporaryDirectory() as out:
            Path(out, "x.toml").write_text(
                f'[[change]]\nkind = "headway"\nline = "{line}"\nevery = 10\n'
            )
            command = "-m", "ndp_jax", "compare", folder, f"{out}/x.toml", "--out", f"{out}/x"
            took = measure(*command, NDP_CACHE_DIR=out)[1]
        calls = np.sum([len(trip.stops) for trip in today.trips])
        yield name, len(city.ids), calls, f"{took['wall']:.0f}", f"{took['megabytes']:.0f}"


def editing() -> Table:
    """Seconds from an edit to the answer with its score: the median and the worst of 12 edits."""
    yield "City", "Median", "Worst", "Programs compiled", "First figure"
    for name in ("cairns", "kuopio-2016", "porto-alegre"):
        city = ndp_jax.load_city(imported(name))
        today, times, compiled = read_timetable(city), [], []
        with tempfile.TemporaryDirectory() as folder:
            document = Document(Path(folder, "changes.toml"), today)
            session = EditorSession(
                ServeOptions(city), Baseline(city, today), document, ndp_jax.compare
            )

            def note(event: str, _: float, found: list[str] = compiled, **__: object) -> None:
                found += [event] * event.endswith("backend_compile_duration")

            jax.monitoring.register_event_duration_secs_listener(note)
            busiest = sorted(
                today.lines.items(), key=lambda line: -len(line[1]) * line[1][0].is_bus
            )
            for i, (line, trips) in enumerate(busiest[:12]):
                way = next(iter(usual_trips(trips).values())).stops
                gesture = (
                    {"kind": "headway", "every": 15},
                    {"kind": "shift", "minutes": 4},
                    {
                        "kind": "split",
                        "places": {"at": [today.stops.places[way[len(way) // 2]].item()]},
                    },
                )[i % 3]
                began = time.perf_counter()
                session.edit(session.document.version, "add", gesture | {"line": line})
                json.dumps(state := session.state(), default=vars)
                times.append(time.perf_counter() - began)
        median, first = statistics.median(times), "sampled" if state["sampled"] else "exact"
        yield (
            name,
            f"{median:.2f}",
            f"{max(times):.2f}",
            len(compiled),
            first,
        )
