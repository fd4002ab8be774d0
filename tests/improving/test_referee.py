"""The referee catches a breach of each standard."""

import json

import pytest

import ndp_jax
from ndp_jax.formats.timetables import read_timetable
from tests.improving.referee import Referee, broken_rules
from tests.timetables import write_changes

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ([{"kind": "split", "line": "2", "at": "SECOND"}], "1: 2 turns"),
        ([{"kind": "headway", "line": "2", "every": 25}], "3: 2 has a headway"),
        ([{"kind": "headway", "line": "2", "every": 120}], "3: 2 is thinned"),
        (
            [{"kind": "headway", "line": "2", "every": 10, "hours": "19:00-22:00"}],
            "3: 2 is more frequent",
        ),
        ([{"kind": "shift", "line": "2", "minutes": 20}], "4: a first bus"),
        ([{"kind": "shift", "line": "2", "minutes": -20}], "4: a last bus"),
        ([{"kind": "remove", "line": "2"}], "5: a stop has no bus"),
        (
            [
                {"kind": "remove", "line": "2"},
                {"kind": "split", "line": "1", "at": "SECOND", "name": "2"},
            ],
            "7: 2 keeps",
        ),
        ([{"kind": "headway", "line": "2", "every": 10}], "8: too many bus-hours"),
        ([{"kind": "headway", "line": "2", "every": 10}], "8: too many paid hours"),
        ([{"kind": "headway", "line": "2", "every": 10}], "8: too many buses at the peak"),
        ([{"kind": "shift", "line": x, "minutes": 1} for x in "123456"], "9: too many"),
    ],
)
def test_the_referee_sees_each_rule_broken(demo, changes, rule):
    today = read_timetable(ndp_jax.load_city(demo / "town"))
    second = f"id:{today.stops[today.lines[changes[-1]['line']][0].pattern[1]].id}"
    name = write_changes(*json.loads(json.dumps(changes).replace("SECOND", second)))
    ndp_jax.compare(demo / "town", name, out="out")
    assert any(
        words.startswith(rule)
        for words in broken_rules(demo / "feed.zip", "out/feed.zip", demo / "town")
    )


def test_the_referee_sees_time_saved_on_paper_and_a_special_trip_moved(demo):
    referee = Referee(demo / "feed.zip", demo / "feed.zip", demo / "town")
    assert referee.breaches() == []
    *others, last = referee.today
    referee.plan = [*others, last._replace(arrives=(*last.arrives[:-1], last.arrives[-1] - 90))]
    assert referee.breaches() == [f"2: {last.line} is quicker than it is today at that hour"]
    school = last._replace(
        stops=last.stops[:-1], arrives=last.arrives[:-1], leaves=last.leaves[:-1]
    )
    referee.today, referee.plan = ([*others, x] for x in (school, school.moved(60)))
    assert f"6: {last.line} changes a special trip" in referee.breaches()
