"""A real editor on the loopback address, and short ways to use it."""

import http.client
import json
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

from selenium.webdriver import Keys

import ndp_jax


@contextmanager
def served(city, path, program=("-m", "ndp_jax"), **keywords):
    command = [sys.executable, *program, "serve", city, path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **keywords) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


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
    browser.until(lambda: not browser.all("#lines[aria-busy=true]"))  # The loads redraw the page.


def agrees(browser, city, path):
    today, plan = ndp_jax.compare(city, path).timetables
    shown = browser.text("#score")
    assert f"From {today.perceived_time:.2f} to {plan.perceived_time:.2f} minutes" in shown
    assert f"plain clock, from {today.journey_time:.2f} to {plan.journey_time:.2f}" in shown
    assert all(
        words in browser.one("#rules").get_attribute("textContent") for words in plan.breaches
    )
    assert (
        f"to {plan.bus_hours:,.1f} bus-hours a day" in shown
        and f"It needs {plan.buses} buses" in shown
    )
    assert f"{plan.losers:.1f}% of trips" in shown
    assert [x.strip() for x in browser.texts("#work label:not(.off)")] == plan.changes
    return plan


def open_line(browser, line):
    browser.find(f"line {line}")
    browser.shows("#detail h2", f"Line {line}")
    browser.run("for (const x of document.querySelectorAll('.tools details')) x.open = true")


def use(browser, tool, *stops, **fields):
    """Fill in the tool's own form, press it, and click on each stop."""

    def press():
        button = browser.driver.find_element("xpath", f"//*[@id='explorer']//button[.='{tool}']")
        for name, text in fields.items():
            field = button.find_element("xpath", f"..//*[@name='{name}']")
            field.send_keys(Keys.CONTROL, "a", Keys.NULL, text)
        browser.run("arguments[0].scrollIntoView({block: 'center'})", button)
        button.click()
        return True

    browser.until(press, 5)
    for stop in stops:
        browser.run("document.getElementById('zoom-all').click()")
        browser.click_stop(stop)
