import base64
import gzip
import json
import re
from itertools import accumulate
from random import Random

import pytest

from ars.engine.settings import Overlaps, Regulation, Settings
from ars.formats.load import example_sources, load_railway
from ars.formats.scenario import read_scenario
from ars.formats.text.document import load
from ars.formats.text.fields import parse_time
from ars.formats.text.source import Source
from ars.panel.reports import figures
from ars.panel.reports.report import Report
from ars.replay.day import Day
from ars.replay.delays import Cause
from ars.replay.traces import simplified
from tests.support import hostile
from tests.support.files import EXAMPLE
from tests.support.processes import ars
from tests.support.rig import run_day
from tests.support.ts2_lines import simulation

EXAMPLE_DAY = load_railway(*example_sources())


def reported(loaded=EXAMPLE_DAY, seed=None, events=(), overlaps=Overlaps.SWINGING):
    given = load(Source("s", json.dumps({"events": events})))
    scenario = read_scenario(given, loaded.layout, loaded.timetable)
    settings = Settings(overlaps, Regulation.FIRST_COME)
    day = Day(loaded.layout, loaded.timetable, settings, seed, scenario=scenario)
    report = Report(day)
    for _ in report.run():
        pass
    return day, report


def data_of(html):
    packed = re.search(r'id="data">(.*?)<', html)[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def value_at(data, key, time):
    steps, changes = data["film"]["keys"][key]
    shown = [x for at, x in zip(accumulate(steps), changes, strict=True) if at <= parse_time(time)]
    return data["film"]["values"][shown[-1]] if shown else None


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_losses_less_what_is_made_up_are_the_days_delay_and_the_day_is_unchanged(seed):
    line = Source("line.json", json.dumps(simulation(Random(seed), 8)))
    loaded = load_railway(line) if seed % 2 else EXAMPLE_DAY
    day, report = reported(loaded, seed)
    plain = run_day(loaded.layout, loaded.timetable, seed, regulation=Regulation.FIRST_COME)
    assert day.result() == plain.outcome
    lost = sum(each.seconds for each in report.delays.losses)
    assert lost - sum(report.delays.recovered.values()) == pytest.approx(
        plain.outcome.total_delay_s, abs=0.5
    )
    assert len(data_of(report.html(""))["services"]) == plain.outcome.services


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"at": "07:29:30", "until": "07:36", "track_stuck": "DX"}, Cause.FAULT),
        ({"at": "07:26", "until": "07:36", "detection_lost": "200"}, Cause.FAULT),
        ({"at": "07:30", "until": "07:36", "train_fails": "2D15"}, Cause.FAULT),
        ({"at": "07:26", "signaller": "reminder D3 on"}, Cause.SIGNALLER),
    ],
)
def test_a_delay_is_laid_to_what_caused_it(event, cause):
    _, report = reported(events=[event, {"at": "07:36", "signaller": "reminder D3 off"}])
    worst = max((x for x in report.delays.losses if x.service == "2D15"), key=lambda x: x.seconds)
    assert (worst.hindrance.cause, worst.place) == (cause, "ALDER")
    assert 240 < worst.seconds < 420


def test_a_late_arrival_is_passed_on_to_the_next_working():
    _, report = reported(events=[{"at": "07:00", "until": "07:08", "train_fails": "2T01"}])
    onward = [each for each in report.delays.losses if each.service == "2T02"]
    assert max(onward, key=lambda each: each.seconds).hindrance.cause is Cause.INWARD


def test_a_disturbed_days_late_entries_are_those_drawn():
    day, report = reported(seed=1)
    entries = {
        x.service: x.seconds for x in report.delays.losses if x.hindrance.cause is Cause.ENTRY
    }
    drawn = day.traffic.disturbance.entry_delay(EXAMPLE_DAY.timetable.services["6G11"])
    assert entries["6G11"] == pytest.approx(drawn, abs=60)


def test_an_overlap_that_may_not_swing_is_found_to_cost():
    costs = {
        policy: [x.name for x in figures.by_overlap(reported(overlaps=policy)[1].delays, [])]
        for policy in Overlaps
    }
    assert costs[Overlaps.NONE] == []
    assert "U6" in costs[Overlaps.SWINGING]
    assert "D5" in set(costs[Overlaps.FIXED]) - set(costs[Overlaps.SWINGING])


def test_the_film_graph_and_platforms_follow_the_day():
    data = data_of(reported()[1].html(""))
    ((_, stages),) = value_at(data, "swings", "07:30:35")
    assert [state for _, state in stages] == ["done", "now", "next", "next"]
    assert value_at(data, "swings", "07:30:45") == []
    assert value_at(data, "train:2B17", "07:30:35")[3:] == [True, ["2D15"]]
    assert value_at(data, "train:2B17", "07:50") is None
    (stay,) = (each for each in data["stays"] if "2T01" in each[3])
    assert (data["platforms"][stay[0]], stay[3]) == ("Alderholt 1", ["2T01", "2T02"])
    assert parse_time("07:01") < stay[1] < parse_time("07:02") < parse_time("07:06") < stay[2]
    down = next(each for each in data["services"] if each["id"] == "2D15")
    assert down["actual"][1::2] == sorted(down["actual"][1::2])
    assert down["booked"][::2] == [parse_time(x) for x in ("07:30", "07:32", "07:34", "07:36")]


def test_a_trace_keeps_its_corners():
    points = [(t, 20.0 * min(t, 10)) for t in range(30)]
    assert simplified(points) == [(0, 0), (10, 200), (29, 200)]


def test_names_stay_text_and_the_file_stands_alone(tmp_path):
    files = hostile.write_to(tmp_path)
    assert ars("replay", *files, "--report", tmp_path / "day.html").returncode == 0
    study = ("-o", tmp_path / "days", "--seeds", "1", "--report", tmp_path / "study.html")
    assert ars("study", *files, *study).returncode == 0
    for name in ("day.html", "study.html"):
        html = (tmp_path / name).read_text()
        assert "&lt;/script&gt;&lt;img" in html
        assert not re.search(r"<(img|b|i|u|c)\b|<svg onload|\bsrc=\"|href=\"(?!#|data:)", html)


@pytest.mark.slow
def test_a_studys_report_compares_its_settings(tmp_path):
    files = (EXAMPLE / "layout.yaml", "--timetable", EXAMPLE / "timetable.csv")
    settings = ("--overlaps", "swinging", "--overlaps", "fixed", "--regulation", "first-come")
    out = ("--seeds", "1-3", "-o", tmp_path / "days", "--report")
    assert ars("study", *files, *settings, *out, tmp_path / "days").returncode == 2
    done = ars("study", *files, *settings, *out, tmp_path / "study.html", "--json")
    html, fixed = (tmp_path / "study.html").read_text(), json.loads(done.stdout)["settings"][1]
    assert f"{fixed['difference_s']:+,.0f} ± {fixed['difference_margin_s']:,.0f}" in html
    assert html.count('class="day"') == 3 * 2 + 3


@pytest.mark.parametrize("calls", ["", "1A01,E,07:00\n"])
def test_a_day_with_no_trains_or_a_signal_at_the_very_edge(calls):
    track = {"from": "w", "to": "e", "length": 900, "section": "A", "place": "E"}
    signal = {"id": "S1", "at": "w", "towards": "e", "direction": "down"}
    layout = Source("l.json", json.dumps({"format": 1, "tracks": [track], "signals": [signal]}))
    _, report = reported(load_railway(layout, Source("t.csv", f"headcode,place,pass\n{calls}")))
    metres = [x for each in data_of(report.html(""))["services"] for x in each["actual"][1::2]]
    assert metres[:1] == [0] * bool(calls)
