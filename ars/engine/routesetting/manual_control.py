"""Carries out the signaller's orders, or says why not."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import Journeys
from ars.engine.outbox import Outbox
from ars.engine.overlaps import availability
from ars.engine.overlaps.maintenance import OverlapMaintenance
from ars.engine.overlaps.selection import select
from ars.engine.overlaps.swings import SwingFailure, Swings
from ars.engine.plan import Request, Swing
from ars.engine.reasons import Reason
from ars.engine.routesetting.permission import Permission, route_for, train_ahead
from ars.engine.routesetting.route_requests import RouteRequests
from ars.engine.routesetting.route_setter import RouteSetter
from ars.engine.settings import Overlaps
from ars.engine.state import Allocation, RailwayState, Train
from ars.infrastructure.ids import RouteId
from ars.infrastructure.routes import Route, RouteClass, Working
from ars.messages import orders
from ars.messages.commands import CancelRoute, KeyPoints, MovePoints, PinOverlap, SwitchFog
from ars.messages.events import RoutePhase
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.timetable.journey import Journey

# These end in a command, so they need the state of the interlocking to be known.
COMMANDING = (
    orders.CallRoute,
    orders.PullRoute,
    orders.ChooseOverlap,
    orders.Pin,
    orders.Key,
    orders.Fog,
)


class RefusedError(Exception):
    """Why an order is not carried out."""


@dataclass(eq=False)
class ManualControl:
    """One method for each kind of order. Each makes its checks before it changes anything."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _policy: Overlaps
    _journeys: Journeys
    _deadlocks: DeadlockCheck
    _permission: Permission
    _maintenance: OverlapMaintenance
    _swings: Swings
    _setter: RouteSetter
    _requests: RouteRequests

    def obey(self, order: orders.Order, unsure: Reason | None) -> None:
        kind, text = Kind.ORDER_TAKEN, f"signaller: {orders.words(order)}"
        position = len(self._outbox.decisions)
        try:
            if cause := orders.unknown_name(order, self._railway.layout):
                raise RefusedError(cause)
            _refuse_for(unsure if isinstance(order, COMMANDING) else None)
            _HANDLERS[type(order)](self, order)
        except RefusedError as refusal:
            kind, text = Kind.ORDER_REFUSED, f"{text}: refused, as {refusal}"
        self._outbox.decisions.insert(position, Decision(self._outbox.now, kind, text))
        self._railway.wakeups.wake(*self._railway.trains)

    def _train(self, name: str) -> Train:
        trains = self._railway.trains.values()
        found = [each for each in trains if each.service and each.service.id == name]
        found = found or [each for each in trains if name in (each.headcode, each.described)]
        if not found:
            raise RefusedError(f"no train {name} is described")
        if len(found) > 1:
            raise RefusedError(f"{len(found)} trains are {name}; name the service")
        return found[0]

    def _set_route(self, route: RouteId) -> Allocation:
        allocation = self._railway.allocations.get(route)
        if allocation is None or allocation.phase not in (RoutePhase.SET, RoutePhase.ENTERED):
            raise RefusedError(f"{route} is not set")
        return allocation

    def _work_area(self, order: orders.WorkArea) -> None:
        _mark(self._railway.manual_areas, order.area, not order.automatic)

    def _remind(self, order: orders.Remind) -> None:
        _mark(self._railway.reminders, order.signal, order.applied)

    def _ready(self, order: orders.ReadyToStart) -> None:
        self._journeys.ready(self._train(order.train))

    def _fog(self, order: orders.Fog) -> None:
        self._outbox.send(SwitchFog(order.on))

    def _block(self, order: orders.Block) -> None:
        _mark(self._railway.blocked, order.section, order.blocked)
        claims = self._railway.section_claims.get(order.section, ()) if order.blocked else ()
        for allocation, overlap in claims:
            self._maintenance.notice(allocation)
            if allocation.phase is RoutePhase.RESERVED:
                continue
            if overlap is None:
                self._outbox.alarm(f"{allocation.route.id} is still set over {order.section}")
            elif not self._maintenance.best(allocation, ""):
                self._outbox.alarm(f"{allocation.route.id} has its overlap over {order.section}")

    def _work_train(self, order: orders.WorkTrain) -> None:
        train = self._train(order.train)
        train.manual = None if order.automatic else "automatic working is off for it"
        train.cancelled = None

    def _hold(self, order: orders.Hold) -> None:
        self._train(order.train).held = order.held

    def _call(self, order: orders.CallRoute) -> None:
        """Set a route: for the train that approaches its signal, or else for nobody."""
        railway, route = self._railway, self._railway.layout.routes[order.route]
        if route.working is not Working.CONTROLLED:
            raise RefusedError(f"{route.id} works automatically")
        train, leg, journey = self._approaching(route)
        if route.kind is RouteClass.CALL_ON and not (train and journey is train.journey):
            raise RefusedError("a train is called on only to the one that it is booked to join")
        if train and leg and journey is train.journey:
            self._setter.adopt_beyond(train, leg)
        name = train.id if train else None
        booked = journey.lies_beyond(leg) if journey and leg else None
        only = route.overlap(order.overlap) if order.overlap else None
        request = Request(route, name, railway.name(name), booked, only, leg=leg, ordered=True)
        why_not = partial(self._permission.why_not, journey=journey)
        plan = select(railway, [request], self._policy, why_not)
        for wait in plan.waiting:
            raise RefusedError(wait.reason.text)
        if train and journey is not train.journey:
            self._journeys.divert(train, journey)
            self._journeys.left_its_path(train, f"{route.id} is set for it")
        self._setter.carry_out(plan)

    def _approaching(self, route: Route) -> tuple[Train | None, int | None, Journey | None]:
        """Return the train whose next route is from this one's signal, its leg, and its way on."""
        railway = self._railway
        for train in railway.trains.values():
            at_end = train.authority + 1 == len(train.legs)
            leg = len(train.legs) if at_end else train.next_to_call()
            if not (leg and train.journey) or train.offered or train_ahead(railway, train, leg):
                continue
            if train.legs[leg - 1].route.exit is route.entry:
                if not at_end and route_for(railway, train, leg) is route:
                    return train, leg, train.journey
                return train, leg, self._paths.diverted(train.journey, leg - 1, [route], NOTHING)
        return None, None, None

    def _pull(self, order: orders.PullRoute) -> None:
        if self._requests.cancel_reserved(order.route):
            return
        allocation = self._set_route(order.route)
        if allocation.phase is RoutePhase.ENTERED:
            raise RefusedError(f"a train has entered {order.route}")
        self._outbox.send(CancelRoute(order.route), self._railway.name(allocation.train))

    def _choose(self, order: orders.ChooseOverlap) -> None:
        allocation = self._set_route(order.route)
        new = allocation.route.overlap(order.overlap)
        swing = self._maintenance.change(allocation, new, "at the signaller's order", ordered=True)
        if isinstance(swing, Reason):
            raise RefusedError(swing.text)
        self._swings.start(swing)

    def _pin(self, order: orders.Pin) -> None:
        if not self._set_route(order.route).overlaps:
            raise RefusedError(f"{order.route} holds no overlap of its own")
        self._outbox.send(PinOverlap(order.route, order.pinned))

    def _key(self, order: orders.Key) -> None:
        """Key points, or free them. An overlap that holds them the other way is swung first."""
        railway, points, lie = self._railway, order.points, order.lie
        state = railway.points[points]
        if self._swings.keying(points):
            raise RefusedError(f"an overlap is still swinging for the key of points {points}")
        if lie and (swings := self._swings_to_key(MovePoints(points, lie))):
            self._swings.start(swings[0])
            return
        if lie and lie is not state.lie:
            _refuse_for(availability.track_locking(railway, points))
            if state.keyed:
                self._outbox.send(KeyPoints(points, False))
            self._outbox.send(MovePoints(points, lie))
        self._outbox.send(KeyPoints(points, lie is not None))

    def _swings_to_key(self, key: MovePoints) -> list[Swing]:
        """Return a swing for each overlap that holds the points the other way, or refuse."""
        railway, state = self._railway, self._railway.points[key.points]
        swings = []
        for claim in railway.points_claims.get(key.points, ()):
            held = claim.by.points[key.points]
            changing = railway.overlap_is_changing(claim.allocation)
            if held is key.lie and not (changing and state.lie is not key.lie):
                continue
            text = f"points {key.points} are held {held} by {claim.allocation.route.id}"
            if claim.overlap is None or changing:
                raise RefusedError(text)
            _refuse_for(availability.track_locking(railway, key.points))
            swing = self._maintenance.for_key(claim.allocation, key)
            if isinstance(swing, Reason):
                raise RefusedError(f"{text}, whose overlap cannot swing: {swing.text}")
            swings.append(swing)
        return swings

    def key_after_swing(self, key: MovePoints, failure: SwingFailure | None) -> None:
        """Key the points that an overlap has been swung for, or tell the signaller why not."""
        cause = failure.cause if failure else None
        try:
            if not failure:
                self._key(orders.Key(key.points, key.lie))
        except RefusedError as refusal:
            cause = str(refusal)
        if cause:
            self._outbox.alarm(f"points {key.points} are not keyed {key.lie} after all: {cause}")

    def _replatform(self, order: orders.Replatform) -> None:
        """Send a train to another platform at its next call there beyond its set routes."""
        train = self._train(order.train)
        if train.journey is None or train.service is None:
            raise RefusedError(f"{train.headcode} has no schedule")
        journey, leg = train.journey, _committed(train)
        ahead = range(journey.legs[leg].done, len(journey.bookings))
        at = next(
            (each for each in ahead if journey.bookings[each].call.place == order.place), None
        )
        if at is None or journey.legs[leg].route.exit is None:
            name = train.headcode
            raise RefusedError(f"{name} has no call at {order.place} beyond its set routes")
        if partner := journey.bookings[at].partner:
            raise RefusedError(f"{train.headcode} is booked to join {partner} there")
        other = self._paths.replatformed(journey, leg, at, order.platform)
        made = {(x.index, x.platform): n for n, each in enumerate(other.legs) for x in each.visits}
        if (at, order.platform) not in made:
            raise RefusedError(f"platform {order.platform} is out of its reach, or too short")
        if len(other.missed()) > len(journey.missed()):
            raise RefusedError(f"it could not go on from platform {order.platform} to its calls")
        self._send_by(train, other, max(made[at, order.platform], train.ordered_to or 0))

    def _give_path(self, order: orders.GivePath) -> None:
        """Send a train past the signals named. One with no schedule gets a journey to the last."""
        train = self._train(order.train)
        signal = self._railway.layout.berth_signals.get(train.berth)
        if train.journey:
            journey, leg = train.journey, _committed(train)
        elif signal and not train.offered:
            journey, leg = self._paths.unbooked(train.headcode, signal, self._outbox.now), 0
        else:
            raise RefusedError(f"{train.headcode} has no schedule")
        other, route = self._paths.through(journey, leg, order.via), journey.legs[leg].route
        if other is None:
            start = route.exit_name if route.entry else train.berth
            raise RefusedError(f"no routes lead from {start} by {', '.join(order.via)}")
        exits = [each.route.exit_name for each in other.legs]
        last = exits.index(order.via[-1], leg) if order.via[-1] in exits[leg:] else len(exits) - 1
        self._send_by(train, other, last)
        train.manual = train.cancelled = None

    def _send_by(self, train: Train, journey: Journey, last: int) -> None:
        """Give the train a journey that is ordered as far as leg `last`, unless it deadlocks."""
        if train.journey is None:
            self._journeys.start(train, journey, 0, 0)
        else:
            if not train.offered:
                _refuse_for(self._deadlocks.would_deadlock(train, train.authority, journey=journey))
            self._journeys.rebook(train, journey, train.working or 0)
        train.wait, train.ordered_to = None, last


_HANDLERS: dict[type, Callable[[ManualControl, Any], None]] = {
    orders.WorkArea: ManualControl._work_area,
    orders.Remind: ManualControl._remind,
    orders.Block: ManualControl._block,
    orders.WorkTrain: ManualControl._work_train,
    orders.Hold: ManualControl._hold,
    orders.ReadyToStart: ManualControl._ready,
    orders.CallRoute: ManualControl._call,
    orders.PullRoute: ManualControl._pull,
    orders.ChooseOverlap: ManualControl._choose,
    orders.Pin: ManualControl._pin,
    orders.Key: ManualControl._key,
    orders.Replatform: ManualControl._replatform,
    orders.GivePath: ManualControl._give_path,
    orders.Fog: ManualControl._fog,
}


def _committed(train: Train) -> int:
    """Return the last leg of the train's journey that can no longer be changed."""
    leg = train.authority + train.legs[train.authority].reverses
    while leg + 1 < len(train.legs) and train.legs[leg + 1].route.working is Working.AUTOMATIC:
        leg += 1
    return leg


def _refuse_for(reason: Reason | None) -> None:
    if reason:
        raise RefusedError(reason.text)


def _mark(names: set[Any], name: str, on: bool) -> None:
    (names.add if on else names.discard)(name)
