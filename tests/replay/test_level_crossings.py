"""Whole days over a level crossing: the engine, the interlocking, the drivers and the monitor."""

import json

import pytest

from ars.cli.output import as_dict
from ars.control.starting_point import starting_point
from ars.engine.reasons import Code
from ars.engine.settings import Settings
from ars.formats.text.source import Source
from ars.infrastructure.aspects import Aspect
from ars.journal.checkpoints import checkpoint_data, checkpoint_of
from ars.messages.events import Barriers, BarriersReport, Interpose, SignalReport, Step
from ars.monitor.evidence import Check
from ars.replay.day import Day
from ars.replay.messages import result_message
from ars.replay.study.runner import Job, run_job, run_study
from ars.wire.reports import indication_message, indication_of
from tests.support.files import layout_of, timetable_of
from tests.support.level_crossings import HIGH_STREET, barrier_moves, high_street, with_roads
from tests.support.rig import Rig, assert_clean, routes_set, run_day

LAYOUT = high_street()
NO_ROAD = ("level_crossings:\n  - {id: LC1, name: High Street, at: [x, y]}\n", "")
HEAD = "headcode,place,arrive,depart,pass\n"
THROUGH = HEAD + "1U01,EAST,,,07:03\n1U01,WEST,,,07:06\n"
STOPPING = HEAD + "2D01,WEST,,,07:02\n2D01,TOWN,07:04:30,07:08,\n2D01,EAST,,,07:10\n"
BARRIERS = "ars.simulator.interlocking.level_crossings.LevelCrossings"


def finished(day):
    return [round(run.finished) for run in day.outcome.runs]


def lowering(seconds):
    return ("at: [x, y]", f"at: [x, y], lowering_time: {seconds}")


@pytest.mark.parametrize("seconds", [10, 30, 75])
@pytest.mark.parametrize("timetable", [THROUGH, STOPPING], ids=["through", "stopping"])
def test_the_barriers_cost_a_train_no_time(timetable, seconds):
    day = run_day(high_street(lowering(seconds)), timetable)
    assert_clean(day.outcome)
    assert day.outcome.alarms == []
    assert finished(day) == finished(run_day(high_street(NO_ROAD), timetable))


def test_they_are_down_just_as_a_through_train_sights_the_signal_before():
    day = run_day(LAYOUT, THROUGH)
    (_, _), (down, _), (rising, _), _ = barrier_moves(day)
    at_s2 = next(t for t, x in day.log if x == SignalReport("S2", Aspect.RED)) - Rig.START
    assert at_s2 - down == pytest.approx(12, abs=1)
    length = day.traffic.services["1U01"].stock.length
    assert rising - at_s2 == pytest.approx((1800 + length) / 20, abs=0.1)


def test_the_road_stays_open_while_a_train_waits_for_its_time():
    assert barrier_moves(run_day(LAYOUT, STOPPING))[:2] == [(448, "lowering"), (478, "down")]


def test_a_road_far_beyond_a_stop_is_not_closed_until_the_train_is_on_its_way():
    far = [("at: [x, y]", "at: d1"), ("  - {id: S5, at: c, towards: x, direction: down}\n", "")]
    day = run_day(high_street(*far), STOPPING)
    assert barrier_moves(day)[0][0] > 480 + 30
    assert finished(day) == finished(run_day(high_street(NO_ROAD, far[1]), STOPPING))


def test_slow_barriers_bring_forward_the_route_before_theirs():
    beyond = ("at: [x, y]", "at: d1, lowering_time: 90")
    day = run_day(high_street(beyond), STOPPING)
    assert barrier_moves(day)[1] == (478, "down")


def test_a_replay_gives_each_roads_time_closed():
    day = run_day(LAYOUT, THROUGH + STOPPING.removeprefix(HEAD))
    times = [time for time, position in barrier_moves(day) if position in ("lowering", "up")]
    first, second = times[1] - times[0], times[3] - times[2]
    assert as_dict(result_message(day.outcome))["level_crossings"] == [
        {
            "id": "LC1",
            "name": "High Street",
            "closed_s": round(first + second),
            "closures": 2,
            "longest_closure_s": round(first),
        }
    ]


def test_why_says_that_the_signal_waits_for_the_barriers_and_inferred_trains_raise_them():
    rig = Rig(LAYOUT, THROUGH, infer=True)
    rig.at(30, Interpose("S2", "1U01"))
    rig.at(150)
    why = rig.why("1U01")
    assert why.code is Code.AWAITING_BARRIERS
    assert why.text == "signal S4 waits for the barriers of level crossing LC1"
    rig.at(180, Step("S2", "S4", "1U01"))
    rig.at(255, Step("S4", "S6", "1U01"))
    rig.at(255 + 30)
    assert rig.engine.railway.barriers == {"LC1": Barriers.DOWN}
    rig.at(330, Step("S6", "out", "1U01"))
    rig.at(340)
    assert (rig.engine.railway.barriers, rig.alarms(), rig.monitor.violations) == ({}, [], [])


def starting(**entry):
    calls = [{"place": "EAST", "pass": "07:10"}]
    service = {"headcode": "2D01", "enter": {"time": "07:01", **entry}, "calls": calls}
    return json.dumps({"format": 1, "services": [service]})


NO_STARTER = ("{id: S5, at: c, towards: x,", "{id: S5, at: c1, towards: d,")
TURNS_BACK = """headcode,place,arrive,depart,pass,next
2U01,EAST,,,07:00,2D02
2U01,TOWN,07:03,,,
2D02,TOWN,,07:08,,
2D02,EAST,,,07:11,
"""
# A road between the platform of a terminus and its starting signal.
TERMINUS = """
format: 1
defaults: {speed: 54}
buffers: [stop]
level_crossings: [{id: LC1, at: x}]
tracks:
  - {from: stop, to: a, length: 250, section: P, place: TOWN, platform: 1}
  - {from: a, to: x, length: 20, section: A}
  - {from: x, to: b, length: 200, section: B}
  - {from: b, to: c, length: 300, section: C}
  - {from: c, to: east, length: 2000, section: D, place: EAST}
signals:
  - {id: S1, at: b, towards: c, direction: down}
  - {id: S2, at: c, towards: b, direction: up}
"""


def test_the_crew_close_a_road_that_comes_before_the_first_signal():
    day = run_day(layout_of(TERMINUS), TURNS_BACK)
    assert_clean(day.outcome)
    moves = barrier_moves(day)
    assert [position for _, position in moves] == ["lowering", "down", "rising", "up"] * 2
    assert moves[3][0] < 300
    assert moves[5] == (480, "down")


@pytest.mark.parametrize(("edge", "is_checked"), [(1800, False), (100, True)])
def test_a_train_from_an_edge_comes_onto_a_road_only_once_it_is_closed(edge, is_checked):
    split = (
        "{from: in, to: p, length: 3000,",
        f"{{from: in, to: z, length: {edge}, section: UZ}}\n"
        f"  - {{from: z, to: p, length: {3000 - edge},",
    )
    day = run_day(high_street(split, ("at: [x, y]", "at: z")), THROUGH)
    assert_clean(day.outcome)
    assert day.outcome.level_crossings[0].closed_s < 80
    assert (finished(day) > finished(run_day(high_street(NO_ROAD), THROUGH))) is is_checked


def test_a_train_that_calls_between_the_signal_and_the_road_keeps_it_closed():
    day = run_day(high_street(NO_STARTER), STOPPING)
    assert_clean(day.outcome)
    _, (down, _), (rising, _), _ = barrier_moves(day)
    assert down < 270 < 480 < rising


def test_the_crew_keep_a_road_closed_beyond_the_track_that_a_calling_on_route_locks():
    layout = layout_of(
        TERMINUS.replace("length: 250", "length: 400")
        .replace("section: B}", "section: B, place: TOWN, platform: 1}")
        .replace("section: A}", "section: A, place: TOWN, platform: 1}")
        .replace("direction: up}", "direction: up, subsidiary: [call_on]}")
    )
    rows = """headcode,place,arrive,depart,pass,next,joins,length
    2U01,EAST,,,07:00,2D03,,100
    2U01,TOWN,07:03,,,,,
    2U02,EAST,,,07:06,,2D03,100
    2U02,TOWN,07:10,,,,,
    2D03,TOWN,,07:20,,,,200
    2D03,EAST,,,07:23,,,
    """
    day = run_day(layout, rows.replace(" ", ""))
    assert_clean(day.outcome)
    assert "S2-stop(C)" in routes_set(day)
    assert day.outcome.level_crossings[0].closures == 3


def test_a_train_that_starts_across_a_road_finds_it_closed():
    layout = high_street(NO_STARTER)
    day = run_day(layout, timetable_of(starting(at="x", towards="c1", offset=40), layout, "t.json"))
    assert_clean(day.outcome)
    assert [position for _, position in barrier_moves(day)] == ["down", "rising", "up"]


def test_failed_barriers_have_an_alarm_that_names_them_until_they_are_mended():
    day = run_day(
        LAYOUT, THROUGH, events=[{"at": "07:00", "until": "07:06", "barriers_fail": "LC1"}]
    )
    assert_clean(day.outcome)
    assert [each.text for each in day.outcome.alarms] == [
        "the barriers of level crossing LC1 (High Street) were called, and have not come down"
    ]
    assert day.engine.alarms == []


def test_the_order_that_the_alarm_gives_takes_a_train_over_failed_barriers():
    events = [
        {"at": "07:00", "barriers_fail": "LC1"},
        {"at": "07:12", "signaller": "authorise 1U01"},
    ]
    day = run_day(LAYOUT, THROUGH, events=events)
    assert_clean(day.outcome)
    _, held = day.outcome.alarms
    assert held.text == "1U01 waits: the barriers of level crossing LC1 have failed"
    assert str(held.remedies[0]) == "`authorise 1U01` if the road has been closed by hand"


def test_a_train_that_is_authorised_past_a_failed_circuit_still_waits_for_the_barriers():
    events = [{"at": "07:00", "track_stuck": "UE"}, {"at": "07:12", "signaller": "authorise 1U01"}]
    day = run_day(LAYOUT, THROUGH, events=events)
    assert_clean(day.outcome)
    assert barrier_moves(day)[:2] == [(720, "lowering"), (750, "down")]


@pytest.mark.parametrize("stop_at", [140, 175, 265, 285])
def test_a_forecast_from_a_stored_checkpoint_runs_as_the_day_does(stop_at):
    timetable = timetable_of(THROUGH, LAYOUT)
    day = Day(LAYOUT, timetable, Settings())
    list(day.run(Rig.START + stop_at))
    paths = day.engine.paths
    state = checkpoint_of(json.loads(json.dumps(checkpoint_data(day.engine.state, paths))), paths)
    assert state.railway.barriers == day.engine.railway.barriers != {}
    ahead = Day(LAYOUT, timetable, Settings(), resumed=(state, starting_point(state)))
    list(ahead.run()), list(day.run())
    assert ahead.result().runs[0].finished == pytest.approx(day.result().runs[0].finished, abs=5)
    assert ahead.engine.railway.barriers == {}


@pytest.mark.parametrize("position", Barriers)
def test_barriers_are_reported_over_the_wire(position):
    report = BarriersReport("LC1", position)
    assert indication_of(indication_message(report), LAYOUT) == report


def roads_found_open(day):
    return [x.detail for x in day.monitor.violations if x.check is Check.ROAD_OPEN]


def test_the_monitor_catches_barriers_that_rise_under_a_train(monkeypatch):
    def until_the_head_is_there(self, _):
        return "DF" not in self._locking.occupied and "S5-S7" in self._locking.locks

    def until_the_head_is_over(self, _):
        return "UE" not in self._locking.occupied and "S4-S6" in self._locking.locks

    for fault, timetable in (
        (until_the_head_is_there, STOPPING),
        (until_the_head_is_over, THROUGH),
    ):
        monkeypatch.setattr(f"{BARRIERS}._is_called", fault)
        monkeypatch.setattr(f"{BARRIERS}._is_needed", fault)
        (found,) = roads_found_open(run_day(LAYOUT, timetable))
        assert found.endswith("01 is on LC1")


def test_the_monitor_catches_a_crew_who_do_not_close_the_road(monkeypatch):
    monkeypatch.setattr("ars.simulator.trains.crew._is_theirs", lambda *_: False)
    assert roads_found_open(run_day(layout_of(TERMINUS), TURNS_BACK)) == ["2U01 is on LC1"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_roads_put_anywhere_on_a_random_railway_are_safe_and_open_again(seed):
    layout, timetable = with_roads(seed)
    day = run_day(layout, timetable, seed)
    assert_clean(day.outcome)
    assert any(each.closures for each in day.outcome.level_crossings)
    interlocking = day.adapter.interlocking
    for name in interlocking.locking.barriers:
        at = layout.network.level_crossings[name].at
        beside = {run.track.section for node in at for run in layout.network.leaving[node]}
        assert beside & interlocking.locking.occupied.keys()


def test_a_study_keeps_each_days_closures(tmp_path):
    job = Job(Source("layout.yaml", HIGH_STREET), Source("t.csv", THROUGH), Settings(), None)
    path = tmp_path / "days.jsonl"
    run_study([job], path, lambda jobs: map(run_job, jobs), lambda _: None)
    (road,) = json.loads(path.read_text())["level_crossings"]
    assert (road["name"], road["closures"]) == ("High Street", 1)
