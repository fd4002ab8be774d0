"""The editor in a real browser, against a real server on the loopback address."""

import json
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from io import BytesIO
from urllib.parse import urlsplit

import psutil
import pytest
from selenium.webdriver import ActionChains

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.commands.options.serving import ServeOptions
from ndp_jax.editor.document import Document
from ndp_jax.editor.session import EditorSession
from ndp_jax.formats.timetables import read_timetable
from ndp_jax.timetable.standards.baseline import Baseline
from tests.editor.serving import agrees, ask, edit, listed, open_line, served, type_into, use

pytestmark = pytest.mark.thorough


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
    use(browser, "Shift", minutes="-900")
    assert browser.one("#detail .error") and path.read_bytes() == saved
    assert (
        edit(address, {"kind": "headway", "line": "3", "every": 30})[0] == 200
    )  # As another tab would.
    saved = path.read_bytes()
    browser.button("Remove", "#detail")
    browser.shows("#detail .error", "edited elsewhere")
    assert path.read_bytes() == saved and "every 30 minutes" in browser.text("#work")
    with browser.phone():
        browser.open(address, "#line=2")
        assert browser.run("return document.documentElement.scrollWidth") <= 390


def test_a_click_is_not_lost_when_the_loads_arrive_under_it(browser, editor):
    address, _ = editor
    assert edit(address, {"kind": "headway", "line": "2", "every": 20})[0] == 200
    browser.open(address)
    listed(browser, 1)
    browser.run(
        "const real = fetch, held = new Promise((go) => { window.letThrough = go; });"
        "window.fetch = async (path, more) => {"
        "  const answer = await real(path, more);"
        "  if (path.endsWith('exact')) { window.holding = true; await held; }"
        "  return answer; };"
    )
    open_line(browser, "3")
    use(browser, "Shift", minutes="3")
    browser.until(lambda: browser.run("return window.holding"))
    ActionChains(browser.driver).click_and_hold(browser.one("#work input")).perform()
    browser.run("letThrough(); return new Promise((done) => setTimeout(done, 300))")
    ActionChains(browser.driver).release().perform()
    assert "every 20 minutes" in browser.one("#work .off").text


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
    line = browser.text(".offer:first-of-type h3").replace(",", "").split()[1]
    assert edit(address, {"kind": "shift", "line": line, "minutes": 3})[0] == 200
    browser.open(address)
    browser.shows(".offer .warning", f"You have changed line {line} since")
    browser.button("Undo")
    browser.until(lambda: not browser.all(".offer .warning"))
    browser.button("Accept")
    browser.until(lambda: len(browser.all(".offer")) == offers - 1)
    assert agrees(browser, demo / "town", path).changes[1:] == words
    browser.button("Undo")
    browser.until(lambda: len(browser.all(".offer")) == offers)
    browser.double_click(".offer button:last-of-type")
    browser.until(lambda: len(browser.all(".offer")) < offers)
    assert len(json.loads(ask(address, "/suggestions")[1])["offers"]) == offers - 1

    assert edit(address, {"kind": "headway", "line": "1", "every": 3})[0] == 200
    browser.open(address)
    use(browser, "Suggest", lines="0", seconds="1")
    browser.until(lambda: "No cuts were found" in browser.text("#suggest"), 120)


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


def test_a_large_citys_score_says_that_it_is_sampled_until_the_exact_one_comes(
    browser, demo, tmp_path
):
    small = (
        "import ndp_jax.evaluation.timetables.perceived_router as x, ndp_jax.cli;"
        "x.ALL_DESTINATIONS_UP_TO, x.SAMPLED = 10, 30; ndp_jax.cli.main()"
    )
    with served(demo / "town", tmp_path / "work.toml", ("-c", small)) as address:
        browser.open(address, "#line=2")
        browser.shows("#score", "All kept")
        browser.run(
            "window.seen = []; const x = document.getElementById('score');"
            "new MutationObserver(() => seen.push(x.innerText)).observe(x, {childList: true})"
        )
        use(browser, "Set headway", every="10")
        browser.until(lambda: browser.run("return seen.join()").count("from a sample"))
        browser.until(lambda: "from a sample" not in browser.text("#score"))
        agrees(browser, demo / "town", tmp_path / "work.toml")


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
