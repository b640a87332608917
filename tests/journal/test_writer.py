"""What is added to a journal is there to be read once it is synced, and none of it before."""

import hashlib
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from ars.engine.decisions import Decision, Kind
from ars.engine.settings import Settings
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY
from ars.journal.codec import State
from ars.journal.outline import Outline
from ars.journal.reader import Batch, RecordedDecision, reading
from ars.journal.writer import Journal, JournalError, digest
from ars.messages.commands import CancelRoute
from ars.messages.events import Cancel, Interpose

DATE = "2024-05-01"
UNIX = 1_714_500_000
KEEP_DAYS = 2
OLD, NEW = Source("old.yaml", "name: Old"), Source("new.yaml", "name: Neuchâtel")


@pytest.fixture(autouse=True)
def set_clock(monkeypatch):
    def to(seconds):
        monkeypatch.setattr(time, "time", lambda: float(seconds))
        monkeypatch.setattr(time, "time_ns", lambda: seconds * 10**9 + 999_999)

    to(UNIX)
    return to


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ars.journal"


@pytest.fixture
def journal(path):
    with opened(path) as journal:
        yield journal


def opened(path):
    return closing(Journal(path, KEEP_DAYS))


def state(now=0.0, layout=OLD):
    return State(digest(layout), None, Settings(), 0.0, 0.0, Outline(now))


def add(journal, now):
    journal.add(DATE, now, (None, None), [Cancel("S1")], [Decision(now, Kind.ALARM, "an alarm")])


def batches(path):
    """The number and the time of each batch that another reader finds."""
    with reading(path) as reader:
        return [(each.seq, each.time) for each in reader.batches(0)]


def by_another(path, statement):
    with closing(sqlite3.connect(path, timeout=0)) as connection, connection:
        return connection.execute(statement).fetchall()


def epoch_on_opening(path):
    with opened(path) as journal:
        return journal.epoch


def test_a_batch_is_read_back_with_its_origin_and_its_decisions_in_order(journal, path):
    events = [Interpose("S1", "1A01"), Cancel("S3")]
    decisions = [
        Decision(5.0, Kind.TRAIN_WAITS, "1A01 waits", "1A01"),
        Decision(5.0, Kind.COMMAND, train="2B02", command=CancelRoute("S3-S7"), command_id=7),
    ]
    journal.add(DATE, 5.0, ("sam", "step 9"), events, decisions)
    journal.sync()
    with reading(path) as reader:
        assert list(reader.batches(0)) == [Batch(1, 5.0, "sam", "step 9", events)]
        assert list(reader.decisions(1, 1)) == [
            RecordedDecision(1, DATE, 5.0, "train_waits", "1A01", None, "1A01 waits"),
            RecordedDecision(1, DATE, 5.0, "command", "2B02", 7, "cancel S3-S7"),
        ]
    assert journal.reader.step_ids() == ["step 9"]


def test_each_batch_is_written_once_by_the_next_sync(journal, path):
    add(journal, 1.0)
    add(journal, 2.0)
    assert batches(path) == []
    journal.sync()
    journal.sync()
    add(journal, 3.0)
    assert batches(path) == [(1, 1.0), (2, 2.0)]
    journal.sync()
    assert batches(path) == [(1, 1.0), (2, 2.0), (3, 3.0)]


def test_any_thread_may_sync(journal, path):
    add(journal, 1.0)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(journal.sync).result()
    assert batches(path) == [(1, 1.0)]


def test_every_commit_waits_for_the_disk(path, monkeypatch):
    """Only a power cut shows the difference, so the connection is asked what it will do."""
    connect, made, full = sqlite3.connect, [], 2

    def connect_unsynced(*arguments, **options):
        made.append(connect(*arguments, **options))
        made[-1].execute("PRAGMA synchronous = OFF")
        return made[-1]

    monkeypatch.setattr(sqlite3, "connect", connect_unsynced)
    with opened(path):
        assert [each.execute("PRAGMA synchronous").fetchone() for each in made] == [(full,)]


def test_a_reader_does_not_hold_up_the_writer(journal, path):
    assert by_another(path, "PRAGMA journal_mode") == [("wal",)]
    for now in (1.0, 2.0, 3.0):
        add(journal, now)
    journal.sync()
    with reading(path) as reader:
        unfinished = reader.batches(0)
        next(unfinished)
        add(journal, 4.0)
        journal.sync()
        assert [each.time for each in unfinished] == [2.0, 3.0]


@pytest.mark.parametrize("last", ["batch", "state"])
def test_batches_and_states_are_numbered_on_from_the_last_run(path, last):
    with opened(path) as journal:
        journal.add_state(state(), [OLD])
        add(journal, 1.0)
        if last == "state":
            journal.add_state(state())
        journal.sync()
    with opened(path) as journal:
        add(journal, 2.0)
        journal.sync()
    assert batches(path) == [(2, 1.0), (4 if last == "state" else 3, 2.0)]


def test_the_epoch_of_a_new_journal_is_the_clock_in_whole_milliseconds(journal):
    assert journal.epoch == UNIX * 1000


@pytest.mark.parametrize("step", [0, -3600], ids=["stopped", "set back"])
def test_the_epoch_rises_at_each_opening_whatever_the_clock_does(path, set_clock, step):
    epochs = []
    for opening in range(3):
        set_clock(UNIX + opening * step)
        epochs.append(epoch_on_opening(path))
    assert epochs == [UNIX * 1000 + n for n in range(3)]


def test_the_epoch_keeps_up_with_the_clock(path, set_clock):
    first = epoch_on_opening(path)
    set_clock(UNIX + 60)
    assert epoch_on_opening(path) == first + 60_000


def test_the_time_last_running_is_that_of_the_last_state_or_tick(journal, path):
    assert journal.reader.last_time() is None
    journal.add_state(state(10.0))
    journal.sync()
    assert journal.reader.last_time() == 10.0
    add(journal, 15.0)
    journal.add_time(20.0)
    journal.sync()
    assert (journal.reader.last_time(), batches(path)) == (20.0, [(2, 15.0)])


def test_only_the_latest_state_and_those_that_began_an_engine_are_kept(journal, path):
    journal.add_state(state(1.0), [OLD])
    journal.add_state(state(2.0))
    journal.add_state(state(3.0))
    journal.sync()
    assert journal.reader.beginnings() == [(1, state(1.0))]
    assert journal.reader.latest_state() == (3, state(3.0))
    assert by_another(path, "SELECT seq FROM states") == [(1,), (3,)]


def test_a_file_is_kept_once_under_the_digest_of_its_text(journal, path):
    for _ in range(2):
        journal.add_state(state(layout=NEW), [NEW])
    journal.sync()
    name = hashlib.sha256("name: Neuchâtel".encode()).hexdigest()
    assert by_another(path, "SELECT digest FROM files") == [(name,)]
    assert journal.reader.source(name) == NEW


@pytest.mark.parametrize(("late", "kept"), [(0, [1, 3, 5]), (1, [3, 5])])
def test_an_engine_is_forgotten_once_it_ended_longer_ago_than_is_kept(
    journal, path, set_clock, late, kept
):
    for unix, layout in ((UNIX - 9 * DAY, OLD), (UNIX, NEW), (UNIX + KEEP_DAYS * DAY + late, NEW)):
        set_clock(int(unix))
        journal.add_state(state(layout=layout), [layout])
        add(journal, 0.0)
    journal.sync()
    assert [seq for seq, _ in journal.reader.beginnings()] == kept
    for table in ("batches", "decisions"):
        assert by_another(path, f"SELECT seq - 1 FROM {table}") == [(seq,) for seq in kept]
    files = [name for (name,) in by_another(path, "SELECT name FROM files ORDER BY name")]
    assert files == (["new.yaml"] if late else ["new.yaml", "old.yaml"])


FULL = "^the journal cannot be written: no room$"


@pytest.fixture
def failed(journal, path):
    """A journal that failed part of the way through a commit, and could now be written again."""
    refuse = "BEFORE INSERT ON decisions BEGIN SELECT RAISE(ABORT, 'no room'); END"
    by_another(path, f"CREATE TRIGGER full_disk {refuse}")
    add(journal, 1.0)
    with pytest.raises(JournalError, match=FULL):
        journal.sync()
    by_another(path, "DROP TRIGGER full_disk")
    return journal


def test_after_a_failure_nothing_is_written_so_that_no_gap_is_hidden(failed, path):
    with pytest.raises(JournalError, match=FULL):
        failed.sync()
    failed.add_state(state())
    add(failed, 2.0)
    with pytest.raises(JournalError, match=FULL):
        failed.sync()
    assert (batches(path), failed.reader.latest_state()) == ([], None)


def test_an_engine_that_begins_after_a_failure_stands_for_all_before_it(failed, path):
    add(failed, 2.0)
    failed.add_state(state(), [OLD])
    add(failed, 3.0)
    failed.sync()
    assert (batches(path), failed.reader.beginnings()) == ([(4, 3.0)], [(3, state())])


def test_a_closed_journal_takes_no_more(journal, path):
    journal.close()
    add(journal, 1.0)
    with pytest.raises(JournalError, match=r"^the journal is closed$"):
        journal.sync()
    assert batches(path) == []


@pytest.mark.parametrize("name", ["ars.journal", "link"])
def test_a_journal_has_one_writer_at_a_time_by_any_name(journal, path, name):
    path.with_name("link").symlink_to(path)
    with pytest.raises(InputError, match=f"{name}: another daemon is using this journal$"):
        Journal(path.with_name(name), KEEP_DAYS)
    journal.close()
    assert epoch_on_opening(path.with_name(name)) == journal.epoch + 1


def test_a_journal_is_made_with_its_folders_and_leaves_only_a_lock_beside_it(tmp_path):
    path = tmp_path / "state" / "ars" / "ars.journal"
    epoch_on_opening(path)
    assert sorted(x.name for x in path.parent.iterdir()) == ["ars.journal", "ars.journal.lock"]


def test_a_place_that_cannot_be_written_is_named(path):
    path.touch()
    with pytest.raises(InputError, match=r"inside: cannot be written: File exists$"):
        Journal(path / "inside", KEEP_DAYS)


def test_a_damaged_file_is_named_and_left_as_it_is(path):
    path.write_text("not a database " * 20)
    with pytest.raises(InputError, match=r"ars\.journal: the journal is damaged"):
        Journal(path, KEEP_DAYS)
    assert path.read_text() == "not a database " * 20


def test_another_programs_database_is_not_written_to(path):
    by_another(path, "CREATE TABLE recipes (name)")
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"ars\.journal: not a journal$"):
        Journal(path, KEEP_DAYS)
    assert path.read_bytes() == before
