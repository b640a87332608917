"""Keeps the journal in step with the engine, and makes each new engine from a checkpoint."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime, timedelta

from ars.engine.checkpoint import EngineState
from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.infrastructure.units import DAY
from ars.journal.checkpoints import checkpoint_data
from ars.journal.codec import State
from ars.journal.history import day_of, paths_for
from ars.journal.outline import outline_of
from ars.journal.reader import DAEMON, STEP_IDS
from ars.journal.writer import Journal, digest
from ars.messages.events import Event
from ars.service.recovery import Files, Recovered
from ars.simulator.interlocking.state import EmbeddedState

# A state is written after this many batches, which bounds the work of a restart.
STATE_EVERY = 500
# And after these, so that the outline has them.
CHANGES_STATE = (Kind.ORDER_TAKEN, Kind.PATH_CHANGED)


class Recorder:
    """Writes what the engine hears and decides, and knows the files and the day in force."""

    def __init__(self, journal: Journal, start: Recovered) -> None:
        self.journal, self.files, self.day = journal, start.files, start.day
        self.step_ids = dict.fromkeys(start.step_ids)
        self.state_is_due = False
        self._since_state = 0
        self._date = day_of(self.day)

    def new_engine(self, checkpoint: EngineState | None) -> Engine:
        """Return an engine on the files and day in force, which goes on from the checkpoint."""
        files = self.files
        timetable = digest(files.timetable) if files.timetable else None
        self.day = replace(self.day, layout=digest(files.layout), timetable=timetable)
        self._date = day_of(self.day)
        return Engine(paths_for(files.loaded, self.day), self.day.settings, checkpoint)

    def state_of(self, engine: Engine, embedded: EmbeddedState | None = None) -> State:
        return replace(
            self.day,
            saved=outline_of(engine.state),
            checkpoint=checkpoint_data(engine.state, engine.paths),
            embedded=asdict(embedded) if embedded else None,
        )

    def write_state(self, engine: Engine, embedded: EmbeddedState | None, begins: bool) -> None:
        """Write a state. One that an engine `begins` from is kept, with its files, for reruns."""
        state = self.state_of(engine, embedded)
        if begins:
            sources = [each for each in (self.files.layout, self.files.timetable) if each]
            self.journal.add_state(replace(state, step_ids=tuple(self.step_ids)[-100:]), sources)
        else:
            self.journal.add_state(state)
        self._since_state, self.state_is_due = 0, False

    def change_timetable(self, files: Files, is_given: bool) -> None:
        """Put other files in force. `is_given` says that the timetable is the command line's."""
        self.files = files
        if is_given and files.timetable:
            self.day = replace(self.day, given_timetable=digest(files.timetable))

    def start_next_day(self, checkpoint: EngineState, midnight: float) -> None:
        """Make today yesterday. The services that trains are working stay in the timetable."""
        running = (each.service for each in checkpoint.railway.trains.values())
        stragglers = tuple(sorted(each.id for each in running if each))
        self.day = replace(self.day, midnight=midnight, stragglers=stragglers)
        checkpoint.start_next_day()

    def note(
        self,
        now: float,
        origin: tuple[str | None, str | None],
        events: Sequence[Event],
        decisions: Sequence[Decision],
    ) -> None:
        """Write one turn of the engine. `origin` is who gave the events, and their id."""
        self.journal.add(self._date, now, origin, events, decisions)
        if origin[1]:
            self.step_ids[origin[1]] = None
            if len(self.step_ids) > 2 * STEP_IDS:
                self.step_ids = dict.fromkeys(list(self.step_ids)[-STEP_IDS:])
        self._since_state += 1
        if self._since_state >= STATE_EVERY or any(x.kind in CHANGES_STATE for x in decisions):
            self.state_is_due = True

    def note_own(self, decision: Decision) -> None:
        """Write something that the daemon says, which is no turn of the engine."""
        self.journal.add(self._date, decision.time, (DAEMON, None), (), [decision])

    def day_ends(self, wall_clock: bool) -> float:
        """Return the next midnight. On the wall clock it is local, so days differ in length."""
        if not wall_clock:
            return self.day.midnight + DAY
        today = datetime.fromtimestamp(self.day.origin + self.day.midnight)
        return round((today + timedelta(days=1)).timestamp() - self.day.origin)
