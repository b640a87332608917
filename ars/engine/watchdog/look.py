"""One look over the railway, which finds the first cause of each queue of trains."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from ars.engine.alarms import Alarm, Cause
from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.fixed_turns import turn_awaited
from ars.engine.describer.journeys import History
from ars.engine.describer.sightings import Sightings
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.explain import waits_for, why_held
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import awaited, working
from ars.engine.state.railway_state import FixedTurn
from ars.engine.watchdog import causes
from ars.engine.watchdog.absentees import Expectation
from ars.engine.watchdog.progress import Progress, Watch, observe, place_of
from ars.engine.watchdog.ways_out import WaysOut
from ars.infrastructure.ids import TrainId
from ars.messages.events import Barriers, RoutePhase
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.stands import stands_of
from ars.timetable.timetable import Service

# How long a train is held before the signaller is told what holds it.
PATIENCE = 240.0
# The same, where ARS knows of nothing that will end the wait, and where the others are moving.
UNEXPLAINED, LONG_WAIT = 480.0, 1200.0
# How long it may take to set a route, once the trains in its way have gone.
SETTING = 60.0
# How long a route may stand with no train for it.
UNUSED = 600.0
# What a train can be authorised past.
FAILURES = (Cause.UNEXPLAINED_OCCUPANCY, Cause.POINTS_FAILED)


@dataclass(slots=True)
class Vigil:
    """What the watchdog remembers from one look to the next."""

    trains: dict[TrainId, Watch] = field(default_factory=dict)
    # Since when each allocation has had no train to use it.
    routes: dict[int, float] = field(default_factory=dict)
    next_look: float | None = None
    expected: Expectation = field(default_factory=Expectation)


class Look:
    """One look over the trains."""

    def __init__(
        self,
        railway: RailwayState,
        paths: Pathfinder,
        history: History,
        sightings: Sightings,
        deadlocks: DeadlockCheck,
        vigil: Vigil,
        now: float,
    ) -> None:
        self._railway, self._vigil, self._now = railway, vigil, now
        self._timetable, self._seen = paths.timetable, history.seen
        self._deadlocks, self._ways_out = deadlocks, WaysOut(railway, paths, deadlocks)
        self._progress: dict[Train, Progress] = {}
        self._reasons: dict[Train, Reason | None] = {}
        self._causes: dict[Train, list[Alarm]] = {}
        # Whether the passing of time alone could bring another alarm.
        self.may_change = False
        watches = {}
        for train in railway.trains.values():
            watch, place = vigil.trains.get(train.id), place_of(train)
            watch = watches[train.id] = watch if watch and watch.place == place else Watch(place)
            joined = self._to_be_joined_as(train)
            joins_by = (joined.calls[0].depart or 0.0) if joined else None
            progress = self._progress[train] = observe(
                railway, sightings, train, watch, now, joins_by
            )
            if train.overdue != (progress is Progress.OVERDUE):
                train.overdue = not train.overdue
                railway.wakeups.wake(*railway.trains)
        vigil.trains = watches

    def alarms(self) -> Iterator[Alarm]:
        railway = self._railway
        for train, progress in self._progress.items():
            yield from causes.at_once(self._railway, train)
            if progress is Progress.OVERDUE:
                yield causes.overdue(self._railway, train)
            elif progress is not Progress.ENDED:
                self.may_change |= progress is Progress.RUNNING or self._held_for(train) < PATIENCE
                if progress is Progress.HELD and self._held_for(train) >= PATIENCE:
                    yield from self._while_held(train)
        for name, state in railway.points.items():
            if state.failure:
                yield Alarm(Cause.POINTS_FAILED, name, state.failure)
        for road, position in sorted(railway.barriers.items()):
            if position is Barriers.FAILED:
                yield causes.barriers_failed(railway.layout.network.level_crossings[road])
        yield from self._unused_routes()

    def hopeless_turns(self) -> Iterator[FixedTurn]:
        """Yield each fixed turn whose first train stands, perhaps behind others, for its second."""
        for train in self._progress if self._railway.fixed_turns else ():
            reason, turn = self._reason(train), turn_awaited(self._railway, train)
            if not (turn and reason and reason.code is Code.FIXED_TURN):
                continue
            ahead = self._in_its_way(train)
            for each in ahead:
                ahead += [x for x in self._in_its_way(each) if x not in ahead]
            if train in ahead and all(
                self._progress[x] is Progress.HELD and self._held_for(x) >= PATIENCE for x in ahead
            ):
                yield turn

    def _held_for(self, train: Train) -> float:
        since = self._vigil.trains[train.id].held_since
        return 0.0 if since is None else self._now - since

    def _to_be_joined_as(self, train: Train) -> Service | None:
        """Return the service that a portion at its last stop still waits to be part of."""
        joined = self._timetable.services.get(train.service.joins or "") if train.service else None
        if joined is None or train.offered or train.leg + 1 < len(train.legs):
            return None
        if host := working(self._railway, joined.id):
            stands = stands_of(host.journey) if host.journey else ()
            return joined if any(train.name in awaited(host, x) for x in stands) else None
        return None if self._timetable.diagram_of[joined.id][0].id in self._seen else joined

    def _reason(self, train: Train) -> Reason | None:
        if train in self._reasons:
            return self._reasons[train]
        reason = why_held(self._railway, train, self._now)
        if joined := self._to_be_joined_as(train):
            host = working(self._railway, joined.id)
            text = f"the train that it is to join, to form {joined.headcode}, has yet to come"
            reason = Reason(Code.AWAITING_PORTION, text, by=(host.id,) if host else ())
        elif reason and (out_of_turn := self._bars_an_authority(train, reason)):
            reason, self._vigil.trains[train.id].hindrances = out_of_turn, []
        self._reasons[train] = reason
        return reason

    def _bars_an_authority(self, train: Train, reason: Reason) -> Reason | None:
        """Return why a train that a failure holds could not be let past it until others have gone.

        It is for them that it waits, as the order that its alarm would suggest would be refused.
        """
        leg = train.leg if train.offered else train.next_to_call()
        if leg is None or leg > train.leg + 1 or self._progress[train] is not Progress.HELD:
            return None
        known = self._vigil.trains[train.id].hindrances
        found = causes.hindrances(self._railway, train, reason, known, self._now)
        if any(x.cause in FAILURES for x in chain.from_iterable(found.values())):
            return self._deadlocks.would_deadlock(train, leg)
        return None

    def _own_causes(self, train: Train) -> list[Alarm]:
        """Return the alarms for what holds this train, other than the trains in its way."""
        if train not in self._causes:
            railway, watch = self._railway, self._vigil.trains[train.id]
            alarms = self._causes[train] = []
            if reason := self._reason(train):
                found = causes.hindrances(railway, train, reason, watch.hindrances, self._now)
                watch.hindrances = list(found) if self._held_for(train) >= PATIENCE else []
                alarms += causes.lasting(railway, train, reason, self._now)
                alarms += chain.from_iterable(found.values())
        return self._causes[train]

    def _in_its_way(self, train: Train) -> list[Train]:
        reason = self._reason(train)
        if reason is None:
            return []
        found = waits_for(self._railway, train, reason, self._now)
        if not found and reason.code is Code.DEADLOCK:
            # It would shut out a portion that has yet to come, for one that is here.
            return waits_for(self._railway, train, replace(reason, by=reason.watch), self._now)
        return found

    def _while_held(self, train: Train) -> list[Alarm]:
        """Return its first causes.

        A long wait, once told, stands while the others come and go, until a cause is found.
        """
        watch, found = self._vigil.trains[train.id], self._first_causes(train)
        watch.has_waited_long |= any(each.cause is Cause.LONG_WAIT for each in found)
        if watch.has_waited_long and any(map(self._has_alarm, self._queue(train))):
            watch.has_waited_long = False
        if watch.has_waited_long and not found:
            return [causes.long_wait(self._railway, train, self._reason(train))]
        return found

    def _first_causes(self, train: Train) -> list[Alarm]:
        """Return the alarms for a held train: its own, or else for the head of its queue."""
        watch, own, queue = (
            self._vigil.trains[train.id],
            self._own_causes(train),
            self._queue(train),
        )
        heads = [x for x in queue if not self._waits_on_others(x)]
        running = [x for x in heads if self._progress[x] is Progress.RUNNING]
        explained = (
            bool(own) or any(map(self._has_alarm, heads)) or not all(map(self._is_moving, running))
        )
        if heads != [train]:
            watch.queued_at = self._now
        if explained or watch.is_explained:
            watch.is_explained, watch.explained_at = explained, self._now
        if explained:
            return own
        reason = self._reason(train)
        unexplained_for = min(self._held_for(train), self._now - watch.explained_at)
        is_alone = self._now - watch.queued_at >= SETTING
        self.may_change |= unexplained_for < LONG_WAIT or (heads == [train] and not is_alone)
        if reason and reason.code is Code.AWAITING_PORTION and heads == [train]:
            return [self._late_portion(train, reason)]
        if running:
            starved = unexplained_for >= LONG_WAIT and not self._behind_another(train)
            return [causes.long_wait(self._railway, train, reason)] * starved
        if ended := [x for x in heads if self._progress[x] is Progress.ENDED]:
            ways = self._ways_round(ended[0]) or ()
            return [causes.stabled(self._railway, ended[0], train, ways)]
        if heads:
            unknown = is_alone and unexplained_for >= UNEXPLAINED
            return [causes.long_wait(self._railway, train, reason)] * unknown
        # Those behind the ring lead into it, but it does not lead back to them.
        if any(train not in self._queue(each) for each in queue):
            return []
        members = [x for x in self._progress if x in queue]
        # The last to stop may yet be drawing clear.
        if train is not members[0] or min(map(self._held_for, members)) < PATIENCE:
            return []
        waits = [(x, why) for x in members if (why := self._reason(x))]
        return [causes.ring(waits, self._ways_out.past(members, members, self._now))]

    def _late_portion(self, train: Train, reason: Reason) -> Alarm:
        if joined := self._to_be_joined_as(train):
            host = self._timetable.diagram_of[joined.id][0]
            return causes.late_host(train, reason, host, self._ways_round(train))
        return causes.late_portion(train, reason)

    def _ways_round(self, train: Train) -> causes.Ways | None:
        """Return how to get past a train that stands for long. None if it holds no other."""
        held = (x for x, progress in self._progress.items() if progress is Progress.HELD)
        behind = [x for x in held if x is not train and train in self._queue(x)]
        return self._ways_out.past(behind, [train], self._now) if behind else None

    def _queue(self, train: Train) -> list[Train]:
        """Return the train, those in its way, those in theirs, and so on."""
        found = [train]
        for each in found:
            if self._waits_on_others(each):
                found += [x for x in self._in_its_way(each) if x not in found]
        return found

    def _waits_on_others(self, train: Train) -> bool:
        held = self._progress[train] is Progress.HELD
        return held and not self._has_alarm(train) and bool(self._in_its_way(train))

    def _has_alarm(self, train: Train) -> bool:
        """Return whether the train has an alarm of its own, or soon will."""
        progress = self._progress[train]
        if progress is Progress.OVERDUE or any(causes.at_once(self._railway, train)):
            return True
        return progress is Progress.HELD and bool(self._own_causes(train))

    def _is_moving(self, train: Train) -> bool:
        """Return whether a running train has stepped lately, and so is not waiting for its time."""
        return self._now - train.since < PATIENCE

    def _behind_another(self, train: Train) -> bool:
        """Return whether a train in its way has been held for longer."""
        return any(self._held_for(x) > self._held_for(train) for x in self._in_its_way(train))

    def _unused_routes(self) -> Iterator[Alarm]:
        railway, known = self._railway, self._vigil.routes
        idle = (x for x in railway.allocations if x.leg is None and x.phase is not RoutePhase.FREE)
        unused = [x for x in idle if causes.is_abandoned(railway, x, self._now)]
        self._vigil.routes = {x.number: known.get(x.number, self._now) for x in unused}
        for allocation in unused:
            if self._now - self._vigil.routes[allocation.number] >= UNUSED:
                yield causes.unused(allocation)
            else:
                self.may_change = True
