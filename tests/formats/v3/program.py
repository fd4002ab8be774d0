"""Uses each name, keyword and flag that commit a71dac6 added, and passes on it. Never change it."""

import contextlib
import io
import json
from pathlib import Path

import ndp_jax
from ndp_jax.cli import main

HERE = Path(__file__).parent
TOWN, CHANGES = HERE / "town", HERE / "changes.toml"
KEYS = """name day journey_time half_first_wait parts transfers no_way slower quicker bus_trips
    bus_hours bus_km buses most_in_motion window_bus_hours boardings lines changes notes differences
    stops_lost stops_gained yearly_bus_hours yearly_cost rough_riders over_capacity access reach
    equity gains"""
SCORE = {"transfer_penalty": 4, "wait_weight": 1.5, "walk_weight": 1.5, "layover": 12}
MONEY = {"capacity": 50, "cost_per_hour": 90, "cost_per_km": 1, "elasticity": 0.8}

Path("hours.csv").write_text("hour,share\n8,2\n12,1\n")
compared = ndp_jax.compare(TOWN, [CHANGES], profile="hours.csv", out="out", **SCORE, **MONEY)
today, plan = compared.timetables
assert plan.changes and plan.journey_time != today.journey_time and plan.yearly_cost
assert compared.profile.keys() == {"8", "12"} and len(compared.times[0]) == len(compared.places)
assert {"from", "to", "today"} <= compared.time_table().keys() and compared.access_table()["zone"]
for name in ("report.html", "departures.csv", "blocks.csv", "stops.csv", "zones.csv", "feed.zip"):
    assert Path("out", name).exists()

with contextlib.redirect_stdout(text := io.StringIO()):
    assert main(["compare", str(TOWN), "out/feed.zip", "--json", "--date", today.day]) == 0
assert set(KEYS.split()) <= json.loads(text.getvalue())["timetables"][1].keys()

improved = ndp_jax.improve(TOWN, changes=3, retime=True, iterations=6000, seed=1, out="plan")
(found,) = improved.plans
assert improved.feasible and found.gain > 0 and len(found.changed_lines) <= found.most_lines == 3
for group in found.groups:
    assert group.lines and group.changes and group.estimates and group.solid in (True, False)
assert ndp_jax.compare(TOWN, "plan").timetables[1].bus_hours <= found.most_bus_hours + 1e-6
