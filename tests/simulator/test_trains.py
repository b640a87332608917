from math import sqrt

import pytest

from ars.engine.settings import Regulation, Settings
from ars.formats.load import example_sources, load_railway
from ars.formats.text.fields import parse_time
from ars.messages.events import Ready, SectionReport
from ars.replay.day import Day
from ars.simulator.trains.motion import drive
from ars.timetable.timetable import Stock
from tests.support.files import layout_of
from tests.support.layouts import plain_line
from tests.support.rig import run_day

HEADER = "headcode,place,platform,arrive,depart,pass,length\n"
STOCK = Stock(length=100, max_speed=20, acceleration=0.5, braking=1.0)


def run_time(limits, stop):
    time = position = speed = 0.0
    while phase := drive(time, position, speed, STOCK, limits, stop):
        time, position, speed = phase.time_at(phase.end), phase.end, phase.speed_at(phase.end)
    return time


def test_a_long_run_is_40_s_accelerating_some_cruising_and_20_s_braking():
    assert run_time([], 1000) == pytest.approx(40 + 400 / 20 + 20)


def test_a_short_run_never_reaches_line_speed():
    peak = sqrt(150 / (1 / (2 * 0.5) + 1 / (2 * 1.0)))
    assert run_time([], 150) == pytest.approx(peak / 0.5 + peak / 1.0)


def test_a_speed_limit_is_braked_for_and_kept():
    # 40 s up to speed, 22.5 s cruising, 10 s braking, 50 s limited, then 20 s, 25 s and 20 s.
    assert run_time([(1000, 1500, 10)], 2500) == pytest.approx(187.5)


def test_a_section_is_occupied_from_head_to_tail():
    day = run_day(layout_of(plain_line()), HEADER + "1A01,WEST,,,,07:00,300\n1A01,EAST,,,,07:05,\n")
    enters, clears = (t for t, x in day.log if isinstance(x, SectionReport) and x.section == "O2")
    assert clears - enters == pytest.approx((200 + 300) / 20)


def test_a_driver_stops_at_a_red_signal_and_goes_on_when_it_clears():
    def obstruct(day):
        box = day.adapter.interlocking
        box.detect("T3", True)
        box.event_queue.at(7 * 3600 + 600, lambda: box.detect("T3", False))

    timetable = HEADER + "1A01,WEST,,,,07:00,\n1A01,EAST,,,,07:05,\n"
    day = run_day(layout_of(plain_line()), timetable, prepare=obstruct)
    assert next(t for t, x in day.log if x == SectionReport("O3", True)) == 7 * 3600 + 600
    assert day.outcome.problems == ()
    # From rest at 0.5 m/s² to 20 m/s, over the 4000 m that are left.
    assert day.outcome.total_delay_s == 600 + 40 + 3600 / 20 - 300


def test_a_train_does_not_start_past_a_signal_that_goes_back_in_that_instant():
    events = [
        {"at": "06:55", "until": "07:06", "track_stuck": "T3"},
        {"at": "07:05", "until": "07:10", "train_fails": "1A01"},
        {"at": "07:10", "until": "07:12", "track_stuck": "T3"},
    ]
    timetable = HEADER + "1A01,WEST,,,,07:00,\n1A01,EAST,,,,07:05,\n"
    day = run_day(layout_of(plain_line()), timetable, events=events)
    assert day.outcome.problems == ()
    assert next(t for t, x in day.log if x == SectionReport("O3", True)) == 7 * 3600 + 720


def test_a_train_that_can_never_finish_is_counted_and_explained():
    timetable = HEADER + "1A01,WEST,,,,07:00,\n1A01,EAST,,,,07:05,\n"
    day = run_day(
        layout_of(plain_line()),
        timetable,
        prepare=lambda x: x.adapter.interlocking.detect("T3", True),
    )
    assert (day.outcome.completed, day.outcome.deadlocks) == (0, 1)
    assert day.outcome.problems == ("1A01 is stuck at berth S3: T3 is occupied",)


def test_a_plunger_stays_pressed_for_a_daemon_that_connects_until_its_train_has_left():
    loaded = load_railway(*example_sources())
    day = Day(loaded.layout, loaded.timetable, Settings(regulation=Regulation.FIRST_COME))

    def pressed_at(time):
        list(day.run(parse_time(time)))
        return [each for each in day.traffic.descriptions() if isinstance(each, Ready)]

    assert [pressed_at(x) for x in ("07:40:20", "07:41", "07:43")] == [[], [Ready("U14")], []]
