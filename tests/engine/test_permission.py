"""One function says whether a route may be set, and it is asked again before the command goes."""

import pytest

from ars.engine.decisions import Kind
from ars.engine.reasons import Code
from ars.engine.settings import Regulation
from ars.formats.orders import parse_order
from ars.messages.events import Cancel, Interpose
from tests.support.files import case_data, case_layout, layout_of
from tests.support.rig import Rig

TIMETABLE = """headcode,place,arrive,depart,pass
1A01,WEST,,,07:00
1A01,HALT,07:02,07:06,
1A01,EAST,,,07:07
2B02,LOOP,,,07:00:40
2B02,EAST,,,07:02
"""


def swinging_for_the_second_train(first_order=None):
    """At 30 s the overlap of A-B starts a swing of 6 s, to let 2B02 have C-E."""
    data = case_data("halt")
    data["signals"][2]["area"] = "loop"
    rig = Rig(layout_of(data), TIMETABLE, infer=True, regulation=Regulation.FIRST_COME)
    rig.at(0, Interpose("A", "1A01"))
    if first_order:
        rig.order(29, first_order)
    rig.at(30, Interpose("C", "2B02"))
    return rig


def routes_set(rig, since=0):
    return [each.split()[2] for each in rig.commands(since) if " set " in each]


def test_left_alone_the_route_is_set_when_the_swing_ends_and_is_announced_once():
    rig = swinging_for_the_second_train()
    rig.at(36)
    assert "36 set C-E with overlap E/TG for 2B02" in rig.commands()
    assert sum("is given C-E" in each for each in rig.said(Kind.ROUTE_CHOSEN)) == 1


@pytest.mark.parametrize(
    ("order", "undo", "code"),
    [
        ("reminder C on", "reminder C off", Code.REMINDER),
        ("hold 2B02 on", "hold 2B02 off", Code.HELD),
        ("train 2B02 off", "train 2B02 on", Code.MANUAL),
        ("area loop off", "area loop on", Code.MANUAL),
        ("block TF on", "block TF off", Code.SECTION_BLOCKED),
        ("block TG on", "block TG off", Code.SECTION_BLOCKED),
    ],
)
def test_a_control_applied_during_the_swing_stops_the_route(order, undo, code):
    rig = swinging_for_the_second_train()
    assert rig.order(32, order) is None
    rig.at(100)
    assert (routes_set(rig, 30), rig.why("2B02").code) == ([], code)
    assert rig.engine.railway.allocations.get("C-E") is None
    rig.order(100, undo)
    assert routes_set(rig, 100)[0] == "C-E"


def test_a_train_that_is_cancelled_during_the_swing_gets_no_route():
    rig = swinging_for_the_second_train()
    rig.at(32, Cancel("C"))
    rig.at(100)
    assert routes_set(rig, 30) == []


def test_a_hold_does_not_stop_a_route_that_the_signaller_ordered():
    rig = swinging_for_the_second_train("area loop off")
    assert rig.order(30, "set C-E") is None
    rig.order(32, "hold 2B02 on")
    rig.at(40)
    assert routes_set(rig, 30) == ["C-E"]


def test_the_signaller_is_told_of_an_ordered_route_that_is_not_set_after_all():
    rig = swinging_for_the_second_train("area loop off")
    rig.order(30, "set C-E")
    rig.order(32, "reminder C on")
    rig.at(40)
    assert routes_set(rig, 30) == []
    assert rig.alarms() == ["C-E was ordered, and is not set: there is a reminder on signal C"]


@pytest.fixture
def empty():
    rig = Rig(case_layout("halt"), TIMETABLE)
    yield rig
    assert (rig.monitor.violations, rig.control.refused) == ([], 0)


@pytest.mark.parametrize(
    "routes",
    [("A-B", "B-E", "E-main"), ("E-main", "B-E", "A-B"), ("A-B", "E-main", "B-E"), ("B-F", "A-B")],
)
def test_with_no_train_in_view_routes_are_set_one_after_another(empty, routes):
    for time, route in enumerate(routes):
        assert empty.order(20 * time, f"set {route}") is None
    empty.at(100)
    assert set(empty.interlocking.locking.locks) == set(routes)
    assert empty.shows("A") != "red"


def test_the_next_route_by_hand_swings_the_overlap_its_way_first(empty):
    empty.order(0, "set A-B")
    assert empty.order(20, "set B-F") is None
    empty.at(40)
    assert empty.commands(20) == [
        "20 hold overlap B/BA for A-B",
        "20 move 1 reverse",
        "26 release overlap B/TE of A-B",
        "26 set B-F with overlap F/BB for another movement",
    ]


def test_routes_by_hand_that_are_not_in_line_do_not_share_track(empty):
    empty.order(0, "set A-B")
    empty.order(1, "pin A-B on")
    assert empty.order(2, "set C-E").startswith("TE is held by the overlap of A-B")


def test_a_route_by_hand_is_refused_where_only_the_describer_shows_a_train():
    rig = Rig(case_layout("halt"), TIMETABLE)
    rig.at(0, Interpose("E", "2B02"), parse_order(["hold", "2B02", "on"]))
    rig.at(0, Interpose("B", "1A01"))
    assert rig.order(2, "set B-E") == "2B02 stands on that track, or is on its way there"
