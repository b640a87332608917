"""What the regulator's advice does to a day, and that no regulation locks a ring."""

from dataclasses import replace

import pytest

from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.precedence import STALLED, Precedence
from ars.engine.decisions import Kind
from ars.engine.forecast.lookahead import crosses_for_its_way
from ars.engine.overlaps.selection import select
from ars.engine.plan import Request
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.dry_run import railway_from
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.messages.events import Interpose
from ars.messages.situation import Situation
from ars.pathfinding.pathfinder import NOTHING
from tests.support.files import case_data, layout_of
from tests.support.layouts import TERMINUS, junction, ring
from tests.support.rig import Rig, assert_clean, run_day

HEADER = "headcode,place,platform,arrive,depart,pass,next,length,max_speed,weight\n"


def converging(freight_weight=1):
    """A slow train that comes first to the junction, just ahead of an express."""
    return HEADER + (
        f"6B02,LOOP,,06:58,07:01H,,,400,30,{freight_weight}\n6B02,EAST,,,,07:09,,,,\n"
        "1A01,WEST,,,,06:58,,,,\n1A01,HALT,1,06:59,07:01:40,,,,,\n1A01,EAST,,,,07:03H,,,,\n"
    )


def order_at_the_junction(day):
    assert_clean(day.outcome)
    return [x.train for x in day.decisions if x.grant and x.route.endswith("-S7")]


def test_a_train_with_time_in_hand_is_held_for_one_with_none():
    optimised = run_day(junction(), converging())
    first_come = run_day(junction(), converging(), regulation=Regulation.FIRST_COME)
    assert order_at_the_junction(first_come) == ["6B02", "1A01"]
    assert order_at_the_junction(optimised) == ["1A01", "6B02"]
    assert optimised.outcome.total_delay_s < first_come.outcome.total_delay_s - 30
    held = next(x for x in optimised.decisions if x.reason and x.reason.code is Code.REGULATED)
    assert "1A01 is planned over" in held.text


def both_described():
    rig = Rig(junction(), converging())
    for service in rig.engine.paths.timetable.services.values():
        berth = rig.engine.paths.booked(service).legs[0].route.berth
        rig.at(0, Interpose(berth, service.headcode))
    return rig


def test_at_a_standstill_the_plan_is_kept_and_the_regulator_is_not_asked():
    rig = both_described()
    rig.occupy(0, *rig.engine.railway.layout.network.sections)
    rig.at(1800)
    asked = rig.engine.state.regulator.number
    rig.at(3600)
    assert rig.engine.state.regulator.number == asked
    assert max(rig.train("1A01").planned.values()) > rig.START + 3500
    rig.order(3600, "hold 1A01 on")
    rig.at(3700)
    assert rig.engine.state.regulator.number > asked


def test_a_train_that_has_waited_ten_minutes_is_planned_before_any_other():
    rig = both_described()
    rig.occupy(0, *rig.engine.railway.layout.network.sections)
    freight = rig.train("6B02")
    rig.at(500)
    assert freight.planned[freight.leg + 1] >= rig.START + 450
    rig.at(900)
    assert freight.planned[freight.leg + 1] == freight.due_since


@pytest.mark.parametrize(("waited", "gives_way"), [(STALLED - 1, True), (STALLED, False)])
def test_no_turn_is_kept_for_long_for_a_train_that_cannot_take_it(waited, gives_way):
    rig = both_described()
    railway, now = rig.engine.railway, rig.engine.now
    freight, express = rig.train("6B02"), rig.train("1A01")
    express.planned = dict.fromkeys(range(len(express.legs)), now)
    freight.planned = {freight.leg + 1: now + 100}
    express.wait = Reason(Code.SECTION_OCCUPIED, "a tail is in its way")
    freight.due_since = express.due_since = now - waited
    turns = Precedence(railway, TrainPositions(railway, Overlaps.SWINGING), Settings())
    assert bool(turns.gives_way(freight, freight.leg + 1, now)) is gives_way


@pytest.mark.parametrize(("booked", "kept"), [("BRANCH", True), ("EAST", False)])
def test_a_train_keeps_to_the_way_for_which_its_overlap_crosses_an_opposing_road(booked, kept):
    data, places = case_data("double-junction"), {"DA": "WEST", "DH": "EAST", "BB": "BRANCH"}
    for track in (each for each in data["tracks"] if each["section"] in places):
        track["place"] = places[track["section"]]
    rig = Rig(layout_of(data), f"headcode,place,pass\n1A01,WEST,07:00\n1A01,{booked},07:04\n")
    assert rig.order(0, "reminder S3 on") is None
    rig.at(0, Interpose("S1", "1A01"))
    train, layout = rig.train("1A01"), rig.engine.railway.layout
    assert train.allocated[1].claimed[0].crosses is kept
    (route,) = (x for x in layout.routes_from["S3"] if x is not train.legs[2].route)
    other = rig.engine.paths.diverted(train.journey, 1, [route], NOTHING)
    assert crosses_for_its_way(train, other) is kept
    (away,) = (x for x in train.legs[1].route.overlaps if x is not train.allocated[1].claimed[0])
    if kept:
        rig.at(10)
        assert rig.order(10, f"overlap S1-S3 {away.id}") is None
        rig.at(30)
        assert train.allocated[1].claimed == (away,)
        assert crosses_for_its_way(train, other)


def test_weight_decides_who_is_delayed():
    tight = converging(50).replace("07:09", "07:02")
    assert order_at_the_junction(run_day(junction(), tight)) == ["6B02", "1A01"]


def test_with_no_advice_the_rule_based_order_stands(monkeypatch):
    monkeypatch.setattr("ars.control.regulator_runner.advise", lambda question: ())
    by_rule = run_day(junction(), converging(), regulation=Regulation.FIRST_COME)
    assert run_day(junction(), converging()).outcome.digest == by_rule.outcome.digest


@pytest.mark.parametrize(("permitted", "platform"), [(True, "1"), (False, "2")])
def test_a_train_changes_platform_only_where_that_is_permitted(permitted, platform):
    layout = layout_of(TERMINUS + f"places: [{{id: END, replatform: {permitted}}}]")
    rows = "".join(
        f"2A{n}1,WEST,,,,07:0{n},2A{n}2,100,,\n2A{n}1,END,2,07:0{n + 2},,,,,,\n"
        f"2A{n}2,END,2,,07:2{n},,,,,\n2A{n}2,WEST,,,,07:2{n + 3},,,,\n"
        for n in (0, 5)
    )
    day = run_day(layout, HEADER + rows)
    assert_clean(day.outcome)
    assert {run.platform for run in day.outcome.runs if run.place == "END"} == {"2", platform}
    assert any(x.kind is Kind.PATH_CHANGED for x in day.decisions) == permitted


def test_an_overlap_keeps_clear_of_a_forecast_movement_before_it_follows_the_booked_way():
    layout = junction()
    route = layout.routes["S1-S3"]
    wanted = Request(route, "train", "1A01", layout.routes["S3-S7"].points)

    def chosen(request):
        plan = select(railway_from(layout, Situation()), [request], Overlaps.SWINGING)
        return plan.granted[0].overlap

    booked = chosen(wanted)
    assert booked.id == "S3/AG"
    assert chosen(replace(wanted, in_the_way=((booked, 0),))).id == "S3/BC"


def round_the_ring(size):
    return HEADER + "".join(
        f"2R0{n},IN{n},,,,07:00,,,,\n2R0{n},OUT{(n + 1) % size},,,,07:04,,,,\n" for n in range(size)
    )


@pytest.mark.parametrize("regulation", list(Regulation))
@pytest.mark.parametrize("size", [3, 4, 6])
def test_trains_that_join_from_the_side_never_fill_a_ring(size, regulation):
    day = run_day(layout_of(ring(size)), round_the_ring(size), regulation=regulation)
    assert_clean(day.outcome)
    reasons = {x.reason.code for x in day.decisions if x.reason}
    assert Code.DEADLOCK in reasons or regulation is Regulation.OPTIMISE


def test_the_trains_of_a_ring_that_is_already_locked_are_named():
    rig = Rig(layout_of(ring(3)), round_the_ring(3))
    rig.occupy(60, "B0", "B1", "B2")
    rig.at(60, *(Interpose(f"S{n}", f"2R0{n}") for n in range(3)))
    rig.at(120)
    assert all(f"2R0{n}" in rig.alarms()[0] for n in range(3))
