"""The swing's state machine, on the junction of tests/support/layouts.py."""

import pytest

from ars.engine.decisions import Kind
from ars.engine.reasons import Code
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.commands import MovePoints
from ars.messages.events import Interpose, LinkLost, Step
from tests.support.layouts import junction
from tests.support.rig import Rig

TIMETABLE = """
headcode,place,arrive,depart,pass
1A01,WEST,,,07:01
1A01,HALT,07:02,07:10,
1A01,EAST,,,07:12
2B02,LOOP,,,07:02
2B02,EAST,,,07:03
"""
STAGE_ONE = ["100 hold overlap S3/BC for S1-S3", "100 move 24 normal", "100 move 23 normal"]


@pytest.fixture
def rig():
    """1A01 holds the main line overlap, and 23 and 24 lie against the other."""
    rig = Rig(junction(), TIMETABLE)
    for points in ("23", "24"):
        rig.interlocking.execute(MovePoints(points, Lie.REVERSE))
    rig.occupy(10, "AA")
    rig.at(10, Interpose("S1", "1A01"))
    rig.at(90)
    assert [each.split(" ", 1)[1] for each in rig.commands()] == [
        "set S1-S3 with overlap S3/AG for 1A01"
    ]
    yield rig
    assert rig.monitor.violations == []


def second_train_asks(rig):
    rig.occupy(100, "CA")
    rig.at(100, Interpose("S5", "2B02"))


def held(rig):
    return [each.id for each in rig.interlocking.locking.locks["S1-S3"].overlaps]


def test_each_stage_waits_for_detection_and_the_signal_stays_off(rig):
    aspects = []
    rig.interlocking.listeners.append(
        lambda *_: aspects.append(rig.interlocking.signals.displays["S1"].aspect)
    )
    second_train_asks(rig)
    assert rig.why("2B02").code is Code.SWING_IN_PROGRESS
    rig.at(109)
    assert rig.commands(100)[:6] == [
        *STAGE_ONE,
        "104 move 20 reverse",
        "108 release overlap S3/AG of S1-S3",
        "108 set S5-S7 with overlap S7/AJ for 2B02",
    ]
    assert set(aspects) == {Aspect.YELLOW}


def test_a_train_that_arrives_meanwhile_stops_the_last_stage(rig):
    second_train_asks(rig)
    rig.at(101, Step("S1", "S3", "1A01"))
    rig.occupy(101, "AB")
    rig.occupy(102, "AC")
    rig.at(120)
    assert rig.commands(100) == [*STAGE_ONE, "102 release overlap S3/BC of S1-S3"]
    assert held(rig) == ["S3/AG"]
    assert rig.why("2B02").code is Code.SWING_TOO_LATE


def test_after_the_time_release_the_route_is_set_with_no_swing(rig):
    rig.at(95, Step("S1", "S3", "1A01"))
    rig.occupy(95, "AB", "AC")
    second_train_asks(rig)
    rig.at(200)
    release = rig.engine.railway.layout.routes["S1-S3"].release_time
    assert rig.commands(95)[0] == f"{95 + release} set S5-S7 with overlap S7/AJ for 2B02"


def test_farther_points_that_fail_leave_the_old_overlap_whole(rig):
    second_train_asks(rig)
    rig.interlocking.fail("24", True)
    rig.at(200)
    assert rig.commands(100) == [*STAGE_ONE, "109 release overlap S3/BC of S1-S3"]
    assert "points 24 are not detected" in rig.why("2B02").text
    rig.interlocking.fail("24", False)
    rig.at(200)
    rig.at(210)
    assert "204 set S5-S7 with overlap S7/AJ for 2B02" in rig.commands()


def test_diverging_points_that_fail_are_called_back_with_both_overlaps_held(rig):
    second_train_asks(rig)
    rig.at(105)
    rig.interlocking.fail("20", True)
    rig.at(150)
    assert rig.commands(104) == ["104 move 20 reverse", "113 move 20 normal"]
    assert held(rig) == ["S3/AG", "S3/BC"]
    assert "points 20 were called reverse and are not detected" in rig.alarms()
    rig.interlocking.fail("20", False)
    rig.at(150)
    assert rig.commands(150)[0] == "150 release overlap S3/BC of S1-S3"


def test_an_obstruction_of_the_new_overlap_abandons_the_swing(rig):
    second_train_asks(rig)
    rig.occupy(102, "BC")
    rig.at(130)
    assert rig.commands(101) == ["102 release overlap S3/BC of S1-S3"]
    assert rig.said(Kind.SWING_ABANDONED) == [
        "the swing of the overlap of S1-S3 is abandoned: BC is occupied"
    ]


@pytest.mark.parametrize("refused", ["hold", "move 24", "move 20"])
def test_a_refusal_abandons_the_swing_and_it_is_tried_again_later(rig, refused):
    rig.adapter.refuse = refused
    second_train_asks(rig)
    rig.at(110)
    assert held(rig) == ["S3/AG"]
    assert "not today" in rig.why("2B02").text
    assert not any("set S5" in each for each in rig.commands())
    rig.adapter.refuse = None
    rig.at(150)
    assert held(rig) == ["S3/BC"]
    assert "S5-S7" in rig.interlocking.locking.locks


@pytest.mark.parametrize("lost", ["hold", "move 23", "move 20"])
def test_a_command_that_has_no_effect_times_out(rig, lost):
    rig.adapter.lose = lost
    second_train_asks(rig)
    rig.at(114)
    assert "in time" in rig.said(Kind.SWING_ABANDONED)[0]
    assert held(rig) == ["S3/AG"]


def test_a_pin_in_mid_swing_stops_it(rig):
    second_train_asks(rig)
    rig.interlocking.pin("S1-S3", True)
    rig.at(101)
    rig.at(130)
    assert held(rig) == ["S3/AG"]
    assert rig.why("2B02").code is Code.OVERLAP_PINNED


def test_nothing_is_sent_while_the_link_is_down_and_a_snapshot_settles_the_swing(rig):
    second_train_asks(rig)
    rig.adapter._news.append(LinkLost("cut"))
    rig.at(101)
    rig.at(130)
    assert rig.commands(101) == []
    assert rig.why("2B02").code is Code.STATE_UNKNOWN
    rig.adapter.open(lambda _: None)
    rig.at(130)
    rig.at(140)
    assert held(rig) == ["S3/BC"]
    assert "S5-S7" in rig.interlocking.locking.locks
