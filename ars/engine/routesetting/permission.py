"""Whether a route may be set. Every route that the engine commands has passed `why_not`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.fixed_turns import put_second
from ars.engine.conflicts.precedence import Precedence
from ars.engine.outbox import Outbox
from ars.engine.plan import Request
from ars.engine.reasons import Code, Reason
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import awaited, draws_up_to, working
from ars.infrastructure.derive import call_on_id
from ars.infrastructure.routes import Route
from ars.timetable.journey import Journey
from ars.timetable.stands import stands_of

HELD = Reason(Code.HELD, "the signaller is holding it")


@dataclass(eq=False)
class Permission:
    """Puts together every reason that there can be not to set a route."""

    _railway: RailwayState
    _outbox: Outbox
    _deadlocks: DeadlockCheck
    _turns: Precedence
    # Gives the reason, if a train's move to the end of a leg would keep a starved train waiting.
    _makes_way: Callable[[Train, int], Reason | None]

    def why_not(
        self,
        request: Request,
        track: Reason | None,
        beside: Sequence[tuple[Train, int]] = (),
        journey: Journey | None = None,
    ) -> Reason | None:
        """Return why the route may not be set, or None if it may.

        `select` asks this of each request, with what the overlap rules say of the `track`. A route
        that has waited for a swing goes through `select` again just before its command.
        `beside` are the moves granted with it, and `journey` is one that the train would change to.
        """
        train = self._railway.trains.get(request.train) if request.train else None
        if train is None or request.leg is None:
            return track
        leg, automatic = request.leg, not request.ordered
        # A train keeps the turn that it had when its route was reserved.
        takes_turns = automatic and not (request.reserved or train.offered)
        return (
            (inhibit(self._railway, train, leg) if automatic else None)
            or track
            or self._deadlocks.in_the_way(train, request.route)
            or (self._turns.gives_way(train, leg, self._outbox.now) if takes_turns else None)
            or self._deadlocks.would_deadlock(train, leg, beside, journey)
            or (self._makes_way(train, leg) if automatic and not request.reserved else None)
        )


def inhibit(railway: RailwayState, train: Train, leg: int) -> Reason | None:
    """Return what keeps automatic working from this leg, whatever the state of the track."""
    if train.offered:
        return HELD if train.held else None
    route = route_for(railway, train, leg)
    return (
        train_ahead(railway, train, leg)
        or left_to_signaller(railway, train, leg)
        or _awaits_portion(railway, train, leg)
        or _not_ready(train, leg)
        or put_second(railway, train, leg)
        or (route if isinstance(route, Reason) else None)
    )


def no_schedule(train: Train) -> Reason:
    return Reason(Code.NO_SCHEDULE, f"no schedule matches {train.headcode} at berth {train.berth}")


def left_to_signaller(railway: RailwayState, train: Train, leg: int) -> Reason | None:
    """Return why it is for the signaller, and not the engine, to set this leg's route."""
    signal = train.legs[leg].route.entry
    if train.service is None:
        return no_schedule(train)
    if train.held:
        return HELD
    if train.manual:
        return Reason(Code.MANUAL, train.manual)
    if train.cancelled is not None:
        route = train.legs[train.cancelled].route.id
        return Reason(Code.CANCELLED, f"{route} was cancelled, and is the signaller's to set again")
    if signal and signal.area in railway.manual_areas:
        return Reason(
            Code.MANUAL, f"automatic working is off in area {signal.area}", (signal.area or "",)
        )
    return None


def _awaits_portion(railway: RailwayState, train: Train, leg: int) -> Reason | None:
    """Return the portions that have yet to join a train before it may start this leg."""
    stands = stands_of(train.journey, max(train.leg - 1, 0)) if train.journey else ()
    passed = takewhile(lambda each: each.arrives < leg, stands)
    names = [x for each in passed for x in awaited(train, each)]
    if not names:
        return None
    described = tuple(x.id for name in names if (x := working(railway, name)))
    text = f"{' and '.join(names)} {'have' if names[1:] else 'has'} yet to join it"
    return Reason(Code.AWAITING_PORTION, text, (*names, *described), described)


def _not_ready(train: Train, leg: int) -> Reason | None:
    """Return the plunger, if a train that stops still waits for it."""
    if train.ready_for == leg:
        return None
    signal, before = train.legs[leg].route.entry, train.legs[leg - 1]
    if signal and signal.ready_to_start and (before.stops or (leg > 1 and not before.route.entry)):
        return Reason(Code.NOT_READY, f"it has not been shown ready to start from {signal.id}")
    return None


def train_ahead(railway: RailwayState, train: Train, leg: int) -> Reason | None:
    """Return a train between this one and the leg's route: in its platform, or let in since."""
    berths = (each.route.berth for each in train.legs[train.authority + 1 : leg])
    for other in (*map(railway.trains.get, train.behind), *map(railway.berths.get, berths)):
        if other and other is not train:
            text = f"{other.headcode} is ahead, in berth {other.berth}"
            return Reason(Code.TRAIN_AHEAD, text, (other.id,), (other.id,))
    return None


def route_for(railway: RailwayState, train: Train, leg: int) -> Route | Reason:
    """Return the leg's route or, to join a train or share its platform, its calling-on route."""
    route, there = train.legs[leg].route, draws_up_to(railway, train, leg)
    if not there:
        return route
    other, twin = there[-1], railway.layout.routes.get(call_on_id(route))
    joins, names = train.joins(other, leg), tuple(each.id for each in there)
    if twin is None:
        text = f"{route.id} has no calling-on route to {other.headcode}"
        return Reason(Code.CANNOT_JOIN, text, names, names) if joins else route
    for section in route.sections[len(twin.sections) :]:
        if any(each.allocation.route.entry for each in railway.section_claims.get(section, ())):
            text = f"{other.headcode} is not yet proved at a stand in {section}"
            code = Code.AWAITING_PORTION if joins else Code.TRAIN_AHEAD
            return Reason(code, text, (section,), (other.id,))
    return twin
