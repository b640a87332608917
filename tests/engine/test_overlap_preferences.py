"""What is preferred among plans that break no rule, where requests are decided together."""

from math import inf

import pytest
from ortools.sat.python.cp_model import CpSolver

from ars.engine.reasons import Code, Reason
from tests.engine.overlap_layouts import (
    changed,
    fan,
    granted,
    lost,
    plan,
    swung,
    three_ways,
    waiting,
)
from tests.support.files import layout_of
from tests.support.layouts import junction_data
from tests.support.rig import run_day

FIRST, SECOND = "E1-X1 1A01", "E2-X2 1A02"
PREFERS_LINE_2 = {"prefer": [{"F1": "reverse"}]}


def overlaps(result):
    return sorted(granted(result).values())


@pytest.mark.parametrize("order", [1, -1])
def test_the_higher_request_gets_the_track(order):
    higher, lower = ["Y-out1 2B02", "X1-out1 1A01"][::order]
    result = plan(fan(500), higher, lower)
    route, train = higher.split()
    assert list(granted(result)) == [route]
    assert waiting(result) == Reason(Code.OUTRANKED, f"M1 goes to {route} for {train}")


def test_one_higher_request_outranks_two_lower_ones():
    result = plan(fan(500, 500), "X1-out2 1A01", "X2-out2 1A02", "X1-out1 1A03")
    assert list(granted(result)) == ["X1-out2"]


def test_a_higher_request_takes_a_worse_overlap_to_let_a_lower_one_in():
    data = changed(fan(500), X1={"last_resort": [{"F1": "reverse"}]})
    assert granted(plan(data, FIRST, "Y-out1 2B02")) == {"E1-X1": "X1/M2", "Y-out1": None}


def test_a_full_overlap_that_takes_a_swing_comes_before_a_short_one():
    data = changed(fan(500, 500), X1={"restricted_overlap": 30})
    result = plan(data, FIRST, held=[SECOND], occupied=("M1",))
    assert (overlaps(result), swung(result)) == (["X1/M2"], ["X2/M3"])


def test_the_fewest_swings_come_before_every_lower_preference():
    data = changed(fan(500, 500, 500), X2={"last_resort": [{"F2": "normal"}]})
    result = plan(data, "E2-X2 1A02 X2-out3", FIRST, held=["E3-X3 1A03"])
    assert (overlaps(result), swung(result)) == (["X1/M1", "X2/M2"], [])


def test_a_lower_requests_last_resort_outranks_a_higher_ones_booked_way():
    data = changed(fan(500, 500), X2={"last_resort": [{"F2": "reverse"}]})
    assert overlaps(plan(data, "E1-X1 1A01 X1-out2", SECOND)) == ["X1/M1", "X2/M2"]


def test_an_overlap_keeps_out_of_the_way_of_a_forecast_movement():
    """2B02 stands in the loop, and is booked over the main line while 1A01 runs in to the halt."""
    timetable = (
        "headcode,place,arrive,depart,pass\n"
        "1A01,WEST,,,07:00\n1A01,HALT,07:03,07:10,\n1A01,EAST,,,07:12\n"
        "2B02,LOOP,06:59,07:01,\n2B02,EAST,,,07:06\n"
    )
    day = run_day(layout_of(changed(junction_data(), AA={"length": 3000})), timetable)
    grant = next(each.grant for each in day.decisions if each.grant and each.route == "S1-S3")
    assert lost(grant) == {
        "S3/AG": Reason(Code.LESS_PREFERRED, "it is in the way of a movement that is forecast")
    }


def test_a_lower_requests_booked_way_outranks_a_higher_ones_preference():
    data = changed(fan(500, 500), X1=PREFERS_LINE_2)
    assert overlaps(plan(data, FIRST, "E2-X2 1A02 X2-out2")) == ["X1/M1", "X2/M2"]


def test_within_one_preference_the_higher_request_has_its_way():
    data = changed(fan(500, 500), X1=PREFERS_LINE_2, X2={"prefer": [{"F2": "normal"}]})
    assert overlaps(plan(data, FIRST, SECOND)) == ["X1/M2", "X2/M3"]
    assert overlaps(plan(data, SECOND, FIRST)) == ["X1/M1", "X2/M2"]


def test_the_signals_preference_outranks_the_lie_of_the_points():
    data = changed(fan(500, 500), X1=PREFERS_LINE_2)
    assert overlaps(plan(data, SECOND, FIRST)) == ["X1/M2", "X2/M3"]


def test_the_lie_of_the_points_outranks_the_order_of_names():
    assert overlaps(plan(fan(500, 500), FIRST, SECOND, reverse=["F2"])) == ["X1/M1", "X2/M3"]


def test_the_facing_points_stay_as_they_lie_though_more_points_then_move():
    result = plan(three_ways(), "E-X 1A01", reverse=["1", "3"], occupied=["L"])
    assert granted(result) == {"E-X": "X/K"}
    assert lost(result.granted[0])["X/M"].text == "the facing points lie for the other"


@pytest.mark.parametrize(("name", "overlap"), [("L", "X/L"), ("N", "X/M")])
def test_the_order_of_section_names_settles_a_tie(name, overlap):
    data = changed(three_ways(), L={"section": name})
    assert granted(plan(data, "W-kay 2B02", "E-X 1A01", reverse=["1"]))["E-X"] == overlap


@pytest.mark.parametrize(
    ("keys", "booked", "reverse", "overlap"),
    [
        ({"last_resort": [{"2": "normal"}]}, "X-kay", [], "X/L"),
        ({"prefer": [{"2": "normal"}]}, "X-ell", [], "X/L"),
        ({"prefer": [{"2": "reverse"}]}, "", [], "X/L"),
        ({"prefer": [{"2": "normal"}]}, "", ["2", "3"], "X/K"),
        ({}, "", ["2"], "X/L"),
        ({}, "", ["3"], "X/K"),
    ],
)
def test_a_swung_overlap_follows_the_same_preferences(keys, booked, reverse, overlap):
    data = changed(three_ways(), X=keys)
    result = plan(data, "Y-main 2B02", held=[f"E-X 1A01 {booked}"], reverse=reverse)
    assert swung(result) == [overlap]


@pytest.mark.parametrize(("name", "overlap"), [("L", "X/L"), ("N", "X/M")])
def test_the_order_of_section_names_settles_a_tie_between_swings(name, overlap):
    data = changed(three_ways(), L={"section": name})
    assert swung(plan(data, "W-kay 2B02", held=["E-X 1A01"], reverse=["1"])) == [overlap]


def test_one_swing_makes_way_for_two_requests():
    result = plan(three_ways(), "Y-main 2B02", "W-kay 2B03", held=["E-X 1A01 X-kay"])
    assert (list(granted(result)), swung(result)) == (["Y-main", "W-kay"], ["X/L"])


def test_nothing_swings_for_a_request_that_is_not_granted():
    result = plan(fan(500), "X1-out1 1A01", "Y-out1 2B02", held=[FIRST])
    assert (list(granted(result)), swung(result)) == (["X1-out1"], [])


def test_the_preferences_hold_in_a_group_too_large_for_one_objective():
    """Line 9 is asked for first and wants the next line, so it pushes all beyond it over."""
    lines = range(1, 17)
    data = changed(
        fan(*(500 for _ in lines)),
        **{f"X{n}": {"prefer": [{f"F{n}": "reverse" if n == 9 else "normal"}]} for n in lines},
    )
    result = plan(data, *(f"E{n}-X{n} 1A{n:02}" for n in sorted(lines, key=lambda n: n != 9)))
    assert granted(result) == {f"E{n}-X{n}": f"X{n}/M{n + (n >= 9)}" for n in lines}


def test_the_lowest_preferences_still_count_in_a_very_large_group():
    """Only the lie of the points decides: those from line 20 on lie for the next line."""
    lines = range(1, 41)
    reverse = [f"F{n}" for n in lines[19:]] + [f"T{n}" for n in lines[20:]]
    requests = (f"E{n}-X{n} 1A{n:02}" for n in lines)
    result = plan(fan(*(500 for _ in lines)), *requests, reverse=reverse)
    assert granted(result) == {f"E{n}-X{n}": f"X{n}/M{n + (n >= 20)}" for n in lines}


def test_every_request_waits_if_the_search_finds_nothing_within_its_limit(monkeypatch):
    monkeypatch.setattr("ars.engine.overlaps.solver.WORK_LIMIT", 0.0)
    result = plan(fan(500, 500), FIRST, SECOND)
    assert [each.reason for each in result.waiting] == 2 * [
        Reason(Code.SWING_BLOCKED, "the search for a plan reached its limit")
    ]


def test_the_solver_uses_one_worker_and_leaves_ctrl_c_alone(monkeypatch):
    used, solve = [], CpSolver.solve

    def watched(solver, model):
        used.append((solver.parameters.num_workers, solver.parameters.catch_sigint_signal))
        return solve(solver, model)

    monkeypatch.setattr(CpSolver, "solve", watched)
    plan(fan(500, 500), FIRST, SECOND)
    assert used == [(1, False)]


def test_no_objective_is_too_large_to_be_worked_out_exactly(monkeypatch):
    largest, solve = [], CpSolver.solve

    def watched(solver, model):
        largest.append(max(model.proto.objective.coeffs, default=inf))
        return solve(solver, model)

    monkeypatch.setattr(CpSolver, "solve", watched)
    plan(fan(*[500] * 24), *(f"E{n}-X{n} 1A{n:02}" for n in range(1, 25)))
    assert max(largest) < 2**53


def test_a_swing_takes_a_free_full_overlap_before_a_restricted_one():
    flank = {"flank": {"reverse": {"F1": "reverse"}}}
    data = changed(fan(500), X1={"restricted_overlap": 30}, T1=flank)
    result = plan(data, "Y-out1 2B02", held=[FIRST], reverse=["T1"])
    assert (swung(result), list(granted(result))) == (["X1/M2"], ["Y-out1"])
