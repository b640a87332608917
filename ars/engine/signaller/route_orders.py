"""The orders that work routes, overlaps and points by hand."""

from dataclasses import dataclass
from functools import partial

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
from ars.engine.signaller.checks import RefusedError, refuse_for
from ars.engine.state import Allocation, RailwayState, Train
from ars.engine.watchdog.causes import is_abandoned
from ars.infrastructure.derive import call_on_id
from ars.infrastructure.ids import RouteId
from ars.infrastructure.routes import Route, RouteClass, Working
from ars.messages import orders
from ars.messages.commands import CancelRoute, KeyPoints, MovePoints, PinOverlap
from ars.messages.events import RoutePhase
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.timetable.journey import Journey


@dataclass(eq=False)
class RouteOrders:
    """Each method makes its checks before it changes anything."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _policy: Overlaps
    _journeys: Journeys
    _permission: Permission
    _maintenance: OverlapMaintenance
    _swings: Swings
    _setter: RouteSetter
    _requests: RouteRequests

    def call(self, order: orders.CallRoute) -> None:
        """Set a route: for the train that approaches its signal, or else for nobody."""
        railway, route = self._railway, self._railway.layout.routes[order.route]
        if route.working is not Working.CONTROLLED:
            raise RefusedError(f"{route.id} works automatically")
        train, leg, journey = self._approaching(route)
        if route.kind is RouteClass.CALL_ON and not (train and journey is train.journey):
            raise RefusedError(self._not_called_on(route, train, leg))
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
        if train and leg and journey is not train.journey:
            self._journeys.left_its_path(train, leg, f"{route.id} is set for it")
            self._journeys.divert(train, journey)
        self._setter.carry_out(plan)

    def _not_called_on(self, route: Route, train: Train | None, leg: int | None) -> str:
        """Return why a calling-on route is refused."""
        if train and leg and leg < len(train.legs):
            is_twin = call_on_id(train.legs[leg].route) == route.id
            if is_twin and isinstance(why := route_for(self._railway, train, leg), Reason):
                return why.text
        return (
            "a train is called on only from its next signal, to one that it is booked to join "
            "or whose platform it can share at a stop with `call_on`"
        )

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

    def pull(self, order: orders.PullRoute) -> None:
        """Cancel a route. One that has been entered must have no described train on it."""
        if self._requests.cancel_reserved(order.route):
            return
        allocation = self._set_route(order.route)
        now = self._outbox.now
        if allocation.phase is RoutePhase.ENTERED and not is_abandoned(
            self._railway, allocation, now
        ):
            raise RefusedError(f"a train has entered {order.route}")
        self._outbox.send(CancelRoute(order.route), self._railway.name(allocation.train))

    def choose(self, order: orders.ChooseOverlap) -> None:
        allocation = self._set_route(order.route)
        new = allocation.route.overlap(order.overlap)
        swing = self._maintenance.change(allocation, new, "at the signaller's order", ordered=True)
        if isinstance(swing, Reason):
            raise RefusedError(swing.text)
        self._swings.start(swing)

    def pin(self, order: orders.Pin) -> None:
        if not self._set_route(order.route).overlaps:
            raise RefusedError(f"{order.route} holds no overlap of its own")
        self._outbox.send(PinOverlap(order.route, order.pinned))

    def key(self, order: orders.Key) -> None:
        """Key points, or free them. An overlap that holds them the other way is swung first."""
        railway, points, lie = self._railway, order.points, order.lie
        state = railway.points[points]
        if self._swings.keying(points):
            raise RefusedError(f"an overlap is still swinging for the key of points {points}")
        if lie and (swings := self._swings_to_key(MovePoints(points, lie))):
            self._swings.start(swings[0])
            return
        if lie and lie is not state.lie:
            refuse_for(availability.track_locking(railway, points))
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
            refuse_for(availability.track_locking(railway, key.points))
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
                self.key(orders.Key(key.points, key.lie))
        except RefusedError as refusal:
            cause = str(refusal)
        if cause:
            self._outbox.alarm(f"points {key.points} are not keyed {key.lie} after all: {cause}")

    def _set_route(self, route: RouteId) -> Allocation:
        allocation = self._railway.allocations.get(route)
        if allocation is None or allocation.phase not in (RoutePhase.SET, RoutePhase.ENTERED):
            raise RefusedError(f"{route} is not set")
        return allocation
