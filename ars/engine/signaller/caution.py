"""The order that lets a train past a signal which a failure keeps at danger."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace

from ars.engine.describer.journeys import Journeys
from ars.engine.outbox import Outbox
from ars.engine.overlaps import availability
from ars.engine.overlaps.selection import select
from ars.engine.plan import Request
from ars.engine.reasons import Reason
from ars.engine.routesetting.explain import may_have_drawn_clear, occupant
from ars.engine.routesetting.permission import Permission, route_for, train_ahead
from ars.engine.routesetting.route_setter import RouteSetter
from ars.engine.settings import Overlaps
from ars.engine.signaller.checks import RefusedError, refuse_for, train_named
from ars.engine.state import RailwayState, Train
from ars.engine.state.railway_state import PointsState
from ars.engine.watchdog.causes import authority_for
from ars.infrastructure.routes import Extent, Route, RouteClass
from ars.messages import orders
from ars.messages.commands import AcceptTrain, AuthoriseTrain
from ars.messages.events import RoutePhase


@dataclass(eq=False)
class Caution:
    """Takes the signaller's word for failed circuits, points and barriers. All else still holds."""

    _railway: RailwayState
    _outbox: Outbox
    _policy: Overlaps
    _journeys: Journeys
    _permission: Permission
    _setter: RouteSetter

    def authorise(self, order: orders.Authorise) -> None:
        """Let the train past its signal.

        Where an alarm has asked, the order also vouches that the train in its way has drawn clear.
        """
        railway, train = self._railway, train_named(self._railway, order.train)
        asked = any(authority_for(train) in x.remedies for x in self._outbox.standing.values())
        others = may_have_drawn_clear(railway, train, self._outbox.now) if asked else []
        for each in others:
            each.drawn_up_at = each.since
        try:
            self._authorise(train)
        except RefusedError:
            for each in others:
                each.drawn_up_at = None
            raise

    def _authorise(self, train: Train) -> None:
        railway = self._railway
        if train.withdrawn:
            raise RefusedError(f"{train.headcode} has been withdrawn")
        if train.journey is None:
            raise RefusedError(f"{train.headcode} has no schedule; give it a path first")
        if train.offered:
            self._let_in(train)
            return
        leg = train.leg + 1
        signal = train.legs[leg].route.entry if leg < len(train.legs) else None
        if signal is None:
            raise RefusedError(f"{train.headcode} is not to pass a signal from berth {train.berth}")
        if signal.id in railway.displays:
            raise RefusedError(f"signal {signal.id} is not at danger")
        if signal.id in railway.reminders:
            raise RefusedError(f"signal {signal.id} has a reminder")
        refuse_for(train_ahead(railway, train, leg))
        if leg in train.allocated or signal.automatic:
            failed = self._over_locked_route(train, leg)
        else:
            failed = self._set_route(train, leg)
        train.cautioned.add(leg)
        if given := train.allocated.get(leg):
            railway.stranded[given.number] = failed

    def _let_in(self, train: Train) -> None:
        """Accept a train from outside, onto track that shows occupied."""
        route, view = train.legs[train.leg].route, self._as_vouched_for()
        if train.accepted:
            raise RefusedError(f"{train.headcode} has already been accepted")
        if ahead := self._railway.berths.get(train.berth):
            raise RefusedError(f"{ahead.headcode} is ahead, in berth {train.berth}")
        track = availability.obstacle(view, availability.Need(train.id, route), None)
        request = Request(route, train.id, train.headcode, leg=train.leg, ordered=True)
        refuse_for(self._permission.why_not(request, track))
        self._failures(view, [route])
        self._outbox.send(AcceptTrain(train.berth, train.headcode, True), train.headcode)
        train.wait = None
        train.cautioned.add(train.leg)
        self._journeys.accept(train)

    def _over_locked_route(self, train: Train, leg: int) -> tuple[str, ...]:
        """Authorise the train over a route that it already has, or that works automatically."""
        given, view = train.allocated.get(leg), self._as_vouched_for()
        route = given.route if given else train.legs[leg].route
        # A circuit that fails just beyond the signal makes the route seem to have been entered.
        locked = (RoutePhase.SET, RoutePhase.ENTERED)
        if given and (given.phase not in locked or given.sections != route.sections):
            raise RefusedError(f"{route.id} is not locked for it")
        if given and given.next_overlap:
            raise RefusedError(f"the overlap of {route.id} is swinging")
        ahead = view.berths.get(route.berth)
        if ahead and ahead is not train and route.kind is not RouteClass.CALL_ON:
            raise RefusedError(f"{ahead.headcode} is ahead, in berth {route.berth}")
        refuse_for(availability.physical_obstacle(view, route))
        refuse_for(availability.unproved_diversion(view, route))
        overlaps = given.overlaps if given else route.choices(view.fog)
        for overlap in overlaps:
            refuse_for(availability.physical_obstacle(view, overlap))
        failed = self._failures(view, [route, *(overlaps or route.overlaps)])
        self._outbox.send(AuthoriseTrain(route.id, None, train.headcode, failed), train.headcode)
        return failed

    def _set_route(self, train: Train, leg: int) -> tuple[str, ...]:
        """Lock the train's next route and an overlap, and authorise it over them."""
        route, view = route_for(self._railway, train, leg), self._as_vouched_for()
        if isinstance(route, Reason):
            raise RefusedError(route.text)
        request = replace(self._setter.request(train, leg), ordered=True)
        plan = select(view, [request], self._policy, self._permission.why_not)
        for wait in plan.waiting:
            refuse_for(wait.reason)
        for swing in plan.swings:
            raise RefusedError(f"the overlap of {swing.route.id} would have to swing first")
        (grant,) = plan.granted
        failed = self._failures(view, filter(None, (route, grant.overlap)))
        grant = replace(grant, request=replace(request, despite=failed))
        self._setter.carry_out(replace(plan, granted=(grant,)))
        return failed

    def _as_vouched_for(self) -> RailwayState:
        """Return the railway with no failures, for reading."""
        railway, view = self._railway, copy(self._railway)
        now = self._outbox.now
        view.occupied = {x: at for x, at in railway.occupied.items() if occupant(railway, x, now)}
        view.points = {
            name: state if state.moving else PointsState(state.lie, True, state.keyed)
            for name, state in railway.points.items()
        }
        return view

    def _failures(self, view: RailwayState, tracks: Iterable[Extent]) -> tuple[str, ...]:
        """Return the sections, points and barriers that the signaller vouches for."""
        railway, found = self._railway, list[str]()
        for track in tracks:
            sections = [*track.must_be_clear, *(each.section for each in track.foul)]
            for name, lie in track.points.items():
                if railway.points[name].lie is not lie:
                    sections += railway.layout.network.stands_in[name]
            found += (x for x in sections if x in railway.occupied and x not in view.occupied)
            states = ((name, railway.points[name]) for name in track.points)
            found += (name for name, x in states if not (x.detected or x.moving))
            if isinstance(track, Route) and track.entry:
                found += railway.failed_barriers(track)
        if not found:
            raise RefusedError("no failed track circuit or points are in its way")
        return tuple(dict.fromkeys(found))
