"""Reads a journal, which a daemon may be writing at the same time."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.journal.codec import State, events_of, state_of
from ars.messages.events import Event

FORMAT = 1
# "ARSJ"
APPLICATION = 0x4152534A
# Who gave a batch that holds only the daemon's own words. No user's name has a newline.
DAEMON = "\n"
# How many of the latest steps are known by their ids, and so are not taken twice.
STEP_IDS = 10_000


class Batch(NamedTuple):
    """Events that the engine took together."""

    seq: int
    time: float
    who: str | None
    step_id: str | None
    events: list[Event]


class RecordedDecision(NamedTuple):
    """A decision, as the journal keeps it."""

    seq: int
    day: str
    time: float
    kind: str
    train: str
    command_id: int | None
    text: str


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """Turn a fault in reading the journal into an InputError that says what to do."""
    try:
        yield
    except sqlite3.OperationalError as error:
        raise InputError(f"{path}: the journal cannot be used: {error}") from None
    except (sqlite3.DatabaseError, zlib.error, ValueError, KeyError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: the journal is damaged ({error!s:.80}). Move it aside to start afresh, "
            "and give the signaller's controls again"
        ) from None


def check_format(connection: sqlite3.Connection, path: Path) -> None:
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION:
        raise InputError(f"{path}: not a journal")
    if version != FORMAT:
        raise InputError(
            f"{path}: this version of ARS reads journal format {FORMAT}, not {version}"
        )


class Reader:
    """Queries on a journal. Batches and states share one sequence of numbers, `seq`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def source(self, digest: str) -> Source:
        query = "SELECT name, text FROM files WHERE digest = ?"
        name, packed = self._connection.execute(query, (digest,)).fetchone()
        return Source(name, zlib.decompress(packed).decode())

    def latest_state(self) -> tuple[int, State] | None:
        query = "SELECT seq, body FROM states ORDER BY seq DESC LIMIT 1"
        row = self._connection.execute(query).fetchone()
        return (row[0], state_of(row[1])) if row else None

    def latest_state_written(self) -> float:
        """Return the Unix time at which the latest state was written."""
        query = "SELECT unix FROM states ORDER BY seq DESC LIMIT 1"
        return float(self._connection.execute(query).fetchone()[0])

    def beginnings(self) -> list[tuple[int, State]]:
        """Return the states that an engine was made from."""
        query = "SELECT seq, body FROM states WHERE begins ORDER BY seq"
        return [(seq, state_of(body)) for seq, body in self._connection.execute(query)]

    def batches(self, after: int, before: float = float("inf")) -> Iterator[Batch]:
        query = "SELECT seq, time, who, step_id, events FROM batches WHERE seq > ? AND seq < ?"
        for seq, time, who, step, events in self._connection.execute(query, (after, before)):
            yield Batch(seq, time, who, step, events_of(events))

    def batch_times(self, after: int, before: float) -> tuple[float, float] | None:
        """Return the earliest and latest times of those batches, if there are any."""
        query = "SELECT min(time), max(time) FROM batches WHERE seq > ? AND seq < ?"
        first, last = self._connection.execute(query, (after, before)).fetchone()
        return None if first is None else (first, last)

    def last_time(self) -> float | None:
        """Return the railway's time when the daemon was last known to be running."""
        # A journal of release 0.1.0 lacks the table, until a daemon opens it.
        query = "SELECT 1 FROM sqlite_master WHERE name = 'clock'"
        if not self._connection.execute(query).fetchone():
            return None
        time: float | None = self._connection.execute("SELECT time FROM clock").fetchone()[0]
        return time

    def step_ids(self) -> list[str]:
        query = "SELECT step_id FROM batches WHERE step_id NOT NULL ORDER BY seq DESC LIMIT ?"
        return [each for (each,) in self._connection.execute(query, (STEP_IDS,))][::-1]

    def days(self) -> list[tuple[str, int, int]]:
        """Return each date, with its first and last batch."""
        query = "SELECT day, min(seq), max(seq) FROM batches GROUP BY day ORDER BY day"
        return self._connection.execute(query).fetchall()

    def decisions(self, first: int, last: int) -> Iterator[RecordedDecision]:
        query = (
            "SELECT seq, day, time, kind, train, command_id, text FROM decisions "
            "JOIN batches USING (seq) WHERE seq BETWEEN ? AND ? ORDER BY seq, position"
        )
        return map(RecordedDecision._make, self._connection.execute(query, (first, last)))


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such journal")
    address = f"{path.resolve().as_uri()}?mode=ro"
    with naming_damage(path), closing(sqlite3.connect(address, uri=True)) as connection:
        check_format(connection, path)
        yield Reader(connection)
