"""The one owner of where each train is, and of the journey that it is on."""

from dataclasses import dataclass, field

from ars.engine.decisions import Decision, Kind
from ars.engine.describer.matching import match
from ars.engine.describer.unseen_routes import await_release
from ars.engine.outbox import Outbox
from ars.engine.state import RailwayState, Train
from ars.engine.state.train import OFF_PATH
from ars.infrastructure.ids import BerthId, TrainId
from ars.messages.events import Interpose, Offer, RoutePhase
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.stands import stand_on

# A description that is cancelled is often interposed again, so its routes are kept this long.
GRACE = 30.0


@dataclass(slots=True)
class History:
    """What is remembered of the trains that have been described so far."""

    # The first service of each train that has come.
    seen: set[str] = field(default_factory=set)
    # The leg on which each service was last seen.
    reached: dict[str, int] = field(default_factory=dict)
    # How many trains and journeys have been numbered.
    trains: int = 0
    journeys: int = 0


class Journeys:
    """Creates, moves and removes trains, and keeps their routes in step with their journeys."""

    def __init__(
        self, railway: RailwayState, paths: Pathfinder, outbox: Outbox, history: History
    ) -> None:
        self._railway, self._paths, self._outbox, self._history = railway, paths, outbox, history
        self._allocations = railway.allocations

    def create(self, event: Interpose | Offer) -> Train:
        """Return a new train, matched to its schedule. An offered one is not yet in its berth."""
        train = self._add(event.headcode, event.berth)
        train.offered = isinstance(event, Offer)
        self.match(train, event.service)
        if not train.offered:
            self.place(train, event.berth)
        return train

    def detach(self, journey: Journey) -> Train:
        """Return a new train that another has left behind. It may have to wait for its berth."""
        service, berth = journey.diagram[0], journey.legs[0].route.berth
        train = self._add(service.headcode, berth)
        self._say_matched(train, service.id)
        self.start(train, journey, 0, 0)
        return train

    def _add(self, headcode: str, berth: BerthId) -> Train:
        self._history.trains += 1
        name = TrainId(f"train {self._history.trains}")
        train = Train(name, headcode, berth, self._outbox.now, headcode)
        self._railway.add(train)
        return train

    def _say_matched(self, train: Train, service: str) -> None:
        text = f"{train.headcode} in berth {train.berth} is service {service}"
        matched = Decision(self._outbox.now, Kind.TRAIN_MATCHED, text, train.headcode)
        self._outbox.decisions.append(matched)

    def has_come(self, first_service: str) -> bool:
        return first_service in self._history.seen

    def withdraw(self, train: Train | None) -> None:
        if train is not None:
            if train.offered and train.journey:
                # Its offer has been taken back, so it is still to come.
                self._history.seen.discard(train.journey.diagram[0].id)
            self.lift(train)
            del self._railway.trains[train.id]
            self.work(train, None)
            self.start(train, None, 0)
            self._allocations.forget(train.id)

    def take_off(self, train: Train) -> None:
        """End the train's schedule. On the layout, it keeps its track until its berth clears."""
        if train.offered:
            self.withdraw(train)
            return
        self.work(train, None)
        train.withdrawn, train.held, train.passed_without_route = True, False, False
        train.manual = train.cancelled = train.ordered_to = train.wait = None
        if train.journey:
            # Nothing holds it at an automatic signal, so it may run on to the next controlled one.
            uncalled = train.next_to_call()
            last = uncalled - 1 if uncalled else train.authority
            self.divert(train, train.journey.cut_off(train.headcode, last))
        for allocation in self._allocations:
            if allocation.train == train.id:
                self._railway.stranded[allocation.number] = ()

    def lift(self, train: Train) -> None:
        """Take the train out of its berth."""
        if self._railway.berths.get(train.berth) is train:
            del self._railway.berths[train.berth]

    def place(self, train: Train, berth: BerthId) -> None:
        """Put the train in a berth. Any other that was there is gone, unless they share it."""
        self.lift(train)
        there = self._railway.berths.get(berth)
        if there and not train.shares_berth_with(there):
            self.withdraw(there)
        self._railway.berths[berth], train.berth = train, berth

    def match(self, train: Train, named: str | None) -> None:
        """Start the train afresh, on the schedule that its headcode and berth stand for."""
        # A train that has lost its schedule keeps its path, until it turns out to have another.
        path = train.legs[train.leg] if train.journey and not train.service else None
        self.work(train, None)
        now, reached = self._outbox.now, self._history.reached
        running = {each.service.id for each in self._railway.trains.values() if each.service}
        found = match(self._paths, train.headcode, train.berth, now, named, running, reached)
        if found is None and path and path.route.berth == train.berth:
            return
        self.drop_order(train, "it has been matched to the timetable afresh")
        if found is None:
            self.start(train, None, 0)
            return
        self._say_matched(train, found.service.id)
        train.withdrawn = False
        # Earlier joins have been made. One here has not, if the other portion has yet to be seen.
        leg = found.journey.legs[found.leg]
        arriving = (x for x in leg.visits if x.booking.service is found.service)
        awaited = {x.index for x in arriving if not reached.keys() >= set(x.booking.partners)}
        train.coupled = set(range(leg.done if found.leg else 0)) - awaited
        self.start(train, found.journey, found.leg, found.journey.diagram.index(found.service))

    def drop_order(self, train: Train, cause: str) -> None:
        """Forget a platform or path that the signaller chose, with an alarm if it lay ahead."""
        if (train.ordered_to or 0) > train.leg:
            text = f"{train.headcode} has lost the platform or path that it was given: {cause}"
            self._outbox.alarm(text, train.headcode)
        train.ordered_to = None

    def work(self, train: Train, working: int | None) -> None:
        """Have the train work that service of its journey or, with None, have no schedule."""
        if train.service:
            self._history.reached[train.service.id] = train.leg
        train.working, train.has_detached = working, False
        if train.journey and train.service:
            self._history.seen.add(train.journey.diagram[0].id)

    def start(
        self, train: Train, journey: Journey | None, leg: int, working: int | None = None
    ) -> None:
        """Put the train on that leg of another journey, and give up its old one's routes."""
        for allocation in list(train.allocated.values()):
            self._allocations.give_up(allocation, self._outbox.now + GRACE)
        train.wait = train.due_since = train.cancelled = train.ready_for = None
        train.passed_without_route, train.signalled_to = False, 0
        train.cautioned = set()
        self.divert(train, journey)
        if working is not None:
            self.work(train, working)
            train.has_detached = True
        self.advance(train, leg)

    def divert(self, train: Train, journey: Journey | None) -> None:
        """Give the train a journey that is the same as its own as far as its authority."""
        for leg, allocation in sorted(train.allocated.items()):
            same = (
                journey
                and leg < len(journey.legs)
                and journey.legs[leg].route.id == allocation.route.id
            )
            if leg > train.authority and not same:
                self._allocations.give_up(allocation, self._outbox.now + GRACE)
        headcodes = (each.headcode for each in journey.diagram) if journey else ()
        train.longest = max(map(self._paths.timetable.longest_under, headcodes), default=0.0)
        self._history.journeys += 1
        train.journey, train.journey_number, train.planned = journey, self._history.journeys, {}
        self._railway.train_changed(train)

    def rebook(self, train: Train, journey: Journey, working: int | None) -> None:
        """Divert the train to a journey whose services may not be those of its own."""
        train.working = working
        self.divert(train, journey)
        self._history.seen.add(journey.diagram[0].id)
        self.advance(train, train.leg)

    def advance(self, train: Train, leg: int) -> None:
        """Note that the train has started this leg."""
        train.passed_without_route &= leg == train.leg
        if leg != train.leg:
            train.leg, train.since = leg, self._outbox.now
        if train.cancelled is not None and train.cancelled <= leg:
            train.cancelled = None
        for allocation in [train.allocated[x] for x in sorted(train.allocated) if x < leg]:
            self._allocations.passed(allocation)
            if allocation.phase is RoutePhase.SET:
                await_release(self._outbox, allocation)
        if train.journey and train.working is not None:
            service = train.legs[leg].service
            if (working := train.journey.diagram.index(service)) > train.working:
                self.work(train, working)
                train.headcode = service.headcode
        self._claim_route_in_use(train)
        self.authority_changed(train)

    def _claim_route_in_use(self, train: Train) -> None:
        """Make the route that the train is on its own, if that is nobody's."""
        if train.journey is None or train.offered:
            return
        own, signal = train.legs[train.leg].route, train.legs[train.leg].route.exit
        # A train that is found at a signal has no leg for the route that it came by.
        for route in self._railway.layout.routes_to[signal.id] if signal else [own]:
            allocation = self._allocations.get(route.id)
            if allocation and allocation.train is None:
                is_leg = route is own and train.leg not in train.allocated
                if is_leg or allocation.phase is RoutePhase.ENTERED:
                    booked = train.journey.lies_beyond(train.leg)
                    leg = train.leg if is_leg else None
                    self._allocations.assign(allocation, train.id, leg, booked)

    def authority_changed(self, train: Train) -> None:
        """Reserve the train's way to its first signal, which no interlocking protects."""
        legs = train.legs if train.accepted or not train.offered else ()
        for leg in (train.leg, train.authority + 1):
            if leg < len(legs) and legs[leg].route.entry is None and leg not in train.allocated:
                way = self._allocations.reserve(legs[leg].route)
                self._allocations.assign(way, train.id, leg, None)
        self._railway.train_changed(train)

    def accept(self, train: Train) -> None:
        """Note that an offered train may come in."""
        train.accepted = True
        self.authority_changed(train)

    def ready(self, train: Train) -> None:
        """Note that the train is ready to start, and so has changed ends if it was to.

        It waits no longer for a portion that has yet to join it there.
        """
        if stand := train.journey and stand_on(train.journey, train.leg):
            train.coupled.add(stand.visit.index)
        if train.journey and train.legs[train.leg].reverses:
            self.advance(train, train.leg + 1)
        train.ready_for = train.leg + 1
        self._railway.train_changed(train)

    def left_its_path(self, train: Train, leg: int, how: str) -> None:
        """Leave to the signaller a train that is to go another way than this leg of its journey."""
        if not train.manual:
            train.manual, train.path_left = OFF_PATH, [x.route.exit_name for x in train.legs[leg:]]
        train.strayed = how
        self._outbox.alarms_are_stale = True
