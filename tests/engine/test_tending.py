"""Overlaps that are weighed in seconds: swung back, swung early, waited for, and planned."""

import pytest
import yaml

from ars.engine.decisions import Kind
from ars.engine.forecast.movements import Course
from ars.engine.settings import Overlaps, Regulation
from ars.messages.events import Interpose
from tests.engine.overlap_layouts import changed
from tests.support.files import fixture_layout, layout_of
from tests.support.rig import Rig, assert_clean, run_day

HEADER = "headcode,place,arrive,depart,pass\n"
NON_STOP = HEADER + "1A01,WEST,,,07:01\n1A01,EAST,,,07:02:30\n"
LONG_STOP = HEADER + "1A01,WEST,,,07:01\n1A01,HALT,07:02:30,07:08,\n1A01,EAST,,,07:10\n"
BOOKED, DIVERTED = "E, F, G", "E, N, P"


def junction(**parts):
    """S1 ── C ── D ── S3 ── 20 ── F ── 22 ── EAST, with the branch at 20 and the loop at 22."""
    data = yaml.safe_load(fixture_layout("one-swinging-overlap"))
    for points in data["points"]:
        points["id"] = str(points["id"])
    halt = {"place": "HALT", "platform": "1", **parts.pop("D", {})}
    return layout_of(changed(data, D=halt, **parts))


def stuck(section, until):
    return {"at": "06:55", "until": until, "track_stuck": section}


def swings(day):
    started = (x.swing for x in day.decisions if x.kind is Kind.SWING_STARTED)
    return [(str(each.new), each.purpose) for each in started]


def given(day, route):
    return next(x for x in day.decisions if x.grant and x.route == route)


BOOKED_WAY_FREES_FIRST = [stuck("F", "07:01:05"), stuck("H", "07:01:40")]


@pytest.mark.parametrize("regulation", Regulation)
def test_an_overlap_swings_back_before_it_would_stop_its_train(regulation):
    day = run_day(junction(), NON_STOP, events=BOOKED_WAY_FREES_FIRST, regulation=regulation)
    assert_clean(day.outcome)
    assert swings(day) == [(BOOKED, "as its train's booked way has come free")]
    assert (day.outcome.total_delay_s, day.outcome.swings) == (17, 0)


def test_it_stays_diverted_where_its_train_stands_until_time_release_anyway():
    day = run_day(junction(), LONG_STOP, events=BOOKED_WAY_FREES_FIRST)
    assert str(given(day, "S1-S3").grant.overlap) == DIVERTED
    assert (swings(day), day.outcome.total_delay_s) == ([], 0)


def test_a_pinned_overlap_is_not_tended():
    pin = {"at": "07:01:00", "signaller": "pin S1-S3 on"}
    day = run_day(junction(), NON_STOP, events=[*BOOKED_WAY_FREES_FIRST, pin])
    assert day.outcome.refused_orders == ()
    assert (swings(day), day.outcome.total_delay_s) == ([], 87)


def test_it_does_not_swing_back_across_an_opposing_road():
    day = run_day(junction(F={"road": "up"}), NON_STOP, events=BOOKED_WAY_FREES_FIRST)
    assert_clean(day.outcome)
    assert (swings(day), day.outcome.total_delay_s) == ([], 87)


# 2B02 leaves the loop just as 1A01 runs in, when rule 6 has locked the overlap of 1A01.
FROM_THE_LOOP = LONG_STOP + "2B02,LOOP,,07:02:10,\n2B02,EAST,,,07:03:25\n"


@pytest.mark.parametrize("regulation", Regulation)
def test_an_overlap_swings_early_out_of_the_way_of_a_train_that_has_yet_to_ask(regulation):
    layout = junction(L={"platform": "1"})
    days = {
        each: run_day(layout, FROM_THE_LOOP, None, None, [stuck("N", "07:01")], **settings)
        for each in (Overlaps.SWINGING, Overlaps.FIXED)
        for settings in [{"regulation": regulation, "overlaps": each}]
    }
    day = days[Overlaps.SWINGING]
    assert_clean(day.outcome)
    assert swings(day) == [(DIVERTED, "out of the way of 2B02, while it can")]
    assert day.outcome.swings == 1
    assert day.outcome.total_delay_s < days[Overlaps.FIXED].outcome.total_delay_s


def test_a_train_that_does_not_stop_is_not_diverted_to_save_another_less_than_it_loses():
    timetable = NON_STOP + "2B02,LOOP,,07:01:50,\n2B02,EAST,,,07:06\n"
    day = run_day(junction(L={"platform": "1"}), timetable, regulation=Regulation.FIRST_COME)
    assert (str(given(day, "S1-S3").grant.overlap), swings(day)) == (BOOKED, [])


@pytest.mark.parametrize(
    ("ahead", "overlap", "delay"), [("07:00:40", DIVERTED, 17), ("07:00:50", BOOKED, 34)]
)
def test_a_train_waits_a_moment_for_its_booked_overlap_if_a_diversion_would_stop_it(
    ahead, overlap, delay
):
    """S1-S3 is one section, so its overlap is locked from when it is entered.

    A diversion for the second train could not swing back in time, and would cost it 91 s.
    """
    layout = junction(C={"section": "D"}, A={"length": 3000})
    timetable = NON_STOP + f"2B02,LOOP,,,{ahead}\n2B02,EAST,,,07:06\n"
    day = run_day(layout, timetable, regulation=Regulation.FIRST_COME)
    assert (str(given(day, "S1-S3").grant.overlap), day.outcome.total_delay_s) == (overlap, delay)


def planned(timetable, policy, **parts):
    """Return 1A01 and 2B02 as the regulator plans them, while 1A01 is still far from S1."""
    rig = Rig(
        junction(A={"length": 6000}, L={"platform": "1"}, **parts), timetable, overlaps=policy
    )
    rig.at(0, Interpose("S1", "1A01"), Interpose("S5", "2B02"))
    rig.at(2)
    return rig.train("1A01"), rig.train("2B02")


LEAVES_THE_LOOP = "2B02,LOOP,,07:04:40,\n2B02,EAST,,,07:05:30\n"
STOPS = HEADER + "1A01,WEST,,,07:00\n1A01,HALT,07:04:30,07:06,\n1A01,EAST,,,07:07\n"


def test_the_regulator_plans_a_diversion_that_removes_a_conflict():
    stopper, other = planned(STOPS + LEAVES_THE_LOOP, Overlaps.SWINGING)
    fixed = planned(STOPS + LEAVES_THE_LOOP, Overlaps.FIXED)
    assert str(stopper.planned_overlap(1)) == DIVERTED
    assert stopper.planned[1] + other.planned[1] < sum(each.planned[1] for each in fixed)


def test_the_regulator_plans_no_diversion_across_an_opposing_road():
    stopper, _ = planned(STOPS + LEAVES_THE_LOOP, Overlaps.SWINGING, N={"road": "up"})
    assert 1 in stopper.planned
    assert stopper.planned_overlap(1) is None


def test_the_regulator_plans_no_diversion_into_the_way_of_a_third_train():
    third = "3C03,YARD,,07:04:40,\n3C03,BRANCH,,,07:05:30\n"
    yard = {"place": "YARD", "platform": "1"}
    timetable = STOPS + LEAVES_THE_LOOP.replace("07:05:30", "07:09") + third
    stopper, _ = planned(timetable, Overlaps.SWINGING, Y=yard)
    assert 1 in stopper.planned
    assert stopper.planned_overlap(1) is None


@pytest.mark.parametrize("order", ["overlap S1-S3 S3/P", "key 20 reverse"])
@pytest.mark.parametrize("time", ["07:00:50", "07:01:06", "07:01:12"])
def test_an_overlap_that_the_signaller_has_put_aside_is_not_swung_back(order, time):
    events = [stuck("H", "07:01:40"), {"at": time, "signaller": order}]
    day = run_day(
        junction(), NON_STOP, events=[*events, {"at": "07:05", "signaller": "key 20 free"}]
    )
    assert_clean(day.outcome)
    assert [overlap for overlap, _ in swings(day)] == [DIVERTED]


# 2B02 is just ahead of 1A01, and 3C03 comes in from the yard only after 1A01 has asked for S1-S3.
BOTH_WAYS_WANTED = LONG_STOP + (
    "2B02,LOOP,,,07:00:30\n2B02,EAST,,,07:06\n3C03,YARD,,,07:01:50\n3C03,BRANCH,,,07:03\n"
)


def test_no_diversion_that_cannot_swing_back_is_put_in_the_way_of_a_train_yet_to_come():
    layout = junction(F={"road": "up"}, Y={"place": "YARD"})
    day = run_day(layout, BOTH_WAYS_WANTED, regulation=Regulation.FIRST_COME)
    assert str(given(day, "S1-S3").grant.overlap) == BOOKED
    assert not [x for x in day.decisions if x.kind is Kind.TRAIN_WAITS and x.train == "3C03"]


def test_a_train_does_not_take_a_restricted_overlap_to_spare_a_diversion():
    layout = junction(F={"road": "up"}, Y={"place": "YARD"}, S3={"restricted_overlap": 30})
    day = run_day(layout, BOTH_WAYS_WANTED, regulation=Regulation.FIRST_COME)
    assert str(given(day, "S1-S3").grant.overlap) == DIVERTED


def test_an_overlap_does_not_swing_back_into_the_way_of_a_train_yet_to_come():
    short_stop = LONG_STOP.replace("07:02:30,07:08", "07:02,07:02").replace("07:10", "07:04")
    timetable = short_stop + "2B02,LOOP,,,07:01:40\n2B02,EAST,,,07:03\n"
    layout = junction(A={"length": 3000}, C={"length": 1500}, L={"length": 400})
    day = run_day(layout, timetable, None, None, [stuck("F", "07:00:20")])
    assert_clean(day.outcome)
    before = given(day, "S5-east").time
    assert str(given(day, "S1-S3").grant.overlap) == DIVERTED
    assert not [x for x in day.decisions if x.swing and x.time <= before]


def test_a_train_that_is_overdue_on_its_last_leg_can_be_forecast():
    rig = Rig(junction(), NON_STOP)
    rig.at(0, Interpose("S1", "1A01"))
    journey = rig.train("1A01").journey
    last, now = len(journey.legs) - 1, rig.START + 3600
    (passing,) = Course(journey, last, rig.START, last, {}).passings(now)
    assert passing.ends == now
