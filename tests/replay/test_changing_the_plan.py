"""Withdrawing, adding, turning and swapping trains, and fixing their turns, over whole days."""

import pytest

from ars.engine.decisions import Kind
from ars.engine.settings import Regulation
from ars.infrastructure.units import clock
from tests.support import rig
from tests.support.files import fixture_layout, layout_of
from tests.support.rig import assert_clean

TERMINUS, LOOPS = (layout_of(fixture_layout(each)) for each in ("terminus", "two-loops"))
HEADER = "headcode,place,platform,arrive,depart,pass,next\n"
TWO_TURNS = (
    HEADER
    + """2A01,WEST,,,,07:00,2B01
2A01,END,1,07:03,,,
2B01,END,1,,07:20,,
2B01,OUT,,,,07:23,
2A02,WEST,,,,07:06,2B02
2A02,END,2,07:09,,,
2B02,END,2,,07:30,,
2B02,OUT,,,,07:33,
"""
)
OUT_AND_BACK = (
    HEADER
    + """2D01,WEST,,,,07:00,2U01
2D01,ASH,1,07:02,07:05,,
2D01,BAY,1,07:09,,,
2U01,BAY,1,,07:15,,
2U01,ASH,1,07:19,07:20,,
2U01,WEST,,,,07:22,
"""
)
CROSSING = (
    HEADER
    + """2D01,WEST,,,,07:00,
2D01,ASH,1,07:02,07:03,,
2D01,BAY,1,07:07,07:08,,
2D01,EAST,,,,07:10,
2U02,EAST,,,,07:01,
2U02,BAY,2,07:03,07:08,,
2U02,ASH,2,07:12,07:13,,
2U02,WEST,,,,07:15,
"""
)


def run_day(*railway, regulation=Regulation.FIRST_COME, **given):
    """A day with no regulator unless one is named, as that is slow where trains stand for hours."""
    return rig.run_day(*railway, regulation=regulation, **given)


def at_times(first, *others):
    """The first runs under `make test`, and the rest with the slow tests."""
    slow = (pytest.param(each, marks=pytest.mark.slow) for each in others)
    return pytest.mark.parametrize("at", [first, *slow])


def order(at, text):
    return {"at": at, "signaller": text}


def finished(day):
    return {x.service: clock(x.finished)[:5] for x in day.outcome.runs if x.finished}


def refusals(day):
    return [x.text.split("refused, as ")[1] for x in day.decisions if x.kind is Kind.ORDER_REFUSED]


def assert_left_clear(day):
    assert (day.outcome.problems, refusals(day), day.engine.alarms) == ((), [], [])
    assert not day.engine.trains
    assert not day.adapter.interlocking.locking.locks


def test_a_train_that_never_comes_does_not_shut_the_entry():
    day = run_day(TERMINUS, TWO_TURNS, events=[{"at": "06:30", "train_fails": "2A01"}])
    assert finished(day).keys() == {"2A02", "2B02"}
    assert day.outcome.problems == ("2A01 is stuck outside berth A",)


@at_times("07:01:40", "07:00:30", "06:59:30", "06:30")
@pytest.mark.parametrize("fails", [False, True])
def test_a_withdrawn_train_leaves_nothing_behind_wherever_it_is(at, fails):
    events = [{"at": at, "train_fails": "2A01"}] * fails + [order(at, "withdraw 2A01")]
    day = run_day(TERMINUS, TWO_TURNS, events=events)
    assert_left_clear(day)
    assert finished(day).keys() == {"2A02", "2B02"}
    assert (day.outcome.withdrawn, day.outcome.alarms) == (2, [])
    assert day.outcome.total_delay_s > 2 * 86_400


@at_times("07:19:50", "07:10", "07:01", "06:30")
def test_withdrawing_a_next_working_takes_the_train_off_once_it_has_arrived(at):
    day = run_day(TERMINUS, TWO_TURNS, events=[order(at, "withdraw 2B01")])
    assert_left_clear(day)
    assert (finished(day).keys(), day.outcome.withdrawn) == ({"2A01", "2A02", "2B02"}, 1)


@at_times("07:15", "07:07", "07:01", "06:30")
def test_swapped_trains_form_each_others_next_working(at):
    day = run_day(
        TERMINUS, TWO_TURNS, events=[order(at, "swap 2A01 2A02")], regulation=Regulation.OPTIMISE
    )
    assert_left_clear(day)
    assert_clean(day.outcome)
    left = [(x.train, x.route) for x in day.decisions if x.kind is Kind.ROUTE_CHOSEN]
    assert [each for each in left if each[1][0] == "P"] == [("2B01", "P2-U"), ("2B02", "P1-U")]
    assert (finished(day)["2B01"] < "07:25", finished(day)["2B02"] > "07:30") == (True, True)


@at_times("07:03", "07:00:30", "06:30")
def test_a_train_that_is_turned_short_takes_up_its_return_working_there(at):
    day = run_day(
        LOOPS, OUT_AND_BACK, events=[order(at, "turn 2D01 ASH")], regulation=Regulation.OPTIMISE
    )
    assert_left_clear(day)
    assert_clean(day.outcome)
    assert [x.route for x in day.decisions if x.kind is Kind.ROUTE_CHOSEN] == ["D1-D3", "U10-west"]
    assert (finished(day)["2U01"][:4], day.outcome.missed_calls) == ("07:2", 2)


def test_an_added_service_runs_as_its_model_does():
    events = [order("07:05", "withdraw 2U02"), order("07:20", "add 2Z99 2U02 07:40")]
    day = run_day(LOOPS, CROSSING, events=events)
    assert_left_clear(day)
    assert "07:53" <= finished(day)["2Z99"] <= "07:56"
    assert (day.outcome.services, day.outcome.completed, day.outcome.withdrawn) == (3, 2, 1)


@pytest.mark.parametrize("regulation", Regulation)
@at_times("07:01", "06:30")
def test_the_train_that_is_put_first_takes_the_single_line_first(regulation, at):
    def over_the_line(events):
        day = run_day(LOOPS, CROSSING, events=events, regulation=regulation)
        assert_clean(day.outcome)
        assert (refusals(day), day.engine.railway.fixed_turns) == ([], [])
        chosen = (x for x in day.decisions if x.kind is Kind.ROUTE_CHOSEN)
        return [x.train for x in chosen if x.route in ("D3-D7", "U6-U8")]

    assert over_the_line([order(at, "first 2U02 2D01")]) == ["2U02", "2D01"]
    undone = [order(at, "first 2U02 2D01"), order("07:01:10", "first 2D01 2U02")]
    assert over_the_line(undone) == ["2D01", "2U02"]


def test_a_train_put_behind_one_that_never_comes_has_an_alarm_whose_remedy_frees_it():
    events = [{"at": "06:30", "train_fails": "2U02"}, order("06:40", "first 2U02 2D01")]
    day = run_day(LOOPS, CROSSING, events=[*events, order("07:30", "first 2D01 2U02")])
    controls = [each for each in day.outcome.alarms if each.cause == "control"]
    assert [x.remedies[0].words for x in controls] == [("first", "2D01", "2U02")]
    assert finished(day)["2D01"] > "07:30"


@pytest.mark.parametrize(
    ("at", "text", "cause"),
    [
        ("06:30", "withdraw 9X99", "no train 9X99 is described, or in the timetable"),
        ("08:00", "withdraw 2D01", "2D01 has already run"),
        ("06:30", "turn 2D01 BAY", "2D01 has no call ahead at BAY, short of its last"),
        ("07:07", "turn 2D01 ASH", "2D01 has passed ASH"),
        ("07:04:55", "turn 2D01 ASH", "D3-D7 is set for it beyond ASH; cancel that first"),
        ("06:30", "swap 2D01 2U01", "2U01 has no next working"),
        ("06:30", "swap 2D01 2D01", "2D01 and 2D01 are the same train"),
        ("06:30", "first 2D01 2U01", "2D01 and 2U01 are the same train"),
        ("07:30", "add 2Z99 2D01 07:00", "07:00:00 has passed"),
        ("07:30", "add 2Z99 9X99 08:00", "the timetable has no service 9X99"),
        ("07:30", "restrict M2 off", "M2 has no speed restriction"),
    ],
)
def test_an_order_that_cannot_be_carried_out_changes_nothing(at, text, cause):
    day = run_day(LOOPS, OUT_AND_BACK, events=[order(at, text)])
    assert (refusals(day), day.engine.state.amendments) == ([cause], [])
    (told,) = day.outcome.refused_orders
    assert told.startswith(at)
    assert told.endswith(f"refused, as {cause}")
    assert_clean(day.outcome)
