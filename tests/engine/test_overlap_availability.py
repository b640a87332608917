"""Rule 1: no route is called unless it and one whole overlap are clear and free."""

from dataclasses import replace

import pytest

from ars.engine.decisions import Kind
from ars.engine.overlaps import availability, rules
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.infrastructure.routes import Working
from ars.infrastructure.track import Lie
from ars.messages.commands import MovePoints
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
    track,
    waiting,
)
from tests.support.files import case_data, layout_of
from tests.support.rig import Rig, run_day

THROUGH = "headcode,place,pass\n1A01,IN1,07:00\n1A01,OUT1,07:02\n"


def head_to_head(**keys):
    """A ► ── AB ── B ► ── X ── ◄ C ── CD ── ◄ D"""
    tracks = [
        track("west", "a", 500, "W"),
        track("a", "b", 500, "AB"),
        track("b", "c", 200, "X"),
        track("c", "d", 500, "CD"),
        track("d", "east", 500, "E"),
    ]
    signals = [
        signal("A", "a", "b"),
        signal("B", "b", "c"),
        signal("C", "c", "b", "up"),
        signal("D", "d", "c", "up"),
    ]
    return drawn([], tracks, signals) | keys


@pytest.mark.parametrize(
    ("facts", "code", "text", "watch", "by"),
    [
        ({"occupied": ("Z1",)}, Code.SECTION_OCCUPIED, "Z1 is occupied", ("Z1",), ("Z1",)),
        ({"failed": ("T1",)}, Code.POINTS_FAILED, "points T1 are not detected", ("T1",), ()),
        ({"keyed": ("T1",)}, Code.POINTS_KEYED, "points T1 are keyed normal", ("T1",), ()),
    ],
)
def test_a_route_waits_for_clear_track_and_free_points(facts, code, text, watch, by):
    reason = waiting(plan(fan(500), "Y-out1 2B02", **facts))
    assert (reason, reason.watch, reason.by) == (Reason(code, text), watch, by)


def test_keyed_points_that_lie_right_are_no_obstacle():
    assert granted(plan(fan(500), "Y-out1 2B02", keyed=("T1",), reverse=["T1"])) == {"Y-out1": None}


def test_points_do_not_move_while_a_coupled_end_is_under_a_train():
    data = changed(case_data("crossover"), S3={"prefer": [{"40": "normal"}]})
    reason = waiting(plan(data, "S3-S7 1A01", reverse=["40"], occupied=("SB",)))
    assert reason == Reason(Code.POINTS_OCCUPIED, "points 40 cannot move while SB is occupied")
    assert (reason.watch, reason.by) == (("SB", "40"), ("SB",))


def test_points_that_somebody_else_is_moving_are_left_to_finish():
    rig = Rig(layout_of(fan(500)), THROUGH)
    rig.interlocking.execute(MovePoints("F1", Lie.REVERSE))
    rig.at(1, Interpose("X1", "1A01"))
    reason = rig.why("1A01")
    assert reason == Reason(Code.POINTS_MOVING, "points F1 are moving to reverse")
    rig.at(10)
    assert rig.commands() == ["4 set X1-out1 for 1A01"]


def test_points_that_move_for_a_route_are_said_to_be_held_by_it():
    data = changed(fan(500, 500), T1={"flank": {"reverse": {"F2": "reverse"}}})
    rig = Rig(layout_of(data), NO_TRAINS)
    rig.order(0, "set Y-out1")
    assert rig.order(1, "set X2-out2") == (
        "points F2 are held reverse by route Y-out1 for another movement"
    )


@pytest.mark.parametrize(
    ("order", "code", "text"),
    [
        ("block B1 on", Code.SECTION_BLOCKED, "B1 is blocked"),
        ("reminder E1 on", Code.REMINDER, "there is a reminder on signal E1"),
    ],
)
def test_the_signallers_protection_stops_a_route(order, code, text):
    rig = Rig(layout_of(fan(500)), THROUGH)
    rig.order(0, order)
    rig.at(1, Interpose("E1", "1A01"))
    rig.at(30)
    assert rig.why("1A01") == Reason(code, text)
    assert rig.order(30, "set E1-X1") == text
    assert rig.order(30, "set Y-out1") is None


def test_a_section_is_held_for_one_train():
    reason = waiting(plan(fan(500), "Y-out1 2B02", held=["X1-out1 1A01"]))
    assert reason == Reason(Code.SECTION_HELD, "M1 is held by route X1-out1 for 1A01")
    assert (reason.watch, reason.by, reason.overlap) == (("M1",), ("1A01",), None)


def test_a_route_that_is_set_is_not_set_again():
    reason = waiting(plan(fan(500), "X1-out1 2B02", held=["X1-out1 1A01"]))
    assert reason == Reason(Code.SECTION_HELD, "X1-out1 is already set for 1A01")
    assert (reason.watch, reason.by) == (("X1-out1",), ("1A01",))


def flanked():
    """A route over T1 reverse needs F2 reverse, though it passes nowhere near."""
    return changed(fan(500, 500), T1={"flank": {"reverse": {"F2": "reverse"}}})


def test_points_are_held_in_one_lie():
    reason = waiting(plan(flanked(), "Y-out1 2B02", held=["X2-out2 1A01"]))
    assert reason == Reason(
        Code.POINTS_LOCKED, "points F2 are held normal by route X2-out2 for 1A01"
    )
    assert (reason.watch, reason.by, reason.overlap) == (("F2",), ("1A01",), None)


def test_points_held_by_an_overlap_name_its_signal():
    reason = waiting(plan(flanked(), "Y-out1 2B02", held=["E2-X2 1A01 pinned"]))
    assert reason.text.startswith("points F2 are held normal by the overlap of E2-X2 for 1A01, ")
    assert reason.overlap == "X2"


def test_two_trains_may_hold_points_in_the_same_lie():
    result = plan(flanked(), "Y-out1 2B02", held=["X2-out3 1A01"], reverse=["F2"])
    assert granted(result) == {"Y-out1": None}


def test_two_requests_do_not_get_the_same_points_both_ways():
    result = plan(flanked(), "X2-out2 1A01", "Y-out1 2B02")
    assert granted(result) == {"X2-out2": None}
    assert waiting(result) == Reason(Code.OUTRANKED, "points F2 go to X2-out2 for 1A01")


def test_an_obstructed_overlap_gives_way_to_a_clear_one():
    result = plan(fan(500), "E1-X1 1A01", occupied=("M1",))
    assert granted(result) == {"E1-X1": "X1/M2"}
    assert lost(result.granted[0]) == {"X1/M1": Reason(Code.SECTION_OCCUPIED, "M1 is occupied")}


def test_a_route_waits_when_no_overlap_is_free():
    assert waiting(plan(fan(500), "E1-X1 1A01", occupied=("M1", "M2"))) == Reason(
        Code.NO_OVERLAP,
        "no overlap beyond X1 is free: over P1, M1, M1 is occupied; over P1, M2, M2 is occupied",
    )


def test_a_trains_own_onward_route_takes_over_from_its_overlap():
    result = plan(fan(500), "X1-out1 1A01", held=["E1-X1 1A01 pinned"])
    assert (granted(result), swung(result)) == ({"X1-out1": None}, [])


def test_a_route_and_its_onward_route_are_granted_together():
    result = plan(fan(500), "E1-X1 1A01", "X1-out2 1A01")
    assert granted(result) == {"E1-X1": "X1/M2", "X1-out2": None}


def test_opposing_overlaps_share_track_only_where_that_is_declared():
    shared = head_to_head(shared_overlaps=[["B", "C"]])
    assert granted(plan(shared, "D-C 2B02", held=["A-B 1A01"])) == {"D-C": "C/X"}
    assert waiting(plan(head_to_head(), "D-C 2B02", held=["A-B 1A01"])).text.endswith(
        "X is held by the overlap of A-B for 1A01, which cannot swing: it has no other way to lie"
    )


@pytest.mark.parametrize(
    ("one", "other", "trains", "at"),
    [
        ("B/X", "B-east", ("1A01", "1A01"), None),
        ("B/X", "B-east", ("1A01", "2B02"), "X"),
        ("B/X", "B-east", (None, None), None),
        ("B/X", "C-west", (None, None), "X"),
        ("B/X", "B-east", (None, "1A01"), "X"),
        ("B/X", "B/X", ("1A01", "1A01"), None),
        ("B/X", "C-west", ("1A01", "1A01"), "X"),
        ("B/X", "C-west", ("1A01", "2B02"), "X"),
        ("B/X", "C/X", ("1A01", "2B02"), None),
        ("B-east", "B-east", ("1A01", "1A01"), "X"),
    ],
)
def test_track_is_shared_only_along_one_trains_way_or_by_shared_overlaps(one, other, trains, at):
    routes = layout_of(head_to_head(shared_overlaps=[["B", "C"]])).routes
    tracks = {**routes, **{x.id: x for route in routes.values() for x in route.overlaps}}
    needs = [
        availability.Need(train, tracks[x]) for train, x in zip(trains, (one, other), strict=True)
    ]
    assert availability.clash(*needs) == availability.clash(*reversed(needs)) == at


def test_a_train_may_go_back_over_the_unsignalled_track_that_is_kept_for_it():
    routes = layout_of(head_to_head()).routes
    kept = availability.Need("1A01", replace(routes["B-east"], working=Working.UNSIGNALLED))
    assert availability.clash(kept, availability.Need("1A01", routes["C-west"])) is None
    assert availability.clash(kept, availability.Need("2B02", routes["C-west"])) == "X"


def test_track_kept_for_a_train_before_its_first_signal_is_held_against_others():
    data = head_to_head()
    changed(data, W={"place": "WEST"}, E={"place": "EAST"})
    rig = Rig(layout_of(data), "headcode,place,pass\n1A01,WEST,07:30\n1A01,EAST,07:35\n")
    rig.at(1, Interpose("A", "1A01"))
    assert rig.order(2, "set C-west") == "W is held by the approach to A for 1A01"


@pytest.mark.parametrize(
    ("policy", "standard", "booked", "expected"),
    [
        (Overlaps.SWINGING, None, {"F1": Lie.REVERSE}, ["X1/M1", "X1/M2"]),
        (Overlaps.FIXED, None, {"F1": Lie.REVERSE}, ["X1/M2"]),
        (Overlaps.SWINGING, "london-transport", {"F1": Lie.REVERSE}, ["X1/M2"]),
        (Overlaps.FIXED, None, None, ["X1/M1", "X1/M2"]),
        (Overlaps.FIXED, None, {"F1": Lie.NORMAL, "T1": Lie.REVERSE}, ["X1/M1", "X1/M2"]),
    ],
)
def test_fixed_overlaps_lie_along_the_booked_way_if_one_does(policy, standard, booked, expected):
    data = changed(fan(500), X1={"standard": standard, "overlap_length": 180})
    route = layout_of(data).routes["E1-X1"]
    assert [each.id for each in rules.candidates(route, booked, policy, False)] == expected


def test_a_fixed_overlap_is_not_diverted_round_an_obstruction():
    rig = Rig(layout_of(fan(500)), THROUGH, overlaps=Overlaps.FIXED)
    rig.occupy(0, "M1")
    rig.at(1, Interpose("E1", "1A01"))
    rig.at(30)
    assert rig.why("1A01") == Reason(
        Code.NO_OVERLAP,
        "no overlap beyond X1 is free: over P1, M1, M1 is occupied; "
        "over P1, M2, overlaps are fixed along the booked way",
    )


def test_a_fixed_overlap_loses_for_being_off_the_booked_way():
    data = changed(fan(500), X1={"standard": "london-transport", "overlap_length": 180})
    (grant,) = plan(data, "E1-X1 1A01 X1-out2").granted
    assert lost(grant)["X1/M1"].code is Code.NOT_BOOKED_WAY


@pytest.mark.parametrize(("fog", "overlap"), [(False, "X1/M1"), (True, "X1/Z1/fog")])
def test_fog_calls_for_the_fog_overlap(fog, overlap):
    data = changed(fan(500), X1={"standard": "bound", "overlap_length": 180})
    assert granted(plan(data, "E1-X1 1A01", fog=fog)) == {"E1-X1": overlap}


def test_the_signaller_gets_the_overlap_named_or_none():
    rig = Rig(layout_of(fan(500, 500)), NO_TRAINS)
    rig.occupy(0, "M1")
    assert rig.order(0, "set E1-X1 X1/M1") == (
        "no overlap beyond X1 is free: over P1, M1, M1 is occupied"
    )
    rig.order(0, "set E2-X2 X2/M2")
    rig.order(1, "pin E2-X2 on")
    assert rig.order(2, "set E1-X1 X1/M2").endswith("cannot swing: the signaller has pinned it")
    assert rig.commands()[0] == "0 set E2-X2 with overlap X2/M2 for another movement"


def test_a_train_is_not_accepted_onto_track_that_is_held_for_another():
    data = changed(head_to_head(), W={"place": "WEST"}, E={"place": "EAST"})
    timetable = "headcode,place,pass\n" + (
        "1A01,WEST,07:00\n1A01,EAST,07:02\n2B02,EAST,07:01\n2B02,WEST,07:04\n"
    )
    day = run_day(layout_of(data), timetable)
    waits = [x.text for x in day.decisions if x.kind is Kind.TRAIN_WAITS]
    assert "2B02 waits: E is held by route B-east for 1A01" in waits
