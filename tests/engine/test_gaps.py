"""A train that has waited long is given a gap."""

import pytest

from ars.engine.decisions import Kind
from ars.engine.reasons import Code
from ars.engine.settings import Regulation
from tests.support.rig import assert_clean, run_day
from tests.support.troubled_lines import HEADER, flat_crossing, single_line, stoppers, through

FIRST_COME = Regulation.FIRST_COME
slow = pytest.mark.slow
REGULATIONS = [x if x is FIRST_COME else pytest.param(x, marks=slow) for x in Regulation]


def clean_day(layout, rows, regulation=FIRST_COME, events=()):
    day = run_day(layout, HEADER + rows, events=events, regulation=regulation)
    assert_clean(day.outcome)
    return day


def delay(day, name):
    return next(each.delay for each in day.outcome.runs if each.service == name)


def held_back(day):
    waits = (x for x in day.decisions if x.kind is Kind.TRAIN_WAITS)
    return [each for each in waits if each.reason.code is Code.MAKING_WAY]


def freight(loops, start="EAST", at=20):
    return through("6F01", start, "WEST", at, takes=5 * loops, length=700)


@pytest.mark.parametrize("regulation", REGULATIONS)
@pytest.mark.parametrize("start", ["EAST", "YARD"])
def test_a_long_train_that_cannot_cross_the_others_is_given_a_gap(start, regulation):
    rows = stoppers(3, every=15, count=6) + freight(3, start)
    day = clean_day(single_line(3, yard=start == "YARD"), rows, regulation)
    assert delay(day, "6F01") < 1800
    # The regulator may find it a gap before one has to be made.
    if regulation is not Regulation.OPTIMISE:
        text = held_back(day)[0].reason.text
        assert text == "a gap is being made for 6F01, which has waited long"


def check_its_wait(loops, every, regulation):
    rows = stoppers(loops, every, count=180 // every) + freight(loops, at=30)
    day = clean_day(single_line(loops), rows, regulation)
    assert delay(day, "6F01") < 600 * loops
    entered = {x.train: x.time for x in day.decisions if str(x).startswith("accept")}
    if regulation is not Regulation.OPTIMISE:
        assert entered["6F01"] < entered[held_back(day)[0].train]


@slow
@pytest.mark.parametrize("regulation", Regulation)
def test_its_wait_is_no_longer_than_the_line_takes_to_clear(regulation):
    check_its_wait(4, 20, regulation)


@slow
@pytest.mark.parametrize("regulation", Regulation)
@pytest.mark.parametrize(("loops", "every"), [(4, 12), (5, 12), (6, 24)])
def test_many_more_lines_give_it_a_gap(loops, every, regulation):
    check_its_wait(loops, every, regulation)


def main_line(count):
    """Trains each way, so timed that the crossing is never free of both."""
    return "".join(
        through(f"1D{n:02}", "WEST", "EAST", 2 * n, 1.5, 300)
        + through(f"1U{n:02}", "FAR", "NEAR", 2 * n + 1, 1.5, 300)
        for n in range(count)
    )


BRANCH = through("2B01", "SOUTH", "NORTH", 3, takes=2)


@pytest.mark.parametrize("regulation", REGULATIONS)
def test_a_train_at_a_flat_junction_is_given_a_gap(regulation):
    day = clean_day(flat_crossing(), main_line(15) + BRANCH, regulation)
    assert delay(day, "2B01") < 600


def test_no_train_is_held_for_one_that_a_fault_keeps_waiting():
    events = [{"at": "06:50", "until": "07:40", "track_stuck": "BC"}]
    day = clean_day(flat_crossing(), main_line(10) + BRANCH, events=events)
    assert held_back(day) == []


def test_no_train_is_held_while_one_that_must_go_first_is_held_by_the_signaller():
    rows = (
        through("2D01", "WEST", "EAST", 0) + through("2D02", "WEST", "EAST", 15) + freight(2, at=2)
    )
    events = [
        {"at": "06:59:30", "signaller": "hold 2D01 on"},
        {"at": "07:30", "signaller": "hold 2D01 off"},
    ]
    day = clean_day(single_line(2), rows, events=events)
    assert [each for each in held_back(day) if each.time < 7.5 * 3600] == []
    assert delay(day, "6F01") > 1500
