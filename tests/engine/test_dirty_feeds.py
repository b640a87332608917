"""A describer that loses, repeats, swaps and skips steps. Occupancy is inferred from it."""

from dataclasses import replace
from itertools import pairwise

import pytest

from ars.engine.alarms import Cause
from ars.engine.decisions import Kind
from ars.engine.routesetting.explain import occupant
from ars.messages.events import Cancel, Interpose, LinkLost, Step
from tests.engine.test_tracking import TURNROUND
from tests.support.files import layout_of
from tests.support.layouts import TERMINUS, plain_line
from tests.support.rig import Rig

TIMETABLE = """headcode,place,pass
1A01,WEST,07:01
1A01,EAST,07:07
1A03,WEST,07:21
1A03,EAST,07:27
"""
BERTHS = ["S1", "S2", "S3", "S4", "S5", "S6", "OUT"]
SECOND = 1200
LAST = len(BERTHS) - 2


def line():
    return Rig(layout_of(plain_line()), TIMETABLE, infer=True)


def steps(headcode="1A01", start=0):
    """The train's true steps, each with its time."""
    pairs = enumerate(pairwise(BERTHS))
    return [(start + 160 + 50 * n, Step(a, b, headcode)) for n, (a, b) in pairs]


def follow(rig, heard, headcode="1A01", start=0):
    rig.at(start, Interpose("S1", headcode))
    for time, event in sorted(heard, key=lambda each: each[0]):
        rig.at(time, event)


def berths(rig):
    return {each.berth: each.headcode for each in rig.engine.trains.values()}


def assert_nothing_is_left(rig, time):
    rig.at(time)
    assert (berths(rig), rig.engine.alarms) == ({}, [])
    assert (rig.interlocking.locking.occupied, rig.interlocking.locking.locks) == ({}, {})


def missed(true, n):
    return true[:n] + true[n + 1 :]


def repeated(true, n):
    return [*true, (true[n][0] + 1, true[n][1])]


def repeated_late(true, n):
    return [*true, (true[n][0] + 120, true[n][1])]


def repeated_after_it_has_gone(true, n):
    return [*true, (700, true[n][1])]


def swapped(true, n):
    return [*missed(true, n), (true[n + 1][0] + 1, true[n][1])]


def skipped(true, n):
    time, step = true[n + 1]
    return [*true[:n], (time, replace(step, from_berth=BERTHS[n])), *true[n + 2 :]]


def blank(true, n):
    return [*missed(true, n), (true[n][0], replace(true[n][1], headcode=""))]


def blank_after_one_missed(true, n):
    return missed(blank(true, n + 1), n)


AT_ANY_STEP = [repeated, repeated_late, repeated_after_it_has_gone, blank]
BEFORE_ANOTHER = [missed, swapped, skipped, blank_after_one_missed]


@pytest.mark.parametrize(
    ("spoil", "n"),
    [(each, n) for each in AT_ANY_STEP for n in range(LAST + 1)]
    + [(each, n) for each in BEFORE_ANOTHER for n in range(LAST)],
)
def test_where_a_later_step_shows_the_truth_the_line_is_left_clear_for_the_next_train(spoil, n):
    rig = line()
    follow(rig, spoil(steps(), n))
    assert_nothing_is_left(rig, SECOND - 1)
    follow(rig, steps("1A03", SECOND), "1A03", SECOND)
    assert_nothing_is_left(rig, 2 * SECOND)
    assert len([each for each in rig.commands(SECOND) if " set " in each]) == LAST + 1
    assert rig.alarms() == []


def test_a_missed_step_is_made_up_for_in_the_berths_and_on_the_track():
    rig = line()
    follow(rig, missed(steps(), 1)[:2])
    assert berths(rig) == {"S4": "1A01"}
    assert set(rig.interlocking.locking.occupied) == {"T2", "O3", "T3"}
    assert rig.said(Kind.FEED_CORRECTED) == ["1A01 went from berth S2 to S3 unheard"]


def test_steps_past_a_signal_that_was_never_cleared_are_followed_with_an_alarm():
    rig = line()
    follow(rig, steps()[2:])
    assert rig.alarms() == ["1A01 has stepped past S3 with no route set for it"]
    assert_nothing_is_left(rig, SECOND)


def test_a_late_step_leaves_the_following_train_where_it_is():
    rig, true = line(), steps()
    follow(rig, true[:4])
    rig.at(320, Interpose("S1", "1A03"))
    rig.at(330, true[0][1])
    assert berths(rig) == {"S5": "1A01", "S1": "1A03"}
    assert "has already stepped from S1 to S2" in rig.said(Kind.FEED_CORRECTED)[0]


@pytest.mark.parametrize(("heard", "order"), [(LAST, "erase S6"), (0, "move S1 S2")])
def test_where_no_later_step_can_show_the_truth_the_track_is_held_for_the_signaller(heard, order):
    rig = line()
    follow(rig, steps()[:heard])
    rig.at(5 * 3600)
    (alarm,) = (each for each in rig.engine.alarms if each.train == "1A01")
    assert (alarm.cause, " ".join(alarm.remedies[0].words)) == (Cause.OVERDUE_STEP, order)
    assert list(rig.interlocking.locking.occupied) == [f"T{heard}"]
    assert rig.order(5 * 3600, order) is None
    rig.at(5 * 3600 + 240)
    assert all(each.train != "1A01" for each in rig.engine.alarms)
    assert f"T{heard}" not in rig.interlocking.locking.occupied


@pytest.mark.parametrize(("start", "end"), [("S1", "S2"), ("S2", "S3")])
def test_a_blank_step_that_is_followed_is_told_as_a_correction(start, end):
    rig = line()
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(300, Step(start, end, ""))
    assert (rig.train("1A01").berth, rig.alarms()) == (end, [])
    told = f"1A01 is taken to be the blank description that stepped from {start} to {end}"
    assert told in rig.said(Kind.FEED_CORRECTED)


def test_a_blank_step_that_no_train_accounts_for_calls_the_signaller():
    rig = line()
    rig.at(0, Step("S3", "S4", ""))
    assert "Interpose any that is there" in rig.alarms()[0]


def through_a_lost_link(rig, time, *events):
    """Have the daemon hear events that the interlocking does not, and then link them again."""
    rig.at(time, LinkLost("cut"))
    rig.engine.hear(rig.START + time, events)
    rig.adapter.open(lambda _: None)
    rig.at(time + 1)


@pytest.mark.parametrize("lost", [1, 2])
def test_after_a_lost_link_the_interlocking_has_the_train_where_the_describer_does(lost):
    rig, true = line(), steps()
    follow(rig, true[:1])
    through_a_lost_link(rig, true[lost][0], *(step for _, step in true[1 : lost + 1]))
    assert set(rig.interlocking.locking.occupied) == {f"T{lost}", f"O{lost + 1}", f"T{lost + 1}"}
    for time, step in true[lost + 1 :]:
        rig.at(time, step)
    assert_nothing_is_left(rig, SECOND)


def test_a_train_that_left_while_the_link_was_down_is_given_time_to_be_clear():
    rig, true = line(), steps()
    follow(rig, true[:LAST])
    through_a_lost_link(rig, *true[LAST])
    assert {"O6", "T6"} <= set(rig.interlocking.locking.occupied)
    assert_nothing_is_left(rig, SECOND)


def test_trains_that_came_and_went_while_the_link_was_down_are_known_after_it():
    rig = line()
    rig.at(0, Interpose("S4", "9Z99"))
    through_a_lost_link(rig, 10, Cancel("S4"), Interpose("S1", "1A01"))
    assert {"T0", "T3"} <= set(rig.interlocking.locking.occupied)
    rig.at(100)
    assert list(rig.interlocking.locking.occupied) == ["T0"]


def test_the_track_behind_a_longer_train_of_the_same_headcode_is_put_down_to_this_one():
    timetable = "headcode,place,pass,length\n" + "".join(
        f"1A01,WEST,{hour}:01,{length}\n1A01,EAST,{hour}:07,\n"
        for hour, length in [("07", 100), ("09", 900)]
    )
    rig = Rig(layout_of(plain_line()), timetable, infer=True)
    follow(rig, steps()[:3])
    railway = rig.engine.railway
    assert "O2" in railway.occupied
    assert {occupant(railway, x, rig.engine.now) for x in railway.occupied} == {rig.train("1A01")}


def test_the_way_into_a_terminus_is_put_down_to_a_train_for_a_while_after_it_changes_ends():
    rig = Rig(layout_of(TERMINUS), TURNROUND, infer=True)
    rig.at(0, Interpose("H", "2A01"))
    rig.at(110, Step("H", "P2", "2A01"))
    rig.at(140, Interpose("P2", "2A02"))
    railway = rig.engine.railway
    assert "W" in railway.occupied
    assert occupant(railway, "W", rig.START + 140) is rig.train("2A02")
    assert occupant(railway, "W", rig.START + 440) is None
