"""Paths, the timing of calls, order and deadlock, with simulated trains."""

import pytest

from ars.engine.decisions import Kind
from ars.engine.reasons import Code
from ars.engine.settings import Overlaps, Regulation
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.units import clock
from ars.messages.commands import CancelRoute
from ars.messages.events import SignalReport
from tests.support.files import layout_of
from tests.support.layouts import CROSSING_LOOP, TERMINUS, junction, plain_line
from tests.support.rig import assert_clean, routes_set, run_day

HEADER = "headcode,place,platform,arrive,depart,pass,next,length\n"
EXPRESS = HEADER + "1A01,WEST,,,,07:00,,\n1A01,EAST,,,,07:05,,\n"


def waits(day, code):
    return [x.text for x in day.decisions if x.kind is Kind.TRAIN_WAITS and x.reason.code is code]


@pytest.mark.parametrize("aspects", [2, 3, 4])
def test_signals_turn_green_just_before_the_driver_sights_them(aspects):
    day = run_day(layout_of(plain_line(aspects=aspects)), EXPRESS)
    shown = [(t, x) for t, x in day.log if isinstance(x, SignalReport)]
    for signal in ("S1", "S2", "S3"):
        green = next(t for t, x in shown if x.signal == signal and x.aspect is Aspect.GREEN)
        passed = next(t for t, x in shown if x.signal == signal and x.aspect is Aspect.RED)
        assert 10 <= passed - green <= 25
    assert day.outcome.total_delay_s == 0


def test_the_route_from_a_booked_stop_is_called_shortly_before_departure():
    stopper = HEADER + "2A01,WEST,,,,07:00,,\n2A01,MID,1,07:03,07:10,,,\n2A01,EAST,,,,07:14,,\n"
    day = run_day(layout_of(plain_line()), stopper)
    assert [clock(x.time) for x in day.decisions if x.command and x.route == "S4-S5"] == [
        "07:09:30"
    ]


def test_automatic_signals_need_no_commands_and_keep_trains_apart():
    layout = layout_of(plain_line(signal={"automatic": True}))
    day = run_day(layout, EXPRESS + "1A02,WEST,,,,07:00,,\n1A02,EAST,,,,07:05,,\n")
    assert_clean(day.outcome)
    assert day.outcome.routes_set == 0
    assert day.outcome.runs[1].delay > 100


def test_a_train_too_long_for_its_booked_platform_takes_one_that_it_fits():
    day = run_day(
        layout_of(TERMINUS),
        HEADER + "2A01,WEST,,,,07:00,2A02,200\n2A01,END,2,07:02,,,,\n"
        "2A02,END,2,,07:10,,,\n2A02,WEST,,,,07:13,,\n",
    )
    assert_clean(day.outcome)
    assert routes_set(day) == ["H-stop1", "P1-west"]
    # It turned back short of the spur, so the rest of its route had to be given up.
    assert [x.command for x in day.decisions if isinstance(x.command, CancelRoute)] == [
        CancelRoute("H-stop1")
    ]
    assert not day.adapter.interlocking.locking.locks


def test_a_platform_that_is_taken_for_the_day_is_avoided():
    day = run_day(
        layout_of(TERMINUS),
        HEADER + "5A00,WEST,,,,07:00,,100\n5A00,END,2,07:02,,,,\n"
        "2A01,WEST,,,,07:10,2A02,100\n2A01,END,2,07:12,,,,\n"
        "2A02,END,2,,07:20,,,\n2A02,WEST,,,,07:23,,\n",
    )
    assert_clean(day.outcome)
    assert [run.platform for run in day.outcome.runs] == ["2", "1", "1"]


def test_a_train_is_not_let_onto_a_single_line_that_a_full_terminus_must_leave_by():
    rows = "".join(
        f"2A{n}1,WEST,,,,07:0{n},2A{n}2,100\n2A{n}1,END,2,07:0{n + 2},,,,\n"
        f"2A{n}2,END,2,,07:2{n},,,\n2A{n}2,WEST,,,,07:2{n + 3},,\n"
        for n in range(2)
    )
    day = run_day(layout_of(TERMINUS), HEADER + rows)
    assert_clean(day.outcome)
    assert waits(day, Code.DEADLOCK)[0] == (
        "2A11 waits: coming in to H would leave 2A11 and 2A01 blocking each other"
    )


def crossing(down_length, up_length):
    return HEADER + (
        f"2D01,WEST,,,,07:00,,{down_length}\n2D01,LOOP,1,,,07:01,,\n2D01,EAST,,,,07:04,,\n"
        f"2U02,EAST,,,,07:00,,{up_length}\n2U02,LOOP,2,,,07:01,,\n2U02,WEST,,,,07:04,,\n"
    )


@pytest.mark.parametrize("overlaps", list(Overlaps))
@pytest.mark.parametrize("regulation", list(Regulation))
@pytest.mark.parametrize(("down", "up"), [(100, 100), (400, 100), (100, 400), (400, 400)])
def test_trains_cross_at_a_loop_or_one_waits_outside(down, up, regulation, overlaps):
    day = run_day(
        layout_of(CROSSING_LOOP), crossing(down, up), regulation=regulation, overlaps=overlaps
    )
    assert_clean(day.outcome)
    first, second = sorted(day.outcome.runs, key=lambda run: run.started)
    assert (second.started - first.started > 60) == (down == up == 400)


@pytest.mark.parametrize(
    ("regulation", "order"),
    [(Regulation.FIRST_COME, ["2B02", "1A01"]), (Regulation.TIMETABLE, ["1A01", "2B02"])],
)
def test_a_late_train_keeps_its_turn_only_under_timetable_order(regulation, order):
    timetable = HEADER + (
        "1A01,WEST,,,,07:00,,\n1A01,HALT,1,07:01,07:01H,,,\n1A01,EAST,,,,07:03,,\n"
        "2B02,LOOP,,,,07:02H,,\n2B02,EAST,,,,07:04,,\n"
    )

    def long_dwell(day):
        day.traffic.disturbance.dwell = lambda *_: 30
        day.adapter.interlocking.detect("AB", True)
        day.adapter.interlocking.event_queue.at(
            7 * 3600 + 150, lambda: day.adapter.interlocking.detect("AB", False)
        )

    day = run_day(junction(), timetable, prepare=long_dwell, regulation=regulation)
    assert_clean(day.outcome)
    assert [x.train for x in day.decisions if x.grant and x.route.endswith("-S7")] == order


def test_fixed_overlaps_wait_where_swinging_ones_divert():
    timetable = HEADER + (
        "2B02,LOOP,,,,07:00,,\n2B02,EAST,,,,07:02,,\n"
        "1A01,WEST,,,,07:00:15,,\n1A01,HALT,1,07:02,07:05,,,\n1A01,EAST,,,,07:07,,\n"
    )
    swinging, fixed = (
        run_day(junction(), timetable, overlaps=each)
        for each in (Overlaps.SWINGING, Overlaps.FIXED)
    )
    first = [
        next(x for x in day.decisions if x.grant and x.route == "S1-S3")
        for day in (swinging, fixed)
    ]
    assert [each.grant.overlap.id for each in first] == ["S3/BC", "S3/AG"]
    assert first[0].time < first[1].time
    assert (swinging.outcome.diversions, fixed.outcome.diversions) == (1, 0)
