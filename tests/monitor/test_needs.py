"""What the monitor requires beyond a signal, whatever the interlocking's tables say."""

from copy import deepcopy

import pytest

from ars.infrastructure.aspects import Aspect
from ars.messages.commands import CancelRoute
from ars.messages.events import FogReport, SignalReport
from ars.messages.log import Movement
from ars.monitor.evidence import Check
from tests.monitor.faulty import with_tables_of
from tests.monitor.logs import (
    ENTERED,
    MAIN,
    ONWARD,
    at,
    checks,
    detected,
    found,
    freed,
    holds,
    moving,
    passes,
    whole,
)
from tests.simulator.layouts import (
    AUTOMATIC_LINE,
    DEFLECTING,
    HEAD_TO_HEAD,
    JUNCTION,
    LONG_OVERLAPS,
    junction_with,
)
from tests.support.files import layout_of, rule_text
from tests.support.layouts import CROSSING_LOOP, junction_data, plain_line

OFF, RED = SignalReport("S1", Aspect.YELLOW), SignalReport("S1", Aspect.RED)
SHORT = [Check.SHORT_OVERLAP]
# The junction's tables with overlaps of one section, and of two.
CUT, TWO = junction_with(s3={"overlap_length": 50}), junction_with(s3={"overlap_length": 100})


def set_and_off(layout, route, aspect=Aspect.YELLOW, limit=None, overlap=0):
    """Return the log of a route that is set with one of its overlaps, and whose signal clears."""
    route = layout.routes[route]
    overlaps = route.overlaps[overlap:][:1]
    lies = {**route.points, **(overlaps[0].points if overlaps else {})}
    return (
        *(detected(points, lie) for points, lie in lies.items()),
        whole(layout, route.id, *(each.id for each in overlaps)),
        SignalReport(route.entry.id, aspect, limit=limit and limit / 3.6),
    )


def off_on(tables, layout, route="S1-S3", **keys):
    return found(with_tables_of(tables, layout), *set_and_off(tables, route, **keys))


def test_an_overlap_is_as_long_as_the_layout_states():
    assert off_on(CUT, JUNCTION) == [
        (Check.SHORT_OVERLAP, "S1: in the 180 m beyond S3, AF is not locked")
    ]
    assert off_on(CUT, junction_with(s3={"overlap_length": 60})) == []
    assert off_on(CUT, junction_with(s3={"overlap_length": 61})) != []
    assert off_on(TWO, junction_with(s3={"standard": "br-1968"})) != []


def test_with_no_length_stated_it_is_183_m_or_the_one_that_is_listed():
    listed = {"overlaps": [{"sections": ["AE", "AF"], "points": {"20": "normal"}}]}
    assert "183 m" in off_on(TWO, junction_with(defaults={}))[0][1]
    assert off_on(TWO, junction_with(s3=listed, defaults={})) == []
    assert off_on(CUT, junction_with(s3=listed, defaults={})) != []
    assert off_on(TWO, junction_with(s3=listed, defaults={}), overlap=1) != []
    assert off_on(TWO, junction_with(s3=listed)) != []


def test_a_listed_overlap_is_for_its_speed_and_has_the_points_that_it_names():
    def listed(**keys):
        overlap = {"sections": ["AE", "AF"], "points": {"20": "normal"}} | keys
        return junction_with(s3={"overlaps": [overlap]}, defaults={})

    assert off_on(TWO, listed(speed=40), limit=40) == []
    assert off_on(TWO, listed(speed=40), limit=50) != []
    assert "points 23" in off_on(TWO, listed(points={"20": "normal", "23": "reverse"}))[0][1]


def test_a_railway_worked_without_overlaps_needs_none():
    assert checks(JUNCTION, holds(), OFF) == [Check.NO_OVERLAP, *SHORT]
    assert checks(JUNCTION, holds(), OFF, overlaps=False) == []
    assert checks(JUNCTION, holds(), "+AC", OFF, overlaps=False) == [Check.FALSE_CLEAR]


def test_a_shorter_length_serves_only_at_its_speed_which_the_train_must_keep():
    lengths = [{"length": 180}, {"length": 50, "speed": 40}]
    layout = with_tables_of(CUT, junction_with(s3={"overlap_lengths": lengths}))
    assert checks(layout, *set_and_off(CUT, "S1-S3")) == SHORT
    assert checks(layout, *set_and_off(CUT, "S1-S3", limit=60)) == SHORT
    run = *set_and_off(CUT, "S1-S3", limit=40), at("S1", 0, 40), passes(CUT, "S1-S3"), RED
    assert found(layout, *run, at("S1", 600, 40), Movement("a", "AC", True)) == []
    assert found(layout, *run, at("S1", 600, 41), Movement("a", "AC", True)) == [
        (Check.TOO_FAST, "a at 41 km/h beyond S1, which allowed 40")
    ]


def test_a_route_set_in_fog_needs_the_longer_overlap():
    layout = layout_of(plain_line(signal={"standard": "bound"}))
    plain = set_and_off(layout, "S1-S2")
    assert checks(layout, FogReport(True), *plain) == SHORT
    assert checks(layout, *plain, FogReport(True)) == []
    assert checks(layout, FogReport(True), *set_and_off(layout, "S1-S2", overlap=1)) == []


def test_a_shunt_overlap_is_locked_and_need_not_be_clear():
    layout = junction_with(s1={"ground": True})
    set_up = set_and_off(layout, "S1-S3", Aspect.SHUNT)
    assert found(layout, "+AE", *set_up) == []
    assert "100 m" in off_on(CUT, layout, aspect=Aspect.SHUNT)[0][1]


def test_deflecting_points_are_detected_for_the_other_road_until_the_train_enters():
    held, slow = (
        whole(DEFLECTING, "H1-M1", "M1/PE/deflecting"),
        SignalReport("H1", Aspect.LOW_SPEED),
    )
    assert found(DEFLECTING, held, detected("2"), slow) == []
    assert checks(DEFLECTING, held, moving("2"), slow) == SHORT
    assert checks(DEFLECTING, held, detected("2"), SignalReport("H1", Aspect.YELLOW)) == SHORT


def test_an_overlap_stops_at_the_opposing_home_of_a_loop_and_not_of_a_junction():
    loop = layout_of(CROSSING_LOOP)
    assert found(loop, "+E", *set_and_off(loop, "H1-M1")) == []
    text = rule_text("converging-junction")
    cut = layout_of(text.replace("overlap_length: 183", "overlap_length: 40"))
    assert off_on(cut, layout_of(text)) == [
        (Check.SHORT_OVERLAP, "S1: in the 183 m beyond S3, AD is not locked")
    ]


def test_an_overlap_that_ends_past_a_clearance_point_has_the_trailing_points():
    def ending(length):
        s3 = {"overlap_length": length, "overlap_end": "length"}
        return junction_with(s3=s3, points={"22": {"clearance": {"22.normal": 32}}})

    # The joint is at 120 m, the clearance point at 128 m and the points at 160 m.
    assert off_on(TWO, ending(128)) == []
    assert "AG is not locked" in off_on(TWO, ending(129))[0][1]
    free = junction_with(s3={"overlap_length": 140, "overlap_end": "length"})
    assert "points 22 are not locked" in off_on(free, ending(140))[0][1]


def test_onward_routes_stand_in_for_an_overlap_only_while_they_are_locked_and_clear():
    assert found(JUNCTION, ONWARD, holds(), OFF) == []
    assert checks(JUNCTION, ONWARD, holds(), "+AG", OFF) == SHORT
    first, second = whole(LONG_OVERLAPS, "S1-S2"), whole(LONG_OVERLAPS, "S2-S3", "S3/O4")
    assert found(LONG_OVERLAPS, second, first, OFF) == []
    bare = whole(LONG_OVERLAPS, "S2-S3")
    assert checks(LONG_OVERLAPS, bare, first, OFF) == [Check.NO_OVERLAP, *SHORT]


def test_track_that_an_automatic_signal_relies_on_is_nobody_elses():
    data = deepcopy(plain_line())
    data["signals"][0]["automatic"] = True
    layout = layout_of(data)
    assert found(layout, whole(layout, "S2-S3", "S3/O3"), OFF) == []
    facing, off = whole(HEAD_TO_HEAD, "D-C", "C/X"), SignalReport("A", Aspect.YELLOW)
    automatic = deepcopy(HEAD_TO_HEAD.network)
    object.__setattr__(automatic.signals["A"], "automatic", True)
    layout = type(HEAD_TO_HEAD)("", automatic, HEAD_TO_HEAD.routes, 2)
    assert found(layout, facing, off) == [
        (Check.SHORT_OVERLAP, "A: in the 100 m beyond B, X is held by D-C")
    ]


@pytest.mark.parametrize(
    ("points", "fault", "why"),
    [
        ({"22": {"clearance": 45}}, "+CA", "CA is occupied, which is foul of points 22"),
        ({"20": {"foul": {"normal": ["DA"]}}}, "+DA", "DA is occupied, which is foul of points 20"),
        ({"20": {"flank": {"normal": {"23": "reverse"}}}}, 0, "points 23 are not locked reverse"),
        (
            {"20": {"flank_signals": {"normal": ["S11"]}}},
            whole(JUNCTION, "S11-S9", "S9/BD"),
            "flank signal S11 is not locked at danger",
        ),
    ],
)
def test_what_protects_the_flank_is_required_of_an_overlap_and_of_a_route(points, fault, why):
    layout = with_tables_of(JUNCTION, junction_with(points=points))
    assert found(layout, MAIN, fault, OFF) == [
        (Check.SHORT_OVERLAP, f"S1: in the 180 m beyond S3, {why}")
    ]
    assert found(layout, ONWARD, fault, SignalReport("S3", Aspect.YELLOW)) == [
        (Check.FALSE_CLEAR, f"S3: {why}")
    ]


def test_a_section_is_not_foul_outside_the_clearance_point_or_with_its_points_lying_away():
    assert found(junction_with(points={"22": {"clearance": 40}}), MAIN, "+CA", OFF) == []
    layout = with_tables_of(JUNCTION, junction_with(points={"20": {"clearance": 50}}))
    assert checks(layout, MAIN, "+BA", OFF) == SHORT
    assert checks(layout, MAIN, detected("23"), "+BA", OFF) == []


def test_no_train_may_come_foul_of_points_until_the_one_signalled_over_them_is_clear():
    layout = junction_with(points={"20": {"foul": {"normal": ["DA"]}}})
    run = ONWARD, SignalReport("S3", Aspect.YELLOW), at("S3", 0, 50), passes(layout, "S3-S7")
    run += SignalReport("S3", Aspect.RED), Movement("a", "AE", True), Movement("a", "AF", True)
    other = 1, Movement("b", "DA", True), "+DA"
    assert found(layout, *run, *other) == [
        (Check.UNPROTECTED, "a beyond S3: b is in DA, which is foul of points 20")
    ]
    assert found(layout, *run, Movement("a", "AE", False), *other) == []


def test_a_layout_may_do_without_flank_protection_for_overlaps_and_without_shunt_overlaps():
    flank = {"20": {"flank": {"normal": {"23": "reverse"}}}}
    assert off_on(JUNCTION, junction_with(s3={"overlap_flank": False}, points=flank)) == []
    bare = junction_with(s1={"ground": True}, s3={"shunt_overlap": 0})
    assert off_on(bare, bare, aspect=Aspect.SHUNT) == []
    assert off_on(bare, junction_with(s1={"ground": True}), aspect=Aspect.SHUNT) != []


@pytest.mark.parametrize(("detection", "flags"), [("at_clearing", SHORT), ("traps", [])])
def test_trailing_points_just_beyond_the_signal_are_proved_as_a_trap(detection, flags):
    loop = layout_of(CROSSING_LOOP.replace("defaults: {", f"defaults: {{detection: {detection}, "))
    assert checks(loop, *set_and_off(loop, "H1-M1"), 1, moving("2", "normal")) == flags


def test_a_derailer_is_locked_off_and_proved_as_a_trap():
    layout = junction_with(s3={"detection": "traps"}, derailers=[{"id": "D", "at": "e"}])
    assert "points D are not locked reverse" in off_on(JUNCTION, layout)[0][1]
    assert found(layout, *set_and_off(layout, "S1-S3")) == []
    assert checks(layout, *set_and_off(layout, "S1-S3"), moving("D")) == SHORT


def test_shared_overlaps_leave_the_points_that_both_trail_unlocked():
    def converging(shared):
        data = junction_data()
        data["signals"].append({"id": "S0", "at": "loop", "towards": "h", "direction": "down"})
        return layout_of(data | {"shared_overlaps": shared})

    sharing = converging([["S3", "S5"]])
    assert off_on(sharing, sharing) == []
    assert "points 22 are not locked" in off_on(sharing, converging([]))[0][1]


def test_a_conditional_overlap_is_only_behind_a_train_that_stands_or_is_signalled_away():
    layout = layout_of(rule_text("conditional-crossing"))
    short = "+AA", whole(layout, "S1-S3", "S3/AC/conditional")
    crossing = whole(layout, "N2-south")
    assert found(layout, "+AD", *short, 60, OFF) == []
    assert checks(layout, *short, 50, "+AD", 10, OFF) == SHORT
    assert found(layout, crossing, *short, 60, OFF)[0][1].endswith(
        "N2-south comes into X, in the rest of the overlap"
    )
    assert checks(layout, *short, 60, OFF, 1, crossing) == SHORT


def test_a_low_speed_aspect_over_an_occupied_overlap_is_flagged():
    layout = layout_of(rule_text("low-speed"))
    held, slow = (
        whole(layout, "S1-S3", layout.routes["S1-S3"].overlaps[-1].id),
        SignalReport("S1", Aspect.LOW_SPEED),
    )
    assert checks(layout, held, "+AC", slow) == SHORT


def test_a_signal_is_off_only_while_the_points_that_turn_an_overlap_away_are_detected():
    layout = layout_of(rule_text("diversion-unproved"))
    turned = detected("20"), whole(layout, "S1-S3", "S3/P")
    other = whole(layout, "S5-east"), detected("22"), SignalReport("S5", Aspect.GREEN)
    lost, diversion = (1, moving("20"), RED), Check.UNPROVED_DIVERSION
    assert found(layout, *turned, OFF, *other) == []
    assert found(layout, *turned, OFF, *other, *lost) == [
        (diversion, "points 20 turn the overlap of S1-S3 from G, and S5 is off")
    ]
    assert checks(layout, *turned, OFF, *lost, *other) == [diversion]
    assert found(layout, *turned, OFF, *other, *lost, SignalReport("S5", Aspect.RED)) == []
    # No train can be relying on a signal that has never cleared.
    assert found(layout, *turned, *other, *lost) == []


def test_diverting_detection_proves_the_points_that_turn_an_overlap_from_a_train():
    layout = junction_with(s3={"detection": "diverting"})
    assert found(layout, MAIN, moving("20", "normal"), OFF) == []
    assert checks(layout, MAIN, moving("20", "normal"), "+BB", OFF) == [Check.UNPROVED_DIVERSION]


ENTERS = MAIN, OFF, at("S1", 0, 100), passes(JUNCTION, "S1-S3"), RED, holds("S3/AG", phase=ENTERED)
OTHER = Movement("b", "AG", True), "+AG"


def test_a_train_between_signals_is_protected_from_other_trains_and_not_from_faults():
    assert found(JUNCTION, *ENTERS, 5, "+AG", moving("22", "normal")) == []
    assert found(JUNCTION, *ENTERS, 5, *OTHER) == [
        (Check.UNPROTECTED, "a beyond S1: in the 180 m beyond S3, b is in AG")
    ]
    assert found(JUNCTION, *ENTERS, 5, Movement("b", "AC", True), "+AC") == [
        (Check.UNPROTECTED, "a beyond S1: b is in AC")
    ]
    assert found(JUNCTION, *ENTERS, 5, at(None, 0, 0), *OTHER) == []


def test_an_automatic_signals_overlap_is_kept_until_the_train_has_stood():
    run = OFF, at("S1", 0, 72), passes(AUTOMATIC_LINE, "S1-S2"), RED, 10, "+T1"
    other = Movement("b", "O2", True), "+O2"
    assert checks(AUTOMATIC_LINE, *run, at("S1", 300, 72), *other) == [Check.UNPROTECTED]
    assert checks(AUTOMATIC_LINE, *run, at("S1", 1000, 0), *other) == []


def test_an_overlap_that_comes_back_must_be_the_one_that_the_train_was_let_in_on():
    layout = junction_with(s3={"restricted_overlap": 45})
    run = ONWARD, holds(), *ENTERS[1:-1], holds(phase=ENTERED), 5, CancelRoute("S3-S7")
    assert checks(layout, *run, holds("S3/AG", phase=ENTERED), freed("S3-S7")) == []
    short = holds("S3/AE/20N/restricted", phase=ENTERED)
    assert checks(layout, *run, short, freed("S3-S7")) == [Check.UNPROTECTED]


@pytest.mark.parametrize(
    ("seconds", "train", "sound"),
    [
        (1, at("S1", 610, 70), False),
        (1, at("S1", 610, 16), True),
        (1, at("S1", 590, 0, stood_at=590), False),
        (1, at("S1", 800, 30, stood_at=700), True),
        (39, at("S1", 900, 30), False),
        (40, at("S1", 900, 30), True),
        (40, at("S1", 950, 30), False),
    ],
)
def test_time_release_is_for_a_train_that_has_stood_crawls_or_is_slow_and_can_stop(
    seconds, train, sound
):
    """AC runs from 600 m to S3 at 1,000 m. A train at 30 km/h stops in 69 m."""
    flags = checks(JUNCTION, *ENTERS, "+AC", seconds, train, holds(phase=ENTERED))
    assert flags[:1] == ([] if sound else [Check.EARLY_RELEASE])


def test_a_section_is_not_released_ahead_of_the_true_train_whatever_it_has_shown():
    released = holds("S3/AG", sections=("AC",), phase=ENTERED)
    assert checks(JUNCTION, *ENTERS, "+AB", "-AB", released) == [Check.EARLY_RELEASE]
    assert checks(JUNCTION, *ENTERS, Movement("a", "AB", True), "+AB", "-AB", released) == []


def test_a_calling_on_aspect_waits_for_the_train_to_be_nearly_at_a_stand():
    layout = layout_of(rule_text("call-on-moving"))
    held, calls = ("+AC", whole(layout, "S1-stop(C)")), SignalReport("S1", Aspect.CALLING_ON)
    comes = Movement("a", "AA", True), "+AA"
    assert found(layout, *held, *comes, 43, at("S0", 1000, 50), calls) == [
        (Check.NOT_SLOWED, "S1 calls on, but a is doing 50 km/h")
    ]
    assert found(layout, *held, *comes, at("S0", 1190, 10), calls) == []
    assert checks(layout, *held, "+AA", 70, calls) == [Check.NOT_SLOWED]
    assert checks(layout, *held, "+AA", 71, calls) == []
    assert checks(layout, *held, "+AA", 71, OFF) == [Check.FALSE_CLEAR]
