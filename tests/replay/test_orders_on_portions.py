"""The signaller's orders take a service that is cut part way as the one that was written."""

import pytest

from ars.engine.decisions import Kind
from ars.engine.engine import Engine
from ars.engine.settings import Regulation
from ars.formats.orders import parse_order
from ars.infrastructure.aspects import Aspect
from ars.journal.outline import salvaged
from ars.messages.events import Cancel, Interpose, Step
from ars.wire.orders import order_message, order_of
from tests.support.portion_days import railway
from tests.support.rig import Rig, run_day

THROUGH = """loops
    1A01 detaches=2B02 length=200: WEST 0, A/1 3-4, B/1 9-12, EAST 15
    2B02 length=100: B/1 -18, EAST 21"""
TO_SWAP = """loops
    1A01 detaches=2B02 next=1C01 length=200: WEST 0, A/1 3-6, B/1 11-
    2B02 next=2C02 length=100: A/1 -13, B/2 18-
    1C01: B/1 -25, EAST 28
    2C02: B/2 -35, EAST 38"""


def rig_of(name):
    layout, timetable = railway(name)
    return Rig(layout, timetable, infer=True, regulation=Regulation.FIRST_COME)


def run_in(rig, last):
    """Bring 1A01 along its path to the platform at that place, and return the berth."""
    legs = rig.engine.paths.booked(rig.engine.paths.timetable.services["1A01"]).legs
    berth = legs[0].route.berth
    rig.at(-30, Interpose(berth, "1A01"))
    for leg in legs[1:]:
        time = leg.booked - Rig.START
        rig.at(time)
        while rig.shows(leg.route.entry.id) is Aspect.RED and time < 900:
            rig.at(time := time + 10)
        rig.at(time, Step(berth, berth := leg.route.berth, "1A01"))
        if any(each.booking.call.place == last for each in leg.visits):
            return berth
    raise AssertionError(last)


def divided():
    """1A01 is held at A, and 2B02 stands behind it."""
    rig = rig_of("split on the way")
    berth = run_in(rig, "A")
    assert rig.order(300, "hold 1A01 on") is None
    assert [x.headcode for x in rig.engine.railway.standing_in(berth)] == ["1A01", "2B02"]
    return rig, berth


def services(rig):
    return rig.engine.paths.timetable.services


def places(service):
    return [each.place for each in service.calls]


def test_erase_takes_only_the_train_named_and_keeps_the_track_occupied():
    rig, berth = divided()
    rig.order(300, "withdraw 2B02")
    rig.at(600)
    occupied = set(rig.engine.railway.occupied)
    (alarm,) = (each for each in rig.engine.alarms if each.train == "2B02")
    assert alarm.remedies[0].words == ("erase", berth, "2B02")
    assert rig.order(600, f"erase {berth}").endswith(f"in berth {berth}; name the one to erase")
    assert rig.order(600, f"erase {berth} 2B02") is None
    assert [x.headcode for x in rig.engine.trains.values()] == ["1A01"]
    assert set(rig.engine.railway.occupied) == occupied != set()
    assert alarm not in rig.engine.alarms
    assert rig.order(600, f"erase {berth} 2B02") == f"no train 2B02 is described in berth {berth}"
    assert rig.order(600, f"erase {berth}") is None
    assert (rig.engine.trains, rig.engine.railway.occupied) == ({}, {})


@pytest.mark.parametrize("text", ["erase A1", "erase A1 2B02"])
def test_erase_goes_over_the_wire(text):
    assert order_of(order_message(order := parse_order(text.split()))) == order


def test_the_rear_portion_is_the_only_train_once_the_front_is_taken_off():
    rig, berth = divided()
    rig.order(300, "withdraw 1A01")
    rig.at(330, Cancel(berth))
    rig.at(331, Interpose(berth, "2B02"))
    assert [x.service.id for x in rig.engine.trains.values()] == ["2B02"]
    assert (rig.alarms(), bool(rig.engine.railway.occupied)) == ([], True)


def test_alarms_are_not_raised_again_after_the_engine_has_failed():
    rig, _ = divided()
    rig.order(300, "withdraw 2B02")
    rig.at(900)
    old = rig.engine
    old.halt("the engine failed")
    rig.control.replace_engine(engine := Engine(old.paths, old.settings, salvaged(old)))
    said = len(rig.decisions)
    for time in (901, 1000):
        rig.order(time, "hold 1A01 on")
    assert engine.alarms == old.alarms != []
    assert [
        x.text for x in rig.decisions[said:] if x.kind in (Kind.ALARM, Kind.ALARM_CLEARED)
    ] == []


@pytest.mark.parametrize("name", ["split on the way", "front portion first", "join on the way"])
def test_a_copy_runs_the_whole_service(name):
    rig = rig_of(name)
    assert rig.order(1200, "add 1Z01 1A01 08:00") is None
    copy = services(rig)["1Z01"]
    assert (places(copy), copy.first_time) == (["WEST", "A", "B", "EAST"], 8 * 3600)
    assert copy.calls[1].arrive < copy.calls[1].depart


def test_a_late_service_is_withdrawn_from_its_start():
    rig = rig_of(THROUGH)
    assert rig.order(1200, "withdraw 1A01") is None
    assert services(rig) == {}


def test_a_front_portion_that_is_withdrawn_stays_on():
    events = [{"at": "06:55", "signaller": "withdraw 2B02"}]
    day = run_day(*railway("front portion first"), events=events)
    assert (day.outcome.completed, day.traffic.withdrawn, day.outcome.problems) == (2, ["2B02"], ())
    assert day.engine.paths.timetable.services["1A01+2"].stock.length == 200


@pytest.mark.parametrize("place", ["A", "B"])
def test_a_train_is_turned_at_or_before_a_split_once_the_portion_is_withdrawn(place):
    rig = rig_of(THROUGH)
    cause = "1A01 is booked to attach or detach 2B02 at B; withdraw 2B02 first"
    assert rig.order(0, f"turn 1A01 {place}") == cause
    assert (rig.order(0, "withdraw 2B02"), rig.order(0, f"turn 1A01 {place}")) == (None, None)
    (left,) = services(rig).values()
    assert (places(left)[-1], left.calls[-1].depart, left.removed) == (place, None, True)


def test_a_train_is_turned_beyond_a_split_that_it_has_yet_to_reach():
    rig = rig_of("split on the way")
    assert rig.order(0, "turn 1A01 B") is None
    assert places(services(rig)["1A01+2"]) == ["A", "B"]


def test_a_train_at_its_split_is_not_turned_there():
    rig, _ = divided()
    assert rig.order(300, "turn 1A01 A").startswith("1A01 is already at A")


def test_a_swap_is_of_what_follows_the_whole_service():
    rig = rig_of(TO_SWAP)
    assert rig.order(0, "swap 1A01 2B02") is None
    assert [services(rig)[x].next for x in ("1A01", "1A01+2", "2B02")] == ["1A01+2", "2C02", "1C01"]


def test_the_order_is_fixed_beyond_a_split():
    rig = rig_of(
        """loops
        1A01 detaches=2B02 length=200: WEST 0, A/1 3-6, B/1 11-12, EAST 15
        2B02 length=100: A/1 -23, WEST 26
        2C03: B/2 -10, EAST 13"""
    )
    assert rig.order(0, "first 1A01 2C03") is None
    assert [(x.first, x.second) for x in rig.engine.railway.fixed_turns] == [("1A01+2", "2C03")]


def test_a_platform_is_changed_on_either_side_of_a_split():
    given = (("07:00:30", "platform 1A01 B 2"),), (("06:59:30", "platform 1A01 A 2"),)
    for orders in given:
        events = [{"at": at, "signaller": text} for at, text in orders]
        day = run_day(*railway(THROUGH), events=events, regulation=Regulation.FIRST_COME)
        assert [x.text for x in day.decisions if x.kind is Kind.ORDER_REFUSED] == []
        assert (day.outcome.completed, day.outcome.problems) == (3, ())


def test_a_route_that_is_left_locked_is_put_down_to_the_service_that_used_it():
    rig = rig_of(TO_SWAP)
    run_in(rig, "B")
    train, state = rig.train("1A01"), rig.engine.railway
    used = train.allocated[train.leg]
    rig.at(1490, Interpose(train.berth, "1C01"))
    state.allocations.passed(used)
    train.leg += 1
    assert (state.name(used.train), state.holder(used)) == ("1C01", "1A01")
