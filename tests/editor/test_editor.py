"""The editor in a real browser, against a real server on the loopback address."""

import http.client
import json
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager, suppress
from io import BytesIO
from urllib.parse import urlsplit

import psutil
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.commands.options.serving import ServeOptions
from ndp_jax.editor.document import Document
from ndp_jax.editor.session import EditorSession
from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.timetable.changes.kinds import KINDS
from ndp_jax.timetable.standards.baseline import Baseline

pytestmark = pytest.mark.thorough


@contextmanager
def served(city, path):
    command = [sys.executable, "-m", "ndp_jax", "serve", city, path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


@pytest.fixture(scope="module")
def running(demo, tmp_path_factory):
    with served(demo / "town", path := tmp_path_factory.mktemp("editor") / "work.toml") as address:
        yield address, path


@pytest.fixture
def editor(running):
    """With no changes yet."""
    running[1].unlink(missing_ok=True)
    return running


def ask(address, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    body = body if body is None or isinstance(body, bytes) else json.dumps(body)
    connection.request(
        "GET" if body is None else "POST",
        path,
        body,
        {"Content-Type": "application/json"} | headers,
    )
    response = connection.getresponse()
    return response.status, response.read()


def edit(address, what, action="add"):
    version = json.loads(ask(address, "/state")[1])["version"]
    return ask(address, "/edit", {"version": version, "action": action, "what": what})


def type_into(browser, name, text, within="#detail"):
    browser.one(f"{within} [name={name}]").send_keys(Keys.CONTROL, "a", Keys.NULL, text)


def listed(browser, count):
    browser.until(lambda: len(browser.all("#work li")) == count or browser.all(".error"))
    assert not browser.text(".error")


def agrees(browser, city, path):
    today, plan = ndp_jax.compare(city, path).timetables
    shown = browser.text("#score")
    assert f"From {today.perceived_time:.2f} to {plan.perceived_time:.2f} minutes" in shown
    assert f"plain clock, from {today.journey_time:.2f} to {plan.journey_time:.2f}" in shown
    assert all(words in shown for words in plan.breaches)
    assert (
        f"to {plan.bus_hours:,.1f} bus-hours a day" in shown
        and f"It needs {plan.buses} buses" in shown
    )
    assert f"{plan.losers:.1f}% of trips" in shown
    assert [x.strip() for x in browser.texts("#work label:not(.off)")] == plan.changes
    return plan


def test_each_kind_of_change_is_made_on_the_map_and_compare_gives_the_same_figures(
    browser, editor, demo
):
    (address, path), city = editor, ndp_jax.load_city(demo / "town")
    today = read_timetable(city)
    way = {line: today.stops.places[trips[0].stops].tolist() for line, trips in today.lines.items()}

    def on(line, tool, stop=None):
        count = len(browser.all("#work li"))
        if line:
            browser.find(f"line {line}")
            browser.shows("#detail h2", f"Line {line}")
        browser.button(tool, "#detail")
        if stop is not None:
            browser.one("#zoom-all").click()
            browser.click_stop(stop)
        listed(browser, count + 1)

    browser.open(address, "#line=2")
    browser.shows("#score", "All kept")
    type_into(browser, "every", "15")
    on(None, "Set headway")
    assert "the budget is" in browser.text("#score")
    Select(browser.one("[name=towards]")).select_by_index(1)
    on(None, "Shift")
    on("3", "New end", way["3"][2])
    on("4", "New end", way["7"][0])
    on("6", "Pull through a stop", way["7"][-3])
    on("8", "Split", way["8"][2])
    browser.find("line 9")
    Select(browser.one("[name=other]")).select_by_value("10")
    on(None, "Join")
    on("1", "Remove")
    browser.button("Add a line")
    browser.find(city.names[way["2"][0]])
    browser.one("#zoom-all").click()
    browser.click_stop(way["7"][0])
    type_into(browser, "line", "<b>X</b>", "#prompt")
    browser.button("Add the line")
    listed(browser, 9)
    today = read_timetable(ndp_jax.load_city(demo / "town"))
    assert {type(x) for x in read_changes(path, today).changes} == {
        KINDS[x] for x in KINDS if x != "redraw"
    }
    assert "<b>X</b>" in agrees(browser, city, path).lines and not browser.all("#work b")
    browser.button("Who gains")
    assert len({x.value_of_css_property("fill") for x in browser.all("#map .stop")}) > 2


def test_changes_are_switched_undone_and_redone_and_a_bad_edit_changes_nothing(
    browser, editor, demo
):
    address, path = editor
    for line in "23":
        assert edit(address, {"kind": "headway", "line": line, "every": 20})[0] == 200
    browser.open(address, "#line=2")
    listed(browser, 2)
    browser.one("#work input").click()
    browser.one("#work .off")
    assert list(agrees(browser, demo / "town", path).differences) == ["3"]
    browser.button("Undo")
    browser.until(lambda: not browser.all("#work .off"))
    browser.button("Redo")
    browser.one("#work .off")
    saved = path.read_bytes()
    type_into(browser, "hours", "soon")
    browser.button("Set headway")
    browser.shows("#detail .error", "`hours`")
    assert path.read_bytes() == saved
    assert (
        edit(address, {"kind": "headway", "line": "3", "every": 30})[0] == 200
    )  # As another tab would.
    saved = path.read_bytes()
    browser.button("Remove", "#detail")
    browser.shows("#detail .error", "edited elsewhere")
    assert path.read_bytes() == saved and len(browser.all("#work li")) == 3
    with browser.phone():
        browser.open(address, "#line=2")
        assert browser.run("return document.documentElement.scrollWidth") <= 390


def test_work_survives_a_killed_server_and_a_persons_own_file_is_kept(demo, tmp_path):
    own = '# Mine\n[[change]]\nkind = "shift"\nline = "1"\nminutes = 2\n'
    (path := tmp_path / "mine.toml").write_text(own)
    with served(demo / "town", path) as address:
        assert edit(address, {"kind": "remove", "line": "2"})[0] == 200
        feed = zipfile.ZipFile(BytesIO(ask(address, "/feed.zip")[1]))
        assert (
            "\n2," not in feed.read("trips.txt").decode()
            and b"Line 2" in ask(address, "/report.html")[1]
        )
    assert path.read_text().startswith(own) and len(list(tmp_path.iterdir())) == 1
    document = Document(path, read_timetable(ndp_jax.load_city(demo / "town")))
    assert [type(x).__name__ for x in document.changes.changes] == ["Shift", "Remove"]


@pytest.mark.search
def test_suggestions_can_be_stopped_accepted_and_rejected(browser, editor, demo):
    address, path = editor
    assert edit(address, {"kind": "shift", "line": "1", "minutes": 2})[0] == 200
    browser.open(address)
    type_into(browser, "seconds", "3000", "#suggest")
    browser.button("Suggest")
    browser.one("progress")
    browser.button("Stop, and show the best so far")
    browser.until(lambda: not browser.all("progress"), 120)
    type_into(browser, "seconds", "8", "#suggest")
    browser.button("Suggest")
    browser.one("progress")
    offers = len(browser.until(lambda: browser.all(".offer"), 180))
    words = browser.texts(".offer:first-of-type li")
    browser.button("Accept")
    browser.until(lambda: len(browser.all(".offer")) == offers - 1)
    assert agrees(browser, demo / "town", path).changes[1:] == words
    if offers > 1:
        browser.button("Reject")
        browser.until(lambda: len(browser.all(".offer")) == offers - 2)


def test_a_request_that_is_cut_off_is_no_error_and_the_search_ends_with_the_editor(demo, tmp_path):
    command = [sys.executable, "-m", "ndp_jax", "serve", demo / "town", tmp_path, "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as server:
        place = urlsplit(address := server.stdout.readline().strip())
        with socket.create_connection((place.hostname, place.port)) as cut:
            head = f"POST /edit HTTP/1.1\r\nHost: {place.netloc}\r\nContent-Length: 99\r\n\r\n{{"
            cut.sendall(head.encode())
            assert ask(address, "/state")[0] == 200
        assert ask(address, "/suggest", {"lines": 1, "seconds": 3000})[0] == 200
        (search,) = psutil.Process(server.pid).children()
        server.kill()
        assert "Traceback" not in server.communicate()[1]
    deadline = time.monotonic() + 60
    with suppress(psutil.NoSuchProcess):
        while search.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.1)


def test_only_its_own_page_is_answered(editor):
    address, path = editor
    port, change = (
        urlsplit(address).port,
        {"action": "add", "what": {"kind": "remove", "line": "1"}},
    )
    change["version"] = json.loads(ask(address, "/state", Host=f"localhost:{port}")[1])["version"]
    assert urlsplit(address).hostname == "127.0.0.1"
    for headers in (
        {"Host": f"example.com:{port}"},
        {"Origin": "http://example.com"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert (
            ask(address, "/state", **headers)[0]
            == ask(address, "/edit", change, **headers)[0]
            == 403
        )
    assert ask(address, "/edit", change, **{"Content-Type": "text/plain"})[0] == 400
    assert ask(address, "/edit", b" " * 100_001)[0] == 413
    assert {ask(address, x)[0] for x in ("/work.toml", "/../nodes.csv", "/edit")} == {404}
    for what in (
        None,
        7,
        {},
        {"kind": "add", "places": [-1]},
        {"kind": "end", "places": ["x"]},
        {"kind": "headway", "line": "1", "every": 1e9},
    ):
        assert edit(address, what)[0] == 422
    assert ask(address, "/journeys?from=9999")[0] == 422 and not path.exists()


def test_nothing_is_compiled_after_the_start_and_a_large_city_is_sampled_first(
    demo, tmp_path, monkeypatch, request
):
    monkeypatch.setattr("ndp_jax.evaluation.timetables.perceived_router.ALL_DESTINATIONS_UP_TO", 10)
    monkeypatch.setattr("ndp_jax.evaluation.timetables.perceived_router.SAMPLED", 30)
    city = ndp_jax.load_city(demo / "town")
    baseline = Baseline(city, read_timetable(city))
    session = EditorSession(
        ServeOptions(city), baseline, Document(tmp_path / "x.toml", baseline.today), ndp_jax.compare
    )
    request.getfixturevalue("no_compiling")
    for line in "2358":
        session.edit(
            session.document.version, "add", {"kind": "headway", "line": line, "every": 10}
        )
    first, exact = session.state(), session.state(exact=True)
    gains = [float(x["cards"][0]["figure"].split("%")[0]) for x in (first, exact)]
    assert (first["sampled"], exact["sampled"]) == (True, False) and gains[0] == pytest.approx(
        gains[1], rel=0.2
    )


def test_bad_input_is_refused_before_it_listens(demo, tmp_path, capsys):
    (tmp_path / "bad.toml").write_text('[[change]]\nkind = "remove"\nline = "99"\n')
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for flags, cause in (
            ([str(tmp_path / "bad.toml")], "bad.toml, line 3: there is no line '99'"),
            (
                [str(tmp_path / "new.toml"), "--port", str(taken.getsockname()[1])],
                "cannot listen there",
            ),
        ):
            assert main(["serve", str(demo / "town"), *flags]) == 2
            assert cause in capsys.readouterr().err
