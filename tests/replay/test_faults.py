"""Faults and the signaller's orders in a replay."""

import pytest

from ars.engine.decisions import Kind
from ars.formats.load import example_sources, load_railway
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import clock
from tests.support.files import layout_of
from tests.support.layouts import junction, plain_line
from tests.support.random_days import random_day
from tests.support.rig import assert_clean, run_day, seeds

STOPPER = """headcode,place,platform,arrive,depart,pass
1A01,WEST,,,,07:00
1A01,HALT,1,07:02,07:03,
1A01,BRANCH,,,,07:05
"""
EXPRESS = "headcode,place,pass\n1A01,WEST,07:00\n1A01,EAST,07:05\n"


def said(day, kind):
    return [f"{clock(each.time)} {each}" for each in day.decisions if each.kind is kind]


def fault(kind, name, at="06:55", until="07:10"):
    return [{"at": at, "until": until, kind: name}]


def test_failed_points_hold_a_train_until_they_are_put_right():
    day = run_day(junction(), STOPPER, events=fault("points_fail", "20"))
    assert_clean(day.outcome)
    assert said(day, Kind.ALARM)[0].endswith("points 20 were called reverse and are not detected")
    assert "07:11:00" < clock(day.outcome.runs[0].actual) < "07:12:00"


def test_lost_detection_in_the_preferred_overlap_diverts_it():
    day = run_day(junction(), STOPPER, events=fault("detection_lost", "24", until="07:02"))
    assert_clean(day.outcome)
    assert said(day, Kind.COMMAND)[0].endswith("set S1-S3 with overlap S3/AG for 1A01")
    assert day.outcome.total_delay_s == 0


def test_a_track_circuit_that_sticks_in_a_held_overlap_swings_it_away():
    day = run_day(junction(), STOPPER, events=fault("track_stuck", "BC", "06:59:50", "07:02"))
    assert_clean(day.outcome)
    assert said(day, Kind.SWING_STARTED)[0].endswith("to AE, AF, AG, as BC is occupied")


@pytest.mark.parametrize("section", ["T1", "O2", "T2", "O3"])
def test_a_flickering_track_circuit_releases_nothing(section):
    events = fault("track_flickers", section, "06:59", "07:03")
    day = run_day(layout_of(plain_line()), EXPRESS, events=events)
    assert_clean(day.outcome)
    assert day.outcome.routes_set == 6


def test_nothing_is_set_over_a_blocked_line():
    day = run_day(layout_of(plain_line()), EXPRESS, events=fault("line_blocked", "T3"))
    assert_clean(day.outcome)
    assert said(day, Kind.TRAIN_WAITS)[0].endswith("1A01 waits for S3-S4: T3 is blocked")
    assert "07:10:00 set S3-S4 with overlap S4/O4 for 1A01" in said(day, Kind.COMMAND)


def test_a_failed_train_stands_and_the_one_behind_waits():
    timetable = EXPRESS + "1A02,WEST,07:03\n1A02,EAST,07:08\n"
    day = run_day(layout_of(plain_line()), timetable, events=fault("train_fails", "1A01", "07:01"))
    assert_clean(day.outcome)
    # Nine minutes from failing to restarting. Braking and accelerating again cancel out.
    assert round(day.outcome.runs[0].delay) == 540
    assert day.outcome.runs[1].delay > 400


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"at": "07:00"}, "events[0]: give one of points_fail"),
        ({"at": "07:00", "track_stuck": "ZZ"}, "track_stuck: the layout has no section ZZ"),
        ({"at": "07:00", "until": "06:00", "points_fail": "20"}, "until: should be later"),
        ({"at": "07:00", "signaller": "hold 1A01"}, "write it as: hold TRAIN on|off"),
        ({"at": "07:00", "signaller": "set S1-S9"}, "the layout has no route S1-S9"),
    ],
)
def test_a_bad_scenario_is_refused(event, message):
    with pytest.raises(InputError) as caught:
        run_day(junction(), STOPPER, events=[event])
    assert message in str(caught.value)


@pytest.mark.parametrize("name", ["british", "loops", "dutch"])
@pytest.mark.parametrize("seed", [None, 1, 2])
def test_the_examples_replay_clean(name, seed):
    loaded = load_railway(*example_sources(name))
    assert loaded.warnings == ()
    assert_clean(run_day(loaded.layout, loaded.timetable, seed).outcome)


@pytest.mark.parametrize("seed", seeds(quick=3, in_all=24))
def test_random_faults_and_orders_are_safe_and_every_train_finishes(seed):
    assert_clean(random_day(seed).run().outcome)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24, 1000))
def test_many_more_random_faults(seed):
    assert_clean(random_day(seed).run().outcome)
