"""The page of a changed timetable, as a board, a resident and a planner use it."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader
from selenium.webdriver import Keys

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.phrases import clock
from tests.importing.feeds import edited, run_import
from tests.timetables import town_feed, write_changes


class Case:
    """Line 2 of the demo town is removed, and line 3 runs more often."""

    def __init__(self, demo, folder):
        changes = {"kind": "remove", "line": "2"}, {"kind": "headway", "line": "3", "every": 20}
        self.result = ndp_jax.compare(
            demo / "town", write_changes(*changes, name=folder / "plan.toml"), out=folder
        )
        self.page, self.city = folder / "report.html", ndp_jax.load_city(demo / "town")
        self.timetable, (self.today, self.plan) = read_timetable(self.city), self.result.timetables
        self.lost, self.lost_name = next(iter(self.plan.stops_lost.items()))


@pytest.fixture(scope="module")
def case(demo, tmp_path_factory):
    return Case(demo, tmp_path_factory.mktemp("page"))


def numbers(text):
    return [float(x) for x in re.findall(r"[+-]?\d+\.\d+", text)]


def test_a_board_reads_it_all_on_the_first_screen_and_the_figures_agree(browser, case):
    browser.open(case.page)
    assert browser.texts(".card h3") == [
        "What changes",
        "The gain",
        "The cost",
        "Who loses",
        "How far to trust it",
    ]
    assert browser.in_sight(".cards", "body") and browser.in_sight("#search", "body")
    _, gain, cost, losers, trust = browser.texts(".card p")
    for words, key in ((gain, "perceived_time"), (cost, "bus_hours")):
        before, after, change = numbers(words)[:3]
        assert after - before == pytest.approx(change) and after == pytest.approx(
            getattr(case.plan, key), abs=0.05
        )
    assert (
        f"{len(case.plan.stops_lost)} stops lose all service" in losers
        and "passenger counts" in trust
    )
    for words, one in zip(browser.texts(".parts"), case.result.timetables, strict=True):
        *parts, whole = numbers(words)
        assert "missed connections" in words and sum(parts) == pytest.approx(whole) == round(
            one.perceived_time, 2
        )
    assert browser.texts(".insets h4") == ["Line 2", "Line 3: the same streets"]
    assert browser.one(".difference > svg").size["width"] > 500 and browser.all(".insets .dropped")
    strokes = [x.get_attribute("d").count("M") for x in browser.all("#change-1-2 .strokes")]
    assert (sum(strokes[::2]), sum(strokes[1::2])) == (
        case.today.lines["3"].trips,
        case.plan.lines["3"].trips,
    )
    assert "No car" in browser.text(".access") and "_" not in browser.text("main")
    assert browser.all("main > *")[-1].get_attribute("id") == "method"


def test_a_resident_finds_a_stop_that_loses_its_bus_and_the_nearest_that_has_one(browser, case):
    browser.open(case.page)
    assert len(browser.texts("#map text")) > 8
    browser.find(case.lost_name.lower())
    browser.shows("#detail", "This stop loses all its buses")
    stop, timetable = case.city.index[case.lost], case.timetable
    assert browser.in_sight(f'[data-stop="{stop}"]') and case.lost_name in browser.texts(
        "#map text"
    )
    leaving = [
        x.leaves[i]
        for x in timetable.lines["2"]
        for i in np.flatnonzero(timetable.stops.places[x.stops[:-1]] == stop)
    ]
    assert sorted(browser.text(".departures .times").split()) == sorted(map(clock, leaving))
    kept = [
        i
        for i, x in enumerate(timetable.stops)
        if case.city.ids[x.place] not in case.plan.stops_lost
    ]
    metres = timetable.stops.apart(kept, timetable.stops.places.tolist().index(stop))
    found = re.search(
        r"with a bus(?: that way)? is (.+?), ([\d.]+) (k?)m away", browser.text("#detail")
    )
    assert found[1] == timetable.stops.name(kept[metres.argmin()])
    assert float(found[2]) * (1000 if found[3] else 1) == pytest.approx(metres.min(), rel=0.05)
    browser.find("Central", "#detail input")
    browser.shows("#trip", "To Central Station")
    end = case.city.names.index("Central Station")
    minutes = [round(x[stop, end]) if x[stop, end] < 179.9 else "no way" for x in case.result.times]
    assert f"Today {minutes[0]} 2 Plan {minutes[1]} none" in browser.text("#trip")


def test_losers_are_ranked_by_their_trips_and_a_click_shows_each(browser, case):
    browser.open(case.page)
    assert sorted(browser.texts("#lost li")) == sorted(case.plan.stops_lost.values())
    assert browser.one("#map .lost").get_attribute("d").count("M") == len(case.plan.stops_lost)
    change = case.result.times[1] - case.result.times[0]
    for name, hit in (("slower", change > 5), ("quicker", change < -5)):
        ranked = np.argsort(-(case.city.demand * hit).sum(1))
        assert browser.texts(f"#{name} button")[:3] == [case.city.names[i] for i in ranked[:3]]
    browser.one("#quicker button").click()
    browser.shows("#detail h2", case.city.names[ranked[0]])
    assert browser.in_sight("#map .stop.chosen")


def test_a_planner_follows_a_line_and_sees_what_becomes_of_it(browser, case):
    browser.open(case.page)
    browser.button("Today")
    browser.button("2", "#lines")
    browser.shows("#detail h2", "Line 2")
    trip = case.timetable.lines["2"][0]
    names = [case.timetable.stops.name(stop) for stop in trip.pattern]
    assert browser.texts(".course button") in (names + names[::-1], names[::-1] + names)
    assert len(browser.text(".course .times").split()) == case.today.lines["2"].trips
    browser.button("Plan")
    assert browser.text("#detail h2") == "Line 2" and browser.all("#map .gone")
    assert re.search(
        rf"It is removed. Its {len(names)} stops are served by "
        rf"\d.* and {len(case.plan.stops_lost)} by no line",
        browser.text("#detail"),
    )
    assert "Removed. Its" in browser.text("#lines")
    for _ in range(5):
        browser.one("#zoom-in").click()
    browser.button("7", "#lines")
    browser.shows("#detail h2", "Line 7")
    assert all(
        browser.in_sight(f'[data-stop="{x}"]')
        for x in case.timetable.stops.places[case.timetable.lines["7"][0].stops]
    )


def test_a_link_points_to_a_stop_a_line_or_a_change(browser, case):
    browser.open(case.page, f"#stop={case.lost}")
    browser.shows("#detail h2", case.lost_name)
    browser.find("line 3")
    browser.shows("#detail h2", "Line 3")
    browser.open(browser.driver.current_url)
    browser.shows("#detail", "It changes")
    browser.open(case.page, "#change=2")
    assert browser.in_sight("#change-1-2.chosen", "body")
    browser.open(case.page, "#stop=none&line=none&plan=9&view=x&of=length")
    assert "Choose a stop" in browser.text("#detail")


def test_the_keyboard_alone_reaches_stops_moves_the_map_and_keeps_the_focus(browser, case):
    def focused(name="data-stop"):
        return browser.driver.switch_to.active_element.get_attribute(name)

    browser.open(case.page)
    browser.one("#zoom-all").send_keys(Keys.TAB)
    assert focused("id") == "map"
    x, _ = browser.middle('[data-stop="0"]')
    browser.press(Keys.RIGHT)
    browser.until(lambda: abs(browser.middle('[data-stop="0"]')[0] - x + 80) < 1)
    browser.press(Keys.TAB)
    first = focused()
    browser.press(Keys.LEFT, Keys.ENTER)
    assert (
        browser.middle(f'[data-stop="{focused()}"]')[0]
        < browser.middle(f'[data-stop="{first}"]')[0]
    )
    browser.shows("#detail h2", case.city.names[int(second := focused())])
    browser.press(Keys.ESCAPE)
    assert "Choose a stop" in browser.text("#detail") and focused() == second
    for selector in ("[data-view=change]", "#lines th:nth-child(4) button"):
        key = browser.one(selector).get_attribute("data-key")
        browser.one(selector).send_keys(Keys.ENTER)
        assert focused("data-key") == key


def test_on_a_phone_fingers_move_the_map_and_not_the_page(browser, case):
    def span():
        (a, b), (c, d) = (browser.middle(f'[data-stop="{stop}"]') for stop in (0, 1))
        return np.hypot(a - c, b - d)

    with browser.phone():
        browser.open(case.page)
        assert browser.run("return document.documentElement.scrollWidth") <= 390
        browser.run("document.getElementById('map').scrollIntoView()")
        top, (_, y), before = (
            browser.run("return scrollY"),
            browser.middle('[data-stop="0"]'),
            span(),
        )
        browser.touch(*([(200, 100 + 20 * i)] for i in range(6)))
        browser.until(lambda: abs(browser.middle('[data-stop="0"]')[1] - y - 100) < 2)
        browser.touch(*([(180 - 8 * i, 300), (220 + 8 * i, 300)] for i in range(6)))
        browser.until(lambda: span() > 2.5 * before)
        assert browser.run("return [scrollY, visualViewport.scale]") == [top, 1]


def test_in_dark_mode_it_is_light_on_dark(browser, case):
    browser.open(case.page)
    browser.cdp(
        "Emulation.setEmulatedMedia",
        {"features": [{"name": "prefers-color-scheme", "value": "dark"}]},
    )
    colours = [
        browser.one(x).value_of_css_property(key)
        for x, key in ((".card", "background-color"), (".card p", "color"), ("#map text", "fill"))
    ]
    browser.cdp("Emulation.setEmulatedMedia", {"features": []})
    panel, *inks = (int(re.search(r"\d+", colour)[0]) for colour in colours)
    assert panel < 50 and min(inks) > 200


def test_on_paper_nothing_is_cut_off(browser, case):
    browser.open(case.page, "#line=3")
    browser.shows("#detail h2", "Line 3")
    stops, titles = browser.texts(".course button"), browser.texts("#lines th")
    pdf = browser.cdp("Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11.69})["data"]
    text = "".join(
        "".join(x.extract_text().split())
        for x in PdfReader(io.BytesIO(base64.b64decode(pdf))).pages
    )
    assert (
        all(x.replace(" ", "") in text for x in titles) and len(re.findall(r"Onboard", text)) >= 2
    )
    assert all(len(re.findall(rf"{x.replace(' ', '')}\d", text)) >= 2 for x in stops)
    browser.cdp("Emulation.setEmulatedMedia", {"media": "print"})
    browser.cdp(
        "Emulation.setDeviceMetricsOverride",
        {"width": 700, "height": 9000, "deviceScaleFactor": 1, "mobile": False},
    )
    cut = (
        "return [...document.querySelectorAll('html, .scroll, .wide')].filter((x) => x.scrollWidth "
        "> x.clientWidth + 1 || (x.className && x.scrollHeight > x.clientHeight + "
        "1)).map((x) => x.innerText)"
    )
    found = (
        browser.run(cut),
        browser.in_sight("#map .load"),
        browser.one(".swatch").value_of_css_property("print-color-adjust"),
    )
    browser.cdp("Emulation.clearDeviceMetricsOverride", {})
    browser.cdp("Emulation.setEmulatedMedia", {"media": ""})
    assert found == ([], True, "exact")


def test_names_stay_text_and_several_timetables_share_the_page(browser, in_scratch_folder):
    name = "<img src=x>' Depot"
    assert run_import(edited(town_feed(), "stops", "Stop D", name)) == 0
    cut = write_changes({"kind": "cut", "line": "1", "at": "C"}, name="cut.toml")
    added = write_changes(
        {"kind": "add", "line": name, "stops": ["A", "D"], "every": 60}, name="new.toml"
    )
    assert main(["compare", "town", cut, added, "--out", "out"]) == 0
    browser.open(Path("out/report.html"))
    assert browser.texts("#lost li") == [name] and "The cost is NOT equal" in browser.text(
        ".verdict"
    )
    browser.all("#plans button")[1].click()
    assert f"Line {name}" in browser.text(".change") and not browser.all("#lost, img")
    assert main(["compare", "town", "--out", "alone"]) == 0
    browser.open(Path("alone/report.html"), "#line=3")
    browser.shows("#detail h2", "Line 3")
