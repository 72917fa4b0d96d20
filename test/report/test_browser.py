"""The report in a real browser."""

import json
import os
import shutil

import numpy as np
import pytest

from lcplan_ros.cli.main import main

webdriver = pytest.importorskip("selenium.webdriver")
MARKUP = '</script><img src=x onerror="window.hacked=1"> & <b>é</b>'
OFFLINE = (
    "disable-quic",
    "no-first-run",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
)
# A car is alongside when the change is asked for.
SCENARIO = {
    "name": MARKUP,
    "duration": 16,
    "road": {"stop_lines": [95]},
    "ego": {"s": 20, "speed": 8},
    "cars": [{"lane": 1, "s": s, "speed": 8, "notice": 0.1} for s in (-4, 18, 42)],
    "lights": [{"id": MARKUP, "s": 70, "green": 100}],
    "requests": [{"time": 1, "manoeuvre": "left"}],
    "settings": {"desired_speed": 8},
}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "a.yaml").write_text(json.dumps(SCENARIO))
    assert main(["run", str(folder / "a.yaml"), "--out", str(folder)]) == 0
    return folder / "report.html"


@pytest.fixture(scope="module")
def browser():
    programs = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not all(programs):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = programs[0]
    for flag in ("headless", "disable-gpu", *OFFLINE, *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(programs[1])) as chrome:
        yield chrome


@pytest.fixture
def page(browser, report):
    resize(browser, 1200, mobile=False)
    browser.get("about:blank")
    browser.get(report.as_uri())
    yield browser
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def resize(browser, width, mobile):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": mobile}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def one(page, selector):
    return page.find_element("css selector", selector)


def go_to(page, time):
    one(page, "#time").clear()
    one(page, "#time").send_keys(str(time))


def pixels(page, colour):
    """Return the rows and columns of the top view that have a colour."""
    script = """const {width, height} = canvas, data = pen.getImageData(0, 0, width, height).data, found = [];
    for (let i = 0; i < data.length; i += 4)
      if (arguments[0].every((value, k) => data[i + k] === value))
        found.push([Math.floor(i / 4 / width), i / 4 % width]);
    return found;"""
    return np.array(page.execute_script(script, [*bytes.fromhex(colour), 255])).reshape(-1, 2)


def test_it_opens_with_the_outcome_and_names_stay_text(page):
    assert page.title == one(page, "h1").text == MARKUP
    assert one(page, "h1 + p").text.startswith("The car merged into the gap")
    assert not page.find_elements("css selector", "img, h1 b") and not page.execute_script(
        "return window.hacked"
    )
    figures = dict(
        row.text.rsplit(maxsplit=2)[::2]
        for row in page.find_elements("xpath", "//tr[td='merge time' or td='mean speed']")
    )
    assert figures == {"merge time": "s", "mean speed": "m/s"}


def test_the_slider_moves_the_car_the_text_and_the_charts_cursors(page):
    before, cursor = np.median(pixels(page, "3fa7ff"), axis=0), one(page, ".cursor").rect["x"]
    one(page, "#slider").send_keys(webdriver.Keys.END)
    assert (
        np.median(pixels(page, "3fa7ff"), axis=0)[0] < before[0] - 30
        and one(page, ".cursor").rect["x"] > cursor + 300
    )
    one(page, "#slider").send_keys(webdriver.Keys.HOME, *[webdriver.Keys.RIGHT] * 12)
    assert (
        one(page, "#time").get_property("value") == "1.2" and "left is requested" in one(page, "#status").text
    )
    one(page, "#play").click()
    page.implicitly_wait(10)
    assert page.find_element("xpath", "//p[@id='status'][contains(., 'change:')]")
    page.implicitly_wait(0)


def test_it_says_why_the_car_did_not_go_and_shows_what_it_weighed(page):
    go_to(page, 0.5)
    assert "does not change lane" in one(page, "#why").text
    go_to(page, 1.3)
    assert "does not go in yet" in one(page, "#why").text and "vehicle 2, " in one(page, "#beliefs").text
    rows = [
        row.find_elements("tag name", "td")
        for row in page.find_elements("css selector", "#candidates tbody tr")
    ]
    costs = [float(cells[2].text.removesuffix(" s")) for cells in rows]
    assert len(costs) >= 4 and costs == sorted(costs) and "(chosen)" in rows[0][1].text
    drawn = {"plan": "46d18c", "escape": "ff8a5c", "candidates": "8794a5", "beliefs": "ffc83d"}
    assert [name for name, colour in drawn.items() if len(pixels(page, colour)) < 30] == []


def test_a_time_in_the_table_of_states_leads_to_that_moment(page):
    link = page.find_element("xpath", "//tr[td='change']//a")
    link.click()
    page.implicitly_wait(10)
    assert page.find_element("xpath", "//p[@id='status'][contains(., 'change:')]")
    page.implicitly_wait(0)
    assert float(one(page, "#time").get_property("value")) == pytest.approx(float(link.text.split()[0]))


def test_on_a_phone_nothing_sticks_out_and_the_car_can_be_seen(page):
    resize(page, 360, mobile=True)
    page.refresh()
    go_to(page, 1.3)
    assert page.execute_script("return [innerWidth, document.documentElement.scrollWidth]") == [360, 360]
    assert one(page, "#slider").rect["width"] > 120 and len(pixels(page, "3fa7ff")) > 300
