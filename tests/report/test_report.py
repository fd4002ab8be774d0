"""What a result hands on: the page in a real browser, the table, and the files in Python."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.wait import WebDriverWait

import ndp_jax
from ndp_jax.analysis.trips import TripRouter
from ndp_jax.cli import main
from ndp_jax.io.routes import one_network
from ndp_jax.network.headways import both_ways
from ndp_jax.network.options import ServiceOptions
from tests.conftest import needs
from tests.importing.feeds import edited, run_import
from tests.making import indexed
from tests.referee import Referee
from tests.timetables import town_feed, write_changes
from tests.tiny import ROOT, tiny

IDS = ("</script><script>document.title='x'</script>", "=1+1", "<img src=x>", "@a", "{{ 1 }}", "-b")
CITY = replace(tiny(), ids=IDS, name="<b>town</b>", positions=None)
STORED = ROOT / "tests/formats"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A stored result of EA on `CITY`, from a start with routes of 3, 2 and 3 stops."""
    out = tmp_path_factory.mktemp("result")
    ndp_jax.Result.load(Path(__file__).with_name("with_a_start.json")).save(out)
    return out


@pytest.fixture(scope="module")
def chromium():
    paths = [shutil.which(name) for name in ("chromium", "chromedriver")]
    needs(all(paths), "chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = paths[0]
    for flag in (
        "headless",
        "no-sandbox",
        "window-size=1400,1400",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(paths[1])) as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    """Afterwards, checks that the page logged nothing and asked for nothing but itself."""
    chromium.get_log("performance")
    yield chromium
    assert chromium.get_log("browser") == []
    events = (json.loads(entry["message"])["message"] for entry in chromium.get_log("performance"))
    asked = {
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith(("data:", "chrome"))} == {
        chromium.current_url
    }


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def texts(browser, selector):
    return [element.text for element in find(browser, selector)]


def test_a_click_on_a_route_shows_its_loads(browser, folder):
    result = ndp_jax.Result.load(folder)
    browser.get((folder / "report.html").as_uri())
    assert f"{result.metrics.mean_trip_time:.2f} min" in texts(browser, "#figures strong")
    assert f"before: {result.start_metrics.mean_trip_time:.2f}" in texts(browser, "#figures")[0]
    on_line = """const at = document.querySelector('[data-route="1"]').getPointAtLength(60);
        const box = document.getElementById("map").getBoundingClientRect();
        return [box.x + at.x, box.y + at.y];"""
    mouse = ActionBuilder(browser)
    mouse.pointer_action.move_to_location(*map(round, browser.execute_script(on_line))).click()
    mouse.perform()
    assert texts(browser, "#detail h2") == ["Route 2"]
    loads = [float(cell) for cell in texts(browser, "#detail td:nth-child(2)")]
    assert loads == pytest.approx(result.service.routes[1].load_forward, abs=0.51)
    assert len(find(browser, "#map .load")) == 2 * len(loads)
    find(browser, "#routes tbody tr")[2].click()
    assert texts(browser, "#detail h2") == ["Route 3"]


def test_the_table_sorts_the_map_zooms_and_the_start_can_be_seen(browser, folder):
    result = ndp_jax.Result.load(folder)
    browser.get((folder / "report.html").as_uri())
    boardings = sorted(route.boardings for route in result.service.routes)
    for expected in (boardings, boardings[::-1]):
        find(browser, "#routes th button")[5].click()
        shown = [float(t.replace(",", "")) for t in texts(browser, "#routes td:nth-child(6)")]
        assert shown == pytest.approx(expected, abs=0.51)
    width = find(browser, "#map .route")[0].rect["width"]
    find(browser, "#zoom-in")[0].click()
    assert find(browser, "#map .route")[0].rect["width"] > 1.5 * width
    find(browser, "#zoom-all")[0].click()
    find(browser, "[data-view=before]")[0].click()
    assert sorted(texts(browser, "#routes td:nth-child(4)")) == ["2", "3", "3"]
    find(browser, "[data-view=change]")[0].click()
    assert len({stop.value_of_css_property("fill") for stop in find(browser, "#map .stop")}) > 2
    changes = np.subtract(result.service.stop_trip_times, result.start_service.stop_trip_times)
    assert f"quicker trips: {(changes <= -0.05).sum()} " in texts(browser, "#changes")[0]


def test_names_stay_text(browser, folder):
    browser.get((folder / "report.html").as_uri())
    assert browser.title == "<b>town</b>: bus network"
    assert not find(browser, "img, h1 b")
    titles = [t.get_attribute("textContent").split("\n")[0] for t in find(browser, ".stop title")]
    assert tuple(titles) == IDS
    assert "layout is computed" in texts(browser, "#map-panel")[0]
    cells = [c for row in csv.reader((folder / "routes.csv").read_text().splitlines()) for c in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "-", "+"))]
    assert [cell for cell in cells if cell.startswith("'")]


def test_a_click_on_the_front_shows_that_network(browser, tmp_path):
    front, router = ndp_jax.Front.load(STORED / "v1/sweep"), TripRouter(tiny(), 5)
    services = (router.service(indexed(tiny(), p.routes), ServiceOptions()) for p in front.points)
    front._write(tmp_path, dict(enumerate(services)))
    browser.get((tmp_path / "report.html").as_uri())
    assert len(front.points) > 1
    for point in (front.points[0], front.points[-1]):
        words = f"Mean trip {point.metrics.mean_trip_time:.2f} min"
        next(d for d in find(browser, ".point") if words in d.get_attribute("textContent")).click()
        assert texts(browser, "#figures strong")[0] == f"{point.metrics.mean_trip_time:.2f} min"
        assert texts(browser, "#routes td:nth-child(4)") == [str(len(r)) for r in point.routes]


@pytest.mark.parametrize("width", [1400, 390])
def test_a_click_on_a_stop_shows_the_journeys_from_there_today_and_with_the_plan(
    width, browser, tmp_path
):
    town, result = ndp_jax.load_city(STORED / "v2/town"), ndp_jax.Result.load(STORED / "v2/plan")
    result.save(tmp_path / "plan")
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride",
        {"width": width, "height": 1400, "deviceScaleFactor": 1, "mobile": False},
    )
    browser.get((tmp_path / "plan/report.html").as_uri())
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert texts(browser, "#verdict") == [result.comparison.verdict]
    assert (
        f"{result.comparison.slower:.1f}% of trips take over 5 minutes longer"
        in texts(browser, "#changes")[0]
    )
    headways = np.array([route.headway for route in result.service.routes])
    widths = np.array(
        [float(path.get_attribute("stroke-width")) for path in find(browser, "#map .route")]
    )
    assert widths * headways == pytest.approx(widths[0] * headways[0], rel=0.01)

    def shown():
        titles = (find(browser, f'[data-stop="{stop}"] title')[0] for stop in range(9))
        return [
            title.get_attribute("textContent").split(": ")[-1].replace("\u2212", "-")
            for title in titles
        ]

    find(browser, '[data-stop="1"]')[0].click()
    WebDriverWait(browser, 10).until(lambda _: texts(browser, "#shades")[0])
    planned = both_ways(town, indexed(town, result.routes), headways)
    today = one_network(town, STORED / "v2/town/today.csv", "").lines
    before, after = (
        Referee(9, [*lines, *town.rail], town.walks).times()[1] for lines in (today, planned)
    )
    for view, minutes in (("after", after), ("before", before), ("change", after - before)):
        find(browser, f"[data-view={view}]")[0].click()
        rounding = 1.001 if view == "change" else 0.501
        assert [float(x.removesuffix(" min")) for x in shown()] == pytest.approx(
            minutes, abs=rounding
        )
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_today_is_marked_among_the_fleets(browser, tmp_path):
    front = ndp_jax.Front.load(STORED / "v2/front")
    front._write(tmp_path / "front", {i: point.service for i, point in enumerate(front.points)})
    browser.get((tmp_path / "front/report.html").as_uri())
    assert (texts(browser, "#verdict"), len(find(browser, "#front #today"))) == ([front.answer], 1)
    find(browser, ".point")[0].click()
    assert (
        texts(browser, "#figures strong")[0]
        == f"{front.points[0].metrics.mean_journey_time:.1f} min"
    )


def test_a_page_leads_with_the_mean_of_all_trips_where_some_have_no_way(browser, tmp_path):
    plan = ndp_jax.Result.load(STORED / "v2/plan")
    stranding = replace(plan.start_metrics, mean_journey_time=10, unserved=10)
    replace(plan, start_metrics=stranding).save(tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert "27.0000 for today" in texts(browser, "header .notice")[0]


def test_the_map_is_not_framed_on_a_stop_that_no_bus_can_reach(folder):
    result = ndp_jax.Result.load(folder)
    city, axes = result.map, result.plot().axes[0]
    station = {"ids": "far", "names": "far", "positions": [0, 1e4], "trips": 1}
    with_rail = replace(city, **{k: [*getattr(city, k), x] for k, x in station.items()})
    height = np.ptp(replace(result, map=with_rail).plot().axes[0].get_ylim())
    assert height == pytest.approx(np.ptp(axes.get_ylim()))
    low, high = axes.get_ylim()
    assert low < city.places[:, 1].min() < city.places[:, 1].max() < high


def test_a_result_prints_plots_saves_and_loads(folder, tmp_path):
    result = ndp_jax.Result.load(folder)
    assert f"{result.service.fleet} buses (before: {result.start_service.fleet})" in str(result)
    assert len(repr(result)) < 2000
    assert "3 routes" in result.plot().axes[0].get_title()
    result.save(tmp_path)
    assert ndp_jax.Result.load(tmp_path / "result.json") == result
    for name in result.FILES:
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()
    with pytest.raises(ndp_jax.InputError, match="already holds"):
        result.save(tmp_path)
    for name in ("routes.txt", "result.json"):
        assert ndp_jax.evaluate(CITY, tmp_path / name).routes == result.routes
    (tmp_path / "result.json").write_text('{"format_version": 1, "routes": []}')
    with pytest.raises(ndp_jax.InputError, match="damaged"):
        ndp_jax.Result.load(tmp_path)


@pytest.mark.parametrize("form", ["geojson", "gtfs"])
def test_a_city_without_real_coordinates_is_not_exported(form, folder, tmp_path, capsys):
    assert main(["export", str(folder), "--format", form, "--out", str(tmp_path / "x")]) == 2
    assert "has no real coordinates" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_comparisons_page_shows_the_change_and_keeps_text_as_text(browser, in_scratch_folder):
    name = "<img src=x> Depot"
    assert run_import(edited(town_feed(), "stops", "Stop D", name)) == 0
    changes = write_changes({"kind": "cut", "line": "1", "at": "C"})
    today, plan = ndp_jax.compare("town", changes, out="out").timetables
    browser.get(Path("out/report.html").resolve().as_uri())
    text = browser.find_element("tag name", "body").text
    assert f"Mean journey, minutes {today.journey_time:.2f} {plan.journey_time:.2f}" in text
    assert "The cost is NOT equal" in text and f"no longer goes to {name}" in text
    assert not browser.find_elements("tag name", "img")
    (lost,) = browser.find_elements("css selector", "circle.dropped")
    assert lost.is_displayed() and lost.get_attribute("textContent") == name
