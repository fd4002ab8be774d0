"""Street files as editors and Overpass write them, made into what the library reads."""

import bz2
import gzip
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any
from xml.etree.ElementTree import iterparse

from ndp_jax.errors import InputError

MOST_BYTES = 2 * 10**9
"""Of such a file, unpacked."""
_MARKS = re.compile(rb"""action=.delete| id=.-|visible=.false|<nd [^>]*lat=|<remark""")
_KINDS = "node", "way", "relation"
_NEW_IDS = 2**40
"""Above all that OpenStreetMap has given."""


def _unpacked(path: Path, kind: str) -> IO[bytes]:
    openers: dict[str, Callable[..., Any]] = {"osm.gz": gzip.open, "osm.bz2": bz2.open}
    return openers.get(kind, open)(path, "rb")


def _form(file: IO[bytes]) -> str:
    """`json`, `xml`, or nothing if the library reads it rightly."""
    block = file.read(2**20)
    if block.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{"):
        return "json"
    while not _MARKS.search(block):
        if not (more := file.read(2**20)):
            return ""
        block = block[-200:] + more
    return "xml"


def _from_xml(file: IO[bytes]) -> Iterator[SimpleNamespace]:
    for _, element in iterparse(file):
        if element.tag in (*_KINDS, "remark"):
            fields = element.attrib | {
                "type": element.tag,
                "text": element.text,
                "tags": {tag.get("k"): tag.get("v") for tag in element.findall("tag")},
                "points": [dict(point.attrib) for point in element.findall("nd")],
                "members": [dict(member.attrib) for member in element.findall("member")],
            }
            if element.get("action") != "delete" and element.get("visible") != "false":
                yield SimpleNamespace(**fields)
            element.clear()


def _from_json(file: IO[bytes]) -> Iterator[SimpleNamespace]:
    content = json.load(file)
    if "elements" not in content:
        raise ValueError("its JSON is not Overpass's; GeoJSON has no turn restrictions or node ids")
    yield SimpleNamespace(type="remark", text=content.get("remark"))
    for element in content["elements"]:
        refs, places = element.get("nodes", ()), element.get("geometry", ())
        points = [dict(place or {}) for place in places] or [{} for _ in refs]
        for point, ref in zip(points, refs, strict=False):
            point["ref"] = ref
        yield SimpleNamespace(**{"tags": {}, "members": [], **element, "points": points})


def _number(id: str | int) -> int:
    """An editor gives negative ids to what is new, and the library keeps no place for those."""
    return int(id) if int(id) >= 0 else _NEW_IDS - int(id)


def _write(elements: Iterator[SimpleNamespace], path: Path, osmium: Any, writer: Any) -> None:
    mutable = osmium.osm.mutable
    unnamed = defaultdict[tuple[float, float], int](count(2 * _NEW_IDS).__next__)
    for x in elements:
        if x.type == "remark" and "error" in (x.text or ""):
            raise InputError(f"{path}: Overpass did not finish it: {x.text.strip()}")
        if x.type == "node" and hasattr(x, "lon"):
            place = float(x.lon), float(x.lat)
            writer.add_node(mutable.Node(id=_number(x.id), location=place, tags=x.tags))
        elif x.type == "way":
            refs = []
            for point in x.points:
                placed = "lon" in point
                place = float(point.get("lon", 0)), float(point.get("lat", 0))
                refs.append(_number(point["ref"]) if "ref" in point else unnamed[place] * placed)
                if placed:
                    writer.add_node(mutable.Node(id=refs[-1], location=place))
            writer.add_way(mutable.Way(id=_number(x.id), nodes=refs, tags=x.tags))
        elif x.type == "relation":
            members = [(m["type"][0], _number(m["ref"]), m.get("role", "")) for m in x.members]
            writer.add_relation(mutable.Relation(id=_number(x.id), members=members, tags=x.tags))


def rewrite(path: Path, kind: str, osmium: Any, copy: Path) -> bool:
    """Write the `copy`, if the file needs one."""
    with _unpacked(path, kind) as file:
        if not (form := _form(file)):
            return False
        if file.seek(0, 2) > MOST_BYTES:
            raise InputError(f"{path}: over {MOST_BYTES / 1e9:g} GB unpacked. Save it as PBF.")
        file.seek(0)
        with osmium.SimpleWriter(str(copy)) as writer:
            _write(_from_json(file) if form == "json" else _from_xml(file), path, osmium, writer)
    return True
