"""Writes a journal. Whatever has gathered is synced in one commit."""

import fcntl
import hashlib
import sqlite3
import threading
import time
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ars.engine.decisions import Decision
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY
from ars.journal.codec import State, events_text, state_text
from ars.journal.reader import APPLICATION, FORMAT, Reader, check_format, naming_damage
from ars.messages.events import Event

SCHEMA = f"""
BEGIN;
CREATE TABLE epoch (number INTEGER NOT NULL);
INSERT INTO epoch VALUES (0);
CREATE TABLE files (digest TEXT PRIMARY KEY, name TEXT NOT NULL, text BLOB NOT NULL);
CREATE TABLE states (seq INTEGER PRIMARY KEY, unix REAL NOT NULL, begins INTEGER, body TEXT);
CREATE TABLE batches (
    seq INTEGER PRIMARY KEY, day TEXT, time REAL NOT NULL, who TEXT, step_id TEXT, events TEXT);
CREATE TABLE decisions (
    seq INTEGER, position INTEGER, kind TEXT, train TEXT, command_id INTEGER, text TEXT,
    PRIMARY KEY (seq, position)) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class JournalError(Exception):
    """What was to be written has not been."""


def digest(source: Source) -> str:
    return hashlib.sha256(source.text.encode()).hexdigest()


class Journal:
    """A journal that is open for writing. One thread at a time adds to it, and any may `sync`."""

    def __init__(self, path: Path, keep_days: float) -> None:
        self.path, self._keep = path, keep_days * DAY
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._claim = path.resolve().with_name(path.resolve().name + ".lock").open("w")
            fcntl.flock(self._claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another daemon is using this journal") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        with naming_damage(path):
            self._open()
        self.reader = Reader(self._connection)
        self._waiting: list[tuple[str, Sequence[Any]]] = []
        self._writing = threading.Lock()
        self._failed: str | None = None

    def _open(self) -> None:
        """Open or create the database, and take the next epoch."""
        db = self._connection = sqlite3.connect(self.path, check_same_thread=False)
        if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            db.executescript(SCHEMA)
        check_format(db, self.path)
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        with db:
            # A journal of release 0.1.0 lacks this table.
            db.execute("CREATE TABLE IF NOT EXISTS clock AS SELECT NULL AS time")
            # From the clock too, so that a daemon with a new journal outranks an old one.
            db.execute("UPDATE epoch SET number = max(number + 1, ?)", (time.time_ns() // 10**6,))
        self.epoch: int = db.execute("SELECT number FROM epoch").fetchone()[0]
        last = (f"SELECT max(seq) FROM {table}" for table in ("states", "batches"))
        self._seq: int = max(db.execute(query).fetchone()[0] or 0 for query in last)

    def add(
        self,
        day: str,
        now: float,
        origin: tuple[str | None, str | None],
        events: Sequence[Event],
        decisions: Sequence[Decision],
    ) -> None:
        """Add a batch of events with its decisions. `origin` is who gave them, and their id."""
        self._seq += 1
        rows: list[tuple[str, Sequence[Any]]] = [
            ("batches VALUES (?,?,?,?,?,?)", (self._seq, day, now, *origin, events_text(events)))
        ]
        for position, x in enumerate(decisions):
            values = (
                self._seq,
                position,
                x.kind.name.lower(),
                x.train,
                x.command_id or None,
                str(x),
            )
            rows.append(("decisions VALUES (?,?,?,?,?,?)", values))
        self._waiting += [(f"INSERT INTO {table}", values) for table, values in rows]

    def add_time(self, now: float) -> None:
        """Record that the daemon is running at this time, though nothing has happened."""
        self._waiting += [("UPDATE clock SET time = ?", (now,))]

    def add_state(self, state: State, begins_with: Sequence[Source] = ()) -> None:
        """Add a state. The latest is kept, and each that an engine began from, with its files."""
        self._seq += 1
        rows: list[tuple[str, Sequence[Any]]] = [("DELETE FROM states WHERE NOT begins", ())]
        values = (self._seq, time.time(), bool(begins_with), state_text(state))
        rows.append(("INSERT INTO states VALUES (?,?,?,?)", values))
        rows.append(("UPDATE clock SET time = ?", (state.saved.time,)))
        for each in begins_with:
            file = (digest(each), each.name, zlib.compress(each.text.encode(), 1))
            rows.append(("INSERT OR IGNORE INTO files VALUES (?,?,?)", file))
        if begins_with:
            rows += self._forgetting(time.time() - self._keep)
            with self._writing:
                if self._failed:
                    # The new state stands for all that was lost.
                    self._waiting, self._failed = [], None
        self._waiting += rows

    def _forgetting(self, before: float) -> list[tuple[str, Sequence[Any]]]:
        """Return the statements that delete the engines that had ended by then, and their files."""
        oldest = "(SELECT max(seq) FROM states WHERE begins AND unix < ?)"
        rows: list[tuple[str, Sequence[Any]]] = [
            (f"DELETE FROM {table} WHERE seq < {oldest}", (before,))
            for table in ("decisions", "batches", "states")
        ]
        unused = (
            "DELETE FROM files WHERE NOT EXISTS (SELECT 1 FROM states WHERE instr(body, digest))"
        )
        return [*rows, (unused, ())]

    def sync(self) -> None:
        """Put all that was added on disk. After a failure, none is until an engine begins."""
        with self._writing:
            rows = self._waiting[:]
            del self._waiting[: len(rows)]
            if rows and not self._failed:
                try:
                    with self._connection:
                        for statement, values in rows:
                            self._connection.execute(statement, values)
                except sqlite3.Error as error:
                    self._failed = f"the journal cannot be written: {error}"
            if self._failed:
                raise JournalError(self._failed)

    def close(self) -> None:
        with self._writing:
            self._failed = "the journal is closed"
            self._connection.close()
        self._claim.close()
