"""What the interlocking reports, and what it takes up from reports. See layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.commands import AcceptTrain, CancelRoute, PinOverlap, SwitchFog
from ars.messages.events import (
    FogReport,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    SignalReport,
)
from ars.simulator.interlocking.state import EmbeddedState, SavedLock, SavedPoints
from ars.simulator.interlocking.timers import APPROACH_RELEASE
from tests.simulator.layouts import JUNCTION, LOW_SPEED, TERMINUS
from tests.simulator.steps import (
    MAIN,
    ONWARD,
    SECOND,
    do,
    heard,
    lock,
    normal,
    restored,
    reverse,
    route,
    shows,
    worked,
)


def points(box, name="20"):
    return box.locking.machines[name].report()


def test_a_new_watcher_is_told_the_present_state_and_then_each_change():
    box, log = worked(TERMINUS, "+W", route("H-stop2"), SwitchFog(True), 4), []
    box.key("1", True)
    box.watch(lambda now, entry: log.append((now, entry)))
    do(box, 1, "-W")
    assert log == [
        (4, SectionReport("W", True)),
        (4, PointsReport("1", Lie.REVERSE, True, keyed=True)),
        (4, RouteReport("H-stop2", RoutePhase.SET, ("P", "B"))),
        (4, SignalReport("H", Aspect.YELLOW)),
        (4, FogReport(True)),
        (5, SectionReport("W", False)),
    ]


@pytest.mark.parametrize(
    ("command", "reports"),
    [
        (AcceptTrain("S1", "1A01"), []),
        (normal("24"), []),
        (SwitchFog(True), [FogReport(True)]),
        (SECOND, [RouteReport("S1-S3", RoutePhase.SET, ("AB", "AC"), ("S3/AG", "S3/BC"))]),
        (
            PinOverlap("S1-S3", True),
            [RouteReport("S1-S3", RoutePhase.SET, ("AB", "AC"), ("S3/AG",), pinned=True)],
        ),
    ],
)
def test_a_command_is_logged_ahead_of_its_effects(command, reports):
    assert heard(worked(JUNCTION, MAIN), command) == [command, *reports]


def test_setting_a_route_calls_the_points_of_its_overlap():
    box = worked(JUNCTION, route("S1-S3", "S3/BC"), 4)
    assert (points(box), shows(box)) == (PointsReport("20", Lie.REVERSE, True), Aspect.YELLOW)


def test_a_track_circuit_that_has_not_changed_is_not_reported():
    assert heard(worked(JUNCTION, "+AA"), "+AA", "-AB") == []


def test_points_called_back_in_mid_throw_take_a_whole_throw_again():
    box = worked(JUNCTION, reverse("20"), 3, normal("20"))
    assert heard(box, 3) == []
    assert heard(box, 1) == [PointsReport("20", Lie.NORMAL, True)]


def test_points_that_lose_detection_put_the_signal_back_until_it_returns():
    box = worked(JUNCTION, MAIN)
    box.fail("22", True)
    assert (points(box, "22").detected, shows(box)) == (False, Aspect.RED)
    box.fail("22", False)
    assert shows(box) is Aspect.YELLOW


def test_jammed_points_are_detected_only_in_the_lie_that_they_jammed_in():
    box = worked(JUNCTION)
    box.jam("20", True)
    do(box, reverse("20"), 4)
    assert not points(box).detected
    do(box, normal("20"), 4)
    assert points(box).detected
    box.jam("20", False)
    do(box, reverse("20"), 4)
    assert points(box).detected


def test_points_that_jam_in_mid_throw_never_arrive():
    box = worked(JUNCTION, reverse("20"), 1)
    box.jam("20", True)
    assert heard(box, 3) == [PointsReport("20", Lie.REVERSE, False)]


@pytest.mark.parametrize(
    ("layout", "steps"),
    [
        (JUNCTION, [SwitchFog(True), MAIN, SECOND, PinOverlap("S1-S3", True)]),
        (JUNCTION, [MAIN, ONWARD, reverse("24"), 1]),
        (JUNCTION, [MAIN, "+AA", CancelRoute("S1-S3"), "+AB", APPROACH_RELEASE]),
        (JUNCTION, [ONWARD, "+AC", "+AE", "+AF", "+AG", "-AF", "+AH", 100]),
        (LOW_SPEED, [route("S1-S3", "S3/AG/locking")]),
    ],
)
def test_a_loaded_interlocking_has_every_field_of_every_lock_and_point_machine(layout, steps):
    box, copy = worked(layout, *steps), worked(layout, route("S13-S9", "S9/BD"), "+BD")
    box.jam("23", True), box.fail("23", True), box.key("23", True)
    copy.load(box.save())
    assert copy.locking.machines == box.locking.machines
    for loaded, original in zip(
        copy.locking.locks.values(), box.locking.locks.values(), strict=True
    ):
        for name in original.__slots__:
            assert getattr(loaded, name) == getattr(original, name), name
    assert copy.snapshot() == box.snapshot()
    assert heard(copy, "+AH", "-AB", 500) == heard(box, "+AH", "-AB", 500)


def test_a_saved_state_leaves_out_what_is_at_rest():
    box = worked(TERMINUS, route("H-stop1"), CancelRoute("H-stop1"), 7, "+W")
    assert box.save() == EmbeddedState(time=7, occupied_since={"W": 7})


def test_routes_that_share_track_are_loaded_in_the_order_in_which_they_took_it():
    branch = route("S13-S9", "S9/BD")
    locks = (SavedLock("S1-S3", overlaps=("S3/BC",)), SavedLock(branch.route))
    order = ("S13-S9", "S1-S3")
    box = worked(JUNCTION)
    box.load(
        EmbeddedState(
            points=(SavedPoints("24", Lie.REVERSE),),
            locks=locks,
            routes_by_section={"BB": order},
            routes_by_points={"24": order},
        )
    )
    saved = box.save()
    assert (saved.routes_by_section["BB"], saved.routes_by_points["24"]) == (order, order)
    assert saved.routes_by_section["BC"] == order[::-1]


def test_reports_bring_back_the_points_routes_fog_switch_and_signals():
    box = worked(JUNCTION, SwitchFog(True), MAIN, ONWARD, reverse("24"), 4)
    box.key("24", True), box.fail("23", True)
    copy = restored(box)
    assert copy.snapshot() == box.snapshot()
    do(copy, CancelRoute("S3-S7"))
    assert lock(copy).overlaps == ("S3/AG",)


def test_a_restored_route_is_released_behind_its_train_and_not_ahead_of_it():
    copy = restored(worked(JUNCTION, ONWARD, "+AC", "+AE", "-AC", "+AF"), {"S3-S7"})
    do(copy, "-AE", "-AF")
    assert lock(copy, "S3-S7").sections == ("AF", "AG", "AH")


def test_a_restored_route_with_a_train_on_its_last_section_is_time_released():
    copy = restored(worked(JUNCTION, MAIN, "+AA", "+AB", "+AC"), {"S1-S3"})
    do(copy, JUNCTION.routes["S1-S3"].release_time)
    assert lock(copy) is None
