"""Keeps the closed routes up to date, and takes back those that were set into a fault."""

from dataclasses import dataclass, field
from functools import cached_property

from ars.engine.outbox import Outbox
from ars.engine.reasons import Code
from ars.engine.routesetting.detours import Detours
from ars.engine.routesetting.jammed_points import Trial, tend_jammed_points
from ars.engine.routesetting.obstructions import Obstructions, Surveyor, is_left_unused
from ars.engine.routesetting.permission import left_to_signaller
from ars.engine.state import Allocation, RailwayState, Train
from ars.engine.timers import Timer
from ars.infrastructure.ids import PointsId
from ars.messages.commands import CancelRoute
from ars.messages.events import RoutePhase

# With nothing known to be wrong, the railway is surveyed this often.
PERIOD = 20.0
# A route that a fault has made useless stays so for this long before it is taken back.
SETTLE = 60.0
# A failed train that has lost a route is offered it again after this long, in case it is mended.
RETRY = 360.0


@dataclass(slots=True)
class FaultRecord:
    """What is remembered of the faults from one turn to the next."""

    known: Obstructions = field(default_factory=Obstructions)
    fog: bool = False
    next_survey: float = 0.0
    # Since when a fault has kept each allocation from use.
    useless: dict[int, float] = field(default_factory=dict)
    trials: dict[PointsId, Trial] = field(default_factory=dict)


@dataclass(eq=False)
class Faults:
    """Works round what is out of use, as soon as that is known."""

    _railway: RailwayState
    _outbox: Outbox
    _detours: Detours
    _record: FaultRecord

    @cached_property
    def _surveyor(self) -> Surveyor:
        return Surveyor(self._railway)

    def survey(self) -> None:
        """Find which routes are closed. If that has changed, look along every train's path."""
        railway, record, now = self._railway, self._record, self._outbox.now
        is_due = now >= record.next_survey
        if not (is_due or record.known or railway.blocked or self._outbox.alarms_are_stale):
            return
        record.next_survey = (now // PERIOD + 1) * PERIOD
        found = self._surveyor.survey(now)
        if changed := (found, railway.fog) != (record.known, record.fog):
            record.known, record.fog = found, railway.fog
            railway.closed = found.closed_routes(railway)
            for train in railway.trains.values():
                self._detours.steer(train)
        if (changed or is_due) and (found or record.useless):
            self._take_back_routes()

    def tend_points(self) -> None:
        record = self._record
        if record.known or record.trials:
            tend_jammed_points(self._railway, self._outbox, record.trials)

    def _take_back_routes(self) -> None:
        """Cancel each route that its train cannot use, if that lets some train get on.

        It stays its train's until the interlocking frees it, so approach locking is honoured.
        """
        now, before = self._outbox.now, self._record.useless
        useless = self._record.useless = {}
        for train in self._railway.trains.values():
            for leg, held in sorted(train.allocated.items()):
                if not self._is_useless(train, leg, held):
                    continue
                since = useless[held.number] = before.get(held.number, now)
                if now - since < SETTLE and not self._never_set(held):
                    self._outbox.timers.set(Timer.SURVEY, "", self._record.next_survey)
                elif not train.is_giving_back and self._helps(train, leg, held):
                    self._take_back(train, held)
                if not train.overdue:
                    break

    def _take_back(self, train: Train, held: Allocation) -> None:
        train.taken_back = held.number
        if train.overdue:
            train.failed_at, train.rests_until = train.since, self._outbox.now + RETRY
        self._outbox.send(CancelRoute(held.route.id), train.headcode)

    def _is_useless(self, train: Train, leg: int, held: Allocation) -> bool:
        """Return whether this is a route of the engine's own, that a fault keeps from use."""
        railway, signal, grant = self._railway, held.route.entry, train.last_grant
        if signal is None or signal.automatic:
            return False
        if leg <= train.leg or leg in train.cautioned or held.phase is not RoutePhase.SET:
            return False
        ordered = grant and grant.request.ordered and grant.request.route is held.route
        if ordered or left_to_signaller(railway, train, leg) or railway.overlap_is_changing(held):
            return False
        if is_left_unused(railway, train, held):
            return True
        tracks = (held.route, *held.overlaps)
        return signal.id not in railway.displays and any(map(self._record.known.on, tracks))

    def _never_set(self, held: Allocation) -> bool:
        """Return whether the route's points did not get there, so that no driver relies on it."""
        lies = (x for track in (held.route, *held.overlaps) for x in track.points.items())
        return any(lie in self._railway.points[points].unreached for points, lie in lies)

    def _helps(self, train: Train, leg: int, held: Allocation) -> bool:
        """Return whether there is another overlap or way, or a train that needs the track."""
        railway = self._railway
        has_overlap = held.route.id not in railway.closed
        if not train.overdue and (has_overlap or self._detours.way_round(train, leg - 1)):
            return True
        names = {
            x for track in (held.route, *held.overlaps) for x in (*track.sections, *track.points)
        }
        for other in railway.trains.values():
            wait, wanted = other.wait, other.leg if other.offered else other.next_to_call()
            if other is train or wait is None or wanted is None or other.journey is None:
                continue
            for_us = wait.code in (Code.DEADLOCK, Code.TRAIN_AHEAD) and train.id in wait.by
            is_open = other.legs[wanted].route.id not in railway.closed
            if is_open and (for_us or not names.isdisjoint(wait.watch)):
                return True
        return False
