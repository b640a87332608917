"""Works out which trains need a route now, and acts on the plan for them."""

from collections.abc import Sequence

from ars.engine.conflicts.precedence import Regulator, listing
from ars.engine.decisions import Decision, Kind
from ars.engine.describer.tracking import Tracker
from ars.engine.forecast.expected import in_the_way
from ars.engine.outbox import Outbox
from ars.engine.overlaps import rules
from ars.engine.overlaps.maintenance import OverlapMaintenance
from ars.engine.overlaps.selection import select
from ars.engine.overlaps.swings import OverlapRecovery, Swings
from ars.engine.plan import Grant, Plan, Request
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting import permission
from ars.engine.routesetting.ownership import Ownership
from ars.engine.routesetting.route_requests import RouteRequests
from ars.engine.routesetting.spare_routes import SpareRoutes, halt_of
from ars.engine.routesetting.trigger_times import due_at
from ars.engine.routesetting.wakeups import Wakeups
from ars.engine.settings import Settings
from ars.engine.state.railway_state import UNPROVED, Allocation, RailwayState, Status
from ars.engine.state.train import Train, booked_beyond
from ars.messages.commands import AcceptTrain
from ars.pathfinding.pathfinder import Pathfinder
from ars.pathfinding.search import blocked_by


class RouteSetter:
    """Looks at a train only when its timer runs out or something that it waits on changes."""

    def __init__(
        self, railway: RailwayState, paths: Pathfinder, outbox: Outbox, settings: Settings
    ) -> None:
        self._railway, self._paths, self._outbox, self._settings = railway, paths, outbox, settings
        self.ownership = Ownership(railway, outbox, self)
        self.leftovers = SpareRoutes(railway, outbox)
        self.recovery = OverlapRecovery(railway, outbox)
        self.swings = Swings(railway, outbox, self.recovery.add)
        self.calls = RouteRequests(railway, outbox, self.ownership.dropped)
        self.tracker = Tracker(railway, paths, outbox, self.changed, self.ownership.disowned)
        self.maintenance = OverlapMaintenance(railway, outbox, self.swings, settings.overlaps)
        self.regulator = Regulator(railway, self.tracker.trains, settings)
        self.waiting = Wakeups(railway, outbox)

    def changed(self, train: Train) -> None:
        self.regulator.update(train)
        self._railway.changed.append(train.id)
        self.waiting.stir(train.id)

    def run(self) -> None:
        while True:
            if self.swings.running or self.calls.queued:
                self.swings.advance()
                self.calls.advance()
            if self.recovery.tried:
                self.recovery.advance()
            if self.leftovers.orphans or self.leftovers.halts:
                self.leftovers.advance()
            stirred = self.waiting.take_stirred()
            if not stirred:
                # Requests come first. Overlaps are bettered with what track is left.
                if not self.maintenance.wanting or not self._bettered():
                    return
                continue
            trains = [self.tracker.trains[x] for x in stirred if x in self.tracker.trains]
            due = [(train, index) for train in trains if (index := self._consider(train))]
            if due:
                self._decide(sorted(due, key=lambda each: self.regulator.priority(*each)))

    def _bettered(self) -> bool:
        running = len(self.swings.running)
        self.maintenance.advance()
        return len(self.swings.running) > running

    def _consider(self, train: Train) -> int | None:
        """The leg to ask for now, if any. Otherwise arrange to look again."""
        if train.journey is None:
            text = f"no schedule matches {train.headcode} at berth {train.berth}"
            self.waiting.waits(train, Reason(Code.NO_SCHEDULE, text))
            return None
        if train.offered:
            self._consider_offer(train)
            return None
        if train.legs[train.leg].reverses:
            self._consider_turning(train)
        index = train.next_to_call()
        last = train.allocations.get(train.authority)
        unproved = last and last.route.entry and last.status in UNPROVED
        if index is None or unproved:
            return None
        ahead = permission.train_ahead(self.tracker.berths, train, index)
        if (not ahead and self._adopt(train, index)) or not self._is_due(train, index):
            return None
        reason = ahead or permission.left_to_signaller(self._railway, train, index)
        route = permission.route_for(self._railway, self.tracker.berths, train, index)
        reason = (
            reason
            or permission.not_ready(train, index)
            or (route if isinstance(route, Reason) else None)
        )
        if reason:
            self.waiting.waits(train, reason)
            return None
        if self._avoid_stabled_trains(train):
            return None
        self._check_not_locked(train)
        self._adopt(train, index + 1, onward=True)
        return index

    def _is_due(self, train: Train, index: int) -> bool:
        now = self._outbox.now
        due = (
            now if train.due_since is not None else due_at(self._railway.layout, train, index, now)
        )
        if due is None:
            return False
        due = max(due, train.rests_until or due)
        if due > now:
            self.waiting.stir_at(train, due)
        elif train.due_since is None:
            train.due_since = now
        return due <= now

    def _check_not_locked(self, train: Train) -> None:
        if train.checked is not train.journey:
            train.checked = train.journey
            if names := self.regulator.already_locked(train):
                text = f"{listing(names)} cannot all finish as they stand, and need the signaller"
                self._outbox.alarm(text, train.headcode)

    def _consider_turning(self, train: Train) -> None:
        """With no word from the describer, a train proved at a stand is taken to change ends."""
        leg = train.legs[train.leg]
        halt = halt_of(leg)
        since = self._railway.occupied.get(halt.section)
        if since is None:
            self.waiting.watch(train, halt.section)
        elif self._outbox.now < since + halt.standing_after:
            self.waiting.stir_at(train, since + halt.standing_after)
        else:
            self.tracker.advance(train, train.leg + 1)

    def _consider_offer(self, train: Train) -> None:
        if train.accepted or self._avoid_stabled_trains(train):
            return
        need = rules.Need(train.id, train.legs[train.leg].route)
        reason = rules.obstacle(self._railway, need, None)
        reason = reason or self.regulator.in_the_way(train, train.legs[train.leg].route)
        if train.held:
            reason = Reason(Code.HELD, "the signaller is holding it")
        if reason := reason or self.regulator.would_deadlock(train, train.leg):
            self.waiting.waits(train, reason)
            return
        train.accepted, train.wait = True, None
        self._outbox.send(AcceptTrain(train.berth, train.headcode), train.headcode)
        self.tracker.advance(train, train.leg)

    def _adopt(self, train: Train, index: int, onward: bool = False) -> bool:
        """A route that stands set for nobody, just where this train needs it, becomes its own.

        An `onward` one is only marked so, to let the overlap of the one before lie along it.
        """
        assert train.journey is not None
        route = train.legs[index].route if index < len(train.legs) else None
        allocation = self._railway.allocations.get(route.id) if route else None
        if (
            not allocation
            or allocation.train not in (None, train.id)
            or allocation.status is not Status.SET
        ):
            return False
        allocation.train, allocation.booked = train.id, booked_beyond(train.journey, index)
        if not onward:
            self._extend(train, index, allocation)
        return True

    def _avoid_stabled_trains(self, train: Train) -> bool:
        """Find another way where the booked one is taken for the rest of the day."""
        avoid = self.regulator.in_the_way_for_good(train)
        signal = train.legs[train.authority].route.exit
        if not avoid or signal is None or train.legs[train.authority].reverses:
            return False
        assert train.journey is not None
        routes = self._railway.layout.routes_from[signal.id]
        other = self._paths.diverted(train.journey, train.authority, routes, avoid)
        blocked = [
            sum(blocked_by(leg.route, avoid) for leg in journey.legs[train.authority + 1 :])
            for journey in (other, train.journey)
        ]
        if blocked[0] >= blocked[1]:
            return False
        train.journey, train.planned = other, {}
        self._outbox.alarm(
            f"{train.headcode} is given another path, as a train stays on its booked one",
            train.headcode,
        )
        self.changed(train)
        return True

    def _decide(self, due: Sequence[tuple[Train, int]]) -> None:
        asked = {self.request(train, index): (train, index) for train, index in due}
        verdicts: dict[Request, Reason | None] = {}

        def veto(request: Request) -> Reason | None:
            if request not in verdicts:
                train, index = asked[request]
                verdicts[request] = (
                    self.regulator.in_the_way(train, request.route)
                    or self.regulator.gives_way(train, index, self._outbox.now)
                    or self.regulator.would_deadlock(train, index)
                )
            return verdicts[request]

        while True:
            plan = select(self._railway, list(asked), self._settings.overlaps, veto)
            # Each move is safe alone. They must be safe together, too.
            moves = [asked[grant.request] for grant in plan.granted]
            for count, grant in enumerate(plan.granted):
                if count and (why := self.regulator.would_deadlock(*moves[count], moves[:count])):
                    verdicts[grant.request] = why
                    break
            else:
                self.act(plan, asked)
                return

    def request(self, train: Train, index: int) -> Request:
        assert train.journey is not None
        booked = booked_beyond(train.journey, index)
        route = permission.route_for(self._railway, self.tracker.berths, train, index)
        if isinstance(route, Reason):
            route = train.legs[index].route
        return Request(
            route,
            train.id,
            train.headcode,
            booked,
            in_the_way=in_the_way(self._railway, train, index),
        )

    def act(self, plan: Plan, asked: dict[Request, tuple[Train, int]]) -> None:
        for grant in plan.granted:
            self._announce(grant)
        for swing in plan.swings:
            self.swings.start(swing)
        for grant in plan.granted:
            after = tuple(self.swings.running[each] for each in grant.after)
            allocation = self.calls.reserve(grant, after)
            if grant.request in asked:
                train, index = asked[grant.request]
                train.last_grant = grant
                self._extend(train, index, allocation)
        for wait in plan.waiting:
            train = asked[wait.request][0]
            self.waiting.waits(train, wait.reason)
            if wait.reason.code in (Code.TIMETABLE_ORDER, Code.REGULATED):
                self.waiting.stir_at(train, self.regulator.gives_way_until(*asked[wait.request]))

    def _announce(self, grant: Grant) -> None:
        request = grant.request
        text = f"{request.headcode} is given {request.route.id}"
        text += f", with its overlap over {grant.overlap}" if grant.overlap else ""
        now, route = self._outbox.now, request.route.id
        self._outbox.decisions.append(
            Decision(now, Kind.ROUTE_CHOSEN, text, request.headcode, route, grant=grant)
        )

    def _extend(self, train: Train, index: int, allocation: Allocation) -> None:
        assert train.journey is not None
        train.allocations[index], train.authority = allocation, index
        train.wait = train.due_since = train.rests_until = train.cancelled = None
        if train.journey.halts_in(index):
            self.leftovers.stops_short(allocation, train.legs[index])
        self.tracker.reserve_stretch(train)
        self.changed(train)
