"""Follows trains from berth to berth, and keeps each one's place on its journey."""

from collections.abc import Callable

from ars.engine.decisions import Decision, Kind
from ars.engine.describer.matching import Match, match
from ars.engine.outbox import Outbox
from ars.engine.state.railway_state import Allocation, RailwayState, Status
from ars.engine.state.train import Train, booked_beyond
from ars.infrastructure.ids import BerthId, TrainId
from ars.infrastructure.routes import Working
from ars.messages.commands import CancelRoute
from ars.messages.events import Cancel, DescriberEvent, Descriptions, Interpose, Offer, Ready, Step
from ars.messages.moment import Whereabouts
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.timetable import Service

# How many legs ahead a train is looked for when steps have been missed.
MISSED_STEPS = 4


class Tracker:
    def __init__(
        self,
        railway: RailwayState,
        paths: Pathfinder,
        outbox: Outbox,
        changed: Callable[[Train], None],
        disowned: Callable[[Allocation], None],
    ) -> None:
        self._railway, self._paths, self._outbox = railway, paths, outbox
        self._changed, self._disowned = changed, disowned
        self.trains: dict[TrainId, Train] = {}
        self.berths: dict[BerthId, Train] = {}
        self._offers: dict[BerthId, Train] = {}
        self._running: dict[str, Train] = {}
        self._reached: dict[str, int] = {}
        # Every service that a train has been matched to.
        self.seen: set[str] = set()
        self._last_number = 0

    def follow(self, event: DescriberEvent) -> None:
        match event:
            case Step():
                self._step(event)
            case Interpose():
                self._interpose(event)
            case Offer() if event.berth in self._railway.layout.berths:
                self._withdraw(self._offers.get(event.berth))
                self._offers[event.berth] = self._create(event, offered=True)
            case Ready() if event.berth in self.berths:
                self.ready(self.berths[event.berth])
            case Cancel():
                offer = self._offers.get(event.berth)
                here = self.berths.get(event.berth)
                self._withdraw(offer if offer and (offer.accepted or not here) else here)

    def reconcile(self, shown: Descriptions) -> None:
        """The describer is right. A train that has moved on unheard keeps its path and controls."""
        left = [each for each in self.berths.values() if each.journey]
        moves = []
        for event in shown.berths:
            train = next((each for each in left if _may_be(each, event)), None)
            left = [each for each in left if each is not train]
            moves.append((train, event))
        standing = {event.berth: train for train, event in moves if train}
        for train in left:
            # A portion that is gone, with its partner where they were to meet, has joined it.
            host = standing.get(train.legs[-1].route.berth)
            if host and train.legs[-1].service.joins and train.joins(host, -1):
                self._join(train, host)
            else:
                self._withdraw(train)
        for offer in [each for each in self._offers.values() if not each.accepted]:
            self._withdraw(offer)
        for train, event in moves:
            if train and train.berth != event.berth:
                del self.berths[train.berth]
        for train, event in moves:
            if train and train.berth != event.berth:
                self._catch_up(train, event)
            elif train is None or train.headcode != event.headcode:
                self._interpose(event)
        # An accepted train that has come in was placed above. Any other will be offered again.
        for offer in list(self._offers.values()):
            if offer.service and offer.service.id not in self._paths.timetable.detached:
                self._withdraw(offer)

    def _catch_up(self, train: Train, event: Interpose) -> None:
        onward = range(train.leg + 1, len(train.legs))
        index = next((i for i in onward if train.legs[i].route.berth == event.berth), None)
        self._place(train, event.berth)
        if index is not None and self._rename(train, event.headcode):
            self.advance(train, index)
            self.claim(train)
        else:
            train.headcode = event.headcode
            self._match(train, event.service)

    def _step(self, step: Step) -> None:
        train = self.berths.get(step.from_berth) or self._overtaken(step)
        if step.to_berth not in self._railway.layout.berths:
            self._withdraw(train)
        elif train is None:
            there = self.berths.get(step.to_berth)
            if there is None or there.headcode != step.headcode:
                self._interpose(Interpose(step.to_berth, step.headcode))
        elif not self._couple(train, step.to_berth):
            self._place(train, step.to_berth)
            if self._rename(train, step.headcode):
                self._move(train, step.from_berth)
                self._leave_portion(train, step.from_berth)
            else:
                self._match(train, None)

    def _couple(self, train: Train, berth: BerthId) -> bool:
        """Two portions in one berth become one train. True if it is this one that is gone."""
        other, index = self.berths.get(berth), self._ahead(train, berth)
        if other is None or index is None or not train.joins(other, index):
            return False
        joiner, host = (train, other) if train.legs[index].service.joins else (other, train)
        self._join(joiner, host)
        return joiner is train

    def _join(self, joiner: Train, host: Train) -> None:
        assert joiner.journey is not None
        assert host.journey is not None
        name = joiner.journey.diagram[-1].id
        host.coupled.update(i for i, x in enumerate(host.journey.bookings) if x.partner == name)
        self._withdraw(joiner)
        self._changed(host)

    def _leave_portion(self, train: Train, berth: BerthId) -> None:
        """A rear portion is described in the berth as soon as the front one has left it."""
        self._detach(train, berth)
        portion = self._offers.get(berth)
        if portion and portion.service and portion.service.id in self._paths.timetable.detached:
            self._interpose(Interpose(berth, portion.headcode))

    def _detach(self, train: Train, berth: BerthId) -> None:
        """Until then it is known to be there, so that nothing is let in to block its way out."""
        name = train.service.detaches if train.service else None
        if name and train.split_from is not train.service:
            train.split_from = train.service
            headcode = self._paths.timetable.services[name].headcode
            portion = self._offers[berth] = self._create(Offer(berth, headcode, name), offered=True)
            portion.accepted = True
            self.advance(portion, portion.leg)

    def ready(self, train: Train) -> None:
        if train.journey and train.legs[train.leg].reverses:
            self.advance(train, train.leg + 1)
        train.ready_for = train.leg + 1
        self._changed(train)

    def left_its_path(self, train: Train, how: str) -> None:
        train.manual = "it is off its booked path"
        text = f"{train.headcode} is off its path, and left to the signaller: {how}"
        self._outbox.alarm(text, train.headcode)

    def restore(self, found: Whereabouts) -> None:
        """Take on a train whose journey, and place on it, are already known."""
        berth, name = found.journey.legs[found.leg].route.berth, self._new_id()
        train = self.trains[name] = Train(
            name, found.service.headcode, berth, found.since, leg=found.leg
        )
        self._railway.headcodes[name] = train.headcode
        self._place(train, berth)
        self._take_up(train, Match(found.service, found.journey, found.leg))
        if found.coupled is not None:
            train.coupled = set(found.coupled)

    def give_journey(self, train: Train, journey: Journey) -> None:
        self._set_service(train, journey.diagram[0])
        self.reroute(train, journey, 0)

    def _overtaken(self, step: Step) -> Train | None:
        """The train that this step is about, if the one before it never came."""
        for service in self._paths.timetable.by_headcode.get(step.headcode, ()):
            train = self._running.get(service.id)
            if train and not train.offered and self._ahead(train, step.to_berth) is not None:
                return train
        return None

    def _interpose(self, event: Interpose) -> None:
        if event.berth not in self._railway.layout.berths:
            return
        offer, train = self._offers.get(event.berth), self.berths.get(event.berth)
        if offer and offer.headcode == event.headcode and (offer.accepted or not train):
            del self._offers[event.berth]
            offer.offered, offer.since = False, self._outbox.now
            self._place(offer, event.berth)
            self.advance(offer, offer.leg)
        elif train is None:
            self._place(self._create(event, offered=False), event.berth)
        elif not self._rename(train, event.headcode):
            self._match(train, event.service)
        else:
            self.advance(train, train.leg + train.legs[train.leg].reverses)
            self._detach(train, event.berth)

    def _new_id(self) -> TrainId:
        self._last_number += 1
        return TrainId(f"train {self._last_number}")

    def _create(self, event: Interpose | Offer, offered: bool) -> Train:
        name = self._new_id()
        train = Train(name, event.headcode, event.berth, self._outbox.now, offered=offered)
        self.trains[name] = train
        self._match(train, event.service)
        return train

    def _match(self, train: Train, named: str | None) -> None:
        self._set_service(train, None)
        self._railway.headcodes[train.id] = train.headcode
        now = self._outbox.now
        found = match(
            self._paths, train.headcode, train.berth, now, named, self._running, self._reached
        )
        if found is None:
            self.reroute(train, None, 0)
            return
        text = f"{train.headcode} in berth {train.berth} is service {found.service.id}"
        self._outbox.decisions.append(Decision(now, Kind.TRAIN_MATCHED, text, train.headcode))
        self._take_up(train, found)

    def _take_up(self, train: Train, found: Match) -> None:
        self._set_service(train, found.service)
        # Whatever was to be joined or split before this point has been.
        train.coupled = set(range(found.journey.legs[found.leg].done if found.leg else 0))
        train.split_from = found.service
        self.reroute(train, found.journey, found.leg)
        self.claim(train)

    def claim(self, train: Train) -> None:
        """The route that the train is on is its own, if it is nobody else's."""
        allocation = (
            self._railway.allocations.get(train.legs[train.leg].route.id) if train.legs else None
        )
        if train.journey and allocation and allocation.train is None and not train.offered:
            allocation.train, allocation.booked = train.id, booked_beyond(train.journey, train.leg)
            train.allocations[train.leg] = allocation

    def _set_service(self, train: Train, service: Service | None) -> None:
        if train.service and self._running.get(train.service.id) is train:
            del self._running[train.service.id]
            self._reached[train.service.id] = train.leg
        train.service = service
        if service:
            self._running[service.id] = train
            self.seen.add(self._paths.timetable.diagram_of.get(service.id, (service,))[0].id)

    def _rename(self, train: Train, headcode: str) -> bool:
        """Take the describer's word for the headcode. False if the journey has no such working."""
        if train.journey is None or train.service is None:
            train.headcode = headcode
            return False
        diagram = train.journey.diagram
        at = diagram.index(train.service)
        known = headcode == train.headcode or (at > 0 and diagram[at - 1].headcode == headcode)
        if headcode != train.service.headcode:
            later = [each for each in diagram[at + 1 : at + 3] if each.headcode == headcode]
            if later:
                self._set_service(train, later[0])
            known = known or bool(later)
        train.headcode = train.service.headcode if known else headcode
        self._railway.headcodes[train.id] = train.headcode
        return known or headcode == train.service.headcode

    def _place(self, train: Train, berth: BerthId) -> None:
        if self.berths.get(train.berth) is train:
            del self.berths[train.berth]
        self._withdraw(self.berths.get(berth))
        self.berths[berth], train.berth = train, berth

    def _ahead(self, train: Train, berth: BerthId) -> int | None:
        last = min(train.leg + MISSED_STEPS, len(train.legs) - 1)
        found = (i for i in range(train.leg + 1, last + 1) if train.legs[i].route.berth == berth)
        return next(found, None)

    def _move(self, train: Train, left: BerthId) -> None:
        assert train.journey is not None
        leg = train.legs[train.leg]
        index = self._ahead(train, train.berth)
        if leg.route.berth == train.berth and index != train.leg + 1:
            self._changed(train)
            return
        if index is not None:
            self.advance(train, index)
            return
        self.left_its_path(train, f"it stepped from {left} to {train.berth}")
        at = train.leg + leg.reverses
        signal = train.legs[at].route.exit
        routes = self._railway.layout.routes_from[signal.id] if signal else []
        routes = [route for route in routes if route.berth == train.berth]
        if routes:
            taken = [each for each in routes if each.id in self._railway.allocations] or routes
            self.reroute(train, self._paths.diverted(train.journey, at, taken, NOTHING), at + 1)
        else:
            self._match(train, train.service.id if train.service else None)

    def reroute(self, train: Train, journey: Journey | None, leg: int) -> None:
        """Give the train another journey, and give up whatever was held for the old one."""
        for allocation in train.allocations.values():
            if allocation.route.working is Working.UNSIGNALLED:
                self._railway.release(allocation)
            else:
                self._disowned(allocation)
        train.allocations, train.planned = {}, {}
        train.wait = train.due_since = train.cancelled = train.ready_for = None
        train.journey, train.authority = journey, leg
        self.advance(train, leg)

    def advance(self, train: Train, leg: int) -> None:
        """The train has started this leg."""
        if leg != train.leg:
            train.since = self._outbox.now
        train.leg, train.authority = leg, max(train.authority, leg)
        if train.cancelled is not None and train.cancelled <= leg:
            train.cancelled = None
        for index in [index for index in train.allocations if index < leg]:
            allocation = train.allocations.pop(index)
            if allocation.route.working is Working.UNSIGNALLED:
                self._railway.release(allocation)
            elif allocation.status is Status.SET and allocation.sections:
                # The train has been right through, and a failed track circuit hid it.
                allocation.status = Status.ENTERED
                self._outbox.send(CancelRoute(allocation.route.id), train.headcode)
        if train.journey and train.service:
            service = train.legs[leg].service
            if train.journey.diagram.index(service) > train.journey.diagram.index(train.service):
                self._set_service(train, service)
                train.headcode = self._railway.headcodes[train.id] = service.headcode
        self.reserve_stretch(train)
        self._changed(train)

    def reserve_stretch(self, train: Train) -> None:
        """No interlocking protects a train's way to its first signal, so the engine does."""
        if train.offered and not train.accepted:
            return
        for index in (train.leg, train.authority + 1):
            route = train.legs[index].route if index < len(train.legs) else None
            if route and route.working is Working.UNSIGNALLED and index not in train.allocations:
                train.allocations[index] = self._railway.hold(
                    Allocation(route, train.id, Status.RESERVED)
                )

    def _withdraw(self, train: Train | None) -> None:
        if train is None:
            return
        for berths in (self.berths, self._offers):
            if berths.get(train.berth) is train:
                del berths[train.berth]
        del self.trains[train.id]
        self._set_service(train, None)
        self.reroute(train, None, 0)
        del self._railway.headcodes[train.id]


def _may_be(train: Train, shown: Interpose) -> bool:
    diagram = train.journey.diagram if train.journey else ()
    if shown.service:
        return any(each.id == shown.service for each in diagram)
    return any(each.headcode == shown.headcode for each in diagram)
