"""Whole days of joins, splits and shared platforms: on time, late, and interrupted."""

import json
import re

import pytest

from ars.control.starting_point import starting_point
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.formats.scenario import read_scenario
from ars.formats.text.document import load
from ars.formats.text.fields import parse_time
from ars.formats.text.source import Source
from ars.infrastructure.units import DAY
from ars.messages.commands import SetRoute
from ars.replay.day import Day
from tests.engine.test_checkpoint import Interruptions, said
from tests.support.files import ROOT, layout_of, timetable_of
from tests.support.portion_days import DAYS, lateness, railway, sources
from tests.support.rig import assert_clean, routes_set, run_day


def quick_only(values, *quick):
    """All the values. Those that are named run under `make test`, the rest with the slow tests."""
    return [x if x in quick else pytest.param(x, marks=pytest.mark.slow) for x in values]


every_regulation = pytest.mark.parametrize(
    "regulation", quick_only(Regulation, Regulation.OPTIMISE)
)


def days(*quick):
    return pytest.mark.parametrize("name", quick_only(DAYS, *quick))


def run(name, *events, regulation=Regulation.FIRST_COME):
    """Run a day in which every train finishes, and leaves nothing behind."""
    day = run_day(*railway(name), events=events, regulation=regulation)
    assert_clean(day.outcome)
    assert not day.engine.trains
    return day


def late(service, until):
    return {"at": "06:30", "until": until, "train_fails": service}


def delays(day):
    return {each.service: round(each.delay) for each in day.outcome.runs}


def leaving_order(day, signal):
    return [x.train for x in day.decisions if x.grant and x.grant.request.route.entry.id == signal]


def when_set(day, route):
    commands = (x for x in day.decisions if isinstance(x.command, SetRoute))
    return [each.time for each in commands if each.command.route == route]


@pytest.mark.parametrize("name", DAYS)
def test_each_day_keeps_time_on_an_empty_railway(name):
    day = run(name)
    assert max(delays(day).values()) < 90
    assert day.outcome.missed_calls == 0
    assert day.outcome.alarms == [] or name == "join beside a free bay"


@every_regulation
def test_the_portions_of_a_late_train_each_wait_for_their_own_route(regulation):
    day = run("split", late("2A01", "07:07"), regulation=regulation)
    assert leaving_order(day, "P1") == ["2B01", "2B02"]


@pytest.mark.parametrize(
    ("name", "signal", "order"),
    [
        ("rear first from a terminus", "P1", ["2B02", "2B01"]),
        ("split in three", "P1", ["2B01", "2B02", "2B03", "2C02"]),
        ("front portion first", "A1D", ["2B02", "1A01"]),
        ("two in a terminus", "P1", ["2B02", "2B01"]),
    ],
)
def test_trains_leave_a_platform_in_their_booked_order(name, signal, order):
    assert leaving_order(run(name), signal) == order


def test_a_rear_portion_leaves_the_other_way_on_time():
    assert delays(run("split both ways")) == {"1A01": 0, "1A02": 0, "2B03": 0}


@every_regulation
def test_a_train_that_is_sent_on_alone_has_all_its_routes(regulation):
    ready = {"at": "07:14", "signaller": "ready 2B01"}
    day = run("join", late("2A02", "07:20"), ready, regulation=regulation)
    assert delays(day)["2B01"] < 30
    assert routes_set(day, "2A02") == ["D1-H", "H-x1"]


@every_regulation
def test_a_train_takes_the_free_bay_beside_a_portion_that_waits(regulation):
    day = run("join beside a free bay", regulation=regulation)
    assert {x.service: x.platform for x in day.outcome.runs}["2B01"] == "2"
    assert day.outcome.total_delay_s == 0


@every_regulation
def test_a_train_that_is_offered_ahead_of_the_other_portion_takes_another_platform(regulation):
    day = """terminus
        2A01 next=2B01 length=100: WEST 0, TOWN/1 3-
        2C01 next=2C02 length=100: WEST 4, TOWN/1 7-
        2C02: TOWN/1 -20, WEST 23
        2A02 joins=2B01 length=100: WEST 6, TOWN/1 10-
        2B01: TOWN/1 -14, WEST 17"""
    assert routes_set(run(day, regulation=regulation), "2C01") == ["D1-H", "H-x2"]


@every_regulation
@pytest.mark.parametrize("is_offered", [True, False])
def test_a_train_ahead_of_a_late_portion_is_put_in_a_loop_to_be_passed(regulation, is_offered):
    """2C01 must call at B, whose one platform has a portion in it that waits for 1A01."""
    text = (ROOT / "tests/fixtures/portions/loops.yaml").read_text()
    text = text.replace(" place: B, platform: 2,", "")
    if not is_offered:
        # With no way out to the west, nothing else uses the track that trains come in on.
        text = "\n".join(
            x for x in text.splitlines() if not re.search("id: (A[12]U|AHU|B[12]U)", x)
        )
    layout = layout_of(text)
    timetable = (
        "headcode,place,arrive,depart,pass,joins,length,next\n"
        "1A02,WEST,,,06:50,1A03,100\n1A02,B,06:57,,,,\n"
        "2C01,WEST,,,07:05,,100\n2C01,B,07:11,07:12,,,\n2C01,EAST,,,07:15,,\n"
        "1A01,WEST,,,07:08,,100,1A03\n1A01,B,07:14,,,,\n"
        "1A03,B,,07:18,,,200\n1A03,EAST,,,07:21,,\n"
    )
    day = run_day(layout, timetable, regulation=regulation)
    assert_clean(day.outcome)
    assert (routes_set(day, "2C01")[0], day.outcome.missed_calls) == ("AHD-A2D", 0)


@pytest.mark.parametrize("tie", ["joins=1A01: WEST 6, B/1 13-", "joins=1A01: EAST 9, B/1 13-"])
def test_a_portion_follows_the_other_to_the_platform_that_the_signaller_chose(tie):
    day = f"loops\n1A01 length=80: WEST 0, B/1 7-20, EAST 23\n2B02 length=80 {tie}"
    runs = run(day, {"at": "07:00:30", "signaller": "platform 1A01 B 2"}).traffic.runs
    assert runs["1A01"].platform == runs["2B02"].platform == "2"
    assert runs["1A01+2"].delay < 30


def test_a_train_divides_in_the_platform_that_the_signaller_chose():
    order = {"at": "07:00:30", "signaller": "platform 1A01 B 2"}
    day = run("split on the way, and back", order)
    assert (leaving_order(day, "B2D"), leaving_order(day, "B2U")) == (["1A01"], ["2B02"])


def test_the_regulator_plans_no_train_away_before_its_portion_or_the_one_in_front():
    def planned(name, fault, time):
        text = Source("scenario", json.dumps({"events": [fault]}))
        day = Day(*railway(name), Settings(), scenario=read_scenario(load(text), *railway(name)))
        list(day.run(parse_time(time)))
        return {
            x.headcode: min(x.planned.values(), default=DAY) for x in day.engine.trains.values()
        }

    assert planned("join", late("2A02", "07:30"), "07:15")["2B01"] > parse_time("07:20")
    times = planned("split", late("2A01", "07:12"), "07:16:30")
    assert times["2B02"] >= times["2B01"] + 60


@every_regulation
def test_a_locomotive_is_called_on_to_the_wagons_that_it_has_run_round(regulation):
    day = run("run round", regulation=regulation)
    assert routes_set(day, "0A03")[-1].endswith("(C)")


def test_a_call_on_takes_over_the_overlap_while_another_train_is_in_the_next_platform():
    day = run("join beside a free bay", late("2B02", "07:31:20"), regulation=Regulation.OPTIMISE)
    assert when_set(day, "D3-stop1(C)")[0] < day.traffic.runs["2B01"].finished


def test_a_train_that_is_held_still_watches_its_signal_when_another_draws_up_behind():
    day = DAYS["two in a through platform"].replace("3-12", "3-4")
    hold = [("07:00", "reminder A1D on"), ("07:15", "reminder A1D off")]
    events = ({"at": time, "signaller": order} for time, order in hold)
    assert leaving_order(run(day, *events), "A1D") == ["2A01", "2A02"]


def test_a_portion_is_called_on_to_a_train_that_has_failed_short_of_its_stopping_place():
    loop = DAYS["join from both ends"].replace("A/1", "A/2")
    day = run(loop, {"at": "07:01", "until": "07:17", "train_fails": "1A01"})
    runs = day.traffic.runs
    assert when_set(day, "AHU-A2U(C)")[0] < runs["1A01"].finished <= runs["2B02"].finished


def test_a_late_portion_is_coupled_before_its_train_is_signalled_away():
    day = run("join", late("2A02", "07:20"))
    coupled = day.traffic.runs["2A02"].finished
    assert coupled <= when_set(day, "P1-U2")[0]
    assert day.traffic.runs["2B01"].actual > coupled + 120


def test_a_portion_is_kept_out_of_the_platform_where_its_train_has_yet_to_start():
    day = run("join where it starts", late("2B01", "07:17"))
    assert routes_set(day, "2A02") == ["D1-H", "H-x1(C)"]
    assert any("2B01 has yet to start in the platform" in x.text for x in day.decisions)


def test_a_train_that_is_due_out_stays_put_while_another_is_called_on_in_front_of_it():
    day = run("two in a terminus", late("2A01", "07:13:20"))
    assert leaving_order(day, "P1") == ["2B02", "2B01"]


@every_regulation
def test_a_train_that_its_own_tail_would_trap_is_kept_out(regulation):
    day = "balloon\n6A01 length={}: WEST 0, LOAD 8, WEST 20"
    outcome = run_day(*railway(day.format(900)), regulation=regulation).outcome
    assert outcome.routes_set == 0
    assert "the overlap of Q1-Q3 takes in P, where its own tail stands" in outcome.alarms[0].text
    run(day.format(500), regulation=regulation)


def test_a_join_that_an_overlap_prevents_says_so():
    day = DAYS["join"].replace("terminus", "short-approach")
    outcome = run_day(*railway(day), regulation=Regulation.FIRST_COME).outcome
    assert "the overlap of S0-S1 takes in AC, where 2A01 stands" in outcome.alarms[0].text


@pytest.mark.slow
@pytest.mark.parametrize("name", DAYS)
def test_every_train_finishes_whichever_are_late(name):
    layout, timetable = railway(name)
    for seed in range(15):
        regulation, events = list(Regulation)[seed % 3], lateness(timetable, seed)
        overlaps = Overlaps.FIXED if seed % 5 == 4 else Overlaps.SWINGING
        drawn = seed if seed % 2 else None
        day = run_day(
            layout, timetable, drawn, None, events, regulation=regulation, overlaps=overlaps
        )
        assert (day.outcome.problems, day.completed) == ((), len(timetable.services)), seed


@days("split")
def test_restarts_change_no_decision(name):
    given = sources(name)
    events = lateness(given.loaded.timetable, 1)
    interruptions = Interruptions(given, 1, rate=0.15)
    plain, interrupted = (run_day(*railway(name), 1, x, events) for x in (None, interruptions))
    assert said(interrupted) == said(plain)


@days("join where it starts")
def test_a_forecast_from_any_moment_runs_every_train_that_has_yet_to_leave(name):
    layout, timetable = railway(name)
    settings = Settings(regulation=Regulation.FIRST_COME)
    day, states, last = Day(layout, timetable, settings), [], 0
    for second in day.seconds():
        if second > last + 100 and day.engine.trains:
            states.append(day.engine.state.copy())
            last = second
    for state in states:
        forecast = Day(layout, timetable, settings, resumed=(state, starting_point(state)))
        list(forecast.run())
        assert forecast.result().problems == ()
        for service, real in day.traffic.runs.items():
            if real.started > state.outbox.now:
                assert forecast.traffic.runs[service].finished == pytest.approx(
                    real.finished, abs=150
                )


def test_a_train_that_is_called_on_and_turns_may_take_up_its_partners_section():
    layout = layout_of("""
format: 1
buffers: [stop]
tracks:
  - {from: west, to: a, length: 900, section: AA, place: WEST}
  - {from: a, to: b, length: 400, section: AB}
  - {from: b, to: c, length: 150, section: AC, place: BAY, platform: 1}
  - {from: c, to: stop, length: 30, section: AD, place: BAY, platform: 1}
signals:
  - {id: S1, at: a, towards: b, direction: down, subsidiary: [call_on]}
  - {id: S2, at: b, towards: a, direction: up}
""")
    services = """
format: 1
services:
  - {headcode: 2A01, length: 40, joins: 2B01, calls: [{place: BAY, arrive: "07:00"}]}
  - {headcode: 2A02, length: 40, next: 2B01, calls: [{place: BAY, arrive: "07:10", reverse: true}]}
  - {headcode: 2B01, calls: [{place: BAY, depart: "07:20"}, {place: WEST, pass: "07:22"}]}
"""
    assert_clean(run_day(layout, timetable_of(services, layout, "day.yaml")).outcome)
