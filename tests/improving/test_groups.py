"""A plan's groups of changes: on the page, in words, and taken alone."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.commands.improving import ranking
from ndp_jax.improvement.results import Group
from ndp_jax.report.timetable_board import solidity
from tests.improving.demo_plans import improve, judged

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.search
def test_the_page_shows_the_best_groups_changes_and_says_how_many_groups_are_weak(demo, browser):
    groups = improve(demo, changes="all", retime=True).plans[0].groups
    browser.open(Path("out/report.html"))
    assert f"Line {groups[0].lines[0]}" in browser.texts(
        ".change h4"
    ) and "minutes a day" in browser.text(".change")
    assert "09:00-15:00" in browser.text(".periods") and "→" in browser.text(".connections")
    assert solidity(groups) in browser.text(".cards")
    solid, weak = (replace(groups[0], solid=x) for x in (True, False))
    assert solidity([solid, weak, weak]).startswith("2 of the 3 groups of changes would do harm")
    assert solidity([weak]).startswith("The changes would") and "gain under every" in solidity(
        [solid]
    )


@pytest.mark.search
@pytest.mark.parametrize("solid", [True, False])
def test_the_trust_card_is_headed_by_a_warning_if_the_plan_is_not_solid(
    demo, browser, monkeypatch, solid
):
    monkeypatch.setattr(ranking, "Group", lambda **fields: Group(**fields | {"solid": solid}))
    improve(demo, changes=1, iterations=1000)
    browser.open(Path("out/report.html"))
    cards = browser.text(".cards")
    assert ("Estimated demand" in cards, "Not solid" in cards) == (solid, not solid)


@pytest.mark.search
def test_a_group_can_be_struck_and_the_search_goes_on_from_the_rest(demo):
    more = {"bus_hours": "115%", "buses": 24, "retime": True}
    groups = improve(demo, **more).plans[0].groups
    assert len(groups) > 1 and judged(demo, retime=True, share=1.15, buses=24) == []
    texts = re.split(r"# =+\n", Path("out/changes.toml").read_text())[1:]
    for number, text in enumerate([*texts, "".join(texts[1:])]):
        Path(f"{number}.toml").write_text(text)
    today, *alone, rest = ndp_jax.compare(
        demo / "town", [f"{i}.toml" for i in range(len(texts) + 1)]
    ).timetables
    for group, one in zip(groups, alone, strict=True):
        assert group.gain_alone == pytest.approx(
            100 - 100 * one.perceived_time / today.perceived_time, abs=1e-3
        )
        assert (group.bus_hours, group.changes) == (
            pytest.approx(one.bus_hours - today.bus_hours),
            one.changes,
        )
        assert one.bus_hours <= 1.15 * today.bus_hours
        assert all(words.startswith("It costs") for words in one.breaches)
    _, plan = improve(demo, start=f"{len(texts)}.toml", out="again", **more).timetables
    assert (
        plan.changes[: len(rest.changes)] == rest.changes
        and plan.perceived_time < rest.perceived_time
    )
    assert judged(demo, "again", retime=True, share=1.15, buses=24) == []


def test_places_that_share_a_name_are_named_once_among_the_losers():
    group = Group(
        lines=["1"],
        changes=["1: removed"],
        bus_hours=-1,
        buses=0,
        gain_alone=1,
        gain_added=1,
        losing=2,
        losers=["Mill", "Mill", "Quay", "Mill"],
        stops_lost=[],
        estimates={},
        solid=False,
    )
    assert group.rows("time")["who loses"].endswith("most from Mill, Quay")
