"""What occupancy that is inferred from the berths proves, and when."""

import pytest

from ars.infrastructure.aspects import Aspect
from ars.messages.events import Interpose, RoutePhase, Step
from tests.engine.test_tracking import TURNROUND
from tests.support.files import layout_of
from tests.support.layouts import CROSSING_LOOP, TERMINUS, plain_line
from tests.support.rig import Rig

HEADER = "headcode,place,platform,arrive,depart,pass,length\n"
LOOP = layout_of(CROSSING_LOOP)


def occupied(rig):
    return sorted(rig.interlocking.locking.occupied)


def in_the_loop(length):
    calls = f"2A01,WEST,,,,07:00,{length}\n2A01,LOOP,1,07:03,,,\n"
    return Rig(LOOP, HEADER + calls, infer=True)


def test_a_train_that_changes_ends_in_a_loop_is_not_put_on_the_points_behind_it():
    rig = in_the_loop(120)
    rig.at(0, Interpose("H1", "2A01"))
    rig.at(120, Step("H1", "M1", "2A01"))
    rig.at(400, Step("M1", "M2", "2A01"))
    assert occupied(rig) == ["M"]
    rig.at(900)
    assert occupied(rig) == ["M"]


@pytest.mark.parametrize(("length", "at_last"), [(120, ["M"]), (270, ["M", "PW"])])
def test_a_train_that_appears_in_a_loop_draws_clear_of_the_points_if_it_fits(length, at_last):
    rig = in_the_loop(length)
    rig.at(0, Interpose("M1", "2A01"))
    assert occupied(rig) == ["M", "PW"]
    rig.at(300)
    assert occupied(rig) == at_last


def test_an_overlap_is_timed_from_when_the_train_must_have_reached_the_last_section():
    rig = Rig(layout_of(plain_line()), HEADER + "1A01,WEST,,,,07:00,\n1A01,EAST,,,,07:08,\n", True)
    rig.order(0, "reminder S2 on")
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(200)
    assert rig.shows("S1") is not Aspect.RED
    rig.at(200, Step("S1", "S2", "1A01"))
    lock = rig.interlocking.locking.locks["S1-S2"]
    # The first section is 200 m at 20 m/s, and a train is allowed twice that.
    release = 200 + 20 + lock.route.release_time
    rig.at(release - 1)
    assert lock.overlaps
    rig.at(release)
    assert not lock.overlaps


def test_a_short_train_that_leaves_from_the_buffers_enters_its_route():
    near = "{from: c, to: stop2, length: 130, section: B, place: END, platform: 2}"
    far = "{from: e, to: stop2, length: 130, section: C, place: END, platform: 2}"
    layout = layout_of(TERMINUS.replace(near, f"{near.replace('stop2', 'e')}\n  - {far}"))
    rig = Rig(layout, TURNROUND, infer=True)
    rig.at(0, Interpose("H", "2A01"))
    rig.at(110, Step("H", "P2", "2A01"))
    rig.at(600)
    assert occupied(rig) == ["C"]
    rig.at(600, Step("P2", "west", "2A02"))
    assert rig.interlocking.locking.locks["P2-west"].phase is RoutePhase.ENTERED
    assert occupied(rig) == ["B", "P", "W"]


def test_a_known_train_leaves_each_section_once_a_slow_one_would_have():
    timetable = HEADER + "1A01,WEST,,,,07:00,100\n1A01,EAST,,,,07:08,\n"
    rig = Rig(layout_of(plain_line()), timetable, infer=True)
    rig.at(0, Interpose("S1", "1A01"))
    rig.at(200, Step("S1", "S2", "1A01"))
    # From a stand at 0.5 m/s², its tail is past S1 in 20 s and off O1 in 34.6 s.
    rig.at(200 + 2 * 20 + 59)
    assert occupied(rig) == ["O1", "T0", "T1"]
    rig.at(200 + 2 * 20 + 60.1)
    assert occupied(rig) == ["O1", "T1"]
    rig.adapter.restore(rig.adapter.save())
    rig.at(200 + 2 * 34.6 + 59)
    assert occupied(rig) == ["O1", "T1"]
    rig.at(200 + 2 * 34.6 + 61)
    assert occupied(rig) == ["T1"]


@pytest.mark.parametrize(("headcode", "order"), [("9Z99", "set S1-S2"), ("1A01", "reminder S1 on")])
def test_an_unknown_train_or_one_with_no_route_keeps_all_its_track_for_longer(headcode, order):
    rig = Rig(layout_of(plain_line()), HEADER + "1A01,WEST,,,,07:00,\n1A01,EAST,,,,07:08,\n", True)
    rig.order(0, order)
    rig.at(0, Interpose("S1", headcode))
    rig.at(200, Step("S1", "S2", headcode))
    rig.at(200 + 2 * 50 + 59)
    assert occupied(rig) == ["O1", "T0", "T1"]


@pytest.mark.parametrize("interposed_at", [120, 400])
@pytest.mark.parametrize(("forms", "at_last"), [("2A02", ["B"]), ("9Z99", ["B", "P"])])
def test_its_next_headcode_shows_which_of_two_trains_has_come_in(interposed_at, forms, at_last):
    longer = "2A01,WEST,,,,09:01,,200\n2A01,END,1,09:03,,,,\n"
    rig = Rig(layout_of(TERMINUS), TURNROUND + longer, infer=True)
    rig.at(0, Interpose("H", "2A01"))
    rig.at(110, Step("H", "P2", "2A01"))
    rig.at(interposed_at, Interpose("P2", forms))
    rig.at(450)
    assert occupied(rig) == at_last
