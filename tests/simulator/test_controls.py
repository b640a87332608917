"""What the control tables refuse and allow. The layouts are drawn in layouts.py."""

import pytest

from ars.messages.commands import HoldOverlap, KeyPoints, PinOverlap, ReleaseOverlap, SwitchFog
from tests.simulator.layouts import (
    AUTOMATIC_LINE,
    FLANK,
    FOG,
    HEAD_TO_HEAD,
    JUNCTION,
    LONG_OVERLAPS,
    LOW_SPEED,
    RESTRICTED,
    SHARED_OVERLAPS,
    TERMINUS,
    junction_with,
    short_approach,
)
from tests.simulator.steps import (
    MAIN,
    ONWARD,
    SECOND,
    answer,
    do,
    lock,
    normal,
    reverse,
    route,
    worked,
)

PIN = PinOverlap("S1-S3", True)
SHORT = "S3/AE/20N/restricted"


def test_an_automatic_route_cannot_be_set():
    assert answer(AUTOMATIC_LINE, route("S1-S2", "S2/O2")) == "S1-S2 works automatically"


@pytest.mark.parametrize(
    ("fog", "allowed", "refused"), [(True, "S3/AH/fog", "S3/AH"), (False, "S3/AH", "S3/AH/fog")]
)
def test_the_fog_switch_decides_which_overlaps_may_be_taken(fog, allowed, refused):
    assert answer(FOG, SwitchFog(fog), route("S1-S3", allowed)) is None
    assert answer(FOG, SwitchFog(fog), route("S1-S3", refused)) == (
        f"overlap {refused} is not for use with the fog switch as it is"
    )


def test_only_one_route_is_set_from_a_signal():
    assert answer(TERMINUS, route("H-stop1"), route("H-stop2")) == "another route is set from H"


def test_opposing_routes_lock_each_other_out():
    assert answer(TERMINUS, route("H-stop1"), route("P1-west")) == "P is locked by H-stop1"


def test_an_overlap_cannot_be_taken_over_another_route():
    assert answer(JUNCTION, route("S5-S7", "S7/AJ"), MAIN) == "AG is locked by S5-S7"


def test_an_overlap_may_lie_along_its_own_onward_route_and_no_other_way():
    assert answer(JUNCTION, ONWARD, MAIN) is None
    assert answer(JUNCTION, ONWARD, route("S1-S3", "S3/BC")) == (
        "points 20 are locked normal by S3-S7"
    )


def test_an_onward_route_and_its_overlap_may_both_lie_in_the_overlap_in_rear():
    assert answer(LONG_OVERLAPS, route("S1-S2", "S2/O3"), route("S2-S3", "S3/O4")) is None


def test_opposing_overlaps_share_a_section_only_where_the_layout_says_so():
    both = route("A-B", "B/X"), route("D-C", "C/X")
    assert answer(SHARED_OVERLAPS, *both) is None
    assert answer(HEAD_TO_HEAD, *both) == "X is locked by A-B"


def test_a_route_never_shares_a_section_with_an_opposing_overlap():
    assert answer(SHARED_OVERLAPS, route("A-B", "B/X"), route("C-west")) == "X is locked by A-B"


def test_track_that_a_swing_has_given_up_is_free():
    swung = MAIN, SECOND, reverse("20"), 4, ReleaseOverlap("S1-S3", "S3/AG")
    assert answer(JUNCTION, *swung, route("S5-S7", "S7/AJ")) is None


def test_a_locking_overlap_need_not_be_clear():
    assert answer(LOW_SPEED, "+AF", route("S1-S3", "S3/AG/locking")) is None


def test_a_route_locks_its_points_until_their_section_is_released():
    box = worked(JUNCTION, ONWARD, "+AC", "+AE", "-AC", "+AF")
    assert box.execute(reverse("20")) == "points 20 are locked normal by S3-S7"
    do(box, "-AE")
    assert box.execute(reverse("20")) is None
    assert box.execute(reverse("22")) == "points 22 are locked normal by S3-S7"


def test_flank_points_are_locked_against_another_route():
    assert answer(FLANK, MAIN, normal("23")) == "points 23 are locked reverse by S1-S3"


def test_points_may_be_called_to_the_lie_that_they_are_keyed_or_locked_in():
    assert answer(JUNCTION, KeyPoints("20", True), MAIN, "+AE", normal("20")) is None


def test_points_that_are_keyed_move_again_once_they_are_freed():
    assert answer(JUNCTION, KeyPoints("20", True), reverse("20")) == "points 20 are keyed normal"
    assert answer(JUNCTION, KeyPoints("20", True), KeyPoints("20", False), reverse("20")) is None


@pytest.mark.parametrize("command", [reverse("99"), KeyPoints("99", True)])
def test_unknown_points_are_refused(command):
    assert answer(JUNCTION, command) == "there are no points 99"


@pytest.mark.parametrize(
    "before",
    [[MAIN, SECOND], [MAIN, ONWARD], [reverse("20"), route("S1-S3", "S3/BC")]],
    ids=["two held", "none held", "the same one held"],
)
def test_a_second_overlap_needs_exactly_one_other_to_be_held(before):
    assert answer(JUNCTION, *before, SECOND) == "S1-S3 does not hold one other overlap"


def test_a_pinned_overlap_neither_starts_a_swing_nor_finishes_one():
    pinned = "the overlap of S1-S3 is pinned"
    assert answer(JUNCTION, MAIN, PIN, SECOND) == pinned
    assert answer(JUNCTION, MAIN, SECOND, PIN, reverse("20")) == pinned
    assert answer(JUNCTION, MAIN, SECOND, PIN, normal("20")) is None
    assert answer(JUNCTION, MAIN, PIN, PinOverlap("S1-S3", False), SECOND) is None


def test_an_overlap_is_upgraded_but_never_downgraded():
    assert answer(RESTRICTED, route("S1-S3", SHORT), HoldOverlap("S1-S3", "S3/AG")) is None
    assert answer(RESTRICTED, MAIN, HoldOverlap("S1-S3", SHORT)) == (
        f"overlap {SHORT} is of a lesser kind than the one held"
    )


def test_a_swing_moves_only_one_points_of_the_old_overlap():
    assert answer(FLANK, MAIN, SECOND) == "points 20 and 23 would move under the present overlap"


def test_no_overlap_swings_under_a_standard_that_forbids_it():
    layout = junction_with(s3={"standard": "london-transport", "overlap_length": 180})
    assert answer(layout, MAIN, SECOND) == "points 20 would move under the present overlap"


def test_a_second_overlap_must_be_free_of_other_routes():
    assert answer(JUNCTION, MAIN, route("S13-S9", "S9/BD"), SECOND) == "BB is locked by S13-S9"


def test_the_new_overlap_must_still_be_clear_when_the_facing_points_move():
    assert answer(JUNCTION, MAIN, SECOND, "+BC", reverse("20")) == (
        "BC, in the new overlap, is occupied"
    )


def test_points_beyond_the_divergence_stay_locked_during_a_swing():
    assert answer(JUNCTION, MAIN, SECOND, reverse("22")) == "points 22 are locked normal by S1-S3"
    assert answer(JUNCTION, MAIN, SECOND, reverse("24")) == "points 24 are locked normal by S1-S3"


def test_facing_points_swing_only_if_a_train_cannot_reach_them_within_their_throw():
    """Points 20 take 4 s, in which the train runs 80 m."""
    swing = MAIN, SECOND, "+AA", "+AB", reverse("20")
    assert answer(short_approach(80), *swing) is None
    assert answer(short_approach(79), *swing) == (
        "a train approaching on S1-S3 could reach points 20 as they move"
    )


def test_with_the_route_clear_a_train_is_taken_to_be_at_the_entry_signal():
    layout = junction_with(tracks={"AB": {"length": 50}, "AC": {"length": 50}})
    assert answer(layout, MAIN, SECOND, "+AA", reverse("20")) is None


def test_a_swing_ends_by_giving_up_whichever_overlap_the_points_do_not_lie_for():
    abandoned = worked(JUNCTION, MAIN, SECOND, ReleaseOverlap("S1-S3", "S3/BC"))
    assert lock(abandoned).overlaps == ("S3/AG",)
    box = worked(JUNCTION, MAIN, SECOND, reverse("20"), 3)
    assert box.execute(ReleaseOverlap("S1-S3", "S3/AG")) == (
        "points 20 are not detected reverse, for the overlap that would remain"
    )
    do(box, 1, ReleaseOverlap("S1-S3", "S3/AG"))
    assert lock(box).overlaps == ("S3/BC",)


def test_only_the_points_where_two_overlaps_part_need_detection_to_give_one_up():
    box = worked(JUNCTION, MAIN, SECOND)
    box.fail("22", True)
    assert box.execute(ReleaseOverlap("S1-S3", "S3/BC")) is None


def test_an_overlap_that_is_not_held_cannot_be_given_up():
    assert answer(RESTRICTED, MAIN, SECOND, ReleaseOverlap("S1-S3", SHORT)) == (
        "S1-S3 holds no second overlap to give up"
    )
