"""Each tool of the editor, and each refusal, as a planner meets them in a browser."""

import pytest
from selenium.webdriver.support.select import Select

import ndp_jax
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.phrases import clock
from ndp_jax.timetable.changes.kinds import KINDS, apply_changes
from tests.editor.serving import agrees, edit, listed, open_line, served, type_into, use
from tests.importing.feeds import make_feed, run_import


@pytest.fixture(scope="module")
def today(demo):
    return read_timetable(ndp_jax.load_city(demo / "town"))


@pytest.fixture(scope="module")
def way(today):
    return {line: today.stops.places[x[0].stops].tolist() for line, x in today.lines.items()}


def saved(path, today):
    return apply_changes(read_changes(path, today), today).timetable


def test_each_kind_of_change_is_made_on_the_map_and_compare_gives_the_same_figures(
    browser, editor, demo, today, way
):
    address, path = editor

    def on(line, tool, *stops, then=None, **fields):
        count = len(browser.all("#work li"))
        open_line(browser, line)
        use(browser, tool, *stops, **fields)
        if then:
            use(browser, then)
        listed(browser, count + 1)

    def at_spot(count):
        browser.click_at(*(x + 3 for x in browser.middle(f'[data-stop="{way["5"][2]}"]')))
        listed(browser, count + 1)

    browser.open(address)
    browser.shows("#score", "All kept")
    on("2", "Set headway", every="15")
    assert "bus-hours over" in browser.text("#score") and "the budget is" in browser.text("#rules")
    assert "Weekdays" in browser.text("#score") and browser.in_sight("#score", "body")
    on("2", "Shift")
    on("2", "Set speed")
    on("2", "Skip stops", way["2"][2], then="Make the change")
    on(
        "3",
        "New end",
        way["3"][-3],
        then=f"Drop the part to {today.stops.name(today.lines['3'][0].pattern[-1])}",
    )
    assert saved(path, today).lines["3"][0].pattern == today.lines["3"][0].pattern[:-2]
    on("4", "New end", way["7"][0])
    on("6", "Pull through a stop", way["7"][-3])
    on("8", "Split", way["8"][2])
    on("7", "Add an express", way["7"][0], way["7"][-1], then="Make the change")
    on("7", "Add a short working", way["7"][0], way["7"][3], then="Make the change")
    starts = [clock(x.start) for x in today.lines["5"] if x.direction == 0]
    on("5", "Remove trip", leaves=starts[3])
    on("5", "Move trip", leaves=starts[5], to=starts[3])
    on("5", "Add trip", leaves="23:50")
    on("5", "Set first and last", first=starts[1])
    use(browser, "Place a new stop", name="Mill Lane", minutes="1")
    at_spot(14)
    browser.find(today.stops.name(today.lines["5"][0].pattern[2]))
    browser.one("#detail input")
    use(browser, "Move it")
    at_spot(15)
    browser.find(today.stops.name(today.lines["5"][0].pattern[-2]))
    use(browser, "Close this stop")
    listed(browser, 17)
    open_line(browser, "9")
    Select(browser.one("[name=other]")).select_by_value("10")
    on("9", "Join")
    on("1", "Remove")
    use(browser, "Add a line", way["2"][0], way["7"][0])
    type_into(browser, "line", "<b>X</b>", "#prompt")
    browser.button("Add the line")
    listed(browser, 20)
    kinds = {type(x) for x in read_changes(path, today).changes}
    assert kinds == {KINDS[x] for x in KINDS if x != "redraw"}
    assert "<b>X</b>" in agrees(browser, demo / "town", path).lines and not browser.all("#work b")
    browser.button("Who gains")
    assert len({x.value_of_css_property("fill") for x in browser.all("#map .stop")}) > 2


def test_a_headway_that_is_set_again_is_as_if_set_at_once(browser, editor, today):
    address, path = editor
    browser.open(address, "#line=2")
    browser.shows("#score", "All kept")
    use(browser, "Set headway", every="20")
    listed(browser, 1)
    at_once = [x.start for x in saved(path, today).lines["2"]]
    for minutes in ("120", "20"):
        use(browser, "Set headway", every=minutes)
        browser.shows("#work", f"every {minutes} minutes")
    assert [x.start for x in saved(path, today).lines["2"]] == at_once


def test_a_change_keeps_its_words_when_off_and_names_the_one_that_needs_it(browser, editor, way):
    address, _ = editor
    ends = {"stops": [way["2"][0], way["7"][0]]}
    for what in (
        {"kind": "add", "line": "200", "every": 60, "places": ends},
        {"kind": "shift", "line": "200", "minutes": 5},
        {"kind": "headway", "line": "3", "every": 20},
    ):
        assert edit(address, what)[0] == 200
    browser.open(address)
    listed(browser, 3)
    words = [x.strip() for x in browser.texts("#work label")]
    browser.all("#work input")[2].click()
    assert browser.one("#work .off").text.strip() == words[2]
    browser.all("#work input")[0].click()
    browser.shows("#work .error", f"First switch off: {words[1]}")
    browser.double_click("#work li:nth-child(2) button")
    listed(browser, 2)
    assert [x.strip() for x in browser.texts("#work label")] == words[::2]


def test_a_ring_is_refused_in_names_until_a_turn_is_allowed(browser, in_scratch_folder):
    """Buses pass E in both directions, but none turns there. What was typed stays."""
    lines = {"1": ("BIGCB", 2), "2": ("CEF", 3), "3": ("XA", 2), "4": ("YEC", 3)}
    feed = make_feed(lines, one_way=["1", "2", "4"], hours=range(7, 13))
    assert run_import(feed) == 0
    city = ndp_jax.load_city("town")
    with served("town", "work.toml") as address:
        browser.open(address, "#line=1")
        browser.shows("#score", "All kept")
        type_into(browser, "minutes", "17")
        use(browser, "Pull through a stop", city.index["X"])
        browser.shows("#detail .error", "Stop X")
        assert "id:" not in browser.text(".error") and "same stop" not in browser.text(".error")
        assert browser.one("[name=minutes]").get_attribute("value") == "17"
        open_line(browser, "2")
        assert not browser.all(".error")
        open_line(browser, "1")
        use(browser, "Pull through a stop", city.index["E"])
        browser.shows("#detail .error", "A bus turns round only where one does today")
        use(browser, "Let buses turn at Stop E")
        browser.shows("#work", "Stop E")
