"""A road is closed in time not to check a train, and no sooner."""

import pytest

from ars.messages.events import SignalReport
from tests.support.files import layout_of
from tests.support.level_crossings import barrier_moves
from tests.support.rig import Rig, assert_clean, routes_set, run_day

ROAD = "level_crossings: [{id: LC1, at: x}]"
#   west ── S1 ── [TOWN] ─ S3 ──── 3 km ──── S5 ─╫─ [END]
LINE = f"""
format: 1
defaults: {{speed: 72, overlap_length: 180}}
buffers: [stop]
{ROAD}
tracks:
  - {{from: west, to: a, length: 1500, section: A, place: WEST}}
  - {{from: a, to: b, length: 800, section: B}}
  - {{from: b, to: c, length: 200, section: C, place: TOWN, platform: 1}}
  - {{from: c, to: d, length: 2700, section: D}}
  - {{from: d, to: e, length: 300, section: E}}
  - {{from: e, to: x, length: 200, section: F}}
  - {{from: x, to: p, length: 30, section: G}}
  - {{from: p, to: stop, length: 900, section: T, place: END, platform: 1}}
signals:
  - {{id: S1, at: a, towards: b, direction: down}}
  - {{id: S3, at: c, towards: d, direction: down}}
  - {{id: S5, at: e, towards: x, direction: down, subsidiary: [call_on]}}
  - {{id: TU, at: p, towards: x, direction: up}}
"""
HEAD = "headcode,place,arrive,depart,pass,length,call_on\n"
STOPPING = HEAD + "2A01,WEST,,,07:00,100,\n2A01,TOWN,07:01:10,07:05,,,\n2A01,END,07:09,,,,\n"
THROUGH = HEAD + "2A01,WEST,,,07:00,100,\n2A01,END,07:05,,,,\n"


def line(**keys):
    """The line, with more keys on the crossing's signal."""
    more = "".join(f", {key}: {value}" for key, value in keys.items())
    return LINE.replace("[call_on]", f"[call_on]{more}")


def follower(passes):
    return THROUGH + f"2B01,WEST,,,{passes},100,\n2B01,END,07:20,,,,true\n"


def arrivals(day):
    return [round(run.finished) for run in day.outcome.runs]


def wasted(text, timetable):
    """Return how long the barriers were last down before S5 cleared, and the day.

    No train may be later than it would be with no road.
    """
    day = run_day(layout_of(text), timetable)
    assert_clean(day.outcome)
    assert day.outcome.alarms == []
    assert arrivals(day) == arrivals(run_day(layout_of(text.replace(ROAD, "")), timetable))
    down = [time for time, position in barrier_moves(day) if position == "down"][-1]
    reports = ((t - Rig.START, x) for t, x in day.log if isinstance(x, SignalReport))
    clears = [t for t, x in reports if x.signal == "S5" and x.aspect != "red"][-1]
    return clears - down, day


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"approach_delay": 200}], ids=["to stand", "long delay"])
@pytest.mark.parametrize("passes", ["07:10", "07:04"], ids=["long after", "close behind"])
def test_the_barriers_are_called_for_when_a_calling_on_aspect_can_clear(passes, keys):
    early, day = wasted(line(**keys), follower(passes))
    assert "S5-stop(C)" in routes_set(day)
    assert 0 <= early < 15


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"approach_delay": 120}], ids=["default", "stated"])
@pytest.mark.parametrize("timetable", [THROUGH, STOPPING], ids=["through", "stopping"])
def test_they_are_called_for_when_an_approach_controlled_signal_can_clear(timetable, keys):
    early, _ = wasted(line(approach_control="[stop]", **keys), timetable)
    assert 0 <= early < 15


def test_they_are_not_called_while_a_signal_before_theirs_is_bound_to_stay_at_danger():
    controlled = "towards: d, direction: down, approach_control: [S5], approach_delay: 100"
    _, day = wasted(LINE.replace("towards: d, direction: down", controlled), THROUGH)
    # The train is on the berth section of S3 from 40 s.
    assert barrier_moves(day)[1] == (pytest.approx(137, abs=2), "down")


@pytest.mark.slow
def test_a_main_route_is_due_at_once_if_the_train_to_be_called_on_to_goes():
    events = [{"at": "07:11", "signaller": "withdraw 2A01"}]
    day = run_day(layout_of(LINE), follower("07:10"), events=events)
    assert routes_set(day, "2B01")[-1] == "S5-stop"
    assert [t for t, position in barrier_moves(day) if position == "lowering"][-1] < 12 * 60


def test_the_road_is_closed_before_a_departure_only_if_a_caution_would_slow_the_train():
    _, day = wasted(LINE, STOPPING)
    assert barrier_moves(day)[0] == (268, "lowering")
    held = [
        {"at": "07:00", "signaller": "reminder S5 on"},
        {"at": "07:05:30", "signaller": "reminder S5 off"},
    ]
    assert arrivals(run_day(layout_of(LINE), STOPPING, events=held)) > arrivals(day)


@pytest.mark.parametrize("timetable", [THROUGH, STOPPING], ids=["through", "stopping"])
def test_a_signal_that_is_seen_from_braking_distance_has_its_road_closed_late(timetable):
    _, day = wasted(line(sighting=400), timetable)
    assert day.outcome.level_crossings[0].closed_s == 75


def test_a_wait_for_approach_locking_is_a_decision_and_a_trains_own_route_is_named_as_its_own():
    events = [
        {"at": "07:04:50", "signaller": "cancel S3-S5"},
        {"at": "07:05", "signaller": "train 2A01 on"},
    ]
    day = run_day(layout_of(LINE), STOPPING, events=events)
    waits = [(x.time - Rig.START, x.text) for x in day.decisions if x.reason]
    assert waits[0] == (290, "2A01 waits for S3-S5: S3-S5 was cancelled, and is approach locked")
    assert waits[1][1].endswith("F is held by route S5-stop for 2A01 (which has given it up)")
    assert len(waits) == 2


def test_a_refusal_to_call_a_train_on_names_both_grounds():
    events = [{"at": "06:59", "signaller": "set S5-stop(C)"}]
    (refusal,) = run_day(layout_of(LINE), THROUGH, events=events).outcome.refused_orders
    assert "booked to join or whose platform it can share at a stop with `call_on`" in refusal
