"""A real browser, and short ways to use it."""

import json
import os
import shutil
import time
from contextlib import contextmanager

from selenium import webdriver
from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.wait import WebDriverWait


def start_chromium():
    """None if there is none."""
    if not all(paths := [shutil.which(name) for name in ("chromium", "chromedriver")]):
        return None
    options = webdriver.ChromeOptions()
    options.binary_location = paths[0]
    flags = (
        "headless",
        "window-size=1400,1000",
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    )
    for flag in (*flags, *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(paths[1]))


class Browser:
    def __init__(self, driver):
        self.driver, self.run, self.cdp = driver, driver.execute_script, driver.execute_cdp_cmd

    def open(self, page, fragment=""):
        self.driver.get("about:blank")
        self.driver.get((page if isinstance(page, str) else page.resolve().as_uri()) + fragment)
        self.until(lambda: self.all("#lines td"))

    def until(self, condition, seconds=30):
        wait = WebDriverWait(
            self.driver, seconds, 0.02, [StaleElementReferenceException, NoSuchElementException]
        )
        return wait.until(lambda _: condition())

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return self.until(lambda: self.all(selector), 5)[0]

    def texts(self, selector):
        shown = "[...document.querySelectorAll(arguments[0])].filter((x) => x.checkVisibility())"
        return self.run(f"return {shown}.map((x) => x.innerText ?? x.textContent)", selector)

    def text(self, selector):
        return " ".join(" ".join(self.texts(selector)).split())

    def shows(self, selector, words):
        self.until(lambda: words in self.text(selector), 10)

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def button(self, words, within="body"):
        def press():
            found = self.run(
                "return [...document.querySelectorAll(arguments[0])]"
                ".find((x) => x.checkVisibility() && x.innerText.trim() === arguments[1])",
                f"{within} button",
                words,
            )
            self.run("arguments[0].scrollIntoView({block: 'nearest'})", found)
            found.click()
            return True

        self.until(press, 5)

    def find(self, name, box="#search input"):
        self.one(box).send_keys(name, Keys.ENTER)

    def middle(self, selector):
        script = "const b = document.querySelector(arguments[0]).getBoundingClientRect();"
        return self.run(f"{script} return [b.x + b.width / 2, b.y + b.height / 2]", selector)

    def click_at(self, x, y):
        mouse = ActionBuilder(self.driver, duration=0)
        mouse.pointer_action.move_to_location(round(x), round(y)).click()
        mouse.perform()

    def double_click(self, selector):
        """Slowly enough for the page to answer the first click."""
        self.run("arguments[0].scrollIntoView({block: 'center'})", self.one(selector))
        x, y = self.middle(selector)
        for count in (1, 2):
            for kind in ("mousePressed", "mouseReleased"):
                event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": count}
                self.cdp("Input.dispatchMouseEvent", event)
            time.sleep(0.5)

    def click_stop(self, stop):
        self.run("document.getElementById('map').scrollIntoView({block: 'nearest'})")
        self.click_at(*self.middle(f'[data-stop="{stop}"]'))

    def in_sight(self, selector, within="#map"):
        script = """const [a, b] = [...arguments].map((x) =>
        document.querySelector(x).getBoundingClientRect());
            return a.left >= b.left && a.right <= b.right && a.top >= Math.max(b.top, 0) &&
            a.bottom <= Math.min(b.bottom, innerHeight);"""
        return self.run(script, selector, within)

    def touch(self, *moments):
        """Each moment has each finger's place."""
        for kind, fingers in zip(
            ["Start", *["Move"] * (len(moments) - 1), "End"], [*moments, []], strict=True
        ):
            points = [{"x": x, "y": y, "id": i} for i, (x, y) in enumerate(fingers)]
            self.cdp("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    @contextmanager
    def phone(self):
        self.cdp(
            "Emulation.setDeviceMetricsOverride",
            {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True},
        )
        self.cdp("Emulation.setTouchEmulationEnabled", {"enabled": True})
        try:
            yield
        finally:
            self.cdp("Emulation.setTouchEmulationEnabled", {"enabled": False})
            self.cdp("Emulation.clearDeviceMetricsOverride", {})

    def asked(self):
        """The addresses, since the last call."""
        events = (json.loads(x["message"])["message"] for x in self.driver.get_log("performance"))
        sent = (
            x["params"]["request"]["url"]
            for x in events
            if x["method"] == "Network.requestWillBeSent"
        )
        return {url for url in sent if not url.startswith(("data:", "chrome", "about:"))}
