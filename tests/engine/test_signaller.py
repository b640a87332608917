"""The signaller's orders, on the junction of tests/support/layouts.py."""

import pytest

from ars.engine.reasons import Code
from ars.formats.orders import parse_order
from ars.infrastructure.units import clock
from ars.messages.events import Interpose, Ready, Step
from ars.messages.orders import VERBS, words
from ars.wire.orders import order_message, order_of
from tests.support.files import case_data, layout_of
from tests.support.layouts import CROSSING_LOOP, TERMINUS, junction_data
from tests.support.rig import Rig, assert_clean, routes_set, run_day

STOPPER = """headcode,place,arrive,depart,pass
1A01,WEST,,,07:01
1A01,HALT,07:02,07:10,
1A01,EAST,,,07:12
"""
SET = "set S1-S3 with overlap S3/AG for 1A01"


@pytest.fixture
def rig():
    data = junction_data()
    data["signals"][0]["area"] = "west"
    data["tracks"][0]["length"] = 2000
    rig = Rig(layout_of(data), STOPPER, infer=True)
    rig.at(0, Interpose("S1", "1A01"))
    yield rig
    assert rig.monitor.violations == []
    assert rig.control.refused == 0


@pytest.mark.parametrize(
    ("order", "undo", "code"),
    [
        ("area west off", "area west on", Code.MANUAL),
        ("train 1A01 off", "train 1A01 on", Code.MANUAL),
        ("hold 1A01 on", "hold 1A01 off", Code.HELD),
        ("reminder S1 on", "reminder S1 off", Code.REMINDER),
        ("block AC on", "block AC off", Code.SECTION_BLOCKED),
    ],
)
def test_nothing_is_set_until_the_order_is_undone(rig, order, undo, code):
    assert rig.order(1, order) is None
    rig.at(100)
    assert (rig.commands(), rig.why("1A01").code) == ([], code)
    rig.order(100, undo)
    assert rig.commands() == [f"100 {SET}"]


def test_the_signaller_sets_a_route_with_a_chosen_overlap_in_a_manual_area(rig):
    rig.order(1, "area west off")
    assert rig.order(2, "set S1-S3 S3/BC") is None
    assert rig.commands() == ["2 set S1-S3 with overlap S3/BC for 1A01"]


def test_the_engine_does_not_fight_a_cancellation(rig):
    rig.order(60, "cancel S1-S3")
    rig.at(400)
    assert rig.commands(60) == ["60 cancel S1-S3"]
    assert rig.why("1A01").code is Code.CANCELLED
    rig.order(400, "set S1-S3")
    rig.at(410, Step("S1", "S3", "1A01"))
    rig.at(600)
    assert rig.commands(400)[:2] == [f"400 {SET}", "570 set S3-S7 with overlap S7/AJ for 1A01"]


def test_a_pinned_overlap_stays_until_it_is_unpinned(rig):
    rig.order(60, "pin S1-S3 on")
    assert "the signaller has pinned it" in rig.order(61, "set S5-S7")
    assert rig.order(62, "overlap S1-S3 S3/BC") == "the signaller has pinned it"
    rig.order(63, "pin S1-S3 off")
    assert rig.order(64, "overlap S1-S3 S3/BC") is None
    rig.at(70)
    assert rig.commands(64) == [
        "64 hold overlap S3/BC for S1-S3",
        "64 move 20 reverse",
        "68 release overlap S3/AG of S1-S3",
    ]


def test_only_the_signaller_swings_an_overlap_across_an_opposing_road():
    rig = Rig(layout_of(case_data("double-junction")), "headcode,place\n")
    rig.order(0, "set S1-S3")
    assert rig.order(1, "overlap S1-S3 S3/BA") is None
    rig.at(10)
    assert rig.commands()[-1] == "5 release overlap S3/DF of S1-S3"
    assert rig.monitor.violations == []


def test_keyed_points_decide_the_overlap_and_held_points_cannot_be_keyed_over(rig):
    rig.order(1, "key 20 reverse")
    rig.at(60)
    assert [each.split(" ", 1)[1] for each in rig.commands()] == [
        "move 20 reverse", "key 20", "set S1-S3 with overlap S3/BC for 1A01",
    ]  # fmt: skip
    assert rig.order(60, "key 23 reverse") == (
        "points 23 are held normal by S1-S3, whose overlap cannot swing: "
        "to AE, AF, AG, points 20 are keyed reverse"
    )


def test_a_train_off_its_path_is_left_to_the_signaller(rig):
    rig.at(60, Step("S1", "S3", "1A01"))
    rig.at(300)
    assert rig.order(300, "set S3-S9") is None
    assert rig.alarms() == ["1A01 is off its path, and left to the signaller: S3-S9 is set for it"]
    rig.at(310, Step("S3", "S9", "1A01"))
    rig.at(500)
    assert rig.why("1A01").code is Code.MANUAL
    rig.order(500, "train 1A01 on")
    assert rig.commands(310) == ["500 set S9-branch for 1A01"]


def test_a_train_that_steps_off_its_path_raises_an_alarm(rig):
    rig.at(60, Step("S1", "S3", "1A01"))
    rig.at(300, Step("S3", "S9", "1A01"))
    assert rig.alarms()[0].endswith("left to the signaller: it stepped from S3 to S9")


def test_a_path_is_changed_and_one_is_given_to_a_train_with_no_schedule(rig):
    assert rig.order(1, "path 1A01 S9") is None
    rig.at(60)
    assert rig.commands()[0].endswith("set S1-S3 with overlap S3/BC for 1A01")
    rig.at(61, Interpose("S5", "0Z00"))
    assert rig.alarms() == ["0Z00 needs the signaller: no schedule matches 0Z00 at berth S5"]
    assert rig.order(62, "path 0Z00 branch") == "no routes lead from S5 by branch"
    assert rig.order(63, "path 0Z00 east") is None
    rig.at(120)
    assert [each.split()[2] for each in rig.commands(63)] == ["S5-S7", "S7-east"]


def test_ready_to_start_calls_the_route_early(rig):
    rig.at(60, Step("S1", "S3", "1A01"))
    rig.order(300, "ready 1A01")
    assert rig.commands(61)[0] == "300 set S3-S7 with overlap S7/AJ for 1A01"


def test_a_signal_with_a_plunger_waits_for_it():
    data = junction_data()
    data["signals"][1]["ready_to_start"] = True
    rig = Rig(layout_of(data), STOPPER, infer=True)
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(60, Step("S1", "S3", "1A01"))
    rig.at(700)
    assert rig.why("1A01").code is Code.NOT_READY
    rig.at(700, Ready("S3"))
    assert rig.commands(61)[0].startswith("700 set S3-S7")
    day = run_day(layout_of(data), STOPPER)
    assert [clock(x.time) for x in day.decisions if x.grant and x.route == "S3-S7"] == ["07:09:30"]


TURNROUND = (
    "headcode,place,platform,arrive,depart,pass,next,length\n"
    "2A01,WEST,,,,07:00,2A02,{}\n2A01,END,1,07:02,,,,\n2A02,END,1,,07:10,,,\n2A02,WEST,,,,07:13,,\n"
)


@pytest.mark.parametrize(("length", "route"), [(100, "H-stop2"), (200, "H-stop1")])
def test_a_platform_is_changed_if_the_train_fits(length, route):
    events = [{"at": "06:59", "signaller": "platform 2A01 END 2"}]
    day = run_day(layout_of(TERMINUS), TURNROUND.format(length), events=events)
    assert_clean(day.outcome)
    assert routes_set(day)[0] == route


def test_an_order_that_would_lock_the_line_is_refused():
    timetable = (
        "headcode,place,platform,pass,length\n"
        "2D01,WEST,,07:00,100\n2D01,LOOP,1,07:02,\n2D01,EAST,,07:04,\n"
        "2U02,EAST,,07:00,100\n2U02,LOOP,2,07:02,\n2U02,WEST,,07:04,\n"
    )
    rig = Rig(layout_of(CROSSING_LOOP), timetable, infer=True)
    rig.at(0, Interpose("H1", "2D01"), Interpose("H2", "2U02"))
    refusal = rig.order(0, "platform 2U02 LOOP 1")
    assert refusal == "that path would leave 2U02 and 2D01 blocking each other"


def test_trains_that_are_already_locked_are_named():
    timetable = (
        "headcode,place,pass,length\n"
        "6D01,WEST,07:00,900\n6D01,EAST,07:04,\n6U02,EAST,07:00,900\n6U02,WEST,07:04,\n"
    )
    rig = Rig(layout_of(CROSSING_LOOP), timetable, infer=True)
    rig.at(0, Interpose("H1", "6D01"), Interpose("H2", "6U02"))
    rig.at(200)
    assert (
        rig.alarms()[0] == "6D01 and 6U02 cannot all finish as they stand, and need the signaller"
    )


@pytest.mark.parametrize(
    "text",
    ["area A off", "train T on", "set R", "set R O", "cancel R", "overlap R O", "pin R on",
     "key P free", "key P reverse", "reminder S off", "block X on", "platform T P 1",
     "path T A B", "hold T on", "ready T", "fog on", "withdraw T", "authorise T", "first T U",
     "restrict X 32.5", "restrict X off", "swap T U", "turn T P", "add H S 00:00:00"],
)  # fmt: skip
def test_an_order_is_the_same_in_words_and_on_the_wire(text):
    order = parse_order(text.split())
    assert words(order) == text
    assert order_of(order_message(order)) == order
    assert order_message(order).WhichOneof("kind") in VERBS
