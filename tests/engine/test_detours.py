"""Trains go round what is known to be in their way, and back to their paths when it has gone."""

import json
import random

import pytest

from ars.adapters.simulated import SimulatedAdapter
from ars.engine.alarms import Cause
from ars.engine.decisions import Kind
from ars.engine.engine import Engine
from ars.engine.settings import Regulation
from ars.infrastructure.units import clock
from ars.journal.checkpoints import checkpoint_data, checkpoint_of
from ars.pathfinding.pathfinder import Pathfinder
from tests.support.files import timetable_of
from tests.support.rig import assert_clean, routes_set, run_day, seeds
from tests.support.troubled_lines import HEADER, double_line, terminus, through, turnround

FIRST_COME = {"regulation": Regulation.FIRST_COME}
DOWN = through("1A01", "WEST", "EAST", 0)
RIGHT_ROAD = ["S1-S3", "S3-S5", "S5-S7", "S7-S9", "S9-ed"]
WRONG_ROAD = ["S1-S3", "S3-W5", "W5-W7", "W7-S9", "S9-ed"]


def fault(kind, name, at="06:50", until="08:00"):
    return [{"at": at, "until": until, kind: name}]


def orders(*pairs):
    return [{"at": at, "signaller": words} for at, words in pairs]


def clean_day(layout, rows, events, **settings):
    day = run_day(layout, HEADER + rows, events=events, **(settings or FIRST_COME))
    assert_clean(day.outcome)
    assert day.outcome.missed_calls == 0
    return day


def changes(day):
    return [each.text for each in day.decisions if each.kind is Kind.PATH_CHANGED]


def commands(day, start):
    return [f"{clock(x.time)} {x}" for x in day.decisions if x.command and str(x).startswith(start)]


PLATFORM_FAULTS = {
    "points 2 are keyed normal": orders(("06:50", "key 2 normal"), ("08:00", "key 2 free")),
    "P2 shows occupied with no train described there": fault("track_stuck", "P2"),
    "points 2 will not go reverse": fault("points_fail", "2"),
    "points 3 are not detected": fault("detection_lost", "3"),
    "P2 is blocked": fault("line_blocked", "P2"),
}


@pytest.mark.parametrize("regulation", Regulation)
@pytest.mark.parametrize("cause", PLATFORM_FAULTS)
def test_a_train_takes_another_platform_and_loses_no_time(cause, regulation):
    day = clean_day(terminus(), turnround(1, 2, 3), PLATFORM_FAULTS[cause], regulation=regulation)
    assert changes(day) == [f"2A01 is to go by H-x1 and platform 1 at TOWN, as {cause}"]
    assert day.outcome.total_delay_s == 0


@pytest.mark.parametrize("cause", PLATFORM_FAULTS)
def test_a_booked_platform_is_kept_where_the_place_allows_no_other(cause):
    day = clean_day(terminus(replatform=False), turnround(1, 2, 3), PLATFORM_FAULTS[cause])
    assert (changes(day), commands(day, "cancel")) == ([], [])
    assert day.outcome.total_delay_s > 3000


def test_any_platform_will_do_if_none_is_booked():
    day = clean_day(terminus(replatform=False), turnround(1, "", 3), fault("track_stuck", "P1"))
    assert "H-x2" in routes_set(day)
    assert day.outcome.total_delay_s == 0


def test_the_way_round_is_not_into_a_platform_where_another_train_stands():
    rows = turnround(1, 1, 3, stands=40) + turnround(2, 2, 10)
    day = clean_day(terminus(), rows, fault("line_blocked", "P2"))
    assert "H-x3" in routes_set(day, "2A02")
    assert day.outcome.total_delay_s == 0


def test_a_platform_that_the_signaller_chose_stands():
    events = orders(("06:59:10", "platform 2A01 TOWN 3")) + fault("line_blocked", "P3", "06:59:20")
    day = clean_day(terminus(), turnround(1, 2, 3), events)
    assert (changes(day), routes_set(day, "2A01")) == ([], ["D1-H", "H-x3"])


def test_points_that_will_not_go_are_not_tried_by_each_train_and_are_used_once_mended():
    rows = turnround(1, 2, 3) + turnround(2, 2, 20) + turnround(3, 2, 70)
    day = clean_day(terminus(), rows, fault("points_fail", "2"))
    assert [x for x in routes_set(day) if x.startswith("H")] == ["H-x2", "H-x1", "H-x1", "H-x2"]
    alarms = [x for x in day.decisions if x.alarm]
    assert [x.kind for x in alarms] == [Kind.ALARM, Kind.ALARM_CLEARED]
    assert (clock(alarms[1].time), day.outcome.total_delay_s) == ("08:00:00", 0)


def test_a_route_whose_points_will_not_set_is_taken_back_for_another_train():
    rows = turnround(1, 1, 3, stands=12) + turnround(2, 2, 10)
    day = clean_day(terminus(replatform=False), rows, fault("points_fail", "2"))
    delays = {each.service: each.delay for each in day.outcome.runs}
    assert [each[9:] for each in commands(day, "cancel")] == ["cancel H-x2"]
    assert delays["2B01"] < 30
    assert 3000 < delays["2A02"] < 3200


@pytest.mark.parametrize("regulation", Regulation)
@pytest.mark.parametrize("section", ["DA", "DC", "DD"])
def test_a_train_crosses_to_the_wrong_road_before_it_is_committed(section, regulation):
    """DD is on the last route before the lines meet again, and is the overlap of the one before."""
    day = clean_day(double_line(), DOWN, fault("track_stuck", section), regulation=regulation)
    assert routes_set(day) == WRONG_ROAD


@pytest.mark.parametrize("regulation", Regulation)
def test_trains_both_ways_share_the_line_that_is_left(regulation):
    rows = "".join(
        through(f"1A0{n}", "WEST", "EAST", 4 * n) + through(f"1B0{n}", "EAST", "WEST", 4 * n)
        for n in range(3)
    )
    day = clean_day(double_line(), rows, fault("line_blocked", "DC"), regulation=regulation)
    assert routes_set(day).count("W5-W7") == 3
    assert max(each.delay for each in day.outcome.runs) < 900


def test_a_call_is_not_given_up_to_go_round():
    rows = "1A01,WEST,,,,07:00,100,\n1A01,MID,1,07:04,07:05,,,\n1A01,EAST,,,,07:08,,\n"
    assert routes_set(clean_day(double_line(), rows, fault("line_blocked", "DA"))) == RIGHT_ROAD


def test_a_train_goes_round_the_near_fault_though_it_must_wait_for_the_far_one():
    events = fault("line_blocked", "DC") + fault("line_blocked", "D6", until="07:20")
    assert routes_set(clean_day(double_line(), DOWN, events)) == WRONG_ROAD


def test_a_train_goes_back_to_its_path_if_the_fault_clears_in_time():
    events = fault("line_blocked", "DC", until="07:03") + orders(
        ("06:50", "reminder S3 on"), ("07:04", "reminder S3 off")
    )
    day = clean_day(double_line(), DOWN, events)
    assert changes(day) == [
        "1A01 is to go by S3-W5, as DC is blocked",
        "1A01 is to go by S3-S5, as its way is open again",
    ]
    assert routes_set(day) == RIGHT_ROAD


FAILS_IN_PLATFORM = turnround(1, 2, 3) + turnround(2, 2, 20), fault("train_fails", "2B01", "07:07")


@pytest.mark.parametrize("regulation", Regulation)
def test_a_failed_train_gives_up_the_throat_to_one_that_goes_round_it(regulation):
    day = clean_day(terminus(), *FAILS_IN_PLATFORM, regulation=regulation)
    assert changes(day)[0] == "2A02 is to go by H-x1 and platform 1 at TOWN, as 2B01 is not moving"
    delays = {each.service: each.delay for each in day.outcome.runs}
    assert max(delays["2A02"], delays["2B02"]) < 400
    assert [x.alarm.cause for x in day.decisions if x.kind is Kind.ALARM] == [Cause.OVERDUE_STEP]


def test_a_failed_train_keeps_its_route_if_no_other_train_could_use_the_track():
    assert commands(clean_day(terminus(replatform=False), *FAILS_IN_PLATFORM), "cancel") == []


def test_a_train_that_is_overdue_keeps_its_route_where_it_might_be_on_it_unseen():
    def without_detection(day):
        day.engine.railway.detects_trains = False

    rows, events = FAILS_IN_PLATFORM
    day = run_day(terminus(), HEADER + rows, None, without_detection, events, **FIRST_COME)
    assert_clean(day.outcome)
    assert commands(day, "cancel") == []


@pytest.mark.parametrize("inferred", [False, True])
def test_only_an_interlocking_with_track_circuits_says_that_it_detects_trains(inferred):
    layout = terminus()
    adapter = SimulatedAdapter(
        Pathfinder(layout, timetable_of(HEADER + turnround(1, 2, 3), layout)), inferred
    )
    adapter.open(lambda _: None)
    (snapshot,) = adapter.poll(0.0)
    assert snapshot.detects_trains is not inferred


def test_a_train_goes_round_one_that_the_signaller_keeps_in_its_platform():
    rows = turnround(1, 2, 3) + turnround(2, 2, 20)
    day = clean_day(terminus(), rows, orders(("07:06", "hold 2B01 on"), ("08:00", "hold 2B01 off")))
    assert changes(day) == [
        "2A02 is to go by H-x1 and platform 1 at TOWN, as 2B01 waits for the signaller"
    ]
    assert {x.service: x.delay for x in day.outcome.runs}["2B02"] == 0


def test_a_route_that_a_fault_has_put_to_danger_is_taken_back_under_approach_locking():
    events = fault("track_stuck", "P2", "07:00:30")
    day = clean_day(terminus(), turnround(1, 2, 3), events)
    assert [x for x in routes_set(day) if x.startswith("H")] == ["H-x2", "H-x1"]
    assert (commands(day, "cancel"), commands(day, "set H-x1")) == (
        ["07:02:00 cancel H-x2"],
        ["07:04:00 set H-x1 for 2A01"],
    )


def by_hand(*first):
    """The signaller sends 1A01 along the wrong road, as far as the line that it left."""
    held = (("06:59:30", "hold 1A01 on"), *first, ("07:00", "set S1-S3"), ("07:00:30", "set S3-W5"))
    rest = (("07:00:40", "hold 1A01 off"), ("07:01", "set W5-W7"), ("07:02", "set W7-S9"))
    return run_day(double_line(), HEADER + DOWN, events=orders(*held, *rest), **FIRST_COME)


def test_a_train_that_regains_its_path_goes_back_into_automatic_working():
    day = by_hand()
    assert_clean(day.outcome)
    assert changes(day) == ["1A01 is back on its path, and in automatic working"]
    assert (routes_set(day), day.engine.alarms) == (WRONG_ROAD, [])


def test_a_train_that_the_signaller_took_over_stays_so_when_it_regains_its_path():
    assert routes_set(by_hand(("06:59:40", "train 1A01 off"))) == WRONG_ROAD[:-1]


def test_a_way_round_may_be_shorter_than_the_routes_that_are_taken_back():
    day = clean_day(terminus(), turnround(1, 2, 3), fault("points_fail", "1", "07:04"))
    assert routes_set(day, "2B01")[-1] == "P2-wd"


def restart_at_every_event(day):
    take = day.control.take

    def then_restart(now, events=()):
        take(now, events)
        old = day.engine
        stored = json.loads(json.dumps(checkpoint_data(old.state, old.paths)))
        day.engine = Engine(old.paths, old.settings, checkpoint_of(stored, old.paths))
        day.control.replace_engine(day.engine)

    day.control.take = then_restart


@pytest.mark.slow
@pytest.mark.parametrize("events", [FAILS_IN_PLATFORM[1], *PLATFORM_FAULTS.values()])
def test_restarts_change_nothing_that_is_done_about_a_fault(events):
    rows = HEADER + FAILS_IN_PLATFORM[0]
    plain, restarted = (
        run_day(terminus(), rows, None, prepare, events, **FIRST_COME)
        for prepare in (None, restart_at_every_event)
    )
    assert changes(plain)
    assert [(x.time, str(x)) for x in restarted.decisions] == [
        (x.time, str(x)) for x in plain.decisions
    ]


def busy_terminus(draw):
    rows = [turnround(n, draw.randint(1, 3), 3 + 7 * n, draw.choice([4, 9])) for n in range(5)]
    trains = [f"2{way}0{n}" for n in range(5) for way in "AB"]
    return terminus(replatform=draw.random() < 0.8), "".join(rows), trains


def busy_line(draw):
    rows = [
        through(f"1A0{n}", "WEST", "EAST", 6 * n)
        + through(f"1B0{n}", "EAST", "WEST", 6 * n + draw.randint(0, 4))
        for n in range(4)
    ]
    return double_line(), "".join(rows), [f"1{way}0{n}" for n in range(4) for way in "AB"]


@pytest.mark.parametrize("seed", seeds(6, 200))
def test_every_train_finishes_once_any_faults_are_mended(seed):
    draw = random.Random(seed)
    layout, rows, trains = (busy_terminus if seed % 2 else busy_line)(draw)
    sections, points = list(layout.network.sections), list(layout.network.points)
    names = {
        **{"track_stuck": sections, "line_blocked": sections, "train_fails": trains},
        **{"points_fail": points, "detection_lost": points},
    }
    events = []
    for kind in draw.sample(sorted(names), draw.randint(1, 3)):
        start = 7 * 3600 + draw.randint(-300, 1500)
        end = start + draw.choice([90, 600, 2400])
        events += fault(kind, draw.choice(names[kind]), clock(start), clock(end))
    regulation = draw.choice([Regulation.FIRST_COME, Regulation.TIMETABLE])
    assert clean_day(layout, rows, events, regulation=regulation).engine.alarms == []
