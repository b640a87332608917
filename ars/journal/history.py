"""Runs the engine again over what a journal holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import groupby

from ars.control.loop import pathfinder
from ars.engine.decisions import Decision
from ars.engine.engine import Engine
from ars.formats.load import Loaded, load_railway
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.journal.checkpoints import UnreadableCheckpointError, checkpoint_of
from ars.journal.codec import State
from ars.journal.outline import filled_in
from ars.journal.reader import DAEMON, Batch, Reader
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.rollover import worked_from
from ars.timetable.timetable import Timetable

NO_TRAINS = Timetable()


@dataclass(frozen=True, slots=True)
class Period:
    """Batches from `first` to `last`, as far as their times of day are from `start` to `end`."""

    day: str
    first: int
    last: int
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Difference:
    """A moment at which the engine now decides otherwise than was recorded."""

    time: float
    recorded: list[str]
    now: list[str]


def period(reader: Reader, day: str | None, start: float, end: float) -> Period:
    """Return that part of that day or, with no `day`, of the last."""
    days = reader.days()
    found = [each for each in days if day in (None, each[0])]
    if not found:
        raise InputError(f"the journal holds only these days: {', '.join(x[0] for x in days)}")
    return Period(*found[-1], start, end)


def day_of(state: State) -> str:
    """Return the state's date. It goes by noon, which no clock change moves to another."""
    return datetime.fromtimestamp(state.origin + state.midnight + 43_200).date().isoformat()


@lru_cache(maxsize=1)
def _load(layout: Source, timetable: Source | None) -> Loaded:
    return load_railway(layout, timetable)


def paths_for(loaded: Loaded, state: State) -> Pathfinder:
    """Return the pathfinder for the state's day and settings."""
    timetable = worked_from(loaded.timetable or NO_TRAINS, state.midnight, state.stragglers)
    return pathfinder(loaded.layout, timetable, state.settings)


def engine_from(loaded: Loaded, state: State) -> Engine:
    """Return an engine in that state: from its checkpoint or, failing that, from its outline."""
    paths = paths_for(loaded, state)
    try:
        checkpoint = checkpoint_of(state.checkpoint, paths)
    except UnreadableCheckpointError:
        checkpoint = filled_in(state.saved, paths, state.settings)
    engine = Engine(paths, state.settings, checkpoint)
    engine.take_decisions()
    return engine


def runs(reader: Reader, within: Period) -> Iterator[tuple[State, Iterator[Batch]]]:
    """Yield each engine's first state and its batches, for the engines of that day."""
    beginnings = reader.beginnings()
    ends = [*(seq for seq, _ in beginnings), within.last + 1][1:]
    for (seq, state), end in zip(beginnings, ends, strict=True):
        if end > within.first and seq < within.last and day_of(state) == within.day:
            yield state, reader.batches(seq, end)


def _again(reader: Reader, within: Period) -> Iterator[tuple[Engine, float, Batch, list[Decision]]]:
    """Yield each batch to the period's end, with its time of day and what is decided now."""
    for state, batches in runs(reader, within):
        if state.saved.time - state.midnight > within.end:
            continue
        timetable = reader.source(state.timetable) if state.timetable else None
        engine = engine_from(_load(reader.source(state.layout), timetable), state)
        for batch in batches:
            if batch.time - state.midnight > within.end:
                break
            if batch.who != DAEMON:
                yield (
                    engine,
                    batch.time - state.midnight,
                    batch,
                    engine.handle(batch.time, batch.events),
                )


def differences(reader: Reader, within: Period) -> tuple[int, list[Difference]]:
    """Return how many decisions were recorded in the period, and where the engine now differs."""
    said = groupby(reader.decisions(within.first, within.last), lambda each: each.seq)
    recorded = {seq: [x.text for x in group] for seq, group in said}
    count, found = 0, []
    for _, when, batch, decisions in _again(reader, within):
        before, after = recorded.get(batch.seq, []), list(map(str, decisions))
        if when >= within.start:
            count += len(before)
            if before != after:
                found.append(Difference(when, before, after))
    return count, found


def why(reader: Reader, within: Period, name: str) -> list[str]:
    """Return what held the train at the period's end, as the engine saw it then."""
    engine = None
    for engine, *_ in _again(reader, within):  # noqa: B007  (the last is wanted)
        pass
    if engine is None:
        return []
    answers = []
    for train in engine.trains.values():
        if name in (train.headcode, train.service and train.service.id):
            reason = engine.why_held(train)
            text = reason.text if reason else "nothing held it"
            answers.append(f"{train.headcode} was in berth {train.berth}: {text}")
    return answers


def entries(reader: Reader, within: Period) -> Iterator[tuple[float, Batch]]:
    """Yield the period's batches, each with its time of day."""
    for state, batches in runs(reader, within):
        for batch in batches:
            if within.start <= batch.time - state.midnight <= within.end:
                yield batch.time - state.midnight, batch
