"""The orders that amend the timetable: withdraw, add, turn, swap and restrict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import History, Journeys
from ars.engine.describer.matching import LATEST
from ars.engine.describer.rescheduling import amended_journey
from ars.engine.outbox import Outbox
from ars.engine.signaller.checks import RefusedError, find_train, refuse_for
from ars.engine.signaller.naming import service_like, service_named
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import stand_of, working
from ars.infrastructure.errors import RailwayError
from ars.infrastructure.routes import RouteClass
from ars.infrastructure.units import DAY, KMH, time_of_day
from ars.messages import orders
from ars.messages.commands import RestrictSpeed
from ars.messages.notices import Notice, TakeOff
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable import amendments
from ars.timetable.amendments import Amendment
from ars.timetable.journey import Journey, Visit
from ars.timetable.parts import as_one, parts_from, parts_of, written_id
from ars.timetable.rollover import YESTERDAY
from ars.timetable.timetable import Service, Timetable


@dataclass(eq=False)
class TimetableOrders:
    """Each method makes its checks before it changes anything."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _journeys: Journeys
    _deadlocks: DeadlockCheck
    _history: History
    # Has the engine go on with the amended timetable of these paths.
    _put_in_force: Callable[[Pathfinder], None]

    def withdraw(self, order: orders.Withdraw) -> None:
        """Cancel a service. A train that is on the layout is followed until it is taken off."""
        railway, train = self._railway, find_train(self._railway, order.train)
        if train and not (train.withdrawn or (train.service and train.service.calls)):
            notice = None if train.offered else TakeOff(train.berth)
            self._say(f"{train.headcode} is to be taken off the line", train.headcode, notice)
            self._journeys.take_off(train)
            return
        service, before = self._service(order.train), self._paths.timetable
        for other in railway.trains.values():
            for leg, given in other.allocated.items():
                called_on = given.route.kind is RouteClass.CALL_ON and leg > other.leg
                if train and called_on and other.joins(train, leg):
                    text = f"{other.headcode} is being called on to it"
                    raise RefusedError(f"{text}; cancel {given.route.id} first")
        parted = tuple(sorted(before.detached.keys() & self._history.seen))
        joining = (
            x.id
            for each in (service.next, service.id)
            for x in before.joined_by.get(each or "", ())
        )
        joined = tuple(each for each in joining if train and each in train.joined)
        paths = self._checked(amendments.Withdrawal(service.id, parted, joined))
        gone = (
            x.headcode for x in before.services.values() if x.id not in paths.timetable.services
        )
        text = f"cancelled: {', '.join(dict.fromkeys(gone))}"
        if train and not train.offered:
            text += f". The train in berth {train.berth} is to be taken off the line"
        self._amend(paths, text, service.headcode)

    def add(self, order: orders.Add) -> None:
        """Add a service, to start when the clock next shows that time."""
        timetable, now = self._paths.timetable, self._outbox.now
        booked = self._paths.with_amendments(())
        is_booked = order.service in booked.timetable.by_headcode.keys() | booked.timetable.services
        # One that has been withdrawn or turned is copied as it was booked.
        source = booked.timetable if is_booked else timetable
        like = as_one(parts_from(source, service_like(source, order.service, now)))
        wait = (order.time - (now - timetable.midnight)) % DAY
        if wait > DAY - LATEST:
            raise RefusedError(f"{time_of_day(order.time)} has passed")
        used = {*timetable.services, *booked.timetable.services, *self._history.seen}
        for each in amendments.amendments_of(timetable):
            used.update(amendments.services_named(each))
        names = (f"{order.headcode}-{n}" if n > 1 else order.headcode for n in count(1))
        name = next(each for each in names if each not in used)
        paths = self._checked(amendments.copy_of(like, name, order.headcode, now + wait), name)
        text = f"service {name} runs as {like.headcode} does, from {time_of_day(order.time)}"
        self._amend(paths, text, order.headcode)

    def turn(self, order: orders.Turn) -> None:
        """End a service at a place that lies no nearer than the end of its set routes."""
        service, place = self._part_to_turn(order), order.place
        train = working(self._railway, service.id)
        made = self._calls_beyond_recall(train, service, place) if train else 0
        paths = self._checked(amendments.ShortWorking(service.id, place, made), service.id)
        formed = paths.timetable.services.get(paths.timetable.services[service.id].next or "")
        then = f"{formed.headcode} starts there" if formed else "is then taken off the line"
        self._amend(paths, f"{service.headcode} ends at {place}, and {then}", service.headcode)

    def _part_to_turn(self, order: orders.Turn) -> Service:
        """Return the part of the service that runs to the place, if it is cut into parts."""
        timetable, service = self._paths.timetable, self._service(order.train)
        ahead, parts = parts_from(timetable, service), parts_of(timetable, service)
        train = find_train(self._railway, order.train)
        stand = stand_of(train) if train else None
        if stand and stand.booking.call.place == order.place:
            ends = (stand.booking.service, stand.booking.onward)
            if ends[0] is not ends[1] and any(x.id == ends[1].id for x in parts[1:]):
                text = f"{service.headcode} is already at {order.place}, or running in"
                raise RefusedError(f"{text}; withdraw it to end it there")
        for part in ahead:
            if any(each.place == order.place for each in part.calls[1:]):
                return part
        behind = (call for part in parts if part not in ahead for call in part.calls)
        if train and any(each.place == order.place for each in behind):
            raise RefusedError(f"{service.headcode} has passed {order.place}")
        return service

    def _calls_beyond_recall(self, train: Train, service: Service, place: str) -> int:
        """Return how many of its calls lie behind the first there at which it can still end."""
        there = [
            (index, visit)
            for index, leg in enumerate(train.legs)
            for visit in leg.visits
            if (visit.booking.service.id, visit.booking.call.place) == (service.id, place)
        ]
        causes = [self._too_late(train, *each) for each in there]
        if causes and all(causes):
            raise RefusedError(causes[-1])
        calls = [n for n, each in enumerate(service.calls) if each.place == place]
        behind = sum(map(bool, causes))
        return calls[behind - 1] + 1 if behind else 0

    def _too_late(self, train: Train, index: int, visit: Visit) -> str | None:
        """Return why the train cannot be relied on to stop for good at this call."""
        route, place = train.legs[index].route, visit.booking.call.place
        if index < train.leg:
            return f"{train.headcode} has passed {place}"
        if index < train.authority:
            onward = train.legs[index + 1].route.id
            return f"{onward} is set for it beyond {place}; cancel that first"
        runs_on = route.exit is None or route.exit.id in self._railway.displays
        short_of_signal = visit.offset < route.path.spans[-1].start
        if index == train.leg and not train.offered and (runs_on or short_of_signal):
            return f"{train.headcode} may already have left {place}"
        return None

    def swap(self, order: orders.Swap) -> None:
        one, other = (self._arrival(name) for name in (order.train, order.other))
        if one.id == other.id:
            raise RefusedError(f"{order.train} and {order.other} are the same train")
        paths = self._checked(amendments.Exchange(one.id, other.id), one.id, other.id)
        services = paths.timetable.services
        forms = (
            f"{ours.headcode} forms {services[services[ours.id].next or ''].headcode}"
            for ours in (one, other)
        )
        self._amend(paths, ", and ".join(forms), one.headcode)

    def restrict(self, order: orders.Restrict) -> None:
        in_force = amendments.restrictions(amendments.amendments_of(self._paths.timetable))
        if order.kmh is None and order.section not in in_force:
            raise RefusedError(f"{order.section} has no speed restriction")
        speed = None if order.kmh is None else order.kmh * KMH
        self._put_in_force(self._checked(amendments.Restriction(order.section, speed)))
        self._outbox.send(RestrictSpeed(order.section, order.kmh or 0.0))

    def _service(self, name: str) -> Service:
        return service_named(self._railway, self._paths, self._history, name, self._outbox.now)

    def _arrival(self, name: str) -> Service:
        """Return the service whose next working is meant. That may stand ready to leave."""
        for train in self._railway.trains.values():
            if (arrived := _has_just_ended(train)) and train.service:
                own = (arrived.id, arrived.headcode, train.service.id, train.headcode)
                if name in own and find_train(self._railway, name) in (None, train):
                    if train.authority > train.leg:
                        route = train.legs[train.leg + 1].route.id
                        text = f"{route} is set for {train.headcode} to leave"
                        raise RefusedError(f"{text}; cancel that first")
                    return self._paths.timetable.services[arrived.id]
        return parts_from(self._paths.timetable, self._service(name))[-1]

    def _checked(self, amendment: Amendment, *rerouted: str) -> Pathfinder:
        """Return the paths with this amendment, if the trains of those services can work it."""
        made = amendments.amendments_of(self._paths.timetable)
        paths = self._paths.with_amendments((*made, amendment))
        if cause := amendments.failures_of(paths.timetable).get(len(made)):
            raise RefusedError(cause)
        for name in rerouted:
            self._check_way(paths.timetable.services[name], paths)
        return paths

    def _amend(self, paths: Pathfinder, text: str, headcode: str) -> None:
        self._say(text, headcode, amendments.amendments_of(paths.timetable)[-1])
        self._put_in_force(paths)

    def _say(self, text: str, headcode: str, notice: Notice | None) -> None:
        changed = Decision(self._outbox.now, Kind.PATH_CHANGED, text, headcode, notice=notice)
        self._outbox.decisions.append(changed)

    def _check_way(self, service: Service, paths: Pathfinder) -> None:
        """Refuse if the service's train would have to leave its routes, miss a call or deadlock."""
        train = working(self._railway, service.id)
        try:
            journey = amended_journey(train, paths) if train else paths.booked(service)
        except RailwayError as error:
            raise RefusedError(str(error)) from None
        if journey is None:
            raise RefusedError(f"{service.headcode} could not go on that way from where it is")
        before = [train.journey] if train and train.journey else []
        before += map(self._paths.booked, self._related(service, paths))
        known = {each for journey in before for each in _missed(journey)}
        for headcode, place in sorted(_missed(journey) - known):
            raise RefusedError(f"no routes would then take {headcode} to {place}")
        if train and not train.offered:
            refuse_for(self._deadlocks.would_deadlock(train, train.authority, journey=journey))

    def _related(self, service: Service, paths: Pathfinder) -> list[Service]:
        """Return the services of its amended diagram, as they were before."""
        before = self._paths.timetable.services
        return [before[x.id] for x in paths.timetable.diagram_of[service.id] if x.id in before]


def restate_restrictions(made: Sequence[Amendment], outbox: Outbox) -> None:
    """Tell the interlocking of each restriction, and of each that has been lifted."""
    latest = {x.section: x.speed for x in made if isinstance(x, amendments.Restriction)}
    for section, speed in latest.items():
        outbox.send(RestrictSpeed(section, round((speed or 0.0) / KMH, 6)))


def report_lapsed(timetable: Timetable, outbox: Outbox) -> None:
    """Tell the signaller of each of today's amendments that a new timetable has no place for."""
    for number, cause in amendments.failures_of(timetable).items():
        names = amendments.services_named(amendments.amendments_of(timetable)[number])
        if not any(YESTERDAY in each for each in names):
            outbox.alarm(f"the order about {' and '.join(names)} no longer applies: {cause}")


def _missed(journey: Journey) -> set[tuple[str, str]]:
    return {(each.service.headcode, each.call.place) for each in journey.missed()}


def _has_just_ended(train: Train) -> Service | None:
    """Return the service that the train came in as, if it stands where it formed its present."""
    if not (train.journey and train.working):
        return None
    turn = train.journey.turnround(train.leg)
    stops = [turn] if turn else train.legs[train.leg].stops
    formed = (x.booking for x in stops if x.booking.onward is train.service)
    own = written_id(train.name)
    return next((x.service for x in formed if written_id(x.service.id) != own), None)
