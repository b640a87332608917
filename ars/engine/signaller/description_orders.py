"""The signaller's orders that put the berths right. The signaller's word is never doubted."""

from ars.engine.describer.journeys import Journeys
from ars.engine.describer.reach import leg_in_service
from ars.engine.describer.reading import FeedReader
from ars.engine.describer.sightings import Sightings
from ars.engine.outbox import Outbox
from ars.engine.signaller.checks import RefusedError
from ars.engine.state import RailwayState, Train
from ars.infrastructure.ids import BerthId
from ars.messages.events import Cancel, Interpose, Step
from ars.messages.orders import EraseDescription, MoveDescription, PutDescription


class DescriptionOrders:
    """Interposes, moves and erases descriptions."""

    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        journeys: Journeys,
        reader: FeedReader,
        sightings: Sightings,
    ) -> None:
        self._railway, self._outbox, self._journeys = railway, outbox, journeys
        self._reader, self._sightings = reader, sightings

    def put(self, order: PutDescription) -> None:
        self._reader.apply(Interpose(order.berth, order.headcode))

    def move(self, order: MoveDescription) -> None:
        train, end = self._railway.berths.get(order.from_berth), order.to_berth
        if train is None:
            raise RefusedError(f"no train is described in berth {order.from_berth}")
        if train.berth == end:
            raise RefusedError(f"{train.headcode} is already in berth {end}")
        came_from = train.leg > 0 and train.legs[train.leg - 1].route.berth == end
        behind = [i for i, x in enumerate(train.legs[: train.leg]) if x.route.berth == end]
        if not behind or (leg_in_service(train, end) is not None and not came_from):
            self._reader.move(train, end, train.described)
        elif there := self._railway.berths.get(end):
            raise RefusedError(f"{there.headcode} is in berth {end}")
        else:
            self._put_back(train, end, behind[-1])
        train.passed_without_route = False

    def _put_back(self, train: Train, berth: BerthId, leg: int) -> None:
        """Return a train to a leg that the describer had it leave too soon."""
        assert train.journey is not None
        self._outbox.movements.append(Step(train.berth, berth, train.described))
        self._journeys.place(train, berth)
        service, working = train.legs[leg].service, None
        if train.service not in (None, service):
            working, train.headcode = train.journey.diagram.index(service), service.headcode
        self._journeys.start(train, train.journey, leg, working)

    def erase(self, order: EraseDescription) -> None:
        """Forget one train. The berth's track stays occupied while another is there."""
        berth, now, train = order.berth, self._outbox.now, self._to_erase(order)
        if train.offered:
            self._reader.apply(Cancel(berth))
        elif train.leg + 1 in train.cautioned and train.legs[train.leg + 1].route.leaves:
            # It may still be crawling out, so it keeps that track for as long as it could need it.
            self._reader.move(train, train.legs[train.leg + 1].route.berth, train.described)
        else:
            self._sightings.note_left(berth, train.described, now, for_good=False)
            self._sightings.note_cancel(berth, now)
            self._journeys.withdraw(train)
            if left := self._railway.standing_in(berth):
                self._railway.berths.setdefault(berth, left[0])
            else:
                self._outbox.movements.append(Cancel(berth))

    def _to_erase(self, order: EraseDescription) -> Train:
        """Return the train that is meant: in the berth or, with none there, waiting outside it."""
        berth, name = order.berth, order.train
        outside = [x for x in self._railway.trains.values() if x.berth == berth and x.offered]
        found = self._railway.standing_in(berth) or outside[-1:]
        if name:
            by_id = [each for each in found if each.name == name]
            found = by_id or [each for each in found if name in (each.headcode, each.described)]
            # A withdrawn train has no id, and may have the headcode of another portion.
            found = [each for each in found if each.withdrawn] or found
        if not found:
            which = f"train {name}" if name else "train"
            raise RefusedError(f"no {which} is described in berth {berth}")
        if found[1:]:
            names = " and ".join(each.name for each in found)
            raise RefusedError(f"{names} are in berth {berth}; name the one to erase")
        return found[0]
