import pytest

from ars.infrastructure.aspects import Aspect
from ars.messages.commands import CancelRoute
from ars.messages.events import Barriers
from ars.simulator.interlocking.interlocking import Interlocking
from tests.simulator.steps import do, lock, restored, route, shows, worked
from tests.support.level_crossings import high_street

LAYOUT = high_street()
DOWN, UP = route("S5-S7", "S7/DH"), route("S4-S6", "S6/UG")


def barriers(box):
    return box.locking.barriers.get("LC1", Barriers.UP)


def test_the_signal_waits_until_the_barriers_are_down():
    box = worked(LAYOUT, DOWN, 29)
    assert (barriers(box), shows(box, "S5")) == (Barriers.LOWERING, Aspect.RED)
    do(box, 1)
    assert (barriers(box), shows(box, "S5")) == (Barriers.DOWN, Aspect.YELLOW)


def test_a_road_within_an_overlap_stays_open():
    box = worked(LAYOUT, route("S3-S5", "S5/DF"), 60)
    assert (barriers(box), shows(box, "S3")) == (Barriers.UP, Aspect.YELLOW)


def test_they_rise_behind_the_tail_while_the_rest_of_the_route_is_locked():
    box = worked(LAYOUT, "+UC", UP, 30, "+UD", "-UC", "+UE", 20)
    assert barriers(box) is Barriers.DOWN
    do(box, "-UD")
    assert (barriers(box), lock(box, "S4-S6").sections) == (Barriers.RISING, ("UE", "UF"))
    do(box, 8)
    assert barriers(box) is Barriers.UP


def test_they_stay_down_for_a_route_on_the_other_track_whose_signal_clears_at_once():
    box = worked(LAYOUT, "+UC", UP, 30, "+UD", DOWN)
    assert shows(box, "S5") is Aspect.YELLOW
    do(box, "-UC", "+UE", "-UD", 60)
    assert barriers(box) is Barriers.DOWN


def test_a_route_that_is_set_as_they_rise_lowers_them_again():
    box = worked(LAYOUT, UP, 30, CancelRoute("S4-S6"), 4, DOWN, 29)
    assert (barriers(box), shows(box, "S5")) == (Barriers.LOWERING, Aspect.RED)
    do(box, 1)
    assert shows(box, "S5") is Aspect.YELLOW


def test_approach_locking_holds_them_down():
    box = worked(LAYOUT, "+UC", UP, 30, CancelRoute("S4-S6"), 119)
    assert barriers(box) is Barriers.DOWN
    do(box, 1)
    assert barriers(box) is Barriers.RISING


def test_a_route_that_is_cancelled_before_they_are_down_lets_them_rise_at_once():
    assert barriers(worked(LAYOUT, "+UC", UP, 10, CancelRoute("S4-S6"))) is Barriers.RISING


def test_a_train_that_stands_short_of_the_road_keeps_them_down_after_its_route_is_freed():
    layout = high_street(("section: DG", "section: DF"), ("at: [x, y]", "at: c1"))
    box = worked(layout, "+DE", DOWN, 30, "+DF", "-DE", 600)
    assert (lock(box, "S5-S7"), barriers(box)) == (None, Barriers.DOWN)
    do(box, "+DH", "-DF")
    assert barriers(box) is Barriers.RISING


def test_a_failed_track_circuit_does_not_lower_them():
    assert barriers(worked(LAYOUT, "+DF", 60)) is Barriers.UP


def test_barriers_that_fail_hold_the_signal_until_they_are_mended():
    box = Interlocking(LAYOUT)
    box.level_crossings.jam("LC1", True)
    do(box, DOWN, 300)
    assert (barriers(box), shows(box, "S5")) == (Barriers.FAILED, Aspect.RED)
    box.level_crossings.jam("LC1", False)
    do(box, 30)
    assert shows(box, "S5") is Aspect.YELLOW


@pytest.mark.parametrize(("exact", "still_to_go"), [(True, 10), (False, 30)])
def test_barriers_on_their_way_down_get_there_after_a_restart(exact, still_to_go):
    before = worked(LAYOUT, DOWN, 20)
    box = Interlocking(LAYOUT) if exact else restored(before)
    if exact:
        box.load(before.save())
    do(box, still_to_go - 1)
    assert shows(box, "S5") is Aspect.RED
    do(box, 1)
    assert shows(box, "S5") is Aspect.YELLOW
