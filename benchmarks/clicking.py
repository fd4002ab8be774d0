"""The size of a plan's report.html, and how long it takes to answer a click on a stop."""

import os
import shutil
from pathlib import Path
from statistics import median

import tyro
from selenium import webdriver

CLICK = """
const [stop, done] = arguments, began = performance.now();
const circle = document.querySelector(`[data-stop="${stop}"]`);
circle.dispatchEvent(new MouseEvent("click", { bubbles: true }));
const answer = () => done(performance.now() - began);
journeysReady.then(() => requestAnimationFrame(() => setTimeout(answer)));
"""


def main(folder: Path, /) -> None:
    """Time each click until the next frame has been drawn, in headless Chromium."""
    options, page = webdriver.ChromeOptions(), folder.resolve() / "report.html"
    options.binary_location = shutil.which("chromium")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in ["headless", "window-size=1400,1000", "disable-background-networking"] + [
        "no-sandbox"
    ] * as_root:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:
        browser.get(page.as_uri())
        browser.execute_async_script("journeysReady.then(() => setTimeout(arguments[0], 1000))")
        times = [browser.execute_async_script(CLICK, stop) for stop in range(15)]
    print(
        f"{page.stat().st_size / 1e6:.2f} MB. A click: {median(times):.0f} ms, and at most "
        f"{max(times):.0f}."
    )


if __name__ == "__main__":
    tyro.cli(main)
