"""Keeps the engine and the journal in step: restarts, new days and new timetables."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.engine.saving import save
from ars.engine.settings import Settings
from ars.formats.load import Loaded, load_timetable
from ars.formats.text.source import Source
from ars.infrastructure.units import DAY
from ars.journal.codec import State
from ars.journal.history import day_of, engine_from
from ars.journal.reader import DAEMON, naming_damage
from ars.journal.writer import Journal, digest
from ars.messages.events import DescriberEvent, Descriptions, Event, Indication, Snapshot
from ars.messages.saved import NOTHING_KNOWN, Saved
from ars.pathfinding.timetable_checks import timetable_warnings
from ars.timetable.rollover import YESTERDAY

# A state is written after this many batches, which bounds the work of a restart.
STATE_EVERY = 500
# And after these, which the inputs alone would not bring back.
CHANGES_STATE = (Kind.ORDER_TAKEN, Kind.PATH_CHANGED)
# After this long down, by the wall clock, the trains are forgotten and the controls kept.
LONGEST_OUTAGE = 3600.0
STEP_IDS = 10_000


@dataclass(frozen=True, slots=True)
class Files:
    layout: Source
    timetable: Source | None
    loaded: Loaded


class Recovery:
    def __init__(self, journal: Journal, files: Files, settings: Settings, origin: float) -> None:
        self.journal, self.files = journal, files
        self.state = State("", None, settings, origin, 0.0, Saved())
        self.step_ids: dict[str, None] = {}
        self._since_state = 0

    def recover(self, wall_clock: bool) -> None:
        """Take up the last state, and the steps since. Nothing is decided on the way."""
        reader = self.journal.reader
        with naming_damage(self.journal.path):
            found = reader.latest_state()
            if found is None:
                return
            seq, state = found
            ids = (*state.step_ids, *reader.step_ids(STEP_IDS))
            self.step_ids = dict.fromkeys(ids)
            batches = list(reader.batches(seq))
        state = replace(state, settings=self.state.settings)
        same = state.layout == digest(self.files.layout)
        same = same and state.settings.overlaps is found[1].settings.overlaps
        engine = engine_from(self.files.loaded, state)
        engine.handle(engine.now, state.saved.interlocking.indications if same else ())
        for batch in batches:
            engine.handle(batch.time, _facts(batch.events, same))
        saved = replace(save(engine), next_command=1)
        if wall_clock and abs(time.time() - state.origin - saved.time) > LONGEST_OUTAGE:
            controls = replace(saved, time=0.0, trains=(), seen=(), interlocking=NOTHING_KNOWN)
            self.state = replace(self.state, saved=controls)
        else:
            self.state = replace(state, saved=saved)

    def begin(self, saved: Saved) -> Engine:
        """A new engine. All that it does follows from this state and the batches after it."""
        files = self.files
        self.state = replace(
            self.state,
            layout=digest(files.layout),
            timetable=digest(files.timetable) if files.timetable else None,
            saved=saved,
        )
        self._day = day_of(self.state)
        recent = replace(self.state, step_ids=tuple(self.step_ids)[-100:])
        self.journal.add_state(recent, [each for each in (files.layout, files.timetable) if each])
        self._since_state = 0
        return engine_from(files.loaded, self.state)

    def with_timetable(self, source: Source) -> Files:
        loaded = self.files.loaded
        timetable = load_timetable(source, loaded.layout)
        warnings = tuple(timetable_warnings(loaded.layout, timetable))
        return Files(
            self.files.layout, source, replace(loaded, timetable=timetable, warnings=warnings)
        )

    def new_day(self, saved: Saved, midnight: float) -> Saved:
        """The state, with today's services become yesterday's."""
        self.state = replace(self.state, midnight=midnight)
        trains = (replace(x, service=x.service and x.service + YESTERDAY) for x in saved.trains)
        seen = (each + YESTERDAY for each in saved.seen if not each.endswith(YESTERDAY))
        return replace(saved, trains=tuple(trains), seen=tuple(seen))

    def note(
        self,
        engine: Engine,
        origin: tuple[str | None, str | None],
        events: Sequence[Event],
        decisions: Sequence[Decision],
    ) -> None:
        self.journal.add(self._day, engine.now, origin, events, decisions)
        if origin[1]:
            self.step_ids[origin[1]] = None
            if len(self.step_ids) > 2 * STEP_IDS:
                self.step_ids = dict.fromkeys(list(self.step_ids)[-STEP_IDS:])
        self._since_state += 1
        if self._since_state >= STATE_EVERY or any(x.kind in CHANGES_STATE for x in decisions):
            self._since_state = 0
            self.journal.add_state(replace(self.state, saved=save(engine)))

    def note_own(self, decision: Decision) -> None:
        """Something that the daemon says, which the engine knows nothing of."""
        self.journal.add(self._day, decision.time, (DAEMON, None), (), [decision])

    def day_ends(self, wall_clock: bool) -> float:
        """On the wall clock midnight is local, so a day may be 23 or 25 hours."""
        if not wall_clock:
            return self.state.midnight + DAY
        today = datetime.fromtimestamp(self.state.origin + self.state.midnight)
        return (today + timedelta(days=1)).timestamp() - self.state.origin


def _facts(events: Sequence[Event], same_layout: bool) -> Iterator[Event]:
    for event in events:
        described = isinstance(event, DescriberEvent | Descriptions)
        if described or (same_layout and isinstance(event, Indication)):
            yield event
        elif same_layout and isinstance(event, Snapshot):
            yield from event.indications
