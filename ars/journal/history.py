"""Runs the engine again over what a journal holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import groupby
from math import inf

from ars.control.loop import pathfinder
from ars.engine.decisions import Decision
from ars.engine.engine import Engine
from ars.formats.load import Loaded, load_railway
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY
from ars.journal.checkpoints import UnreadableCheckpointError, checkpoint_of
from ars.journal.codec import State
from ars.journal.outline import filled_in
from ars.journal.reader import DAEMON, Batch, Reader
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.rollover import worked_from
from ars.timetable.timetable import Timetable

NO_TRAINS = Timetable()
# An idle daemon may have run for this long after the last time that its journal shows.
LAG = 60.0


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


@dataclass(frozen=True, slots=True)
class _Stint:
    """One engine's life: its state at `seq`, its batches before `end`, and its times of day."""

    state: State
    seq: int
    end: float
    day: str
    began: float
    reached: float


@dataclass(frozen=True, slots=True)
class Answer:
    """What held a train, and the time of day at which the record ends if that is too early."""

    lines: list[str]
    ends_at: float | None = None


def _stints(reader: Reader) -> Iterator[_Stint]:
    """Yield every engine that the journal holds, in the order in which they ran."""
    beginnings = reader.beginnings()
    for index, (seq, state) in enumerate(beginnings):
        if index + 1 < len(beginnings):
            end: float = beginnings[index + 1][0]
            following = beginnings[index + 1][1]
            saw_midnight = following.origin == state.origin and following.midnight > state.midnight
            alive = following.midnight if saw_midnight else 0.0
        else:
            end, alive = inf, reader.last_time() or 0.0
        first, last = reader.batch_times(seq, end) or (state.saved.time, state.saved.time)
        # An engine that starts with nothing has no time until its first batch.
        began, reached = state.saved.time or first, max(last, alive)
        yield _Stint(
            state, seq, end, day_of(state), began - state.midnight, reached - state.midnight
        )


def _reach(reader: Reader) -> dict[str, float]:
    """Return each date that the journal holds, in order, with the latest time of day reached."""
    stints = sorted(_stints(reader), key=lambda each: (each.day, each.reached))
    return {each.day: each.reached for each in stints}


def _days_after(day: str, count: int) -> str:
    return (date.fromisoformat(day) + timedelta(days=count)).isoformat()


def period(reader: Reader, day: str | None, start: float, end: float) -> Period:
    """Return that part of that day or, with no `day`, of the last on which anything happened."""
    days = reader.days()
    if found := [each for each in days if day in (None, each[0])]:
        return Period(*found[-1], start, end)
    held = _reach(reader)
    if day is None or day not in held:
        raise InputError(f"the journal holds only these days: {', '.join(held)}")
    return Period(day, 0, 0, start, end)


def periods(
    reader: Reader, day: str | None, start: float | None, end: float | None
) -> tuple[list[Period], bool]:
    """Return each day's part of the time from `start` to `end`, and whether a day was gone back.

    An `end` before `start`, and any time from 24:00, is on the day after. With no `day`, `start`
    is on the journal's last day or, if that has yet to reach it, on the day before.
    """
    if start is None and end is None:
        return [period(reader, day, 0.0, inf)], False
    start, reach, went_back = start or 0.0, _reach(reader), False
    if end is not None and end < start:
        end += DAY
        if end < start:
            raise InputError("the end is before the start")
    crosses = max(start, end or 0.0) >= DAY
    if day is not None or not reach:
        day = period(reader, day, start, inf).day
    else:
        day, before = max(reach), _days_after(max(reach), -1)
        if start > reach[day] + LAG and (crosses or start <= reach.get(before, -inf) + LAG):
            day, went_back = before, True
    end = inf if end is None else end
    parts = [(day, start, end)]
    if crosses or (went_back and end == inf):
        parts.append((_days_after(day, 1), start - DAY, end - DAY))
    held = [each for each in parts if each[0] in reach] or parts[:1]
    return [period(reader, *each) for each in held], went_back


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


def _first_engine(reader: Reader, state: State) -> Engine:
    timetable = reader.source(state.timetable) if state.timetable else None
    return engine_from(_load(reader.source(state.layout), timetable), state)


def _again(reader: Reader, within: Period) -> Iterator[tuple[float, Batch, list[Decision]]]:
    """Yield each batch to the period's end, with its time of day and what is decided now."""
    for state, batches in runs(reader, within):
        if state.saved.time - state.midnight > within.end:
            continue
        engine = _first_engine(reader, state)
        for batch in batches:
            if batch.time - state.midnight > within.end:
                break
            if batch.who != DAEMON:
                yield batch.time - state.midnight, batch, engine.handle(batch.time, batch.events)


def differences(reader: Reader, within: Period) -> tuple[int, list[Difference]]:
    """Return how many decisions were recorded in the period, and where the engine now differs."""
    said = groupby(reader.decisions(within.first, within.last), lambda each: each.seq)
    recorded = {seq: [x.text for x in group] for seq, group in said}
    count, found = 0, []
    for when, batch, decisions in _again(reader, within):
        before, after = recorded.get(batch.seq, []), list(map(str, decisions))
        if when >= within.start:
            count += len(before)
            if before != after:
                found.append(Difference(when, before, after))
    return count, found


def why(reader: Reader, within: Period, name: str) -> Answer:
    """Return what held the train at the period's end, as the engine saw it then."""
    begun = [x for x in _stints(reader) if x.day == within.day and x.began <= within.end]
    if not begun:
        return Answer([])
    # A start afresh may go over the same times again. The last engine to get that far answers.
    covering = [each for each in begun if within.end <= each.reached + LAG]
    stint = covering[-1] if covering else max(reversed(begun), key=lambda each: each.reached)
    engine = _first_engine(reader, stint.state)
    for batch in reader.batches(stint.seq, stint.end):
        if batch.time - stint.state.midnight > within.end:
            break
        if batch.who != DAEMON:
            engine.handle(batch.time, batch.events)
    answers = []
    for train in engine.trains.values():
        if name in (train.headcode, train.service and train.service.id):
            reason = engine.why_held(train)
            text = reason.text if reason else "nothing held it"
            answers.append(f"{train.headcode} was in berth {train.berth}: {text}")
    return Answer(answers, None if covering else stint.reached)


def entries(reader: Reader, within: Period) -> Iterator[tuple[float, Batch]]:
    """Yield the period's batches, each with its time of day."""
    for state, batches in runs(reader, within):
        for batch in batches:
            if within.start <= batch.time - state.midnight <= within.end:
                yield batch.time - state.midnight, batch
