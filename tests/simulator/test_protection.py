"""Foul sections, flanks, entry speeds and the kinds of route. See layouts.py."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.units import KMH
from ars.messages.commands import CancelRoute, HoldOverlap, ReleaseOverlap
from tests.simulator.layouts import (
    GROUND,
    GROUND_TEXT,
    LOW_SPEED,
    PROTECTED,
    PROTECTED_TEXT,
    junction_with,
)
from tests.simulator.steps import answer, do, lock, normal, restored, reverse, route, shows, worked
from tests.support.files import layout_of
from tests.support.layouts import TERMINUS

FAST, MEDIUM, SLOW = (route("A-B", each) for each in ("B/BD", "B/BB/1N/60", "B/BA/40"))
ONWARD, GOODS = route("B-C", "C/CA"), route("G2-branch")


def limit(box):
    shown = box.signals.displays["A"].limit
    return shown and round(shown / KMH)


@pytest.mark.parametrize(("command", "signal"), [(FAST, "A"), (ONWARD, "B")])
def test_a_foul_section_is_proved_clear_to_set_a_route_and_all_the_time_after(command, signal):
    assert answer(PROTECTED, "+YB", command) == "YB is occupied, and foul"
    box = worked(PROTECTED, command, "+YB")
    assert shows(box, signal) is Aspect.RED
    do(box, "-YB")
    assert shows(box, signal) is Aspect.YELLOW


def test_a_foul_section_is_excused_only_while_its_points_are_detected_lying_away():
    assert answer(PROTECTED, reverse("5"), 9, "+HA", ONWARD) == "HA is occupied, and foul"
    box = worked(PROTECTED, "+HA", ONWARD)
    assert shows(box, "B") is Aspect.YELLOW
    box.fail("5", True)
    assert shows(box, "B") is Aspect.RED


def test_a_route_through_a_foul_section_is_locked_out_both_ways_until_the_points_are_passed():
    layout = layout_of(PROTECTED_TEXT.replace("{id: 3}", "{id: 3, foul: {reverse: [YB]}}"))
    yard = route("Y1-C", "C/CA")
    assert answer(layout, yard, GOODS) == "YB is foul, and locked by Y1-C"
    box = worked(layout, GOODS, "+GA", "+FA", "-GA", "+FB")
    assert box.execute(yard) == "YB is foul of G2-branch"
    do(box, "-FA", yard)


def test_an_overlap_does_not_swing_to_a_way_with_a_foul_section_occupied():
    swing = MEDIUM, HoldOverlap("A-B", "B/BB/1R/60"), "+BC", reverse("1")
    assert answer(PROTECTED, *swing) == "BC, in the new overlap, is occupied"


def test_the_signal_in_rear_still_proves_what_is_foul_of_an_overlap_taken_over():
    assert shows(worked(PROTECTED, FAST, ONWARD, "+YB"), "A") is Aspect.RED


def test_a_flank_signal_and_the_track_that_it_protects_lock_each_other_out():
    assert answer(PROTECTED, MEDIUM, GOODS) == "G2 is held at danger for the flank of A-B"
    assert answer(PROTECTED, GOODS, MEDIUM) == "G2 must protect the flank, and is set for G2-branch"
    assert answer(PROTECTED, GOODS, SLOW) is None


def test_a_flank_signal_is_freed_with_the_points_that_it_protects():
    box = worked(PROTECTED, ONWARD, "+AC", "+BA", "-AC", "+BB", "-BA", "+BC")
    assert box.execute(GOODS) == "G2 is held at danger for the flank of B-C"
    do(box, "-BB", GOODS)


def test_a_flank_signal_does_not_clear_again_after_a_false_entry():
    box = worked(PROTECTED, GOODS, 9, "+GA", "+FA", MEDIUM, "-FA")
    assert shows(box, "G2") is Aspect.RED
    do(box, CancelRoute("A-B"))
    assert shows(box, "G2") is Aspect.GREEN


def test_a_derailer_is_taken_off_for_a_route_over_it_and_put_on_for_a_flank():
    box = worked(PROTECTED, route("Y1-C", "C/CA"), 9)
    assert box.execute(normal("D")) == "points D are locked reverse by Y1-C"
    do(box, CancelRoute("Y1-C"), "+YA")
    assert box.execute(FAST) == "points D are track locked by YA"
    do(box, "-YA", FAST, 9)
    assert box.execute(reverse("D")) == "points D are locked normal by A-B"


@pytest.mark.parametrize(("failed", "shown"), [("1", "yellow"), ("2", "yellow"), ("D", "red")])
def test_under_traps_only_traps_and_derailers_are_detected_in_an_overlap(failed, shown):
    box = worked(layout_of(PROTECTED_TEXT.replace("speed: 100,", "detection: traps,")))
    box.fail(failed, True)
    do(box, FAST)
    assert shows(box, "A") == shown


def test_the_entry_speed_is_shown_even_once_the_onward_route_is_set():
    assert limit(worked(PROTECTED, FAST)) is None
    box = worked(PROTECTED, SLOW)
    assert (shows(box, "A"), limit(box)) == (Aspect.YELLOW, 40)
    do(box, ONWARD)
    assert (shows(box, "A"), limit(box)) == (Aspect.GREEN, 40)
    do(box, CancelRoute("B-C"))
    assert lock(box, "A-B").overlaps == ("B/BA/40",)


def test_the_entry_speed_lasts_through_a_restart():
    box, loaded = worked(PROTECTED, MEDIUM, ONWARD), worked(PROTECTED)
    loaded.load(box.save())
    for copy in (loaded, restored(box)):
        assert limit(copy) == 60
        do(copy, route("C-east"), CancelRoute("B-C"))
        assert (limit(copy), lock(copy, "A-B").overlaps) == (60, ("B/BB/1N/60",))


def test_an_overlap_changes_to_one_for_a_higher_entry_speed_and_never_a_lower():
    assert answer(PROTECTED, MEDIUM, HoldOverlap("A-B", "B/BA/40")) == (
        "overlap B/BA/40 is for a lower entry speed than the one held"
    )
    box = worked(PROTECTED, SLOW, HoldOverlap("A-B", "B/BB/1N/60"))
    assert limit(box) == 40
    do(box, ReleaseOverlap("A-B", "B/BA/40"))
    assert limit(box) == 60


def test_an_overlap_is_lengthened_only_once_the_points_that_it_gains_are_detected():
    box = worked(PROTECTED, SLOW, HoldOverlap("A-B", "B/BB/1R/60"), reverse("1"))
    assert "points 1 are not detected reverse" in box.execute(ReleaseOverlap("A-B", "B/BA/40"))
    do(box, 9, ReleaseOverlap("A-B", "B/BA/40"))


def test_an_onward_route_moves_points_beyond_the_overlap_without_putting_the_signal_back():
    box = worked(PROTECTED, SLOW, route("B-branch"))
    assert (shows(box, "A"), shows(box, "B")) == (Aspect.YELLOW, Aspect.RED)


def test_a_german_overlap_never_changes():
    layout = layout_of(PROTECTED_TEXT + "standard: german")
    assert answer(layout, SLOW, HoldOverlap("A-B", "B/BD")) == (
        "the standard allows no change to the overlap of A-B"
    )


def test_a_british_restricted_overlap_steps_up_only_by_the_route_ahead():
    layout = junction_with(s3={"standard": "british", "restricted_overlap": 45})
    short, full = route("S1-S3", "S3/AE/20N/restricted"), layout.routes["S1-S3"].overlaps[:2]
    for each in full:
        assert "not be lengthened" in answer(layout, short, HoldOverlap("S1-S3", each.id))
    assert answer(layout, route("S1-S3", full[0].id), HoldOverlap("S1-S3", full[1].id)) is None
    assert shows(worked(layout, short)) is Aspect.RED
    assert shows(worked(layout, short, route("S3-S7", "S7/AJ"))) is Aspect.GREEN


def test_a_low_speed_aspect_proves_the_first_part_of_its_overlap():
    low = route("S1-S3", "S3/AG/locking")
    assert answer(LOW_SPEED, "+AE", low) == "AE is occupied"
    assert shows(worked(LOW_SPEED, "+AG", low)) is Aspect.LOW_SPEED
    assert shows(worked(LOW_SPEED, low, "+AE")) is Aspect.RED


def test_a_shunt_route_to_a_main_signal_proves_none_of_its_overlap():
    box = worked(PROTECTED, "+BA", route("A-B(S)", "B/BB/1N/locking"))
    assert shows(box, "A") is Aspect.SHUNT
    assert box.execute(reverse("1")) == "points 1 are locked normal by A-B(S)"


def test_a_train_route_to_a_ground_signal_shows_a_main_aspect_and_proves_its_overlap():
    layout = layout_of(GROUND_TEXT + "routes: [{entry: S3, exit: G5, class: main}]")
    box = worked(layout, route("S3-G5", "G5/AE"), route("G5-east"))
    assert (shows(box, "S3"), shows(box, "G5")) == (Aspect.YELLOW, Aspect.SHUNT)
    do(box, "+AE")
    assert shows(box, "S3") is Aspect.RED


def test_an_overlap_is_taken_over_only_while_the_routes_ahead_lock_all_of_it():
    box = worked(GROUND, route("S1-S3", "S3/AE"), route("S3-G5", "G5/AD/locking"))
    assert (lock(box).overlaps, shows(box)) == (("S3/AE",), Aspect.YELLOW)
    do(box, route("G5-east"))
    assert (lock(box).overlaps, shows(box)) == ((), Aspect.YELLOW)
    do(box, CancelRoute("G5-east"))
    assert (lock(box).overlaps, shows(box)) == (("S3/AE",), Aspect.YELLOW)
    assert restored(box).snapshot() == box.snapshot()


@pytest.mark.parametrize("stated", [None, 1, 900])
def test_a_calling_on_aspect_waits_until_the_train_has_had_time_to_stand(stated):
    signal = "1.toe, direction: down"
    keys = "subsidiary: [call_on]" + (f", approach_delay: {stated}" if stated else "")
    layout = layout_of(TERMINUS.replace(signal, f"{signal}, {keys}"))
    (track,) = layout.network.sections["W"]
    # At line speed until it must brake at 0.3 m/s², and 10 s in hand.
    speed = min(track.speed, (0.6 * track.length) ** 0.5)
    delay = max(stated or 0, round(track.length / speed + speed / 0.6 + 10))
    box = worked(layout, "+A", route("H-stop1(C)"), "+W", delay - 1)
    assert shows(box, "H") is Aspect.RED
    do(box, 1)
    assert shows(box, "H") is Aspect.CALLING_ON


def test_an_overlap_that_was_not_taken_over_lets_its_own_train_be_signalled_on():
    set_up = route("S1-S3", "S3/AE"), route("S3-G5", "G5/AD/locking")
    assert answer(GROUND, *set_up, "+AA", "+AB", "-AA", "+AC", route("G5-east")) is None
