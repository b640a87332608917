"""Figures that do not flatter: unfinished services, departures and alarms."""

import json

import pytest

import ars
from ars.cli.output import as_dict
from ars.engine.settings import Regulation
from ars.formats.load import load_railway
from ars.formats.text.fields import parse_time
from ars.formats.text.source import Source
from ars.infrastructure.units import DAY
from ars.panel.reports import figures
from ars.replay.delays import Cause
from ars.replay.messages import result_message
from tests.panel.test_report import data_of, reported
from tests.support.files import layout_of
from tests.support.layouts import plain_line
from tests.support.rig import run_day

TERMINUS = """
format: 1
defaults: {speed: 60}
buffers: [stop]
tracks:
  - {from: west, to: a, length: 900, section: AA, place: WEST}
  - {from: a, to: b, length: 600, section: AB}
  - {from: b, to: stop, length: 260, section: AC, place: TOWN, platform: 1}
signals:
  - {id: D1, at: a, towards: b, direction: down}
  - {id: U2, at: b, towards: a, direction: up}
"""
TURNROUND = """headcode,place,arrive,depart,pass,length,next
2A01,WEST,,,07:00,{length},2A02
2A01,TOWN,07:02,,,,
2A02,TOWN,,07:10,,,
2A02,WEST,,,07:12,,
"""
THREE = "headcode,place,pass\n" + "".join(
    f"1A0{n},WEST,07:{n}0\n1A0{n},EAST,07:{n}8\n" for n in (1, 2, 3)
)
HELD = {"at": "07:05", "signaller": "reminder U2 on"}


def terminus(length=60):
    timetable = Source("timetable.csv", TURNROUND.format(length=length))
    return load_railway(Source("layout.yaml", TERMINUS), timetable)


def stuck_until(until, section="T1"):
    fault = {"at": "06:00", "track_stuck": section} | ({"until": until} if until else {})
    line = layout_of(plain_line())
    return run_day(line, THREE, events=[fault], regulation=Regulation.FIRST_COME).outcome


def test_a_worse_day_never_scores_better():
    mended = ["06:30", "07:30", "12:00", "23:00", "31:00", "40:00", None]
    totals = [stuck_until(each).total_delay_s for each in mended]
    assert totals == sorted(totals)
    assert len(set(totals)) == len(mended) - 1
    # Each is late from its time at EAST until a day after the last of those.
    assert totals[-1] == 3 * DAY + 1200 + 600


def test_every_train_that_is_left_is_named():
    result = stuck_until(None)
    assert [each.split(":")[0] for each in result.problems] == [
        "1A01 is stuck at berth S1",
        "1A02 is stuck outside berth S1",
        "1A03 is stuck outside berth S1",
    ]
    assert result.as_csv().splitlines()[-1] == "1A03,1A03,no,,,,EAST,07:38:00,,86400,0"


@pytest.mark.parametrize("length", [60, 250])
def test_a_train_that_is_held_in_its_platform_has_not_departed(length):
    events = [HELD, {"at": "07:25", "signaller": "reminder U2 off"}]
    day, report = reported(terminus(length), events=events)
    timings = data_of(report.html(""))["services"][1]["timings"]
    assert timings[0] == ["TOWN", "1", "dep", parse_time("07:10"), parse_time("07:25")]
    worst = figures.by_place(report.delays, day.engine.railway.layout)[0]
    assert (worst.name, worst.seconds, worst.more[0]) == ("TOWN", 900, Cause.SIGNALLER)


def test_a_train_that_leaves_its_platform_for_a_signal_further_on_has_departed():
    data = plain_line()
    data["tracks"][5].update(place="MID", platform="1")
    del data["tracks"][6]["place"], data["tracks"][6]["platform"]
    timetable = "headcode,place,arrive,depart,pass\n1A01,WEST,,,07:00\n1A01,MID,07:05,07:08,\n"
    timetable += "1A01,EAST,,,07:12\n"
    events = [{"at": "06:00", "signaller": "reminder S4 on"}]
    timed = []
    run_day(
        layout_of(data),
        timetable,
        None,
        lambda x: x.traffic.timekeepers.append(timed.append),
        events,
    )
    assert (timed[-1].leaving, timed[-1].actual) == (True, parse_time("07:08"))


def test_the_report_charges_a_train_that_never_leaves_to_its_platform():
    day, report = reported(terminus(), events=[HELD])
    result, html = day.result(), report.html("")
    lost = sum(x.seconds for x in report.delays.losses) - sum(report.delays.recovered.values())
    assert round(lost) == result.total_delay_s >= DAY
    worst = figures.by_place(report.delays, day.engine.railway.layout)[0]
    assert (worst.name, worst.seconds, worst.more[0]) == ("TOWN", DAY, Cause.SIGNALLER)
    assert [each[2:] for each in data_of(html)["services"][1]["timings"]] == [
        ["dep", parse_time("07:10"), None],
        ["pass", parse_time("07:12"), None],
    ]
    assert "Give `reminder U2 off`" in html.split('id="alarms"')[1]


def test_the_result_lists_each_alarm(tmp_path):
    (tmp_path / "layout.yaml").write_text(TERMINUS)
    (tmp_path / "timetable.csv").write_text(TURNROUND.format(length=60))
    railway = ars.load(tmp_path / "layout.yaml", tmp_path / "timetable.csv")
    clean, held = railway.replay(), railway.replay(scenario={"events": [HELD]})
    assert clean.alarms == as_dict(result_message(clean))["alarms"] == []
    (alarm,) = held.alarms
    assert (alarm.cause, alarm.remedies[0].words) == ("control", ("reminder", "U2", "off"))
    (entry,) = json.loads(json.dumps(as_dict(result_message(held))))["alarms"]
    assert (entry["cause"], entry["time"]) == ("ALARM_CAUSE_CONTROL", alarm.time)
    assert entry["text"].startswith("2A02 waits")
