"""Rules 2 to 7: when a held overlap may swing, and in what order."""

import pytest

from ars.engine.overlaps import rules
from ars.engine.overlaps.choices import join
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.formats.load import example_sources, load_railway
from ars.infrastructure.track import Lie
from ars.messages.events import Interpose
from tests.engine.overlap_layouts import (
    NO_TRAINS,
    changed,
    fan,
    granted,
    lost,
    plan,
    stages,
    swung,
    three_ways,
    track,
    waiting,
)
from tests.support.files import case_data, layout_of
from tests.support.rig import Rig

IN_THE_WAY = "M1 is held by the overlap of E1-X1 for 1A01"
CANNOT = f"{IN_THE_WAY}, which cannot swing: "
BOTH = ["E1-X1 1A01", "E2-X2 1A02"]


def from_the_yard(data, held=("E1-X1 1A01",), **facts):
    """Ask for the route that needs the overlap beyond X1 out of the way."""
    return plan(data, "Y-out1 2B02", held=held, **facts)


def test_an_overlap_swings_only_to_one_that_is_clear():
    reason = waiting(from_the_yard(fan(500), occupied=("M2",)))
    assert reason == Reason(Code.SECTION_HELD, CANNOT + "to P1, M2, M2 is occupied")
    assert (reason.watch, reason.by, reason.overlap) == (("M1", "M2"), ("1A01",), "X1")


def test_an_overlap_does_not_swing_into_another_trains_route():
    assert waiting(from_the_yard(fan(500, 500), ["E1-X1 1A01", "X2-out2 1A02"])).text == (
        CANNOT + "to P1, M2, M2 is held by route X2-out2 for 1A02"
    )


def test_an_overlap_does_not_swing_to_track_that_the_request_needs_too():
    data = changed(fan(500), T1={"flank": {"reverse": {"F1": "normal"}}})
    assert waiting(from_the_yard(data)) == Reason(
        Code.SECTION_HELD, CANNOT + "to P1, M2, that also needs points F1"
    )


def test_an_overlap_does_not_swing_to_a_lesser_kind():
    data = changed(fan(500), X1={"restricted_overlap": 30})
    assert waiting(from_the_yard(data, occupied=("M2",))).text == (
        CANNOT + "to P1, M2, M2 is occupied"
    )


def test_in_fog_an_overlap_swings_to_another_fog_overlap():
    data = changed(fan(500), X1={"standard": "bound", "overlap_length": 180})
    assert swung(from_the_yard(data, fog=True)) == ["X1/Z2/fog"]


def test_a_fog_overlap_swings_at_points_that_the_usual_one_stops_short_of():
    data = changed(fan(500), X1={"standard": "bound", "overlap_length": 180, "towards": "q"})
    next(each for each in data["tracks"] if each["from"] == "x1")["from"] = "q"
    data["tracks"].append(track("x1", "q", 180, "Q1"))
    assert swung(from_the_yard(data)) == []
    assert swung(from_the_yard(data, fog=True)) == ["X1/M2/fog"]


def test_the_farthest_points_go_first_and_the_diverging_points_last():
    result = plan(case_data("junction"), "S5-S7 2B02", held=["S1-S3 1A01"], reverse=["23", "24"])
    assert stages(result) == [
        "1 hold overlap S3/BC for S1-S3",
        "1 move 24 normal",
        "1 move 23 normal",
        "2 move 20 reverse",
        "3 release overlap S3/AG of S1-S3",
        "3 set S5-S7 with overlap S7/AJ for 2B02",
    ]


def test_points_that_already_lie_right_are_not_called():
    (swing,) = from_the_yard(fan(500, 500), reverse=["T2"]).swings
    assert (swing.beyond, str(swing.diverging)) == ((), "move F1 reverse")


def test_the_old_overlap_stays_whole_until_its_diverging_points_move():
    data = changed(fan(500), F1={"flank": {"reverse": {"T1": "reverse"}}})
    assert waiting(from_the_yard(data)) == Reason(
        Code.SECTION_HELD,
        CANNOT + "to P1, M2, points T1 would have to move while the old overlap still needs them",
    )


def test_only_the_diverging_points_may_differ_between_old_and_new():
    old, new = layout_of(fan(500)).routes["E1-X1"].overlaps
    parting = rules.divergence(old, new)
    assert (parting.points, parting.lie) == ("F1", Lie.REVERSE)
    assert rules.divergence(old, old) is None
    assert rules.breaks_old_overlap(old, new, parting) is None
    assert rules.breaks_old_overlap(old, new, None).code is Code.SWING_BLOCKED


def test_a_chained_swing_starts_when_the_one_before_it_has_ended():
    assert stages(from_the_yard(fan(500, 500), BOTH)) == [
        "1 hold overlap X2/M3 for E2-X2",
        "2 move F2 reverse",
        "3 release overlap X2/M2 of E2-X2",
        "3 hold overlap X1/M2 for E1-X1",
        "3 move T2 reverse",
        "4 move F1 reverse",
        "5 release overlap X1/M1 of E1-X1",
        "5 set Y-out1 for 2B02",
    ]


def test_two_overlaps_never_trade_places():
    """Line 2 turns back into line 1, and a request needs F1 reverse as flank protection."""
    data = fan(5000, 5000)
    data["tracks"] = [x for x in data["tracks"] if x["section"] not in ("M3", "Z3")]
    data["tracks"][1:2] = [
        track("r2", "T1.reverse", 30, "M1"),
        track("y", "G.toe", 30, "G"),
        track("G.normal", "depot", 300, "G"),
        track("G.reverse", "shed", 300, "G"),
    ]
    data["points"].append({"id": "G", "flank": {"normal": {"F1": "reverse"}}})
    changed(data, Y={"towards": "G.toe"})
    assert swung(plan(data, "Y-depot 2B02", held=BOTH[:1])) == ["X1/M2"]
    result = plan(data, "Y-depot 2B02", held=BOTH)
    assert (waiting(result).code, swung(result)) == (Code.SWING_BLOCKED, [])


# Rule 5. At the double junction, the overlap S3/BA crosses the up main.

CROSSES = "it would cross the opposing up road at UB"


def test_no_swing_crosses_an_opposing_road():
    reason = waiting(plan(case_data("double-junction"), "S5-S7 2B02", held=["S1-S3 1A01"]))
    assert reason == Reason(
        Code.OPPOSING_ROAD,
        "DF is held by the overlap of S1-S3 for 1A01, which cannot swing: "
        f"to DD, UB, BA, {CROSSES}",
    )
    assert reason.watch == ("DF", "30")


def test_a_trains_own_onward_route_may_swing_its_overlap_across():
    result = plan(case_data("double-junction"), "S3-S9 1A01", held=["S1-S3 1A01"])
    assert [(each.new.id, each.own) for each in result.swings] == [("S3/BA", True)]


def test_a_swing_across_is_not_made_for_an_onward_route_that_does_not_need_it():
    data = case_data("double-junction")
    result = plan(data, "S5-S7 2B02", "S3-S7 1A01", held=["S1-S3 1A01"])
    assert (list(granted(result)), swung(result)) == (["S3-S7"], [])


def test_a_swing_across_is_not_made_for_another_trains_route_from_the_same_signal():
    data = case_data("double-junction")
    result = plan(data, "S3-S9 1A02", "S3-S7 1A01", held=["S1-S3 1A01"])
    assert (list(granted(result)), swung(result)) == (["S3-S7"], [])


def test_a_swing_for_another_route_of_the_same_train_is_not_its_own():
    (swing,) = plan(fan(500), "Y-out1 1A01", held=["E1-X1 1A01"]).swings
    assert not swing.own


def test_another_train_may_use_the_track_that_an_onward_swing_across_gives_up():
    data = case_data("double-junction")
    result = plan(data, "S5-S7 2B02", "S3-S9 1A01", held=["S1-S3 1A01"])
    assert (list(granted(result)), swung(result)) == (["S5-S7", "S3-S9"], ["S3/BA"])


def test_a_new_route_is_not_diverted_across_an_opposing_road():
    reason = waiting(plan(case_data("double-junction"), "S1-S3 1A01", occupied=("DE",)))
    assert reason.text.endswith(f"DE is occupied; over DD, UB, BA, {CROSSES}")


@pytest.mark.parametrize(
    ("request_", "reverse"), [("S1-S3 1A01", ["30"]), ("S1-S3 1A01 S3-S9", [])]
)
def test_a_new_overlap_crosses_if_the_points_or_the_booking_lie_that_way(request_, reverse):
    result = plan(case_data("double-junction"), request_, reverse=reverse, occupied=("DE",))
    assert granted(result) == {"S1-S3": "S3/BA"}


def test_a_booking_the_other_way_does_not_let_an_overlap_cross():
    result = plan(case_data("double-junction"), "S1-S3 1A01 S3-S7", occupied=("DE",))
    assert waiting(result).text.endswith(CROSSES)


@pytest.mark.parametrize(("request_", "reverse"), [("E-X 1A01", ["1"]), ("E-X 1A01 X-kay", [])])
def test_it_is_not_enough_that_some_of_the_facing_points_lie_across(request_, reverse):
    data = changed(three_ways(), L={"road": "up"})
    result = plan(data, request_, reverse=reverse, occupied=("M", "K"))
    assert waiting(result).text.endswith("it would cross the opposing up road at L")


def test_a_new_overlap_crosses_if_every_overlap_of_its_kind_does():
    data = changed(fan(500), M1={"road": "up"}, M2={"road": "up"}, X1={"restricted_overlap": 30})
    assert granted(plan(data, "E1-X1 1A01", occupied=("M1",))) == {"E1-X1": "X1/M2"}


def test_the_signaller_may_choose_an_overlap_that_crosses():
    rig = Rig(layout_of(case_data("double-junction")), NO_TRAINS)
    assert rig.order(0, "set S1-S3 S3/BA") is None
    assert rig.commands() == ["0 set S1-S3 with overlap S3/BA for another movement"]


# Rule 6. With nothing occupied, the train is taken to be at the entry signal.


def too_late(has, needs, over="P1, M2"):
    text = f"1A01 could reach points F1 in {has} s, and the swing needs {needs} s"
    return Reason(Code.SWING_TOO_LATE, f"{CANNOT}to {over}, {text}")


def test_a_swing_needs_its_throw_time_and_the_margin():
    assert swung(from_the_yard(fan(100))) == ["X1/M2"]
    assert waiting(from_the_yard(fan(98))) == too_late("5.9", 6)


def test_times_within_five_milliseconds_are_equal():
    assert swung(from_the_yard(fan(99.91))) == ["X1/M2"]
    assert swung(from_the_yard(fan(99.89))) == []
    assert swung(from_the_yard(fan(259.91, 100), BOTH)) == ["X2/M3", "X1/M2"]


def test_each_stage_adds_the_throw_time_of_its_slowest_points():
    def slow_beyond(length):
        data = fan(length, 500)
        return changed(data, T2={"throw_time": 7, "flank": {"reverse": {"F2": "reverse"}}})

    assert swung(from_the_yard(slow_beyond(240))) == ["X1/M2"]
    assert waiting(from_the_yard(slow_beyond(238))) == too_late("12.9", 13)


def test_ninety_miles_an_hour_and_three_seconds_make_132_yards():
    def at(yards):
        data = fan(yards * 0.9144 - 20)
        data["defaults"].update(speed=90 * 1.609344, throw_time=3, swing_margin=0)
        return swung(from_the_yard(data))

    assert (at(132), at(131)) == (["X1/M2"], [])


@pytest.mark.parametrize("fast", ["B1", "P1"])
def test_the_train_is_taken_to_run_at_the_fastest_speed_on_its_way(fast):
    assert waiting(from_the_yard(changed(fan(180), **{fast: {"speed": 144}}))) == too_late("5.0", 6)


def test_the_speed_beyond_the_diverging_points_does_not_count():
    data = fan(100)
    next(each for each in data["tracks"] if each["from"] == "F1.reverse")["speed"] = 144
    assert swung(from_the_yard(data)) == ["X1/M2"]


def in_four_sections(last):
    """B1 is followed by C1, D1 and G1, and only B1 is fast."""
    data = changed(fan(500), B1={"to": "c", "speed": 144}, E1={"towards": "c"})
    data["tracks"] += [
        track("c", "d", 300, "C1"),
        track("d", "g", 300, "D1"),
        track("g", "x1", last, "G1"),
    ]
    return data


def test_the_train_is_taken_to_be_at_the_far_end_of_its_foremost_section():
    occupied = ("B1", "C1", "D1")
    assert swung(from_the_yard(in_four_sections(100), occupied=occupied)) == ["X1/M2"]
    assert waiting(from_the_yard(in_four_sections(98), occupied=occupied)) == too_late("5.9", 6)


@pytest.mark.parametrize(
    ("lengths", "swings"),
    [
        ((260, 100), ["X2/M3", "X1/M2"]),
        ((259, 100), []),
        ((260, 99), []),
        ((420, 260, 100), ["X3/M4", "X2/M3", "X1/M2"]),
        ((419, 260, 100), []),
    ],
)
def test_the_earlier_swings_of_a_chain_count_against_the_later(lengths, swings):
    held = [f"E{n}-X{n} 1A0{n}" for n in range(1, len(lengths) + 1)]
    result = from_the_yard(fan(*lengths), held)
    assert swung(result) == swings
    assert [each.reason for each in result.waiting] == [
        Reason(Code.SWING_BLOCKED, f"{IN_THE_WAY}, and no order of swings frees it in time")
    ] * (not swings)


def test_a_trains_own_onward_route_waits_when_it_is_too_late_to_swing():
    reason = waiting(plan(fan(500), "X1-out2 1A01", held=BOTH[:1], occupied=("B1",)))
    assert reason.code is Code.SWING_TOO_LATE


def test_a_pinned_overlap_does_not_swing():
    assert waiting(from_the_yard(fan(500), ["E1-X1 1A01 pinned"])) == Reason(
        Code.OVERLAP_PINNED, CANNOT + "the signaller has pinned it"
    )


def test_a_chain_does_not_move_a_pinned_overlap():
    result = from_the_yard(fan(500, 500), ["E1-X1 1A01", "E2-X2 1A02 pinned"])
    assert (waiting(result).code, swung(result)) == (Code.SWING_BLOCKED, [])


def test_an_overlap_that_cannot_swing_loses_to_a_free_one():
    (grant,) = plan(fan(500, 500), "E1-X1 1A01 X1-out2", held=["E2-X2 1A02 pinned"]).granted
    assert (grant.overlap.id, lost(grant)["X1/M2"].code) == ("X1/M1", Code.OVERLAP_PINNED)


def test_an_overlap_does_not_swing_where_its_standard_fixes_it():
    data = changed(fan(500), X1={"standard": "london-transport", "overlap_length": 180})
    assert waiting(from_the_yard(data)) == Reason(Code.SECTION_HELD, CANNOT + "overlaps are fixed")
    assert waiting(from_the_yard(data, ["E1-X1 1A01 pinned"])).code is Code.OVERLAP_PINNED


def test_each_way_that_an_overlap_cannot_swing_is_given_with_its_cause():
    data = three_ways()
    data["points"][2]["flank"] = {"normal": {"9": "reverse"}}
    reason = waiting(plan(data, "Y-main 2B02", held=["E-X 1A01"], occupied=("L",)))
    assert reason.text.endswith(
        "cannot swing: to P, L, L is occupied; "
        "to P, K, points 9 would have to move while the old overlap still needs them"
    )


def test_a_way_that_the_request_needs_is_given_after_those_that_are_ruled_out():
    data = three_ways()
    data["points"][2]["flank"] = {"normal": {"9": "reverse"}}
    data["points"][3]["flank"] = {"reverse": {"2": "normal"}}
    assert waiting(plan(data, "Y-main 2B02", held=["E-X 1A01"])).text.endswith(
        "while the old overlap still needs them; to P, L, that also needs points 2"
    )


def test_no_more_than_three_causes_are_spelt_out():
    assert join("abc") == "a; b; c"
    assert join("abcde") == "a; b; c; and 2 more"


# Overlaps that are in no state to swing.

FROM_THE_YARD = "headcode,place,pass\n2B02,YARD,07:00\n2B02,OUT1,07:02\n"


def rig_with(data=None, **settings):
    data = changed(data or fan(500), YA={"place": "YARD"})
    return Rig(layout_of(data), FROM_THE_YARD, **settings)


def why_the_yard_waits(rig, time):
    rig.at(time, Interpose("Y", "2B02"))
    reason = rig.why("2B02")
    return reason.code, reason.text.split("which cannot swing: ")[1]


def test_no_overlap_swings_when_overlaps_are_fixed():
    rig = rig_with(overlaps=Overlaps.FIXED)
    rig.order(0, "set E1-X1")
    assert why_the_yard_waits(rig, 10) == (Code.SECTION_HELD, "overlaps are fixed")


def test_an_overlap_makes_one_swing_at_a_time():
    rig = rig_with()
    rig.order(0, "set E1-X1")
    rig.order(10, "overlap E1-X1 X1/M2")
    assert why_the_yard_waits(rig, 11) == (Code.SWING_IN_PROGRESS, "it is already being changed")


def test_a_route_left_with_two_overlaps_swings_neither():
    rig = rig_with()
    rig.order(0, "set E1-X1")
    rig.order(10, "overlap E1-X1 X1/M2")
    rig.interlocking.fail("F1", True)
    rig.at(60)
    assert rig.order(60, "overlap E1-X1 X1/M2") == "it is already being changed"


def test_an_overlap_does_not_swing_before_its_route_is_set():
    rig = rig_with()
    rig.adapter.lose = "set E1"
    rig.order(0, "set E1-X1")
    assert why_the_yard_waits(rig, 1) == (Code.SECTION_HELD, "its route is being set or cancelled")


def test_an_overlap_does_not_swing_while_its_points_are_moving():
    rig = rig_with()
    rig.order(0, "key T1 reverse")
    rig.order(5, "key T1 free")
    rig.order(10, "set E1-X1 X1/M1")
    assert rig.order(11, "overlap E1-X1 X1/M2") == "points T1 are still moving"
    assert why_the_yard_waits(rig, 11) == (Code.SECTION_HELD, "points T1 are still moving")
    rig.at(15)
    assert rig.commands(11)[0] == "14 hold overlap X1/M2 for E1-X1"


def test_an_overlap_that_the_onward_route_has_taken_over_does_not_swing():
    rig = Rig(layout_of(fan(500)), "headcode,place,pass\n1A01,IN1,07:00\n1A01,OUT1,07:02\n")
    rig.at(0, Interpose("E1", "1A01"))
    rig.at(30)
    assert rig.order(30, "overlap E1-X1 X1/M2") == "E1-X1 holds no overlap of its own"


def test_a_deflecting_overlap_does_not_swing():
    rig = Rig(load_railway(*example_sources("loops")).layout, NO_TRAINS)
    rig.order(0, "set WH1-WM1 WM1/W2/deflecting")
    rig.at(10)
    assert rig.order(10, "overlap WH1-WM1 WM1/W2") == "it deflects until its train enters the route"


def test_a_short_overlap_is_lengthened_however_near_the_train_is():
    rig = rig_with(changed(fan(20), X1={"restricted_overlap": 30}))
    rig.occupy(0, "M1", "M2")
    rig.order(0, "set E1-X1")
    rig.clear(10, "M1")
    assert rig.commands(10) == [
        "10 hold overlap X1/M1 for E1-X1",
        "10 release overlap X1/P1/F1N/restricted of E1-X1",
    ]


def test_a_route_that_nobody_is_known_to_own_names_no_train_as_the_cause():
    rig = rig_with()
    rig.order(0, "set X1-out1")
    rig.at(10, Interpose("Y", "2B02"))
    reason = rig.why("2B02")
    assert (reason.text, reason.by) == ("M1 is held by route X1-out1 for another movement", ())
