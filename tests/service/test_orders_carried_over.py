"""The signaller's orders, when the timetable, the layout or the settings change under them."""

from dataclasses import replace

import pytest

from ars.control.starting_point import starting_point
from ars.engine.alarms import Cause
from ars.engine.reasons import Code
from ars.engine.settings import Overlaps
from ars.messages.events import Interpose, Step
from ars.replay.day import Day
from tests.service.test_carrying_over import T, load, order, routes_set, trains
from tests.support.daemons import BY_RULE, started
from tests.support.files import fixture_layout

TERMINUS, LOOPS, TOWN = map(fixture_layout, ("terminus", "two-loops", "town"))
HEADER = "headcode,place,platform,arrive,depart,pass,next\n"
TO_BAY = "2D01,WEST,,,,07:00,{}\n2D01,ASH,1,07:02,07:03,,\n2D01,BAY,1,07:07,{},,\n"
THROUGH = HEADER + TO_BAY.format("", "07:09") + "2D01,EAST,,,,07:11,\n"
ENDS = HEADER + TO_BAY.format("", "")
TURNS_BACK = HEADER + TO_BAY.format("2U50", "") + "2U50,BAY,1,,07:16,,\n2U50,WEST,,,,07:22,\n"
OPPOSING = "2U02,EAST,,,,07:03,\n2U02,BAY,2,07:05,07:08,,\n2U02,ASH,1,07:12,07:14,,\n"
FORMS = (
    HEADER
    + """2A01,WEST,,,,07:00,{}
2A01,END,1,07:03,,,
2B01,END,1,,07:10,,
2B01,OUT,,,,07:13,
2C01,END,1,,07:20,,
2C01,OUT,,,,07:23,
"""
)
IN_TOWN = HEADER + "1A01,WEST,,,,07:00H,\n1A01,TOWN,,07:01H,07:04,,\n1A01,EAST,,,,07:06,\n"


def to_ash(daemon):
    daemon.feed(T - 45, [Interpose("D1", "2D01")])
    daemon.feed(T + 30, [Step("D1", "D3", "2D01")])
    daemon.feed(T + 60, [])
    daemon.decisions.clear()


@pytest.mark.parametrize("before", [THROUGH, ENDS, TURNS_BACK])
@pytest.mark.parametrize(
    ("after", "onward"),
    [(THROUGH, ["D11-east"]), (ENDS, []), (TURNS_BACK, ["U6-U8", "U8-U10"])],
    ids=["runs through", "ends", "turns back"],
)
@pytest.mark.parametrize("text", ["platform 2D01 BAY 2", "path 2D01 D11"])
def test_an_ordered_platform_is_kept_and_the_new_calls_follow_it(
    tmp_path, before, after, onward, text
):
    with started(tmp_path, LOOPS, before) as daemon:
        to_ash(daemon)
        order(daemon, text)
        load(daemon, after)
        daemon.feed(T + 180, [Step("D3", "D7", "2D01")])
        daemon.feed(T + 360, [Step("D7", "D11", "2D01")])
        daemon.feed(T + 960, [])
        assert routes_set(daemon) == ["D3-D7", "D7-D11", *onward]
        assert daemon.alarms(but=Cause.OVERDUE_STEP) == ""


def test_a_train_keeps_its_ordered_route_when_its_next_working_goes(tmp_path):
    with started(tmp_path, TERMINUS, FORMS.format("2B01")) as daemon:
        daemon.feed(T - 55, [Interpose("A", "2A01")])
        order(daemon, "platform 2A01 END 2")
        daemon.feed(T, [])
        load(daemon, FORMS.format(""))
        daemon.feed(T + 100, [])
        with daemon.engine() as engine:
            assert engine.railway.name(engine.railway.allocations.get("H-x2").train) == "2A01"
        assert (routes_set(daemon), daemon.alarms()) == (["A-H", "H-x2"], "")


def test_an_ordered_train_whose_service_goes_waits_and_the_loss_of_the_order_is_told(tmp_path):
    with started(tmp_path, LOOPS, THROUGH) as daemon:
        to_ash(daemon)
        order(daemon, "platform 2D01 BAY 2")
        load(daemon, HEADER + OPPOSING)
        daemon.feed(T + 200, [])
        assert (routes_set(daemon), trains(daemon)) == ([], {"2D01": (None, Code.NO_SCHEDULE)})
        load(daemon, THROUGH)
        assert "2D01 has lost the platform or path that it was given" in daemon.alarms()
        assert routes_set(daemon)[0] == "D3-D7"


def test_a_mistyped_headcode_does_not_open_a_trains_old_path_to_others(tmp_path):
    with started(tmp_path, LOOPS, THROUGH + OPPOSING) as daemon:
        to_ash(daemon)
        load(daemon, THROUGH.replace("2D01", "2D91") + OPPOSING)
        daemon.feed(T + 90, [Interpose("D3", "2D19")])
        daemon.feed(T + 135, [Interpose("U2", "2U02")])
        daemon.feed(T + 240, [Step("U2", "U6", "2U02")])
        daemon.feed(T + 540, [])
        assert trains(daemon)["2U02"] == ("2U02", Code.DEADLOCK)


def test_a_forecast_keeps_a_train_that_has_no_schedule(tmp_path):
    with started(tmp_path, LOOPS, THROUGH) as daemon:
        to_ash(daemon)
        load(daemon, HEADER + OPPOSING)
        with daemon.engine() as engine:
            state, paths = engine.state.copy(), engine.paths
    day = Day(paths.layout, paths.timetable, BY_RULE, resumed=(state, starting_point(state)))
    assert [(x.headcode, x.berth) for x in day.engine.trains.values()] == [("2D01", "D3")]


@pytest.mark.parametrize(("shown", "leaves_as"), [("2A01", "2C01"), ("2B01", "2B01")])
def test_a_new_next_working_is_taken_until_the_describer_shows_the_old(tmp_path, shown, leaves_as):
    with started(tmp_path, TERMINUS, FORMS.format("2B01")) as daemon:
        daemon.feed(T - 55, [Interpose("A", "2A01")])
        daemon.feed(T + 30, [Step("A", "H", "2A01")])
        daemon.feed(T + 90, [Step("H", "P1", "2A01")])
        daemon.feed(T + 300, [Interpose("P1", shown)])
        assert list(trains(daemon)) == ["2B01"]
        load(daemon, FORMS.format("2C01"))
        order(daemon, f"hold {shown} on")
        assert trains(daemon) == {leaves_as: (leaves_as, Code.HELD)}


@pytest.mark.parametrize("killed", [False, True])
def test_an_ordered_route_that_a_new_layout_catches_waiting_is_told_of(tmp_path, killed):
    with started(tmp_path, TOWN, IN_TOWN) as daemon:
        daemon.feed(T - 10, [Interpose("S1", "1A01")])
        daemon.feed(T + 30, [])
        order(daemon, "set S5-S7")
        if killed:
            daemon._write_state = lambda begins: None
    with started(tmp_path, TOWN.replace("900", "910"), IN_TOWN) as daemon:
        assert daemon.alarms() == "S5-S7 was ordered, and is not set: the daemon was restarted"


@pytest.mark.parametrize(
    ("before", "after", "held"),
    [(Overlaps.SWINGING, Overlaps.NONE, []), (Overlaps.NONE, Overlaps.SWINGING, ["S3/AE"])],
)
def test_a_set_route_is_kept_when_overlaps_are_turned_on_or_off(tmp_path, before, after, held):
    with started(tmp_path, TOWN, IN_TOWN, replace(BY_RULE, overlaps=before)) as daemon:
        daemon.feed(T - 600, [])
        order(daemon, "set S1-S3")
        daemon.feed(T - 540, [])
    with started(tmp_path, TOWN, IN_TOWN, replace(BY_RULE, overlaps=after)) as daemon:
        with daemon.engine() as engine:
            assert [each.id for each in engine.railway.allocations.get("S1-S3").overlaps] == held
        assert daemon.alarms() == ""
