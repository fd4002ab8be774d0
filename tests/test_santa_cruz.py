"""The walk-through of a service change, and its page, notice and editor in a browser.

Stops and minutes are held against the written feed.
"""

import base64
import csv
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from statistics import mean
from types import SimpleNamespace

import numpy as np
import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

import ndp_jax
from ndp_jax.city.estimates import MISPLACED, misplaced, other_estimates
from ndp_jax.cli import main
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.timetable.changes.kinds import apply_changes
from tests.conftest import needs
from tests.editor.serving import listed, open_line, served, use
from tests.exporting.audit import Feed, dangling, seconds
from tests.timetables import errors_of

pytestmark = pytest.mark.slow
WALK_THROUGH = Path(__file__).parents[1] / "docs/questions/service-change.md"
TODAY, THEN, KERB = date(2024, 7, 9), date(2024, 9, 17), "1595"
OPTIMISED = os.environ | {"XLA_FLAGS": ""}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    samples = Path(os.environ.get("NDP_DATA_DIR", "")).parent / "samples/santa_cruz"
    needs(samples.exists(), "the sample files beside NDP_DATA_DIR")
    folder, text = tmp_path_factory.mktemp("walk"), WALK_THROUGH.read_text()
    shutil.copy(samples / "gtfs.zip", folder)
    shutil.copy(next(samples.glob("*.xlsx")), folder / "ridership.xlsx")
    (folder / "september.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.S)[1])
    for command in re.findall(r"^ndp-jax (.*)", text, re.M):
        words = [sys.executable, "-m", "ndp_jax", *shlex.split(command)]
        subprocess.run(words, cwd=folder, env=OPTIMISED, check=True)
    source, feed = Feed(folder / "gtfs.zip"), Feed(folder / "september/feed.zip")
    called = [
        {stop for _, calls in x.on(day) for stop, _ in calls}
        for x, day in ((source, TODAY), (feed, THEN))
    ]
    return SimpleNamespace(
        folder=folder,
        out=folder / "september",
        source=source,
        feed=feed,
        today=json.loads((folder / "september/result.json").read_text())["timetables"][0],
        lost=called[0] - called[1],
        names={x["stop_id"]: x["stop_name"] for x in feed["stops"]},
    )


def trips_of(feed, day, line):
    routes = {x["route_id"] for x in feed["routes"] if x["route_short_name"] == line}
    return [calls for route, calls in feed.on(day) if route in routes]


def test_the_feed_is_todays_until_the_date_and_changed_all_week_from_it(case):
    for day in (date(2024, 9, 12) - timedelta(i) for i in range(1, 12)):
        assert case.feed.on(day, "trip_id", "block_id") == case.source.on(
            day, "trip_id", "block_id"
        )
    for day in (date(2024, 9, 12) + timedelta(i) for i in (0, 1, 2, 3, 97)):
        stops = {x for calls in trips_of(case.feed, day, "3A") for x, _ in calls}
        assert "Portola Dr & 32nd Ave" in map(case.names.get, stops)
        assert not trips_of(case.feed, day, "55") and trips_of(case.feed, day, "35")
    assert not case.feed.on(date(2024, 12, 19)) and not list(dangling(case.feed))
    assert errors_of(case.out / "feed.zip") <= errors_of(case.folder / "gtfs.zip")


def test_todays_cost_is_the_known_one(case):
    today = SimpleNamespace(**case.today)
    assert (today.bus_trips, round(today.bus_hours, 2), today.buses) == (778, 620.95, 66)
    assert (round(today.paid_hours, 1), today.peak_buses) == (863.2, 68)


def test_the_workbook_is_fitted_within_a_tenth(case):
    rows = CalamineWorkbook.from_path(case.folder / "ridership.xlsx").get_sheet_by_index(0)
    city = ndp_jax.load_city(case.folder / "santa-cruz")
    places = {x.code: x.place for x in read_timetable(city).stops}
    counted = np.zeros(len(city.ids) + 1)
    for _, code, on, *_ in (x for x in rows.to_python()[2:] if x[1] in places and x[1]):
        counted[places[code]] += on / 73
    carried = list(case.today["boardings"].values())
    assert abs(carried - counted[:-1]).sum() < 0.1 * counted.sum()
    feed, folder = (str(case.folder / x) for x in ("gtfs.zip", "plain"))
    assert main(["import-gtfs", feed, "--date", str(TODAY), "--out", folder]) == 0
    plain = ndp_jax.load_city(folder)
    for demand in (city.demand, *(x for _, x in other_estimates(plain))):
        assert misplaced(demand, plain.demand) == pytest.approx(MISPLACED, abs=0.05)


def test_the_notice_has_each_stop_that_closes_and_the_feeds_own_times(browser, case):
    browser.driver.get((case.out / "notice.html").as_uri())
    closing = {x.split(" (towards")[0] for x in browser.texts(".closing td:first-child")}
    assert closing >= {case.names[x] for x in case.lost} and browser.texts("h2") == [
        "Line 1",
        "Line 3A",
        "Line 55",
    ]
    with (case.out / "timetables/1-weekdays-to-watsonville-transit-center.csv").open(
        encoding="utf-8-sig"
    ) as file:
        (*stops, _), *rows = csv.reader(file)
    written = [
        {case.names[x]: f"{seconds(time) // 3600 % 24:02}{time[2:5]}" for x, time in calls}
        for calls in trips_of(case.feed, THEN, "1")
        if case.names[calls[-1][0]] == stops[-1]
    ]
    assert sorted(x[:-1] for x in rows) == sorted(
        [x.get(name, "") for name in stops] for x in written
    )
    pdf = PdfReader(io.BytesIO(base64.b64decode(browser.cdp("Page.printToPDF", {})["data"])))
    pages = [" ".join(x.extract_text().split()) for x in pdf.pages]
    for line in ("1", "3A", "55"):
        assert any(x.startswith(f"Line {line} From Thursday 12 September 2024") for x in pages)
    assert all(" ".join(filter(None, row[:2])) in " ".join(pages) for row in rows if row[1])
    browser.asked()


def test_a_kerb_that_loses_its_bus_is_listed_marked_and_told_the_nearest(browser, case):
    browser.open(case.out / "report.html")
    browser.one("#lost summary").click()
    assert sorted(x.split(" (towards")[0] for x in browser.texts("#lost li")) == sorted(
        case.names[x] for x in case.lost
    )
    assert KERB in case.lost and browser.one("#map .lost").get_attribute("d").count("M") == len(
        case.lost
    )
    browser.find("Soquel Ave & Caledonia")
    browser.shows("#detail .broken", "(towards Watsonville Transit Center) loses all its buses")
    assert "The nearest stop with a bus that way is" in browser.text("#detail .broken")


def test_a_lines_minutes_are_like_for_like_and_back_returns_to_it(browser, case):
    def minutes(feed, day):
        trips = [x for x in trips_of(feed, day, "1") if len(x) > 30]
        return mean(seconds(x[-1][1]) - seconds(x[0][1]) for x in trips) / 60

    browser.open(case.out / "report.html")
    browser.find("route 1")
    browser.shows("#detail h2", "Line 1")
    shown = map(
        float, re.search(r"Minutes\D*([\d.]+) ([\d.]+)", browser.text("#detail table")).groups()
    )
    assert list(shown) == pytest.approx(
        [minutes(case.source, TODAY), minutes(case.feed, THEN)], abs=1
    )
    browser.all(".course button")[3].click()
    browser.one("#here")
    browser.driver.back()
    browser.shows("#detail h2", "Line 1")


def test_a_stop_that_is_cut_off_has_the_worst_colour_and_leads_the_losers(browser, case):
    browser.open(case.out / "report.html")
    browser.find("Seascape Blvd & Dolphin")
    browser.shows("#detail", "no way to most places")
    browser.button("Who gains")
    browser.shows("#key", "or no way")
    worst = browser.all("#key .swatch")[-1].value_of_css_property("background-color")
    own = browser.one("#map .stop.chosen").value_of_css_property("fill")
    assert re.findall(r"\d+", own) == re.findall(r"\d+", worst)[:3] and "180" not in browser.text(
        "#detail"
    )
    few = len(browser.all("#worst tr"))
    browser.one("#worst + button").click()
    assert len(browser.all("#worst tr")) > few
    assert all(re.search(r"(cut off|\d min)$", x) for x in browser.texts("#worst tr")[1:])


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("Soquel and Winkle", ["Soquel Dr & Winkle"]),
        ("soquel drive", ["Soquel Dr "]),
        ("route 1", ["Line 1"]),
        (
            "bay avenue and hill",
            ["Bay Ave & Hill (towards Capitola", "Bay Ave & Hill (towards Playa"],
        ),
    ],
)
def test_names_are_found_as_people_say_them(browser, case, typed, found):
    browser.open(case.out / "report.html")
    browser.one("#search input").send_keys(typed)
    assert all(any(x.startswith(words) for x in browser.texts("#found li")) for words in found)


def test_it_reads_in_words_and_a_phone_shows_all_of_a_busy_stops_lines(browser, case):
    with browser.phone():
        browser.open(case.out / "report.html")
        assert browser.text("h1") == "Santa Cruz"
        assert not re.search(r"\w_\w+\b(?<!_id)|-0\.0+\b|id:", browser.text("main"))
        browser.find("Soquel Ave & Front")
        lines = browser.until(lambda: browser.all("#here tr:last-child .calling button"))
        assert len(lines) >= 7 and all(x.rect["x"] + x.rect["width"] <= 390 for x in lines)
        boxes = "[...document.querySelectorAll('#detail, #detail *')]"
        assert not browser.run(
            f"return {boxes}.some((x) => x.clientHeight && x.scrollHeight > x.clientHeight + 4)"
        )
    colours = [x.value_of_css_property("background-color") for x in browser.all("#lines .swatch")]
    assert len(set(colours)) == len(colours) > 15


def test_a_planner_moves_hours_from_the_emptiest_line_to_the_busiest(browser, case):
    path, city = case.folder / "work.toml", ndp_jax.load_city(case.folder / "santa-cruz")
    today = read_timetable(city)
    with served(city.folder, path, env=OPTIMISED) as address:
        browser.open(address)
        browser.shows("#score", "All kept")
        browser.button("Boardings a bus-hour", "#lines")
        emptiest, *_, busiest = browser.texts("#lines td:first-child")
        lines = case.today["lines"]
        ranked = sorted(lines, key=lambda x: lines[x]["boardings"] / lines[x]["bus_hours"])
        assert [emptiest, busiest] == [ranked[0], ranked[-1]]
        browser.button("Riders")
        assert (
            len(
                {
                    x.get_attribute("stroke-width") or x.value_of_css_property("stroke-width")
                    for x in browser.all("#map .load")
                }
            )
            > 3
        )

        open_line(browser, "1")
        use(browser, "Set headway")
        browser.shows("#detail .error", "another headway for at least one period")
        assert not path.exists()

        open_line(browser, emptiest)
        use(browser, "Remove")
        listed(browser, 1)
        left = float(re.search(r"([\d.]+) bus-hours left", browser.text("#score"))[1])
        assert left == pytest.approx(lines[emptiest]["bus_hours"], abs=0.11)
        open_line(browser, busiest)
        use(browser, "Set headway", morning_peak="15")
        listed(browser, 2)
        assert 0 <= float(re.search(r"([\d.]+) bus-hours left", browser.text("#score"))[1]) < left

        open_line(browser, "17")
        use(browser, "New end")
        browser.find("Cavallaro")
        browser.shows("#prompt", "Which part goes?")
        next(
            x for x in browser.all("#prompt button") if re.search("Drop.*(Front|River)", x.text)
        ).click()
        listed(browser, 3)
    plan = apply_changes(read_changes(path, today), today).timetable
    assert len(plan.lines[busiest]) > len(today.lines[busiest])
    for trip in plan.lines["17"]:
        names = [plan.stops.name(x) for x in trip.pattern]
        assert "Cavallaro" in names[0] + names[-1] and len(set(trip.pattern)) == len(names)
