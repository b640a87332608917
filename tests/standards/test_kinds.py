"""Kinds of overlap and their locking. The junction is drawn in tests/support/layouts.py."""

import pytest

from ars.engine.reasons import Code
from ars.formats.load import example_sources, load_railway
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.commands import CancelRoute, MovePoints, SetRoute
from ars.messages.events import Descriptions, Interpose, SignalReport, Step
from ars.simulator.interlocking.interlocking import APPROACH_RELEASE, Interlocking
from tests.simulator.layouts import HEAD_TO_HEAD_TEXT
from tests.simulator.test_interlocking import do
from tests.support.files import layout_of
from tests.support.layouts import TERMINUS, junction, junction_data, plain_line
from tests.support.rig import Rig, assert_clean, routes_set, run_day

TO_THE_HALT = "headcode,place,arrive,pass\n1A01,WEST,,07:00\n1A01,HALT,07:02,\n"
MAIN = SetRoute("S1-S3", "S3/AG", "1A01")


def junction_with(entry=None, beyond=None, **keys):
    data = junction_data()
    data["signals"][0].update(entry or {})
    data["signals"][1].update(beyond or {})
    return layout_of(data | keys)


def approaching(layout, *occupied):
    rig = Rig(layout, TO_THE_HALT)
    rig.occupy(0, *occupied)
    rig.at(10, Interpose("S1", "1A01"))
    rig.at(60)
    return rig


def test_a_restricted_overlap_is_approach_released_and_then_upgraded():
    rig = approaching(junction_with({"approach_delay": 20}, {"restricted_overlap": 45}), "AF", "BA")
    assert rig.commands()[0].endswith("set S1-S3 with overlap S3/AE/20N/restricted for 1A01")
    assert rig.why("1A01").code is Code.APPROACH_CONTROL
    rig.occupy(70, "AA")
    rig.at(89)
    assert rig.shows("S1") is Aspect.RED
    rig.at(90)
    assert rig.shows("S1") is Aspect.YELLOW
    rig.clear(95, "AF")
    assert rig.commands(95) == [
        "95 hold overlap S3/AG for S1-S3",
        "95 release overlap S3/AE/20N/restricted of S1-S3",
    ]
    assert rig.monitor.violations == []


def test_a_full_overlap_that_takes_a_swing_outranks_a_restricted_one():
    """S5's full overlap is over 22, which S3's holds. Its restricted one stops short of that."""
    data = junction_data()
    data["tracks"][10:12] = [
        {"from": "loop", "to": "y", "length": 100, "section": "CZ"},
        {"from": "y", "to": "h", "length": 400, "section": "CA"},
        {"from": "h", "to": "x", "length": 50, "section": "CB"},
        {"from": "x", "to": "22.reverse", "length": 140, "section": "AG"},
    ]
    data["signals"][2].update(towards="x", restricted_overlap=45)
    data["signals"].append({"id": "S15", "at": "y", "towards": "h", "direction": "down"})
    rig = approaching(layout_of(data))
    rig.order(60, "set S15-S5")
    rig.at(70)
    assert rig.commands()[-1] == "64 set S15-S5 with overlap S5/AG for another movement"
    pinned = approaching(layout_of(data))
    pinned.order(60, "pin S1-S3 on")
    pinned.order(60, "set S15-S5")
    assert "S5/CB/restricted" in pinned.commands()[-1]


def test_a_conditional_overlap_waits_until_the_train_ahead_is_stationary():
    layout = junction_with({"approach_delay": 5}, {"conditional_overlap": 45})
    rig = Rig(layout, TO_THE_HALT)
    rig.occupy(0, "AA", "BA")
    rig.occupy(5, "AF")
    rig.at(10, Interpose("S1", "1A01"))
    rig.at(64)
    assert "conditional" in rig.commands()[0]
    assert rig.shows("S1") is Aspect.RED
    rig.at(65)
    assert rig.shows("S1") is Aspect.YELLOW


NO_TRAINS = "headcode,place\n"


@pytest.mark.parametrize("declared", [True, False])
def test_opposing_overlaps_are_shared_only_where_declared(declared):
    rig = Rig(layout_of(HEAD_TO_HEAD_TEXT + "shared_overlaps: [[B, C]]" * declared), NO_TRAINS)
    assert rig.order(0, "set A-B") is None
    assert (rig.order(0, "set D-C") is None) == declared
    assert (rig.shows("A"), rig.shows("D")) == (
        Aspect.YELLOW,
        Aspect.YELLOW if declared else Aspect.RED,
    )
    assert rig.monitor.violations == []


def test_an_opposing_route_in_an_overlap_is_locked_out_both_ways():
    box = Interlocking(layout_of(HEAD_TO_HEAD_TEXT + "shared_overlaps: [[B, C]]"))
    east, west = SetRoute("A-B", "B/X", "1"), SetRoute("C-west", None, "2")
    do(box, east)
    assert box.execute(west) == "X is locked by A-B"
    text = HEAD_TO_HEAD_TEXT + "  - {id: F, at: b, towards: a, direction: up, overlap_length: 0}"
    box = Interlocking(layout_of(text))
    do(box, SetRoute("C-F", None, "2"))
    assert box.execute(east) == "X is locked by C-F"


def test_a_shunt_route_has_a_100_m_overlap_that_is_locked_and_not_proved_clear():
    layout = junction_with({"ground": True}, {"ground": True})
    assert [each.sections for each in layout.routes["S1-S3"].overlaps] == [
        ("AE", "AF"),
        ("AE", "BA"),
    ]
    rig = approaching(layout, "AF", "BA")
    assert rig.shows("S1") is Aspect.SHUNT
    assert "locked normal by S1-S3" in rig.interlocking.execute(MovePoints("20", Lie.REVERSE))


def test_a_main_route_passes_a_ground_signal_and_a_subsidiary_ends_at_it():
    layout = junction_with({"subsidiary": ["shunt"]}, {"ground": True})
    kinds = {each.id: each.kind for each in layout.routes_from["S1"]}
    assert kinds == {"S1-S3": "shunt", "S1-S7": "main", "S1-S9": "main"}


def test_a_low_speed_aspect_lets_a_train_in_slowly_on_a_locking_overlap():
    events = [{"at": "06:50", "track_stuck": each} for each in ("AF", "BB")]
    day = run_day(junction_with({"subsidiary": ["low_speed"]}), TO_THE_HALT, events=events)
    assert_clean(day.outcome)
    assert SignalReport("S1", Aspect.LOW_SPEED) in [entry for _, entry in day.log]
    # A kilometre at 25 km/h.
    assert day.outcome.runs[0].actual - day.outcome.runs[0].started > 144


def test_deflecting_points_let_two_trains_enter_a_loop_together():
    rig = Rig(load_railway(*example_sources("loops")).layout, NO_TRAINS)
    assert rig.order(0, "set WH1-WM1 WM1/W2/deflecting") is None
    assert rig.order(0, "set WH2-WL2 WL2/W1/deflecting") is None
    rig.at(10)
    assert (rig.shows("WH1"), rig.shows("WH2")) == (Aspect.LOW_SPEED, Aspect.LOW_SPEED)
    assert rig.interlocking.locking.machines["2"].lie is Lie.REVERSE
    rig.occupy(20, "S2", "W1")
    rig.clear(30, "S2")
    assert rig.interlocking.locking.locks["WH1-WM1"].overlaps == []
    assert rig.monitor.violations == []


def test_with_an_opposing_outer_home_the_low_speed_overlap_lies_as_the_full_one():
    text = example_sources("loops")[0].text.replace(
        "3.toe, direction: down,", "3.toe, direction: down, subsidiary: [low_speed],"
    )
    full, locking = layout_of(text).routes["GH1-GM1"].overlaps
    assert (locking.kind, locking.points) == ("locking", full.points)


def test_flank_points_follow_the_lie_of_the_overlap():
    data = junction_data()
    data["points"][0]["flank"] = {"normal": {"23": "reverse"}}
    assert [x.points["23"] for x in layout_of(data).routes["S1-S3"].overlaps] == [
        "reverse",
        "normal",
    ]
    box = Interlocking(layout_of(data))
    do(box, MAIN, 4)
    assert box.execute(MovePoints("23", Lie.NORMAL)) == "points 23 are locked reverse by S1-S3"
    box.fail("23", True)
    assert box.signals.displays["S1"].aspect is Aspect.RED


@pytest.mark.parametrize("release", ["clear", "cancel", "time"])
def test_overlap_maintenance_and_its_three_releases(release):
    rig = approaching(junction(), "AA", "BC")
    assert "BC is occupied" in rig.order(60, "set S5-S7")
    if release == "clear":
        rig.clear(61, "BC")
    elif release == "cancel":
        rig.interlocking.execute(CancelRoute("S1-S3"))
        assert rig.order(60 + APPROACH_RELEASE - 1, "set S5-S7")
    else:
        rig.occupy(61, "AB", "AC")
    assert rig.order(200, "set S5-S7") is None


@pytest.mark.parametrize(
    ("detection", "all_clear", "branch_occupied"),
    [
        ("continuous", "red", "red"),
        ("at_clearing", "yellow", "yellow"),
        ("diverting", "yellow", "red"),
    ],
)
def test_what_the_loss_of_detection_in_an_overlap_does(detection, all_clear, branch_occupied):
    box = Interlocking(junction_with(beyond={"detection": detection}))
    do(box, MAIN)
    box.fail("20", True)
    assert box.signals.displays["S1"].aspect == all_clear
    do(box, "+BB")
    assert box.signals.displays["S1"].aspect == branch_occupied


def test_detection_at_clearing_is_still_needed_to_clear():
    box = Interlocking(junction_with(beyond={"detection": "at_clearing"}))
    box.fail("22", True)
    do(box, MAIN)
    assert box.signals.displays["S1"].aspect is Aspect.RED


def test_the_fog_switch_brings_in_the_longer_overlap_and_withdraws_the_restricted_one():
    data = plain_line(signal={"restricted_overlap": 45}) | {"standard": "bound"}
    rig = Rig(layout_of(data), NO_TRAINS)
    rig.order(0, "set S1-S2")
    rig.order(1, "fog on")
    assert rig.commands() == [
        "0 set S1-S2 with overlap S2/O2 for another movement",
        "1 turn the fog switch on",
        "1 hold overlap S2/T2/fog for S1-S2",
        "1 release overlap S2/O2 of S1-S2",
    ]
    rig.occupy(2, "T5")
    assert "T5 is occupied" in rig.order(2, "set S4-S5")
    rig.order(3, "fog off")
    assert rig.order(3, "set S4-S5") is None
    rig = Rig(junction_with(beyond={"restricted_overlap": 45}), NO_TRAINS)
    rig.occupy(0, "AF", "BA")
    rig.order(0, "fog on")
    assert "no overlap beyond S3 is free" in rig.order(1, "set S1-S3")


CALLING_ON = layout_of(
    TERMINUS.replace("1.toe, direction: down", "1.toe, direction: down, subsidiary: [call_on]")
)
HEADER = "headcode,place,platform,arrive,depart,pass,length,next,joins,detaches\n"
JOIN = HEADER + (
    "2A01,WEST,,,,07:00,80,2C03,,\n2A01,END,1,07:03,,,,,,\n"
    "2B02,WEST,,,,07:05,100,,2C03,\n2B02,END,1,07:08,,,,,,\n"
    "2C03,END,1,,07:15,,,,,\n2C03,WEST,,,,07:18,,,,\n"
)


@pytest.mark.parametrize(
    "timetable", [JOIN, JOIN.replace("07:00", "07:07").replace("07:03", "07:10")]
)
def test_whichever_portion_comes_second_is_called_on_and_the_two_leave_as_one(timetable):
    day = run_day(CALLING_ON, timetable)
    assert_clean(day.outcome)
    assert routes_set(day) == ["H-stop1", "H-stop1(C)", "P1-west"]
    assert SignalReport("H", Aspect.CALLING_ON) in [entry for _, entry in day.log]
    assert day.traffic.paths.timetable.services["2C03"].stock.length == 180
    assert not day.adapter.interlocking.locking.occupied


def test_a_train_waits_for_its_late_portion():
    day = run_day(
        CALLING_ON, JOIN, events=[{"at": "07:00", "until": "07:20", "train_fails": "2B02"}]
    )
    assert_clean(day.outcome)
    assert any(x.reason and x.reason.text == "2B02 has yet to join it" for x in day.decisions)


@pytest.mark.parametrize(
    ("first", "second", "shown", "waits"),
    [
        ("2A01", "2B02", {"P1": "2C03"}, False),
        ("2B02", "2A01", {"P1": "2C03"}, False),
        ("2A01", "2B02", {"P1": "2C03", "H": "2B02"}, True),
    ],
)
def test_a_join_made_unheard_is_known_from_the_berths(first, second, shown, waits):
    rig = Rig(CALLING_ON, JOIN, infer=True)
    rig.at(0, Interpose("H", first))
    rig.at(100, Step("H", "P1", first))
    rig.at(300, Interpose("H", second))
    rig.at(500, Descriptions(tuple(Interpose(*each) for each in shown.items())))
    rig.at(900)
    assert (rig.why("2C03").code is Code.AWAITING_PORTION) is waits


def test_a_join_with_no_calling_on_route_is_left_to_the_signaller():
    rig = Rig(layout_of(TERMINUS), JOIN, infer=True)
    rig.at(0, Interpose("H", "2A01"))
    rig.at(100, Step("H", "P1", "2A01"))
    rig.at(300, Interpose("H", "2B02"))
    rig.at(500)
    assert "2B02 needs the signaller: H-stop1 has no calling-on route to 2C03" in rig.alarms()


def test_a_train_splits_and_nothing_is_let_in_to_block_the_rear_portion():
    timetable = HEADER + (
        "2A01,WEST,,,,07:00,200,2B02,,\n2A01,END,1,07:03,,,,,,\n"
        "2B02,END,1,,07:08,,,,,2C03\n2B02,WEST,,,,07:11,,,,\n"
        "2C03,END,1,,07:20,,80,,,\n2C03,WEST,,,,07:23,,,,\n"
        "2D04,WEST,,,,07:12,200,,,\n2D04,END,1,07:15,,,,,,\n"
    )
    day = run_day(CALLING_ON, timetable)
    assert_clean(day.outcome)
    assert [x.train for x in day.decisions if x.grant] == ["2A01", "2B02", "2C03", "2D04"]
    assert day.traffic.paths.timetable.services["2B02"].stock.length == 120
