"""Works out which trains need a route now, and carries out the plan for them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.precedence import Precedence
from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import Journeys
from ars.engine.forecast.overlap_costs import OverlapCosts
from ars.engine.outbox import Outbox
from ars.engine.overlaps import availability
from ars.engine.overlaps.selection import select
from ars.engine.overlaps.swings import Swings
from ars.engine.plan import Plan, Request
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting import permission
from ars.engine.routesetting.detours import Detours
from ars.engine.routesetting.explain import keep_waiting
from ars.engine.routesetting.gaps import REVIEW
from ars.engine.routesetting.route_requests import RouteRequests
from ars.engine.routesetting.spare_routes import halt_of, stands_from
from ars.engine.routesetting.trigger_times import due_at, put_off_by
from ars.engine.settings import Overlaps
from ars.engine.state import UNPROVED, RailwayState, Train
from ars.engine.timers import Timer
from ars.infrastructure.routes import Route
from ars.messages.commands import AcceptTrain
from ars.messages.events import RoutePhase

# A train that is kept from an overlap by a forecast asks again after this long.
RECONSIDER = 5.0


@dataclass(eq=False)
class RouteSetter:
    """Looks at each train that has been woken, and asks for its next route if that is due."""

    _railway: RailwayState
    _outbox: Outbox
    _policy: Overlaps
    _journeys: Journeys
    _deadlocks: DeadlockCheck
    _detours: Detours
    _turns: Precedence
    _permission: permission.Permission
    _costs: OverlapCosts
    _swings: Swings
    _requests: RouteRequests

    def look_at(self, trains: Sequence[Train]) -> None:
        """Decide together for those of these trains that are due a route."""
        # Every train's authority is brought up to date before any is decided against it.
        for train in trains:
            if train.journey and not train.offered:
                self._change_ends(train)
                while (leg := train.next_to_call()) and self._adopt(train, leg):
                    pass
                self._detours.take_on_if_back(train)
        due = [(train, leg) for train in trains if (leg := self._leg_due(train))]
        if due:
            due.sort(key=lambda each: self._turns.priority(*each))
            self.decide([self.request(*each) for each in due])

    def _change_ends(self, train: Train) -> None:
        """Take a train that is proved at a stand to have changed ends, if it is to."""
        if train.legs[train.leg].reverses:
            stands = stands_from(self._railway, train)
            if stands is None:
                self._railway.wakeups.watch(train.id, halt_of(train, train.leg).section)
            elif self._outbox.now < stands:
                self._outbox.timers.set(Timer.TRAIN, train.id, stands)
            else:
                self._journeys.advance(train, train.leg + 1)

    def _adopt(self, train: Train, leg: int) -> bool:
        """Give the train the leg's route if it stands set for nobody. Return whether it did."""
        assert train.journey is not None
        found = self._railway.allocations.get(self._route(train, leg).id)
        if not found or found.train or found.phase is not RoutePhase.SET or leg in train.allocated:
            return False
        being_cancelled = self._outbox.awaits_answer(found.number)
        if being_cancelled or permission.train_ahead(self._railway, train, leg):
            return False
        self._requests.give(train, leg, found, train.journey.lies_beyond(leg))
        return True

    def _leg_due(self, train: Train) -> int | None:
        """Return the leg to ask for now, if any. Otherwise arrange to look again."""
        if train.withdrawn:
            return None
        if train.service is None:
            if train.journey is None or train.offered or train.leg + 1 < len(train.legs):
                keep_waiting(self._railway, self._outbox, train, permission.no_schedule(train))
            return None
        if train.offered:
            self._consider_offer(train)
            return None
        leg = train.next_to_call()
        unproved = (x.route.entry and x.phase in UNPROVED for x in train.allocated.values())
        if leg is None or any(unproved) or train.is_giving_back or not self._is_due(train, leg):
            return None
        if reason := permission.inhibit(self._railway, train, leg):
            keep_waiting(self._railway, self._outbox, train, reason)
            return None
        if self._detours.steer(train):
            return None
        if train.checked_journey != train.journey_number:
            train.checked_journey = train.journey_number
            if names := self._deadlocks.already_locked(train):
                if self._detours.free_from_deadlock(train):
                    return None
                text = f"{names} cannot all finish as they stand, and need the signaller"
                self._outbox.alarm(text, train.headcode)
        self.adopt_beyond(train, leg)
        return leg

    def adopt_beyond(self, train: Train, leg: int) -> None:
        """Take the routes that stand set beyond this leg, for its overlap to lie along."""
        while (leg := leg + 1) < len(train.legs) and self._adopt(train, leg):
            pass

    def _is_due(self, train: Train, leg: int) -> bool:
        """Return whether the leg's route is due. If it will be later, set a timer for then."""
        now, railway = self._outbox.now, self._railway
        # It may have fallen due as a main route, before the train to be called on to had come.
        others = put_off_by(railway, train, leg)
        due = due_at(railway, train, leg, now) if train.due_since is None or others else now
        if others and (due is None or due > now):
            train.wait = train.due_since = None
            railway.wakeups.watch(train.id, *(each.id for each in others))
        if due is None:
            return False
        due = max(due, train.rests_until or due)
        if due > now:
            self._outbox.timers.set(Timer.TRAIN, train.id, due)
        elif train.due_since is None:
            train.due_since = now
        return due <= now

    def _consider_offer(self, train: Train) -> None:
        if train.accepted or self._detours.steer(train):
            return
        route = train.legs[train.leg].route
        track = availability.obstacle(self._railway, availability.Need(train.id, route), None)
        request = Request(route, train.id, train.headcode, leg=train.leg)
        if reason := self._permission.why_not(request, track):
            # Waiting is no cure if a portion that has to go first is behind it in the queue.
            for_good = reason.code is Code.DEADLOCK and self._deadlocks.stabled_in_the_way(train)
            if not (for_good and self._detours.free_from_deadlock(train)):
                keep_waiting(self._railway, self._outbox, train, reason)
        else:
            train.wait = None
            self._outbox.send(AcceptTrain(train.berth, train.headcode), train.headcode)
            self._journeys.accept(train)

    def _route(self, train: Train, leg: int) -> Route:
        route = permission.route_for(self._railway, train, leg)
        return train.legs[leg].route if isinstance(route, Reason) else route

    def request(self, train: Train, leg: int) -> Request:
        assert train.journey is not None
        route = self._route(train, leg)
        request = Request(route, train.id, train.headcode, train.journey.lies_beyond(leg), leg=leg)
        if len(route.overlaps) < 2 or route is not train.legs[leg].route:
            return request
        now = self._outbox.now
        outlook = self._costs.outlook(train, leg, now)
        withheld = outlook.not_worth_taking(now - (train.due_since or now)) | self._turns.withholds(
            train, leg, now
        )
        return replace(request, in_the_way=outlook.in_the_way, withheld=tuple(withheld.items()))

    def decide(self, requests: Sequence[Request]) -> None:
        """Choose among the requests, highest priority first, and carry out the plan."""
        verdicts: dict[Request, Reason | None] = {}

        def why_not(request: Request, track: Reason | None) -> Reason | None:
            if request not in verdicts:
                verdicts[request] = self._permission.why_not(request, track)
            return verdicts[request]

        while True:
            plan = select(self._railway, requests, self._policy, why_not)
            # Each move is safe alone. They must be safe together, too.
            granted = [each.request for each in plan.granted]
            for count, request in enumerate(granted[1:], start=1):
                if why := self._permission.why_not(request, None, self._moves(granted[:count])):
                    verdicts[request] = why
                    break
            else:
                self.carry_out(plan)
                return

    def _moves(self, requests: Iterable[Request]) -> list[tuple[Train, int]]:
        return [(self._railway.trains[x.train], x.leg) for x in requests if x.train and x.leg]

    def carry_out(self, plan: Plan) -> None:
        """Start the plan's swings, reserve its routes, and say why the other requests wait."""
        for grant in (each for each in plan.granted if not each.request.reserved):
            name, route = grant.request.headcode, grant.request.route.id
            text = f"{name} is given {route}"
            text += f", with its overlap over {grant.overlap}" if grant.overlap else ""
            chosen = Decision(self._outbox.now, Kind.ROUTE_CHOSEN, text, name, route, grant=grant)
            self._outbox.decisions.append(chosen)
        for swing in plan.swings:
            self._swings.start(swing)
        for grant in plan.granted:
            self._requests.reserve(grant)
        for wait in plan.waiting:
            self._requests.not_set(wait.request, wait.reason.text)
            for train, leg in self._moves([wait.request]):
                keep_waiting(self._railway, self._outbox, train, wait.reason)
                if wait.reason.code in (Code.TIMETABLE_ORDER, Code.REGULATED):
                    until = self._turns.gives_way_until(train, leg)
                    if self._railway.closed:
                        until = min(until, self._outbox.now + REVIEW)
                    self._outbox.timers.set(Timer.TRAIN, train.id, until)
                elif wait.request.withheld:
                    self._outbox.timers.set(Timer.TRAIN, train.id, self._outbox.now + RECONSIDER)
