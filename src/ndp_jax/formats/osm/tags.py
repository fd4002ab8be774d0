"""What OpenStreetMap's tags say of a bus, and of someone on foot."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

Tags: TypeAlias = Mapping[str, str]
SPEEDS = {
    "motorway": 80,
    "trunk": 60,
    "primary": 50,
    "secondary": 45,
    "tertiary": 40,
    "busway": 40,
    "bus_guideway": 40,
    "unclassified": 30,
    "road": 30,
    "residential": 22,
}
"""Km/h on the kinds of street that a bus may drive. Only their ratios matter, after calibration."""
FOR_BUSES_ONLY = 20
NO_WALKING = (
    "motorway",
    "motorway_link",
    "construction",
    "proposed",
    "abandoned",
    "raceway",
    "busway",
    "bus_guideway",
)
MODES = "bus", "psv", "motor_vehicle", "vehicle", "access"
"""The most specific first."""
BUS = {"maxheight": 3.2, "maxwidth": 2.55, "maxlength": 12, "maxweight": 12}
"""A usual city bus, in metres and tonnes."""
UNITS = {
    "": 1,
    "m": 1,
    "t": 1,
    "kg": 0.001,
    "st": 0.907,
    "lbs": 0.000454,
    "ft": 0.3048,
    "'": 0.3048,
}
WELCOME = {"yes", "designated", "permissive", "official"}
OPEN = {*WELCOME, "destination", "discouraged", "unknown", "bus", "psv"}
NO_FOOT = {"no", "private", "military", "permit"}
NO_OBSTACLE = {
    "no",
    "border_control",
    "bus_trap",
    "cattle_grid",
    "entrance",
    "height_restrictor",
    "sump_buster",
    "toll_booth",
}
"""Barriers that a bus passes, unless their other tags say otherwise."""
_ONE_WAY = {"no": 0, "false": 0, "0": 0, "alternating": 0, "-1": -1, "reverse": -1}


def _values(text: str) -> set[str]:
    return {value.strip() for value in text.split(";")}


def _allowed(tags: Tags, keys: Sequence[str]) -> bool | None:
    """The first of these keys decides, by any of its values. None if there is none."""
    return next((bool(_values(tags[key]) & OPEN) for key in keys if key in tags), None)


def _fits(tags: Tags) -> bool:
    for key, size in BUS.items():
        for keys in ((f"{key}:bus", f"{key}:psv", key), (f"{key}:physical",)):
            limit = next((tags[x] for x in keys if x in tags), "").replace(",", ".")
            found = re.fullmatch(r"""(\d+\.?\d*) ?([a-z]*|')(?: ?(\d+)")?""", limit.strip())
            if (
                found
                and found[2] in UNITS
                and float(found[1]) * UNITS[found[2]] + 0.0254 * int(found[3] or 0) < size
            ):
                return False
    return True


def stops_a_bus(tags: Tags) -> bool:
    """Of a node with a `barrier`."""
    allowed = _allowed(tags, MODES)
    return not (_fits(tags) and (tags["barrier"] in NO_OBSTACLE if allowed is None else allowed))


def turn_restriction(tags: Tags) -> str:
    """Such as `no_left_turn`, if the relation binds a bus. Else empty.

    One that holds at some hours binds all day, since a line keeps its way.
    """
    kind, _, mode = tags.get("type", "restriction").partition(":")
    modes, excepted = MODES[:-1], {*re.split(r"\W+", tags.get("except", ""))}
    keys = [f"restriction:{x}" for x in modes] + ["restriction"] * (not mode or mode in modes)
    if excepted & {*modes}:
        keys = keys[: next(i for i, x in enumerate(modes) if x in excepted)]
    values = (tags[x] for key in keys for x in (key, f"{key}:conditional") if x in tags)
    value, _, condition = (x.strip() for x in next(values, "").partition("@"))
    binds = value.startswith(("no_", "only_")) and not value.endswith("_on_red")
    by_size = re.search(r"weight|length|height|width|hgv", condition)
    return value * (kind == "restriction" and binds and not by_size)


def _ways_open(tags: Tags, kind: str) -> list[bool]:
    """Forwards and backwards."""
    implied = kind.startswith("motorway") or tags.get("junction") in ("roundabout", "circular")
    own = next((tags[key] for key in ("oneway:bus", "oneway:psv") if key in tags), None)
    lanes = (tags.get(f"busway{side}", "") for side in ("", ":left", ":right"))
    against = own is None and any(lane.startswith("opposite") for lane in lanes)
    one_way = (
        0 if against else _ONE_WAY.get(own or tags.get("oneway", "yes" if implied else "no"), 1)
    )
    modes, found = MODES[:2] if kind in ("busway", "bus_guideway") else MODES, []
    for way, name in ((1, "forward"), (-1, "backward")):
        keys = [key for mode in modes for key in (f"{mode}:{name}", mode)]
        invited = _allowed(tags, [f"{mode}:{name}" for mode in MODES[:2]])
        found.append(bool(invited) or (one_way != -way and _allowed(tags, keys) is not False))
    return found


def describe(tags: Tags) -> tuple[float, int, bool]:
    """A way's `speed`, `one_way` and `walkable`."""
    kind = tags["highway"]
    minor = kind in ("service", "pedestrian", "living_street")
    for_buses = minor and bool(_values(tags.get("bus", tags.get("psv", ""))) & WELCOME)
    speed: float = SPEEDS.get(kind.removesuffix("_link"), FOR_BUSES_ONLY * for_buses)
    forward, backward = _ways_open(tags, kind)
    drives = (forward or backward) and tags.get("area") != "yes" and (not speed or _fits(tags))
    on_foot = _values(tags.get("foot", tags.get("access", "yes")))
    walks = tags.get("foot") in WELCOME or (
        kind not in NO_WALKING and tags.get("motorroad") != "yes"
    )
    return (
        speed * (0.7 if "_link" in kind else 1) * drives,
        forward - backward,
        walks and bool(on_foot - NO_FOOT),
    )
