"""The monitor's checks on points and swings. See tests/simulator/layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.commands import MovePoints
from ars.messages.events import SignalReport
from ars.monitor.evidence import Check
from tests.monitor.logs import (
    BOTH,
    ENTERED,
    MAIN,
    ONWARD,
    at,
    detected,
    found,
    holds,
    moving,
    passes,
)
from tests.simulator.layouts import FLANK, JUNCTION, junction_with, short_approach
from tests.support.files import layout_of, rule_text

SWING = "points 20, for S1-S3"
# Points 23 and 24 lie against S3/BC, and 24 are the farther from the signal.
AGAINST = detected("23"), detected("24")
NEARER, FARTHER = MovePoints("23", Lie.NORMAL), MovePoints("24", Lie.NORMAL)


def test_points_may_not_move_under_a_train():
    assert found(JUNCTION, "+AG", moving("22")) == [(Check.POINTS_UNDER_TRAIN, "points 22")]
    assert found(JUNCTION, "+AF", moving("22")) == []


def test_a_loss_of_detection_is_not_a_movement():
    assert found(JUNCTION, MAIN, "+AG", moving("22", "normal")) == []


@pytest.mark.parametrize("held", [MAIN, ONWARD], ids=["overlap", "route"])
def test_points_may_not_move_from_the_lie_that_they_are_held_in(held):
    assert found(JUNCTION, held, moving("22")) == [
        (Check.LOCKED_POINTS_MOVED, f"points 22, held by {held.route}")
    ]


@pytest.mark.parametrize("held", [MAIN, ONWARD], ids=["overlap", "route"])
def test_points_may_move_to_the_lie_that_they_are_held_in(held):
    assert found(JUNCTION, detected("22"), held, moving("22", "normal")) == []


def test_points_may_move_once_their_section_is_released():
    behind = holds("S7/AJ", route="S3-S7", sections=("AF", "AG", "AH"), phase=ENTERED)
    assert found(JUNCTION, ONWARD, "+AE", "-AE", behind, moving("20")) == []


def test_a_swing_may_not_move_flank_points_of_the_old_overlap():
    flags = found(FLANK, detected("23"), MAIN, BOTH, moving("23", "normal"))
    assert (Check.LOCKED_POINTS_MOVED, "points 23, for S1-S3") in flags


def test_facing_points_may_swing_to_an_overlap_that_is_proved():
    assert found(JUNCTION, MAIN, BOTH, moving("20")) == []


@pytest.mark.parametrize("fault", ["+BC", moving("24", "normal")], ids=["occupied", "undetected"])
def test_facing_points_may_not_swing_to_an_overlap_that_is_not_proved(fault):
    assert found(JUNCTION, MAIN, BOTH, fault, moving("20")) == [(Check.UNPROVED_SWING, SWING)]


def test_a_pinned_overlap_may_not_swing():
    pinned = holds("S3/AG", "S3/BC", pinned=True)
    assert found(JUNCTION, MAIN, pinned, moving("20")) == [(Check.PINNED_SWING, SWING)]


def test_a_swing_must_end_with_its_margin_before_the_train_can_reach_the_points():
    """The throw and the margin make 6 s, in which the train runs 120 m."""
    swing = MAIN, BOTH, "+AB", moving("20")
    assert found(short_approach(120), *swing) == []
    assert found(short_approach(119), *swing) == [
        (Check.LATE_SWING, f"{SWING}, with a train 119 m away")
    ]


@pytest.mark.parametrize("fast", ["AB", "AC", "AE"])
def test_the_train_is_taken_to_run_at_the_highest_speed_on_its_way(fast):
    tracks = {section: {"speed": 80 if section == fast else 72} for section in ("AB", "AC", "AE")}
    tracks["AC"]["length"] = 100
    assert found(junction_with(tracks=tracks), MAIN, BOTH, "+AB", moving("20")) == [
        (Check.LATE_SWING, f"{SWING}, with a train 120 m away")
    ]


def test_a_swing_calls_the_farthest_points_first():
    assert found(JUNCTION, *AGAINST, MAIN, BOTH, FARTHER, NEARER) == []
    assert found(JUNCTION, *AGAINST, MAIN, BOTH, NEARER, FARTHER) == [
        (Check.WRONG_ORDER, "points 24, for S1-S3")
    ]


def test_the_order_counts_only_calls_that_move_points_for_the_new_overlap():
    assert found(JUNCTION, detected("24"), MAIN, BOTH, NEARER, FARTHER) == []
    assert found(JUNCTION, *AGAINST, MAIN, BOTH, FARTHER, FARTHER) == []
    assert found(JUNCTION, *AGAINST, holds("S3/BC"), NEARER, FARTHER) == []
    assert found(JUNCTION, *AGAINST, MAIN, BOTH, MovePoints("22", Lie.REVERSE), FARTHER) == []


def test_points_of_the_old_overlap_are_not_judged_by_their_distance():
    assert found(FLANK, detected("23"), MAIN, BOTH, MovePoints("20", Lie.REVERSE), NEARER) == []


def test_the_order_starts_afresh_with_each_swing():
    again = MAIN, BOTH
    assert found(JUNCTION, *AGAINST, MAIN, BOTH, NEARER, *again, FARTHER) == []


def test_the_far_end_of_an_occupied_section_may_lie_beyond_the_signal():
    layout = layout_of(rule_text("joint-beyond-signal"))
    swing = holds("S3/AG"), holds("S3/AG", "S3/BA")
    assert found(layout, *swing, "+AB", moving("20")) == []
    assert found(layout, *swing, "+AC", moving("20")) == [
        (Check.LATE_SWING, f"{SWING}, with a train 10 m away")
    ]


@pytest.mark.parametrize(
    ("offset", "kmh", "late"),
    [(850, 100, False), (860, 100, True), (1000, 0, False), (1000, 7, True)],
)
def test_a_swing_is_judged_from_the_true_train_whatever_the_track_circuits_show(offset, kmh, late):
    """The points are 1,020 m from S1. In 6 s a train runs 167 m, or gains 9 m by accelerating."""
    run = MAIN, SignalReport("S1", Aspect.YELLOW), passes(JUNCTION, "S1-S3"), at("S1", offset, kmh)
    flags = found(JUNCTION, *run, SignalReport("S1", Aspect.RED), BOTH, moving("20"))
    detail = f"{SWING}, with a {1020 - offset} m away at {kmh} km/h"
    assert flags == [(Check.LATE_SWING, detail)] * late
