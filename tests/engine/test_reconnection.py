"""What the engine makes of a describer's whole list, and of a snapshot, after a lost link."""

import pytest

from ars.engine.reasons import Code
from ars.engine.settings import Regulation
from ars.messages.commands import CancelRoute, SetRoute
from ars.messages.events import Cancel, Descriptions, Interpose, LinkLost
from tests.engine.test_permission import TIMETABLE
from tests.support.files import case_layout
from tests.support.rig import Rig

OPPOSING = """headcode,place,pass
1D01,WEST-IN,07:00
1D01,EAST-OUT,07:05
1U02,EAST-IN,07:00
1U02,WEST-OUT,07:05
"""


def berths(rig):
    return {each.berth: each.headcode for each in rig.engine.trains.values()}


def shown(rig, time, **listed):
    rig.at(time, Descriptions(tuple(Interpose(*each) for each in listed.items())))


def reconnect(rig, time):
    rig.adapter.open(lambda _: None)
    rig.at(time)


@pytest.mark.parametrize("headcode", ["1A01", "9Z99"])
def test_the_describers_list_is_right_with_or_without_a_schedule(headcode):
    rig = Rig(case_layout("halt"), TIMETABLE)
    rig.at(0, Interpose("A", headcode))
    rig.order(0, f"hold {headcode} on")
    shown(rig, 60, B=headcode, nowhere="2B02")
    assert (berths(rig), rig.train(headcode).held) == ({"B": headcode}, True)
    shown(rig, 61)
    assert berths(rig) == {}
    told = "9Z99 in berth B is not in the describer's list, and is forgotten" in rig.alarms()
    assert told is (headcode == "9Z99")


def test_of_two_trains_with_one_headcode_each_stays_in_its_own_berth():
    rig = Rig(case_layout("halt"), TIMETABLE)
    rig.at(0, Interpose("A", "0000"), Interpose("E", "0000"))
    before = {each.id: each.berth for each in rig.engine.trains.values()}
    shown(rig, 10, E="0000", A="0000")
    assert {each.id: each.berth for each in rig.engine.trains.values()} == before


@pytest.fixture
def single_line():
    """1D01 has routes into the single line, and 1U02 is at the other end."""
    rig = Rig(case_layout("single-line"), OPPOSING, infer=True, regulation=Regulation.FIRST_COME)
    rig.at(1, Interpose("D1", "1D01"))
    rig.at(20)
    assert [each.split()[2] for each in rig.commands()] == ["D1-D2", "D2-D3"]
    return rig


def test_a_description_put_back_takes_all_its_routes_before_another_train_is_decided(single_line):
    single_line.at(21, Cancel("D1"))
    single_line.at(22, Interpose("U1", "1U02"), Interpose("D1", "1D01"))
    single_line.at(60)
    assert single_line.why("1U02").code is Code.DEADLOCK


def test_routes_set_by_another_hand_are_the_trains_before_it_is_due_them():
    late = OPPOSING.replace("1D01,WEST-IN,07:00", "1D01,WEST-IN,07:00:40")
    rig = Rig(case_layout("single-line"), late, infer=True, regulation=Regulation.FIRST_COME)
    rig.at(0, Interpose("D1", "1D01"))
    rig.order(0, "hold 1D01 on")
    rig.interlocking.execute(SetRoute("D1-D2", "D2/WC", ""))
    rig.interlocking.execute(SetRoute("D2-D3", "D3/X2", ""))
    rig.at(1, Interpose("U1", "1U02"))
    rig.at(30)
    assert (rig.commands(), rig.why("1U02").code) == ([], Code.DEADLOCK)


def test_a_snapshot_with_no_news_changes_nothing(single_line):
    single_line.at(21, LinkLost("cut"))
    said = len(single_line.decisions)
    reconnect(single_line, 22)
    since = [each.text for each in single_line.decisions[said:]]
    assert since == ["no longer so: the link to the interlocking is down: cut"]
    assert single_line.engine.unsure is None


def test_a_route_cancelled_while_the_link_was_down_is_not_set_again(single_line):
    single_line.at(21, LinkLost("cut"))
    single_line.interlocking.execute(CancelRoute("D2-D3"))
    reconnect(single_line, 22)
    single_line.at(200)
    assert single_line.why("1D01").code is Code.CANCELLED
    single_line.at(400)
    assert single_line.commands(21) == []


def test_a_route_that_a_snapshot_lacks_was_lost_and_is_set_again():
    rig = Rig(case_layout("halt"), TIMETABLE, regulation=Regulation.FIRST_COME)
    rig.at(0, Interpose("A", "1A01"))
    rig.at(20, LinkLost("cut"))
    rig.interlocking.execute(CancelRoute("A-B"))
    reconnect(rig, 21)
    assert rig.commands(20) == ["21 set A-B with overlap B/TE for 1A01"]


def test_a_call_that_was_lost_with_the_link_is_made_again_at_once():
    rig = Rig(case_layout("halt"), TIMETABLE, regulation=Regulation.FIRST_COME)
    rig.adapter.lose = "set"
    rig.at(0, Interpose("A", "1A01"))
    rig.at(10)
    called = int(rig.commands()[0].split()[0])
    rig.at(called + 2, LinkLost("cut"))
    rig.adapter.lose = None
    reconnect(rig, called + 3)
    assert len(rig.commands()) == 2
    assert "A-B" in rig.interlocking.locking.locks
