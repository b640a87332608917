"""Moves the trains by describer events that are taken to be true."""

from ars.engine.describer.journeys import Journeys
from ars.engine.describer.portions import Portions
from ars.engine.describer.reach import leg_to
from ars.engine.outbox import Outbox
from ars.engine.state import RailwayState, Train
from ars.infrastructure.ids import BerthId
from ars.infrastructure.routes import Working
from ars.messages.events import Cancel, DescriberEvent, Descriptions, Interpose, Offer, Ready, Step
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.timetable.rollover import YESTERDAY


class Tracker:
    """Follows trains from berth to berth, through changes of headcode, joins and splits."""

    def __init__(
        self, railway: RailwayState, paths: Pathfinder, outbox: Outbox, journeys: Journeys
    ) -> None:
        self._railway, self._paths, self._outbox = railway, paths, outbox
        self._journeys, self._berths = journeys, railway.berths
        self.portions = Portions(railway, paths, outbox, journeys)

    def follow(self, event: DescriberEvent | Descriptions) -> None:
        """Apply one of the describer's events. A berth that the layout lacks is outside it."""
        with self.portions.hearing(event):
            self._follow(event)

    def _follow(self, event: DescriberEvent | Descriptions) -> None:
        match event:
            case Step():
                self._step(event)
            case Descriptions():
                self._reconcile(event)
            case _ if event.berth not in self._railway.layout.berths:
                pass
            case Interpose():
                self._interpose(event)
            case Offer():
                for offer in self._offers(event.berth):
                    self._journeys.withdraw(offer)
                self._journeys.create(event)
            case Ready() if event.berth in self._berths:
                self._journeys.ready(self._berths[event.berth])
            case Cancel():
                here = self._berths.get(event.berth)
                offers = (x for x in reversed(self._offers(event.berth)) if x.accepted or not here)
                self._journeys.withdraw(next(offers, here))

    def _offers(self, berth: BerthId | None = None) -> list[Train]:
        """Return the trains that wait to come in: to this berth, or to any."""
        return [x for x in self._railway.trains.values() if x.offered and berth in (None, x.berth)]

    def _reconcile(self, shown: Descriptions) -> None:
        """Match the describer's whole list. A train that moved unheard keeps path and controls."""
        events = [each for each in shown.berths if each.berth in self._railway.layout.berths]
        left = [each for each in self._railway.trains.values() if not each.offered]
        found: dict[BerthId, Train] = {}
        for in_place in (True, False):
            for event in (each for each in events if each.berth not in found):
                trains = (x for x in left if x.berth == event.berth or not in_place)
                if train := next((each for each in trains if _may_be(each, event)), None):
                    found[event.berth] = train
                    left.remove(train)
        for train in left:
            self._gone(train, found)
        for offer in (each for each in self._offers() if not each.accepted):
            self._journeys.withdraw(offer)
        for train in (each for berth, each in found.items() if each.berth != berth):
            self._journeys.lift(train)
        for event in events:
            train = found.get(event.berth)
            if train and train.berth != event.berth:
                self._catch_up(train, event)
            elif train is None or event.headcode not in (train.headcode, train.described):
                self._interpose(event)
            else:
                train.described = event.headcode
        # An accepted train that has come in was placed above. Any other will be offered again.
        for offer in self._offers():
            self._journeys.withdraw(offer)

    def _gone(self, train: Train, found: dict[BerthId, Train]) -> None:
        """Forget a train that the list lacks, unless its other portion is where they were to join.

        The joined train may be shown under either's headcode.
        """
        if self.portions.joined_unheard(train, found):
            return
        if train.journey is None or train.journey.stays:
            text = f"{train.headcode} in berth {train.berth} is not in the describer's list"
            self._outbox.alarm(f"{text}, and is forgotten", train.headcode)
        self._journeys.withdraw(train)

    def _catch_up(self, train: Train, event: Interpose) -> None:
        """Move a train on by however many steps were missed."""
        index = leg_to(train, event.berth, len(train.legs))
        self._journeys.place(train, event.berth)
        if self._rename(train, event.headcode) and index is not None:
            self._journeys.advance(train, index)
        else:
            self._journeys.match(train, event.service)

    def _step(self, step: Step) -> None:
        """Move a train to another berth, which may be into the layout or out of it."""
        train = self._berths.get(step.from_berth)
        if step.to_berth not in self._railway.layout.berths:
            self._journeys.withdraw(train)
        elif train is None:
            there = self._berths.get(step.to_berth)
            if there is None or there.headcode != step.headcode:
                self._interpose(Interpose(step.to_berth, step.headcode))
        else:
            self._journeys.place(train, step.to_berth)
            if self._rename(train, step.headcode):
                self._move(train, step.from_berth)
            else:
                self._journeys.match(train, None)

    def _move(self, train: Train, left: BerthId) -> None:
        """Find the leg that the train has stepped to, or another journey if it has none there."""
        assert train.journey is not None
        leg, index = train.legs[train.leg], leg_to(train, train.berth)
        if leg.route.berth == train.berth and index != train.leg + 1:
            self._railway.train_changed(train)
            return
        if index is not None:
            self._journeys.advance(train, index)
            if (
                train.legs[index].route.working is Working.CONTROLLED
                and index not in train.allocated
                and index > train.signalled_to
            ):
                train.passed_without_route = self._outbox.alarms_are_stale = True
            return
        self._journeys.left_its_path(
            train, train.leg + 1, f"it stepped from {left} to {train.berth}"
        )
        at = train.leg + leg.reverses
        signal = train.legs[at].route.exit
        routes = self._railway.layout.routes_from[signal.id] if signal else []
        if routes := [route for route in routes if route.berth == train.berth]:
            taken = [each for each in routes if self._railway.allocations.get(each.id)] or routes
            journey = self._paths.diverted(train.journey, at, taken, NOTHING)
            self._journeys.start(train, journey, at + 1)
        else:
            self._journeys.match(train, train.service.id if train.service else None)

    def _interpose(self, event: Interpose) -> None:
        train = self._berths.get(event.berth)
        offers = (x for x in self._offers(event.berth) if x.headcode == event.headcode)
        if offer := next((each for each in offers if each.accepted or not train), None):
            offer.offered, offer.since = False, self._outbox.now
            self._journeys.place(offer, event.berth)
            self._journeys.advance(offer, offer.leg)
        elif train is None:
            self._journeys.create(event)
        elif self._rename(train, event.headcode) and train.service:
            self._journeys.advance(train, train.leg + train.legs[train.leg].reverses)
        else:
            self._journeys.match(train, event.service)

    def _rename(self, train: Train, headcode: str) -> bool:
        """Take the describer's word for the headcode. Return whether it fits the journey."""
        known = train.journey is not None and headcode in (train.headcode, train.described)
        train.described = headcode
        if train.journey and train.working is not None:
            codes, at = [each.headcode for each in train.journey.diagram], train.working
            if headcode != codes[at] and headcode in codes[at + 1 : at + 3]:
                self._journeys.work(train, codes.index(headcode, at + 1))
            if known := known or headcode in codes[max(at - 1, 0) : at + 3]:
                headcode = codes[train.working]
        train.headcode = headcode
        return known


def _may_be(train: Train, shown: Interpose) -> bool:
    """Return whether a description could be of this train, under any of its workings."""
    diagram = train.journey.diagram if train.journey and train.service else ()
    if shown.headcode == train.described != train.headcode:
        return True
    if shown.service and train.service and train.service.calls:
        return any(shown.service in (x.id, x.id.removesuffix(YESTERDAY)) for x in diagram)
    return shown.headcode in (train.headcode, *(each.headcode for each in diagram))
