"""New legs keep to one-way streets, turn restrictions and the stops' own side."""

from functools import reduce
from itertools import pairwise
from pathlib import Path

import numpy as np
import osmium
import pytest

from ndp_jax.cli import main
from ndp_jax.formats.osm.reading import TurnRule, Way
from ndp_jax.formats.osm.tags import turn_restriction
from ndp_jax.formats.osm.turns import Turns
from tests.importing.feeds import degrees, make_feed, run_import
from tests.timetables import changed, patterns

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
CORNERS = {1: (-1, 0), 2: (0.5, 0), 3: (1.5, 0), 4: (3, 0), 5: (0.5, 0.5), 6: (1.5, 0.5)}
WAYS = {10: (1, 2), 11: (2, 3), 12: (3, 4), 13: (2, 5), 14: (5, 6), 15: (6, 3)}
NO_TURN = (
    '<relation id="1"><member type="way" ref="10" role="from"/><member type="node" ref="2" '
    'role="via"/><member type="way" ref="13" role="to"/><tag k="type" v="restriction"/>'
    '<tag k="restriction" v="no_left_turn"/>{}</relation>'
)


def import_town(side, one_way="no", relation=""):
    """Buses go east by A and B, and west by C and D. On a back street, E faces east and W west."""
    nodes = (
        '<node id="{}" lon="{}" lat="{}"/>'.format(i, *degrees(*at)) for i, at in CORNERS.items()
    )
    ways = (
        f'<way id="{i}"><nd ref="{a}"/><nd ref="{b}"/><tag k="highway" v="tertiary"/>'
        f'<tag k="oneway" v="{one_way if i == 14 else "no"}"/></way>'
        for i, (a, b) in WAYS.items()
    )
    Path("streets.osm").write_text(f'<osm version="0.6">{"".join([*nodes, *ways])}{relation}</osm>')
    kerbs = {
        "A": (0, 0, 1),
        "B": (2, 0, 1),
        "C": (2, 0, -1),
        "D": (0, 0, -1),
        "E": (1, 0.5, 1),
        "W": (1, 0.5, -1),
    }
    rows = (
        "{0},Stop {0},{2},{1}".format(x, *degrees(east, north + side * way * 0.008))
        for x, (east, north, way) in kerbs.items()
    )
    feed = make_feed({"1a": ("AB", 4), "1b": ("CD", 4)}, one_way=["1a", "1b"], hours=range(7, 12))
    feed["stops"] = "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *rows, ""])
    assert run_import(feed, flags="--osm streets.osm") == 0


def rerouted(**keys):
    return patterns(
        changed(dict(kind="reroute", line="1", between=["A", "B"], via=["E"], **keys)).timetable,
        "1",
    )


@pytest.mark.thorough
@pytest.mark.parametrize(("side", "word"), [(1, "left"), (-1, "right")])
@pytest.mark.versions
def test_a_stop_is_reached_on_its_own_side(side, word):
    import_town(side)
    assert f"buses keep {word}" in Path("town/import.txt").read_text()
    assert rerouted() == {"AEB", "CWD"}


def test_a_one_way_street_is_driven_one_way():
    import_town(-1, one_way="-1")
    (eastwards,) = (stops for stops in rerouted() if stops[0] == "A")
    trip = next(
        x
        for x in changed(
            {"kind": "reroute", "line": "1", "between": ["A", "B"], "via": ["E"]}
        ).timetable.trips
        if x.direction == 0
    )
    assert trip.end - trip.start > 1.5 * 240, f"{eastwards} has to go round the block"


@pytest.mark.parametrize(
    ("exception", "right"), [("", "AWB"), ('<tag k="except" v="psv"/>', "AEB")]
)
def test_a_turn_restriction_binds_unless_buses_are_excepted(exception, right):
    import_town(1, relation=NO_TURN.format(exception))
    assert right in rerouted()


@pytest.mark.slow
def test_no_new_leg_in_newport_runs_against_a_one_way_street(samples):
    streets = samples / "newport/newport.osm.pbf"
    assert (
        main(
            [
                "import-gtfs",
                str(samples / "newport/newport_gtfs.zip"),
                "--osm",
                str(streets),
                "--out",
                "town",
            ]
        )
        == 0
    )
    assert "buses keep left" in Path("town/import.txt").read_text()
    only_one_way = osmium.filter.TagFilter(("oneway", "yes"))
    timetable, arrows = changed().timetable, []
    for way in osmium.FileProcessor(streets).with_locations().with_filter(only_one_way):
        tags = dict(way.tags)
        if (
            way.is_way()
            and tags.get("oneway") == "yes"
            and not any("bus" in key or "psv" in key for key in tags)
        ):
            arrows += pairwise((node.lon, node.lat) for node in way.nodes if node.location.valid())
    arrows = {tuple(np.ravel(arrow).round(5)) for arrow in arrows}
    paths = (
        timetable.stops.paths[leg] for leg in timetable.stops.street_legs.keys() - timetable.driven
    )
    steps = {(*a, *b) for path in paths for a, b in pairwise(path.tolist()) if a != b}
    assert len(steps & arrows) > 50
    assert not {(*step[2:], *step[:2]) for step in steps} & arrows


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "offered"),
    {"motor_vehicle": 0, "only_via": 0, "via_reversed": 0, "on_red": 1, "bicycle": 1}.items(),
)
def test_the_invented_restrictions(faults, name, offered):
    feed, streets = (str(faults / "turn_restrictions" / x) for x in ("feed.zip", f"{name}.osm"))
    assert main(["import-gtfs", feed, "--osm", streets, "--out", "town"]) == 0
    today = changed().timetable
    assert (
        ("Birch", "Kiln") in {tuple(map(today.stops.name, x)) for x in today.stops.street_legs}
    ) == offered


@pytest.mark.parametrize(
    ("tags", "binds"),
    [
        ({"type": "restriction:bus", "restriction": "no_u_turn"}, True),
        ({"restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-09:00)"}, True),
        ({"restriction:vehicle": "no_entry", "except": "bicycle"}, True),
        ({"restriction:bus": "no_left_turn", "except": "psv"}, True),
        ({"restriction:motor_vehicle": "no_left_turn", "except": "bus;taxi"}, False),
        ({"restriction:hgv": "no_left_turn"}, False),
        ({"restriction": "no_left_turn", "restriction:bus": "none"}, False),
    ],
)
def test_which_restrictions_bind_a_bus(tags, binds):
    assert bool(turn_restriction({"type": "restriction"} | tags)) == binds


def test_a_ban_by_many_ways_binds_only_a_bus_that_has_come_by_them_all():
    ways = [Way(np.array([i, i + 1]), np.zeros((2, 2)), 30, 0, True, i) for i in range(9)]
    turns = Turns([TurnRule((0, 5, 3, 1, 2, 4, 6), None, 7, False)], ways)
    for first, allowed in ((0, False), (1, True)):
        passed = reduce(turns.passing, range(first, 7), ())
        assert turns.allows(passed, 7, 7) == allowed and turns.allows(passed, 7, 8)
