"""Approach locking, and the overlap that comes back. The layouts are drawn in layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.messages.commands import CancelRoute, PinOverlap, SwitchFog
from ars.messages.events import RoutePhase, RouteReport
from ars.simulator.interlocking.timers import APPROACH_RELEASE
from tests.simulator.layouts import FOG, JUNCTION, LINE, RESTRICTED, RING, junction_with
from tests.simulator.steps import MAIN, ONWARD, do, heard, lock, reverse, route, shows, worked
from tests.support.files import layout_of
from tests.support.layouts import plain_line

CANCEL = CancelRoute("S1-S3")


def line_routes(*numbers):
    return [route(f"S{n}-S{n + 1}", f"S{n + 1}/O{n + 1}") for n in numbers]


def is_approach_locked(layout, name, *steps):
    return lock(worked(layout, *steps, CancelRoute(name)), name) is not None


def test_a_route_whose_signal_never_cleared_is_freed_at_once():
    assert not is_approach_locked(JUNCTION, "S1-S3", "+AA", route("S1-S3", "S3/BC"))


def test_a_signal_that_has_been_put_back_still_approach_locks_its_route():
    assert is_approach_locked(JUNCTION, "S1-S3", "+AA", MAIN, "+AF")


def test_a_train_on_the_route_in_rear_approach_locks():
    assert is_approach_locked(LINE, "S2-S3", *line_routes(1, 2), "+T0", "+O1")


def test_track_in_rear_that_is_on_no_locked_route_does_not_approach_lock():
    assert not is_approach_locked(LINE, "S2-S3", *line_routes(2), "+O1")


def test_a_train_past_an_automatic_signal_in_rear_approach_locks():
    data = plain_line()
    data["signals"][0]["automatic"] = True
    assert is_approach_locked(layout_of(data), "S2-S3", *line_routes(2), "+O1")


def test_a_train_held_at_a_red_signal_in_rear_does_not_approach_lock():
    assert not is_approach_locked(LINE, "S2-S3", *line_routes(2), "+T0")


def test_approach_locking_looks_back_past_as_many_clear_signals_as_there_are_aspects():
    steps = *line_routes(1, 2, 3, 4, 5), "+T0"
    assert is_approach_locked(LINE, "S4-S5", *steps)
    assert not is_approach_locked(LINE, "S5-S6", *steps)


def test_a_ring_of_routes_with_no_train_can_be_set_and_cancelled():
    assert not is_approach_locked(RING, "S0-S1", route("S0-S1", "S1/O1"), route("S1-S0", "S0/O0"))


def test_a_train_that_runs_past_the_signal_keeps_a_cancelled_route():
    box = worked(JUNCTION, MAIN, "+AA", CANCEL, 5, "+AB", "-AA", APPROACH_RELEASE)
    assert lock(box) == RouteReport("S1-S3", RoutePhase.ENTERED, ("AB", "AC"), ("S3/AG",))


def test_a_flicker_does_not_undo_a_cancellation():
    box = worked(JUNCTION, MAIN, "+AA", CANCEL, "+AB", "-AB")
    assert (lock(box).phase, shows(box)) == (RoutePhase.APPROACH_LOCKED, Aspect.RED)


def test_approach_locking_that_ran_out_during_a_flicker_frees_the_route_after_it():
    assert lock(worked(JUNCTION, MAIN, "+AA", CANCEL, "+AB", APPROACH_RELEASE, "-AB")) is None


def test_a_route_cancelled_with_a_train_on_it_is_freed_after_the_same_time():
    box = worked(JUNCTION, MAIN, "+AA", "+AB", "-AA", CANCEL, APPROACH_RELEASE - 1)
    assert lock(box).phase is RoutePhase.ENTERED
    assert heard(box, 1) == [RouteReport("S1-S3", RoutePhase.FREE)]


def test_the_timer_of_an_earlier_cancellation_does_not_free_a_route_that_is_set_again():
    box = worked(JUNCTION, MAIN, "+AA", CANCEL, 60, CANCEL, 60, MAIN, 1000, "+AB", "-AB")
    assert lock(box).phase is RoutePhase.SET


def test_a_freed_route_is_not_reported_as_pinned():
    box = worked(JUNCTION, MAIN, PinOverlap("S1-S3", True))
    assert RouteReport("S1-S3", RoutePhase.FREE, (), (), False) in heard(box, CANCEL)


def test_the_onward_route_takes_over_the_overlap_and_its_pin():
    box = worked(JUNCTION, MAIN, PinOverlap("S1-S3", True))
    assert RouteReport("S1-S3", RoutePhase.SET, ("AB", "AC"), (), False) in heard(box, ONWARD)


def test_a_route_set_behind_its_onward_route_holds_no_overlap_until_that_is_cancelled():
    box = worked(JUNCTION, ONWARD, MAIN)
    assert lock(box).overlaps == ()
    do(box, CancelRoute("S3-S7"))
    assert lock(box).overlaps == ("S3/AG",)
    assert box.execute(reverse("22")) == "points 22 are locked normal by S1-S3"


def test_the_overlap_that_comes_back_is_the_one_taken_over_if_the_points_still_lie_for_it():
    short = "S3/AE/20N/restricted"
    box = worked(RESTRICTED, reverse("22"), route("S1-S3", short), ONWARD, CancelRoute("S3-S7"))
    assert lock(box).overlaps == (short,)


def test_once_the_signal_has_stepped_up_it_is_the_full_overlap_that_comes_back():
    box = worked(RESTRICTED, reverse("22"), route("S1-S3", "S3/AE/20N/restricted"), ONWARD, 4)
    assert shows(box) is Aspect.GREEN
    do(box, CancelRoute("S3-S7"))
    assert (lock(box).overlaps, shows(box)) == (("S3/AG",), Aspect.YELLOW)


@pytest.mark.parametrize(("fog", "suffix"), [(False, ""), (True, "/fog")])
def test_otherwise_the_overlap_that_comes_back_is_one_that_the_points_lie_for(fog, suffix):
    """The train has drawn back from S3-S7, which lets a route be set the other way."""
    box = worked(FOG, SwitchFog(fog), route("S1-S3", f"S3/AH{suffix}"), ONWARD)
    do(box, "+AC", "+AE", "-AC", "+AF", "-AE", route("S3-S9", "S9/BD"), CancelRoute("S3-S9"))
    assert lock(box).overlaps == (f"S3/BC{suffix}",)


def test_if_the_points_lie_for_no_overlap_the_one_taken_over_comes_back_unproved():
    box = worked(junction_with(s3={"forbid": [{"20": "reverse"}]}), MAIN, ONWARD)
    do(box, "+AC", "+AE", "-AC", "+AF", "-AE", route("S3-S9", "S9/BD"), CancelRoute("S3-S9"), 4)
    assert (lock(box).overlaps, shows(box)) == (("S3/AG",), Aspect.RED)


def test_no_overlap_comes_back_from_an_onward_route_that_a_train_has_entered():
    box = worked(JUNCTION, MAIN, ONWARD, "+AC", "+AE", CancelRoute("S3-S7"), APPROACH_RELEASE)
    assert (lock(box, "S3-S7"), lock(box).overlaps) == (None, ())


def test_the_signal_in_rear_still_proves_its_overlap_along_an_approach_locked_route():
    box = worked(JUNCTION, MAIN, ONWARD, "+AA", CancelRoute("S3-S7"))
    assert (lock(box, "S3-S7").phase, shows(box)) == (RoutePhase.APPROACH_LOCKED, Aspect.YELLOW)
    do(box, "+AF")
    assert shows(box) is Aspect.RED
