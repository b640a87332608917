"""The interlocking's own locking, on the junction of tests/support/layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.commands import CancelRoute, MovePoints, ReleaseOverlap, SetRoute
from ars.messages.events import PointsReport, RoutePhase, RouteReport, SignalReport
from ars.replay.watch import watch
from ars.simulator.interlocking.interlocking import APPROACH_RELEASE, Interlocking
from tests.simulator.steps import MAIN, SECOND, do, lock
from tests.support.files import layout_of
from tests.support.layouts import junction, plain_line


@pytest.fixture
def box():
    box = Interlocking(junction())
    monitor = watch(box)
    yield box
    assert monitor.violations == []


def test_the_whole_life_of_a_route(box):
    log = []
    box.listeners.append(lambda now, entry: log.append((now, entry)))
    command = SetRoute("S5-S7", "S7/AJ", "2B02")
    do(box, command, 10, "+CA", "+AG", "-CA", 10, "+AH", "-AG", 10, "+AJ", "-AH")
    assert [each for each in log if not hasattr(each[1], "occupied")] == [
        (0, command),
        (0, RouteReport("S5-S7", RoutePhase.SET, ("AG", "AH"), ("S7/AJ",))),
        (0, PointsReport("22", Lie.REVERSE, False)),
        (4, PointsReport("22", Lie.REVERSE, True)),
        (4, SignalReport("S5", Aspect.YELLOW)),
        (10, RouteReport("S5-S7", RoutePhase.ENTERED, ("AG", "AH"), ("S7/AJ",))),
        (10, SignalReport("S5", Aspect.RED)),
        (20, RouteReport("S5-S7", RoutePhase.ENTERED, ("AH",), ("S7/AJ",))),
        (30, RouteReport("S5-S7", RoutePhase.FREE)),
    ]


@pytest.mark.parametrize(
    ("before", "command", "refusal"),
    [
        (["+AC"], MAIN, "AC is occupied"),
        (["+AF"], MAIN, "AF is occupied"),
        ([MAIN], MAIN, "S1-S3 is already set"),
        ([], SetRoute("S1-S3", None, "1A01"), "S1-S3 needs an overlap"),
        ([], SetRoute("S1-S3", "S9/BD", "1A01"), "S1-S3 has no overlap S9/BD"),
        ([], SetRoute("S1-S9", None, "1A01"), "there is no route S1-S9"),
        ([MAIN], SetRoute("S5-S7", "S7/AJ", "2B02"), "AG is locked by S1-S3"),
        ([MAIN], SetRoute("S3-S9", "S9/BD", "1A01"), "points 20 are locked normal by S1-S3"),
        ([MAIN], MovePoints("20", Lie.REVERSE), "points 20 are locked normal by S1-S3"),
        (["+AG"], MovePoints("22", Lie.REVERSE), "points 22 are track locked by AG"),
        ([MAIN, "+BB"], SECOND, "BB is occupied"),
        ([MAIN], ReleaseOverlap("S1-S3", "S3/AG"), "S1-S3 holds no second overlap to give up"),
        ([MAIN, SECOND], ReleaseOverlap("S1-S3", "S3/AG"), "points 20 are not detected reverse"),
        (
            [MovePoints("24", Lie.REVERSE), 5, MAIN, SECOND, MovePoints("24", Lie.NORMAL), 3],
            MovePoints("20", Lie.REVERSE),
            "points 24, in the new overlap, are not detected normal",
        ),
        (
            [MAIN, SECOND, "+AA", "+AB", "+AC"],
            MovePoints("20", Lie.REVERSE),
            "could reach points 20",
        ),
        ([], CancelRoute("S1-S3"), "S1-S3 is not set"),
    ],
)
def test_what_is_unsafe_is_refused_and_changes_nothing(box, before, command, refusal):
    do(box, *before)
    state = box.snapshot()
    assert refusal in box.execute(command)
    assert box.snapshot() == state


def test_keyed_points_do_not_move(box):
    box.key("20", True)
    assert box.execute(SetRoute("S1-S3", "S3/BC", "1A01")) == "points 20 are keyed normal"


def test_the_overlap_is_time_released_once_the_train_is_proved_at_a_stand(box):
    release = box.layout.routes["S1-S3"].release_time
    do(box, MAIN, "+AA", "+AB", "+AC", release - 1)
    assert lock(box).overlaps == ("S3/AG",)
    do(box, 1)
    assert "S1-S3" not in box.locking.locks


def test_a_flicker_of_the_last_section_starts_the_timer_again(box):
    release = box.layout.routes["S1-S3"].release_time
    do(box, MAIN, "+AA", "+AB", "+AC", 20, "-AC", "+AC", release - 1)
    assert lock(box).overlaps == ("S3/AG",)


def test_a_section_occupied_out_of_sequence_releases_nothing(box):
    do(box, MAIN, "+AB")
    assert box.signals.displays["S1"].aspect is Aspect.RED
    do(box, "-AB")
    assert lock(box).sections == ("AB", "AC")
    assert box.signals.displays["S1"].aspect is Aspect.YELLOW


def test_a_cancelled_route_is_approach_locked_only_in_front_of_a_train(box):
    do(box, MAIN, CancelRoute("S1-S3"))
    assert not box.locking.locks
    do(box, MAIN, "+AA", CancelRoute("S1-S3"), APPROACH_RELEASE - 1)
    assert lock(box).phase is RoutePhase.APPROACH_LOCKED
    assert box.signals.displays["S1"].aspect is Aspect.RED
    do(box, 1)
    assert not box.locking.locks


def test_the_onward_route_takes_over_the_overlap_and_cancelling_it_brings_one_back(box):
    do(box, MAIN, SetRoute("S3-S7", "S7/AJ", "1A01"))
    assert (lock(box).overlaps, box.signals.displays["S1"].aspect) == ((), Aspect.GREEN)
    do(box, CancelRoute("S3-S7"))
    assert (lock(box).overlaps, box.signals.displays["S1"].aspect) == (("S3/AG",), Aspect.YELLOW)


def test_an_obstructed_overlap_puts_the_signal_back(box):
    do(box, MAIN, "+AF")
    assert box.signals.displays["S1"].aspect is Aspect.RED


@pytest.mark.parametrize(
    ("aspects", "shown"),
    [
        (2, ["green", "green", "green", "red", "red"]),
        (3, ["green", "green", "yellow", "red", "red"]),
        (4, ["green", "double_yellow", "yellow", "red", "red"]),
    ],
)
def test_the_sequence_behind_a_train_in_an_overlap(aspects, shown):
    box = Interlocking(layout_of(plain_line(aspects=aspects, signal={"automatic": True})))
    do(box, "+O5")
    assert [box.signals.displays[f"S{n}"].aspect for n in range(1, 6)] == shown
