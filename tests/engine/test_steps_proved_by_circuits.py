"""A step that is lost where there are track circuits to show what the train did."""

import pytest

from ars.engine.decisions import Kind
from ars.messages.events import Interpose, Step
from tests.support.files import layout_of
from tests.support.layouts import plain_line
from tests.support.rig import Rig

TIMETABLE = "headcode,place,pass\n1A01,WEST,07:00\n1A01,EAST,07:08\n"


def signalled_from(number):
    """A train stands at that signal, which is off. It gets no route from the next."""
    rig = Rig(layout_of(plain_line()), TIMETABLE)
    rig.order(0, f"reminder S{number % 6 + 1} on")
    rig.occupy(0, f"T{number - 1}")
    rig.at(0, Interpose(f"S{number}", "1A01"))
    rig.at(500)
    return rig


def run_through(rig, number):
    rig.occupy(500, f"O{number}")
    rig.clear(510, f"T{number - 1}")
    rig.occupy(515, f"T{number}")
    rig.clear(520, f"O{number}")


@pytest.mark.parametrize("late_step", [[], [Step("S2", "S3", "1A01")]])
def test_the_train_is_moved_on_and_its_route_is_not_set_again(late_step):
    rig = signalled_from(2)
    run_through(rig, 2)
    rig.at(700)
    rig.at(700, *late_step)
    assert rig.train("1A01").berth == "S3"
    assert rig.said(Kind.FEED_CORRECTED)[0] == "1A01 went from berth S2 to S3 unheard"
    assert (rig.commands(500), rig.engine.alarms) == ([], [])


def test_a_train_that_has_left_the_layout_is_forgotten():
    rig = signalled_from(6)
    run_through(rig, 6)
    rig.clear(570, "T6")
    rig.at(2000)
    assert (rig.engine.trains, rig.commands(500), rig.engine.alarms) == ({}, [], [])


def test_while_its_own_track_shows_occupied_it_is_taken_to_be_there():
    rig = signalled_from(2)
    run_through(rig, 2)
    rig.occupy(530, "T1")
    rig.at(700)
    assert rig.train("1A01").berth == "S2"
