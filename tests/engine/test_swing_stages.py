"""`Swings` and `UnfinishedSwings` by themselves, with the test playing the interlocking.

On a fan, 1A01 is (B1 + 20) / 20 s from points F1. They take 4 s, and the margin is 2 s.
"""

from dataclasses import replace

import pytest

from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import Outbox
from ars.engine.overlaps.selection import select
from ars.engine.overlaps.swings import SwingFailure, Swings
from ars.engine.overlaps.unfinished_swings import UnfinishedSwings
from ars.engine.plan import Swing
from ars.engine.routesetting.dry_run import railway_from, request_for
from ars.engine.settings import Overlaps
from ars.engine.state import PointsState
from ars.infrastructure.track import Lie
from ars.messages.commands import MovePoints
from ars.messages.events import RoutePhase
from ars.messages.situation import Situation
from tests.engine.overlap_layouts import changed, fan, track, wanted
from tests.support.files import layout_of

NORMAL, REVERSE = Lie.NORMAL, Lie.REVERSE
AHEAD, ASIDE, SHORT = "X1/M1", "X1/M2", "X1/P1/F1N/restricted"
FIRST_STAGE = ["hold overlap X1/M2 for E1-X1", "move T2 reverse"]
LAST_STAGE = ["move F1 reverse"]
KEEP_AHEAD, KEEP_ASIDE = ["release overlap X1/M2 of E1-X1"], ["release overlap X1/M1 of E1-X1"]
CALL_BACK = ["move F1 normal"]


class Bench:
    """The first lines of a fan have their routes set, each with its overlap ahead."""

    def __init__(self, data=None, lines=1):
        held = tuple(wanted(f"E{n}-X{n} 1A0{n}") for n in range(1, lines + 1))
        self.railway = railway_from(layout_of(data or fan(500, 500)), Situation(set=held))
        self.allocations = self.railway.allocations
        self.allocation, self.outbox, self.ended = self.allocations.get("E1-X1"), Outbox(), []
        self.swings = Swings(
            self.railway,
            self.outbox,
            {},
            lambda swing, failure: self.ended.append((swing.route.id, failure)),
        )
        self.unfinished = UnfinishedSwings(self.railway, self.outbox, {})

    def start(self, old=AHEAD, new=ASIDE, beyond=(("T2", REVERSE),), diverging=("F1", REVERSE)):
        route, moves = self.allocation.route, tuple(MovePoints(*each) for each in beyond)
        ends, last = map(route.overlap, (old, new)), diverging and MovePoints(*diverging)
        self.swing = Swing(route, "1A01", *ends, moves, last, "to make way")
        self.swings.start(self.swing)
        return self

    def holds(self, *overlaps, route="E1-X1", **news):
        allocation = self.allocations.get(route)
        report = replace(allocation.report(), overlaps=overlaps, **news)
        self.allocations.reported(allocation.route, report)
        self.unfinished.notice(allocation)

    def points(self, name, lie, detected=True, **state):
        self.railway.points[name] = PointsState(lie, detected, **state)

    def at(self, now):
        """Take a turn, and return the commands that are sent in it."""
        self.outbox.now, before = now, len(self.outbox.decisions)
        self.swings.advance()
        self.unfinished.advance()
        return [str(each) for each in self.outbox.decisions[before:] if each.command]

    def ready_for_the_last_stage(self):
        self.holds(AHEAD, ASIDE)
        self.points("T2", REVERSE)

    def failure(self):
        ((route, failure),) = self.ended
        assert route == "E1-X1"
        return failure


def too_late(has, needs):
    return SwingFailure(f"1A01 could reach points F1 in {has} s, and the swing needs {needs} s")


def after_stages(count, data=None):
    """A swing that has sent the commands of this many stages, at 8 s, 10 s and 12 s."""
    bench = Bench(data).start()
    if count > 0:
        assert bench.at(8) == FIRST_STAGE
    if count > 1:
        bench.ready_for_the_last_stage()
        assert bench.at(10) == LAST_STAGE
    if count > 2:
        bench.points("F1", REVERSE)
        assert bench.at(12) == KEEP_ASIDE
    return bench


def test_a_swing_is_announced_at_its_start_and_its_end():
    bench = after_stages(3)
    assert (bench.at(13), bench.ended) == ([], [])
    bench.holds(ASIDE)
    bench.at(14)
    started = "swinging the overlap of E1-X1 for 1A01 from P1, M1 to P1, M2, to make way"
    ended, about = "the overlap of E1-X1 now lies over P1, M2", ("1A01", "E1-X1")
    assert [each for each in bench.outbox.decisions if not each.command] == [
        Decision(0, Kind.SWING_STARTED, started, *about, swing=bench.swing),
        Decision(14, Kind.SWING_COMPLETED, ended, *about, swing=bench.swing),
    ]
    assert {each.train for each in bench.outbox.decisions} == {"1A01"}
    assert (bench.failure(), bench.outbox.timers.next_due()) == (None, None)


def test_the_new_overlap_is_claimed_from_the_start_until_the_swing_ends():
    bench = after_stages(0)
    assert [each.id for each in bench.allocation.claimed] == [AHEAD, ASIDE]
    bench.swings.refused(bench.allocation.number, "not today")
    assert bench.at(0) == []
    assert [each.id for each in bench.allocation.claimed] == [AHEAD]
    assert bench.failure() == SwingFailure("the interlocking refused: not today", True)


def test_a_refusal_for_another_route_does_not_stop_a_swing():
    bench = after_stages(0)
    bench.swings.refused(bench.allocation.number + 1, "not today")
    assert (bench.at(0), bench.ended) == (FIRST_STAGE, [])


def test_farther_points_that_already_lie_right_are_not_called_or_allowed_time():
    bench = Bench(fan(100, 500)).start()
    bench.points("T2", REVERSE)
    assert (bench.at(0), bench.outbox.timers.next_due()) == (FIRST_STAGE[:1], 5)


@pytest.mark.parametrize(
    ("held", "detected", "cause"),
    [
        (True, False, "points T2 were not detected in time"),
        (False, True, "the new overlap was not held in time"),
    ],
)
def test_the_diverging_points_wait_until_the_new_overlap_is_held_and_proved(held, detected, cause):
    bench = after_stages(1)
    bench.holds(*(AHEAD, ASIDE)[: 1 + held])
    bench.points("T2", REVERSE, detected, moving=not detected)
    assert (bench.at(16.9), bench.ended, bench.outbox.timers.next_due()) == ([], [], 17)
    assert (bench.at(17), bench.failure()) == ([], SwingFailure(cause, True))


@pytest.mark.parametrize(
    ("stages", "due", "cause"),
    [
        (2, 19, "points F1 were not detected in time"),
        (3, 17, "the old overlap was not given up in time"),
    ],
)
def test_a_later_stage_has_its_throw_time_and_five_seconds(stages, due, cause):
    bench = after_stages(stages)
    assert (bench.at(due - 0.1), bench.ended, bench.outbox.timers.next_due()) == ([], [], due)
    assert (bench.at(due), bench.failure()) == ([], SwingFailure(cause, True))


def test_the_first_stage_needs_time_for_both_stages_and_the_margin():
    assert after_stages(1, fan(180, 500)).ended == []
    bench = Bench(fan(178, 500)).start()
    assert (bench.at(0), bench.failure()) == ([], too_late("9.9", 10))


@pytest.mark.parametrize(
    ("left", "failure"), [(100, None), (99.95, None), (98, too_late("5.9", 6))]
)
def test_the_last_stage_needs_its_throw_time_and_the_margin_from_where_the_train_now_is(
    left, failure
):
    data = changed(fan(500, 500), B1={"to": "c"}, E1={"towards": "c"})
    data["tracks"].append(track("c", "x1", left, "C1"))
    bench = after_stages(1, data)
    bench.ready_for_the_last_stage()
    bench.railway.occupied["B1"] = 9.0
    assert bench.at(10) == ([] if failure else LAST_STAGE)
    assert bench.ended == ([("E1-X1", failure)] if failure else [])


@pytest.mark.parametrize("stages", [0, 1])
def test_a_pinned_overlap_starts_no_further_stage(stages):
    bench = after_stages(stages)
    bench.holds(AHEAD, pinned=True)
    assert (bench.at(9), bench.failure()) == ([], SwingFailure("the signaller has pinned it"))


def test_once_the_diverging_points_are_moving_the_swing_is_seen_through():
    bench = after_stages(2)
    bench.railway.occupied["B1"] = 11.0
    bench.points("F1", REVERSE)
    assert bench.at(14) == KEEP_ASIDE


@pytest.mark.parametrize("train", ["1A01", "2B02"])
def test_the_new_overlap_may_share_track_only_with_its_own_train(train):
    bench = Bench(fan(500)).start(beyond=())
    route = bench.railway.layout.routes["X1-out2"]
    way_on = bench.allocations.reserve(replace(route, sections=("M2",), locked_by={}))
    bench.allocations.assign(way_on, train, None, None)
    bench.at(0)
    held = [("E1-X1", SwingFailure("M2 is held by route X1-out2 for 2B02"))]
    assert bench.ended == ([] if train == "1A01" else held)


@pytest.mark.parametrize("stages", [0, 1, 2, 3])
@pytest.mark.parametrize("gone", ["overlap", "route"])
def test_losing_the_old_overlap_is_a_failure_unless_it_was_asked_for(stages, gone):
    bench = after_stages(stages)
    if gone == "route":
        bench.allocations.release(bench.allocation)
    else:
        bench.holds()
    failure = None if stages == 3 else SwingFailure("the old overlap is no longer held")
    assert (bench.at(13), bench.failure()) == ([], failure)


def with_a_short_overlap(length=500):
    return Bench(changed(fan(length, 500), X1={"restricted_overlap": 30}))


def test_an_overlap_is_extended_with_no_last_stage_however_near_its_train():
    bench = with_a_short_overlap(10)
    bench.holds(SHORT)
    bench.start(SHORT, AHEAD, (), None)
    assert bench.at(0) == ["hold overlap X1/M1 for E1-X1"]
    assert bench.outbox.decisions[0].text.startswith("extending the overlap of E1-X1")
    bench.holds(SHORT, AHEAD)
    assert bench.at(1) == [f"release overlap {SHORT} of E1-X1"]


def chain():
    """The overlap of line 2 is swinging away, so that line 1's can make room for the yard."""
    bench = Bench(lines=2)
    request = request_for(bench.railway, wanted("Y-out1 2B02"), ())
    for swing in select(bench.railway, [request], Overlaps.SWINGING).swings:
        bench.swings.start(swing)
    assert bench.at(0) == ["hold overlap X2/M3 for E2-X2"]
    return bench


def test_a_chained_swing_sends_nothing_until_the_one_before_it_has_ended():
    bench = chain()
    bench.holds("X2/M2", "X2/M3", route="E2-X2")
    assert bench.at(1) == ["move F2 reverse"]
    bench.points("F2", REVERSE)
    assert (bench.at(5), bench.ended) == (["release overlap X2/M2 of E2-X2"], [])
    bench.holds("X2/M3", route="E2-X2")
    assert (bench.at(6), bench.ended) == (FIRST_STAGE, [("E2-X2", None)])


def test_a_chain_fails_with_its_first_swing():
    bench = chain()
    failure = SwingFailure("the new overlap was not held in time", True)
    assert (bench.at(5), bench.ended) == ([], [("E2-X2", failure), ("E1-X1", failure)])


def left_with_both(data=None, **state):
    """Points F1 were called reverse, and have not been detected."""
    bench = Bench(data)
    bench.ready_for_the_last_stage()
    bench.points("F1", REVERSE, False, **state)
    return bench


@pytest.mark.parametrize(("lie", "commands"), [(NORMAL, KEEP_AHEAD), (REVERSE, KEEP_ASIDE)])
def test_an_unfinished_swing_keeps_the_overlap_that_is_proved_and_asks_once(lie, commands):
    bench = left_with_both()
    bench.points("F1", lie)
    assert (bench.at(0), bench.at(1)) == (commands, [])
    assert [each.train for each in bench.outbox.decisions] == ["1A01"]


def test_if_neither_is_proved_the_old_is_kept_while_the_diverging_points_lie_for_it():
    bench = left_with_both()
    bench.points("F1", NORMAL)
    bench.points("T1", NORMAL, False)
    assert bench.at(0) == KEEP_AHEAD


def test_an_unfinished_extension_keeps_the_old_overlap():
    bench = with_a_short_overlap()
    bench.holds(SHORT, AHEAD)
    bench.points("F1", NORMAL, False)
    assert bench.at(0) == KEEP_ASIDE


def test_diverging_points_are_called_back_once_and_then_the_new_overlap_is_given_up():
    bench = left_with_both()
    assert (bench.at(0), bench.at(1)) == (CALL_BACK, [])
    bench.holds(AHEAD, ASIDE, phase=RoutePhase.ENTERED)
    assert bench.at(2) == []
    bench.points("F1", NORMAL)
    assert bench.at(4) == KEEP_AHEAD


@pytest.mark.parametrize(("length", "commands"), [(100, CALL_BACK), (98, [])])
def test_points_are_called_back_only_with_their_throw_time_and_the_margin_in_hand(length, commands):
    assert left_with_both(fan(length, 500)).at(0) == commands


HINDRANCES = {
    "moving": lambda bench: bench.points("F1", REVERSE, False, moving=True),
    "keyed": lambda bench: bench.points("F1", REVERSE, False, keyed=True),
    "already called back": lambda bench: bench.points("F1", NORMAL, False),
    "pinned": lambda bench: bench.holds(AHEAD, ASIDE, pinned=True),
    "old overlap occupied": lambda bench: bench.railway.occupied.update(M1=0.0),
    "old overlap not proved": lambda bench: bench.points("T1", NORMAL, False),
}


@pytest.mark.parametrize("hindrance", HINDRANCES)
def test_both_overlaps_stay_held_where_calling_the_points_back_would_break_a_rule(hindrance):
    bench = left_with_both()
    HINDRANCES[hindrance](bench)
    assert bench.at(0) == []


@pytest.mark.parametrize("between", ["one overlap", "a swing"])
def test_each_unfinished_swing_of_a_route_is_settled_afresh(between):
    bench = left_with_both()
    assert bench.at(0) == CALL_BACK
    if between == "a swing":
        bench.allocations.swing_to(bench.allocation, bench.allocation.overlaps[1])
    else:
        bench.holds(AHEAD)
    assert bench.at(1) == []
    bench.allocations.swing_to(bench.allocation, None)
    bench.holds(AHEAD, ASIDE)
    assert bench.at(2) == CALL_BACK


def test_nothing_is_settled_for_a_route_that_has_been_freed():
    bench = left_with_both()
    bench.allocations.release(bench.allocation)
    assert bench.at(0) == []
