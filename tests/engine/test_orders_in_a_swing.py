"""Orders that are given while an overlap swings to make way for a route."""

import pytest

from ars.engine.reasons import Code
from ars.messages.events import Interpose
from tests.support.files import fixture_layout, layout_of
from tests.support.rig import Rig

TIMETABLE = """headcode,place,arrive,depart,pass
1A01,WEST,,,07:00H
1A01,TOWN,07:01H,07:04,
1A01,EAST,,,07:06
6B02,YARD,,,07:01
6B02,EAST,,,07:02H
"""


@pytest.fixture
def rig():
    """S5-S7 is reserved for 6B02, and the overlap of S1-S3 is swinging from AE to BA."""
    rig = Rig(layout_of(fixture_layout("town")), TIMETABLE, infer=True)
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(42, Interpose("S5", "6B02"))
    assert rig.commands(42) == ["42 hold overlap S3/BA for S1-S3", "42 move 20 reverse"]
    return rig


def test_a_route_that_waits_for_the_swing_can_be_cancelled(rig):
    assert rig.order(43, "cancel S5-S7") is None
    rig.at(70)
    assert rig.commands(43) == ["46 release overlap S3/AE of S1-S3"]
    assert (rig.why("6B02").code, rig.alarms()) == (Code.CANCELLED, [])
    assert rig.order(70, "cancel S5-S7") == "S5-S7 is not set"


@pytest.mark.parametrize("time", [43, 50])
def test_a_block_under_an_overlap_that_cannot_move_raises_an_alarm(rig, time):
    rig.order(time, "block BA on")
    assert rig.alarms() == ["S1-S3 has its overlap over BA"]
