"""Works out, from a journal, the state that the daemon was in when it stopped."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from pydantic import TypeAdapter, ValidationError

from ars.adapters.simulated import SimulatedAdapter
from ars.control.starting_point import descriptions
from ars.engine.checkpoint import EngineState
from ars.engine.engine import Engine
from ars.engine.settings import Overlaps, Settings
from ars.formats.load import Loaded, load_other_timetable
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import DAY, clock
from ars.journal.checkpoints import checkpoint_of
from ars.journal.codec import State
from ars.journal.history import paths_for
from ars.journal.outline import Outline, filled_in, fitted, outline_of
from ars.journal.reader import DAEMON, Batch, Reader
from ars.journal.writer import digest
from ars.messages.events import (
    Event,
    Indication,
    RouteReport,
    SectionReport,
    Snapshot,
)
from ars.messages.orders import CallRoute, PullRoute
from ars.pathfinding.pathfinder import Pathfinder
from ars.pathfinding.timetable_checks import timetable_warnings
from ars.service.clock import NUDGE
from ars.simulator.interlocking.state import EmbeddedState

# After this long down, by the wall clock, the trains are forgotten and the controls kept.
LONGEST_OUTAGE = 3600.0
# An order for a route that is older than this, and has set nothing, was refused or has failed.
LONGEST_SWING = 60.0


@dataclass(frozen=True, slots=True)
class Files:
    """A layout and a timetable: their text, and the railway that they describe."""

    layout: Source
    timetable: Source | None
    loaded: Loaded

    def with_timetable(self, source: Source) -> "Files":
        """Return the same layout with another timetable. Raise InputError for a bad one."""
        timetable = load_other_timetable(self.layout, self.loaded, source)
        warnings = tuple(timetable_warnings(self.loaded.layout, timetable))
        return Files(
            self.layout, source, replace(self.loaded, timetable=timetable, warnings=warnings)
        )


@dataclass(slots=True)
class Recovered:
    """What a daemon starts from."""

    files: Files
    # The journal's state, which gives the clock's origin and the day.
    day: State
    # None for a start with nothing.
    checkpoint: EngineState | None = None
    embedded: EmbeddedState | None = None
    step_ids: Sequence[str] = ()
    # What could not be taken up, and what else the operator should know.
    alarms: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fresh_start(files: Files, settings: Settings, origin: float) -> Recovered:
    """Return a start with no trains or controls, which the journal may then add to."""
    given = digest(files.timetable) if files.timetable else ""
    return Recovered(
        files, State("", None, settings, origin, 0.0, Outline(), given_timetable=given)
    )


def take_up_timetable(reader: Reader, start: Recovered) -> None:
    """Put a timetable that was sent back in force, unless the one on the command line is new."""
    found, given = reader.latest_state(), start.day.given_timetable
    if found is None or (found[1].timetable or "") == given:
        return
    last = found[1]
    if last.timetable is None or last.given_timetable in (None, last.timetable):
        start.warnings.append("the timetable is not the one that was in force before this start")
        return
    sent = reader.source(last.timetable)
    try:
        if last.given_timetable != given:
            raise InputError("--timetable has changed since")
        start.files = start.files.with_timetable(sent)
        start.warnings.append(
            f"the timetable {sent.name} was sent to the daemon, and stays in force"
        )
    except InputError as error:
        start.alarms.append(
            f"the timetable {sent.name} that was sent is no longer in force: {error}"
        )


def take_up_state(reader: Reader, start: Recovered, wall_clock: bool) -> None:
    """Take up the last state, and put the batches after it through the engine again."""
    found = reader.latest_state()
    if found is None:
        return
    (seq, last), settings = found, start.day.settings
    batches = [each for each in reader.batches(seq) if each.who != DAEMON]
    start.step_ids = (*last.step_ids, *reader.step_ids())
    loaded = _with_recorded_timetable(reader, start.files, last)
    paths = paths_for(loaded, replace(last, settings=settings))
    without_overlaps = {each.overlaps is Overlaps.NONE for each in (settings, last.settings)}
    if last.checkpoint and last.layout == digest(start.files.layout) and len(without_overlaps) == 1:
        try:
            start.checkpoint, start.embedded = _exactly(paths, last, batches)
        except Exception as error:
            start.warnings.append(f"only the outline of the last state is taken up: {error!r:.200}")
    if start.checkpoint is None:
        start.checkpoint = _from_outline(paths, settings, last.saved, batches)
        if missing := list(last.saved.missing_from(paths.layout)):
            start.alarms.append(
                f"the layout has changed, and has no place for {', '.join(missing)}"
            )
        for route in _still_awaited(last.saved, batches):
            start.alarms.append(f"{route} was ordered, and is not set: the daemon was restarted")
    outbox = start.checkpoint.outbox
    outbox.now = max(outbox.now, reader.last_time() or 0.0)
    now = time.time()
    asked, kept = now - start.day.origin, now - last.origin
    if wall_clock and abs(kept - outbox.now) > LONGEST_OUTAGE:
        outline = outline_of(start.checkpoint)
        if names := ", ".join(each.headcode for each in outline.trains):
            cause = _cause_of_gap(reader, last, outbox.now, now)
            start.alarms.append(f"{cause}, these trains are forgotten: {names}")
        if outline.amendments != outline.controls_only().amendments:
            cause = _cause_of_gap(reader, last, outbox.now, now)
            start.alarms.append(f"{cause}, the signaller's changes to the timetable are forgotten")
        paths = paths_for(start.files.loaded, start.day)
        controls = replace(outline.controls_only(), time=asked)
        start.checkpoint, start.embedded = filled_in(controls, paths, settings), None
    else:
        if wall_clock:
            start.warnings += _clock_warnings(max(kept, outbox.now) - last.midnight, asked)
        start.day = replace(
            start.day, origin=last.origin, midnight=last.midnight, stragglers=last.stragglers
        )
    start.checkpoint.unlink()
    start.checkpoint.outbox.next_command = 1


def _cause_of_gap(reader: Reader, last: State, reached: float, now: float) -> str:
    """Return why the railway's time, `reached`, is far from the wall clock's at Unix time `now`."""
    shown = clock((reached - last.midnight) % DAY)
    if last.on_input_time:
        return f"as the clock has changed from the inputs' time, {shown}, to the wall clock"
    if now - max(last.origin + reached, reader.latest_state_written()) > LONGEST_OUTAGE:
        return "after over an hour down"
    return f"as the journal's time, {shown}, is over an hour out by the system's clock"


def _clock_warnings(kept: float, asked: float) -> Iterator[str]:
    """Yield a warning if the time of day that is kept is not the one that the options ask for."""
    if NUDGE < (kept - asked) % DAY < DAY - NUDGE:
        yield (
            f"the clock goes on from the journal, at {clock(kept % DAY)}, and does not start at "
            f"{clock(asked % DAY)}; for that time, with no trains or controls, start with --afresh"
        )


def _with_recorded_timetable(reader: Reader, files: Files, last: State) -> Loaded:
    """Return the layout with the timetable that the state was taken with, if that still reads."""
    if last.timetable and not (files.timetable and last.timetable == digest(files.timetable)):
        with suppress(InputError):
            return files.with_timetable(reader.source(last.timetable)).loaded
    return files.loaded


def _exactly(
    paths: Pathfinder, last: State, batches: Sequence[Batch]
) -> tuple[EngineState, EmbeddedState | None]:
    """Return the engine's state after the batches, and any embedded interlocking's."""
    engine = Engine(paths, last.settings, checkpoint_of(last.checkpoint, paths))
    adapter, infers = None, False
    with suppress(ValidationError):
        embedded = TypeAdapter(EmbeddedState).validate_python(last.embedded)
        infers = embedded.inferred_trains is not None
        adapter = SimulatedAdapter(paths, infers)
        adapter.restore(embedded)
    for batch in batches:
        movements = engine.hear(batch.time, batch.events)
        decisions = engine.handle(batch.time, has_heard=bool(batch.events))
        if adapter:
            sections = (x for x in batch.events if isinstance(x, SectionReport))
            for event in movements if infers else sections:
                adapter.observe(batch.time, event)
            is_new_link = any(isinstance(each, Snapshot) for each in batch.events)
            if is_new_link and (berths := descriptions(engine.state)):
                adapter.observe(batch.time, berths)
            for each in decisions:
                if each.command:
                    adapter.send(batch.time, each.command_id, each.command)
            adapter.poll(batch.time)
    return engine.state, adapter.save() if adapter else None


def _from_outline(
    paths: Pathfinder, settings: Settings, outline: Outline, batches: Sequence[Batch]
) -> EngineState:
    """Return the state once the batches have been followed. Nothing is decided on the way."""
    engine = Engine(paths, settings, filled_in(outline, paths, settings))
    for batch in batches:
        engine.handle(batch.time, _without_snapshots(batch.events, paths.layout))
    return engine.state


def _still_awaited(outline: Outline, batches: Sequence[Batch]) -> list[str]:
    """Return the routes that were ordered and have not been reported, as they wait for swings."""
    awaited = dict.fromkeys(outline.awaited, outline.time)
    for batch in batches:
        for event in batch.events:
            if isinstance(event, CallRoute):
                awaited[event.route] = batch.time
            elif isinstance(event, RouteReport | PullRoute):
                awaited.pop(event.route, None)
    now = batches[-1].time if batches else outline.time
    return [route for route, ordered in awaited.items() if now - ordered <= LONGEST_SWING]


def _without_snapshots(events: Sequence[Event], layout: Layout) -> Iterator[Event]:
    """Yield the events that fit the layout. A snapshot would let the engine start to command."""
    for event in events:
        for each in event.indications if isinstance(event, Snapshot) else (event,):
            if found := fitted(each, layout) if isinstance(each, Indication) else each:
                yield found
