"""The standing alarms: when each is raised, what it suggests, and when it clears."""

import pytest

from ars.engine.alarms import Cause
from ars.engine.decisions import Kind
from ars.engine.engine import Engine
from ars.engine.routesetting.explain import occupant
from ars.journal.checkpoints import checkpoint_data, checkpoint_of
from ars.messages.events import Cancel, Descriptions, Interpose, LinkLost, Offer, Step
from ars.wire.state import state_message
from tests.support.files import layout_of
from tests.support.layouts import TERMINUS, junction, plain_line
from tests.support.portion_days import railway
from tests.support.rig import Rig, run_day

HEADER = "headcode,place,arrive,depart,pass\n"
ONE = HEADER + "1A01,WEST,,,07:00\n1A01,EAST,,,07:08\n"
TWO = ONE + "1A03,WEST,,,07:05\n1A03,EAST,,,07:13\n"


def line(timetable=ONE, **signal):
    return Rig(layout_of(plain_line(signal=signal)), timetable, infer=True)


def standing(rig):
    """Each alarm's cause, and the orders that it suggests."""
    return [(x.cause, *(" ".join(y.words) for y in x.remedies)) for x in rig.engine.alarms]


def test_a_train_that_keeps_moving_raises_nothing():
    rig = line()
    rig.at(0, Interpose("S1", "1A01"))
    for n in range(1, 6):
        rig.at(100 + 60 * n, Step(f"S{n}", f"S{n + 1}", "1A01"))
    rig.at(460, Step("S6", "out", "1A01"))
    rig.at(7200)
    assert rig.alarms() == []
    assert rig.engine.next_wake() is None


def test_an_overdue_step_is_told_once_and_clears_when_it_comes():
    rig = line()
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(400)
    assert standing(rig) == []
    rig.at(600)
    assert standing(rig) == [(Cause.OVERDUE_STEP, "move S1 S2", "erase S1", "withdraw 1A01")]
    rig.at(18_000, Step("S1", "S2", "1A01"))
    (text,) = rig.said(Kind.ALARM)
    assert text.startswith(
        "1A01 has not stepped from berth S1, though its way has long been clear. "
        "Give `move S1 S2` if the train has gone on, or `erase S1` if there is no such train there"
    )
    assert (standing(rig), len(rig.said(Kind.ALARM_CLEARED))) == ([], 1)


def test_only_the_head_of_a_queue_has_an_alarm():
    rig = line(TWO)
    rig.at(0, Interpose("S2", "1A01"))
    rig.at(300, Interpose("S1", "1A03"))
    rig.at(7200)
    assert [each.train for each in rig.engine.alarms] == ["1A01"]
    assert len(rig.alarms()) == 1


def test_a_train_behind_one_that_waits_for_its_time_has_none():
    timetable = HEADER + "1A01,MID,07:00,09:00,\n1A01,EAST,,,09:05\n" + TWO.removeprefix(ONE)
    rig = line(timetable)
    rig.at(0, Interpose("S4", "1A01"))
    rig.at(300, Interpose("S3", "1A03"))
    rig.at(7000)
    assert (rig.why("1A03").by, rig.alarms()) == (("O3",), [])


@pytest.mark.parametrize(
    ("order", "remedy"),
    [
        ("hold 1A01 on", "hold 1A01 off"),
        ("train 1A01 off", "train 1A01 on"),
        ("reminder S1 on", "reminder S1 off"),
        ("block T1 on", "block T1 off"),
        ("block O2 on", "block O2 off"),
        ("area A off", "area A on"),
    ],
)
def test_a_control_that_holds_a_train_is_named_with_the_order_that_lifts_it(order, remedy):
    rig = line(area="A")
    rig.at(0, Interpose("S1", "1A01"))
    assert rig.order(1, order) is None
    rig.at(360)
    assert standing(rig) == []
    rig.at(480)
    assert [each[:2] for each in standing(rig)] == [(Cause.CONTROL, remedy)]
    rig.order(500, remedy)
    assert standing(rig) == []


TO_THE_BRANCH = HEADER + "1A01,WEST,,,07:00\n1A01,BRANCH,,,07:03\n"


def at_the_junction(prepare):
    rig = Rig(junction(), TO_THE_BRANCH)
    prepare(rig)
    rig.at(10, Interpose("S3", "1A01"))
    rig.at(600)
    return rig


def test_keyed_points_and_a_route_that_was_set_for_nobody():
    rig = at_the_junction(lambda rig: rig.order(0, "key 20 normal"))
    assert standing(rig) == [(Cause.CONTROL, "key 20 free")]
    rig = at_the_junction(lambda rig: rig.order(0, "set S11-S9"))
    assert standing(rig) == [(Cause.UNUSED_ROUTE, "cancel S11-S9")]


def test_a_route_that_is_never_used_is_told_even_if_it_holds_no_train():
    rig = line()
    rig.order(0, "set S3-S4")
    rig.at(590)
    assert standing(rig) == []
    rig.at(660)
    assert standing(rig) == [(Cause.UNUSED_ROUTE, "cancel S3-S4")]


def test_a_section_that_shows_occupied_with_no_train_there():
    rig = at_the_junction(lambda rig: rig.occupy(0, "BB"))
    assert standing(rig) == [(Cause.UNEXPLAINED_OCCUPANCY, "authorise 1A01", "withdraw 1A01")]
    rig.clear(601, "BB")
    rig.at(640)
    assert standing(rig) == []


def test_failed_points_are_told_at_once_and_again_for_the_train_that_they_hold():
    rig = at_the_junction(lambda rig: rig.interlocking.fail("23", True))
    assert standing(rig) == [
        (Cause.POINTS_FAILED,),
        (Cause.POINTS_FAILED, "authorise 1A01", "withdraw 1A01"),
    ]
    assert rig.engine.alarms[0].raised_at <= rig.START + 10
    rig.interlocking.fail("23", False)
    rig.at(640)
    assert standing(rig) == []


def test_a_step_past_a_signal_with_no_route():
    rig = line()
    rig.order(0, "reminder S1 on")
    rig.at(1, Interpose("S1", "1A01"))
    rig.at(100, Step("S1", "S2", "1A01"))
    assert standing(rig) == [(Cause.PASSED_WITHOUT_ROUTE, "move S2 S1")]
    rig.at(200)
    rig.at(200, Step("S2", "S3", "1A01"))
    assert standing(rig) == []


def test_a_description_with_no_schedule_stands_until_it_is_gone():
    rig = line()
    rig.at(0, Interpose("S1", "9Z99"))
    assert standing(rig) == [(Cause.NO_SCHEDULE, "erase S1", "withdraw 9Z99")]
    rig.at(10, Cancel("S1"))
    assert standing(rig) == []


def test_a_stabled_train_is_told_only_once_it_is_in_the_way():
    rig = line(HEADER + "1A01,MID,07:00,,\n" + TWO.removeprefix(ONE))
    rig.at(0, Interpose("S4", "1A01"))
    rig.at(600)
    assert standing(rig) == []
    rig.at(600, Interpose("S3", "1A03"))
    rig.at(1600)
    assert standing(rig) == [(Cause.STABLED_IN_THE_WAY, "erase S4", "withdraw 1A01")]


def test_a_long_wait_is_not_told_as_it_ends_and_the_route_is_being_set():
    timetable = (
        "headcode,place,platform,arrive,depart,pass\n2D01,END,2,07:00,,\n"
        "2D02,WEST,,,,07:00\n2D02,END,2,07:03,,\n"
    )
    one_platform = TERMINUS.replace("END, platform: 1", "SIDING")
    rig = Rig(layout_of(one_platform), timetable, infer=True)
    rig.at(0, Interpose("P2", "2D01"), Interpose("H", "2D02"))
    rig.at(899, Cancel("P2"))
    rig.at(1000)
    assert rig.commands() == ["899 set H-stop2 for 2D02"]
    assert [x.alarm.cause for x in rig.decisions if x.kind is Kind.ALARM and x.alarm] == [
        Cause.STABLED_IN_THE_WAY
    ]


def ring_at_the_terminus(length):
    timetable = (
        "headcode,place,platform,arrive,depart,pass,length\n2U01,END,1,,07:00,,\n"
        f"2U01,WEST,,,,07:03,\n2D02,WEST,,,,07:00,{length}\n2D02,END,1,07:03,,,\n"
    )
    rig = Rig(layout_of(TERMINUS), timetable, infer=True)
    rig.at(0, Interpose("P1", "2U01"), Interpose("H", "2D02"))
    rig.at(900)
    return rig


def test_trains_that_wait_for_each_other_have_one_alarm_between_them():
    assert standing(ring_at_the_terminus(200)) == [(Cause.RING, "withdraw 2D02")]


def test_a_ring_is_offered_the_other_platform_if_the_train_fits():
    rig = ring_at_the_terminus(100)
    assert standing(rig) == [(Cause.RING, "platform 2D02 END 2", "withdraw 2D02")]
    assert rig.order(900, "platform 2D02 END 2") is None
    assert standing(rig) == []
    assert rig.commands(900) == ["900 set H-stop2 for 2D02"]


def test_alarms_survive_a_restart_and_are_not_raised_again():
    rig = line()
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(600, LinkLost("cut"))
    engine = rig.engine
    state = checkpoint_of(checkpoint_data(engine.state, engine.paths), engine.paths)
    rig.engine = Engine(engine.paths, engine.settings, state)
    rig.control.replace_engine(rig.engine)
    assert [each.cause for each in rig.engine.alarms] == [Cause.OVERDUE_STEP, Cause.LINK_LOST]
    rig.at(700, rig.interlocking.snapshot())
    rig.at(2000)
    (alarm,) = state_message(rig.engine).alarms
    assert (alarm.train, list(alarm.remedies[0].words)) == ("1A01", ["move", "S1", "S2"])
    assert len(rig.alarms()) == 2


def test_a_failed_train_is_told_within_ten_minutes_in_a_replay():
    failure = {"at": "07:03", "until": "08:00", "train_fails": "1A01"}
    day = run_day(layout_of(plain_line()), TWO, events=[failure])
    (raised,) = (each for each in day.decisions if each.kind is Kind.ALARM)
    assert (raised.alarm.cause, raised.time < 7 * 3600 + 780) == (Cause.OVERDUE_STEP, True)
    assert day.engine.alarms == []


def test_a_train_that_has_not_come_is_missed_until_it_does():
    rig = line(HEADER + TWO.removeprefix(ONE))
    rig.at(0, Descriptions(()))
    rig.at(600)
    assert standing(rig) == []
    rig.at(3000)
    assert standing(rig) == [(Cause.OVERDUE_STEP, "interpose S1 1A03", "withdraw 1A03")]
    rig.at(3000, Interpose("S1", "1A03"))
    assert (standing(rig), len(rig.alarms())) == ([], 1)


def test_no_train_is_missed_that_was_due_before_the_describer_was_heard():
    rig = line()
    rig.at(900, Descriptions(()))
    rig.at(3000)
    assert rig.alarms() == []


def test_no_train_is_missed_while_another_stands_in_its_way_in():
    rig = line(TWO)
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(3000)
    assert [each.train for each in rig.engine.alarms] == ["1A01"]


def test_only_the_first_three_are_missed_at_one_berth():
    rig = line(HEADER + "".join(f"1A0{n},WEST,,,07:1{n}\n1A0{n},EAST,,,07:30\n" for n in range(6)))
    rig.at(0, Descriptions(()))
    rig.at(3000)
    assert [each.train for each in rig.engine.alarms] == ["1A00", "1A01", "1A02"]


def test_a_long_wait_is_told_once_while_other_trains_come_and_go():
    rig = line(TWO)
    rig.adapter.refuse = "set S1"
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(800, Interpose("S2", "1A03"))
    rig.at(900, Cancel("S2"))
    rig.at(1500)
    assert len([each for each in rig.alarms() if "1A01 has waited long" in each]) == 1


def test_a_stuck_circuit_is_not_put_down_to_the_tail_of_a_train_that_has_drawn_clear():
    rig = Rig(layout_of(plain_line()), TWO)
    rig.order(0, "reminder S3 on")
    rig.occupy(0, "T1")
    rig.at(0, Interpose("S2", "1A01"))
    rig.occupy(250, "O2")
    rig.at(250, Step("S2", "S3", "1A01"))
    rig.occupy(260, "T2")
    rig.clear(270, "O2")
    rig.occupy(300, "T0")
    rig.at(300, Interpose("S1", "1A03"))
    rig.at(1200)
    assert (Cause.UNEXPLAINED_OCCUPANCY, "authorise 1A03", "withdraw 1A03") in standing(rig)


def leaves_by_the_last_berth(rig, time, headcode):
    rig.at(time, Interpose("S6", headcode))
    rig.at(time + 200, Step("S6", "n7", headcode))


NOT_LEFT = (Cause.OVERDUE_STEP, "erase n7", "withdraw 1A01")


@pytest.mark.parametrize("has_failed", [True, False])
def test_track_circuits_tell_a_train_that_fails_on_its_way_out_from_a_lost_cancel(has_failed):
    rig = Rig(layout_of(plain_line()), ONE)
    rig.occupy(0, "T5")
    leaves_by_the_last_berth(rig, 0, "1A01")
    rig.occupy(200, "O6")
    rig.clear(205, "T5")
    rig.occupy(210, "T6")
    rig.clear(220, "O6")
    rig.clear(260, *["T6"] * (not has_failed))
    rig.at(440)
    assert standing(rig) == []
    rig.at(800)
    assert standing(rig) == [NOT_LEFT] * has_failed
    rig.clear(900, "T6")
    rig.at(940)
    assert standing(rig) == []


def test_with_no_detection_a_train_that_stays_described_on_its_way_out_is_told():
    rig = line()
    leaves_by_the_last_berth(rig, 0, "1A01")
    rig.at(800)
    assert standing(rig) == [NOT_LEFT]
    rig.at(800, Cancel("n7"))
    assert standing(rig) == []


@pytest.mark.parametrize("cancels", [True, False])
def test_a_describer_that_never_cancels_its_last_berth_has_only_one_such_alarm(cancels):
    rig = line(TWO)
    leaves_by_the_last_berth(rig, 0, "1A01")
    rig.at(260, *[Cancel("n7")] * cancels)
    leaves_by_the_last_berth(rig, 800, "1A03")
    rig.at(2000)
    told = [each[:4] for each in rig.alarms() if "has not left" in each]
    assert told == ["1A03" if cancels else "1A01"]


def test_portions_that_another_pair_shuts_out_are_offered_the_other_platform():
    two_joins = """terminus
        2A01 joins=2B01 length=100: WEST 0, TOWN/1 3-
        2A02 next=2B01 length=100: WEST 30, TOWN/1 33-
        2B01: TOWN/1 -38, WEST 41
        2A03 joins=2B03 length=100: WEST 5, TOWN/1 8-
        2A04 next=2B03 length=100: WEST 10, TOWN/1 13-
        2B03: TOWN/1 -18, WEST 21"""
    rig = Rig(*railway(two_joins), infer=True)
    rig.at(0, Interpose("P1", "2A01"))
    rig.at(300, Offer("D1", "2A03"))
    rig.at(2600)
    remedies = [x for each in standing(rig) for x in each[1:]]
    assert remedies.index("platform 2A03 TOWN 2") < remedies.index("withdraw 2A01")
    assert rig.order(2600, "platform 2A03 TOWN 2") is None
    assert rig.commands(2600)[0] == "2600 accept 2A03 at D1"


def test_no_authority_is_suggested_for_a_train_that_must_let_another_out_first():
    timetable = (
        "headcode,place,platform,arrive,depart,pass,length\n2U01,END,1,,07:00,,\n"
        "2U01,WEST,,,,07:03,\n2D02,WEST,,,,07:00,200\n2D02,END,1,07:03,,,\n"
    )
    rig = Rig(layout_of(TERMINUS), timetable)
    rig.occupy(0, "W", "A")
    rig.at(0, Interpose("P1", "2U01"), Offer("H", "2D02"))
    rig.at(900)
    assert standing(rig) == [(Cause.UNEXPLAINED_OCCUPANCY, "authorise 2U01", "withdraw 2U01")]
    rig.clear(900, "A")
    rig.at(900, Cancel("P1"))
    rig.at(940)
    assert standing(rig) == [(Cause.UNEXPLAINED_OCCUPANCY, "authorise 2D02", "withdraw 2D02")]


@pytest.mark.parametrize("call", ["", "1A01,MID,07:02,07:02:30,\n"])
def test_a_train_that_fails_short_of_a_signal_at_danger_is_itself_the_cause(call):
    rig = Rig(layout_of(plain_line()), ONE.replace("1A01,EAST", f"{call}1A01,EAST"))
    rig.order(0, "reminder S4 on")
    rig.occupy(0, "T2")
    rig.at(0, Interpose("S3", "1A01"))
    rig.at(150, Step("S3", "S4", "1A01"))
    rig.occupy(150, "O3")
    rig.clear(160, "T2")
    rig.at(700)
    assert rig.alarms() == ["1A01 has not reached signal S4, though it has long had time to"]
    assert standing(rig) == [(Cause.OVERDUE_STEP, "erase S4", "withdraw 1A01")]
    rig.occupy(700, "T3")
    rig.clear(710, "O3")
    rig.at(1000)
    assert standing(rig) == [(Cause.CONTROL, "reminder S4 off")]


def test_track_behind_a_signal_is_put_down_to_the_last_train_to_pass_it():
    timetable = (
        "headcode,place,platform,arrive,depart,pass,length\n2D01,WEST,,,,07:00,100\n"
        "2D01,END,2,07:03,,,\n2D02,WEST,,,,07:02,100\n2D02,END,1,07:05,,,\n"
    )
    rig = Rig(layout_of(TERMINUS), timetable)
    for time, name in ((0, "2D01"), (120, "2D02")):
        rig.at(time, Interpose("H", name))
        rig.at(time + 100, Step("H", rig.train(name).legs[1].route.berth, name))
    assert occupant(rig.engine.state.railway, "W", rig.START + 230) is rig.train("2D02")
