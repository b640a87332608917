"""The monitor's checks on trains and signals. See tests/simulator/layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.messages.events import FogReport, RoutePhase, SignalReport
from ars.messages.log import Movement, Passing
from ars.monitor.evidence import Check
from ars.monitor.monitor import Monitor
from tests.monitor.logs import (
    BOTH,
    ENTERED,
    MAIN,
    ONWARD,
    detected,
    found,
    holds,
    moving,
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
PASSES, OVERRUNS = Passing("a", "S1-S3"), Passing("a", "S1-S3", put_back=True)
FALSE_CLEAR = [(Check.FALSE_CLEAR, "S1")]
AT_DANGER = [(Check.PASSED_AT_DANGER, "a at S1")]


def test_a_violation_says_when_what_and_where():
    monitor = Monitor(JUNCTION)
    monitor(7 * 3600.0, OFF)
    assert list(map(str, monitor.violations)) == ["07:00:00 signal off without a proved route: S1"]


def test_two_trains_may_not_be_in_one_section():
    a, b = Movement("a", "AB", True), Movement("b", "AB", True)
    assert found(JUNCTION, a, b) == [(Check.COLLISION, "b and a in AB")]
    assert found(JUNCTION, a, Movement("a", "AB", False), b) == []
    assert found(JUNCTION, a, Movement("b", "AC", True)) == []


def test_portions_that_join_or_divide_may_share_a_section():
    assert found(JUNCTION, Movement("a", "AB", True), Movement("b", "AB", True, None, ("a",))) == []


def test_the_points_in_the_section_that_a_train_enters_must_lie_its_way():
    enters = Movement("a", "AE", True, "S3-S9")
    assert found(JUNCTION, enters) == [(Check.POINTS_NOT_SET, "a at points 20")]
    assert found(JUNCTION, detected("20"), detected("24"), enters) == []


def test_points_that_were_never_reported_are_neither_set_nor_detected():
    monitor = Monitor(JUNCTION)
    for entry in (Movement("a", "AE", True, "S3-S7"), MAIN, OFF):
        monitor(0.0, entry)
    assert [x.check for x in monitor.violations] == [Check.POINTS_NOT_SET, Check.FALSE_CLEAR]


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
    assert found(JUNCTION, ONWARD, off, red, Passing("a", "S3-S9", put_back=True)) == [
        (Check.PASSED_AT_DANGER, "a at S3")
    ]
    assert found(AUTOMATIC_LINE, OFF, RED, Passing("a", "S1-S2", put_back=True)) == []


@pytest.mark.parametrize("phase", [ENTERED, RoutePhase.APPROACH_LOCKED])
def test_a_signal_may_clear_only_for_a_route_that_is_set(phase):
    assert found(JUNCTION, holds("S3/AG", phase=phase), OFF) == FALSE_CLEAR


@pytest.mark.parametrize("section", ["AB", "AC", "AE", "AG"])
def test_a_signal_may_clear_only_with_its_route_and_overlap_clear(section):
    assert found(JUNCTION, MAIN, f"+{section}", OFF) == FALSE_CLEAR
    assert found(JUNCTION, MAIN, f"+{section}", f"-{section}", OFF) == []


def test_a_section_may_be_reported_clear_without_having_been_occupied():
    assert found(JUNCTION, "-AB", MAIN, OFF) == []


def test_a_signal_may_clear_only_with_the_points_of_its_route_detected_its_way():
    off, false_clear = SignalReport("S3", Aspect.YELLOW), [(Check.FALSE_CLEAR, "S3")]
    assert found(JUNCTION, ONWARD, off) == []
    assert found(JUNCTION, ONWARD, moving("22", "normal"), off) == false_clear
    assert found(JUNCTION, detected("22"), ONWARD, off) == false_clear
    assert found(JUNCTION, detected("20"), whole(JUNCTION, "S3-S9", "S9/BD"), off) == []


@pytest.mark.parametrize(
    ("detection", "on_clearing", "on_passing"),
    [
        ("continuous", FALSE_CLEAR, FALSE_CLEAR),
        ("at_clearing", FALSE_CLEAR, []),
        ("diverting", [], []),
    ],
)
def test_the_points_of_an_overlap_are_proved_when_its_signal_asks(
    detection, on_clearing, on_passing
):
    layout, lost = junction_with(s3={"detection": detection}), moving("22", "normal")
    assert found(layout, MAIN, lost, OFF) == on_clearing
    assert found(layout, MAIN, OFF, lost, PASSES) == on_passing


def test_a_change_between_proceed_aspects_is_not_a_fresh_clearing():
    assert found(JUNCTION, MAIN, OFF, "+AF", SignalReport("S1", Aspect.GREEN)) == []


def test_during_a_swing_only_the_old_overlap_must_be_clear_and_its_points_may_move():
    assert found(JUNCTION, MAIN, BOTH, moving("20"), "+BC", OFF) == []
    assert found(JUNCTION, MAIN, BOTH, "+AF", OFF) == FALSE_CLEAR


def test_a_restricted_overlap_clears_its_signal_only_with_a_train_on_the_berth_track():
    short = holds("S3/AE/20N/restricted")
    assert found(RESTRICTED, short, OFF) == FALSE_CLEAR
    assert found(RESTRICTED, short, "+AA", OFF) == []


def test_a_locking_overlap_need_not_be_clear():
    assert found(LOW_SPEED, "+AF", holds("S3/AG/locking"), OFF) == []


def test_an_automatic_signal_proves_its_route_and_overlap_with_no_route_set():
    assert found(AUTOMATIC_LINE, "+T2", OFF) == []
    assert found(AUTOMATIC_LINE, "+O2", OFF) == FALSE_CLEAR


def test_in_fog_an_automatic_signal_proves_the_longer_overlap():
    layout = layout_of(plain_line(signal={"automatic": True, "standard": "bound"}))
    assert found(layout, "+T2", OFF) == []
    assert found(layout, FogReport(True), "+T2", OFF) == FALSE_CLEAR
