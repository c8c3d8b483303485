"""The browser replay, driven in headless Chromium."""

import itertools
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import ehnet
from ehnet.api.scenarios import resolved_of
from ehnet.network.network import draw_network
from ehnet.stepping.cursor import Cursor
from ehnet.stepping.seekable_run import SeekableRun
from ehnet.views.text.explain import show

PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1}
RUN = ["causal", "--run", 1]


@pytest.fixture(scope="module")
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    flags += ["disable-component-update", "disable-sync", "disable-dev-shm-usage", "window-size=1300,1000"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):  # its sandbox refuses to start as root
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, name):
        self.driver.get(Path(name).absolute().as_uri())

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def press(self, keys):
        self.driver.find_element("tag name", "body").send_keys(keys)

    def rows(self, table):
        script = "return [...arguments[0].tBodies[0].rows].map(row => [...row.cells].map(cell => cell.textContent))"
        return self.driver.execute_script(script, self[table])

    @property
    def block(self):
        return int(self["block"].get_attribute("value"))


@pytest.fixture
def page(chromium):
    yield Page(chromium)
    assert chromium.get_log("browser") == []
    assert chromium.execute_script("return performance.getEntriesByType('resource').length") == 0


def joules(text):
    number, unit = text.split()
    return float(number) * PREFIXES[unit[:-1]]


def test_the_next_outage_shows_the_batteries_of_the_log(cli, page):
    cli("run", *RUN, "--log", "a.jsonl")
    assert "all 5,000 blocks" in cli("view", "a.jsonl", "--out", "a.html").out
    log = ehnet.read_log("a.jsonl")
    first, second = log[log.kind == "energy_outage"].block[:2]
    page.open("a.html")
    page.press("\ue011")  # Home
    page["next-outage"].click()
    assert (page.block, "energy outage for S0" in page["status"].text) == (first, True)
    assert len(page.driver.find_elements("css selector", "#links .outage")) == 1
    assert len(page.rows("relays")) == 6
    for name, _, battery, *_ in page.rows("relays"):
        own = log[(log.node == name) & (log.block <= first)]
        expected = own.battery.iloc[-1] + own.rate.dropna().iloc[-1] * ((first + 0.5) * 0.01 - own.time.iloc[-1])
        assert joules(battery) == pytest.approx(expected, rel=6e-4)

    page.press("n")
    assert page.block == second
    page.press("p\ue012")  # the left arrow
    forward = log[(log.kind == "forward") & (log.block == first - 1)].iloc[0]
    after = {row[0]: joules(row[3]) for row in page.rows("relays")}
    assert after[forward.node] == pytest.approx(forward.battery, rel=6e-4)

    page["filter"].send_keys("R3")
    page["kind"].send_keys("forward")
    shown = page.rows("events")
    wanted = log[(log.kind == "forward") & (log.node == "R3") & (log.block >= first - 1)]
    assert [int(row[0]) for row in shown] == wanted.block[:200].tolist()

    page["play"].click()
    while page.block < first + 1:
        assert page["play"].text == "Pause"
    page["play"].click()
    assert page["play"].text == "Play"


def test_a_long_run_has_an_overview_and_a_window(cli, page):
    long = [*RUN, "--set", "time.blocks_per_interval=100000"]
    outage = cli("run", *long, "--json").json["worst_episodes"][0]["first_block"]
    assert "with an overview" in cli("view", *long, "--out", "a.html").out
    assert Path("a.html").stat().st_size < 5e6
    page.open("a.html")
    assert (page["overview"].is_displayed(), "of 500,000" in page["notes"].text) == (True, True)
    assert page.block == outage
    cli("view", *long, "--out", "a.html", "--blocks", "10..19")
    page.open("a.html")
    page.press("n")
    assert page.block == 10
    first, last = map(int, re.search(r"--blocks (\d+)\.\.(\d+)", page["status"].text).groups())
    assert first <= outage <= last
    # The next outage may also lie in the stretch of the overview that the window ends in.
    cli("view", *long, "--out", "a.html", "--blocks", f"{outage - 10}..{outage - 1}")
    page.open("a.html")
    page.press("n")
    assert f"--blocks {outage}.." in page["status"].text


@pytest.mark.parametrize("planner", ["algorithm1", "greedy", "direct"])
def test_a_name_stays_text(cli, page, write, planner):
    name = "</script><img src=x onerror=alert(1)> $data <!--"
    quoted = json.dumps(name)
    scenario = write("s.toml", f"name = {quoted}\n[topology]\npairs = 2\nrelays = [{{name = {quoted}, at = [50, 50]}}]")
    cli("view", scenario, "--set", f"control.planner={planner}", "--out", "a.html")
    page.open("a.html")
    assert (page.rows("relays")[0][0], page["title"].text) == (name, f"{name}, run 0")
    assert page.driver.find_elements("tag name", "img") == []


def test_a_scenario_and_its_log_give_one_page(cli):
    cli("run", "three-pairs", "--log", "a.jsonl.gz")
    for source, out in (("three-pairs", "a.html"), ("a.jsonl.gz", "b.html")):
        assert cli("view", source, "--out", out, "--blocks", "7..12").status == 0
    assert Path("a.html").read_bytes() == Path("b.html").read_bytes()


def test_the_page_shows_changes_from_a_scenario_and_from_its_log(cli, page):
    scenario = ["bad-day", "--set", "time.block=1min"]
    cli("run", *scenario, "--log", "a.jsonl")
    for source, out in ((scenario, "a.html"), (["a.jsonl"], "b.html")):
        assert cli("view", *source, "--out", out, "--blocks", "250..350").status == 0
        page.open(out)
        bars = page.driver.find_elements("css selector", ".changes rect title")
        assert {bar.get_attribute("textContent").partition(":")[0] for bar in bars} == {"storm", "lightning"}
        assert len(page.driver.find_elements("css selector", "#map .off[visibility=visible]")) == 1


def test_cut_narrowed_and_edited_logs(cli, write):
    cli("run", "one-pair", "--log", "a.jsonl")
    lines = Path("a.jsonl").read_text().splitlines()
    cut = cli("view", write("cut.jsonl", "\n".join(lines[:17])), "--out", "a.html")
    assert (cut.status, "line 17" in cut.err, "blocks 0..1 of 25" in cut.out) == (0, True, True)
    edited = cli("view", write("edited.jsonl", "\n".join(lines[:9] + lines[10:])), "--out", "b.html")
    assert (edited.status, "line 10" in edited.err, Path("b.html").exists()) == (2, True, False)
    assert "also an input" in cli("view", "a.jsonl", "--out", "a.jsonl").err
    cli("run", "one-pair", "--log", "part.jsonl", "--log-blocks", "10..12")
    assert "10..12 of 25, which is all that the log holds" in cli("view", "part.jsonl", "--out", "a.html").out


def test_the_page_shows_the_snrs_that_the_rule_saw(page, cli):
    cli("view", "outage-curve", "--blocks", "0..9", "--out", "a.html")
    page.open("a.html")
    seen = next(event for event in ehnet.Simulation("outage-curve") if event.kind == "select").snrs
    shown = [float(snr) for row in page.rows("relays") for snr in row[-1].split(", ")]
    assert shown == pytest.approx([snr for hops in seen.values() for snr in hops], rel=1e-3)


TWO_DROUGHTS = {
    "topology": {"pairs": 2, "relays": [[50, 45], [50, 55]]},
    "time": {"blocks_per_interval": 60},
    "harvest": {"model": "table", "rates": [[0.2, 0.0, 0.2, 0.2, 0.0, 0.0]] * 2},
    "battery": {"capacity": "5 mJ", "initial": "5 mJ"},
    "control": {"planner": "fixed", "source_power": "60 mW", "information": "causal"},
}
TEXTS = "return [...document.querySelectorAll(arguments[0])].map(element => element.textContent)"


def spells(blocks):
    """Each as its first block and its outages, the worst first."""
    parts = np.split(blocks, np.flatnonzero(np.diff(blocks) >= 100) + 1)
    return sorted(((part[0], len(part)) for part in parts), key=lambda spell: -spell[1])


@pytest.mark.filterwarnings("ignore::ehnet.ScenarioWarning")
def test_it_opens_at_the_worst_episode_and_says_why(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = ehnet.Scenario(**TWO_DROUGHTS)
    result = ehnet.run(scenario, log="a.jsonl")
    log = ehnet.read_log("a.jsonl")
    expected = spells(log[log.kind == "energy_outage"].block.to_numpy())
    assert expected[0] != min(expected)
    ehnet.view(scenario, out="run.html")
    ehnet.view("a.jsonl", out="log.html")
    for name in ("run.html", "log.html"):
        page.open(name)
        assert page.block == expected[0][0]
        assert [(int(row[2].split("..")[0]), int(row[3])) for row in page.rows("episodes")] == expected
        for button, (block, _) in zip(page["episodes"].find_elements("tag name", "button"), expected, strict=True):
            page.driver.execute_script("arguments[0].click()", button)
            why = result.why(block)
            words, cells = (page.driver.execute_script(TEXTS, part) for part in ("#why p", "#why-tables td"))
            assert (page.block, words[0]) == (block, why.title)
            if name == "run.html":
                assert words[1:] == why.remarks
                assert cells == [cell for table in why.tables for row in table.rows for cell in row]
            else:
                missing = [row[why.tables[0].headings.index("Missing")] for row in why.tables[0].rows]
                assert [*map(joules, cells[5::6])] == pytest.approx([*map(joules, missing)], rel=2e-3)
    ehnet.view(scenario, blocks=range(2), out="run.html")
    page.open("run.html")
    assert (page.block, f"--blocks {expected[0][0]}.." in page["why"].text) == (0, True)


def test_claimed_energy_is_not_payable(cli, page, write):
    """One relay holds enough for one forward, and two pairs want it."""
    name = "<img src=x>"
    keys = 'planner = "fixed"\nsource_power = "10 mW"\n[relay]\npower = "1 W"\n[battery]\ninitial = "7 mJ"'
    relay = f'relays = [{{name = "{name}", at = [50, 50]}}]'
    scenario = write("s.toml", f"[topology]\npairs = 2\n{relay}\n[control]\n{keys}")
    cli("view", scenario, "--out", "a.html")
    page.open("a.html")
    held, _, cost, late = page.rows("relays")[0][2:]
    assert (page.block, "outage for S1" in page["status"].text, joules(held) > joules(cost)) == (0, True, True)
    assert page.driver.execute_script(TEXTS, "#relays .short") == [late]
    assert joules(late.removeprefix(cost).removesuffix("left")) == pytest.approx(joules(held) - 0.005, rel=1e-3)
    assert (name in page["why"].text, page.driver.find_elements("tag name", "img")) == (True, [])
    shown = str(show(Cursor.at(SeekableRun(draw_network(resolved_of(scenario), 0)), 0), None))
    assert ("5 mJ active  5 mJ  short" in shown, "short for S1 after" in shown) == (True, True)


CROWD = ["three-pairs", "--set", "topology.relays=30"]
BOXES = "return [...document.querySelectorAll(arguments[0])].map(element => element.getBoundingClientRect().toJSON())"


def test_the_red_area_is_the_outage_ratio(cli, page):
    ratio = cli("run", "causal", "--run", 4, "--json").json["energy_outage_ratio"]
    cli("view", "causal", "--run", 4, "--out", "a.html")
    page.open("a.html")
    points = page.driver.find_element("css selector", "#chart .ratio").get_dom_attribute("points")
    x, y = np.array([point.split(",") for point in points.split()], dtype=float).T
    grid = [box["top"] for box in page.driver.execute_script(BOXES, "#chart .outages .grid")]
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert area / np.ptp(x) / np.ptp(grid) == pytest.approx(ratio, abs=0.005)


def test_thirty_relays_can_be_told_apart(cli, page):
    cli("view", *CROWD, "--out", "a.html")
    page.open("a.html")
    buttons = page.driver.find_elements("css selector", "#legend button")
    forwarding = [button.text for button in buttons if "idle" not in button.get_attribute("class")]
    rows = page.driver.find_elements("css selector", "#chart .heat text")
    assert (len(buttons), [row.text for row in rows]) == (30, forwarding)
    assert len({button.get_attribute("style") for button in buttons[:12]}) == min(12, len(forwarding) + 1)
    for a, b in itertools.combinations(page.driver.execute_script(BOXES, "#map text"), 2):
        assert min(a["right"], b["right"]) - max(a["left"], b["left"]) < 1 or abs(a["top"] - b["top"]) > 10
    buttons[0].click()
    for part in ("#map", "#chart", "#relays", "#legend"):
        picked = page.driver.find_elements("css selector", f"{part} .picked")
        assert {element.get_attribute("data-relay") for element in picked} == {buttons[0].get_attribute("data-relay")}


def test_a_phone_cuts_nothing_off(cli, page):
    cli("view", *CROWD, "--out", "a.html")
    phone = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        page.open("a.html")
        boxes = [box for box in page.driver.execute_script(BOXES, "text, td") if box["width"]]
    finally:
        page.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert min(box["height"] for box in boxes) >= 11
    assert max(box["right"] for box in boxes) <= 375
