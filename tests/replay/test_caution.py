"""Trains that the signaller authorises past a failure, and temporary speed restrictions."""

from functools import partial

import pytest

from ars.engine.decisions import Kind
from ars.formats.orders import parse_order
from ars.formats.text.fields import parse_time
from ars.infrastructure.units import AT_CAUTION
from ars.messages.commands import AuthoriseTrain
from ars.messages.events import SectionReport
from ars.simulator.trains import authority
from tests.replay.test_changing_the_plan import (
    CROSSING,
    LOOPS,
    TERMINUS,
    TWO_TURNS,
    at_times,
    finished,
    order,
    refusals,
    run_day,
)
from tests.support.files import layout_of
from tests.support.layouts import plain_line
from tests.support.portion_days import railway
from tests.support.rig import assert_clean

EXPRESSES = """headcode,place,pass
1A01,WEST,07:00
1A01,EAST,07:05
1A02,WEST,07:30
1A02,EAST,07:35
"""
RAILWAYS = {
    "terminus": (TERMINUS, TWO_TURNS),
    "loops": (LOOPS, CROSSING),
    "plain": (layout_of(plain_line(4)), EXPRESSES),
    "automatic": (layout_of(plain_line(4, signal={"automatic": True})), EXPRESSES),
}
QUICK = {"terminus": ("T2", "PA"), "loops": ("P4",), "plain": (), "automatic": ("T2",)}
SECTIONS = [
    pytest.param(name, each, marks=() if each in QUICK[name] else pytest.mark.slow)
    for name, (layout, _) in RAILWAYS.items()
    for each in layout.network.sections
]


def answering_alarms(day):
    """Have a signaller give each `authorise` that an alarm suggests, until the alarm clears."""
    queue = day.traffic.event_queue

    def give(alarm, words, tries):
        if alarm in day.engine.alarms and tries:
            day.traffic.relay(parse_order(words))
            queue.after(120, partial(give, alarm, words, tries - 1))

    def hear(decision):
        remedies = decision.alarm.remedies if decision.kind is Kind.ALARM and decision.alarm else ()
        for words in (each.words for each in remedies if each.words[0] == "authorise"):
            queue.at(decision.time + 30, partial(give, decision.alarm, words, 30))

    day.listeners.append(hear)


@pytest.mark.parametrize(("name", "section"), SECTIONS)
def test_authorised_trains_finish_whichever_track_circuit_has_failed(name, section):
    events = [{"at": "06:30", "track_stuck": section}]
    day = run_day(*RAILWAYS[name], prepare=answering_alarms, events=events)
    assert_clean(day.outcome)
    assert not day.adapter.interlocking.locking.locks


@pytest.mark.parametrize("points", ["1", "2"])
def test_authorised_trains_pass_over_points_that_have_lost_detection(points):
    events = [{"at": "06:30", "detection_lost": points}]
    day = run_day(TERMINUS, TWO_TURNS, prepare=answering_alarms, events=events)
    assert_clean(day.outcome)
    assert any(isinstance(entry, AuthoriseTrain) for _, entry in day.log)


@pytest.mark.parametrize("fault", [{"track_stuck": "TA"}, {"detection_lost": "1"}])
def test_a_portion_is_authorised_over_its_calling_on_route(fault):
    day = run_day(*railway("join"), prepare=answering_alarms, events=[{"at": "07:04", **fault}])
    assert_clean(day.outcome)
    assert any(isinstance(x, AuthoriseTrain) and x.route.endswith("(C)") for _, x in day.log)


def test_a_driver_does_not_take_an_authority_over_points_that_lie_the_other_way():
    events = [{"at": "06:30", "points_fail": "1"}]
    day = run_day(TERMINUS, TWO_TURNS, prepare=answering_alarms, events=events)
    assert any(isinstance(entry, AuthoriseTrain) for _, entry in day.log)
    assert (day.outcome.safety_violations, "2B01" in finished(day)) == (0, False)


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([order("06:30", "reminder S2 on")], "signal S2 has a reminder"),
        ([{"at": "06:30", "line_blocked": "T2"}], "T2 is blocked"),
    ],
)
def test_an_authority_overrides_nothing_but_failures(events, cause):
    day = run_day(*RAILWAYS["plain"], events=[*events, order("07:10", "authorise 1A01")])
    assert refusals(day) == [cause]


@pytest.mark.parametrize("name", ["plain", "automatic"])
def test_no_train_is_authorised_onto_track_that_a_described_train_is_on(name):
    events = [{"at": "07:02:20", "train_fails": "1A01"}, order("07:50", "authorise 1A02")]
    day = run_day(*RAILWAYS[name], events=events)
    assert len(refusals(day)) == 1
    assert not any(isinstance(entry, AuthoriseTrain) for _, entry in day.log)


#   WEST ── H ── 1 ── D ──╮   a balloon, which a train leaves over the points that it came in by
#                ╰─── U ──╯
BALLOON = layout_of("""
format: 1
defaults: {speed: 72, overlap_length: 100}
points: [{id: 1}, {id: 2}]
tracks:
  - {from: in, to: a, length: 900, section: IN, place: WEST}
  - {from: a, to: 2.normal, length: 200, section: J}
  - {from: 2.reverse, to: z, length: 200, section: J}
  - {from: z, to: out, length: 900, section: OUT, place: AWAY}
  - {from: 2.toe, to: 1.toe, length: 100, section: J}
  - {from: 1.normal, to: b, length: 60, section: J}
  - {from: 1.reverse, to: e, length: 60, section: J}
  - {from: b, to: c, length: 600, section: A, place: ROUND}
  - {from: c, to: c2, length: 200, section: B}
  - {from: c2, to: d, length: 600, section: C}
  - {from: d, to: e, length: 200, section: E}
signals:
  - {id: H, at: a, towards: 2.normal, direction: down}
  - {id: D, at: c, towards: c2, direction: down}
  - {id: U, at: d, towards: e, direction: up}
""")
ROUND = "headcode,place,pass,length\n" + "".join(
    f"1A0{n},WEST,07:0{n},100\n1A0{n},ROUND,07:0{n + 2},\n1A0{n},AWAY,07:0{n + 5},\n"
    for n in (1, 2)
)
# The first train is kept in the balloon until the second has run in behind it.
STUCK_BEHIND = [
    order("06:30", "reminder U on"),
    {"at": "07:02:20", "track_stuck": "J"},
    order("07:03", "reminder U off"),
]


def test_a_ring_that_may_be_only_a_stuck_circuit_behind_a_train_is_offered_an_authority():
    day = run_day(BALLOON, ROUND, prepare=answering_alarms, events=STUCK_BEHIND)
    assert_clean(day.outcome)
    (ring,) = (x.alarm for x in day.decisions if x.kind is Kind.ALARM and "move first" in x.text)
    assert [x.words for x in ring.remedies] == [("authorise", "1A01"), ("withdraw", "1A02")]


def test_until_an_alarm_asks_a_train_is_taken_to_be_on_a_circuit_that_stuck_under_it():
    day = run_day(BALLOON, ROUND, events=[*STUCK_BEHIND, order("07:05", "authorise 1A01")])
    assert refusals(day) == ["J is occupied"]


def test_an_overlap_comes_back_when_a_stuck_circuit_times_out_the_route_that_took_it_over():
    data = plain_line(4)
    # The train is a long while in T2, and the route beyond has just one short section.
    data["tracks"][4].update(length=2000, speed=30)
    data["tracks"][6].update(length=100, section="O3")
    events = [{"at": "07:04", "until": "07:12", "track_stuck": "O3"}]
    day = run_day(layout_of(data), EXPRESSES, events=events)
    assert_clean(day.outcome)


STUCK = [{"at": "06:30", "track_stuck": "T2"}]


def test_the_monitor_takes_no_authority_that_the_signaller_did_not_order():
    def unheard(day):
        answering_alarms(day)
        day.control.order_listeners.clear()

    problems = run_day(*RAILWAYS["plain"], prepare=unheard, events=STUCK).outcome.problems
    assert any("signal passed at danger: 1A01 at S2" in each for each in problems)


def test_the_monitor_finds_a_train_that_is_too_fast_at_caution(monkeypatch):
    monkeypatch.setattr(authority, "AT_CAUTION", 20.0)
    day = run_day(*RAILWAYS["plain"], prepare=answering_alarms, events=STUCK)
    assert any("beyond S2, which was at danger" in each for each in day.outcome.problems)


def reached(day, section):
    return [now for now, entry in day.log if entry == SectionReport(section, True)]


def test_trains_keep_to_a_restriction_until_it_is_lifted():
    def on_the_way(events):
        day = run_day(*RAILWAYS["plain"], events=events)
        assert_clean(day.outcome)
        assert day.outcome.alarms == []
        return [b - a for a, b in zip(reached(day, "T2"), reached(day, "O3"), strict=True)]

    first, second = on_the_way([order("06:30", "restrict T2 5"), order("07:25", "restrict T2 off")])
    assert first == pytest.approx(800 / (5 / 3.6))
    assert second == pytest.approx(on_the_way([])[1])


@pytest.mark.parametrize(("name", "section"), SECTIONS)
@at_times("07:02:10", "06:30")
def test_a_restriction_anywhere_releases_nothing_early_and_raises_no_false_alarm(name, section, at):
    day = run_day(*RAILWAYS[name], events=[order(at, f"restrict {section} 20")])
    assert_clean(day.outcome)
    assert day.outcome.alarms == []


def test_a_train_that_is_let_in_over_a_failed_circuit_comes_at_caution():
    speeds, seen_at = [], parse_time("07:02")

    def watch(day):
        running = day.traffic.running
        day.traffic.event_queue.at(
            seen_at, lambda: speeds.append(running["1A01"].fix(seen_at).speed)
        )

    events = [
        {"at": "06:50", "until": "07:20", "track_stuck": "T0"},
        order("07:01", "authorise 1A01"),
    ]
    assert_clean(run_day(*RAILWAYS["plain"], prepare=watch, events=events).outcome)
    assert speeds == [pytest.approx(AT_CAUTION)]
