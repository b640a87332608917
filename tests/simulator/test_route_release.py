"""Sectional release and time release. The layouts are drawn in layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.messages.commands import CancelRoute, PinOverlap
from ars.messages.events import RoutePhase, RouteReport, SectionReport
from tests.simulator.layouts import DEFLECTING, FROM_THE_EDGE, HEAD_TO_HEAD, JUNCTION, TERMINUS
from tests.simulator.steps import MAIN, ONWARD, do, heard, lock, route, shows, worked
from tests.support.files import layout_of

RELEASE = JUNCTION.routes["S1-S3"].release_time
WHOLE = ("AE", "AF", "AG", "AH")


def test_route_locking_outlasts_the_entry_of_the_train():
    box = worked(JUNCTION, ONWARD, "+AC", "+AE", "-AC")
    assert lock(box, "S3-S7") == RouteReport("S3-S7", RoutePhase.ENTERED, WHOLE, ("S7/AJ",))
    assert box.execute(route("S5-S7", "S7/AJ")) == "AG is locked by S3-S7"


def test_each_section_is_released_as_the_tail_leaves_it():
    box = worked(JUNCTION, ONWARD, "+AC", "+AE", "-AC")
    for n in range(3):
        assert heard(box, f"+{WHOLE[n + 1]}", f"-{WHOLE[n]}")[2:] == [
            RouteReport("S3-S7", RoutePhase.ENTERED, WHOLE[n + 1 :], ("S7/AJ",))
        ]


def test_a_section_is_not_released_until_the_next_has_been_occupied():
    box = worked(JUNCTION, ONWARD, "+AC", "+AE", "-AC", "-AE")
    assert lock(box, "S3-S7").sections == WHOLE


def test_a_section_is_not_released_ahead_of_one_that_is_still_occupied():
    box = worked(JUNCTION, ONWARD, "+AC", "+AE", "-AC", "+AF", "+AG", "-AF")
    assert lock(box, "S3-S7").sections == WHOLE
    do(box, "-AE")
    assert lock(box, "S3-S7").sections == ("AG", "AH")


def test_a_section_that_flickers_ahead_of_the_train_does_not_count_as_reached():
    box = worked(JUNCTION, ONWARD, "+AC", "+AE", "-AC", "+AG", "-AG", "+AF", "-AE", "-AF")
    assert lock(box, "S3-S7").sections == ("AF", "AG", "AH")


def test_nothing_is_released_until_the_berth_track_clears():
    box = worked(JUNCTION, MAIN, "+AA", "+AB", "+AC", "-AB")
    assert lock(box).sections == ("AB", "AC")
    do(box, "-AA")
    assert lock(box).sections == ("AC",)


def test_the_berth_track_clearing_does_not_release_a_route_that_was_not_entered():
    box = worked(JUNCTION, MAIN, "+AB", "+AC", "+AA", "-AA", "-AB", "-AC")
    assert lock(box) == RouteReport("S1-S3", RoutePhase.SET, ("AB", "AC"), ("S3/AG",))


@pytest.mark.parametrize(
    ("steps", "phase"),
    [
        (["+AC", "+AE"], RoutePhase.ENTERED),
        (["+AE", "+AC", "+AF"], RoutePhase.ENTERED),
        (["+AE"], RoutePhase.SET),
        (["+AC", "+AF"], RoutePhase.SET),
        (["+AE", "+AC", "+AG"], RoutePhase.SET),
        (["+AE", "+AF", "+AC", "-AF"], RoutePhase.SET),
    ],
    ids=[
        "first section",
        "second with the first stuck",
        "not with the berth clear",
        "not by the second alone",
        "not by the third",
        "not by a section clearing",
    ],
)
def test_a_route_is_entered_only_in_sequence_from_the_berth_track(steps, phase):
    assert lock(worked(JUNCTION, ONWARD, *steps), "S3-S7").phase is phase


def test_a_signal_with_no_berth_track_is_passed_by_occupying_the_first_section():
    box = worked(FROM_THE_EDGE, route("S1-S2", "S2/C"), "+A", "+B", "-A")
    assert lock(box, "S1-S2") == RouteReport("S1-S2", RoutePhase.ENTERED, ("B",), ("S2/C",))


def test_a_flicker_in_front_of_a_waiting_train_leaves_the_route_set():
    box = worked(JUNCTION, MAIN, "+AA", "+AB", "-AB")
    assert (lock(box).phase, shows(box)) == (RoutePhase.SET, Aspect.YELLOW)


def test_a_false_entry_is_forgotten_when_the_train_really_enters():
    box = worked(JUNCTION, MAIN, "+AA", "+AB", "+AC", "-AC", "-AB", "+AB", "-AA", "-AB")
    assert lock(box).sections == ("AB", "AC")


def test_with_the_berth_stuck_a_route_is_released_once_the_train_is_beyond_it():
    box = worked(JUNCTION, MAIN, "+AA", "+AB", "+AC", "-AB")
    assert lock(box).sections == ("AB", "AC")
    do(box, "+AE", "-AC")
    assert lock(box) is None


def test_with_the_berth_stuck_track_occupied_beyond_proves_nothing_until_the_end_is_reached():
    box = worked(JUNCTION, ONWARD, "+AC", "+AJ", "+AE", "+AF", "-AE")
    assert lock(box, "S3-S7").sections == WHOLE


def test_with_the_berth_stuck_a_route_to_a_buffer_stop_is_released_up_to_its_last_section():
    box = worked(TERMINUS, route("H-stop1"), "+W", "+P", "+A", "-P", "+SPUR")
    assert lock(box, "H-stop1").sections == ("P", "A", "SPUR")
    do(box, "-A")
    assert lock(box, "H-stop1").sections == ("SPUR",)


def test_with_the_berth_stuck_a_route_off_the_layout_is_released():
    assert not worked(JUNCTION, route("S7-east"), "+AH", "+AJ", 60, "-AJ").locking.locks


def test_a_train_that_stands_back_over_the_berth_track_frees_its_route_by_time():
    seconds = TERMINUS.routes["H-stop2"].release_time
    assert not worked(TERMINUS, route("H-stop2"), 4, "+W", "+P", "+B", seconds).locking.locks


def test_time_release_runs_from_the_occupation_of_the_last_section():
    box = worked(JUNCTION, MAIN, "+AA", "+AB", 100, "+AC", 10, "-AA", "-AB", RELEASE - 11)
    assert lock(box).overlaps == ("S3/AG",)
    assert heard(box, 1) == [
        RouteReport("S1-S3", RoutePhase.ENTERED, ("AC",)),
        RouteReport("S1-S3", RoutePhase.FREE),
    ]


def test_time_release_starts_again_in_full_after_a_flicker():
    box = worked(JUNCTION, MAIN, "+AA", "+AB", "+AC", 20, "-AC", "+AC", RELEASE - 1)
    assert lock(box).overlaps == ("S3/AG",)
    do(box, 1)
    assert lock(box) is None


def test_time_release_does_not_run_for_a_last_section_occupied_out_of_sequence():
    box = worked(JUNCTION, ONWARD, "+AC", "+AE", "+AH", 1000)
    assert lock(box, "S3-S7").overlaps == ("S7/AJ",)


def test_a_route_off_the_layout_has_no_time_release():
    box = worked(HEAD_TO_HEAD, route("B-east"), "+P1", "+X", "+P2", "+E", 1000)
    assert lock(box, "B-east").sections == ("X", "P2", "E")


def stood_with_a_gap(*before):
    """Return S3-S7 time released, with AE stuck occupied so that it cannot yet be freed."""
    run = "+AC", "+AE", "-AC", "+AF", "+AG", "-AF", "+AH", "-AG"
    return worked(JUNCTION, ONWARD, *before, *run, JUNCTION.routes["S3-S7"].release_time)


def test_time_release_gives_up_even_a_pinned_overlap_but_not_clear_track_out_of_turn():
    box = stood_with_a_gap(PinOverlap("S3-S7", True))
    assert lock(box, "S3-S7") == RouteReport("S3-S7", RoutePhase.ENTERED, WHOLE, (), False)


def test_no_overlap_comes_back_to_a_train_that_is_proved_at_a_stand():
    box = stood_with_a_gap(route("S7-east"))
    do(box, CancelRoute("S7-east"), 1000)
    assert lock(box, "S3-S7").overlaps == ()


def test_deflecting_points_are_given_up_once_the_train_is_past_the_signal():
    box = worked(DEFLECTING, route("H1-M1", "M1/PE/deflecting"), 4, "+W", "+PW")
    assert lock(box, "H1-M1").overlaps == ("M1/PE/deflecting",)
    assert heard(box, "-W") == [
        SectionReport("W", False),
        RouteReport("H1-M1", RoutePhase.ENTERED, ("PW", "M")),
    ]


# The last route is one section, of 400 m at 20 m/s, off the edge of the layout.
OFF_THE_EDGE = layout_of("""
format: 1
defaults: {speed: 72}
tracks:
  - {from: west, to: a, length: 400, section: A}
  - {from: a, to: b, length: 400, section: B}
  - {from: b, to: east, length: 400, section: C}
signals:
  - {id: S1, at: a, towards: b, direction: down}
  - {id: S2, at: b, towards: east, direction: down}
""")
NEARING_THE_EDGE = route("S1-S2", "S2/C"), route("S2-east"), "+A", "+B", "-A"


def test_a_flicker_does_not_use_up_a_route_of_one_section_off_the_edge():
    box = worked(OFF_THE_EDGE, *NEARING_THE_EDGE, "+C", 19, "-C")
    assert lock(box, "S2-east").phase is RoutePhase.SET


def test_an_overlap_comes_back_if_a_longer_fault_uses_up_the_route_that_took_it_over():
    box = worked(OFF_THE_EDGE, *NEARING_THE_EDGE, "+C", 20, "-C")
    assert (lock(box, "S2-east"), lock(box, "S1-S2").overlaps) == (None, ("S2/C",))
