"""Following trains, with a describer alone: occupancy is inferred from the berths."""

import pytest

from ars.engine.reasons import Code
from ars.messages.events import Cancel, Interpose, Step
from tests.support.files import layout_of
from tests.support.layouts import TERMINUS, junction
from tests.support.rig import Rig

REPEATED = """
headcode,place,pass
1A01,WEST,07:01
1A01,EAST,07:03
1A01,WEST,09:01
1A01,BRANCH,09:03
"""
TURNROUND = """
headcode,place,platform,arrive,depart,pass,next,length
2A01,WEST,,,,07:01,2A02,100
2A01,END,2,07:03,,,,
2A02,END,2,,07:10,,,
2A02,WEST,,,,07:13,,
"""


def routes(rig):
    return [each.split()[2] for each in rig.commands() if " set " in each]


@pytest.mark.parametrize(
    ("time", "service", "junction_route"), [(0, "1A01", "S3-S7"), (7000, "1A01#2", "S3-S9")]
)
def test_a_repeated_headcode_is_matched_by_time(time, service, junction_route):
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(time, Interpose("S1", "1A01"))
    rig.at(time + 40, Step("S1", "S3", "1A01"))
    assert rig.train("1A01").service.id == service
    assert routes(rig)[:2] == ["S1-S3", junction_route]


def test_a_late_train_keeps_its_own_schedule_and_the_next_gets_the_other():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(4000, Interpose("S1", "1A01"))
    rig.at(4040, Step("S1", "S3", "1A01"))
    rig.at(4100, Interpose("S1", "1A01"))
    assert [each.service.id for each in rig.engine.trains.values()] == ["1A01", "1A01#2"]


def test_an_unknown_headcode_waits_and_says_so_until_it_is_corrected():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(0, Interpose("S1", "9Z99"))
    rig.at(60)
    assert rig.why("9Z99").code is Code.NO_SCHEDULE
    assert rig.commands() == []
    rig.at(60, Interpose("S1", "1A01"))
    rig.at(120)
    assert routes(rig)[0] == "S1-S3"


def test_a_step_from_an_unknown_berth_brings_a_train_in_and_a_repeat_does_nothing():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(0, Step("STIN", "S1", "1A01"))
    rig.at(1, Step("STIN", "S1", "1A01"))
    rig.at(40, Step("S1", "S3", "1A01"))
    rig.at(41, Step("S1", "S3", "1A01"))
    assert [each.berth for each in rig.engine.trains.values()] == ["S3"]
    rig.at(80, Step("S3", "COUT", "1A01"))
    assert not rig.engine.trains


def test_a_train_first_seen_part_way_along_its_path_is_picked_up_there():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(90, Interpose("S3", "1A01"))
    rig.at(150)
    assert routes(rig) == ["S3-S7", "S7-east"]


def test_a_train_that_enters_off_its_booked_path_is_given_a_way_to_its_calls():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(60, Interpose("S5", "1A01"))
    rig.at(150)
    assert routes(rig)[0] == "S5-S7"


def test_the_routes_of_a_cancelled_description_are_cancelled_after_a_while():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(60, Cancel("S1"))
    assert rig.interlocking.locking.locks
    rig.at(100)
    assert not rig.interlocking.locking.locks
    assert rig.monitor.violations == []


def test_a_description_put_straight_back_keeps_its_routes():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(60, Cancel("S1"))
    rig.at(61, Interpose("S1", "1A01"))
    rig.at(200)
    assert not any("cancel" in each for each in rig.commands())
    assert routes(rig).count("S1-S3") == 1
    assert rig.engine.railway.allocations.get("S1-S3").train == rig.train("1A01").id


@pytest.mark.parametrize("interposed", [True, False])
def test_the_next_working_is_called_shortly_before_departure(interposed):
    rig = Rig(layout_of(TERMINUS), TURNROUND, infer=True)
    rig.at(0, Interpose("H", "2A01"))
    rig.at(110, Step("H", "P2", "2A01"))
    if interposed:
        rig.at(200, Interpose("P2", "2A02"))
    rig.at(600)
    assert rig.commands()[-1] == "570 set P2-west for 2A02"
    assert rig.monitor.violations == []


def test_a_refused_route_is_asked_for_again_after_a_rest():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.adapter.refuse = "set"
    rig.at(60, Interpose("S1", "1A01"))
    rig.at(100)
    first, second = (int(each.split()[0]) for each in rig.commands()[:2])
    assert second - first == 15
    assert rig.why("1A01").code is Code.REFUSED
    assert "not today" in rig.why("1A01").text


def test_a_route_that_is_never_set_times_out():
    rig = Rig(junction(), REPEATED, infer=True)
    rig.adapter.lose = "set"
    rig.at(60, Interpose("S1", "1A01"))
    rig.at(85)
    assert rig.alarms() == ["the interlocking did not set S1-S3 within 5 s"]
    assert len(rig.commands()) == 2
    assert not list(rig.engine.railway.allocations)
