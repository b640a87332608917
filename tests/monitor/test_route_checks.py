"""The monitor's checks on the locking and release of routes. See tests/simulator/layouts.py."""

from dataclasses import replace

import pytest

from ars.infrastructure.layout import Layout
from ars.messages.commands import CancelRoute
from ars.monitor.evidence import Check
from tests.monitor.logs import (
    BOTH,
    ENTERED,
    MAIN,
    ONWARD,
    checks,
    detected,
    found,
    freed,
    holds,
    moving,
    whole,
)
from tests.simulator.layouts import (
    DEFLECTING,
    HEAD_TO_HEAD,
    JUNCTION,
    LINE,
    LONG_OVERLAPS,
    RING,
    SHARED_OVERLAPS,
    TERMINUS,
)

# A train at 100 km/h cannot stop within AC. From 72 km/h it just does, in this many seconds.
RELEASE = 40
LOOP = whole(JUNCTION, "S5-S7", "S7/AJ")
TAKEN_OVER = MAIN, ONWARD, holds()
ONWARD_CANCELLED = CancelRoute("S3-S7"), freed("S3-S7")


def unavailable(*details):
    return [(Check.ROUTE_NOT_AVAILABLE, each) for each in details]


def early(*details):
    return [(Check.EARLY_RELEASE, each) for each in details]


@pytest.mark.parametrize("section", ["AC", "AF"])
def test_a_route_and_its_overlap_are_taken_only_when_clear(section):
    assert found(JUNCTION, f"+{section}", MAIN) == unavailable(f"S1-S3: {section} is occupied")


def test_track_that_is_already_held_is_not_judged_again():
    assert found(JUNCTION, MAIN, "+AF", MAIN) == []


def test_a_route_may_not_take_a_section_of_another_route():
    opposing = whole(TERMINUS, "H-stop1"), whole(TERMINUS, "P1-west")
    assert found(TERMINUS, *opposing) == unavailable("P1-west: P is held by H-stop1")


def test_a_route_and_another_routes_overlap_lock_each_other_out():
    assert found(JUNCTION, MAIN, LOOP) == unavailable("S5-S7: AG is held by S1-S3")
    assert found(JUNCTION, LOOP, MAIN) == unavailable("S1-S3: AG is held by S5-S7")


def test_every_holder_of_a_section_is_named():
    assert found(JUNCTION, *TAKEN_OVER, LOOP) == unavailable(
        "S5-S7: AG is held by S3-S7", "S5-S7: AH is held by S3-S7", "S5-S7: AJ is held by S3-S7"
    )


def test_opposing_overlaps_share_a_section_only_where_the_layout_says_so():
    both = whole(HEAD_TO_HEAD, "A-B", "B/X"), whole(HEAD_TO_HEAD, "D-C", "C/X")
    assert found(SHARED_OVERLAPS, *both) == []
    assert found(HEAD_TO_HEAD, *both) == unavailable("D-C: X is held by A-B")


def test_an_overlap_may_lie_along_the_whole_chain_of_its_onward_routes():
    first, second, third = (
        whole(LONG_OVERLAPS, f"S{n}-S{n + 1}", f"S{n + 1}/O{n + 2}") for n in (1, 2, 3)
    )
    assert found(LONG_OVERLAPS, first, second, third) == []
    assert found(LONG_OVERLAPS, third, second, first) == []


def test_a_ring_of_routes_is_followed_only_once_round():
    assert found(RING, whole(RING, "S0-S1", "S1/O1"), whole(RING, "S1-S0")) == []


def test_track_is_free_again_once_it_is_released():
    assert found(JUNCTION, MAIN, CancelRoute("S1-S3"), freed("S1-S3"), LOOP) == []
    assert found(JUNCTION, MAIN, BOTH, detected("20"), holds("S3/BC"), LOOP) == []


def test_a_second_overlap_must_be_clear_and_free():
    assert found(JUNCTION, MAIN, "+BC", BOTH) == [(Check.UNPROVED_SWING, "S1-S3: BC is occupied")]


def test_a_route_needs_an_overlap_unless_its_onward_route_is_set():
    assert found(JUNCTION, holds()) == [(Check.NO_OVERLAP, "S1-S3")]
    assert found(JUNCTION, ONWARD, holds()) == []


def test_cancelling_the_onward_route_must_bring_an_overlap_back():
    assert found(JUNCTION, *TAKEN_OVER, *ONWARD_CANCELLED) == [
        (Check.NO_OVERLAP, "S1-S3, once its onward route was cancelled")
    ]
    assert found(JUNCTION, *TAKEN_OVER, CancelRoute("S3-S7"), MAIN, freed("S3-S7")) == []


def test_an_overlap_that_comes_back_need_not_be_clear():
    assert found(JUNCTION, *TAKEN_OVER, "+AF", MAIN) == []


def test_no_overlap_need_come_back_to_a_train_that_has_stood():
    assert found(JUNCTION, *TAKEN_OVER, "+AC", RELEASE, *ONWARD_CANCELLED) == []
    assert checks(JUNCTION, *TAKEN_OVER, "+AC", 39, *ONWARD_CANCELLED) == [Check.NO_OVERLAP]


def test_no_overlap_need_come_back_from_an_onward_route_that_a_train_has_used():
    used = whole(JUNCTION, "S7-east"), whole(JUNCTION, "S3-S7"), "+AJ", "-AJ", freed("S7-east")
    assert found(JUNCTION, ONWARD, *used) == []


def test_a_section_is_released_only_after_a_train_has_been_through_it():
    released = holds("S3/AG", sections=("AC",), phase=ENTERED)
    assert found(JUNCTION, MAIN, released) == early("AB of S1-S3")
    assert found(JUNCTION, MAIN, "+AB", released) == early("AB of S1-S3")
    assert found(JUNCTION, MAIN, "+AB", "-AB", released) == []


def test_points_are_held_until_their_section_is_released():
    route = replace(JUNCTION.routes["S3-S7"], locked_by={"20": "AE", "22": "AE"})
    layout = Layout("", JUNCTION.network, {route.id: route}, 2)
    behind = holds("S7/AJ", route="S3-S7", sections=("AF", "AG", "AH"), phase=ENTERED)
    assert found(layout, ONWARD, "+AE", "-AE", behind) == early("points 22 of S3-S7")


def test_a_cancelled_route_may_be_released_with_no_train():
    assert found(JUNCTION, MAIN, freed("S1-S3")) == early("AB of S1-S3", "AC of S1-S3")
    assert found(JUNCTION, MAIN, CancelRoute("S1-S3"), freed("S1-S3")) == []


def test_an_overlap_is_time_released_only_after_the_whole_time_on_the_last_section():
    assert found(JUNCTION, MAIN, "+AC", RELEASE, holds(phase=ENTERED), freed("S1-S3")) == []
    assert found(JUNCTION, MAIN, "+AC", RELEASE - 1, holds(phase=ENTERED)) == early(
        "the overlap of S1-S3, after 39 s of the 40 s needed"
    )
    assert found(JUNCTION, MAIN, "+AB", RELEASE, holds(phase=ENTERED)) == early(
        "the overlap of S1-S3, after 0 s of the 40 s needed"
    )


def test_the_stand_is_timed_on_the_last_section_of_a_long_route():
    seconds = JUNCTION.routes["S3-S7"].release_time
    assert found(JUNCTION, ONWARD, "+AH", seconds, whole(JUNCTION, "S3-S7", phase=ENTERED)) == []


def test_an_overlap_is_taken_over_only_by_the_next_route_and_only_while_that_is_set():
    first, bare = whole(LINE, "S1-S2", "S2/O2"), whole(LINE, "S1-S2")
    entered, beyond = whole(LINE, "S2-S3", "S3/O3", phase=ENTERED), whole(LINE, "S3-S4", "S4/O4")
    assert found(LINE, first, whole(LINE, "S2-S3", "S3/O3"), bare) == []
    assert checks(LINE, first, entered, beyond, bare) == [Check.EARLY_RELEASE]


def test_the_onward_route_is_the_one_that_is_whole_and_not_one_that_an_earlier_train_is_on():
    earlier = holds("S9/BD", route="S3-S9", sections=("BA", "BB", "BC"), phase=ENTERED)
    assert found(JUNCTION, earlier, *TAKEN_OVER) == []
    earlier = holds("S7/AJ", route="S3-S7", sections=("AH",), phase=ENTERED)
    branch = holds("S3/BC"), whole(JUNCTION, "S3-S9", "S9/BD"), holds()
    assert found(JUNCTION, ONWARD, "+AE", "-AE", "+AF", "-AF", "+AG", "-AG", earlier, *branch) == []


def test_a_whole_short_route_is_onward_rather_than_the_rest_of_a_longer_one():
    earlier = holds("S1/O1", route="S0-S1", sections=("P1", "B1"), phase=ENTERED)
    through = whole(RING, "S0-S1", "S1/O1"), "+O0", "-O0", "+Q0", "-Q0", earlier
    taken_over = whole(RING, "E0-S0", "S0/O0"), whole(RING, "S0-y0"), whole(RING, "E0-S0")
    assert found(RING, *through, *taken_over) == []


def test_the_old_overlap_is_kept_until_the_facing_points_are_detected_for_the_new():
    assert found(JUNCTION, MAIN, BOTH, moving("20"), holds("S3/BC")) == early(
        "S3/AG, before points 20 were over"
    )
    assert found(JUNCTION, MAIN, BOTH, moving("22", "normal"), MAIN) == []


def test_deflecting_points_are_given_up_only_once_the_route_is_entered():
    held = whole(DEFLECTING, "H1-M1", "M1/PE/deflecting")
    assert checks(DEFLECTING, held, whole(DEFLECTING, "H1-M1")) == [Check.EARLY_RELEASE]
    entered = held, whole(DEFLECTING, "H1-M1", phase=ENTERED)
    onward = whole(DEFLECTING, "M1-east"), CancelRoute("M1-east"), freed("M1-east")
    assert found(DEFLECTING, *entered, *onward) == []
