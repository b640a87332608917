"""What the daemon keeps through a restart, another timetable, another layout and midnight."""

import sqlite3
import time
from contextlib import closing

import pytest

from ars.engine.alarms import Cause
from ars.engine.reasons import Code
from ars.formats.orders import parse_order
from ars.formats.text.source import Source
from ars.infrastructure.units import DAY
from ars.messages.events import Descriptions, Interpose, Step
from ars.service.clock import WallClock
from tests.engine.test_permission import TIMETABLE
from tests.engine.test_reconnection import OPPOSING
from tests.support.daemons import started
from tests.support.files import CASES

T = 7 * 3600
HALT, SINGLE_LINE = ((CASES / f"layouts/{x}.yaml").read_text() for x in ("halt", "single-line"))
HEADER = "headcode,place,arrive,depart,pass\n"
OTHER = TIMETABLE.replace("1A01", "2X02")


def order(daemon, text):
    daemon.feed(None, [parse_order(text.split())])


def load(daemon, text):
    daemon.change_timetable(Source("new.csv", text), "sam")


def routes_set(daemon):
    return [x.route for x in daemon.decisions if str(x).startswith("set ")]


def trains(daemon):
    """Return each train's service, and the code of what holds it."""
    with daemon.engine() as engine:
        reasons = ((x, engine.why_held(x)) for x in engine.trains.values())
        return {x.headcode: (x.service and x.service.id, why and why.code) for x, why in reasons}


def facing_each_other(daemon):
    daemon.feed(T + 1, [Interpose("D1", "1D01")])
    daemon.feed(T + 21, [Interpose("U1", "1U02")])
    daemon.feed(T + 25, [])
    assert routes_set(daemon) == ["D1-D2", "D2-D3"]


def spoil_checkpoints(folder):
    with closing(sqlite3.connect(folder / "ars.journal")) as db, db:
        db.execute("UPDATE states SET body = json_set(body, '$.checkpoint.from_the_future', 1)")


@pytest.mark.parametrize("change", ["nothing", "layout", "timetable", "version"])
def test_after_a_restart_no_train_is_sent_against_one_that_has_its_routes(tmp_path, change):
    with started(tmp_path, SINGLE_LINE, OPPOSING) as daemon:
        facing_each_other(daemon)
    if change == "version":
        spoil_checkpoints(tmp_path)
    layout = SINGLE_LINE + "name: Renamed\n" * (change == "layout")
    timetable = OPPOSING.replace("07:05", "07:06" if change == "timetable" else "07:05")
    with started(tmp_path, layout, timetable) as daemon:
        daemon.feed(T + 40, [])
        assert (routes_set(daemon), daemon.alarms()) == ([], "")
        assert trains(daemon)["1U02"] == ("1U02", Code.DEADLOCK)


@pytest.mark.parametrize(
    "new",
    [OPPOSING, OPPOSING.replace("07:05", "07:06"), OPPOSING.replace("1D01", "1D99")],
    ids=["the same", "retimed", "without the first train"],
)
def test_after_a_reload_no_train_is_sent_against_one_that_has_its_routes(tmp_path, new):
    with started(tmp_path, SINGLE_LINE, OPPOSING) as daemon:
        facing_each_other(daemon)
        load(daemon, new)
        load(daemon, new + "1X01,WEST-IN,09:00\n")
        daemon.feed(T + 100, [])
        assert routes_set(daemon) == ["D1-D2", "D2-D3"]
        assert trains(daemon)["1U02"] == ("1U02", Code.DEADLOCK)
        assert not any("cancel" in str(each) for each in daemon.decisions)


def test_a_train_whose_service_leaves_the_timetable_waits_with_an_alarm_until_it_returns(tmp_path):
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        daemon.feed(T + 120, [Interpose("B", "1A01")])
        load(daemon, OTHER)
        daemon.feed(T + 900, [])
        assert (routes_set(daemon), trains(daemon)) == ([], {"1A01": (None, Code.NO_SCHEDULE)})
        assert daemon.alarms() == "1A01 needs the signaller: no schedule matches 1A01 at berth B"
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        daemon.feed(T + 901, [])
        assert routes_set(daemon) == []
        load(daemon, TIMETABLE)
        assert routes_set(daemon)[0] == "B-E"


def test_a_train_that_has_lost_its_service_is_followed_and_takes_a_path(tmp_path):
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        daemon.feed(T, [Interpose("A", "1A01")])
        daemon.feed(T + 20, [])
        load(daemon, OTHER)
        daemon.feed(T + 30, [Step("A", "B", "1A01")])
        daemon.feed(T + 300, [])
        order(daemon, "path 1A01 branch")
        daemon.feed(T + 400, [])
        assert routes_set(daemon) == ["A-B", "B-F", "F-branch"]
        assert "off its path" not in daemon.alarms()


def test_a_running_train_takes_its_new_times_and_its_new_way(tmp_path):
    layout = HALT.replace("section: BB}", "section: BB, place: BRANCH}")
    with started(tmp_path, layout, TIMETABLE) as daemon:
        daemon.feed(T, [Interpose("A", "1A01")])
        daemon.feed(T + 20, [])
        load(daemon, TIMETABLE.replace("07:06,\n1A01,EAST,,,07:07", "07:09,\n1A01,BRANCH,,,07:10"))
        daemon.feed(T + 30, [Step("A", "B", "1A01")])
        daemon.feed(T + 520, [])
        assert [(x.time - T, x.route) for x in daemon.decisions if x.grant][1] == (510, "B-F")


def test_a_timetable_that_was_sent_stays_in_force_until_the_file_changes(tmp_path):
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        load(daemon, OTHER)
        daemon.feed(T + 120, [Interpose("B", "2X02")])
    for _ in range(2):
        with started(tmp_path, HALT, TIMETABLE) as daemon:
            assert (trains(daemon), daemon.alarms()) == ({"2X02": ("2X02", Code.NOT_DUE)}, "")
    with started(tmp_path, HALT, TIMETABLE.replace("07:07", "07:08")) as daemon:
        assert (trains(daemon), routes_set(daemon)) == ({"2X02": (None, Code.NO_SCHEDULE)}, [])
        assert (
            "new.csv that was sent is no longer in force: --timetable has changed"
            in daemon.alarms()
        )


def test_the_signallers_path_lasts_over_two_midnights_and_a_restart(tmp_path):
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        daemon.feed(DAY - 10, [Interpose("A", "9Z99")])
        order(daemon, "path 9Z99 main")
        daemon.decisions.clear()
        daemon.feed(2 * DAY + 10, [])
        assert (daemon.alarms(but=Cause.OVERDUE_STEP), trains(daemon)["9Z99"][0]) == ("", "9Z99")
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        daemon.feed(2 * DAY + 20, [Step("A", "B", "9Z99")])
        daemon.feed(2 * DAY + 100, [])
        assert routes_set(daemon) == ["E-main"]


@pytest.mark.parametrize("named", ["1A01", "1A01@yesterday"])
def test_a_train_that_is_hours_late_keeps_its_schedule_and_hold_over_midnight(tmp_path, named):
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        daemon.feed(T + 120, [Interpose("B", "1A01")])
        order(daemon, "hold 1A01 on")
        daemon.feed(DAY + 60, [Descriptions((Interpose("B", "1A01", named),))])
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        assert trains(daemon) == {"1A01": ("1A01@yesterday", Code.HELD)}
        order(daemon, "hold 1A01 off")
        assert routes_set(daemon)[0] == "B-E"


def test_a_train_described_just_before_its_day_starts_is_matched_at_midnight(tmp_path):
    with started(tmp_path, HALT, HEADER + "1N01,WEST,,,00:01\n1N01,EAST,,,00:04\n") as daemon:
        daemon.feed(DAY - 30, [Interpose("A", "1N01")])
        daemon.feed(DAY + 60, [])
        assert (trains(daemon)["1N01"][0], routes_set(daemon)[0]) == ("1N01", "A-B")


def test_the_clock_does_not_go_back_at_a_restart(tmp_path):
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        daemon.feed(T, [])
        daemon.feed(T + 77, [])
        with closing(sqlite3.connect(tmp_path / "ars.journal")) as db:
            assert db.execute("SELECT time FROM clock").fetchone() == (T + 77,)
    with started(tmp_path, HALT, TIMETABLE) as daemon:
        assert daemon.feed(None, [])[0] == T + 77


@pytest.mark.parametrize(("down", "kept"), [(10, True), (3700, False)])
def test_an_outage_counts_from_when_the_daemon_last_ran(tmp_path, monkeypatch, down, kept):
    passed, real = [0], (time.time, time.monotonic)
    monkeypatch.setattr(time, "time", lambda: real[0]() + passed[0])
    monkeypatch.setattr(time, "monotonic", lambda: real[1]() + passed[0])
    origin = time.time() - T + 7200
    with started(tmp_path, HALT, TIMETABLE, clock=WallClock(origin)) as daemon:
        daemon.feed(None, [Interpose("B", "1A01")])
        for text in ("hold 1A01 on", "fog on", "key 2 reverse", "block BA on"):
            order(daemon, text)
        passed[0] += 70 * 60
        daemon.feed(None, [])
        # As after a kill, there is no last state.
        daemon._write_state = lambda begins: None
    passed[0] += down
    with started(tmp_path, HALT, TIMETABLE, clock=WallClock(origin)) as daemon:
        assert trains(daemon) == ({"1A01": ("1A01", Code.HELD)} if kept else {})
        assert daemon.alarms() == (
            "" if kept else "after over an hour down, these trains are forgotten: 1A01"
        )
        with daemon.engine() as engine:
            railway = engine.railway
            assert (railway.fog, railway.points["2"].keyed, railway.blocked) == (True, True, {"BA"})


def test_what_a_changed_layout_has_no_place_for_is_named(tmp_path):
    with started(tmp_path, HALT, TIMETABLE, infer=False) as daemon:
        daemon.feed(T, [Interpose("F", "9Z99"), Interpose("A", "1A01")])
        for text in ("block BB on", "block TG on", "reminder F on"):
            order(daemon, text)
        daemon.feed(T + 20, [])
    with started(
        tmp_path, HALT.replace("BB", "BX").replace("id: F", "id: G"), TIMETABLE, infer=False
    ) as daemon:
        assert daemon.alarms() == (
            "the layout has changed, and has no place for 9Z99 in berth F, the block on BB, "
            "the reminder on F"
        )
        with daemon.engine() as engine:
            assert engine.railway.blocked == {"TG"}
            assert engine.railway.name(engine.railway.allocations.get("A-B").train) == "1A01"
