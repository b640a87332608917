"""The pages in headless Chromium, against real daemons and real reports."""

import hashlib
import json
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from playwright.sync_api import expect

from ars.formats.text.fields import parse_time
from ars.messages.events import Interpose
from tests.support import hostile
from tests.support.browser import COLLISIONS, chromium, tab
from tests.support.files import EXAMPLE, ROOT, public
from tests.support.processes import ars, running

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with tab(browser) as page:
        yield page


@contextmanager
def demo(*options):
    command = [sys.executable, "-m", "ars", "demo", "--panel", *options]
    quiet = {**os.environ, "BROWSER": "true"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=quiet) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()
    assert process.returncode == 0


@contextmanager
def served(*options):
    with running("serve", *options, "--clock", "inputs", "--panel", "0") as daemon:
        daemon.url = re.search(r"http://[\d.:]+/", daemon.log())[0]
        yield daemon


def sections(page, selector):
    script = "(all) => all.map(({id}) => document.getElementById('t' + id.slice(1)).dataset.name)"
    return set(page.eval_on_selector_all(f"#viewport {selector}", script))


def find(page, name):
    page.keyboard.press("/")
    page.keyboard.type(name)
    page.keyboard.press("Enter")


def test_a_swing_is_watched_stage_by_stage(page):
    with demo("--start", "07:30:29", "--speed", "0.5") as url:
        page.goto(url)
        stage, moving = page.locator("#swings .now"), page.locator("#viewport .marks .moving")
        expect(stage).to_contain_text("move 104 normal, 103 normal")
        expect(moving).to_have_text(["Points 103", "Points 104"])
        expect(stage).to_contain_text("Move 101 reverse")
        assert sections(page, ".sleeves > .old") == {"DG", "DH", "DJ"}
        expect(page.locator("#swings")).to_be_empty()
        assert sections(page, ".sleeves > .held") >= {"RA", "RB"}
        expect(page.locator(".signals [data-name=D7]")).to_have_class("green")
        assert page.evaluate(COLLISIONS) == []
    assert {each.split("/page/")[0].rstrip("/") for each in page.asked} == {url.rstrip("/")}


def test_a_reason_for_waiting_is_read_by_clicking_the_train(page):
    with demo("--start", "07:41:00", "--speed", "0.1") as url:
        page.goto(url)
        page.locator("#viewport .berths .waiting").click()
        expect(page.locator("#card h2")).to_have_text("Train 2Y21")
        expect(page.locator("#card .facts")).to_contain_text("would cross the opposing down road")
        assert sections(page, ".dots .next") == {"UH", "UJ"}
        page.get_by_role("button", name="Waits for 2U19").click()
        expect(page.locator("#card h2")).to_have_text("Train 2U19")


def test_an_overlap_is_pinned_from_the_keyboard_after_a_preview(page):
    with demo("--start", "07:30:05", "--speed", "0.01") as url:
        page.goto(url)
        expect(page.locator("#link")).to_have_text("Live")
        find(page, "d5")
        expect(page.locator("#card")).to_contain_text("it is not along the train's booked way")
        for key in ("Tab", "Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("#preview h2")).to_have_text("Preview: pin D3-D5 on")
        expect(page.locator("#preview")).to_contain_text("the signaller has pinned it")
        assert sections(page, ".sleeves > .pinned") == set()
        for key in ("Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.get_by_role("button", name="Unpin the overlap")).to_be_focused()
        assert sections(page, ".sleeves > .pinned") == {"DG", "DH", "DJ"}


def test_an_old_picture_is_never_shown_as_live(page):
    with served() as daemon:
        daemon.feed(time=parse_time("07:00"))
        page.goto(daemon.url)
        expect(page.locator("#link")).to_have_text("Live")
        page.get_by_role("button", name="Fog switch on").click()
        expect(page.locator("#confirm")).to_be_enabled()
        # A daemon that hangs refuses nothing, so only the page's own timer can tell.
        daemon.process.send_signal(signal.SIGSTOP)
        expect(page.locator("#warning")).to_have_text(re.compile("No connection.*07:00:00"))
        expect(page.locator("#link")).to_have_text("NOT LIVE")
        expect(page.locator("#confirm")).to_be_disabled()
        daemon.process.send_signal(signal.SIGCONT)
        expect(page.locator("#link")).to_have_text("Live")
    expect(page).to_have_title("NOT LIVE: Alderholt Junction")


def test_a_lost_interlocking_is_not_live_either(page):
    with (
        running("interlocking") as far,
        served("--adapter", "grpc", "--interlocking", far.address) as daemon,
    ):
        page.goto(daemon.url)
        expect(page.locator("#link")).to_have_text("Live")
        far.process.kill()
        expect(page.locator("#warning")).to_contain_text("the link to the interlocking is down")
        expect(page.locator("#link")).to_have_text("NOT LIVE")
        expect(page.locator("#alarms")).to_contain_text("NEW")
        page.locator("#acknowledge").click()
        expect(page.locator("#alarms")).not_to_contain_text("NEW")


def test_an_alarm_stands_until_the_order_on_its_button_cures_it(page):
    with served() as daemon:
        daemon.feed(Interpose("D1", "9Z99"), time=parse_time("07:00"))
        daemon.feed(time=parse_time("07:01"))
        page.goto(daemon.url)
        standing = page.locator("#standing")
        expect(standing).to_contain_text("9Z99 needs the signaller")
        standing.get_by_role("button", name="erase D1").click()
        expect(page.locator("#preview h2")).to_have_text("Preview: erase D1")
        page.locator("#confirm").click()
        daemon.feed(time=parse_time("07:02"))
        expect(standing).to_be_empty()
        expect(page.locator("#alarms")).to_have_text("None.")
        expect(page.locator("#decisions")).to_contain_text("no longer so")


def test_a_viewer_signs_in_and_may_preview_but_not_order(page, tmp_path):
    user = {"name": "Ops", "roles": ["viewer"], "token_sha256": hashlib.sha256(b"t").hexdigest()}
    (tmp_path / "ars.yaml").write_text(json.dumps({"format": 1, "users": [user]}))
    with served("--settings", tmp_path / "ars.yaml") as daemon:
        page.goto(daemon.url)
        page.get_by_label("Token").fill("t")
        page.keyboard.press("Enter")
        expect(page.locator("#user")).to_have_text("Ops (viewer)")
        page.locator("#typed input").fill("set D3-D5")
        page.keyboard.press("Enter")
        expect(page.locator("#preview")).to_contain_text("set D3-D5 with overlap")
        expect(page.locator("#confirm")).to_be_disabled()


def test_a_page_of_another_site_cannot_give_an_order(page, request):
    class Elsewhere(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    attempt = """([url, options]) => fetch(url + 'page/order',
        {method: 'POST', body: '"fog on"', ...options}).then(() => {}, () => {})"""
    with served() as daemon, HTTPServer(("127.0.0.1", 0), Elsewhere) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        request.addfinalizer(other.shutdown)
        ours = {"headers": {"X-ARS-Panel": "1", "Content-Type": "application/json"}}
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        for options in ({"mode": "no-cors"}, ours):
            page.evaluate(attempt, [daemon.url, options])
        assert not daemon.state().fog
        page.goto(daemon.url)
        page.evaluate(attempt, [daemon.url, ours])
        assert daemon.state().fog


def test_names_stay_text_on_the_panel_and_in_a_report(page, tmp_path):
    def check():
        find(page, hostile.HEADCODE)
        expect(page.locator("#card h2")).to_have_text(f"Train {hostile.HEADCODE}")
        expect(page.locator("#card")).to_contain_text(hostile.PLACE)
        expect(page.locator("h1")).to_have_text(hostile.SCRIPT)
        assert page.locator("img, b, i, u, c, [onload]").count() == 0

    files = hostile.write_to(tmp_path)
    with served(*files) as daemon:
        daemon.feed(Interpose(hostile.SIGNAL, hostile.HEADCODE), time=parse_time("07:00"))
        page.goto(daemon.url)
        expect(page.locator("#link")).to_have_text("Live")
        check()
    open_report(page, tmp_path, *files)
    check()


def open_report(page, folder, *files):
    assert ars("replay", *files, "--report", folder / "day.html", timeout=600).returncode == 0
    page.context.set_offline(True)
    page.goto((folder / "day.html").as_uri())
    page.wait_for_selector("body.ready")


def test_a_report_is_scrubbed_back_and_forth_offline(page, tmp_path):
    open_report(page, tmp_path, EXAMPLE / "layout.yaml", "--timetable", EXAMPLE / "timetable.csv")
    slider, trains = page.locator("#slider"), page.locator("#viewport .berths .train text")
    slider.fill(f"{parse_time('07:30:33'):.0f}")
    expect(page.locator("#swings .now")).to_contain_text("move 104 normal")
    slider.press("ArrowRight")
    expect(page.locator("#time")).to_have_value("07:30:34")
    expect(page.locator("#swings .now")).to_contain_text("Move 101 reverse")
    expect(trains).to_have_text(["2D15", "2B17"])
    page.locator("#viewport .signals [data-name=D5] .target").click()
    expect(page.locator("#card")).to_contain_text("to make way for D7-D9 for 2B17")
    box = slider.bounding_box()
    page.mouse.click(box["x"] + box["width"] * 0.08, box["y"] + box["height"] / 2)
    expect(trains.first).to_have_text(re.compile("2T0[12]"))
    expect(page.locator("#swings")).to_be_empty()
    find(page, "6k09")
    expect(trains).to_contain_text(["6K09"])
    expect(page.locator("#graph .picked title")).to_have_text("6K09")
    assert page.locator("#platforms .stay").count() > 8
    assert page.asked == [page.url]


def test_the_schematic_pans_and_zooms_by_mouse_and_keyboard(page, tmp_path):
    def view():
        return [float(x) for x in page.locator("#viewport > svg").get_attribute("viewBox").split()]

    loops = ROOT / "ars/examples/loops"
    open_report(page, tmp_path, loops / "layout.yaml", "--timetable", loops / "timetable.csv")
    assert page.evaluate(COLLISIONS) == []
    whole = view()
    page.locator("#viewport").press("+")
    page.keyboard.press("ArrowRight")
    closer = view()
    assert closer[2] < whole[2]
    assert closer[0] + closer[2] / 2 > whole[0] + whole[2] / 2
    page.mouse.move(700, 300)
    page.mouse.down()
    page.mouse.move(900, 300, steps=4)
    page.mouse.up()
    assert view()[0] < closer[0]
    page.keyboard.press("0")
    assert view() == pytest.approx(whole)
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#card h2")).to_have_text("Signal WA")


def test_liverpool_streets_peak_has_no_labels_on_top_of_each_other(page, tmp_path):
    simulation = json.loads(public("ts2/liverpool-st.json").read_text())
    simulation["trains"] = [x for x in simulation["trains"] if "07:30" < x["appearTime"] < "08:35"]
    (tmp_path / "peak.json").write_text(json.dumps(simulation))
    open_report(page, tmp_path, tmp_path / "peak.json", "--regulation", "first-come")
    page.locator("#time").fill("08:30")
    page.keyboard.press("Enter")
    page.locator("#named").check()
    assert page.locator("#viewport .berths .train").count() > 15
    assert page.evaluate(COLLISIONS) == []
