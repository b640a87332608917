"""What a route or overlap needs beside and beyond its own track. See overlap_layouts.py."""

import pytest

from ars.engine.reasons import Code
from ars.infrastructure.aspects import Aspect
from ars.messages.events import Interpose
from tests.engine.overlap_layouts import (
    NO_TRAINS,
    changed,
    drawn,
    fan,
    granted,
    lost,
    plan,
    signal,
    swung,
    three_ways,
    track,
    waiting,
)
from tests.support.files import layout_of, rule_data
from tests.support.rig import Rig

HELD = ["E1-X1 1A01"]
YARD = "Y-out1 2B02"


# Rule 5.


def test_a_swing_may_keep_opposing_track_that_the_old_overlap_already_shuts():
    result = plan(rule_data("already-crossing"), "S5-east 2B02", held=["S1-S3 1A01"])
    assert (list(granted(result)), swung(result)) == (["S5-east"], ["S3/BA"])


def with_a_coupled_end_on_the_up_road():
    """F1 has a second end, which when reverse turns an up line into a siding."""
    data = changed(fan(500), F1={"ends": ["F1", "G"]})
    data["tracks"] += [
        track("upin", "G.toe", 300, "U", road="up"),
        track("G.normal", "upout", 300, "U", road="up"),
        track("G.reverse", "siding", 300, "U"),
    ]
    return data


def test_no_swing_turns_an_opposing_road_aside_by_a_coupled_end():
    reason = waiting(plan(with_a_coupled_end_on_the_up_road(), YARD, held=HELD))
    assert reason.code is Code.OPPOSING_ROAD
    assert reason.text.endswith("to P1, M2, its points would turn the opposing up road aside at U")


def test_nor_does_a_new_route_unless_the_points_lie_that_way():
    data = with_a_coupled_end_on_the_up_road()
    assert granted(plan(data, *HELD, occupied=["M1"])) == {}
    assert granted(plan(data, *HELD, occupied=["M1"], reverse=["F1"])) == {"E1-X1": "X1/M2"}


# Rule 6.


def test_the_train_may_be_as_far_as_a_joint_beyond_the_signal():
    data, held = rule_data("joint-beyond-signal"), ["S1-S3 1A01"]
    reason = waiting(plan(data, "S5-east 2B02", held=held, occupied=["AC"]))
    assert reason.code is Code.SWING_TOO_LATE
    assert reason.text.endswith("1A01 could reach points 20 in 0.7 s, and the swing needs 6 s")
    assert swung(plan(data, "S5-east 2B02", held=held, occupied=["AB"])) == ["S3/BA"]


def test_and_as_far_as_a_joint_beyond_the_entry_signal():
    data = fan(60)
    data["tracks"].append(track("e0", "e1", 100, "A1"))
    changed(data, E1={"at": "e0", "towards": "e1"})["tracks"][2]["to"] = "e0"
    assert swung(plan(data, YARD, held=HELD)) == ["X1/M2"]
    assert "in 4.0 s" in waiting(plan(data, YARD, held=HELD, occupied=["A1"])).text


# Rule 8.


def test_a_route_waits_while_the_points_that_divert_an_overlap_from_it_are_not_detected():
    assert granted(plan(fan(500), YARD, held=HELD, reverse=["F1"])) == {"Y-out1": None}
    reason = waiting(plan(fan(500), YARD, held=HELD, reverse=["F1"], failed=["F1"]))
    assert (reason.code, reason.watch, reason.by) == (Code.POINTS_FAILED, ("F1",), ("1A01",))
    assert reason.text == (
        "points F1 are not detected, and only they turn the overlap of E1-X1 for 1A01 away from M1"
    )


def test_a_forbidden_way_is_still_one_that_an_overrun_could_take():
    data = changed(fan(500), X1={"forbid": [{"F1": "normal"}]})
    assert waiting(plan(data, YARD, held=HELD, reverse=["F1"], failed=["F1"])).overlap == "X1"


def test_failed_points_that_divert_no_overlap_from_a_route_do_not_stop_it():
    assert list(granted(plan(fan(500), YARD, failed=["F1"]))) == ["Y-out1"]
    result = plan(three_ways(), "Y-main 2B02", held=["E-X 1A01"], reverse=["1"], failed=["2"])
    assert list(granted(result)) == ["Y-main"]


def yard_train(data):
    timetable = "headcode,place,pass\n2B02,YARD,07:00\n2B02,OUT1,07:02\n"
    return Rig(layout_of(changed(data, YA={"place": "YARD"})), timetable)


def test_the_signal_goes_back_and_the_train_is_told_why_until_the_points_are_detected():
    rig = yard_train(fan(500))
    rig.order(0, "set E1-X1 X1/M2")
    rig.at(10, Interpose("Y", "2B02"))
    rig.at(20)
    assert rig.shows("Y") is Aspect.GREEN
    rig.interlocking.fail("F1", True)
    rig.at(21)
    assert (rig.shows("Y"), rig.why("2B02").code) == (Aspect.RED, Code.POINTS_FAILED)
    rig.interlocking.fail("F1", False)
    rig.at(22)
    assert (rig.shows("Y"), rig.monitor.violations) == (Aspect.GREEN, [])


def test_points_on_their_way_for_a_signal_at_danger_keep_no_route_from_being_called():
    rig = yard_train(fan(500))
    rig.order(0, "set E1-X1 X1/M2")
    rig.at(1, Interpose("Y", "2B02"))
    assert rig.commands(1) == ["1 set Y-out1 for 2B02"]


def test_points_on_their_way_under_a_signal_that_is_off_do():
    rig = yard_train(changed(fan(500), X1={"detection": "traps"}))
    rig.order(0, "set E1-X1 X1/M2")
    rig.at(1, Interpose("Y", "2B02"))
    assert rig.why("2B02").code is Code.POINTS_MOVING
    rig.at(10)
    assert rig.commands(1) == ["4 set Y-out1 for 2B02"]


# Conditional and low-speed overlaps.


def test_no_conditional_overlap_is_given_up_to_a_train_that_is_signalled_across():
    data = rule_data("conditional-crossing")
    result = plan(data, "S1-S3 1A01", held=["N2-south 2B02"])
    assert "X, just beyond it, is held by route N2-south for 2B02" in waiting(result).text
    together = plan(data, "N2-south 2B02", "S1-S3 1A01")
    assert granted(together) == {"N2-south": None}


def test_nothing_is_signalled_across_the_rest_of_a_conditional_overlap_until_it_is_given_up():
    rig = Rig(layout_of(rule_data("conditional-crossing")), NO_TRAINS)
    rig.occupy(0, "AD")
    assert rig.order(1, "set S1-S3") is None
    assert rig.order(2, "set N2-south") == (
        "X is just beyond the conditional overlap of S1-S3 for another movement, "
        "which cannot swing: it has no other way to lie"
    )
    rig.order(3, "cancel S1-S3")
    assert rig.order(4, "set N2-south") is None


def test_a_conditional_overlap_is_given_behind_a_train_that_is_signalled_away():
    data = rule_data("conditional-crossing")
    data["signals"].append(signal("S5", "d", "e"))
    result = plan(data, "S1-S3 1A01", held=["S5-east 2B02"])
    assert granted(result) == {"S1-S3": "S3/AC/conditional"}


def test_a_low_speed_overlap_is_proved_for_the_braking_distance_from_that_speed():
    data = rule_data("low-speed")
    assert granted(plan(data, "S1-S3 1A01", occupied=["AC"])) == {}
    assert granted(plan(data, "S1-S3 1A01", occupied=["AD"])) == {}
    assert granted(plan(data, "S1-S3 1A01", occupied=["AE"])) == {"S1-S3": "S3/AE/locking"}


def test_a_train_route_to_a_ground_signal_proves_its_listed_overlap():
    data = rule_data("ground-signal-exit")
    assert granted(plan(data, "S1-G3 6F01")) == {"S1-G3": "G3/D"}
    assert waiting(plan(data, "S1-G3 6F01", occupied=["C"])).code is Code.SECTION_OCCUPIED


# Foul sections.


def test_a_route_waits_for_a_section_inside_the_clearance_point_of_the_other_leg():
    assert list(granted(plan(fan(500), YARD, occupied=["P1"]))) == ["Y-out1"]
    data = changed(fan(500), T1={"clearance": 45})
    reason = waiting(plan(data, YARD, occupied=["P1"]))
    assert (reason.text, reason.watch) == ("P1 is occupied, and is foul of the way", ("P1", "F1"))


def test_it_is_not_foul_while_its_own_points_are_detected_lying_away():
    data = changed(fan(500), T1={"clearance": 45})
    assert list(granted(plan(data, YARD, occupied=["P1"], reverse=["F1"]))) == ["Y-out1"]
    assert granted(plan(data, YARD, occupied=["P1"], reverse=["F1"], failed=["F1"])) == {}


def foul_of_the_yard():
    """Line 2's last section is stated to be foul of T1 reverse."""
    return changed(fan(500, 500), T1={"foul": {"reverse": ["Z2"]}})


def test_no_route_is_set_through_a_section_that_is_foul_of_another_either_way_round():
    reason = waiting(plan(foul_of_the_yard(), "X2-out2 1A01", held=[YARD], reverse=["T1"]))
    assert (reason.code, reason.text) == (Code.FOUL, "Z2 is foul of route Y-out1 for 2B02")
    assert waiting(plan(foul_of_the_yard(), YARD, held=["X2-out2 1A01"])).text == (
        "Z2 is foul of the way, and is held by route X2-out2 for 1A01"
    )
    assert list(granted(plan(foul_of_the_yard(), YARD, "X2-out2 1A01"))) == ["Y-out1"]


def test_a_foul_section_is_let_go_with_the_points_that_it_is_foul_of():
    rig = Rig(layout_of(foul_of_the_yard()), NO_TRAINS)
    rig.occupy(0, "YA")
    rig.order(0, "set Y-out1")
    for time, (ahead, behind) in enumerate([("M1", "YA"), ("Z1", "M1")], start=10):
        assert "is foul of" in rig.order(time, "set X2-out2")
        rig.occupy(time, ahead)
        rig.clear(time, behind)
    assert (rig.order(12, "set X2-out2"), rig.alarms()) == (None, [])


def test_a_route_may_use_a_foul_section_if_it_has_the_points_there_lying_away():
    data = changed(fan(500), T1={"clearance": 45})
    assert list(granted(plan(data, YARD, "X1-out2 1A01"))) == ["Y-out1", "X1-out2"]


def test_a_held_overlap_swings_away_from_a_section_that_has_become_foul_of_it():
    rig = Rig(layout_of(changed(fan(500), T1={"foul": {"normal": ["YA"]}})), NO_TRAINS)
    rig.order(0, "set E1-X1")
    rig.occupy(10, "YA")
    rig.at(20)
    assert rig.commands()[-1] == "14 release overlap X1/M1 of E1-X1"


# Flank signals.


def flanked():
    """Line 2's signal must be at danger for a movement over T1 normal."""
    return changed(fan(500, 500), T1={"flank_signals": {"normal": ["E2"]}})


def test_no_route_is_set_from_a_signal_that_protects_another_routes_flank():
    reason = waiting(plan(flanked(), "E2-X2 2B02", held=["X1-out1 1A01"]))
    assert (reason.code, reason.by) == (Code.FLANK_PROTECTION, ("1A01",))
    assert (
        reason.text == "signal E2 is held at danger to protect the flank of route X1-out1 for 1A01"
    )


def test_nor_a_route_whose_flank_signal_has_a_route_set():
    assert waiting(plan(flanked(), "X1-out1 1A01", held=["E2-X2 2B02"])).text == (
        "signal E2 must be at danger to protect its flank, and is needed by route E2-X2 for 2B02"
    )


@pytest.mark.parametrize("step", [1, -1])
def test_the_higher_of_two_requests_has_the_flank_signal(step):
    first, second = ["X1-out1 1A01", "E2-X2 2B02"][::step]
    result = plan(flanked(), first, second)
    assert list(granted(result)) == [first.split()[0]]
    assert waiting(result).text.startswith("signal E2 goes to")


def test_an_overlap_swings_to_let_its_flank_signal_go():
    data = changed(three_ways(), **{"9": {"flank_signals": {"normal": ["W"]}}})
    result = plan(data, "W-kay 2B02", held=["E-X 1A01"])
    assert (list(granted(result)), swung(result)) == (["W-kay"], ["X/L"])


def test_a_flank_signal_is_let_go_with_the_points_that_it_protects():
    rig = Rig(layout_of(flanked()), NO_TRAINS)
    rig.occupy(0, "B1")
    rig.order(0, "set X1-out1")
    for time, (ahead, behind) in enumerate([("P1", "B1"), ("M1", "P1"), ("Z1", "M1")], start=1):
        assert "held at danger" in rig.order(time, "set E2-X2")
        rig.occupy(time, ahead)
        rig.clear(time, behind)
    assert rig.order(5, "set E2-X2") is None
    assert "must be at danger" in rig.order(6, "set E1-X1 X1/M1")
    rig.occupy(7, "A2", "B2")
    assert rig.order(8, "set E1-X1 X1/M1") is None
    assert rig.alarms() == []


# Shared overlaps.


def converging(**keys):
    """Two lines that join 40 m beyond their signals."""
    tracks = [track("1.toe", "out", 500, "P")]
    signals = []
    for n, leg in ((1, "normal"), (2, "reverse")):
        tracks += [
            track(f"in{n}", f"e{n}", 500, f"A{n}"),
            track(f"e{n}", f"x{n}", 500, f"B{n}"),
            track(f"x{n}", f"1.{leg}", 40, "P"),
        ]
        signals += [signal(f"E{n}", f"e{n}", f"x{n}"), signal(f"X{n}", f"x{n}", f"1.{leg}")]
    return drawn([{"id": "1"}], tracks, signals) | keys


def test_shared_overlaps_that_trail_the_same_points_leave_them_free():
    both = ("E1-X1 1A01", "E2-X2 2B02")
    assert list(granted(plan(converging(), *both))) == ["E1-X1"]
    shared = converging(shared_overlaps=[["X1", "X2"]])
    assert [each.overlap.points for each in plan(shared, *both).granted] == [{}, {}]
    assert waiting(plan(shared, "X1-out 1A01", held=both)).code is Code.SECTION_HELD


# Entry speeds.


def german():
    return changed(fan(1000), X1={"standard": "german"})


def test_the_longest_overlap_is_taken_and_a_shorter_one_where_that_is_obstructed():
    free = plan(german(), "E1-X1 1A01 X1-out1")
    assert granted(free) == {"E1-X1": "X1/M1"}
    data = changed(
        fan(1000), X1={"overlap_lengths": [{"length": 180}, {"length": 15, "speed": 36}]}
    )
    data["defaults"]["overlap_end"] = "length"
    assert lost(plan(data, *HELD).granted[0])["X1/P1/36"].text == (
        "its entry speed is lower, which costs 50 s more"
    )
    assert granted(plan(data, *HELD, occupied=["M1", "M2"])) == {"E1-X1": "X1/P1/36"}


def test_a_held_overlap_swings_to_save_a_train_from_a_lower_speed():
    lengths = [{"length": 180}, {"length": 15, "speed": 36}]
    data = changed(fan(500, 500), X1={"overlap_lengths": lengths, "overlap_end": "length"})
    result = plan(data, *HELD, held=["E2-X2 2B02"], occupied=["M1"])
    assert (granted(result), swung(result)) == ({"E1-X1": "X1/M2"}, ["X2/M3"])


def test_no_overlap_swings_to_one_that_needs_a_lower_speed():
    ways = [{"sections": ["P1", "M1"]}, {"sections": ["P1", "M2"], "speed": 36}]
    data = changed(fan(500), X1={"overlaps": ways})
    assert waiting(plan(data, YARD, held=HELD)).text.endswith("it has no other way to lie")
    assert swung(plan(data, "X1-out1 1A01", held=HELD, reverse=["F1"])) == ["X1/M1"]


@pytest.mark.parametrize(("standard", "changes"), [("br-1968", True), ("british", False)])
def test_a_british_restricted_overlap_is_not_stepped_up_by_any_change(standard, changes):
    keys = {"standard": standard, "overlap_length": 180, "restricted_overlap": 30}
    rig = Rig(layout_of(changed(fan(500), X1=keys)), NO_TRAINS)
    rig.occupy(0, "M1", "M2")
    rig.order(0, "set E1-X1")
    rig.clear(10, "M1", "M2")
    rig.at(20)
    assert (len(rig.commands()) > 1) is changes
    if not changes:
        for name in ("X1/M1", "X1/M2"):
            refusal = rig.order(20, f"overlap E1-X1 {name}")
            assert refusal == "its standard does not let it be lengthened"
