"""The monitor's checks on trains and signals. See tests/simulator/layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.events import FogReport, RoutePhase, SignalReport
from ars.messages.log import Blades, Movement
from ars.monitor.evidence import Check
from tests.monitor.logs import (
    BOTH,
    ENTERED,
    MAIN,
    ONWARD,
    checks,
    detected,
    enters,
    found,
    holds,
    judged,
    moving,
    passes,
    whole,
)
from tests.simulator.layouts import (
    AUTOMATIC_LINE,
    JUNCTION,
    LOW_SPEED,
    RESTRICTED,
    junction_with,
)
from tests.support.files import layout_of
from tests.support.layouts import plain_line

OFF, RED = SignalReport("S1", Aspect.YELLOW), SignalReport("S1", Aspect.RED)
PASSES, OVERRUNS = passes(JUNCTION, "S1-S3"), passes(JUNCTION, "S1-S3", put_back=True)
FALSE_CLEAR = [Check.FALSE_CLEAR]
SHORT = [Check.SHORT_OVERLAP]
AT_DANGER = [(Check.PASSED_AT_DANGER, "a at S1")]


def test_a_violation_says_when_what_and_where():
    assert list(map(str, judged(JUNCTION, OFF).violations)) == [
        "07:00:00 signal off without a proved route: S1: no route is set from it"
    ]


def test_two_trains_may_not_be_in_one_section():
    a, b = Movement("a", "AB", True), Movement("b", "AB", True)
    assert found(JUNCTION, a, b) == [(Check.COLLISION, "b and a in AB")]
    assert found(JUNCTION, a, Movement("a", "AB", False), b) == []
    assert found(JUNCTION, a, Movement("b", "AC", True)) == []


def test_portions_that_join_or_divide_may_share_a_section():
    assert found(JUNCTION, Movement("a", "AB", True), Movement("b", "AB", True, (), ("a",))) == []


def test_the_points_in_the_section_that_a_train_enters_must_lie_its_way():
    branch = enters(JUNCTION, "S3-S9", "AE")
    assert found(JUNCTION, branch) == [(Check.POINTS_NOT_SET, "a at points 20")]
    assert checks(JUNCTION, moving("20"), branch) == [Check.POINTS_NOT_SET]
    assert found(JUNCTION, detected("20"), detected("24"), branch) == []


def test_points_that_are_detected_one_way_and_truly_lie_the_other_are_not_proved():
    assert checks(JUNCTION, MAIN, Blades(detected("22", "normal"), Lie.REVERSE), OFF) == SHORT


def test_points_that_were_never_reported_are_neither_set_nor_detected():
    log = enters(JUNCTION, "S3-S7", "AE"), MAIN, OFF
    assert checks(JUNCTION, *log, points=False) == [Check.POINTS_NOT_SET, *SHORT]


def test_a_train_may_pass_a_signal_only_while_it_is_off():
    assert found(JUNCTION, MAIN, OFF, PASSES) == []
    assert found(JUNCTION, MAIN, PASSES) == AT_DANGER
    assert found(JUNCTION, MAIN, OFF, RED, PASSES) == AT_DANGER


def test_a_signal_put_back_too_late_excuses_one_train():
    assert found(JUNCTION, MAIN, OFF, RED, OVERRUNS) == []
    assert found(JUNCTION, MAIN, OFF, RED, OVERRUNS, OVERRUNS) == AT_DANGER
    assert found(JUNCTION, MAIN, RED, OVERRUNS) == AT_DANGER


def test_an_overrun_is_excused_only_onto_a_route_that_is_locked_or_automatic():
    off, red = (SignalReport("S3", each) for each in (Aspect.YELLOW, Aspect.RED))
    assert found(JUNCTION, ONWARD, off, red, passes(JUNCTION, "S3-S9", put_back=True)) == [
        (Check.PASSED_AT_DANGER, "a at S3")
    ]
    assert found(AUTOMATIC_LINE, OFF, RED, passes(AUTOMATIC_LINE, "S1-S2", put_back=True)) == []


@pytest.mark.parametrize("phase", [ENTERED, RoutePhase.APPROACH_LOCKED])
def test_a_signal_may_clear_only_for_a_route_that_is_set(phase):
    assert checks(JUNCTION, holds("S3/AG", phase=phase), OFF) == FALSE_CLEAR


@pytest.mark.parametrize(
    ("section", "fault"), [("AB", FALSE_CLEAR), ("AC", FALSE_CLEAR), ("AE", SHORT), ("AG", SHORT)]
)
def test_a_signal_may_be_off_only_with_its_route_and_overlap_clear(section, fault):
    assert checks(JUNCTION, MAIN, f"+{section}", OFF) == fault
    assert checks(JUNCTION, MAIN, OFF, 5, f"+{section}", 0.1, RED) == fault
    assert found(JUNCTION, MAIN, OFF, 5, f"+{section}", RED) == []
    assert found(JUNCTION, MAIN, f"+{section}", f"-{section}", OFF) == []


def test_a_section_may_be_reported_clear_without_having_been_occupied():
    assert found(JUNCTION, "-AB", MAIN, OFF) == []


def test_a_signal_may_clear_only_with_the_points_of_its_route_detected_its_way():
    off, false_clear = SignalReport("S3", Aspect.YELLOW), FALSE_CLEAR
    assert found(JUNCTION, ONWARD, off) == []
    assert checks(JUNCTION, ONWARD, moving("22", "normal"), off) == false_clear
    assert checks(JUNCTION, detected("22"), ONWARD, off) == false_clear
    assert found(JUNCTION, detected("20"), whole(JUNCTION, "S3-S9", "S9/BD"), off) == []


@pytest.mark.parametrize(
    ("detection", "on_clearing", "on_passing"),
    [
        ("continuous", SHORT, SHORT),
        ("at_clearing", SHORT, []),
        ("diverting", [], []),
        ("traps", [], []),
    ],
)
def test_the_points_of_an_overlap_are_proved_when_its_signal_asks(
    detection, on_clearing, on_passing
):
    layout, lost = junction_with(s3={"detection": detection}), moving("22", "normal")
    assert checks(layout, MAIN, lost, OFF) == on_clearing
    assert checks(layout, MAIN, OFF, 1, lost, PASSES, RED) == on_passing


def test_a_change_between_proceed_aspects_is_not_a_fresh_clearing():
    layout, green = junction_with(s3={"detection": "at_clearing"}), SignalReport("S1", Aspect.GREEN)
    assert found(layout, MAIN, OFF, 1, moving("22", "normal"), green) == []


def test_a_fault_is_reported_once_for_as_long_as_it_lasts():
    assert checks(JUNCTION, MAIN, OFF, "+AF", 1, "+AG", 1, "-AF", "-AG", 1, "+AF") == SHORT * 2


def test_a_signal_must_go_back_behind_its_train():
    entered = holds("S3/AG", phase=ENTERED)
    assert checks(JUNCTION, MAIN, OFF, 1, PASSES, "+AB", entered) == FALSE_CLEAR


def test_in_a_swing_each_overlap_must_be_clear_unless_the_points_are_detected_for_the_other():
    assert found(JUNCTION, MAIN, BOTH, moving("20"), OFF) == []
    assert found(JUNCTION, MAIN, BOTH, "+BC", OFF) == []
    assert found(JUNCTION, MAIN, BOTH, detected("20"), "+AF", OFF) == []
    assert checks(JUNCTION, MAIN, BOTH, "+AF", OFF) == SHORT
    assert checks(JUNCTION, MAIN, BOTH, moving("20"), "+BC", OFF) == SHORT
    assert checks(JUNCTION, MAIN, BOTH, moving("20"), "+AF", OFF) == SHORT


def test_a_restricted_overlap_clears_its_signal_only_once_a_train_has_been_checked_at_it():
    short = holds("S3/AE/20N/restricted")
    assert checks(RESTRICTED, short, OFF) == [Check.NOT_SLOWED]
    assert checks(RESTRICTED, short, "+AA", 28.7, OFF) == [Check.NOT_SLOWED]
    assert found(RESTRICTED, short, "+AA", 28.8, OFF) == []
    assert checks(RESTRICTED, short, "+AA", 30, "+AE", OFF) == SHORT


def test_a_low_speed_aspect_has_the_whole_overlap_locked_and_its_own_length_clear():
    locking, slow = holds("S3/AG/locking"), SignalReport("S1", Aspect.LOW_SPEED)
    assert found(LOW_SPEED, locking, "+AF", slow) == []
    assert checks(LOW_SPEED, locking, "+AE", slow) == SHORT
    assert checks(LOW_SPEED, locking, "+AF", OFF) == SHORT
    assert checks(LOW_SPEED, FogReport(True), locking, slow) == SHORT


def test_an_automatic_signal_proves_its_route_and_overlap_with_no_route_set():
    assert found(AUTOMATIC_LINE, "+T2", OFF) == []
    assert checks(AUTOMATIC_LINE, "+O2", OFF) == SHORT


def test_in_fog_an_automatic_signal_proves_the_longer_overlap():
    layout = layout_of(plain_line(signal={"automatic": True, "standard": "bound"}))
    assert found(layout, "+T2", OFF) == []
    assert checks(layout, FogReport(True), "+T2", OFF) == SHORT
