"""What a result hands on: the page in a real browser, the table, and the files in Python."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ndp_jax
from ndp_jax.city.network.headways import both_ways
from ndp_jax.city.network.options import ServiceOptions
from ndp_jax.cli import main
from ndp_jax.evaluation.networks.trips import TripRouter
from ndp_jax.formats.outputs import Output
from ndp_jax.formats.routes import one_network
from tests.making import indexed
from tests.referee import Referee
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


def test_a_click_on_a_route_shows_its_loads(browser, folder):
    result = ndp_jax.Result.load(folder)
    browser.open(folder / "report.html")
    assert (
        f"{result.metrics.mean_trip_time:.2f} min From {result.start_metrics.mean_trip_time:.2f}"
        in browser.text(".card")
    )
    on_line = """const map = document.getElementById("map");
        map.scrollIntoView();
        const at = map.querySelector('[data-line="2"]').getPointAtLength(60), box =
        map.getBoundingClientRect();
        return [box.x + at.x, box.y + at.y];"""
    browser.click_at(*browser.run(on_line))
    browser.shows("#detail h2", "Line 2")
    loads = [float(cell) for cell in browser.texts(".course td:nth-child(3)") if cell]
    route = result.service.routes[1]
    assert loads == pytest.approx(route.load_forward + route.load_backward[::-1], abs=0.51)
    assert len(browser.all("#map .load")) == len(loads)
    browser.button("3", "#lines")
    browser.shows("#detail h2", "Line 3")


def test_the_table_sorts_the_map_zooms_and_the_start_can_be_seen(browser, folder):
    result = ndp_jax.Result.load(folder)
    browser.open(folder / "report.html")
    boardings = sorted(route.boardings for route in result.service.routes)
    column = browser.texts("#lines th").index("Boardings") + 1
    for expected in (boardings, boardings[::-1]):
        browser.button("Boardings", "#lines")
        shown = [float(x.replace(",", "")) for x in browser.texts(f"#lines td:nth-child({column})")]
        assert shown == pytest.approx(expected, abs=0.51)
    width = browser.one("#map .line").rect["width"]
    browser.one("#zoom-in").click()
    assert browser.one("#map .line").rect["width"] > 1.5 * width
    browser.button("Before")
    assert sorted(browser.texts("#lines td:nth-child(4)")) == ["2", "3", "3"]
    browser.button("Who gains")
    fills = {stop.value_of_css_property("fill") for stop in browser.all("#map .stop")}
    assert fills == {"rgb(23, 99, 166)", "rgb(143, 193, 232)"}  # The two grades of quicker.
    changes = np.subtract(result.service.stop_trip_times, result.start_service.stop_trip_times)
    assert set(browser.texts("#quicker button")) == {IDS[i] for i in np.flatnonzero(changes < -1)}


def test_names_stay_text(browser, folder):
    browser.open(folder / "report.html")
    assert browser.driver.title == "<b>town</b>: bus network"
    titles = [x.get_attribute("textContent").split("\n")[0] for x in browser.all(".stop title")]
    assert tuple(titles) == IDS
    browser.find("<img")
    browser.shows("#detail h2", IDS[2])
    assert not browser.all("img, h1 b")
    assert "layout is computed" in browser.text("#map-panel")
    cells = [c for row in csv.reader((folder / "routes.csv").read_text().splitlines()) for c in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "-", "+"))]
    assert [cell for cell in cells if cell.startswith("'")]


def test_a_click_on_the_front_shows_that_network(browser, tmp_path):
    front, router = ndp_jax.Front.load(STORED / "v1/sweep"), TripRouter(tiny(), 5)
    services = (router.service(indexed(tiny(), p.routes), ServiceOptions()) for p in front.points)
    front._write(Output(tmp_path, "result"), dict(enumerate(services)))
    browser.open(tmp_path / "report.html")
    assert len(front.points) > 1
    for point in (front.points[0], front.points[-1]):
        words = f"Mean trip time (minutes): {point.metrics.mean_trip_time:.2f}"
        next(x for x in browser.all(".point") if words in x.get_attribute("textContent")).click()
        assert browser.texts(".card strong")[0] == f"{point.metrics.mean_trip_time:.2f} min"
        assert browser.texts("#lines td:nth-child(4)") == [str(len(r)) for r in point.routes]


def test_a_click_on_a_stop_shows_the_journeys_from_there_today_and_with_the_plan(browser, tmp_path):
    town, result = ndp_jax.load_city(STORED / "v2/town"), ndp_jax.Result.load(STORED / "v2/plan")
    result.save(tmp_path)
    browser.open(tmp_path / "report.html")
    assert browser.text(".verdict") == result.comparison.verdict
    assert f"{result.comparison.slower:.1f}% of trips take over 5 minutes longer" in browser.text(
        ".card"
    )
    headways = np.array([route.headway for route in result.service.routes])
    widths = np.array(
        [float(path.get_attribute("stroke-width")) for path in browser.all("#map .line")]
    )
    assert widths * headways == pytest.approx(widths[0] * headways[0], rel=0.01)

    def shown():
        titles = (x.get_attribute("textContent") for x in browser.all("#map .stop title")[:9])
        return [
            float(x.split("\n")[-1].replace("\u2212", "-").removesuffix(" min")) for x in titles
        ]

    browser.click_stop(1)
    browser.shows("#key", "Minutes from")
    planned = both_ways(town, indexed(town, result.routes), headways)
    today = one_network(town, STORED / "v2/town/today.csv", "").lines
    before, after = (
        Referee(9, [*lines, *town.rail], town.walks).times()[1] for lines in (today, planned)
    )
    for view, minutes in (("after", after), ("before", before), ("change", after - before)):
        browser.one(f"[data-view={view}]").click()
        assert shown() == pytest.approx(minutes, abs=1.001 if view == "change" else 0.501)


def test_by_headways_the_parts_add_up_and_unequal_fleets_are_named(browser, tmp_path):
    result = ndp_jax.Result.load(STORED / "v2/plan")
    compared = result.comparison
    before, same = replace(compared.before, buses=4.7), replace(compared.before, buses=9)
    unequal = replace(
        compared, before=before, rescheduled=same, after=replace(compared.after, buses=9)
    )
    replace(result, comparison=unequal).save(tmp_path)
    browser.open(tmp_path / "report.html")
    assert "+4.3 buses From 4.7 to 9.0" in browser.text(".card")
    assert "Beside the lines of today, if those had 9 buses too" in browser.text(".verdict")
    *parts, whole = map(float, re.findall(r"\d+\.\d+", browser.texts(".parts")[1]))
    assert len(parts) == 4 and sum(parts) == pytest.approx(whole) == round(
        result.metrics.mean_journey_time, 2
    )


def test_today_is_marked_among_the_fleets(browser, tmp_path):
    front = ndp_jax.Front.load(STORED / "v2/front")
    front._write(
        Output(tmp_path, "result"), {i: point.service for i, point in enumerate(front.points)}
    )
    browser.open(tmp_path / "report.html")
    assert (browser.text(".verdict"), len(browser.all("#front #today"))) == (front.answer, 1)
    browser.one(".point").click()
    assert (
        browser.texts(".card strong")[0] == f"{front.points[0].metrics.mean_journey_time:.2f} min"
    )


def test_a_page_leads_with_the_mean_of_all_trips_where_some_have_no_way(browser, tmp_path):
    plan = ndp_jax.Result.load(STORED / "v2/plan")
    stranding = replace(plan.start_metrics, mean_journey_time=10, unserved=10)
    replace(plan, start_metrics=stranding).save(tmp_path)
    browser.open(tmp_path / "report.html")
    assert "27.0000 for today" in browser.texts(".notice")[0]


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
