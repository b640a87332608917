"""Joins that the engine does not see made, or that cannot be made."""

import pytest

from ars.control.starting_point import starting_point
from ars.engine.reasons import Code
from ars.messages.events import Interpose, Step
from ars.replay.day import Day
from tests.engine.test_reconnection import berths, shown
from tests.support.files import fixture_layout, layout_of
from tests.support.rig import Rig

TERMINUS = layout_of(fixture_layout("terminus"))
HEADER = "headcode,place,platform,arrive,depart,pass,length,next,joins,detaches\n"
JOIN = (
    HEADER
    + """2A01,WEST,,,,07:00,80,2B01,,
2A01,END,1,07:03,,,,,,
2A03,WEST,,,,07:04,80,,2B01,
2A03,END,1,07:07,,,,,,
2B01,END,1,,07:12,,,,,
2B01,OUT,,,,07:15,,,,
"""
)
SPLIT = (
    HEADER
    + """2A05,WEST,,,,07:00,160,2B05,,
2A05,END,2,07:03,,,,,,
2B05,END,2,,07:16,,,,,2B07
2B05,OUT,,,,07:19,,,,
2B07,END,2,,07:20,,80,,,
2B07,OUT,,,,07:23,,,,
"""
)


def arrive(rig, time, headcode, platform):
    rig.at(time, Interpose("A", headcode))
    rig.at(time + 60, Step("A", "H", headcode))
    rig.at(time + 120, Step("H", platform, headcode))


def departures(rig):
    return [each for each in rig.commands() if "set P1-U" in each]


@pytest.mark.parametrize("headcode", ["2A01", "2A03", "2B01"])
def test_a_joined_train_may_be_listed_under_any_of_its_headcodes(headcode):
    rig = Rig(TERMINUS, JOIN, infer=True)
    arrive(rig, 0, "2A01", "P1")
    rig.at(190, Interpose("A", "2A03"))
    for time in (420, 480):
        shown(rig, time, P1=headcode)
    rig.at(720)
    assert (berths(rig), rig.alarms()) == ({"P1": "2B01"}, [])
    assert departures(rig) == ["690 set P1-U with overlap U/UB for 2B01"]


@pytest.mark.parametrize(("headcode", "leaves"), [("2A01", False), ("2B01", True)])
def test_a_portion_first_described_at_its_join_waits_for_the_other(headcode, leaves):
    rig = Rig(TERMINUS, JOIN, infer=True)
    rig.at(200, Interpose("P1", headcode))
    rig.at(900)
    assert bool(departures(rig)) is leaves
    assert leaves or rig.why("2B01").code is Code.AWAITING_PORTION


def test_portions_in_different_platforms_raise_an_alarm():
    rig = Rig(TERMINUS, JOIN, infer=True)
    arrive(rig, 0, "2A01", "P1")
    rig.at(190, Interpose("A", "2A03"))
    assert rig.order(190, "path 2A03 x2") is None
    rig.at(270, Step("A", "H", "2A03"))
    rig.at(330, Step("H", "P2", "2A03"))
    assert rig.alarms() == ["2A03 in berth P2 is booked to join 2B01, which is in berth P1"]


def test_a_rear_portion_says_that_the_front_one_is_in_its_way():
    rig = Rig(TERMINUS, SPLIT, infer=True)
    arrive(rig, 0, "2A05", "P2")
    rig.at(300, Interpose("P2", "2B05"))
    rig.at(1200)
    assert rig.why("2B07").text == "2B05 is ahead, in berth P2"


def test_a_forecast_from_just_before_a_split_runs_both_portions():
    rig = Rig(TERMINUS, SPLIT, infer=True)
    arrive(rig, 0, "2A05", "P2")
    rig.at(300, Interpose("P2", "2B05"))
    state, paths = rig.engine.state.copy(), rig.engine.paths
    resumed = (state, starting_point(state))
    day = Day(paths.layout, paths.timetable, rig.engine.settings, resumed=resumed)
    list(day.run())
    assert [x.service for x in day.result().runs if x.finished] == ["2B05", "2B07"]
