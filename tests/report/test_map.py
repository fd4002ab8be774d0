"""The map's ground: its own streets, and the street map that a button fetches."""

import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from PIL import Image
from selenium.webdriver import Keys

import ndp_jax
from tests.importing.feeds import KM, degrees, make_feed, run_import
from tests.importing.test_streets import write_osm
from tests.timetables import LINES, write_changes


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """A town with a named street, a river and a name, and a coach to a stop 80 km away."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("map"))
        patch.setitem(KM, "Z", (80, 0))
        street = [(x / 2, 0) for x in range(-2, 7)], {"name": "Mill Street", "highway": "primary"}
        write_osm(street, ([(0.5, -1), (0.5, 2)], {"highway": "no", "waterway": "river"}))
        tags = '<tag k="place" v="town"/><tag k="name" v="Millbrook"/>'
        town = '<node id="999" lon="{}" lat="{}">{}</node>'.format(*degrees(1, 1.5), tags)
        text = Path("streets.osm").read_text()
        Path("streets.osm").write_text(text.replace("<way", f"{town}<way", 1))
        feed = make_feed(LINES | {"9": ("DZ", 70)}, one_way=["3"], hours=range(7, 13))
        assert run_import(feed, flags="--osm streets.osm") == 0
        cut = {"kind": "cut", "line": "1", "at": "B", "drop": "A"}
        ndp_jax.compare("town", write_changes(cut), out="out")
    return folder / "out"


@pytest.fixture
def tile_server():
    """Its address, and the paths that were asked of it."""
    asked, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256), "beige").save(tile, "png")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(tile.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_it_opens_on_the_town_with_a_scale_line_numbers_streets_water_and_names(browser, out):
    browser.open(out / "report.html")
    places = ndp_jax.load_city(out.parent / "town").index
    browser.run("document.getElementById('map').scrollIntoView()")
    in_sight = {name for name, i in places.items() if browser.in_sight(f'[data-stop="{i}"]')}
    assert in_sight == places.keys() - {"Z"}
    assert browser.texts("#map text.street") == ["Mill Street"]
    assert browser.texts("#map text.town") == ["Millbrook"] and browser.all(
        ".difference .river[d^=M]"
    )
    assert {"1", "2", "3"} <= set(browser.texts("#map .number text"))
    bar = browser.one(".leaflet-control-scale-line")
    metres = float(bar.text.split()[0]) * (1000 if "km" in bar.text else 1)
    (a, _), (b, _) = (browser.middle(f'[data-stop="{places[x]}"]') for x in "BC")
    assert (b - a) * metres / bar.size["width"] == pytest.approx(1000, rel=0.03)
    assert "Mill Street" in (out / "notice.html").read_text()


def test_the_street_map_is_fetched_only_once_its_button_is_pressed(browser, out, tile_server):
    address, asked = tile_server
    browser.open(out / "report.html")
    browser.one("#tile-source summary").click()
    source = address + "/{z}/{x}/{y}.png"
    browser.one("#tile-address").send_keys(Keys.CONTROL, "a", Keys.NULL, source, Keys.TAB)
    assert not asked and all(url.startswith("file:") for url in browser.asked())
    browser.button("Street map")
    browser.until(
        lambda: len(browser.all(".leaflet-tile-loaded")) == len(browser.all(".leaflet-tile")) > 0
    )
    tiles = [tuple(map(int, re.findall(r"\d+", path))) for path in asked]
    # 5 degrees east and 45 north, as shares of the Mercator square.
    assert any((x, y) == (int(0.513889 * 2**z), int(0.359725 * 2**z)) for z, x, y in tiles)
    browser.button("Street map")
    assert not browser.all(".leaflet-tile")
    assert all(url.startswith(address) for url in browser.asked())
