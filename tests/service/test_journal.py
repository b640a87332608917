"""The journal, restarts, faults and new days."""

import gzip
import json
import signal
import sqlite3
import time
from contextlib import closing

import pytest

from ars.engine.settings import Settings
from ars.formats.load import example_sources, load_railway
from ars.formats.orders import parse_order
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY
from ars.journal import history
from ars.journal.outline import outline_of
from ars.journal.reader import reading
from ars.journal.writer import Journal
from ars.messages.events import Interpose, Step
from ars.replay.day import Day
from ars.service.clock import WallClock
from ars.service.daemon import HaltedError
from tests.support.daemons import BY_RULE, started
from tests.support.files import EXAMPLE, ROOT
from tests.support.processes import ars, eventually, running

T = 7.5 * 3600


def order(daemon, text):
    return daemon.feed(None, [parse_order(text.split())], "sam")


def commands(daemon):
    return [str(each) for each in daemon.decisions if each.command]


def state(daemon):
    with daemon.engine() as engine:
        return outline_of(engine.state)


def example_feed(settings=BY_RULE):
    loaded, feed = load_railway(*example_sources()), []
    list(
        Day(loaded.layout, loaded.timetable, settings, None, None, lambda *x: feed.append(x)).run()
    )
    return feed


def test_trains_paths_and_controls_come_back(tmp_path):
    with started(tmp_path) as daemon:
        daemon.feed(T, [Interpose("U2", "9Z99"), Interpose("D1", "2D15")])
        for text in (
            "hold 2D15 on",
            "path 9Z99 U6",
            "reminder D7 on",
            "block RD on",
            "key 104 reverse",
        ):
            order(daemon, text)
        daemon.feed(T + 30, [Step("D1", "D3", "2D15")], step_id="one")
        before = state(daemon)
    with started(tmp_path) as daemon:
        assert daemon.feed(T + 30, [Interpose("D7", "2B17")], step_id="one")[1] == []
        after = state(daemon)
    assert after.trains == before.trains
    assert (after.reminders, after.blocked) == (("D7",), ("RD",))
    assert [x.points for x in after.interlocking.indications if getattr(x, "keyed", 0)] == ["104"]


@pytest.mark.parametrize("into_the_swing", [0.5, 4.0])
def test_a_half_done_swing_is_settled_and_the_waiting_train_goes(tmp_path, into_the_swing):
    with started(tmp_path) as daemon:
        daemon.feed(T, [Interpose("D3", "2D15")])
        daemon.feed(T + 10, [Interpose("D7", "2B17")])
        daemon.feed(T + 30 + into_the_swing - 0.1, [Interpose("U2", "9Z99")])
        assert commands(daemon)[-1] == "move 101 reverse"
    with started(tmp_path) as daemon:
        daemon.feed(T + 60, [])
        assert commands(daemon) == [
            "release overlap D5/DJ of D3-D5",
            "set D7-D9 with overlap D9/DL for 2B17",
        ]


@pytest.mark.slow
def test_a_day_with_restarts_reruns_to_the_same_decisions(tmp_path):
    feed = example_feed(Settings())
    for part in (feed[:150], feed[150:]):
        with started(tmp_path, settings=Settings(), infer=False) as daemon:
            for when, events in part:
                daemon.feed(when, events)
    path = tmp_path / "ars.journal"
    done = ars("journal", "rerun", path)
    assert (done.returncode, int(done.stdout.split()[0]) > 50) == (0, True)
    assert (
        "UH is held by the overlap of U4-U6" in ars("journal", "why", path, "2Y21", "07:41").stdout
    )
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE decisions SET text = 'other' WHERE text = 'move 101 reverse'")
    done = ars("journal", "rerun", path, "--from", "07:30", "--to", "07:35")
    assert (done.returncode, done.stdout.count("recorded: ")) == (1, 1)


def test_a_journal_of_format_1_opens_whole(tmp_path):
    path = tmp_path / "ars.journal"
    path.write_bytes(gzip.decompress((ROOT / "tests/fixtures/format-1.journal.gz").read_bytes()))
    rows = ars("journal", "list", path, "--indications", "--format", "json").stdout.splitlines()
    orders = [(x["who"], x["text"]) for x in map(json.loads, rows) if x["kind"] == "order"]
    assert ("sam", "reminder D15 on") in orders
    assert len({text.split()[0] for _, text in orders}) == 14
    assert ars("journal", "list", path, "--format", "csv", "--train", "2T01").stdout.count("\n") > 5
    with started(tmp_path, infer=False) as daemon:
        assert state(daemon).reminders == ("D15",)
        assert {each.headcode for each in state(daemon).trains} >= {"2D15", "2B17"}


def test_two_daemons_cannot_share_a_journal(tmp_path):
    with started(tmp_path), pytest.raises(InputError, match="another daemon"):
        Journal(tmp_path / "ars.journal", 14)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (None, "is damaged"),
        ("UPDATE states SET body = 'x'", "is damaged"),
        ("PRAGMA user_version = 2", "reads journal format 1, not 2"),
        ("PRAGMA application_id = 0", "not a journal"),
    ],
)
def test_a_damaged_journal_is_refused_and_kept(tmp_path, statement, cause):
    path = tmp_path / "ars.journal"
    with started(tmp_path):
        pass
    if statement:
        with closing(sqlite3.connect(path)) as db, db:
            db.execute(statement)
    else:
        path.write_bytes(b"rubbish" * 999)
    done = ars("serve", "--journal", path, "--listen", "0")
    assert (done.returncode, cause in done.stderr, path.exists()) == (2, True, True)


def test_with_a_full_disk_nothing_is_sent_or_acknowledged_until_there_is_room(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("ars.service.daemon.RETRY", 0.1)
    with started(tmp_path) as daemon:
        journal = daemon.recorder.journal
        daemon.feed(T, [Interpose("U2", "9Z99")])
        db, sent = journal._connection, daemon._control.adapter.interlocking.locking.locks
        with journal._writing:
            db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(HaltedError, match="disk is full"):
            daemon.feed(
                T, [Interpose("D3", "2D15"), Interpose("U4", "x" * 50_000), Interpose("U4", "y")]
            )
        with pytest.raises(HaltedError):
            daemon.feed(T + 1, [])
        assert ("disk is full" in daemon.alarms(), sent) == (True, {})
        with journal._writing:
            db.execute("PRAGMA max_page_count = 100000")
        eventually(lambda: "D3-D5" in sent)
        assert daemon.feed(T + 2, [])[0] == T + 2


def test_a_solver_error_is_an_alarm_and_then_it_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("ars.service.daemon.RETRY", 0.1)
    with started(tmp_path) as daemon:
        with monkeypatch.context() as broken:
            broken.setattr("ars.engine.routesetting.route_setter.select", lambda *_: 1 / 0)
            with pytest.raises(HaltedError, match="ZeroDivisionError"):
                daemon.feed(T, [Interpose("D3", "2D15")])
            assert (commands(daemon), "the engine failed" in daemon.alarms()) == ([], True)
        eventually(lambda: commands(daemon))


def test_a_clock_that_jumps_is_an_alarm_and_is_not_followed(tmp_path, monkeypatch):
    with started(tmp_path, clock=WallClock(time.time() - T)) as daemon:
        real = time.time
        monkeypatch.setattr(time, "time", lambda: real() + 3600)
        eventually(lambda: "clock jumped +3600 s" in daemon.alarms())
        assert daemon.feed(None, [])[0] < T + 600


def test_input_times_that_leap_or_fall(tmp_path):
    with started(tmp_path) as daemon:
        daemon.feed(T, [])
        with pytest.raises(InputError, match="leap"):
            daemon.feed(T + 3 * DAY, [])
        assert daemon.feed(T - 3600, [])[0] == T
        assert "--afresh" in daemon.alarms()


def test_each_day_is_worked_alike_and_old_days_are_forgotten(tmp_path):
    feed, sent = example_feed(), []
    with started(tmp_path, keep_days=0, infer=False) as daemon:
        for day in range(3):
            daemon.decisions.clear()
            for when, events in feed:
                daemon.feed(when + day * DAY, events)
            sent.append([each for each in commands(daemon) if each.startswith("set")])
            assert daemon.alarms() == ""
    assert [len(each) for each in sent] == [len(sent[0])] * 3
    with reading(tmp_path / "ars.journal") as reader:
        assert len(reader.days()) == 1
        assert history.differences(reader, history.period(reader, None, 0, DAY))[1] == []


def test_a_train_keeps_its_schedule_over_midnight(tmp_path):
    night = "headcode,place,platform,arrive,depart,pass\n1N01,WEST,,,,23:55\n"
    night += "1N01,ALDER,1,23:57,00:10,\n1N01,EAST,,,,00:13\n"
    with started(tmp_path, example_sources()[0].text, night) as daemon:
        daemon.feed(DAY - 120, [Interpose("D5", "1N01")])
        daemon.feed(DAY + 900, [])
        assert [x.time - DAY for x in daemon.decisions if x.command] == [570]


@pytest.mark.slow
def test_a_new_timetable_loads_without_a_restart_and_a_bad_one_does_not(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text("headcode,place,pass\n1X01,WEST,07:30\n1X01,EAST,07:35\n")
    with running(
        "serve", EXAMPLE / "layout.yaml", "--timetable", path, "--clock", "inputs"
    ) as daemon:
        daemon.feed(Interpose("D3", "2D15"), time=T)
        ars("client", "timetable", EXAMPLE / "timetable.csv", "--address", daemon.address)
        assert [each.service for each in daemon.state().trains] == ["2D15"]
        path.write_text("headcode,place,pass\n1X01,WEST,07:99\n")
        assert ars("client", "timetable", path, "--address", daemon.address).returncode == 2
        daemon.process.send_signal(signal.SIGHUP)
        eventually(lambda: "the old one stays" in daemon.log())
        assert [each.service for each in daemon.state().trains] == ["2D15"]
        assert [each.route for each in daemon.state().routes] == ["D3-D5"]
