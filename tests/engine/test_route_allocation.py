"""`RouteAllocation` by itself: its transitions, its indexes, and what it says has changed."""

from copy import deepcopy
from dataclasses import replace

import pytest

from ars.engine.state.route_allocation import AllocationError, RouteAllocation
from ars.infrastructure.routes import Working
from ars.infrastructure.track import Lie
from ars.messages.events import RoutePhase, RouteReport
from tests.engine.overlap_layouts import fan
from tests.support.files import layout_of

ROUTES = layout_of(fan(500)).routes
HOME, ONWARD, YARD = ROUTES["E1-X1"], ROUTES["X1-out1"], ROUTES["Y-out1"]
AHEAD, ASIDE = HOME.overlap("X1/M1"), HOME.overlap("X1/M2")
UNSIGNALLED = replace(HOME, id="way in", working=Working.UNSIGNALLED)
AHEAD_TRACK, ASIDE_TRACK = {"P1", "M1", "F1", "T1"}, {"P1", "M2", "F1"}
BOOKED = {"F1": Lie.NORMAL}

RESERVED, CALLED, FREE = RoutePhase.RESERVED, RoutePhase.CALLED, RoutePhase.FREE
SET, ENTERED, APPROACH_LOCKED = RoutePhase.SET, RoutePhase.ENTERED, RoutePhase.APPROACH_LOCKED
REPORTED = [SET, ENTERED, APPROACH_LOCKED]
LIVE = [RESERVED, CALLED, *REPORTED]


@pytest.fixture
def changed():
    return []


@pytest.fixture
def table(changed):
    table = RouteAllocation()
    table.build_indexes(changed)
    return table


def report(table, phase=SET, overlaps=(AHEAD,), pinned=False):
    ids = tuple(each.id for each in overlaps)
    return table.reported(HOME, RouteReport(HOME.id, phase, HOME.sections, ids, pinned))


def in_phase(table, phase):
    """E1-X1 with its overlap ahead, as leg 1 of 1A01."""
    allocation = table.reserve(HOME, AHEAD)
    table.assign(allocation, "1A01", 1, BOOKED)
    if phase is CALLED:
        table.call(allocation)
    elif phase is FREE:
        table.release(allocation)
    elif phase is not RESERVED:
        report(table, phase)
    return allocation


def claims(table):
    """The routes and overlaps that claim each section and points, in order."""
    both = {**table.section_claims, **table.points_claims}
    return {name: [each.by.id for each in found] for name, found in both.items() if found}


def everything(table):
    return (
        {n: (x.report(), x.train, x.leg, x.booked, x.claimed) for n, x in table.numbered.items()},
        (table.last_number, dict(table.spare), [each.number for each in table], claims(table)),
        [{leg: x.number for leg, x in table.legs_of(name).items()} for name in ("1A01", "2B02")],
    )


@pytest.fixture
def refusal(table, changed):
    """Tries a change that is not allowed, checks that nothing has changed, and returns why."""

    def attempt(change, *arguments):
        before = everything(table), list(changed)
        with pytest.raises(AllocationError) as caught:
            change(*arguments)
        assert (everything(table), changed) == before
        return str(caught.value)

    return attempt


def test_a_reservation_claims_the_route_and_its_overlap_and_wakes_nobody(table, changed):
    allocation = table.reserve(HOME, AHEAD)
    assert allocation.report() == RouteReport("E1-X1", RESERVED, ("B1",), ("X1/M1",), False)
    assert claims(table) == {"B1": ["E1-X1"]} | {name: ["X1/M1"] for name in AHEAD_TRACK}
    assert (table.get("E1-X1"), list(table), changed) == (allocation, [allocation], [])
    assert [x.allocation for x in table.points_claims["F1"]] == [allocation]


def test_a_route_claims_its_own_points(table):
    table.reserve(YARD)
    assert claims(table) == {name: ["Y-out1"] for name in ("M1", "Z1", "T1")}


def test_a_number_is_never_used_twice(table):
    table.release(table.reserve(HOME))
    first, second = table.reserve(HOME), table.reserve(YARD)
    assert (first.number, second.number, table.numbered) == (2, 3, {2: first, 3: second})


@pytest.mark.parametrize("phase", LIVE)
def test_a_route_is_not_allocated_twice(table, refusal, phase):
    in_phase(table, phase)
    assert refusal(table.reserve, HOME, ASIDE) == "E1-X1 is already allocated"


def test_unsignalled_track_is_claimed_but_is_no_route_of_the_interlocking(table):
    first, _ = table.reserve(UNSIGNALLED), table.reserve(UNSIGNALLED)
    assert (table.get("way in"), list(table), claims(table)) == (None, [], {"B1": ["way in"] * 2})
    table.release(first)
    assert claims(table) == {"B1": ["way in"]}


@pytest.mark.parametrize(
    ("change", "start", "end"), [("call", RESERVED, CALLED), ("passed_unseen", SET, ENTERED)]
)
@pytest.mark.parametrize("phase", RoutePhase)
def test_the_engine_makes_each_of_its_moves_from_one_phase_only(
    table, refusal, change, start, end, phase
):
    allocation, move = in_phase(table, phase), getattr(table, change)
    if phase is start:
        move(allocation)
        assert allocation.phase is end
    else:
        assert refusal(move, allocation) == f"E1-X1 cannot go from {phase} to {end}"


@pytest.mark.parametrize("after", REPORTED)
@pytest.mark.parametrize("before", LIVE)
def test_the_reported_phase_is_taken_and_a_new_one_wakes_those_behind_the_overlap(
    table, changed, before, after
):
    allocation = in_phase(table, before)
    changed.clear()
    assert report(table, after) is allocation
    assert (allocation.phase, allocation.train) == (after, "1A01")
    assert set(changed) == (set() if before is after else AHEAD_TRACK)


@pytest.mark.parametrize("phase", [RESERVED, CALLED, FREE])
def test_a_report_in_any_other_phase_is_refused(table, refusal, phase):
    given = RouteReport(HOME.id, phase)
    assert refusal(table.reported, HOME, given) == f"{given} is no such report"


def test_a_route_that_nobody_asked_for_is_allocated_to_no_train(table):
    allocation = report(table)
    assert (table.get("E1-X1"), allocation.train, allocation.claimed) == (
        allocation,
        None,
        (AHEAD,),
    )


def test_a_pin_that_comes_or_goes_wakes_those_behind_the_overlap(table, changed):
    allocation = in_phase(table, SET)
    for pinned in (True, False):
        changed.clear()
        report(table, pinned=pinned)
        assert (allocation.report().pinned, set(changed)) == (pinned, AHEAD_TRACK)


def test_each_section_is_freed_with_the_points_that_it_locks(table, changed):
    table.reserve(ONWARD)
    for sections, freed in ((("M1", "Z1"), ["P1", "F1"]), (("Z1",), ["M1", "T1"])):
        changed.clear()
        allocation = table.reported(ONWARD, RouteReport(ONWARD.id, ENTERED, sections))
        assert (allocation.sections, changed) == (sections, freed)
    assert claims(table) == {"Z1": ["X1-out1"]}


def test_a_section_that_is_reported_again_is_claimed_again(table):
    table.reported(YARD, RouteReport(YARD.id, ENTERED, ("Z1",)))
    table.reported(YARD, RouteReport(YARD.id, SET, YARD.sections))
    assert claims(table) == {name: ["Y-out1"] for name in ("M1", "Z1", "T1")}


def test_the_time_release_frees_the_overlap_and_keeps_the_route(table, changed):
    in_phase(table, ENTERED)
    changed.clear()
    report(table, ENTERED, ())
    assert (claims(table), set(changed)) == ({"B1": ["E1-X1"]}, AHEAD_TRACK)


def test_a_swing_claims_its_new_overlap_once_from_start_to_end(table, changed):
    allocation = in_phase(table, SET)
    changed.clear()
    table.swing_to(allocation, ASIDE)
    assert (allocation.overlaps, allocation.claimed, changed) == ((AHEAD,), (AHEAD, ASIDE), [])
    report(table, overlaps=(AHEAD, ASIDE))
    assert (allocation.next_overlap, allocation.claimed) == (ASIDE, (AHEAD, ASIDE))
    assert (claims(table)["F1"], set(changed)) == (["X1/M1", "X1/M2"], AHEAD_TRACK | ASIDE_TRACK)
    report(table, overlaps=(ASIDE,))
    changed.clear()
    table.swing_to(allocation, None)
    assert claims(table) == {"B1": ["E1-X1"]} | {name: ["X1/M2"] for name in ASIDE_TRACK}
    assert (allocation.next_overlap, set(changed)) == (None, ASIDE_TRACK)


def test_a_swing_that_ends_before_its_overlap_is_held_leaves_no_claim(table, changed):
    allocation = in_phase(table, SET)
    before = claims(table)
    table.swing_to(allocation, ASIDE)
    changed.clear()
    table.swing_to(allocation, None)
    assert (claims(table), set(changed)) == (before, AHEAD_TRACK | ASIDE_TRACK)


def test_an_overlap_makes_one_swing_at_a_time(table, refusal):
    allocation = in_phase(table, SET)
    table.swing_to(allocation, ASIDE)
    assert refusal(table.swing_to, allocation, AHEAD) == "E1-X1 is in mid-swing"


@pytest.mark.parametrize("phase", LIVE)
def test_release_frees_all_the_track_even_in_mid_swing(table, changed, phase):
    allocation = in_phase(table, phase)
    table.swing_to(allocation, ASIDE)
    changed.clear()
    table.release(allocation)
    assert (allocation.report(), allocation.claimed) == (RouteReport("E1-X1", FREE), ())
    assert (claims(table), table.get("E1-X1"), list(table)) == ({}, None, [])
    assert set(changed) == {"E1-X1", "B1", *AHEAD_TRACK, *ASIDE_TRACK}


def test_a_route_is_not_released_twice(table, refusal):
    assert refusal(table.release, in_phase(table, FREE)) == "E1-X1 is already free"


def test_a_free_route_stays_a_leg_until_it_is_passed(table):
    allocation = in_phase(table, FREE)
    assert table.legs_of("1A01") == table.numbered == {1: allocation}
    table.passed(allocation)
    assert table.legs_of("1A01") == table.numbered == {}


def test_routes_may_be_released_while_they_are_gone_through(table):
    table.reserve(HOME)
    table.reserve(YARD)
    for allocation in table:
        table.release(allocation)
    assert table.numbered == {}


def test_a_trains_legs_stay_up_to_date_and_its_booked_way_may_change(table):
    legs, allocation = table.legs_of("1A01"), in_phase(table, SET)
    assert (legs, allocation.leg, allocation.booked) == ({1: allocation}, 1, BOOKED)
    table.assign(allocation, "1A01", 1, None)
    assert (legs, allocation.booked) == ({1: allocation}, None)


def test_a_route_can_be_a_trains_without_being_a_leg(table):
    allocation = report(table)
    table.assign(allocation, "1A01", None, None)
    assert (allocation.train, table.legs_of("1A01")) == ("1A01", {})
    table.passed(allocation)
    assert (allocation.train, table.get("E1-X1")) == ("1A01", allocation)


@pytest.mark.parametrize(
    ("train", "leg", "why"),
    [
        ("2B02", 1, "E1-X1 is for 1A01"),
        (None, 1, "E1-X1 is for 1A01"),
        ("1A01", 2, "E1-X1 is for another leg"),
        ("1A01", None, "E1-X1 is for another leg"),
    ],
)
def test_a_route_is_for_one_leg_of_one_train(table, refusal, train, leg, why):
    assert refusal(table.assign, in_phase(table, SET), train, leg, None) == why


def test_a_leg_has_one_route(table, refusal):
    in_phase(table, SET)
    assert refusal(table.assign, table.reserve(YARD), "1A01", 1, None) == "leg 1 has another route"


@pytest.mark.parametrize("phase", [CALLED, *REPORTED])
def test_a_route_that_is_passed_keeps_its_track_for_the_trains_tail(table, phase):
    allocation = in_phase(table, phase)
    before = claims(table)
    table.passed(allocation)
    assert (allocation.train, allocation.leg, table.legs_of("1A01")) == ("1A01", None, {})
    assert (allocation.phase, claims(table), table.numbered) == (phase, before, {1: allocation})


def test_a_reservation_that_is_passed_is_released(table):
    table.passed(in_phase(table, RESERVED))
    assert (claims(table), table.numbered) == ({}, {})


@pytest.mark.parametrize("phase", RoutePhase)
def test_a_route_that_is_given_up_is_spare_only_if_it_must_be_cancelled(table, phase):
    allocation = in_phase(table, phase)
    table.give_up(allocation, 30.0)
    assert (allocation.train, allocation.leg, table.legs_of("1A01")) == (None, None, {})
    assert table.spare == ({1: 30.0} if phase in (CALLED, SET) else {})
    assert bool(claims(table)) == bool(table.numbered) == (phase not in (RESERVED, FREE))


@pytest.mark.parametrize(
    ("change", "arguments"), [("cancelling", ()), ("release", ()), ("assign", ("2B02", 4, None))]
)
def test_a_route_is_spare_until_it_is_cancelled_freed_or_taken(table, change, arguments):
    allocation = in_phase(table, SET)
    table.give_up(allocation, 30.0)
    getattr(table, change)(allocation, *arguments)
    assert table.spare == {}


def test_a_train_is_forgotten_only_once_it_has_given_up_its_legs(table):
    table.give_up(in_phase(table, SET), 0.0)
    legs = table.legs_of("1A01")
    table.forget("1A01")
    assert table.legs_of("1A01") is not legs
    table.assign(table.reserve(YARD), "2B02", 1, None)
    with pytest.raises(AllocationError, match=r"^2B02 has gone with routes still allocated$"):
        table.forget("2B02")


def test_claims_are_in_order_of_age_and_name_however_they_were_made(table):
    home = table.reserve(HOME, ASIDE)
    table.reserve(ONWARD)
    table.swing_to(home, AHEAD)
    assert claims(table)["P1"] == claims(table)["F1"] == ["X1/M1", "X1/M2", "X1-out1"]


def test_a_routes_claim_comes_before_that_of_its_own_overlap(table):
    loop = replace(HOME, sections=("B1", "P1"))
    table.reported(loop, RouteReport(loop.id, SET, ("B1",), ("X1/M1",)))
    table.reported(loop, RouteReport(loop.id, SET, loop.sections, ("X1/M1",)))
    assert claims(table)["P1"] == ["E1-X1", "X1/M1"]


def test_the_indexes_are_built_again_from_the_allocations_alone(table):
    in_phase(table, FREE)
    home = report(table, overlaps=(ASIDE,))
    table.assign(home, "2B02", None, None)
    table.assign(table.reserve(ONWARD), "2B02", 3, None)
    table.reported(YARD, RouteReport(YARD.id, ENTERED, ("Z1",)))
    table.reserve(UNSIGNALLED)
    table.swing_to(home, AHEAD)
    shared = {id(each): each for each in (HOME, ONWARD, YARD, UNSIGNALLED, AHEAD, ASIDE)}
    restored = RouteAllocation(deepcopy(table.numbered, shared), table.last_number)
    restored.build_indexes([])
    assert everything(restored) == everything(table)


def test_a_free_route_cannot_swing(table, refusal):
    allocation = in_phase(table, SET)
    table.release(allocation)
    assert refusal(table.swing_to, allocation, ASIDE) == "E1-X1 is free"


def test_a_leg_needs_a_train(table, refusal):
    allocation = report(table)
    assert refusal(table.assign, allocation, None, 1, None) == "E1-X1 cannot be a leg of no train"


def test_only_a_spare_route_is_cancelled(table, refusal):
    assert refusal(table.cancelling, in_phase(table, SET)) == "E1-X1 is not spare"
