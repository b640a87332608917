"""Carries out the signaller's orders, or says why not."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import Outbox
from ars.engine.overlaps import rules
from ars.engine.overlaps.refit import refit
from ars.engine.overlaps.selection import select
from ars.engine.plan import Request
from ars.engine.reasons import Reason
from ars.engine.routesetting import permission
from ars.engine.routesetting.route_setter import RouteSetter
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Allocation, RailwayState, Status
from ars.engine.state.train import Train, booked_beyond
from ars.infrastructure.ids import RouteId
from ars.infrastructure.routes import Route, RouteClass, Working
from ars.messages import orders
from ars.messages.commands import CancelRoute, KeyPoints, MovePoints, PinOverlap, SwitchFog
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.timetable.journey import Journey

# These end in a command, so they need to know the state of the interlocking.
COMMANDING = (
    orders.CallRoute,
    orders.PullRoute,
    orders.ChooseOverlap,
    orders.Pin,
    orders.Key,
    orders.Fog,
)


class RefusedError(Exception):
    pass


class ManualControl:
    def __init__(
        self,
        railway: RailwayState,
        paths: Pathfinder,
        outbox: Outbox,
        setter: RouteSetter,
        policy: Overlaps,
    ) -> None:
        self._railway, self._paths, self._outbox = railway, paths, outbox
        self._setter, self._tracker, self._policy = setter, setter.tracker, policy

    def obey(self, order: orders.Order, unsure: Reason | None) -> None:
        kind, text = Kind.ORDER_TAKEN, f"signaller: {orders.words(order)}"
        position = len(self._outbox.decisions)
        try:
            if cause := orders.unknown_name(order, self._railway.layout):
                raise RefusedError(cause)
            if unsure and isinstance(order, COMMANDING):
                raise RefusedError(unsure.text)
            _HANDLERS[type(order)](self, order)
        except RefusedError as refusal:
            kind, text = Kind.ORDER_REFUSED, f"{text}: refused, as {refusal}"
        self._outbox.decisions.insert(position, Decision(self._outbox.now, kind, text))
        for name in self._tracker.trains:
            self._setter.waiting.stir(name)

    def _train(self, name: str) -> Train:
        trains = self._tracker.trains.values()
        found = [each for each in trains if each.service and each.service.id == name]
        found = found or [each for each in trains if each.headcode == name]
        if not found:
            raise RefusedError(f"no train {name} is described")
        if len(found) > 1:
            raise RefusedError(f"{len(found)} trains are {name}; name the service")
        return found[0]

    def _holding(self, route: RouteId) -> Allocation:
        allocation = self._railway.allocations.get(route)
        if allocation is None or allocation.status not in (Status.SET, Status.ENTERED):
            raise RefusedError(f"{route} is not set")
        return allocation

    def _work_area(self, order: orders.WorkArea) -> None:
        _mark(self._railway.manual_areas, order.area, not order.automatic)

    def _remind(self, order: orders.Remind) -> None:
        _mark(self._railway.reminders, order.signal, order.applied)

    def _ready(self, order: orders.ReadyToStart) -> None:
        self._tracker.ready(self._train(order.train))

    def _fog(self, order: orders.Fog) -> None:
        self._outbox.send(SwitchFog(order.on))

    def _block(self, order: orders.Block) -> None:
        _mark(self._railway.blocked, order.section, order.blocked)
        for claim in self._railway.section_claims.get(order.section, ()) if order.blocked else ():
            self._setter.maintenance.notice(claim.allocation)
            if claim.overlap is None and claim.allocation.route.entry:
                self._outbox.alarm(f"{claim.allocation.route.id} is still set over {order.section}")

    def _work_train(self, order: orders.WorkTrain) -> None:
        train = self._train(order.train)
        train.manual = None if order.automatic else "automatic working is off for it"
        train.cancelled = None

    def _hold(self, order: orders.Hold) -> None:
        self._train(order.train).held = order.held

    def _call(self, order: orders.CallRoute) -> None:
        railway = self._railway
        route = railway.layout.routes[order.route]
        if route.working is not Working.CONTROLLED:
            raise RefusedError(f"{route.id} works automatically")
        overlap = route.overlap(order.overlap) if order.overlap else None
        train, index = self._approaching(route)
        journey = self._journey_by(train, index, route) if train else None
        if route.kind is RouteClass.CALL_ON and not (train and journey is train.journey):
            raise RefusedError("a train is called on only to the one that it is booked to join")
        request = Request(route, None, railway.name(None), None, overlap)
        if train and journey:
            request = Request(
                route, train.id, train.headcode, booked_beyond(journey, index), overlap
            )
        plan = select(railway, [request], self._policy)
        for wait in plan.waiting:
            raise RefusedError(wait.reason.text)
        if train and journey:
            self._check_order(train, index, journey)
            if journey is not train.journey:
                train.planned = {}
                self._tracker.left_its_path(train, f"{route.id} is set for it")
            train.journey, train.cancelled = journey, None
        self._setter.act(plan, {request: (train, index)} if train else {})

    def _approaching(self, route: Route) -> tuple[Train | None, int]:
        """The train whose next route would be from this one's signal."""
        for train in self._tracker.trains.values():
            index = None if train.offered else train.next_to_call()
            if index is None and train.legs and train.authority == len(train.legs) - 1:
                index = len(train.legs)
            first = index and not permission.train_ahead(self._tracker.berths, train, index)
            if index and first and train.legs[index - 1].route.exit is route.entry:
                return train, index
        return None, 0

    def _journey_by(self, train: Train, index: int, route: Route) -> Journey:
        assert train.journey is not None
        if index < len(train.legs):
            berths = self._tracker.berths
            if permission.route_for(self._railway, berths, train, index) is route:
                return train.journey
        return self._paths.diverted(train.journey, index - 1, [route], NOTHING)

    def _check_order(self, train: Train, index: int, journey: Journey) -> None:
        if reason := self._setter.regulator.would_deadlock(train, index, journey=journey):
            raise RefusedError(reason.text)

    def _pull(self, order: orders.PullRoute) -> None:
        allocation = self._holding(order.route)
        if allocation.status is Status.ENTERED:
            raise RefusedError(f"a train has entered {order.route}")
        self._outbox.send(CancelRoute(order.route), self._railway.name(allocation.train))

    def _choose(self, order: orders.ChooseOverlap) -> None:
        allocation = self._holding(order.route)
        new = allocation.route.overlap(order.overlap)
        swing = refit(
            self._railway, allocation, new, self._policy, "at the signaller's order", True
        )
        if isinstance(swing, Reason):
            raise RefusedError(swing.text)
        self._setter.swings.start(swing)

    def _pin(self, order: orders.Pin) -> None:
        allocation = self._holding(order.route)
        if not allocation.overlaps:
            raise RefusedError(f"{order.route} holds no overlap of its own")
        self._outbox.send(PinOverlap(order.route, order.pinned))

    def _key(self, order: orders.Key) -> None:
        railway, points, lie = self._railway, order.points, order.lie
        state = railway.points[points]
        for claim in railway.points_claims.get(points, ()) if lie else ():
            if claim.by.points[points] is not lie or (
                claim.allocation.busy and state.lie is not lie
            ):
                held = claim.by.points[points]
                raise RefusedError(
                    f"points {points} are held {held} by {claim.allocation.route.id}"
                )
        if lie and lie is not state.lie:
            if reason := rules.track_locking(railway, points):
                raise RefusedError(reason.text)
            if state.keyed:
                self._outbox.send(KeyPoints(points, False))
            self._outbox.send(MovePoints(points, lie))
        self._outbox.send(KeyPoints(points, lie is not None))

    def _replatform(self, order: orders.Replatform) -> None:
        train = self._train(order.train)
        journey, index = self._committed(train)
        bookings = list(journey.bookings)
        ahead = range(journey.legs[index].done, len(bookings))
        at = next((each for each in ahead if bookings[each].call.place == order.place), None)
        signal = journey.legs[index].route.exit
        if at is None or signal is None:
            raise RefusedError(
                f"{train.headcode} has no call at {order.place} beyond its set routes"
            )
        if bookings[at].partner:
            raise RefusedError(f"{train.headcode} is booked to join {bookings[at].partner} there")
        call = replace(bookings[at].call, platform=order.platform, line=None)
        bookings[at] = replace(bookings[at], call=call)
        routes = self._railway.layout.routes_from[signal.id]
        other = self._paths.diverted(
            replace(journey, bookings=tuple(bookings)), index, routes, NOTHING
        )
        visits = (visit for leg in other.legs for visit in leg.visits)
        if not any(visit.index == at and visit.platform == order.platform for visit in visits):
            raise RefusedError(f"platform {order.platform} is out of its reach, or too short")
        if len(other.missed()) > len(journey.missed()):
            raise RefusedError(f"it could not go on from platform {order.platform} to its calls")
        self._send_by(train, other)

    def _give_path(self, order: orders.GivePath) -> None:
        train = self._train(order.train)
        signal = self._railway.layout.berth_signals.get(train.berth)
        if train.journey is None and signal and not train.offered:
            journey, index = self._paths.unbooked(train.headcode, signal, self._outbox.now), 0
        else:
            journey, index = self._committed(train)
        other = self._paths.through(journey, index, order.via)
        if other is None:
            start = (
                journey.legs[index].route.exit_name
                if journey.legs[index].route.entry
                else train.berth
            )
            raise RefusedError(f"no routes lead from {start} by {', '.join(order.via)}")
        self._send_by(train, other)
        train.manual = train.cancelled = None

    def _committed(self, train: Train) -> tuple[Journey, int]:
        """Its journey, and the last leg that can no longer be changed."""
        if train.journey is None:
            raise RefusedError(f"{train.headcode} has no schedule")
        index = train.authority + train.legs[train.authority].reverses
        while (
            index + 1 < len(train.legs) and train.legs[index + 1].route.working is Working.AUTOMATIC
        ):
            index += 1
        return train.journey, index

    def _send_by(self, train: Train, journey: Journey) -> None:
        if train.journey is None:
            self._tracker.give_journey(train, journey)
            return
        if not train.offered:
            self._check_order(train, train.authority, journey)
        train.journey, train.wait, train.planned = journey, None, {}
        train.path_is_ordered = True
        self._setter.changed(train)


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


def _mark(names: set[Any], name: str, on: bool) -> None:
    if on:
        names.add(name)
    else:
        names.discard(name)
