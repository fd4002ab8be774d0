"""The benchmark cities, downloaded on first use.

Mandl (1979), Mumford (2013) and Mauttone (2005), as collected by Renato Arbex.
"""

import logging
import os
from dataclasses import dataclass, replace
from pathlib import Path

from ndp_jax.city.city import City
from ndp_jax.city.network.rules import SIZES
from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.folders import cache_folder
from ndp_jax.formats.cities.folder import TABLES, read_city

SOURCE = (
    "https://raw.githubusercontent.com/RenatoArbex/TransitNetworkDesign/"
    "d673ab1ae1d61c104a2bcb99224c37ad2cefa8f6/"
)
TIMEOUT = 4.0
"""Seconds of silence before a download is given up."""


@dataclass(frozen=True)
class Benchmark:
    folder: str
    rules: tuple[int, ...]
    """Routes, least stops and most stops, where the literature agrees on them."""
    hashes: tuple[str, str, str]
    """SHA-256 of the nodes, links and demand."""

    @property
    def files(self) -> dict[str, str]:
        prefix = self.folder.rpartition("/")[2].lower()
        return {f"{prefix}_{table}.txt": h for table, h in zip(TABLES, self.hashes, strict=True)}


BENCHMARKS = {
    "mandl": Benchmark(
        "Mandl/Mandl1",
        (6, 2, 8),
        (
            "0aec3e3ca1bc6c1455ce69a0c1f0d903d9bc4ac93491995a185f93d2ed283f59",
            "7aefd6ae0f0c327a304345500e1cd6b6d42dd0e179e1cb62c1afa4bb6ee132b0",
            "88a0b90504136fc5fc63e080f720fe674c226319279d0ee19dfedc05c5f95533",
        ),
    ),
    "mandl2": Benchmark(
        "Mandl/Mandl2",
        (6, 2, 8),
        (
            "ebf07aa8a75aa41fc34bdcadc651b83eb9731caa61aea661e1376b4c68901537",
            "7aefd6ae0f0c327a304345500e1cd6b6d42dd0e179e1cb62c1afa4bb6ee132b0",
            "88a0b90504136fc5fc63e080f720fe674c226319279d0ee19dfedc05c5f95533",
        ),
    ),
    "mumford0": Benchmark(
        "Mumford/Mumford0",
        (12, 2, 15),
        (
            "b04495e409cb2703ca17ec97b91013e6f0abe55360b9c1cadbd19e0bc42d10a3",
            "f5e1bd535bec877c1482d494fb473c8d0a8cc4a22e903f5b5ae344caa9284e8e",
            "bc687376ed666449e8e6b8414728668512a248733cce6e8da6ccb27190bf8fd3",
        ),
    ),
    "mumford1": Benchmark(
        "Mumford/Mumford1",
        (15, 10, 30),
        (
            "814389020d518cbb5075b7596e4fe21eb876b221dfab812e631edc9107528f8d",
            "48c806a038233ecbfe0f1a25558572810c9e9ba128a2b68d9689774d1204630e",
            "9b7f4a8f2bbdb2b31b0979458673901d0b69a2ccd4a9fbd4443b0a755c819644",
        ),
    ),
    "mumford2": Benchmark(
        "Mumford/Mumford2",
        (56, 10, 22),
        (
            "1dd2e28b5ccc820bc9513d6be97650b888b3b1bce7afab66ebd9fccefb922d41",
            "2e176546246e839c53201df56ab98f586ef18dae34ffd5702ca99c762d231661",
            "303315efeede5070ca0072c707258912d16ad416ed1ed29c8767facb9e99e1ad",
        ),
    ),
    "mumford3": Benchmark(
        "Mumford/Mumford3",
        (60, 12, 25),
        (
            "a0426066b340c6249f32cad74e8a0cd864171790b10cfe52b1b53e060dcf905f",
            "fd3488de0c15912c1f0a9b9ed1ad366d527b4afe24d37a361954ca8c4e7d6144",
            "3e6b22967a25945ffd30022314bf18ec6045732d3bb195b319ecec8db4d09733",
        ),
    ),
    "rivera": Benchmark(
        "Rivera/Rivera1",
        (),
        (
            "4db9dc04674f5cd953015769ff16595bcc5e63ebeda554da505862b8eddf8fa2",
            "9d9ca0923d08e817e80df76b61929b1241a70b7c7e192200ca596b5d2f19afc8",
            "52044ba831f937cd113d5c7ca94fee87fd97bd7227aef8b6c476e2efd3e00a23",
        ),
    ),
}


def _download(benchmark: Benchmark, folder: Path) -> None:
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    source = f"{SOURCE}{benchmark.folder}/"
    for file, digest in benchmark.files.items():
        try:
            downloader = pooch.HTTPDownloader(timeout=TIMEOUT)
            pooch.retrieve(source + file, f"sha256:{digest}", file, folder, downloader=downloader)
        except (OSError, ValueError) as error:
            damaged = isinstance(error, ValueError) and "hash" in str(error)
            cause = "its SHA-256 is not the expected one" if damaged else type(error).__name__
            raise InputError(
                f"Could not download {file} ({cause}). Fetch {', '.join(benchmark.files)} from "
                f"{source} and put them in {folder}, or set NDP_DATA_DIR to a folder that has "
                f"them in {folder.name}/. The city `demo` needs no download."
            ) from None


def read(source: str | Path, reading: Reading) -> City | None:
    if not isinstance(source, str) or (name := source.lower()) not in BENCHMARKS:
        return None
    benchmark = BENCHMARKS[name]
    if own := os.environ.get("NDP_DATA_DIR"):
        folder = Path(own).expanduser() / name
        if missing := [file for file in benchmark.files if not (folder / file).is_file()]:
            raise InputError(f"{folder} (from NDP_DATA_DIR) lacks {', '.join(missing)}")
    else:
        _download(benchmark, folder := cache_folder() / "cities" / name)
    nodes, links, demand = (folder / file for file in benchmark.files)
    city = read_city(nodes, links, demand, name, replace(reading, time_unit=None))
    city.rules.update(zip(SIZES, benchmark.rules, strict=False))
    return city
