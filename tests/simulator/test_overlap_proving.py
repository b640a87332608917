"""Rules 6 and 8, conditional overlaps, and detection in an overlap. See layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.messages.commands import CancelRoute, HoldOverlap, ReleaseOverlap, SwitchFog
from tests.simulator.layouts import (
    CROSSING,
    DEFLECTING_TEXT,
    FOG,
    JUNCTION,
    joints_beyond,
    junction_with,
)
from tests.simulator.steps import (
    MAIN,
    SECOND,
    answer,
    do,
    heard,
    restored,
    reverse,
    route,
    shows,
    worked,
)
from tests.support.files import layout_of

BRANCH, LOOP = route("S1-S3", "S3/BC"), route("S5-S7", "S7/AJ")
TRAPS = junction_with(s3={"detection": "traps"})
CONDITIONAL, ACROSS = route("S1-S3", "S3/AC/conditional"), route("N2-south")


@pytest.mark.parametrize(
    ("lengths", "occupied", "allowed"),
    [
        ((10, 300, 100), "+AA", True),
        ((10, 300, 100), "+AB", False),
        ((100, 60, 10), "+AA", True),
        ((100, 59, 10), "+AA", False),
        ((100, 59, 10), "-AA", True),
        ((10, 49, 10), "-AA", False),
    ],
)
def test_a_train_may_be_at_a_joint_beyond_the_exit_or_entry_signal(lengths, occupied, allowed):
    swing = route("S1-S3", "S3/AH"), HoldOverlap("S1-S3", "S3/BA"), occupied, reverse("20")
    too_late = "a train approaching on S1-S3 could reach points 20 as they move"
    assert answer(joints_beyond(*lengths), *swing) == (None if allowed else too_late)


@pytest.mark.parametrize("train", [(), ("+AA", "+AB")])
def test_a_route_is_refused_while_the_points_that_divert_an_overlap_are_undetected(train):
    box = worked(JUNCTION, BRANCH, 4, *train)
    box.fail("20", True)
    refusal = "points 20, which turn the overlap of S1-S3 away, are not detected"
    assert box.execute(LOOP) == refusal
    box.fail("20", False)
    do(box, LOOP)


def test_the_diversion_is_proved_in_the_other_signal_until_the_overlap_is_released():
    box = worked(JUNCTION, BRANCH, LOOP, 4, "+AA", "+AB", "+AC")
    assert shows(box, "S5") is Aspect.YELLOW
    box.fail("20", True)
    assert shows(box, "S5") is Aspect.RED
    do(box, JUNCTION.routes["S1-S3"].release_time)
    assert shows(box, "S5") is Aspect.YELLOW


def test_while_the_diverting_points_move_the_other_route_is_set_and_its_signal_waits():
    box = worked(TRAPS, reverse("22"), 4, BRANCH, LOOP, 3)
    assert shows(box, "S5") is Aspect.RED
    do(box, 1)
    assert shows(box, "S5") is Aspect.YELLOW


def test_a_diversion_is_still_proved_after_a_restart_from_reports():
    box = worked(TRAPS, BRANCH, 4, LOOP, 4)
    box.fail("20", True)
    assert (shows(box), shows(box, "S5")) == (Aspect.YELLOW, Aspect.RED)
    assert restored(box).snapshot() == box.snapshot()


def test_setting_a_route_never_puts_back_the_signal_that_its_overlap_is_turned_from():
    box = worked(TRAPS, LOOP, 4, BRANCH, 3)
    assert (shows(box), shows(box, "S5")) == (Aspect.RED, Aspect.YELLOW)
    do(box, 1)
    assert (shows(box), shows(box, "S5")) == (Aspect.YELLOW, Aspect.YELLOW)


def test_a_signal_that_waits_to_prove_a_diversion_clears_when_the_other_route_goes():
    box = worked(TRAPS, LOOP, 4, BRANCH, CancelRoute("S5-S7"))
    assert shows(box) is Aspect.YELLOW


def test_an_overlap_that_has_been_taken_over_asks_no_detection_of_another_route():
    box = worked(JUNCTION, BRANCH, route("S3-S9", "S9/BD"), LOOP, 4)
    box.fail("20", True)
    assert shows(box, "S5") is Aspect.YELLOW
    do(box, CancelRoute("S3-S9"))
    assert shows(box, "S5") is Aspect.RED


def test_a_conditional_overlap_and_a_route_across_the_rest_lock_each_other_out():
    assert answer(CROSSING, ACROSS, CONDITIONAL) == (
        "X, just beyond the conditional overlap, is locked by N2-south"
    )
    assert answer(CROSSING, CONDITIONAL, ACROSS) == (
        "X lies just beyond the conditional overlap of S1-S3"
    )
    crossed = ACROSS, "+NA", "+NB", "-NA", "+X", "-NB", "+NC", "-X"
    assert answer(CROSSING, *crossed, CONDITIONAL) is None


def test_a_conditional_overlap_may_follow_a_train_that_is_signalled_away():
    box = worked(CROSSING, route("S5-east"), CONDITIONAL, "+AA", 5)
    assert shows(box) is Aspect.YELLOW
    do(box, "+X")
    assert shows(box) is Aspect.RED
    do(box, "+AD", "-X")
    assert shows(box) is Aspect.YELLOW


@pytest.mark.parametrize(
    ("detection", "metres", "shown"),
    [
        ("at_clearing", 45, "red"),
        ("diverting", 45, "red"),
        ("at_clearing", 46, "yellow"),
        ("diverting", 46, "yellow"),
        ("traps", 45, "yellow"),
    ],
)
def test_trailing_points_within_50_yards_are_detected_continuously(detection, metres, shown):
    text = DEFLECTING_TEXT.replace("2.normal, length: 40", f"2.normal, length: {metres}")
    box = worked(layout_of(f"{text}defaults: {{detection: {detection}}}"), route("H1-M1", "M1/PE"))
    box.fail("2", True)
    assert shows(box, "H1") == shown


def test_deflecting_points_are_detected_under_any_practice_and_never_swing():
    layout = layout_of(DEFLECTING_TEXT + "defaults: {detection: traps}")
    box = worked(layout, route("H1-M1", "M1/PE/deflecting"), 9)
    assert shows(box, "H1") is Aspect.LOW_SPEED
    assert "stay as they are" in box.execute(HoldOverlap("H1-M1", "M1/PE"))
    box.fail("2", True)
    assert shows(box, "H1") is Aspect.RED


def test_facing_points_that_turn_an_overlap_from_a_forbidden_way_are_always_detected():
    box = worked(junction_with(s3={"detection": "diverting", "forbid": [{"20": "reverse"}]}), MAIN)
    box.fail("20", True)
    assert shows(box) is Aspect.RED


@pytest.mark.parametrize("detection", ["continuous", "at_clearing", "diverting", "traps"])
@pytest.mark.parametrize("section", ["AF", "BA"])
def test_both_overlaps_are_proved_clear_while_the_facing_points_move(detection, section):
    box = worked(junction_with(s3={"detection": detection}), MAIN, SECOND, reverse("20"))
    assert shows(box) is Aspect.YELLOW
    do(box, f"+{section}")
    assert shows(box) is Aspect.RED


@pytest.mark.parametrize("detection", ["continuous", "at_clearing", "diverting", "traps"])
def test_no_signal_changes_through_a_swing(detection):
    box = worked(junction_with(s3={"detection": detection}), MAIN)
    log = heard(box, SECOND, reverse("20"), 4, ReleaseOverlap("S1-S3", "S3/AG"))
    assert [each for each in log if hasattr(each, "aspect")] == []


def test_in_fog_an_overlap_does_not_swing_to_one_of_the_ordinary_length():
    held = SwitchFog(True), route("S1-S3", "S3/AH/fog")
    assert "not for use with the fog switch" in answer(FOG, *held, HoldOverlap("S1-S3", "S3/AH"))
