"""Alarms and fixed turns on a single line with a loop: each says only what is so."""

import pytest

from ars.engine.settings import Regulation
from ars.infrastructure.units import clock
from ars.messages.events import Interpose, Step
from tests.support import rig
from tests.support.files import layout_of, timetable_of
from tests.support.rig import assert_clean

LINE = layout_of("""
format: 1
name: Single line, loop at MID, two-platform terminus
defaults: {speed: 80, overlap_length: 100}
points: [{id: 1}, {id: 2}, {id: 3}]
buffers: [b1, b2]
places: [{id: MID, replatform: true}, {id: TERM, replatform: true}]
tracks:
  - {from: west, to: a, length: 1000, section: WA, place: WEST}
  - {from: a, to: a2, length: 200, section: WB}
  - {from: a2, to: b, length: 1500, section: WC}
  - {from: b, to: 1.toe, length: 150, section: P1}
  - {from: 1.normal, to: c1, length: 120, section: P1}
  - {from: 1.reverse, to: c2, length: 120, section: P1}
  - {from: c1, to: d1, length: 320, section: M1, place: MID, platform: 1}
  - {from: c2, to: d2, length: 320, section: M2, place: MID, platform: 2}
  - {from: d1, to: 2.normal, length: 120, section: P2}
  - {from: d2, to: 2.reverse, length: 120, section: P2}
  - {from: 2.toe, to: e, length: 150, section: P2}
  - {from: e, to: e2, length: 1200, section: EA}
  - {from: e2, to: f, length: 1200, section: EB}
  - {from: f, to: 3.toe, length: 120, section: P3}
  - {from: 3.normal, to: g1, length: 60, section: P3}
  - {from: 3.reverse, to: g2, length: 60, section: P3}
  - {from: g1, to: b1, length: 320, section: T1, place: TERM, platform: 1}
  - {from: g2, to: b2, length: 320, section: T2, place: TERM, platform: 2}
signals:
  - {id: D1, at: a, towards: a2, direction: down}
  - {id: D3, at: b, towards: 1.toe, direction: down, subsidiary: [call_on]}
  - {id: D5, at: d1, towards: 2.normal, direction: down, overlap_length: 0}
  - {id: D7, at: d2, towards: 2.reverse, direction: down, overlap_length: 0}
  - {id: D9, at: f, towards: 3.toe, direction: down, subsidiary: [call_on]}
  - {id: U2, at: g1, towards: 3.normal, direction: up}
  - {id: U4, at: g2, towards: 3.reverse, direction: up}
  - {id: U6, at: e, towards: 2.toe, direction: up, subsidiary: [call_on]}
  - {id: U8, at: c1, towards: 1.normal, direction: up, overlap_length: 0}
  - {id: U10, at: c2, towards: 1.reverse, direction: up, overlap_length: 0}
""")
HEADER = "headcode,place,platform,arrive,depart,pass,next\n"


def out_and_back(number, platform, start, back):
    """A train that comes at 07:`start`, and leaves the terminus at 07:`back`."""
    down, up = f"1A0{number}", f"1B0{number}"
    return (
        f"{down},WEST,,,,07:{start:02},{up}\n"
        f"{down},MID,1,07:{start + 3:02},07:{start + 4:02},,\n"
        f"{down},TERM,{platform},07:{start + 8:02},,,\n"
        f"{up},TERM,{platform},,07:{back},,\n"
        f"{up},MID,2,07:{back + 4},07:{back + 5},,\n"
        f"{up},WEST,,,,07:{back + 8},\n"
    )


ONE = HEADER + out_and_back(1, 1, 0, 20)
TWO = ONE + out_and_back(2, 2, 8, 35)


def run_day(timetable, *events):
    return rig.run_day(LINE, timetable, events=events, regulation=Regulation.FIRST_COME).outcome


def order(at, text):
    return {"at": at, "signaller": text}


def test_a_train_is_not_overdue_for_the_time_that_it_spent_under_a_restriction():
    day = run_day(ONE, order("06:55", "restrict EA 5"), order("07:10", "restrict EA off"))
    assert_clean(day)
    assert day.alarms == []


def test_an_overdue_train_gives_that_as_its_reason_until_it_steps():
    day = rig.Rig(LINE, ONE, infer=True, regulation=Regulation.FIRST_COME)
    day.at(0, Interpose("D1", "1A01"))
    day.at(30, Step("D1", "D3", "1A01"))
    day.at(120, Step("D3", "D5", "1A01"))
    day.at(720)
    assert day.why("1A01").text == "it is overdue to step from berth D5"
    day.at(721, Step("D5", "D9", "1A01"))
    assert "overdue" not in day.why("1A01").text


def test_an_alarm_for_jammed_points_stands_while_other_trains_pass_over_them():
    three = TWO + "1A03,WEST,,,,07:35,\n1A03,MID,1,07:38,07:40,,\n1A03,TERM,1,07:44,,,\n"
    day = run_day(three, {"at": "06:55", "until": "07:50", "points_fail": 1})
    assert_clean(day)
    waits = [each.text for each in day.alarms if each.train == "1B01"]
    assert waits == ["1B01 waits for points 1, which are not detected"]


def test_a_train_held_by_a_route_left_locked_is_not_offered_for_withdrawal():
    fails = {"at": "07:05", "until": "07:40", "train_fails": "1A01"}
    day = run_day(TWO, fails, order("07:12", "erase D9"))
    first = next(each for each in day.alarms if clock(each.time) > "07:12")
    assert [each.words for each in first.remedies] == [("cancel", "D5-D9")]
    assert clock(first.time) < "07:17"
    assert not any(each.train == "1A02" for each in day.alarms)


# 1A02 is called on behind 1A01, and so is the first to leave.
SHARING = """
format: 1
defaults: {length: 100}
services:
  - {headcode: 1A01, next: 1B01, calls: [{place: WEST, pass: 0700},
      {place: TERM, platform: 1, arrive: 0708}]}
  - {headcode: 1B01, calls: [{place: TERM, platform: 1, depart: 0730}, {place: WEST, pass: 0738}]}
  - {headcode: 1A02, next: 1B02, calls: [{place: WEST, pass: 0708},
      {place: TERM, platform: 1, call_on: true, arrive: 0716}]}
  - {headcode: 1B02, calls: [{place: TERM, platform: 1, depart: 0722}, {place: WEST, pass: 0730}]}
"""


@pytest.mark.parametrize(
    ("timetable", "at", "text"),
    [(TWO, "06:55", "first 1A02 1A01"), (SHARING, "07:18", "first 1B01 1B02")],
    ids=["following", "shut in"],
)
def test_a_train_that_cannot_get_past_is_not_put_first(timetable, at, text):
    name = "timetable.csv" if timetable is TWO else "timetable.yaml"
    day = run_day(timetable_of(timetable, LINE, name), order(at, text))
    assert_clean(day)
    (refusal,) = day.refused_orders
    assert refusal.endswith("would stand in its way")


def test_a_turn_lapses_when_the_second_train_comes_in_ahead():
    day = rig.Rig(LINE, TWO, infer=True, regulation=Regulation.FIRST_COME)
    assert day.order(0, "first 1A01 1A02") is None
    day.at(470, Interpose("D1", "1A02"))
    day.at(600)
    lapsed = "the order that 1A01 goes before 1A02 has lapsed"
    assert day.alarms() == [f"{lapsed}: it cannot get by while 1A02 waits at D1"]
    assert "D1" in day.engine.railway.displays


def test_a_turn_lapses_when_a_third_train_is_caught_between_the_two():
    later = "1A03,WEST,,,,07:12,\n1A03,MID,2,07:15,07:16,,\n1A03,TERM,2,07:20,,,\n"
    three = ONE + out_and_back(2, 1, 8, 35) + later
    day = run_day(three, order("07:01", "first 1A03 1A01"))
    assert_clean(day)
    assert sum("1A03 goes before 1A01 has lapsed" in each.text for each in day.alarms) == 1
