"""Looks over the whole railway now and then, and keeps the standing alarms true.

Every train is moving, waits for something that will end by itself, or is behind an alarm. Only the
first cause of a queue has one.
"""

from dataclasses import dataclass
from itertools import chain
from math import inf

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.fixed_turns import lapse
from ars.engine.describer.journeys import History
from ars.engine.describer.sightings import Sightings
from ars.engine.outbox import Outbox
from ars.engine.state import RailwayState
from ars.engine.timers import Timer
from ars.engine.watchdog.absentees import Absentees
from ars.engine.watchdog.look import Look, Vigil
from ars.pathfinding.pathfinder import Pathfinder

PERIOD = 20.0
# A look that comes this much later than it was due shows that ARS has not been listening.
BLIND = 120.0


@dataclass(eq=False)
class Watchdog:
    """Raises an alarm for whatever will not end by itself, and clears it when that has gone."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _history: History
    _sightings: Sightings
    _deadlocks: DeadlockCheck
    _vigil: Vigil

    def describer_heard(self) -> None:
        """Expect the timetable's trains from now on."""
        if self._vigil.expected.since is None:
            self._vigil.expected.since = self._outbox.now

    def attend(self, has_news: bool) -> None:
        """Look over the railway if it is time to. News means that it will be, before long."""
        outbox, vigil = self._outbox, self._vigil
        if outbox.alarms_are_stale or (
            vigil.next_look is not None and vigil.next_look <= outbox.now
        ):
            has_news = self._look()
        if has_news:
            self._look_by((outbox.now // PERIOD + 1) * PERIOD)

    def _look(self) -> bool:
        """Make the alarms true. Return whether the passing of time could soon bring another."""
        railway, outbox, vigil, now = self._railway, self._outbox, self._vigil, self._outbox.now
        if vigil.expected.since is not None and now > (vigil.next_look or now) + BLIND:
            # The link was down, and trains may have come and gone meanwhile.
            vigil.expected.since = now
        look = Look(
            railway, self._paths, self._history, self._sightings, self._deadlocks, vigil, now
        )
        vigil.next_look = None
        outbox.timers.cancel(Timer.WATCHDOG, "")
        if turn := next(look.hopeless_turns(), None):
            # The alarms wait for the next look, when the trains will have been decided afresh.
            lapse(railway, outbox, turn)
            return True
        absent = Absentees(railway, self._paths, self._history.seen, vigil.expected)
        outbox.keep_alarms(chain(look.alarms(), absent.alarms(now, outbox.standing)))
        self._look_by(absent.next_look)
        return look.may_change

    def _look_by(self, time: float) -> None:
        if time < (self._vigil.next_look or inf):
            self._vigil.next_look = time
            self._outbox.timers.set(Timer.WATCHDOG, "", time)
