import gzip
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from ndp_jax.formats.osm.tags import describe
from tests.importing.feeds import Town, degrees, make_feed, run_import

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
MAIN = [(0, 0), (0.5, 0.1), (1, 0), (2, 0), (3, 0)]
SIDE = [(2, 0), (2, 1), (2, 2)]


def write_osm(*ways, name="streets.osm"):
    """Each way is its points in kilometres, and its tags."""
    nodes = {
        point: i
        for i, point in enumerate(dict.fromkeys(p for points, _ in ways for p in points), 1)
    }
    rows = [
        '<node id="{}" lon="{}" lat="{}"/>'.format(i, *degrees(*point))
        for point, i in nodes.items()
    ]
    for i, (points, tags) in enumerate(ways, 1):
        inner = [f'<nd ref="{nodes[p]}"/>' for p in points] + [
            f'<tag k="{k}" v="{v}"/>' for k, v in ({"highway": "tertiary"} | tags).items()
        ]
        rows.append(f'<way id="{i}">{"".join(inner)}</way>')
    text = f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(rows)}</osm>'.encode()
    Path(name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("tags", "driven"),
    [
        ({}, True),
        ({"oneway": "yes"}, False),
        ({"oneway": "yes", "oneway:bus": "no"}, True),
        ({"highway": "footway"}, False),
        ({"access": "private"}, False),
        ({"access": "no", "psv": "yes"}, True),
        ({"highway": "busway", "access": "no"}, True),
        ({"maxheight": "2.5"}, False),
    ],
)
def test_a_street_that_a_bus_may_drive_both_ways_adds_a_link_at_the_timetables_speed(tags, driven):
    write_osm((MAIN, {}), (SIDE, {}), ([(3, 0), (3, 1), (2, 1)], tags), name="streets.gz")
    town = Town(make_feed({"1": ("ABCD", 2), "2": ("CEF", 2)}), flags="--osm streets.gz")
    assert town.minutes("D", "E") == (pytest.approx(4, abs=0.1) if driven else np.inf)
    assert town.minutes("A", "B") == 2, "the timetable's own time wins"
    assert np.abs(town.city.geometry.between("A", "B") - degrees(0.5, 0.1)).sum(1).min() < 1e-4
    assert "OpenStreetMap" in town.city.geometry.credit


@pytest.mark.parametrize(("bridge", "metres"), [(None, None), (0.1, 400), (0.5, None)])
def test_no_one_walks_across_a_river(bridge, metres):
    banks = [([(x, 0), (x, 0.1), (x, 0.5)], {"highway": "footway"}) for x in (3, 3.2)]
    crossing = [([(3, bridge), (3.2, bridge)], {"highway": "footway"})] if bridge else []
    write_osm((MAIN, {}), ([(3.2, 0), (4.2, 0)], {}), *banks, *crossing)
    town = Town(make_feed({"1": ("ABCD", 2), "2": ("YZ", 2)}), flags="--osm streets.osm")
    assert town.walks == ({"DY": pytest.approx(metres / 80, abs=0.05)} if metres else {})


def test_stops_outside_the_extract_keep_what_the_feed_gave():
    write_osm((MAIN[:3], {}))
    town = Town(make_feed({"1": ("ABCD", 2), "2": ("YZ", 2)}), flags="--osm streets.osm")
    assert (town.minutes("C", "D"), list(town.walks)) == (2, ["DY"])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<osm", "not OpenStreetMap's"),
        (b'<osm version="0.6"/>', "no streets near"),
        (b"<osm><remark>runtime error: Query timed out</remark></osm>", "did not finish it"),
        (b'{"type": "FeatureCollection"}', "GeoJSON has no"),
        (b'{"elements": [1]}', "not OpenStreetMap's"),
        (gzip.compress(b"<osm/>" * 99, mtime=0)[:-9], "not OpenStreetMap's"),
    ],
)
def test_a_bad_extract_is_refused(content, message, capsys):
    Path("streets.osm").write_bytes(content)
    assert run_import(make_feed(), flags="--osm streets.osm") == 2
    assert message in capsys.readouterr().err


def test_lines_follow_their_shapes_without_streets():
    feed = make_feed()
    trips = [
        f"{row},{'shape_id' if i == 0 else 's' * row.endswith('1-8-1')}"
        for i, row in enumerate(feed["trips"].splitlines())
    ]
    points = ("s,{1},{0},{2}".format(*degrees(*point), i) for i, point in enumerate(MAIN))
    town = Town(
        feed
        | {
            "trips": "\n".join(trips),
            "shapes": "\n".join(["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *points]),
        }
    )
    assert town.city.geometry.between("B", "A")[1] == pytest.approx(degrees(0.5, 0.1), abs=1e-4)


@pytest.mark.slow
def test_addisons_street_times_are_near_the_timetables(samples):
    feed = {"a.zip": next((samples / "addison").glob("*.zip")).read_bytes()}
    account = Town(feed, flags=f"--osm {samples}/addison/addison.osm.gz").account
    assert float(re.search(r"median error is ([\d.]+)%", account)[1]) <= 25
    assert 97 <= float(re.search(r"keeps ([\d.]+)%", account)[1]) <= 103


@pytest.mark.parametrize(
    ("tags", "ways"),
    [
        *(
            (f"access={x}", "")
            for x in ("military", "permit", "delivery", "customers", "no;private")
        ),
        *(
            (x, "")
            for x in (
                "motor_vehicle=emergency",
                "maxweight=3.5",
                "maxwidth=2,2",
                "maxheight=9'6\"",
                "maxweight=7000kg",
            )
        ),
        *(
            (x, "<>")
            for x in (
                "maxheight=4m",
                "maxheight=default",
                "maxweight=3.5 maxweight:bus=none",
                "access=destination",
                "vehicle=delivery;bus",
            )
        ),
        *(
            (x, "<>")
            for x in (
                "highway=bus_guideway",
                "oneway=yes busway=opposite_lane",
                "oneway=yes psv:backward=yes",
            )
        ),
        ("bus:backward=no", ">"),
        ("motor_vehicle:forward=no", "<"),
        ("motor_vehicle:forward=no bus=yes", "<>"),
        ("highway=busway bus=no", ""),
        ("oneway=-1", "<"),
    ],
)
def test_tags_say_which_ways_a_bus_may_drive(tags, ways):
    speed, one_way, _ = describe({"highway": "tertiary"} | dict(x.split("=") for x in tags.split()))
    assert ({0: "<>", 1: ">", -1: "<"}[one_way] if speed else "") == ways


def as_josm(text):
    """New things have negative ids, in single quotes."""
    return re.sub(r'(id|ref)="(\d+)"', r"\1='-\2'", text)


def as_overpass(text):
    """With a note, and the ways before their nodes."""
    head, nodes, ways = re.fullmatch(
        r"(.*?<osm[^>]*>)(<node.*?)(<way.*)</osm>", text, re.S
    ).groups()
    return f'{head}<note>ODbL</note><meta osm_base="2027-01-01T00:00:00Z"/>{ways}{nodes}</osm>'


def with_geometry(refs):
    """Overpass's `out geom` has no nodes, and with `out tags` no ids for them either."""

    def edit(text):
        places = dict(re.findall(r'<node id="(\d+)" ([^>]*)/>', text))
        text = re.sub(r"<node [^>]*>", "", text)
        return re.sub(r'ref="(\d+)"', lambda x: f"{x[0] * refs} {places[x[1]]}", text)

    return edit


def as_json(text):
    elements = [
        {key: json.loads(value) for key, value in x.attrib.items()}
        | {"type": x.tag, "nodes": [int(nd.get("ref")) for nd in x.findall("nd")]}
        | {"tags": {tag.get("k"): tag.get("v") for tag in x.findall("tag")}}
        for x in ElementTree.fromstring(text)
    ]
    return json.dumps({"version": 0.6, "elements": elements[::-1]})


def with_barrier(kind, more=""):
    tags = f'<tag k="barrier" v="{kind}"/>{more}'
    return lambda text: re.sub(r'(<node id="8"[^>]*)/>', rf"\1>{tags}</node>", text)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("edit", "driven"),
    [
        (as_josm, True),
        (as_overpass, True),
        (with_geometry(refs=True), True),
        (with_geometry(refs=False), True),
        (as_json, True),
        (lambda text: as_json(with_barrier("bollard")(text)), False),
        (lambda text: as_josm(with_barrier("bollard")(text)), False),
        (lambda text: text.replace('<way id="3"', '<way id="3" visible="false"'), False),
        (lambda text: text.replace('<way id="3"', '<way id="3" action="delete"'), False),
        (with_barrier("bollard"), False),
        (with_barrier("bus_trap"), True),
        (with_barrier("gate", '<tag k="bus" v="yes"/>'), True),
        (with_barrier("height_restrictor", '<tag k="maxheight" v="2.1"/>'), False),
    ],
)
def test_barriers_close_a_street_and_files_from_editors_and_overpass_are_read(edit, driven):
    write_osm((MAIN, {}), (SIDE, {}), ([(3, 0), (3, 1), (2, 1)], {}))
    Path("streets.osm").write_text(edit(Path("streets.osm").read_text()))
    town = Town(make_feed({"1": ("ABCD", 2), "2": ("CEF", 2)}), flags="--osm streets.osm")
    assert town.minutes("D", "E") == (pytest.approx(4, abs=0.1) if driven else np.inf)
