"""All that the engine's next decision depends on.

A copy of it is a checkpoint. A restart, a new timetable, midnight, a forecast and a preview each
make a new engine from one. The parts of the engine keep nothing else but caches.
"""

from copy import deepcopy
from dataclasses import dataclass, field, replace

from ars.engine.conflicts.deadlock import Move
from ars.engine.describer.journeys import History
from ars.engine.describer.sightings import Sightings
from ars.engine.forecast.lookahead import Consultation
from ars.engine.outbox import Outbox
from ars.engine.overlaps.swings import SwingInProgress
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.faults import FaultRecord
from ars.engine.routesetting.route_requests import Queued
from ars.engine.routesetting.spare_routes import Halt
from ars.engine.state import RailwayState
from ars.engine.timers import Timer
from ars.engine.watchdog.look import Vigil
from ars.infrastructure.ids import RouteId
from ars.timetable.amendments import Amendment, next_day
from ars.timetable.rollover import YESTERDAY

NOT_REPORTED = Reason(Code.STATE_UNKNOWN, "the interlocking has not yet reported its state")


@dataclass(eq=False)
class EngineState:
    """The railway as the engine knows it, and each part's work in hand."""

    railway: RailwayState
    outbox: Outbox = field(default_factory=Outbox)
    history: History = field(default_factory=History)
    sightings: Sightings = field(default_factory=Sightings)
    swings: dict[RouteId, SwingInProgress] = field(default_factory=dict)
    # These five are by allocation number.
    queued: dict[int, Queued] = field(default_factory=dict)
    halts: dict[int, Halt] = field(default_factory=dict)
    unfinished_swings: dict[int, list[str]] = field(default_factory=dict)
    maintained: dict[int, float] = field(default_factory=dict)
    tended: dict[int, float] = field(default_factory=dict)
    # The last order of moves that was found to let every train finish.
    known_order: list[Move] = field(default_factory=list)
    regulator: Consultation = field(default_factory=Consultation)
    faults: FaultRecord = field(default_factory=FaultRecord)
    vigil: Vigil = field(default_factory=Vigil)
    # Why the interlocking's state is not known, while it is not.
    unlinked: Reason | None = NOT_REPORTED
    # The digest of the timetable that the trains' services are from. None if it is not known.
    timetable: str | None = None
    # The signaller's amendments to the timetable, in the order that they were made.
    amendments: list[Amendment] = field(default_factory=list)

    def copy(self) -> "EngineState":
        """Return a checkpoint. It shares with this state only what never changes."""
        railway, routes = self.railway, self.railway.layout.routes.values()
        fixed = (
            *(railway.layout, *routes, *(each for route in routes for each in route.overlaps)),
            *(each.route for each in railway.allocations.numbered.values()),
            *(each.journey for each in railway.trains.values()),
            *self.amendments,
            self.regulator.question,
        )
        return deepcopy(self, {id(each): each for each in fixed})

    def unlink(self, reason: Reason = NOT_REPORTED) -> None:
        """Command nothing until a snapshot has come. No answer to an old command will."""
        self.unlinked = reason
        self.outbox.unanswered.clear()

    def stop_regulating(self) -> None:
        """Put no more questions to the regulator. The turns that it has planned are kept."""
        self.outbox.timers.cancel(Timer.LOOKAHEAD, "")
        self.regulator.question, self.regulator.members = None, []

    def start_next_day(self) -> None:
        """Make what is remembered of today's services be about yesterday's."""
        history, regulator = self.history, self.regulator
        history.seen = {each + YESTERDAY for each in history.seen if YESTERDAY not in each}
        history.reached = {
            k + YESTERDAY: x for k, x in history.reached.items() if YESTERDAY not in k
        }
        regulator.next_moves = {k + YESTERDAY: x for k, x in regulator.next_moves.items()}
        self.amendments = list(next_day(self.amendments))
        self.railway.fixed_turns = [
            replace(x, first=x.first + YESTERDAY, second=x.second + YESTERDAY)
            for x in self.railway.fixed_turns
            if YESTERDAY not in x.first + x.second
        ]
